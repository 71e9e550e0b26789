#include "core/numeric/random.h"

#include <string.h>

/* The SplitMix64 finaliser (Steele, Lea and Flood, 2014). */
static uint64_t scramble(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

uint64_t lh_stream(uint64_t seed, uint64_t index) {
    return scramble(scramble(seed) + 0x9e3779b97f4a7c15U * (index + 1));
}

gsl_rng *lh_random_new(lh_arena *arena, uint64_t seed) {
    gsl_rng *random = LH_TAKE(arena, gsl_rng, 1);
    random->type = gsl_rng_taus2;
    random->state = lh_arena_take(arena, 1, gsl_rng_taus2->size);
    gsl_rng_set(random, (unsigned long)(lh_stream(seed, 0) >> 32));
    return random;
}

uint64_t lh_fingerprint(uint64_t seed, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        seed = lh_stream(seed, bits);
    }
    return seed;
}
