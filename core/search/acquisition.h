/* An acquisition function: how much an experiment at a point is worth, given the max-value samples. */
#ifndef LH_ACQUISITION_H
#define LH_ACQUISITION_H

#include "core/model/model.h"
#include "core/search/boxes.h"
#include "core/search/price.h"
#include "core/search/terms.h"

typedef struct {
    const lh_model *model;
    lh_term_kind kind; /* LH_TERM_PLAIN is expected improvement with constraints */
    size_t sample_count;
    /* For each sample, the score to beat; -infinity if it has no feasible point. */
    double max_value[LH_MAX_BATCH];
    lh_price price;
    bool run_once; /* each setting is run once, so its one reading has to meet the limits, noise and all */
    /* With several goals these take the place of the max-values: a front for each sample, and the goals'
     * scales. */
    const lh_frontier *frontiers;
    lh_scalariser scalariser;
} lh_acquisition_function;

/* Working memory for one thread. It borrows the acquisition, whose max-values may change between calls. */
typedef struct lh_acquisition_work lh_acquisition_work;
lh_acquisition_work *lh_acquisition_work_new(lh_arena *arena, const lh_acquisition_function *acquisition);

/* The log of the acquisition (CMES itself, as it can be negative), from the moments of each active surrogate.
 * Treats the surrogates as independent, and leaves out the price. */
double lh_acquisition_from_moments(lh_acquisition_work *work, const lh_moments *moments);

/* The same at a unit, coupling and price included: an lh_function whose context is the working memory. */
double lh_acquisition_at(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian);

/* Such a value for each unit of the price at `unit`. Changes its gradient to match, unless that is NULL. */
double lh_acquisition_priced(const lh_acquisition_function *acquisition, const double *unit, double value,
                             double *gradient);

#endif
