#include "adapters/slurm/queue.h"

#include "adapters/command/command.h"
#include "common/wire/message.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct lh_queue {
    double period;
    pthread_mutex_t lock; /* of all below */
    json_t *states;       /* by the job's name */
    double time;          /* of those */
    double due;           /* infinite while a thread is asking */
};

static void unset_filters(void) {
    for (size_t i = 0; environ[i];) {
        bool filter = strncmp(environ[i], "SQUEUE_", 7) == 0 || strncmp(environ[i], "SCANCEL_", 8) == 0;
        char *name = lh_format("%.*s", (int)strcspn(environ[i], "="), environ[i]);
        i = filter && getenv(name) && unsetenv(name) == 0 ? 0 : i + 1;
        free(name);
    }
}

lh_queue *lh_queue_new(double period) {
    lh_queue *queue = lh_alloc(1, sizeof *queue);
    queue->period = period;
    pthread_mutex_init(&queue->lock, NULL);
    unset_filters();
    return queue;
}

void lh_queue_free(lh_queue *queue) {
    pthread_mutex_destroy(&queue->lock);
    json_decref(queue->states);
    free(queue);
}

lh_job_fate lh_job_fate_of(const char *state) {
    static const char *const cluster_faults[] = {"NODE_FAIL", "PREEMPTED", "BOOT_FAIL",
                                                 "CANCELLED", "DEADLINE",  NULL};
    static const char *const over_limits[] = {"TIMEOUT", "OUT_OF_MEMORY", NULL};
    static const char *const ends[] = {"COMPLETED", "FAILED", "", NULL};
    if (lh_name_index(cluster_faults, state) >= 0)
        return LH_JOB_CLUSTER_FAULT;
    if (lh_name_index(over_limits, state) >= 0)
        return LH_JOB_OVER_LIMIT;
    return lh_name_index(ends, state) >= 0 ? LH_JOB_OVER : LH_JOB_LIVE;
}

/* The parts of an array or of a heterogeneous job share a name, and it is live while any of them is. */
static json_t *states_in(char *listing) {
    json_t *states = json_object();
    for (char *line; (line = strtok_r(listing, "\n", &listing));) {
        char state[32], name[128];
        if (sscanf(line, "job=%31s %127s", state, name) != 2)
            continue;
        const char *known = lh_field_text(states, name);
        if (!known || lh_job_fate_of(known) == LH_JOB_OVER || lh_job_fate_of(state) == LH_JOB_LIVE)
            json_object_set_new(states, name, json_string(state));
    }
    return states;
}

/* NULL if Slurm cannot be asked. Without --all, it leaves out the jobs in hidden partitions. */
static json_t *ask(void) {
    char *words[] = {
        "squeue", "--me", "--all", "--federation", "--noheader", "--states=all", "--format=job=%T %j", NULL};
    lh_text output = {0};
    lh_fault fault;
    json_t *states =
        lh_process_run(words, LH_SLURM_PATIENCE, &output, &fault) ? states_in(output.bytes) : NULL;
    if (!states)
        lh_log("%s", fault.message);
    free(output.bytes);
    return states;
}

/* With the lock held, which it lets go meanwhile: a slow answer must not hold up the other runs. */
static void refresh(lh_queue *queue) {
    double time = lh_monotonic();
    queue->due = INFINITY;
    pthread_mutex_unlock(&queue->lock);
    json_t *states = ask();
    pthread_mutex_lock(&queue->lock);
    queue->due = lh_monotonic() + queue->period;
    if (!states)
        return;
    json_decref(queue->states);
    queue->states = states;
    queue->time = time;
}

bool lh_queue_find(lh_queue *queue, const char *name, lh_sighting *sighting) {
    pthread_mutex_lock(&queue->lock);
    if (lh_monotonic() >= queue->due)
        refresh(queue);
    bool later = queue->time > sighting->time;
    if (later) {
        const char *state = lh_field_text(queue->states, name);
        (void)snprintf(sighting->state, sizeof sighting->state, "%s", state ? state : "");
        sighting->time = queue->time;
    }
    pthread_mutex_unlock(&queue->lock);
    return later;
}

bool lh_queue_cancel(char *name) {
    lh_text output = {0};
    lh_fault fault;
    bool cancelled =
        lh_process_run((char *[]){"scancel", "--name", name, NULL}, LH_SLURM_PATIENCE, &output, &fault);
    if (!cancelled)
        lh_log("%s", fault.message);
    free(output.bytes);
    return cancelled;
}
