/* Built once for each LH_LANES, with the matching instruction set. */
#include "core/numeric/simd.h"

#include <math.h>

#if LH_LANES > 1
#include <immintrin.h>
#include <sleef.h>
#endif

typedef double vec __attribute__((vector_size(8 * LH_LANES), aligned(8), may_alias));
typedef int64_t mask __attribute__((vector_size(8 * LH_LANES)));

#define AT(pointer) (*(vec *)(pointer))
#define OF(pointer) (*(const vec *)(pointer))

#if LH_LANES == 8
#define VERSION lh_simd_avx512
#define NAME "AVX-512"
#define EXP(x) Sleef_expd8_u10avx512f(x)
#define SQRT(x) _mm512_sqrt_pd(x)
#define SUM(x) _mm512_reduce_add_pd(x)
#define SIN_COS(x) Sleef_sincosd8_u35avx512f(x)
typedef Sleef___m512d_2 vec_pair;
#elif LH_LANES == 4
#define VERSION lh_simd_avx2
#define NAME "AVX2"
#define EXP(x) Sleef_expd4_u10avx2(x)
#define SQRT(x) _mm256_sqrt_pd(x)
#define SUM(x) (((x)[0] + (x)[2]) + ((x)[1] + (x)[3]))
#define SIN_COS(x) Sleef_sincosd4_u35avx2(x)
typedef Sleef___m256d_2 vec_pair;
#else
#define VERSION lh_simd_scalar
#define NAME "scalar"
#define EXP(x) ((vec){exp((x)[0])})
#define SQRT(x) ((vec){sqrt((x)[0])})
#define SUM(x) ((x)[0])
#define SIN_COS(x) ((vec_pair){{sin((x)[0])}, {cos((x)[0])}})
typedef struct {
    vec x, y;
} vec_pair;
#endif

static inline vec where(mask condition, vec value) {
    return (vec)(condition & (mask)value);
}

static inline vec splat(double value) {
    return value - (vec){0};
}

/* Subnormal results are slow, and anything this small is nothing beside the diagonal. */
static inline vec decay(vec exponent) {
    mask small = exponent < 200.0;
    return EXP(-where(small, exponent) - where(~small, splat(200)));
}

/* The trend is a polynomial in the other point's coordinates. */
typedef struct {
    double constant, first[LH_MAX_PARAMETERS], second[LH_MAX_PARAMETERS];
} polynomial;

/* The trend and the squared distance for `count` vectors of points. Inlining makes `count` a constant. */
static inline __attribute__((always_inline)) void sum_axes(const lh_kernel *kernel, lh_points points,
                                                           const double *x, const polynomial *p, size_t start,
                                                           size_t count, double *k, double *slope) {
    vec distance[4], trend[4];
    for (size_t v = 0; v < count; v++) {
        distance[v] = kernel->set_count ? OF(slope + start + v * LH_LANES) : splat(0);
        trend[v] = p->constant + (kernel->set_count ? OF(k + start + v * LH_LANES) : splat(0));
    }
    for (size_t j = 0; j < kernel->dims; j++) {
        const double *column = points.columns + j * points.stride + start;
        if (__builtin_expect(!kernel->labels[j], 1))
            for (size_t v = 0; v < count; v++) {
                vec y = OF(column + v * LH_LANES), gap = y - x[j];
                distance[v] += kernel->rate[j] * gap * gap;
                trend[v] += y * (p->first[j] + p->second[j] * y);
            }
        else if (!kernel->in_set[j])
            for (size_t v = 0; v < count; v++) {
                mask same = OF(column + v * LH_LANES) == x[j];
                distance[v] += where(~same, splat(kernel->rate[j]));
                trend[v] += where(same, splat(kernel->linear));
            }
    }
    for (size_t v = 0; v < count; v++) {
        AT(k + start + v * LH_LANES) = trend[v];
        AT(slope + start + v * LH_LANES) = distance[v];
    }
}

