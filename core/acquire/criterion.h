/* An acquisition function: how much an experiment at a point is worth, given the max-value samples. */
#ifndef LH_CRITERION_H
#define LH_CRITERION_H

#include "core/acquire/terms.h"
#include "core/model/model.h"

typedef struct {
    const lh_model *model;
    lh_term_kind kind; /* LH_TERM_PLAIN is expected improvement with constraints */
    size_t samples;
    /* For each sample, the score to beat; -infinity if it has no feasible point. */
    double bar[LH_MAX_BATCH];
    /* A GP is least sure at the faces of the cube, and would spend runs there before it knows the inside. A
     * point on a face loses this much, in logarithms, for each such axis. */
    double edge;
    bool pooled; /* each setting is run once, so its one reading has to meet the limits, noise and all */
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
 * Treats the channels as independent, and leaves out the edge cost. */
double lh_appraise_moments(lh_appraiser *appraiser, const lh_moments *moments);

/* The same at a unit, coupling and edge included: an lh_function whose context is the appraiser. */
double lh_appraise(void *context, const double *unit, double *gradient, double *slack, double *jacobian);

/* What `edge` takes off the log of the acquisition at a unit. Subtracts its gradient, unless that is NULL. */
double lh_edge_cost(const lh_criterion *criterion, const double *unit, double *gradient);

#endif
