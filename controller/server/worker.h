/* A thread that runs one job at a time with its own planner. Only its owner calls these. */
#ifndef LH_WORKER_H
#define LH_WORKER_H

#include "controller/campaign/jobs/job.h"

typedef struct lh_worker lh_worker;

/* Adds 1 to the eventfd `wakeup_fd` whenever a job is done. The config must outlive it. NULL if no thread
 * starts. */
lh_worker *lh_worker_new(const lh_config *config, uint64_t seed, size_t threads, int wakeup_fd);

/* Interrupts and joins it. Returns the job that was out, or NULL. */
lh_job *lh_worker_free(lh_worker *worker);

/* Only while no job is out. */
void lh_worker_give(lh_worker *worker, lh_job *job);

/* The job, once it is done; else NULL. */
lh_job *lh_worker_collect(lh_worker *worker);

#endif
