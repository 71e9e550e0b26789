/* Joint samples of the posterior: each is one sample path of every active surrogate, with its own optimum. */
#ifndef LH_POSTERIOR_SAMPLES_H
#define LH_POSTERIOR_SAMPLES_H

#include "core/model/paths.h"
#include "core/search/candidates.h"
#include "core/search/local_search.h"

/* How paths are drawn and solved. */
typedef struct {
    size_t frequencies; /* each gives two random Fourier features */
    lh_solver solver;
    size_t evaluations; /* of the search for a path's optimum */
    const void *aim;    /* of every sample, from the purpose's recommendation; or NULL to let it choose */
} lh_sampling;

lh_sampling lh_usual_sampling(const void *aim);

typedef struct {
    const lh_candidates *candidates;
    size_t count;
    lh_sampling sampling;
    lh_paths *paths[LH_MAX_SURROGATES]; /* NULL for a composite, and where a small pool was sampled jointly */
    double *values[LH_MAX_SURROGATES];  /* at the candidates: values[c][i * count + k] */
    lh_arena arenas[LH_MAX_SURROGATES];
    const void *aims; /* the purpose's own: what each sample is solved for */
    bool kinked;      /* a sample's value is minus a distance, so a search climbs minus its square */
    /* For each sample, once solved: its best point, which is feasible unless the merit has a violation. */
    double *optima;
    lh_merit *merits;
} lh_samples;

/* Draws `count` samples and evaluates them at the candidates, which they borrow. The GPs have no fantasised
 * rows. */
void lh_samples_draw(lh_samples *samples, const lh_candidates *candidates, size_t count, lh_sampling sampling,
                     uint64_t seed, lh_workers *workers);
void lh_samples_clear(lh_samples *samples);

/* Evaluates them at the candidates from `first` on, which were added since. Not for a pool, unless it has
 * fidelities. */
void lh_samples_extend(lh_samples *samples, size_t first);

/* The value and violation of candidate i in sample k. */
lh_merit lh_samples_merit(const lh_samples *samples, size_t k, size_t i);

/* Writes the latent of each active surrogate there, and returns the violation. */
double lh_samples_latents(const lh_samples *samples, size_t k, size_t i, double *latents);

/* Finds each sample's optimum in `region`; or, if not `optimal`, any feasible point. */
void lh_samples_solve(lh_samples *samples, const lh_region *region, bool optimal, lh_workers *workers);

/* Sample k's best point in `region`, left in `unit`. */
lh_merit lh_samples_solve_one(const lh_samples *samples, size_t k, const lh_region *region, bool optimal,
                              double *unit);

#endif
