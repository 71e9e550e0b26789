/* What people ask of a fitted model, in the user's units. Any number of threads may ask. */
#ifndef LH_FORECAST_H
#define LH_FORECAST_H

#include "core/model/model.h"
#include "core/model/results.h"

/* The caller frees the result. */
lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count);

/* Leaves out each of the surrogate's last `most` measured values in turn, and returns how many. */
size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, const lh_data *data, size_t most,
                                lh_check *checks);

/* Sobol indices. The caller frees the result. */
lh_importance *lh_model_importance(const lh_model *model, lh_workers *workers);

#endif
