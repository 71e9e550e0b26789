/* What a fitted model expects, in the user's units. Any number of threads may ask. */
#ifndef LH_FORECAST_H
#define LH_FORECAST_H

#include "core/model/model.h"
#include "core/model/results.h"

/* The caller frees the result. */
lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count);

#endif
