/* The inner loops, compiled once for each vector width and chosen at run time. All are thread-safe.
 *
 * Arrays are padded to a multiple of LH_PAD doubles, and padding holds finite numbers. A set of points is
 * stored by columns: coordinate j of point i is columns[j * stride + i]. */
#ifndef LH_SIMD_H
#define LH_SIMD_H

#include "core/numeric/labels.h"

#include <labhelm.h>

#define LH_PAD 8
#define LH_PANEL 16 /* vectors that are solved together */

static inline size_t lh_padded(size_t count) {
    return (count + LH_PAD - 1) / LH_PAD * LH_PAD;
}

typedef enum { LH_MATERN, LH_RBF } lh_shape;

/* k(x, y) = signal * shape(r) + bias + linear * sum l(x_j) l(y_j) + quadratic * sum q(x_j) q(y_j),
 * with r^2 = sum rate_j (x_j - y_j)^2. On an unordered axis the coordinate is a label's index: the distance
 * is 0 or 1, l(x) l(y) is 1 for equal labels and else 0, and there is no q. */
typedef struct {
    size_t dims;
    const size_t *labels; /* for each axis, how many; 0 if it is ordered. Borrowed. */
    lh_shape shape;
    double signal, bias, linear, quadratic;
    double rate[LH_MAX_PARAMETERS]; /* 1 / length^2 */
    /* See model/kernel.h. The loops here leave out the axes of label sets, and if there are any, kernel_row
     * adds to the trend and the distance that it is given in k and slope. */
    const lh_label_set *sets; /* borrowed */
    size_t set_count;
    bool in_set[LH_MAX_PARAMETERS];
    double blend[LH_MAX_LABEL_SETS], offset[LH_MAX_LABEL_SETS];
    /* For each task's slot. The extra one takes the derivatives of labels that have no slot. */
    double own[LH_MAX_TASK_SLOTS + 1], gain[LH_MAX_TASK_SLOTS + 1], scatter[LH_MAX_TASK_SLOTS + 1];
} lh_kernel;

static inline double lh_kernel_own(const lh_kernel *kernel, const lh_label_set *set, size_t label) {
    size_t slot = lh_label_slot(set, label);
    return slot < LH_MAX_TASK_SLOTS ? kernel->own[slot] : 1;
}

/* l and q are the Legendre polynomials of unit variance on [0, 1]. */
#define LH_LINEAR_GAIN 3.4641016151377544
#define LH_QUADRATIC_GAIN 13.416407864998739

static inline double lh_linear_term(double x) {
    return LH_LINEAR_GAIN * (x - 0.5);
}

static inline double lh_quadratic_term(double x) {
    return LH_QUADRATIC_GAIN * (x * (x - 1) + 1.0 / 6);
}

static inline double lh_quadratic_slope(double x) {
    return LH_QUADRATIC_GAIN * (2 * x - 1);
}

typedef struct {
    const double *columns;
    size_t stride, count;
} lh_points;

typedef struct {
    const char *name;
    /* k_i = k(x, point i) and slope_i = dk_i / d(r^2). Padding of k becomes 0. */
    void (*kernel_row)(const lh_kernel *, lh_points, const double *x, double *k, double *slope);
    /* Adds the gradient in x of sum weight_i k_i. Padding of weight is 0. */
    void (*kernel_gradient)(const lh_kernel *, lh_points, const double *x, const double *weight,
                            const double *slope, double *gradient);
    /* Adds the derivatives of sum weight_i k_i by each rate, then by linear, quadratic and bias, each as
     * LH_PAD partial sums. Padding of weight is 0. */
    void (*kernel_hyper_gradient)(const lh_kernel *, lh_points, const double *x, const double *weight,
                                  const double *slope, double *sums);
    /* In cos_sin, project and combine, `length` is a multiple of LH_PAD. */
    void (*cos_sin)(const double *angle, size_t length, double *cosine, double *sine);
    /* out_r = row r . vector */
    void (*project)(const double *rows, size_t stride, size_t count, size_t length, const double *vector,
                    double *out);
    /* out += sum weight_r * row r */
    void (*combine)(const double *rows, size_t stride, size_t count, size_t length, const double *weight,
                    double *out);
    /* panel <- L^-1 panel, for n rows of LH_PANEL numbers. NULL in the scalar version. */
    void (*solve_panel)(const double *factor, size_t stride, size_t n, double *panel);
} lh_simd;

/* The versions that this processor runs, widest first and scalar last; NULL past the end. */
const lh_simd *lh_simd_version(size_t index);

static inline const lh_simd *lh_simd_best(void) {
    return lh_simd_version(0);
}

#endif
