/* A pool of candidates as its file gave it, before any row was dropped for a bound or a rule. */
#ifndef LH_POOL_H
#define LH_POOL_H

#include "common/base/text.h"

/* Zero-initialise. Whoever holds it frees `points`. */
typedef struct {
    double *points; /* row after row: a number, a label's index, or NaN for a parameter that is no column */
    size_t rows, columns;
    uint64_t file_hash; /* of the cells before blanks were filled, by which a copy of the file is known */
    lh_digits name;     /* the same for equal pools; "" if there is none */
} lh_pool;

/* Works out `name` from the rest. */
void lh_pool_set_name(lh_pool *pool);

lh_pool lh_pool_copy(const lh_pool *pool);

static inline size_t lh_pool_bytes(const lh_pool *pool) {
    return pool->rows * pool->columns * sizeof *pool->points;
}

#endif
