/* The best predicted objective among points that meet each limit with a margin of so many sd. */
#ifndef LH_CONFIDENCE_BOUND_H
#define LH_CONFIDENCE_BOUND_H

#include "core/search/acquisition_function.h"
#include "core/search/local_search.h"

/* For one thread at a time. */
typedef struct {
    const lh_model *model;
    double limit_sds[LH_MAX_SURROGATES];  /* sd between the mean and each limit */
    double limit_gaps[LH_MAX_SURROGATES]; /* a fixed margin beyond those, in the model's units */
    double objective_sds;                 /* sd added to the objective */
    double ceiling;                       /* of the score; the objective stays one sd below it */
    const void *aim;                      /* the purpose's own: how it makes one objective */
    size_t fantasy;
    lh_predictor predictors[LH_MAX_SURROGATES];
    lh_moments moments[LH_MAX_SURROGATES]; /* what the predictors last gave */
    double *by_mean;
} lh_confidence_bound;

/* The margins and `objective_sds` start at 0, with no ceiling. */
lh_confidence_bound *lh_confidence_bound_new(lh_arena *arena, const lh_model *model);

lh_local_search lh_confidence_bound_search(lh_confidence_bound *bound, size_t evaluations);

/* That search's merit, from the moments of each active surrogate. */
lh_merit lh_confidence_bound_merit(const lh_confidence_bound *bound, const lh_moments *moments);

/* For a purpose: the score of goal g, with `objective_sds` added. For a target it is minus the root of the
 * expected squared miss. */
lh_partials lh_confidence_bound_score(const lh_confidence_bound *bound, size_t g, const lh_moments *moments);

/* The mean of surrogate c in the bound's fantasy. */
double lh_confidence_bound_mean(const lh_confidence_bound *bound, size_t c, const lh_moments *moments);

/* Sets the bound's `moments` to those at a unit. */
void lh_confidence_bound_predict(lh_confidence_bound *bound, const double *unit);

#endif
