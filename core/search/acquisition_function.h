/* An acquisition function: how much an experiment at a point is worth, given what it has to beat. */
#ifndef LH_ACQUISITION_FUNCTION_H
#define LH_ACQUISITION_FUNCTION_H

#include "core/acquisitions/acquisition.h"
#include "core/model/model.h"
#include "core/search/price.h"

typedef struct {
    const lh_model *model;
    const lh_acquisition_kind *kind;
    size_t sample_count;
    const void *thresholds; /* for each sample, in the form that the model's purpose gives them */
    lh_price price;
    bool run_once;          /* see lh_strategy */
    double floor_noise_sds; /* see lh_strategy */
} lh_acquisition_function;

/* For a purpose: the marginal of surrogate c; and its chance of meeting its limits in each sample. */
void lh_acquisition_marginal(const lh_acquisition_function *acquisition, size_t c, const lh_moments *moments,
                             bool slopes, lh_marginal *marginal);
void lh_acquisition_limit_factors(const lh_acquisition_function *acquisition, size_t c,
                                  const lh_moments *moments, bool slopes, lh_factor *row);

/* Working memory for one thread. It borrows the acquisition, whose thresholds may change between calls. */
typedef struct lh_acquisition_work lh_acquisition_work;
lh_acquisition_work *lh_acquisition_work_new(lh_arena *arena, const lh_acquisition_function *acquisition);

/* The log of the acquisition (a linear one itself), from the moments of each active surrogate.
 * Treats the surrogates as independent, and leaves out the price. */
double lh_acquisition_from_moments(lh_acquisition_work *work, const lh_moments *moments);

/* That value at a unit, coupling and price included: an lh_function whose context is the working memory. */
double lh_acquisition_at(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian);

/* Takes the price at `unit` off such a value. Changes its gradient to match, unless that is NULL. */
double lh_acquisition_priced(const lh_acquisition_function *acquisition, const double *unit, double value,
                             double *gradient);

#endif
