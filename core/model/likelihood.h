/* The marginal likelihood of a Gaussian process, and its derivatives. One thread at a time. */
#ifndef LH_LIKELIHOOD_H
#define LH_LIKELIHOOD_H

#include "core/model/kernel.h"
#include "core/numeric/arena.h"

/* Observations in the model's own units. With several tasks, the covariance of rows i and j is the kernel
 * times coupling[task_i * tasks + task_j]. */
typedef struct {
    lh_points points;
    const double *value, *noise; /* noise is a variance, to which the kernel adds its scatter */
    size_t tasks;                /* 0 for a single output */
    const size_t *task;
    const double *coupling;
} lh_observations;

/* Row i of `points`. */
void lh_points_get(lh_points points, size_t dims, size_t i, double *unit);

/* Writes the Cholesky factor of the covariance. Rounding is covered by a jitter, which rises until the
 * factorisation succeeds. Returns the jitter, or 0 if none does. `slopes` receives a row of the kernel's
 * slopes every `slope_stride`, which may be 0. */
double lh_covariance_factor(const lh_kernel *kernel, const lh_observations *observations, double *factor,
                            size_t stride, double *slopes, size_t slope_stride);

typedef struct {
    lh_observations observations; /* their numbers may change between calls */
    size_t stride;
    double *matrix, *slopes, *row, *scratch, *sums;
    double *alpha; /* K^-1 value, which is minus the derivative by each value */
    double jitter;
} lh_likelihood;

void lh_likelihood_init(lh_likelihood *likelihood, lh_arena *arena, const lh_observations *observations,
                        size_t dims);

/* The log marginal likelihood; -infinity if the covariance cannot be factorised. */
double lh_likelihood_at(lh_likelihood *likelihood, const lh_kernel *kernel);

/* After lh_likelihood_at: element i of the diagonal of K^-1, which gives leave-one-out predictions. */
static inline double lh_likelihood_precision(const lh_likelihood *likelihood, size_t i) {
    return likelihood->matrix[i * (likelihood->stride + 1)];
}

/* After lh_likelihood_at: the derivative by the noise variance of row i. */
static inline double lh_likelihood_by_noise(const lh_likelihood *likelihood, size_t i) {
    return 0.5 * (likelihood->alpha[i] * likelihood->alpha[i] - lh_likelihood_precision(likelihood, i));
}

/* After lh_likelihood_at: the derivatives by the log of each field of the kernel, bias aside (of a blend, its
 * log odds), in the same fields of `by`; and with tasks, by each element of the coupling. */
void lh_likelihood_gradient(lh_likelihood *likelihood, const lh_kernel *kernel, lh_kernel *by,
                            double *by_coupling);

#endif
