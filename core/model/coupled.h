/* Correlated outputs. One thread at a time. */
#ifndef LH_COUPLED_H
#define LH_COUPLED_H

#include "core/model/surrogate.h"

/* Replaces the GPs of `count` surrogates by the outputs of one coregionalised GP. False, leaving them as they
 * were, if that is too large or cannot be fitted. `state` holds lh_coupled_size doubles, at first 0. */
bool lh_surrogates_couple(lh_surrogate *surrogates, size_t count, const lh_fit_inputs *inputs, double *state);

static inline size_t lh_coupled_size(size_t outputs) {
    return 1 + LH_MAX_HYPER + outputs * outputs;
}

/* The log posterior of the coupled GP. `style` gives the kernel and its priors. */
typedef struct lh_coupled lh_coupled;
lh_coupled *lh_coupled_new(lh_arena *arena, const lh_training *style, lh_shape shape,
                           const lh_observations *observations);

/* An lh_function of one GP's theta followed by a tasks x tasks matrix, the coupling's root less 1. */
double lh_coupled_at(void *context, const double *theta, double *gradient, double *slack, double *jacobian);

#endif
