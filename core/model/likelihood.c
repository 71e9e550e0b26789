#include "core/model/likelihood.h"

#include "core/numeric/cholesky.h"

#include <math.h>
#include <string.h>

void lh_points_get(lh_points points, size_t dims, size_t i, double *unit) {
    for (size_t j = 0; j < dims; j++)
        unit[j] = points.columns[j * points.stride + i];
}

static double typical_variance(const lh_kernel *kernel) {
    return kernel->signal + kernel->bias + (double)kernel->dims * (kernel->linear + kernel->quadratic);
}

static void couple(const lh_observations *o, size_t i, double *row) {
    for (size_t j = 0; o->tasks && j <= i; j++)
        row[j] *= o->coupling[o->task[i] * o->tasks + o->task[j]];
}

static lh_points first_rows(lh_points points, size_t count) {
    points.count = count;
    return points;
}

double lh_covariance_factor(const lh_kernel *kernel, const lh_observations *observations, double *factor,
                            size_t stride, double *slopes, size_t slope_stride) {
    lh_points points = observations->points;
    double jitter = 1e-13 * typical_variance(kernel), x[LH_MAX_PARAMETERS];
    for (int attempt = 0; attempt < 6; attempt++) {
        for (size_t i = 0; i < points.count; i++) {
            double *row = factor + i * stride;
            lh_points_get(points, kernel->dims, i, x);
            lh_kernel_row(kernel, first_rows(points, i + 1), x, row, slopes + i * slope_stride);
            couple(observations, i, row);
            row[i] += observations->noise[i] + lh_kernel_scatter(kernel, x) + jitter;
        }
        if (lh_cholesky(factor, stride, points.count))
            return jitter;
        jitter *= 100;
    }
    return 0;
}

void lh_likelihood_init(lh_likelihood *likelihood, lh_arena *arena, const lh_observations *observations,
                        size_t dims) {
    size_t stride = lh_matrix_stride(observations->points.count);
    *likelihood = (lh_likelihood){.observations = *observations, .stride = stride};
    likelihood->matrix = LH_TAKE(arena, double, stride *stride);
    likelihood->slopes = LH_TAKE(arena, double, stride *stride);
    likelihood->alpha = LH_TAKE(arena, double, stride);
    likelihood->row = LH_TAKE(arena, double, stride);
    likelihood->scratch = LH_TAKE(arena, double, 2 * stride);
    likelihood->sums = LH_TAKE(arena, double, (dims + 3) * LH_PAD);
}

double lh_likelihood_at(lh_likelihood *e, const lh_kernel *kernel) {
    size_t n = e->observations.points.count;
    e->jitter = lh_covariance_factor(kernel, &e->observations, e->matrix, e->stride, e->slopes, e->stride);
    if (!(e->jitter > 0))
        return -INFINITY;
    memcpy(e->alpha, e->observations.value, n * sizeof *e->alpha);
    lh_solve_lower(e->matrix, e->stride, n, e->alpha);
    double value = -0.5 * (double)n * log(2 * M_PI);
    for (size_t i = 0; i < n; i++)
        value -= 0.5 * e->alpha[i] * e->alpha[i] + log(e->matrix[i * (e->stride + 1)]);
    lh_solve_upper(e->matrix, e->stride, n, e->alpha);
    lh_cholesky_invert(e->matrix, e->stride, n);
    return isfinite(value) ? value : -INFINITY;
}

static void add_by_coupling(lh_likelihood *e, const lh_kernel *kernel, size_t i, const double *x,
                            double *by) {
    const lh_observations *o = &e->observations;
    lh_kernel_row(kernel, first_rows(o->points, i + 1), x, e->scratch, e->scratch + e->stride);
    for (size_t j = 0; j <= i; j++)
        by[o->task[i] * o->tasks + o->task[j]] += e->row[j] * e->scratch[j];
}

static double lane_sum(const double *sums, size_t index) {
    double sum = 0;
    for (size_t lane = 0; lane < LH_PAD; lane++)
        sum += sums[index * LH_PAD + lane];
    return sum;
}

/* Each derivative is half the sum of W = alpha alpha' - K^-1 times the derivative of K. */
void lh_likelihood_gradient(lh_likelihood *e, const lh_kernel *kernel, lh_kernel *by, double *by_coupling) {
    const lh_simd *simd = lh_simd_best();
    const lh_observations *o = &e->observations;
    size_t n = o->points.count, dims = kernel->dims;
    double x[LH_MAX_PARAMETERS], by_scale = 0, by_jitter = 0;
    memset(e->sums, 0, (dims + 3) * LH_PAD * sizeof *e->sums);
    memset(by, 0, sizeof *by);
    memset(e->row, 0, e->stride * sizeof *e->row);
    if (o->tasks)
        memset(by_coupling, 0, o->tasks * o->tasks * sizeof *by_coupling);
    for (size_t i = 0; i < n; i++) {
        const double *inverse = e->matrix + i * e->stride, own = e->alpha[i];
        for (size_t j = 0; j < i; j++)
            e->row[j] = own * e->alpha[j] - inverse[j];
        e->row[i] = lh_likelihood_by_noise(e, i);
        by_jitter += e->row[i];
        lh_points_get(o->points, dims, i, x);
        double by_row =
            0.5 * (o->value[i] * own - 1) - e->row[i] * (o->noise[i] + lh_kernel_scatter(kernel, x));
        by_scale += by_row;
        for (const lh_label_set *set = kernel->sets; set != kernel->sets + kernel->set_count; set++) {
            size_t slot = lh_label_slot(set, (size_t)x[set->axis]);
            by->gain[slot] += 2 * (by_row - e->row[i] * e->jitter);
            by->scatter[slot] += e->row[i] * kernel->scatter[slot];
        }
        if (o->tasks)
            add_by_coupling(e, kernel, i, x, by_coupling);
        couple(o, i, e->row);
        lh_kernel_label_gradient(kernel, first_rows(o->points, i + 1), x, e->row, e->slopes + i * e->stride,
                                 by);
        simd->kernel_hyper_gradient(kernel, first_rows(o->points, i + 1), x, e->row,
                                    e->slopes + i * e->stride, e->sums);
    }
    for (size_t j = 0; j < dims; j++)
        by->rate[j] += kernel->rate[j] * lane_sum(e->sums, j);
    by_jitter *= e->jitter / typical_variance(kernel);
    by->linear += kernel->linear * (lane_sum(e->sums, dims) + (double)dims * by_jitter);
    by->quadratic = kernel->quadratic * (lane_sum(e->sums, dims + 1) + (double)dims * by_jitter);
    for (size_t s = 0; s < kernel->set_count; s++)
        by_scale -= by->offset[s];
    /* Scaling the whole kernel has a closed form, and the signal's share is what the others leave. */
    by->signal =
        by_scale - by->linear - by->quadratic - kernel->bias * (lane_sum(e->sums, dims + 2) + by_jitter);
}
