/* Cholesky factors. A matrix is its lower triangle, by rows, with a padded stride. */
#ifndef LH_CHOLESKY_H
#define LH_CHOLESKY_H

#include "core/numeric/simd.h"

/* A stride for n columns that keeps successive rows out of the same cache sets. */
static inline size_t lh_matrix_stride(size_t n) {
    return lh_padded(n) | LH_PAD;
}

/* In place. False if the matrix is not positive definite, or not finite. */
bool lh_cholesky(double *matrix, size_t stride, size_t n);

/* Replaces a factor L by the inverse of L L'. */
void lh_cholesky_invert(double *factor, size_t stride, size_t n);

/* Solve in place: the first by L, the second by its transpose. */
void lh_solve_lower(const double *factor, size_t stride, size_t n, double *vector);
void lh_solve_upper(const double *factor, size_t stride, size_t n, double *vector);

/* lh_solve_lower for each of `count` vectors that lie `spacing` apart. */
void lh_solve_lower_many(const double *factor, size_t stride, size_t n, double *vectors, size_t spacing,
                         size_t count);

/* out[i * out_stride + j] = row i of a . row j of b, over `length` columns. */
void lh_multiply_rows(const double *a, size_t a_stride, size_t a_count, const double *b, size_t b_stride,
                      size_t b_count, size_t length, double *out, size_t out_stride);

/* Keeps BLAS to one thread: the work is spread above it, and its thread count changes the rounding. */
void lh_blas_prepare(void);

#endif
