/* Why a pick was made, as far as the model's view of it can say. */
#ifndef LH_MOTIVE_H
#define LH_MOTIVE_H

#include "core/model/model.h"
#include "core/model/results.h"

lh_motive lh_motive_of(const lh_model *model, const lh_data *data, const double *unit);

#endif
