#include "controller/input/pool.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void lh_pool_set_name(lh_pool *pool) {
    const uint64_t shape[] = {pool->columns, pool->file_hash};
    uint64_t hash = lh_hash(lh_hash(LH_HASH_START, shape, sizeof shape), pool->points, lh_pool_bytes(pool));
    (void)snprintf(pool->name.text, sizeof pool->name.text, "%016" PRIx64, hash);
}

lh_pool lh_pool_copy(const lh_pool *pool) {
    lh_pool copy = *pool;
    if (pool->points)
        copy.points = memcpy(lh_alloc(lh_pool_bytes(pool), 1), pool->points, lh_pool_bytes(pool));
    return copy;
}
