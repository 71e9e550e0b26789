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

#endif
