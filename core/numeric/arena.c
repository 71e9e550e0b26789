#include "core/numeric/arena.h"

#include "core/numeric/fatal.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

struct lh_block {
    struct lh_block *next;
};

static size_t product(size_t count, size_t size) {
    if (size && count > SIZE_MAX / 2 / size)
        lh_fatal("out of memory: %zu items of %zu bytes are wanted", count, size);
    return count * size;
}

void *lh_arena_take(lh_arena *arena, size_t count, size_t size) {
    struct lh_block *block = calloc(1, sizeof *block + ALIGNMENT + product(count, size));
    if (!block)
        lh_fatal("out of memory: %zu bytes are wanted", count * size);
    block->next = arena->blocks;
    arena->blocks = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *lh_arena_copy(lh_arena *arena, const void *source, size_t count, size_t size) {
    void *copy = lh_arena_take(arena, count, size);
    return count ? memcpy(copy, source, count * size) : copy;
}

void *lh_arena_own(size_t size) {
    lh_arena arena = {0};
    lh_arena *own = lh_arena_take(&arena, 1, size);
    *own = arena;
    return own;
}

void lh_arena_clear(lh_arena *arena) {
    /* The arena may live in one of its own blocks. */
    struct lh_block *block = arena->blocks;
    arena->blocks = NULL;
    while (block) {
        struct lh_block *next = block->next;
        free(block);
        block = next;
    }
}

void *lh_resize(void *memory, size_t count, size_t size) {
    void *resized = realloc(memory, lh_most(product(count, size), 1));
    if (!resized)
        lh_fatal("out of memory: %zu bytes are wanted", count * size);
    return resized;
}
