/* Which readings of one output are too absurd to learn from. */
#ifndef LH_OUTLIERS_H
#define LH_OUTLIERS_H

#include "core/model/surrogate.h"

/* Marks the readings that `state` has set aside, and forgets those that are gone or have since been
 * confirmed by their neighbours. */
bool *lh_outliers_mask(lh_arena *arena, const lh_data *data, size_t output, lh_fit_state *state);

/* Describes a reading for which the others predict `expected`. False if it must be believed regardless. */
bool lh_outlier_describe(const lh_data *data, size_t reading, double expected, lh_outlier *outlier);

/* The log probability density of an outlier at `value`, given the others, times the chance of one. */
double lh_outlier_log_density(const lh_training *others, double value);

/* Whether another run has been started near a reading. */
bool lh_outlier_was_rerun(const lh_data *data, size_t reading);

#endif
