/* The geometry of fronts. A point has one score for each of up to LH_MAX_GOALS goals, and higher is better.
 * Thread-safe. */
#ifndef LH_PARETO_H
#define LH_PARETO_H

#include "core/numeric/arena.h"

#include <labhelm.h>

typedef struct {
    double score[LH_MAX_GOALS];
    size_t index; /* the caller's */
} lh_vertex;

/* Whether `a` is at least as good as `b` in every goal. */
bool lh_covers(const double *a, const double *b, size_t goals);

/* Keeps those that no other beats, best first in the first goal, and returns how many. Of equal ones it keeps
 * the one of least index. */
size_t lh_pareto_filter(lh_vertex *points, size_t count, size_t goals);

/* Keeps at most `most` of a front, and returns how many: its ends, then each time the farthest from those
 * kept. */
size_t lh_pareto_thin(lh_vertex *front, size_t count, size_t goals, size_t most);

/* A box's sides, as indexes into each goal's `edges`. */
typedef struct {
    uint16_t low[LH_MAX_GOALS], high[LH_MAX_GOALS];
} lh_box;

/* What lies above a reference point and is not covered by a front, cut into boxes that do not overlap. */
typedef struct {
    size_t edge_count;
    double *edges[LH_MAX_GOALS]; /* rising, from the reference. The index `edge_count` stands for infinity */
    lh_box *boxes;
    size_t box_count;
} lh_boxes;

/* `front` is as lh_pareto_filter leaves it, and has under 65,000 points. */
lh_boxes lh_boxes_of(lh_arena *arena, const lh_vertex *front, size_t count, size_t goals,
                     const double *reference);

/* The volume that such a front covers above the reference. */
double lh_hypervolume(const lh_vertex *front, size_t count, size_t goals, const double *reference);

#endif
