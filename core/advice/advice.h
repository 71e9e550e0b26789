/* What a fitted model says of the campaign as a whole. The model's purpose says which settings are best. One
 * thread at a time. */
#ifndef LH_ADVICE_H
#define LH_ADVICE_H

#include "core/model/forecast.h"
#include "core/search/candidates.h"
#include "core/search/confidence_bound.h"

typedef struct {
    double within;     /* in the goal's unit */
    double confidence; /* 0 if there is no rule */
} lh_stop_rule;

/* Fills in the recommendation, its headroom and the chance of any feasible setting. The model has no
 * fantasised rows. */
void lh_assess(const lh_model *model, const lh_data *data, lh_stop_rule stop, uint64_t seed,
               lh_workers *workers, lh_advice *advice);

/* How much better than the recommendation the best feasible setting may be, and whether that is little enough
 * to stop (after Wilson, 2024): each posterior sample is solved for `aim`, and compared with its own value at
 * the candidate `recommended`. Fills in the advice's headrooms and `converged`. */
void lh_headroom_estimate(const lh_candidates *candidates, size_t recommended, const void *aim,
                          lh_stop_rule stop, uint64_t seed, lh_workers *workers, lh_advice *advice);

/* What a purpose is given, to find settings that surely meet the limits. */
typedef struct {
    const lh_candidates *candidates; /* predicted */
    const lh_region *region;         /* without the settings that failed or broke a limit */
    lh_confidence_bound *bound;      /* with the margins that the limits need */
    const double *proven;            /* the best run, if exact readings prove it feasible; else NULL */
} lh_recommender;

/* Fills in the advice's recommendation and front. Returns the aim of its headroom, which lives in `arena`. */
const void *lh_recommend(const lh_candidates *candidates, const lh_data *data, lh_stop_rule stop,
                         lh_advice *advice, lh_arena *arena);

/* Maximises the bound, and writes the best point, unless the merit has an infinite violation. */
lh_merit lh_recommender_search(const lh_recommender *recommender, double *point);

/* The bound's merit at a point. It leaves the bound predicted there. */
lh_merit lh_recommender_merit(const lh_recommender *recommender, const double *point);

/* Rounds a point to the fewest digits that keep the limits, and the bound's value at `least` or more. */
void lh_recommender_round(const lh_recommender *recommender, double least, double *point);

/* The forecast at the proven run, which the caller frees. */
lh_forecast *lh_recommender_proven(const lh_recommender *recommender);

#endif
