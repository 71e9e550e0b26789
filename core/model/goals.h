/* The goals of a model. A `score` is a goal's latent, signed so that higher is better. Its `worth` is that
 * score in the output's own unit, where volumes and trade-offs are measured. Thread-safe. */
#ifndef LH_GOALS_H
#define LH_GOALS_H

#include "core/data/observed.h"
#include "core/model/model.h"

static inline double lh_surrogate_score(const lh_surrogate *goal, double latent) {
    return lh_goal_score(goal->goal, goal->target, latent);
}

/* The derivative of the score by the latent. */
static inline double lh_surrogate_score_slope(const lh_surrogate *goal, double latent) {
    return goal->goal == LH_MINIMIZE || (goal->goal == LH_TARGET && latent > goal->target) ? -1 : 1;
}

/* The worth of a score, capped at what is possible. Writes its derivative, unless `slope` is NULL. */
double lh_surrogate_worth(const lh_surrogate *goal, double score, double *slope);

/* The highest score that is possible; infinite if there is none, and for a target. */
double lh_surrogate_possible_score(const lh_surrogate *goal);

#endif
