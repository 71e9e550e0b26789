#include "core/numeric/cholesky.h"

#include "core/numeric/arena.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

/* Our lower triangle by rows is LAPACK's upper triangle by columns. */

/* Up to this size OpenBLAS's triangular routines run at a fraction of the speed of its products. */
enum { SMALL = 256 };

static bool is_small(size_t n) {
    return n <= SMALL && lh_simd_best()->solve_panel;
}

/* rows <- rows L'^-1, for at most LH_PANEL rows that lie `spacing` apart. */
static void solve_rows(const double *factor, size_t stride, size_t n, double *rows, size_t spacing,
                       size_t count) {
    _Alignas(64) double panel[SMALL * LH_PANEL];
    if (count < LH_PANEL)
        memset(panel, 0, n * LH_PANEL * sizeof *panel);
    for (size_t v = 0; v < count; v++)
        for (size_t i = 0; i < n; i++)
            panel[i * LH_PANEL + v] = rows[v * spacing + i];
    lh_simd_best()->solve_panel(factor, stride, n, panel);
    for (size_t v = 0; v < count; v++)
        for (size_t i = 0; i < n; i++)
            rows[v * spacing + i] = panel[i * LH_PANEL + v];
}

/* Inverts L a panel of columns at a time, then forms the lower triangle of L'^-1 L^-1. */
static void invert_small(double *factor, size_t stride, size_t n) {
    _Alignas(64) double panel[SMALL * LH_PANEL];
    for (size_t first = 0; first < n; first += LH_PANEL) {
        size_t rows = n - first, width = lh_least(LH_PANEL, rows);
        double *corner = factor + first * (stride + 1);
        memset(panel, 0, rows * LH_PANEL * sizeof *panel);
        for (size_t i = 0; i < width; i++)
            panel[i * (LH_PANEL + 1)] = 1;
        lh_simd_best()->solve_panel(corner, stride, rows, panel);
        for (size_t i = 0; i < rows; i++)
            memcpy(corner + i * stride, panel + i * LH_PANEL, width * sizeof *panel);
    }
    /* A band of rows of the result needs only the rows of L^-1 from its own first down. */
    for (size_t first = 0; first < n; first += LH_PANEL) {
        size_t height = lh_least(LH_PANEL, n - first), end = first + height;
        double *band = factor + first * stride;
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)height, (int)end, (int)(n - first), 1,
                    band + first, (int)stride, band, (int)stride, 0, panel, SMALL);
        for (size_t i = 0; i < height; i++)
            memcpy(band + i * stride, panel + i * SMALL, (first + i + 1) * sizeof *panel);
    }
}

/* A band of rows at a time: a solve left of the diagonal block, and plain Cholesky within it. */
static bool factorise_small(double *matrix, size_t stride, size_t n) {
    for (size_t first = 0; first < n; first += LH_PANEL) {
        size_t height = lh_least(LH_PANEL, n - first);
        double *band = matrix + first * stride, known[LH_PANEL], inverses[LH_PANEL];
        solve_rows(matrix, stride, first, band, stride, height);
        for (size_t i = 0; i < height; i++) {
            double *row = band + i * stride + first;
            lh_simd_best()->project(band, stride, i + 1, first, band + i * stride, known);
            for (size_t j = 0; j <= i; j++) {
                const double *other = band + j * stride + first;
                double rest = row[j] - known[j];
                for (size_t m = 0; m < j; m++)
                    rest -= row[m] * other[m];
                if (j == i && !(rest > 0 && rest < INFINITY))
                    return false;
                row[j] = j < i ? rest * inverses[j] : sqrt(rest);
            }
            inverses[i] = 1 / row[i];
        }
    }
    return true;
}

bool lh_cholesky(double *matrix, size_t stride, size_t n) {
    if (n == 0 || is_small(n))
        return factorise_small(matrix, stride, n);
    /* The _work form does not look for NaN, but one anywhere reaches the last pivot. */
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)n, matrix, (int)stride) == 0 &&
           isfinite(matrix[(n - 1) * (stride + 1)]);
}

void lh_cholesky_invert(double *factor, size_t stride, size_t n) {
    if (is_small(n))
        invert_small(factor, stride, n);
    else if (n)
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
    for (size_t first = 0; is_small(n) && first < count; first += LH_PANEL)
        solve_rows(factor, stride, n, vectors + first * spacing, spacing, lh_least(LH_PANEL, count - first));
    if (!is_small(n) && n && count)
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
