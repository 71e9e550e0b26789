/* A pool of threads that runs numbered tasks. Only its owner may call it, and not from inside a task. */
#ifndef LH_WORKERS_H
#define LH_WORKERS_H

#include <stddef.h>

typedef struct lh_workers lh_workers;

/* `threads` includes the caller's. Where threads cannot be started, the caller does their share. */
lh_workers *lh_workers_new(size_t threads);
void lh_workers_free(lh_workers *workers);

/* Calls task(context, i) for each i < count, in any order, and returns when all are done. */
void lh_workers_run(lh_workers *workers, size_t count, void (*task)(void *context, size_t index),
                    void *context);

#endif
