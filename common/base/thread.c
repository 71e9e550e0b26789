#include "common/base/thread.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>

pthread_t lh_thread_start(void *(*work)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, work, argument) != 0) {
        lh_log("cannot start a thread");
        abort();
    }
    return thread;
}

void lh_condition_init(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

bool lh_condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline) {
    double end = fmin(deadline, lh_monotonic() + 3600);
    struct timespec until = {(time_t)end, (long)(1e9 * (end - floor(end)))};
    pthread_cond_timedwait(condition, lock, &until);
    return lh_monotonic() < deadline;
}

bool lh_readable(int descriptor, double seconds) {
    double deadline = lh_monotonic() + seconds;
    do {
        if (poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, lh_timeout_until(deadline)) > 0)
            return true;
    } while (lh_monotonic() < deadline);
    return false;
}
