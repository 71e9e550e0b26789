/* What a fitted model expects, in the user's units. Any number of threads may ask. */
#ifndef LH_FORECAST_H
#define LH_FORECAST_H

#include "core/api/results.h"
#include "core/model/model.h"

/* The caller frees the result. */
lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count);

/* The output's value for a latent, kept within what is possible. For a binary output it is the chance of a 1.
 */
double lh_surrogate_value(const lh_surrogate *surrogate, double latent);

/* Leaves out each of the surrogate's last `most` measured values in turn, and returns how many. */
size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, size_t most, lh_check *checks);

#endif
