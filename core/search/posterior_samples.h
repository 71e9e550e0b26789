/* Joint samples of the posterior: each is one sample path of every active surrogate, with its own optimum. */
#ifndef LH_POSTERIOR_SAMPLES_H
#define LH_POSTERIOR_SAMPLES_H

#include "core/model/paths.h"
#include "core/search/candidates.h"
#include "core/search/local_search.h"

typedef struct {
    const lh_candidates *candidates;
    size_t count;
    bool paper;
    lh_paths *paths[LH_MAX_SURROGATES]; /* NULL for a composite, and where a small pool was sampled jointly */
    double *values[LH_MAX_SURROGATES];  /* at the candidates: values[c][i * count + k] */
    lh_arena arenas[LH_MAX_SURROGATES];
    /* With several goals, what each sample is solved for: at first its own front's point in a random
     * direction. */
    lh_scalariser *aims;
    /* For each sample, once solved: its best point, which is feasible unless the merit has a violation. */
    double *optima;
    lh_merit *merits;
} lh_samples;

/* Draws `count` samples and evaluates them at the candidates, which they borrow. The GPs have no fantasised
 * rows. */
void lh_samples_draw(lh_samples *samples, const lh_candidates *candidates, size_t count, bool paper,
                     uint64_t seed, lh_workers *workers);
void lh_samples_clear(lh_samples *samples);

/* Evaluates them at the candidates from `first` on, which were added since. Not for a pool, unless it has
 * fidelities. */
void lh_samples_extend(lh_samples *samples, size_t first);

/* The score and violation of point i in sample k. */
lh_merit lh_samples_merit(const lh_samples *samples, size_t k, size_t i);

/* Writes the scores of the front of sample k, among the candidates or only the tried ones, and returns its
 * size. `front` has room for every candidate. */
size_t lh_samples_front(const lh_samples *samples, size_t k, bool tried, lh_vertex *front);

/* Finds each sample's optimum in `region`; or, if not `optimal`, any feasible point. */
void lh_samples_solve(lh_samples *samples, const lh_region *region, bool optimal, lh_workers *workers);

/* World k's best point in `region`, left in `unit`. */
lh_merit lh_samples_solve_one(const lh_samples *samples, size_t k, const lh_region *region, bool optimal,
                              double *unit);

#endif