static void kernel_row(const lh_kernel *kernel, lh_points points, const double *x, double *k, double *slope) {
    polynomial trend;
    double constant = kernel->bias, linear = kernel->linear * LH_LINEAR_GAIN,
           quadratic = kernel->quadratic * LH_QUADRATIC_GAIN;
    for (size_t j = 0; j < kernel->dims; j++) {
        double l = linear * lh_linear_term(x[j]);
        trend.second[j] = quadratic * lh_quadratic_term(x[j]);
        trend.first[j] = l - trend.second[j];
        constant += kernel->labels[j] ? 0 : trend.second[j] * (1.0 / 6) - 0.5 * l;
    }
    trend.constant = constant;
    size_t length = lh_padded(points.count);
    size_t done = 0;
    for (; done + 4 * LH_LANES <= length; done += 4 * LH_LANES)
        sum_axes(kernel, points, x, &trend, done, 4, k, slope);
    for (; done < length; done += LH_LANES)
        sum_axes(kernel, points, x, &trend, done, 1, k, slope);
    double signal = kernel->signal;
    if (kernel->shape == LH_RBF)
        for (size_t i = 0; i < length; i += LH_LANES) {
            vec value = signal * decay(0.5 * OF(slope + i));
            AT(k + i) += value;
            AT(slope + i) = -0.5 * value;
        }
    else
        for (size_t i = 0; i < length; i += LH_LANES) {
            vec squared = 5 * OF(slope + i), r = SQRT(squared), value = signal * decay(r);
            AT(k + i) += value * (1 + r + squared * (1.0 / 3));
            AT(slope + i) = (-5.0 / 6) * value * (1 + r);
        }
    for (size_t i = points.count; i < length; i++)
        k[i] = 0;
}

static void kernel_gradient(const lh_kernel *kernel, lh_points points, const double *x, const double *weight,
                            const double *slope, double *gradient) {
    size_t length = lh_padded(points.count);
    for (size_t j = 0; j < kernel->dims; j++) {
        if (kernel->labels[j])
            continue;
        double l = kernel->linear * LH_LINEAR_GAIN * LH_LINEAR_GAIN;
        double second = kernel->quadratic * lh_quadratic_slope(x[j]) * LH_QUADRATIC_GAIN;
        double first = l - second, constant = second * (1.0 / 6) - 0.5 * l, rate = 2 * kernel->rate[j];
        const double *column = points.columns + j * points.stride;
        vec sum = {0};
        for (size_t i = 0; i < length; i += LH_LANES) {
            vec y = OF(column + i);
            sum += OF(weight + i) * (rate * OF(slope + i) * (x[j] - y) + constant + y * (first + second * y));
        }
        gradient[j] += SUM(sum);
    }
}

static void kernel_hyper_gradient(const lh_kernel *kernel, lh_points points, const double *x,
                                  const double *weight, const double *slope, double *sums) {
    size_t length = lh_padded(points.count), dims = kernel->dims;
    vec total = {0}, linear = {0}, quadratic = {0};
    for (size_t i = 0; i < length; i += LH_LANES)
        total += OF(weight + i);
    for (size_t j = 0; j < dims; j++) {
        const double *column = points.columns + j * points.stride;
        vec rate = {0}, first = {0}, second = {0};
        if (kernel->in_set[j])
            continue;
        if (kernel->labels[j]) {
            for (size_t i = 0; i < length; i += LH_LANES) {
                mask same = OF(column + i) == x[j];
                rate += where(~same, OF(weight + i) * OF(slope + i));
                linear += where(same, OF(weight + i));
            }
        } else {
            for (size_t i = 0; i < length; i += LH_LANES) {
                vec y = OF(column + i), gap = y - x[j], weighted = OF(weight + i) * y;
                rate += OF(weight + i) * OF(slope + i) * gap * gap;
                first += weighted;
                second += weighted * y;
            }
            linear += lh_linear_term(x[j]) * LH_LINEAR_GAIN * (first - 0.5 * total);
            quadratic += lh_quadratic_term(x[j]) * LH_QUADRATIC_GAIN * (second - first + total * (1.0 / 6));
        }
        AT(sums + j * LH_PAD) += rate;
    }
    AT(sums + dims * LH_PAD) += linear;
    AT(sums + (dims + 1) * LH_PAD) += quadratic;
    AT(sums + (dims + 2) * LH_PAD) += total;
}

