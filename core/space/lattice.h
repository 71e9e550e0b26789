/* The points that are on their steps and obey the rules, found without listing the grid. Thread-safe. */
#ifndef LH_LATTICE_H
#define LH_LATTICE_H

#include "core/space/space.h"

enum {
    LH_SNAP_BUDGET = 400,           /* levels that a walk may try in snapping a point */
    LH_EXHAUSTION_BUDGET = 2000000, /* levels that a walk may try in seeking the last point left */
    LH_PROOF_EFFORT = 20000,        /* steps of branch and bound for a proof or a long search */
};

/* Returns true to end the walk. */
typedef bool lh_visitor(void *context, const double *point);

typedef enum { LH_WALK_STOPPED, LH_WALK_COMPLETE, LH_WALK_GAVE_UP } lh_walk_end;

/* Visits admissible points, roughly nearest to `point` first, for at most `budget` trial levels.
 * Coordinates marked in `held` stay. If stopped, `point` is the last one visited. */
lh_walk_end lh_lattice_walk(const lh_space *space, const bool *held, double *point, size_t budget,
                            lh_visitor *visit, void *context);

/* lh_lattice_walk, but if that gives up before it has met a point, GLPK finds one to start from. */
lh_walk_end lh_lattice_find(const lh_space *space, const bool *held, double *point, size_t budget,
                            lh_visitor *visit, void *context);

typedef enum { LH_SOLVED, LH_NONE_EXISTS, LH_UNDECIDED } lh_verdict;

/* By mixed-integer programming, through GLPK: moves `point` to a near one that is on its steps and obeys the
 * linear rules, to within the solver's tolerance. Coordinates marked in `held` stay. `effort` bounds the
 * steps of branch and bound. */
lh_verdict lh_integer_solve(const lh_space *space, const bool *held, size_t effort, double *point);

#endif
