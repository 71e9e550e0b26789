/* How much better than the recommendation the best feasible goal may be, and whether that is little enough to
 * stop (after Wilson, 2024): each posterior sample is solved, and compared with its own value at the
 * recommendation. */
#ifndef LH_HEADROOM_H
#define LH_HEADROOM_H

#include "core/model/forecast.h"
#include "core/search/candidates.h"

typedef struct {
    double within;     /* in the goal's unit */
    double confidence; /* 0 if there is no rule */
} lh_stop_rule;

/* Fills in the advice's headrooms and `converged`. The candidate `recommended` is its recommendation. The
 * samples are solved for `aim`, which came with it. */
void lh_headroom_estimate(const lh_candidates *candidates, size_t recommended, const void *aim,
                          lh_stop_rule stop, uint64_t seed, lh_workers *workers, lh_advice *advice);

#endif
