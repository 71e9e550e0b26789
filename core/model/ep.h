/* Expectation propagation (Minka, 2001), for examples that are known only to lie on one side of a bound:
 * censored readings, passes and fails, and runs that worked or did not. Each gets a Gaussian site that has
 * the same effect on the posterior's moments, so the result is an ordinary GP. One thread at a time for each
 * fit. */
#ifndef LH_EP_H
#define LH_EP_H

#include "core/model/fit.h"

/* Moves every site of the fit's examples once. Returns how many of their outcomes are expected to be slips.
 */
double lh_ep_sweep(lh_fit *fit, const lh_hyper *hyper);

/* So many sweeps, if the fit has any site. */
void lh_ep_propagate(lh_fit *fit, const lh_hyper *hyper, int sweeps);

/* What the fit's log posterior lacks: it has the densities of the sites, where the bounds' chances belong. */
double lh_ep_log_normaliser(lh_fit *fit, const lh_hyper *hyper);

#endif
