/* What Slurm says of our jobs, from one call of squeue that serves them all. Thread-safe. */
#ifndef LH_SLURM_QUEUE_H
#define LH_SLURM_QUEUE_H

#include <stdbool.h>

/* Seconds for a Slurm command to answer. */
#define LH_SLURM_PATIENCE 120.0

typedef struct lh_queue lh_queue;

typedef struct {
    char state[32]; /* as Slurm names it; empty if it has no such job */
    double time;    /* on the monotonic clock, from before Slurm was asked */
} lh_sighting;

/* Asks at most once in `period` seconds. Call it before starting threads: it takes out of the environment
 * whatever would keep a job from squeue or scancel. */
lh_queue *lh_queue_new(double period);
void lh_queue_free(lh_queue *queue);

/* Replaces `sighting` by a later one. False if there is none yet, which says nothing of the job. */
bool lh_queue_find(lh_queue *queue, const char *name, lh_sighting *sighting);

typedef enum { LH_JOB_LIVE, LH_JOB_OVER, LH_JOB_CLUSTER_FAULT, LH_JOB_OVER_LIMIT } lh_job_fate;

/* A state that we do not know counts as live. */
lh_job_fate lh_job_fate_of(const char *state);

/* Logs a failure. */
bool lh_queue_cancel(char *name);

#endif
