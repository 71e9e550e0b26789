/* Expectation propagation (Minka, 2001), for examples that are known only to lie on one side of a bound:
 * censored readings, passes and fails, and runs that worked or did not. Each gets a Gaussian site that has
 * the same effect on the posterior's moments, so the result is an ordinary GP. One thread at a time for each
 * fit. */
#ifndef LH_EP_H
#define LH_EP_H

#include "core/model/fit.h"

enum {
    LH_EP_SWEEPS_BEFORE = 5, /* sweeps before the hyperparameters are fitted */
    LH_EP_SWEEPS_AFTER = 3,  /* sweeps after each change of the hyperparameters */
    LH_EP_COLD_ROUNDS = 4,   /* how often a fresh fit alternates between sites and hyperparameters */
    LH_EP_EVALUATIONS = 8,   /* evaluations of the hyperparameters in each such round */
};

/* Updates every site once. Returns the expected number of outcomes that are label noise. */
double lh_ep_sweep(lh_fit *fit, const lh_hyper *hyper);

/* Makes `sweeps` sweeps, unless the fit has no site. */
void lh_ep_propagate(lh_fit *fit, const lh_hyper *hyper, int sweeps);

/* Add this to the fit's log posterior, to replace the sites' densities by the probabilities of the bounds. */
double lh_ep_log_normaliser(lh_fit *fit, const lh_hyper *hyper);

#endif
