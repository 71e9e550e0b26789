/* An acquisition function: how much an experiment at a point is worth, given the max-value samples. */
#ifndef LH_ACQUISITION_H
#define LH_ACQUISITION_H

#include "core/acquire/terms.h"
#include "core/model/model.h"

typedef struct {
    const lh_model *model;
    lh_term_kind kind; /* LH_TERM_PLAIN is expected improvement with constraints */
    size_t sample_count;
    /* For each sample, the score to beat; -infinity if it has no feasible point. */
    double max_value[LH_MAX_BATCH];
    /* A GP is least sure at the faces of the cube, and would spend runs there before it knows the inside. A
     * point on a face loses this much, in logarithms, for each such axis. */
    double boundary_weight;
    bool run_once; /* each setting is run once, so its one reading has to meet the limits, noise and all */
} lh_acquisition_function;

/* One surrogate at one point. */
typedef struct {
    const double *mean; /* one for each fantasy of its GP */
    double variance;
} lh_moments;

/* Working memory for one thread. It borrows the acquisition, whose max-values may change between calls. */
typedef struct lh_acquisition_work lh_acquisition_work;
lh_acquisition_work *lh_acquisition_work_new(lh_arena *arena, const lh_acquisition_function *acquisition);

/* The log of the acquisition (CMES itself, as it can be negative), from the moments of each active surrogate.
 * Treats the surrogates as independent, and leaves out the boundary penalty. */
double lh_acquisition_from_moments(lh_acquisition_work *work, const lh_moments *moments);

/* The same at a unit, coupling and penalty included: an lh_function whose context is the working memory. */
double lh_acquisition_at(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian);

/* What the boundary penalty takes off the log of the acquisition at a unit. Subtracts its gradient, unless
 * that is NULL. */
double lh_boundary_penalty(const lh_acquisition_function *acquisition, const double *unit, double *gradient);

#endif
