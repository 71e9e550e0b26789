/* Thread-safe. The result points to one of the names offered. */
#ifndef LH_NEAREST_H
#define LH_NEAREST_H

#include <stddef.h>

/* Finds, among names offered one by one, the likeliest meaning of a mistyped one. Zero-initialise. */
typedef struct {
    const char *name; /* NULL until one is offered */
    size_t distance;
} lh_nearest;

void lh_nearest_offer(lh_nearest *nearest, const char *typed, const char *name);

/* The likeliest among the first `count` of `names`, which a NULL may end sooner. NULL if there are none. */
const char *lh_nearest_among(const char *typed, const char *const *names, size_t count);

#endif
