/* The hyperparameters of one GP: their layout, bounds and priors. */
#ifndef LH_HYPER_H
#define LH_HYPER_H

#include "core/model/training.h"

/* Logarithms of variances, the warp's bend, then the logarithm of each length scale. Then for each label set:
 * the log odds of its blend, if it has features; and if it has tasks, the logarithms of its offset, and of
 * each slot's own distance, gain and scatter. Last, if the space can have foreign rows, the logarithm of
 * their noise. */
enum { LH_SIGNAL, LH_LINEAR, LH_QUADRATIC, LH_NOISE, LH_BEND, LH_LENGTHS };
enum { LH_MAX_HYPER = LH_LENGTHS + LH_MAX_PARAMETERS + 2 * LH_MAX_LABEL_SETS + 3 * LH_MAX_TASK_SLOTS + 1 };

typedef struct {
    lh_shape shape;
    double theta[LH_MAX_HYPER];
    double log_widening; /* of a GP's posterior sd, which leaves its mean as it is. Never fitted. */
} lh_hyper;

/* The least noise variance, beside a signal of about 1. */
#define LH_NUGGET 1e-10

typedef struct {
    size_t count;
    double low[LH_MAX_HYPER], high[LH_MAX_HYPER];
    double centre[LH_MAX_HYPER];                     /* the mode, where a fresh fit starts */
    double below[LH_MAX_HYPER], above[LH_MAX_HYPER]; /* how fast the log density falls on each side */
} lh_prior;

/* The index in theta of the noise of foreign rows; LH_NOISE if there can be none. */
size_t lh_hyper_foreign_noise(const lh_space *space);

void lh_prior_of(const lh_training *training, lh_prior *prior);

/* The log density, up to a constant. Adds its gradient. */
double lh_prior_at(const lh_prior *prior, const double *theta, double *gradient);

double lh_shape_log_prior(const lh_training *training, lh_shape shape);

lh_hyper lh_hyper_start(const lh_training *training, lh_shape shape);
lh_kernel lh_hyper_kernel(const lh_training *training, lh_shape shape, const double *theta);

/* Turns the derivatives that lh_likelihood_gradient gives into those by theta; noise and bend get 0. */
void lh_hyper_chain(const lh_space *space, const lh_kernel *by, double *gradient);

#endif