static void cos_sin(const double *angle, size_t length, double *cosine, double *sine) {
    for (size_t i = 0; i < length; i += LH_LANES) {
        vec_pair both = SIN_COS(OF(angle + i));
        AT(sine + i) = both.x;
        AT(cosine + i) = both.y;
    }
}

/* Four rows at a time, to share loads and hide the latency of the sums. */
static void project(const double *rows, size_t stride, size_t count, size_t length, const double *vector,
                    double *out) {
    size_t r = 0;
    for (; r + 4 <= count; r += 4) {
        const double *row = rows + r * stride;
        vec a = {0}, b = {0}, c = {0}, d = {0};
        for (size_t i = 0; i < length; i += LH_LANES) {
            vec v = OF(vector + i);
            a += OF(row + i) * v;
            b += OF(row + stride + i) * v;
            c += OF(row + 2 * stride + i) * v;
            d += OF(row + 3 * stride + i) * v;
        }
        out[r] = SUM(a);
        out[r + 1] = SUM(b);
        out[r + 2] = SUM(c);
        out[r + 3] = SUM(d);
    }
    for (; r < count; r++) {
        vec sum = {0};
        for (size_t i = 0; i < length; i += LH_LANES)
            sum += OF(rows + r * stride + i) * OF(vector + i);
        out[r] = SUM(sum);
    }
}

static void combine(const double *rows, size_t stride, size_t count, size_t length, const double *weight,
                    double *out) {
    size_t r = 0;
    for (; r + 4 <= count; r += 4) {
        const double *row = rows + r * stride;
        double a = weight[r], b = weight[r + 1], c = weight[r + 2], d = weight[r + 3];
        for (size_t i = 0; i < length; i += LH_LANES)
            AT(out + i) = OF(out + i) + a * OF(row + i) + b * OF(row + stride + i) +
                          c * OF(row + 2 * stride + i) + d * OF(row + 3 * stride + i);
    }
    for (; r < count; r++) {
        double a = weight[r];
        for (size_t i = 0; i < length; i += LH_LANES)
            AT(out + i) += a * OF(rows + r * stride + i);
    }
}

#if LH_LANES > 1
/* Finishes row i of two vectors, given what the rows before `from` leave of it. */
static inline void finish_row(const double *row, size_t from, size_t i, vec left, vec right, double *part) {
    for (size_t j = from; j < i; j++) {
        left -= row[j] * OF(part + j * LH_PANEL);
        right -= row[j] * OF(part + j * LH_PANEL + LH_LANES);
    }
    double inverse = 1 / row[i];
    AT(part + i * LH_PANEL) = left * inverse;
    AT(part + i * LH_PANEL + LH_LANES) = right * inverse;
}

/* Four rows of two vectors at a time, which stay in registers. */
static void solve_panel(const double *factor, size_t stride, size_t n, double *panel) {
    for (double *part = panel; part < panel + LH_PANEL; part += 2 * LH_LANES) {
        size_t i = 0;
        for (; i + 4 <= n; i += 4) {
            const double *rows = factor + i * stride;
            vec left[4], right[4];
            for (size_t r = 0; r < 4; r++) {
                left[r] = OF(part + (i + r) * LH_PANEL);
                right[r] = OF(part + (i + r) * LH_PANEL + LH_LANES);
            }
            for (size_t j = 0; j < i; j++)
                for (size_t r = 0; r < 4; r++) {
                    left[r] -= rows[r * stride + j] * OF(part + j * LH_PANEL);
                    right[r] -= rows[r * stride + j] * OF(part + j * LH_PANEL + LH_LANES);
                }
            for (size_t r = 0; r < 4; r++)
                finish_row(rows + r * stride, i, i + r, left[r], right[r], part);
        }
        for (; i < n; i++)
            finish_row(factor + i * stride, 0, i, OF(part + i * LH_PANEL), OF(part + i * LH_PANEL + LH_LANES),
                       part);
    }
}
#define SOLVE_PANEL solve_panel
#else
#define SOLVE_PANEL NULL
#endif

const lh_simd VERSION = {NAME,    kernel_row, kernel_gradient, kernel_hyper_gradient,
                         cos_sin, project,    combine,         SOLVE_PANEL};
