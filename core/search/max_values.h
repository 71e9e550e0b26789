/* The max-values f*: for each posterior sample, the score that an experiment has to beat. */
#ifndef LH_MAX_VALUES_H
#define LH_MAX_VALUES_H

#include "core/search/posterior_samples.h"

/* Sets the acquisition's max-values from solved samples and their predicted candidates. For expected
 * improvement a max-value is the sample's best tried point; otherwise it is its optimum, raised to a floor
 * above that point. Returns what the samples on average still have to gain, as a share of the range of the
 * readings. */
double lh_max_values_set(lh_acquisition_function *acquisition, const lh_samples *samples);

#endif
