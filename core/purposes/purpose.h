/* What a campaign is for. The planner asks this table whatever depends on that, and assumes nothing else
 * about goals: a model may have none. Each member is one file, and api/method.c chooses among them.
 *
 * A function that takes an arena keeps what it makes there. The others may run on several threads. */
#ifndef LH_PURPOSE_H
#define LH_PURPOSE_H

#include "core/advice/advice.h"
#include "core/search/posterior_samples.h"

struct lh_purpose {
    double local_share;     /* candidates near the best rows, for each that is spread over the space */
    double boundary_weight; /* of the penalty for lying on a face: see price.h */
    bool counts_noise;      /* its factors have the `extra` that an acquisition for noisy readings needs */

    /* Writes a centre for a local candidate, given the `count` best rows. NULL takes those in turn. */
    void (*local_centre)(const lh_model *model, gsl_rng *random, const double *best, size_t count,
                         double *centre);

    /* Solving a sample. The first is called once the samples are drawn, and may set their `aims`. The second
     * gives what sample k maximises within the limits, from a latent for each active surrogate. It writes the
     * slope by each latent that counts, unless `slopes` is NULL. */
    void (*prepare_samples)(lh_samples *samples, uint64_t seed, lh_arena *arena);
    double (*sample_value)(const lh_samples *samples, size_t k, const double *latents, double *slopes);

    /* Sets the acquisition's `thresholds`: what a run has to beat in each solved sample. Returns what is left
     * to gain, as a share of the range of the readings, or 1 if it cannot tell. */
    double (*set_thresholds)(lh_acquisition_function *acquisition, const lh_samples *samples,
                             lh_arena *arena);

    /* Writes the acquisition's factors for the goals. `factors` has a row of samples for each active
     * surrogate, and those of the limits are filled in already. */
    void (*goal_factors)(const lh_acquisition_function *acquisition, const lh_moments *moments, bool slopes,
                         lh_factor *factors);

    /* Narrows the box of the limits to the latents that beat the threshold of sample k. NULL if those are no
     * box, in which case the outputs are never modelled as correlated. */
    void (*narrow_box)(const lh_acquisition_function *acquisition, size_t k, double *low, double *high);

    /* What a confidence bound maximises. Writes its slopes by the mean and sd of each surrogate it uses. */
    double (*bound_value)(const lh_confidence_bound *bound, const lh_moments *moments, lh_partials *slopes);

    /* Sets the `aim` of a bound that is to improve on `unit`, before a pick. NULL if the bound needs none. */
    void (*aim_bound)(lh_confidence_bound *bound, const lh_acquisition_function *acquisition,
                      const double *unit, lh_arena *arena);

    /* Fills in the advice's recommendation, if there is one. Returns the aim for which the samples of its
     * headroom are to be solved, or NULL. */
    const void *(*recommend)(const lh_recommender *recommender, lh_advice *advice, lh_arena *arena);

    /* How far the optimum of sample k beats the candidate `recommended`, in the unit of `stop_when`. */
    double (*headroom)(const lh_samples *samples, size_t k, size_t recommended, const lh_advice *advice);
};

/* The best value of one goal; and the trade-offs between several. */
extern const lh_purpose lh_one_goal, lh_front;

#endif
