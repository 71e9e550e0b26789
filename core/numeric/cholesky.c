#include "core/numeric/cholesky.h"

#include "core/numeric/arena.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

/* Our lower triangle by rows is LAPACK's upper triangle by columns. */

bool lh_cholesky(double *matrix, size_t stride, size_t n) {
    if (n == 0)
        return true;
    /* The _work form does not look for NaN, but one anywhere reaches the last pivot. */
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)n, matrix, (int)stride) == 0 &&
           isfinite(matrix[(n - 1) * (stride + 1)]);
}

void lh_cholesky_invert(double *factor, size_t stride, size_t n) {
    if (n)
        (void)LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', (int)n, factor, (int)stride);
}

/* Single solves come by the thousand, and BLAS takes a lock and a buffer for each. */
void lh_solve_lower(const double *factor, size_t stride, size_t n, double *vector) {
    const lh_simd *simd = lh_simd_best();
    for (size_t start = 0; start < n; start += LH_PAD) {
        size_t count = lh_least(LH_PAD, n - start);
        const double *block = factor + start * stride + start;
        double known[LH_PAD], *part = vector + start;
        simd->project(factor + start * stride, stride, count, start, vector, known);
        for (size_t i = 0; i < count; i++) {
            double rest = part[i] - known[i], inverse = 1 / block[i * stride + i];
            for (size_t j = 0; j < i; j++)
                rest -= block[i * stride + j] * part[j];
            part[i] = rest * inverse;
        }
    }
}

void lh_solve_upper(const double *factor, size_t stride, size_t n, double *vector) {
    const lh_simd *simd = lh_simd_best();
    for (size_t end = lh_padded(n); end > 0; end -= LH_PAD) {
        size_t start = end - LH_PAD, count = lh_least(LH_PAD, n - start);
        const double *block = factor + start * stride + start;
        double negated[LH_PAD], *part = vector + start;
        for (size_t i = count; i-- > 0;) {
            double rest = part[i], inverse = 1 / block[i * stride + i];
            for (size_t j = count - 1; j > i; j--)
                rest -= block[j * stride + i] * part[j];
            part[i] = rest * inverse;
            negated[i] = -part[i];
        }
        simd->combine(factor + start * stride, stride, count, start, negated, vector);
    }
}

void lh_solve_lower_many(const double *factor, size_t stride, size_t n, double *vectors, size_t spacing,
                         size_t count) {
    if (n && count)
        cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasTrans, CblasNonUnit, (int)n, (int)count, 1,
                    factor, (int)stride, vectors, (int)spacing);
}

void lh_multiply_rows(const double *a, size_t a_stride, size_t a_count, const double *b, size_t b_stride,
                      size_t b_count, size_t length, double *out, size_t out_stride) {
    if (a_count && b_count)
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)a_count, (int)b_count, (int)length, 1, a,
                    (int)a_stride, b, (int)b_stride, 0, out, (int)out_stride);
}

void lh_blas_prepare(void) {
    if (openblas_get_num_threads() != 1)
        openblas_set_num_threads(1);
}
