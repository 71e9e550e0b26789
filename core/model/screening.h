/* One output's readings while its GP is fitted, and the search among them for outliers. One thread at a time
 * for each output. */
#ifndef LH_SCREENING_H
#define LH_SCREENING_H

#include "core/model/surrogate.h"

typedef struct {
    lh_arena arena;
    const lh_fit_inputs *inputs;
    size_t output;
    lh_fit_state *state;
    double *believed;      /* for each of the data's readings: see outliers.h */
    lh_site *sites;        /* for each of the data's readings; NULL if this output has no censored one */
    lh_training all, part; /* for the GP, and for its hyperparameters */
    lh_fit *fit;           /* of `part` */
} lh_refit;

/* Makes the training sets and the fit from the readings as they are now believed. */
void lh_refit_gather(lh_refit *refit);

/* The evaluations that a fit gets if it starts from the last one. */
size_t lh_refit_warm_evaluations(const lh_refit *refit);

/* The reading that the others predict worst, and its error in sd. */
typedef struct {
    size_t reading;
    double error;
} lh_residual;

lh_residual lh_screen_worst(lh_refit *refit, const lh_hyper *hyper);

/* Sets readings aside if "the rest, and these faults" explains the data better than the log posterior
 * `*score` does, which it then replaces. The rest are fitted from `start`. */
bool lh_screen_without(lh_refit *refit, const size_t *readings, size_t count, lh_hyper start, double *score);

/* lh_screen_without for all the readings far from the bulk together, since faults can mask each other. */
void lh_screen_extremes(lh_refit *refit, double *score);

/* Sets aside the readings that are absurd beside the other readings of their own run. */
void lh_screen_replicates(lh_refit *refit);

/* Gives each outlier its verdict, now that `surrogate` is fitted without it. Returns whether any is believed
 * after all, in which case the training sets are new, and the surrogate is to be fitted again. */
bool lh_screen_review(lh_refit *refit, const lh_surrogate *surrogate);

#endif
