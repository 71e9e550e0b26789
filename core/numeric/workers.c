#include "core/numeric/workers.h"

#include "core/numeric/arena.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

struct lh_workers {
    lh_arena arena;
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;
    pthread_t *threads;
    size_t thread_count;
    void (*task)(void *, size_t);
    void *context;
    size_t count, next, done;
    bool closing;
};

/* Called, and returns, with the lock held. */
static void drain(lh_workers *workers) {
    while (workers->next < workers->count) {
        size_t index = workers->next++;
        pthread_mutex_unlock(&workers->lock);
        workers->task(workers->context, index);
        pthread_mutex_lock(&workers->lock);
        if (++workers->done == workers->count)
            pthread_cond_signal(&workers->finished);
    }
}

static void *work(void *argument) {
    lh_workers *workers = argument;
    pthread_mutex_lock(&workers->lock);
    drain(workers);
    while (!workers->closing) {
        pthread_cond_wait(&workers->posted, &workers->lock);
        drain(workers);
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

lh_workers *lh_workers_new(size_t threads) {
    lh_workers *workers = lh_arena_own(sizeof *workers);
    workers->threads = LH_TAKE(&workers->arena, pthread_t, threads);
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->posted, NULL);
    pthread_cond_init(&workers->finished, NULL);

    /* Signals belong to the program's own threads. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (workers->thread_count + 1 < threads &&
           pthread_create(&workers->threads[workers->thread_count], NULL, work, workers) == 0)
        workers->thread_count++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return workers;
}

void lh_workers_free(lh_workers *workers) {
    if (!workers)
        return;
    pthread_mutex_lock(&workers->lock);
    workers->closing = true;
    pthread_cond_broadcast(&workers->posted);
    pthread_mutex_unlock(&workers->lock);
    for (size_t i = 0; i < workers->thread_count; i++)
        pthread_join(workers->threads[i], NULL);
    pthread_cond_destroy(&workers->posted);
    pthread_cond_destroy(&workers->finished);
    pthread_mutex_destroy(&workers->lock);
    lh_arena_clear(&workers->arena);
}

void lh_workers_run(lh_workers *workers, size_t count, void (*task)(void *, size_t), void *context) {
    pthread_mutex_lock(&workers->lock);
    workers->task = task;
    workers->context = context;
    workers->count = count;
    workers->next = workers->done = 0;
    if (count > 1)
        pthread_cond_broadcast(&workers->posted);
    drain(workers);
    while (workers->done < count)
        pthread_cond_wait(&workers->finished, &workers->lock);
    pthread_mutex_unlock(&workers->lock);
}
