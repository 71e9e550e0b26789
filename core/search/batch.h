/* One greedy batch: posterior samples are drawn once, and each pick is conditioned on those before it. One
 * thread at a time. */
#ifndef LH_BATCH_H
#define LH_BATCH_H

#include "core/model/results.h"
#include "core/search/strategy.h"

struct lh_batch_search {
    lh_arena arena;
    lh_model *model;
    const lh_data *data;
    const lh_strategy *strategy;
    const lh_region *allowed; /* the caller's: where the next pick may lie */
    lh_region region;         /* that region at the fidelity that counts, where settings are looked for */
    bool chooses_fidelity;    /* the fidelity is free in `allowed` */
    lh_workers *workers;
    gsl_rng *random;
    lh_candidates candidates;
    lh_samples samples;
    lh_acquisition_function acquisition;
    double *draws; /* a row of fantasised readings for each surrogate */
    size_t rows;   /* of the data before this batch, without the tasks that were left out */
    size_t picked;
    bool anchored; /* the candidates have been moved to the region's shared values */
    /* What an acquisition's `pick` leaves behind. */
    size_t last;   /* the candidate to condition the next pick on, or LH_NO_CANDIDATE */
    bool last_new; /* it was added by that pick */
    bool scouted;
    bool declined; /* the region has only other fidelities, which are not worth their cost */
};

/* The capacity that the model's GPs need for a batch of `picks`. */
lh_gp_capacity lh_batch_gp_capacity(const lh_data *data, const lh_strategy *strategy, size_t picks);

/* Borrows all it is given, and conditions the model on the data's open rows. Settings are looked for in
 * `searched`, which is the region's space but for being fixed at the fidelity that counts. */
lh_batch_search *lh_batch_search_new(lh_model *model, const lh_data *data, const lh_strategy *strategy,
                                     const lh_region *region, const lh_space *searched, size_t picks,
                                     uint64_t seed, lh_workers *workers);
void lh_batch_search_free(lh_batch_search *batch);

/* The most informative point of the region as it now is. The caller removes it from the region before the
 * next pick. False if the search finds none. */
bool lh_batch_search_next(lh_batch_search *batch, double *unit, double *point, lh_motive *motive);

/* The `pick` of an acquisition that has terms: where their mean is highest, for its price. */
bool lh_batch_maximise(lh_batch_search *batch, double *unit);

/* Why a pick was made, as far as the model's view of it can say. */
lh_motive lh_motive_of(const lh_model *model, const lh_data *data, const double *unit);

#endif
