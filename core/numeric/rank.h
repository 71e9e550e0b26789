/* Ordering by a key, with ties broken by index so that the order is the same everywhere. */
#ifndef LH_RANK_H
#define LH_RANK_H

#include <stddef.h>

typedef struct {
    double key; /* not NaN */
    size_t index;
} lh_ranked;

/* Smallest key first. */
void lh_rank(lh_ranked *items, size_t count);

#endif
