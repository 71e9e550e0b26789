/* The posterior of one Gaussian process, in the unit cube and the model's own output units.
 *
 * A GP may head an ensemble, whose members differ only in kernel and noise. Predictions are then the mean and
 * variance of their even mixture, and conditioning reaches all of them.
 *
 * Fantasised observations, such as those at open experiments, extend the factor by one row each. They take a
 * value for each of several fantasies, which share the variance and differ in the mean. Any number of threads
 * may predict from a GP, each with its own predictor, while none changes it. */
#ifndef LH_GP_H
#define LH_GP_H

#include "core/model/formula_mean.h"
#include "core/model/likelihood.h"

typedef struct {
    size_t rows;      /* that may be fantasised */
    size_t fantasies; /* at least 1 */
} lh_gp_capacity;

typedef struct lh_gp {
    struct lh_gp *next; /* member of the ensemble, or NULL */
    lh_kernel kernel;
    const lh_formula_mean *mean;          /* NULL is 0. A GP that has one has no rows. */
    const struct lh_composite *composite; /* or NULL. Such a GP has no rows either: see composite.h */
    lh_observations seen;                 /* the real observations, copied */
    size_t own_task;                      /* the output that it predicts, of several coupled ones */
    size_t count, stride;                 /* rows, fantasised ones included */
    size_t fantasies;                     /* 1 until a row is fantasised */
    lh_gp_capacity capacity;
    double jitter;
    double *columns, *factor;
    double *whitened; /* L^-1 value, a row for each fantasy */
    double *gain;     /* coupling of each row to own_task, or NULL */
    size_t *task;
} lh_gp;

/* NULL if the covariance cannot be factorised. Lives as long as the arena. */
lh_gp *lh_gp_new(lh_arena *arena, const lh_kernel *kernel, const lh_observations *observations,
                 size_t own_task, lh_gp_capacity capacity);

/* Counts this GP and the members of the ensemble after it. */
size_t lh_gp_members(const lh_gp *gp);

/* The prior covariance of the GP's output at `unit` with its first `count` rows. */
void lh_gp_row(const lh_gp *gp, size_t count, const double *unit, double *k, double *slope);

/* Adds the gradient of sum weight_i * (that row)_i. Changes `weight`, whose padding is 0. */
void lh_gp_row_gradient(const lh_gp *gp, size_t count, const double *unit, double *weight,
                        const double *slope, double *gradient);

/* Conditions on values[b] in each fantasy b, as seen of `task` at `unit` with variance `noise`. */
void lh_gp_condition(lh_gp *gp, const double *unit, size_t task, double noise, const double *values);

/* One GP at one point. */
typedef struct {
    const double *mean; /* one for each of its fantasies */
    double variance;
} lh_moments;

typedef struct lh_predictor {
    const lh_gp *gp;
    double *mean; /* one for each fantasy */
    double variance;
    double *solved; /* L^-1 k */
    double *slope, *work;
    struct lh_predictor *members; /* of an ensemble, each alone; else NULL */
    size_t member_count;
    lh_moments *inputs; /* of a composite: its members' */
} lh_predictor;

lh_predictor lh_predictor_new(lh_arena *arena, const lh_gp *gp);
void lh_predictor_at(lh_predictor *predictor, const double *unit);

/* After a prediction at `unit`: adds the gradient of sum by_mean[b] * mean[b] + by_variance * variance. */
void lh_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                           double by_variance, double *gradient);

/* After both predicted at `unit`: the covariance of two coupled outputs. */
double lh_predictor_covariance(const lh_predictor *a, const lh_predictor *b, const double *unit);

/* Predicts at many units; not for a composite. `means` has capacity.fantasies columns, of which the GP's
 * fantasies are written. */
void lh_gp_predict(const lh_gp *gp, const double *units, size_t count, double *means, double *variances);

/* Updates those predictions after one more fantasised row, and fills every fantasy. */
void lh_gp_update_predictions(const lh_gp *gp, const double *units, size_t count, double *means,
                              double *variances);

/* The operations on a single member of an ensemble, from which ensemble.c makes those on the whole. */
void lh_member_condition(lh_gp *gp, const double *unit, size_t task, double noise, const double *values);
lh_predictor lh_member_predictor_new(lh_arena *arena, const lh_gp *gp);
void lh_member_predictor_at(lh_predictor *predictor, const double *unit);
void lh_member_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                                  double by_variance, double *gradient);
void lh_member_predict(const lh_gp *gp, const double *units, size_t count, double *means, double *variances);
void lh_member_update_predictions(const lh_gp *gp, const double *units, size_t count, double *means,
                                  double *variances);

#endif
