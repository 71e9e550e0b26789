#include "controller/server/worker.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

struct lh_worker {
    const lh_problem *problem;
    lh_method method;
    uint64_t seed;
    int wakeup_fd;
    pthread_t thread;
    pthread_mutex_t lock; /* of all below */
    pthread_cond_t changed;
    lh_planner *planner;
    lh_job *job;
    bool done, closing;
};

static void *work(void *argument) {
    lh_worker *w = argument;
    /* Planning runs at a lower priority, so that replies are not delayed. The planner's own threads inherit
     * it. */
    setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, 0) + 5);
    pthread_mutex_lock(&w->lock);
    w->planner = lh_planner_new(w->problem, &w->method, w->seed);
    while (!w->closing) {
        if (!w->job || w->done) {
            pthread_cond_wait(&w->changed, &w->lock);
            continue;
        }
        lh_job *job = w->job;
        pthread_mutex_unlock(&w->lock);
        lh_job_run(job, w->planner);
        pthread_mutex_lock(&w->lock);
        w->done = true;
        eventfd_write(w->wakeup_fd, 1);
    }
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

lh_worker *lh_worker_new(const lh_config *config, uint64_t seed, size_t threads, int wakeup_fd) {
    lh_worker *w = lh_alloc(1, sizeof *w);
    w->problem = config->problem;
    w->method = config->method;
    w->seed = seed;
    w->wakeup_fd = wakeup_fd;
    w->method.threads = threads;
    pthread_mutex_init(&w->lock, NULL);
    pthread_cond_init(&w->changed, NULL);
    if (pthread_create(&w->thread, NULL, work, w) == 0)
        return w;
    free(w);
    return NULL;
}

lh_job *lh_worker_free(lh_worker *w) {
    if (!w)
        return NULL;
    pthread_mutex_lock(&w->lock);
    w->closing = true;
    if (w->planner)
        lh_planner_interrupt(w->planner, true);
    pthread_cond_signal(&w->changed);
    pthread_mutex_unlock(&w->lock);
    pthread_join(w->thread, NULL);
    lh_job *job = w->job;
    lh_planner_free(w->planner);
    pthread_cond_destroy(&w->changed);
    pthread_mutex_destroy(&w->lock);
    free(w);
    return job;
}

void lh_worker_give(lh_worker *w, lh_job *job) {
    pthread_mutex_lock(&w->lock);
    w->job = job;
    pthread_cond_signal(&w->changed);
    pthread_mutex_unlock(&w->lock);
}

lh_job *lh_worker_collect(lh_worker *w) {
    pthread_mutex_lock(&w->lock);
    lh_job *job = w->done ? w->job : NULL;
    if (job) {
        w->job = NULL;
        w->done = false;
    }
    pthread_mutex_unlock(&w->lock);
    return job;
}
