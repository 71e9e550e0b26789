#include "core/model/gp.h"

#include "core/numeric/cholesky.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Points per matrix product: enough for BLAS, and still in cache. */
enum { CHUNK = 96 };

static double coupling(const lh_gp *gp, size_t a, size_t b) {
    return gp->seen.tasks ? gp->seen.coupling[a * gp->seen.tasks + b] : 1;
}

static double prior_variance(const lh_gp *gp, const double *unit) {
    return coupling(gp, gp->own_task, gp->own_task) * lh_kernel_variance(&gp->kernel, unit, 0, NULL);
}

/* Below this a variance is rounding error. */
static double least_variance(const lh_gp *gp) {
    return 0.02 * gp->jitter;
}

static lh_points first_rows(const lh_gp *gp, size_t count) {
    return (lh_points){gp->columns, gp->stride, count};
}

static double dot(const double *a, const double *b, size_t count) {
    double sum;
    lh_simd_best()->project(a, 0, 1, lh_padded(count), b, &sum);
    return sum;
}

static void copy_observations(lh_gp *gp, lh_arena *arena, const lh_observations *from) {
    size_t n = gp->count;
    gp->columns = LH_TAKE(arena, double, gp->kernel.dims * gp->stride);
    for (size_t j = 0; n && j < gp->kernel.dims; j++)
        memcpy(gp->columns + j * gp->stride, from->points.columns + j * from->points.stride,
               n * sizeof(double));
    gp->seen = (lh_observations){.points = first_rows(gp, n), .tasks = from->tasks};
    gp->seen.value = lh_arena_copy(arena, from->value, n, sizeof(double));
    gp->seen.noise = lh_arena_copy(arena, from->noise, n, sizeof(double));
    if (!from->tasks)
        return;
    gp->seen.coupling = lh_arena_copy(arena, from->coupling, from->tasks * from->tasks, sizeof(double));
    gp->seen.task = gp->task = LH_TAKE(arena, size_t, gp->stride);
    gp->gain = LH_TAKE(arena, double, gp->stride);
    for (size_t i = 0; i < n; i++) {
        gp->task[i] = from->task[i];
        gp->gain[i] = coupling(gp, gp->own_task, from->task[i]);
    }
}

lh_gp *lh_gp_new(lh_arena *arena, const lh_kernel *kernel, const lh_observations *observations,
                 size_t own_task, lh_gp_capacity capacity) {
    lh_gp *gp = LH_TAKE(arena, lh_gp, 1);
    size_t n = observations->points.count, stride = lh_matrix_stride(n + capacity.rows);
    *gp = (lh_gp){.kernel = *kernel, .own_task = own_task, .count = n, .stride = stride, .fantasies = 1};
    gp->capacity = capacity;
    copy_observations(gp, arena, observations);
    gp->factor = LH_TAKE(arena, double, (n + capacity.rows) * stride);
    gp->whitened = LH_TAKE(arena, double, (capacity.fantasies + 1) * stride); /* the last row is scratch */
    gp->jitter = lh_covariance_factor(kernel, &gp->seen, gp->factor, stride,
                                      gp->whitened + capacity.fantasies * stride, 0);
    if (!(gp->jitter > 0))
        return NULL;
    memcpy(gp->whitened, gp->seen.value, n * sizeof(double));
    lh_solve_lower(gp->factor, stride, n, gp->whitened);
    return isfinite(dot(gp->whitened, gp->whitened, n)) ? gp : NULL;
}

void lh_gp_row(const lh_gp *gp, size_t count, const double *unit, double *k, double *slope) {
    lh_kernel_row(&gp->kernel, first_rows(gp, count), unit, k, slope);
    for (size_t i = 0; gp->gain && i < count; i++)
        k[i] *= gp->gain[i];
}

void lh_gp_row_gradient(const lh_gp *gp, size_t count, const double *unit, double *weight,
                        const double *slope, double *gradient) {
    for (size_t i = 0; gp->gain && i < count; i++)
        weight[i] *= gp->gain[i];
    lh_kernel_weigh(&gp->kernel, first_rows(gp, count), unit, weight);
    lh_simd_best()->kernel_gradient(&gp->kernel, first_rows(gp, count), unit, weight, slope, gradient);
}

void lh_member_condition(lh_gp *gp, const double *unit, size_t task, double noise, const double *values) {
    size_t n = gp->count, stride = gp->stride;
    assert(n < gp->seen.points.count + gp->capacity.rows);
    for (; gp->fantasies < gp->capacity.fantasies; gp->fantasies++)
        memcpy(gp->whitened + gp->fantasies * stride, gp->whitened, stride * sizeof(double));
    double *row = gp->factor + n * stride;
    lh_kernel_row(&gp->kernel, first_rows(gp, n), unit, row, gp->whitened + gp->fantasies * stride);
    for (size_t i = 0; gp->task && i < n; i++)
        row[i] *= coupling(gp, task, gp->task[i]);
    lh_solve_lower(gp->factor, stride, n, row);
    double variance =
        coupling(gp, task, task) * lh_kernel_variance(&gp->kernel, unit, 0, NULL) - dot(row, row, n);
    double pivot = sqrt(fmax(variance, 0) + noise + lh_kernel_scatter(&gp->kernel, unit) + gp->jitter);
    for (size_t b = 0; b < gp->fantasies; b++)
        gp->whitened[b * stride + n] = (values[b] - dot(row, gp->whitened + b * stride, n)) / pivot;
    row[n] = pivot;
    for (size_t j = 0; j < gp->kernel.dims; j++)
        gp->columns[j * stride + n] = unit[j];
    if (gp->task) {
        gp->task[n] = task;
        gp->gain[n] = coupling(gp, gp->own_task, task);
    }
    gp->count++;
}

