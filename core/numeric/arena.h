/* Memory that is freed all at once. One thread at a time. */
#ifndef LH_ARENA_H
#define LH_ARENA_H

#include <stddef.h>

/* Zero-initialise before use. */
typedef struct {
    struct lh_block *blocks;
} lh_arena;

/* Zeroed, aligned for any vector, never NULL. */
void *lh_arena_take(lh_arena *arena, size_t count, size_t size);
void *lh_arena_copy(lh_arena *arena, const void *source, size_t count, size_t size);
void lh_arena_clear(lh_arena *arena);

/* For a local arena, which is then cleared when it goes out of scope. */
#define lh_scratch __attribute__((cleanup(lh_arena_clear))) lh_arena

/* A zeroed struct that lives in its own first member, an arena. Clearing that frees it. */
void *lh_arena_own(size_t size);

#define LH_TAKE(arena, type, count) ((type *)lh_arena_take(arena, count, sizeof(type)))

/* realloc that aborts when memory runs out. */
void *lh_resize(void *memory, size_t count, size_t size);

static inline size_t lh_least(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t lh_most(size_t a, size_t b) {
    return a > b ? a : b;
}

/* NaN gives `low`. */
static inline double lh_clamp(double value, double low, double high) {
    if (value > high)
        return high;
    return value >= low ? value : low;
}

#endif
