/* Draws from the posterior of one output's hyperparameters, by Hamiltonian Monte Carlo. With few rows and
 * many length scales the mode alone is too sure of itself. One thread at a time for each fit. */
#ifndef LH_HMC_H
#define LH_HMC_H

#include "core/model/fit.h"
#include "core/numeric/random.h"

/* Writes `count` draws, `spacing` trajectories apart, from a chain that starts at the `mode`. They keep its
 * warp, so that they all speak in the same units. */
void lh_hyper_draw(lh_fit *fit, const lh_hyper *mode, gsl_rng *random, size_t spacing, size_t count,
                   lh_hyper *draws);

#endif
