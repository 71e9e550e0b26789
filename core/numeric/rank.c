#include "core/numeric/rank.h"

#include <stdlib.h>

static int compare(const void *left, const void *right) {
    const lh_ranked *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

void lh_rank(lh_ranked *items, size_t count) {
    qsort(items, count, sizeof *items, compare);
}
