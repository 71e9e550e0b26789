/* The search for settings that surely meet the limits. The model's purpose says which of them are best. */
#ifndef LH_RECOMMEND_H
#define LH_RECOMMEND_H

#include "core/advice/headroom.h"
#include "core/search/confidence_bound.h"

/* For one thread at a time. */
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
