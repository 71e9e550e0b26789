/* Random streams. Each task derives its own, so that results do not depend on the order of tasks. */
#ifndef LH_RANDOM_H
#define LH_RANDOM_H

#include "core/numeric/arena.h"

#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>
#include <stdint.h>

/* The seed of sub-stream `index` of `seed`. */
uint64_t lh_stream(uint64_t seed, uint64_t index);

/* A hash of `count` numbers. */
uint64_t lh_fingerprint(uint64_t seed, const double *values, size_t count);

/* Lives as long as the arena. */
gsl_rng *lh_random_new(lh_arena *arena, uint64_t seed);

static inline double lh_random_normal(gsl_rng *random) {
    return gsl_ran_gaussian_ziggurat(random, 1);
}

/* Uniform on 0 .. count - 1. */
static inline size_t lh_random_index(gsl_rng *random, size_t count) {
    return (size_t)(gsl_rng_uniform(random) * (double)count);
}

#endif
