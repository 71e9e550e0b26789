/* What a fitted model says of the campaign as a whole. */
#ifndef LH_ASSESS_H
#define LH_ASSESS_H

#include "core/advice/headroom.h"

/* Fills in all of `advice` but its outliers. The model has no fantasised rows. */
void lh_assess(const lh_model *model, const lh_data *data, lh_stop_rule stop, uint64_t seed,
               lh_workers *workers, lh_advice *advice);

#endif
