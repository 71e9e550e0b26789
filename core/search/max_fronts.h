/* The max-values of several goals: for each posterior sample, the front that an experiment has to beat. */
#ifndef LH_MAX_FRONTS_H
#define LH_MAX_FRONTS_H

#include "core/search/posterior_samples.h"

/* Sets the acquisition's frontiers and scalariser, in `arena`, from the samples at their predicted candidates.
 * For expected improvement a front is that of the sample's tried points; otherwise it is the sample's own,
 * raised to a floor above those. */
void lh_max_fronts_set(lh_acquisition_function *acquisition, const lh_samples *samples, lh_arena *arena);

#endif
