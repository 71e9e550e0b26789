/* The whole kernel: the inner loops of simd.h, and what label sets add to them. Thread-safe.
 *
 * On the axis of a label set, the squared distance between labels a and b is (1 - blend) (own_a + own_b) / 2
 * if they differ, plus blend times that of their features. `own` is a task's distance from the rest, or 1.
 * l(a) l(b) is (1 - blend) if they are equal, plus blend times their features' product. Then each task scales
 * the whole kernel by its gain, and adds an offset of its own. */
#ifndef LH_KERNEL_H
#define LH_KERNEL_H

#include "core/numeric/simd.h"

/* As lh_simd's kernel_row. The slopes lack the gains. */
void lh_kernel_row(const lh_kernel *kernel, lh_points points, const double *x, double *k, double *slope);

/* Multiplies each weight by the gains of x and of its point. */
void lh_kernel_weigh(const lh_kernel *kernel, lh_points points, const double *x, double *weight);

/* k(x, x). If `gradient` is not NULL, adds `weight` times its gradient. */
double lh_kernel_variance(const lh_kernel *kernel, const double *x, double weight, double *gradient);

/* k(x, y). */
double lh_kernel_at(const lh_kernel *kernel, const double *x, const double *y);

double lh_kernel_gain(const lh_kernel *kernel, const double *x);

/* The variance that readings of x's task have beyond the target's. */
double lh_kernel_scatter(const lh_kernel *kernel, const double *x);

/* Adds to `by` what label sets give to the derivatives of sum weight_i k(x, point i): by the logs of their
 * rates, of `linear`, of each `own` and offset, and by the log odds of each blend. Takes the offsets' part
 * off those by the gains. Leaves `weight` multiplied by the gains. */
void lh_kernel_label_gradient(const lh_kernel *kernel, lh_points points, const double *x, double *weight,
                              const double *slope, lh_kernel *by);

#endif
