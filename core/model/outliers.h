/* What to make of a reading that the others make absurd. screening.c finds such readings. Thread-safe. */
#ifndef LH_OUTLIERS_H
#define LH_OUTLIERS_H

#include "core/model/surrogate.h"

/* For each of the data's readings, the value that the model is to use: NaN where `state` has set it aside.
 * It judges those outliers again, and forgets any that are gone, or that later runs have confirmed. */
double *lh_outliers_believed(lh_arena *arena, const lh_data *data, size_t output, lh_fit_state *state);

/* Judges a reading for which the others predict `expected`. False if it is no outlier after all. */
bool lh_outlier_judge(const lh_data *data, size_t reading, double expected, lh_outlier *outlier);

/* Forgets the outliers that agree with an outlier at the run nearest to them: that is a cliff or a peak. */
void lh_outliers_drop_agreeing(const lh_data *data, lh_fit_state *state);

/* The log probability density of an outlier at `value`, times the chance of one. It may be anything, or
 * the reading that the others predict, `expected` give or take `sd`, with its decimal point slipped. */
double lh_outlier_log_density(const lh_training *others, double value, double expected, double sd);

/* Whether another run has been started near a reading. */
bool lh_outlier_was_rerun(const lh_data *data, size_t reading);

#endif
