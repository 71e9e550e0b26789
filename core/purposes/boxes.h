/* With several goals, what an experiment has to beat in one sample is a front, and what beats it is a union
 * of boxes. This gives the goals' share of Z over them, or their expected gain of hypervolume. */
#ifndef LH_BOXES_H
#define LH_BOXES_H

#include "core/model/goals.h"
#include "core/search/factors.h"

/* Immutable. Its edges are scores. */
typedef struct {
    lh_boxes boxes;
    double
        *stretch[LH_MAX_GOALS]; /* between each edge and the next, the spans gained for each unit of score */
} lh_frontier;

/* An acquisition's thresholds, with several goals. */
typedef struct {
    lh_frontier *frontiers; /* for each sample */
    lh_scalariser scalariser;
} lh_front_thresholds;

/* Above `reference`, which may be -infinity only for Z. A span of goal g is 1 / rate[g] of its worth. */
lh_frontier lh_frontier_of(lh_arena *arena, const lh_model *model, const lh_vertex *front, size_t count,
                           const double *reference, const double *rate);

/* The most edges that a frontier may have. */
enum { LH_MAX_EDGES = 512 };

/* Writes a factor for each goal. Their logs sum to that of the chance that the goals lie in the boxes or, if
 * `expected`, of their expected gain; the slopes of that sum are in each goal's own. */
void lh_frontier_factors(const lh_frontier *frontier, const lh_model *model, bool expected,
                         const double *means, const double *sds, bool slopes, lh_partials *factors);

#endif
