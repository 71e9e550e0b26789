/* Threads, and waits on the monotonic clock. */
#ifndef LH_THREAD_H
#define LH_THREAD_H

#include "common/base/base.h"

#include <pthread.h>

/* Aborts if no thread can be had, as running out of memory does. */
pthread_t lh_thread_start(void *(*work)(void *), void *argument);

void lh_condition_init(pthread_cond_t *condition);

/* False once `deadline`, in seconds of lh_monotonic, has passed. It may wake early. */
bool lh_condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline);

/* Waits up to `seconds` for a descriptor to be readable, and says whether it is. */
bool lh_readable(int descriptor, double seconds);

#endif
