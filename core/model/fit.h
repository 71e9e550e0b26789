/* The posterior of one output's hyperparameters, warp included, and its mode. One thread at a time. */
#ifndef LH_FIT_H
#define LH_FIT_H

#include "core/model/gp.h"
#include "core/model/hyper.h"
#include "core/model/warp.h"

enum { LH_COLD_EVALUATIONS = 40 }; /* evaluations in a fit from scratch */
#define LH_FIT_TOLERANCE 0.01      /* the gain in log posterior at which a fit stops */

typedef struct lh_fit lh_fit;

/* Lives as long as the arena. The examples are borrowed, and their sites may change. */
lh_fit *lh_fit_new(lh_arena *arena, const lh_training *training);

const lh_training *lh_fit_training(const lh_fit *fit);

/* The log posterior of the readings in their own units, so that it compares across warps, and its gradient.
 * Not finite if the covariance cannot be factorised. */
double lh_fit_at(lh_fit *fit, const lh_hyper *hyper, double *gradient);

/* Maximises it from `hyper` for at most `evaluations`, and returns the log posterior reached. */
double lh_fit_improve(lh_fit *fit, lh_hyper *hyper, size_t evaluations);

/* For each example, the mean and variance in the model's units that all the others give for its latent value.
 * Returns the uncensored example that they predict worst and its error in sd, or false if it cannot. */
bool lh_fit_leave_out(lh_fit *fit, const lh_hyper *hyper, double *means, double *variances, size_t *worst,
                      double *error);

lh_warp lh_fit_warp(const lh_training *training, const lh_hyper *hyper);

/* The noise variance of one example in the model's units. */
double lh_fit_noise(const lh_training *training, const lh_example *example, const lh_hyper *hyper,
                    const lh_warp *warp);

/* Variances, in the campaign's own task and in foreign ones. */
typedef struct {
    double own, foreign;
} lh_noise;

/* The noise variance of one more run: the geometric mean over the examples. */
lh_noise lh_fit_typical_noise(const lh_training *training, const lh_hyper *hyper, const lh_warp *warp);

/* NULL if the covariance cannot be factorised. */
lh_gp *lh_fit_gp(lh_arena *arena, const lh_training *training, const lh_hyper *hyper, const lh_warp *warp,
                 lh_gp_capacity capacity);

#endif
