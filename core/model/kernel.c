#include "core/model/kernel.h"

#include <string.h>
enum { FEW = 64 }; /* labels for which terms are tabulated */

static const double *column_of(lh_points points, const lh_label_set *set) {
    return points.columns + set->axis * points.stride;
}

static double apart(const lh_kernel *kernel, const lh_label_set *set, size_t a, size_t b) {
    return a == b ? 0 : 0.5 * (lh_kernel_own(kernel, set, a) + lh_kernel_own(kernel, set, b));
}

/* A task has its offset in place of an effect of its label. */
static double same(const lh_label_set *set, size_t a, size_t b) {
    return a == b && !set->tasks;
}

static double distance(const lh_kernel *kernel, size_t s, size_t a, size_t b) {
    const lh_label_set *set = &kernel->sets[s];
    double plain = apart(kernel, set, a, b);
    return set->gram ? plain + kernel->blend[s] * (lh_label_distance(set, a, b) - plain) : plain;
}

static double likeness(const lh_kernel *kernel, size_t s, size_t a, size_t b) {
    const lh_label_set *set = &kernel->sets[s];
    double plain = same(set, a, b);
    return set->gram ? plain + kernel->blend[s] * (set->gram[a * set->count + b] - plain) : plain;
}

static double gain_of(const lh_kernel *kernel, const lh_label_set *set, double label) {
    size_t slot = lh_label_slot(set, (size_t)label);
    return slot < LH_MAX_TASK_SLOTS ? kernel->gain[slot] : 1;
}

double lh_kernel_gain(const lh_kernel *kernel, const double *x) {
    double gain = 1;
    for (size_t s = 0; s < kernel->set_count; s++)
        gain *= gain_of(kernel, &kernel->sets[s], x[kernel->sets[s].axis]);
    return gain;
}

double lh_kernel_scatter(const lh_kernel *kernel, const double *x) {
    double sum = 0;
    for (size_t s = 0; s < kernel->set_count; s++) {
        size_t slot = lh_label_slot(&kernel->sets[s], (size_t)x[kernel->sets[s].axis]);
        sum += slot < LH_MAX_TASK_SLOTS ? kernel->scatter[slot] : 0;
    }
    return sum;
}

void lh_kernel_weigh(const lh_kernel *kernel, lh_points points, const double *x, double *weight) {
    for (const lh_label_set *set = kernel->sets; set != kernel->sets + kernel->set_count; set++) {
        const double *column = column_of(points, set), own = gain_of(kernel, set, x[set->axis]);
        for (size_t i = 0; set->tasks && i < points.count; i++)
            weight[i] *= own * gain_of(kernel, set, column[i]);
    }
}

/* Where labels are fewer than points, each pair of them is worked out once. */
static void add_set(const lh_kernel *kernel, size_t s, lh_points points, size_t a, double *k, double *slope) {
    const lh_label_set *set = &kernel->sets[s];
    const double *column = column_of(points, set), rate = kernel->rate[set->axis];
    double distances[FEW], trends[FEW];
    bool few = set->count <= FEW && set->count < points.count;
    for (size_t b = 0; few && b < set->count; b++) {
        distances[b] = rate * distance(kernel, s, a, b);
        trends[b] = kernel->linear * likeness(kernel, s, a, b);
    }
    for (size_t i = 0; i < points.count; i++) {
        size_t b = (size_t)(int)column[i];
        slope[i] += few ? distances[b] : rate * distance(kernel, s, a, b);
        k[i] += few ? trends[b] : kernel->linear * likeness(kernel, s, a, b);
    }
}

void lh_kernel_row(const lh_kernel *kernel, lh_points points, const double *x, double *k, double *slope) {
    if (!kernel->set_count) {
        lh_simd_best()->kernel_row(kernel, points, x, k, slope);
        return;
    }
    memset(k, 0, lh_padded(points.count) * sizeof *k);
    memset(slope, 0, lh_padded(points.count) * sizeof *slope);
    for (size_t s = 0; s < kernel->set_count; s++)
        add_set(kernel, s, points, (size_t)x[kernel->sets[s].axis], k, slope);
    lh_simd_best()->kernel_row(kernel, points, x, k, slope);
    lh_kernel_weigh(kernel, points, x, k);
    for (size_t s = 0; s < kernel->set_count; s++) {
        const lh_label_set *set = &kernel->sets[s];
        const double *column = column_of(points, set);
        for (size_t i = 0; set->tasks && i < points.count; i++)
            k[i] += column[i] == x[set->axis] ? kernel->offset[s] : 0;
    }
}

