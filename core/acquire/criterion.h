/* An acquisition function: how much an experiment at a point is worth, given the max-value samples. */
#ifndef LH_CRITERION_H
#define LH_CRITERION_H

#include "core/acquire/terms.h"
#include "core/model/model.h"

typedef struct {
    const lh_model *model;
    lh_term_kind kind; /* LH_TERM_PLAIN is expected improvement with constraints */
    size_t samples;
    double edge;
    /* For each sample, the score to beat; -infinity if it has no feasible point. */
    double bar[LH_MAX_BATCH];
} lh_criterion;

/* One channel at one point. */
typedef struct {
    const double *mean; /* one for each branch of its GP */
    double variance;
} lh_moments;

/* Working memory for one thread. It borrows the criterion, whose bars may change between calls. */
typedef struct lh_appraiser lh_appraiser;
lh_appraiser *lh_appraiser_new(lh_arena *arena, const lh_criterion *criterion);

/* The log of the acquisition (CMES itself, as it can be negative), from the moments of each active channel.
 * Treats the channels as independent. */
double lh_appraise_moments(lh_appraiser *appraiser, const lh_moments *moments);

/* The same at a unit, coupling included: an lh_function whose context is the appraiser. */
double lh_appraise(void *context, const double *unit, double *gradient, double *slack, double *jacobian);

double lh_edge_cost(const lh_criterion *criterion, const double *unit, double *gradient);

#endif
