/* The posterior of one Gaussian process, in the unit cube and the model's own output units.
 *
 * Assumed observations, such as those at open experiments, extend the factor by one row each. They take a
 * value for each of several branches, which share the variance and differ in the mean. Any number of threads
 * may look at a GP, each with its own probe, while none changes it. */
#ifndef LH_GP_H
#define LH_GP_H

#include "core/model/evidence.h"
#include "core/space/space.h"

/* A prior mean that is linear in the user's units. */
typedef struct {
    const lh_space *space;
    double constant, coefficients[LH_MAX_PARAMETERS];
} lh_affine;

/* Adds `weight` times the gradient in the unit cube, unless `gradient` is NULL. `mean` may be NULL. */
double lh_affine_at(const lh_affine *mean, const double *unit, double weight, double *gradient);

typedef struct {
    size_t rows;     /* that may be assumed */
    size_t branches; /* at least 1 */
} lh_gp_room;

typedef struct {
    lh_kernel kernel;
    const lh_affine *mean; /* NULL is 0. A GP that has one has no rows. */
    lh_observations seen;  /* the real observations, copied */
    size_t own_task;       /* the output that it predicts, of several coupled ones */
    size_t count, stride;  /* rows, assumed ones included */
    size_t branches;       /* 1 until a row is assumed */
    lh_gp_room room;
    double jitter;
    double *columns, *factor;
    double *white; /* L^-1 value, a row for each branch */
    double *gain;  /* coupling of each row to own_task, or NULL */
    size_t *task;
} lh_gp;

/* NULL if the covariance cannot be factorised. Lives as long as the arena. */
lh_gp *lh_gp_new(lh_arena *arena, const lh_kernel *kernel, const lh_observations *observations,
                 size_t own_task, lh_gp_room room);

/* The prior covariance of the GP's output at `unit` with its first `count` rows. */
void lh_gp_row(const lh_gp *gp, size_t count, const double *unit, double *k, double *slope);

/* Adds the gradient of sum weight_i * (that row)_i. Changes `weight`, whose padding is 0. */
void lh_gp_row_pull(const lh_gp *gp, size_t count, const double *unit, double *weight, const double *slope,
                    double *gradient);

/* Conditions on values[b] in each branch b, as seen of `task` at `unit` with variance `noise`. */
void lh_gp_assume(lh_gp *gp, const double *unit, size_t task, double noise, const double *values);

typedef struct {
    const lh_gp *gp;
    double *mean; /* one a branch */
    double variance;
    double *solved; /* L^-1 k */
    double *slope, *work;
} lh_probe;

lh_probe lh_probe_new(lh_arena *arena, const lh_gp *gp);
void lh_probe_look(lh_probe *probe, const double *unit);

/* After a look at `unit`: adds the gradient of sum by_mean[b] * mean[b] + by_variance * variance. */
void lh_probe_pull(lh_probe *probe, const double *unit, const double *by_mean, double by_variance,
                   double *gradient);

/* After both looked at `unit`: the covariance of two coupled outputs. */
double lh_probe_covariance(const lh_probe *a, const lh_probe *b, const double *unit);

/* A look at many units. `means` has room.branches columns, of which the GP's branches are written. */
void lh_gp_survey(const lh_gp *gp, const double *units, size_t count, double *means, double *variances);

/* Brings a survey up to date after one more assumed row, and fills every branch. */
void lh_gp_resurvey(const lh_gp *gp, const double *units, size_t count, double *means, double *variances);

#endif