double lh_kernel_at(const lh_kernel *kernel, const double *x, const double *y) {
    double columns[LH_MAX_PARAMETERS * LH_PAD], k[LH_PAD], slope[LH_PAD];
    for (size_t i = 0; i < kernel->dims * LH_PAD; i++)
        columns[i] = y[i / LH_PAD];
    lh_kernel_row(kernel, (lh_points){columns, LH_PAD, 1}, x, k, slope);
    return k[0];
}

double lh_kernel_variance(const lh_kernel *kernel, const double *x, double weight, double *gradient) {
    double variance = kernel->signal + kernel->bias, gain = lh_kernel_gain(kernel, x), offsets = 0;
    for (size_t j = 0; j < kernel->dims; j++) {
        if (kernel->labels[j]) {
            variance += kernel->in_set[j] ? 0 : kernel->linear;
            continue;
        }
        double l = lh_linear_term(x[j]), q = lh_quadratic_term(x[j]);
        variance += kernel->linear * l * l + kernel->quadratic * q * q;
        if (gradient)
            gradient[j] +=
                2 * weight * gain * gain *
                (kernel->linear * l * LH_LINEAR_GAIN + kernel->quadratic * q * lh_quadratic_slope(x[j]));
    }
    for (size_t s = 0; s < kernel->set_count; s++) {
        size_t label = (size_t)x[kernel->sets[s].axis];
        variance += kernel->linear * likeness(kernel, s, label, label);
        offsets += kernel->offset[s];
    }
    return gain * gain * variance + offsets;
}

/* The gains do not scale the offsets, so the offsets' part is taken off the gains' derivatives. */
static void add_by_offset(const lh_kernel *kernel, size_t s, lh_points points, const double *x,
                          const double *weight, lh_kernel *by) {
    const lh_label_set *set = &kernel->sets[s];
    const double *column = column_of(points, set);
    double sum = 0;
    for (size_t i = 0; i < points.count; i++)
        sum += column[i] == x[set->axis] ? weight[i] * kernel->offset[s] : 0;
    by->offset[s] += sum;
    for (const lh_label_set *other = kernel->sets; other != kernel->sets + kernel->set_count; other++) {
        const double *labels = column_of(points, other);
        by->gain[lh_label_slot(other, (size_t)x[other->axis])] -= sum;
        for (size_t i = 0; other->tasks && i < points.count; i++)
            if (column[i] == x[set->axis])
                by->gain[lh_label_slot(other, (size_t)labels[i])] -= weight[i] * kernel->offset[s];
    }
}

static void add_by_pair(const lh_kernel *kernel, size_t s, size_t a, size_t b, double weight,
                        double by_distance, lh_kernel *by) {
    const lh_label_set *set = &kernel->sets[s];
    double blend = set->gram ? kernel->blend[s] : 0;
    by_distance *= kernel->rate[set->axis];
    by->rate[set->axis] += by_distance * distance(kernel, s, a, b);
    by->linear += weight * kernel->linear * likeness(kernel, s, a, b);
    if (set->gram)
        by->blend[s] += blend * (1 - blend) *
                        (by_distance * (lh_label_distance(set, a, b) - apart(kernel, set, a, b)) +
                         weight * kernel->linear * (set->gram[a * set->count + b] - same(set, a, b)));
    if (set->tasks && a != b) {
        by->own[lh_label_slot(set, a)] += by_distance * (1 - blend) * 0.5 * lh_kernel_own(kernel, set, a);
        by->own[lh_label_slot(set, b)] += by_distance * (1 - blend) * 0.5 * lh_kernel_own(kernel, set, b);
    }
}

void lh_kernel_label_gradient(const lh_kernel *kernel, lh_points points, const double *x, double *weight,
                              const double *slope, lh_kernel *by) {
    for (size_t s = 0; s < kernel->set_count; s++)
        if (kernel->sets[s].tasks)
            add_by_offset(kernel, s, points, x, weight, by);
    lh_kernel_weigh(kernel, points, x, weight);
    for (size_t s = 0; s < kernel->set_count; s++) {
        const lh_label_set *set = &kernel->sets[s];
        const double *column = column_of(points, set);
        double weights[FEW] = {0}, slopes[FEW] = {0};
        size_t a = (size_t)x[set->axis];
        for (size_t i = 0; i < points.count; i++) {
            size_t b = (size_t)(int)column[i];
            if (b >= FEW) {
                add_by_pair(kernel, s, a, b, weight[i], weight[i] * slope[i], by);
                continue;
            }
            weights[b] += weight[i];
            slopes[b] += weight[i] * slope[i];
        }
        for (size_t b = 0; b < FEW && b < set->count; b++)
            add_by_pair(kernel, s, a, b, weights[b], slopes[b], by);
    }
}