lh_predictor lh_member_predictor_new(lh_arena *arena, const lh_gp *gp) {
    double *memory = LH_TAKE(arena, double, 3 * gp->stride + gp->capacity.fantasies);
    return (lh_predictor){.gp = gp,
                          .solved = memory,
                          .slope = memory + gp->stride,
                          .work = memory + 2 * gp->stride,
                          .mean = memory + 3 * gp->stride};
}

void lh_member_predictor_at(lh_predictor *predictor, const double *unit) {
    const lh_gp *gp = predictor->gp;
    lh_gp_row(gp, gp->count, unit, predictor->solved, predictor->slope);
    lh_solve_lower(gp->factor, gp->stride, gp->count, predictor->solved);
    lh_simd_best()->project(gp->whitened, gp->stride, gp->fantasies, lh_padded(gp->count), predictor->solved,
                            predictor->mean);
    predictor->mean[0] += lh_formula_mean_at(gp->mean, unit, 0, NULL);
    double variance = prior_variance(gp, unit) - dot(predictor->solved, predictor->solved, gp->count);
    predictor->variance = fmax(variance, least_variance(gp));
}

void lh_member_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                                  double by_variance, double *gradient) {
    const lh_gp *gp = predictor->gp;
    size_t length = lh_padded(gp->count);
    if (predictor->variance <= least_variance(gp))
        by_variance = 0;
    for (size_t i = 0; i < length; i++)
        predictor->work[i] = -2 * by_variance * predictor->solved[i];
    lh_simd_best()->combine(gp->whitened, gp->stride, gp->fantasies, length, by_mean, predictor->work);
    lh_solve_upper(gp->factor, gp->stride, gp->count, predictor->work);
    lh_gp_row_gradient(gp, gp->count, unit, predictor->work, predictor->slope, gradient);
    lh_kernel_variance(&gp->kernel, unit, by_variance * coupling(gp, gp->own_task, gp->own_task), gradient);
    lh_formula_mean_at(gp->mean, unit, by_mean[0], gradient);
}

double lh_predictor_covariance(const lh_predictor *a, const lh_predictor *b, const double *unit) {
    const lh_gp *gp = a->gp;
    return coupling(gp, gp->own_task, b->gp->own_task) * lh_kernel_variance(&gp->kernel, unit, 0, NULL) -
           dot(a->solved, b->solved, gp->count);
}

void lh_member_predict(const lh_gp *gp, const double *units, size_t count, double *means, double *variances) {
    lh_scratch arena = {0};
    size_t dims = gp->kernel.dims, stride = gp->stride, width = gp->capacity.fantasies;
    double *rows = LH_TAKE(&arena, double, (CHUNK + 1) * stride), *slope = rows + CHUNK * stride;
    for (size_t start = 0; start < count; start += CHUNK) {
        size_t size = lh_least(CHUNK, count - start);
        for (size_t i = 0; i < size; i++)
            lh_gp_row(gp, gp->count, units + (start + i) * dims, rows + i * stride, slope);
        lh_solve_lower_many(gp->factor, stride, gp->count, rows, stride, size);
        lh_multiply_rows(rows, stride, size, gp->whitened, stride, gp->fantasies, lh_padded(gp->count),
                         means + start * width, width);
        for (size_t i = 0; i < size; i++) {
            const double *unit = units + (start + i) * dims, *solved = rows + i * stride;
            means[(start + i) * width] += lh_formula_mean_at(gp->mean, unit, 0, NULL);
            variances[start + i] =
                fmax(prior_variance(gp, unit) - dot(solved, solved, gp->count), least_variance(gp));
        }
    }
}

void lh_member_update_predictions(const lh_gp *gp, const double *units, size_t count, double *means,
                                  double *variances) {
    lh_scratch arena = {0};
    size_t last = gp->count - 1, stride = gp->stride, width = gp->fantasies;
    bool first = last == gp->seen.points.count;
    double *newest = LH_TAKE(&arena, double, 3 * stride), *k = newest + stride, *slope = k + stride;
    newest[last] = 1;
    lh_solve_upper(gp->factor, stride, gp->count, newest); /* the last row of L^-1 */
    for (size_t i = 0; i < count; i++) {
        lh_gp_row(gp, gp->count, units + i * gp->kernel.dims, k, slope);
        double solved = dot(newest, k, gp->count), *mean = means + i * width;
        variances[i] = fmax(variances[i] - solved * solved, least_variance(gp));
        for (size_t b = width; b-- > 0;)
            mean[b] = mean[first ? 0 : b] + solved * gp->whitened[b * stride + last];
    }
}
