/* The ways to choose a run. Each member of this table is one file, and api/method.c chooses among them. */
#ifndef LH_ACQUISITION_H
#define LH_ACQUISITION_H

#include "core/search/factors.h"

typedef struct lh_batch_search lh_batch_search;

typedef struct lh_acquisition_kind {
    /* Writes the next pick of the batch; false if it finds none. NULL draws every run at random instead. */
    bool (*pick)(lh_batch_search *batch, double *unit);
    bool sample_per_pick; /* each pick has its own posterior sample, and ignores the other picks */

    /* The rest is for lh_batch_maximise, which maximises a mean of terms: see factors.h. */
    lh_term (*term)(double log_z, double extra);
    /* Gives a marginal its `extra`, for a reading with this noise variance. NULL if the term needs none. */
    void (*prepare)(lh_marginal *marginal, double noise);
    bool beats_runs;   /* a goal's threshold is the best of the runs so far, in place of the max-value */
    bool expects_gain; /* a goal's factor is its expected gain on its threshold, in place of a chance */
    bool linear;       /* a term may be negative, so it is given as it is, and not as its logarithm */
    bool joint;        /* with correlated outputs, Z is their joint probability */
    bool counts_noise; /* it knows that a noisy reading teaches less than an exact one */
    const struct lh_acquisition_kind *with_noise; /* takes its place where readings are noisy; or NULL */
} lh_acquisition_kind;

extern const lh_acquisition_kind lh_cmes_ibo, lh_expected_improvement;

/* What the paper compares itself with, in baselines/. */
extern const lh_acquisition_kind lh_cmes, lh_thompson, lh_random_search;

#endif
