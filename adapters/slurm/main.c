/* labhelm-slurm: one batch job for each experiment. A job's name says which campaign and experiment it is, so
 * Slurm itself is the record of what has been submitted. */
#include "adapters/command/command.h"
#include "adapters/slurm/queue.h"
#include "adapters/slurm/script.h"
#include "common/base/file.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Seconds for a shared file system to show a file written elsewhere. */
#define FILE_PATIENCE 60.0

typedef struct {
    lh_task_command command;
    const char *sbatch;
    double timeout, poll;
    lh_queue *queue;
} cluster;

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    lh_text version = {0};
    bool present = lh_process_run((char *[]){"sbatch", "--usage", NULL}, LH_SLURM_PATIENCE, &version, fault);
    free(version.bytes);
    return present && lh_task_command_prepare(&((cluster *)context)->command, campaign, fault);
}

static bool submit(const cluster *c, const lh_task *task, const char *name, lh_fault *fault) {
    char **words = NULL, *path = lh_task_path(task, "job.sh"), *own = lh_strdup(c->sbatch ? c->sbatch : ""),
         *rest = own;
    size_t count = 0;
    *LH_PUSH(words, count) = lh_strdup("sbatch");
    /* A path in the script's own lines was not meant for the experiment's folder. */
    *LH_PUSH(words, count) = lh_strdup("--error=slurm.log");
    for (char *word; (word = strtok_r(rest, " \t", &rest));)
        *LH_PUSH(words, count) = lh_strdup(word);
    *LH_PUSH(words, count) = lh_format("--job-name=%s", name);
    *LH_PUSH(words, count) = lh_format("--chdir=%s", task->folder);
    *LH_PUSH(words, count) = lh_strdup("--output=slurm.log");
    *LH_PUSH(words, count) = lh_strdup("--no-requeue");
    if (c->timeout > 0)
        *LH_PUSH(words, count) = lh_format("--time=%.0f", ceil(c->timeout / 60));
    *LH_PUSH(words, count) = lh_strdup(path);
    size_t command = count;
    lh_task_words(task, &words, &count);
    *LH_PUSH(words, count) = NULL;
    char *script = lh_batch_script(words + command);
    lh_text output = {0};
    bool submitted = lh_file_write(path, script, strlen(script), 0777, fault) &&
                     lh_process_run(words, LH_SLURM_PATIENCE, &output, fault);
    lh_strings_free(words, count);
    free(output.bytes);
    free(script);
    free(own);
    free(path);
    return submitted;
}

/* Makes the folder `started`, which a job must make in order to begin, so a job that turns up later does
 * nothing. False if the job has made it already. */
static bool prevent_start(const lh_task *task) {
    char *mark = lh_task_path(task, "started");
    bool taken = mkdir(mark, 0777) == 0 || errno != EEXIST;
    free(mark);
    return taken;
}

/* The controller may repeat a run that is given up, so nothing of it may go on. */
static void withdraw(const lh_task *task, char *name) {
    prevent_start(task);
    for (int attempt = 0; attempt < 3 && !lh_queue_cancel(name); attempt++)
        continue;
}

/* Fails the run where Slurm ended the job. Returns whether the job is over. */
static bool judge(lh_task *task, char *name, const lh_sighting *seen, const char *refusal, double *deadline) {
    lh_job_fate fate = lh_job_fate_of(seen->state);
    if (fate == LH_JOB_LIVE) {
        *deadline = INFINITY;
        return false;
    }
    if (fate != LH_JOB_OVER) {
        lh_run_fail(task->run, fate == LH_JOB_CLUSTER_FAULT ? "equipment" : "unknown",
                    "Slurm ended the job as %s; see %s", seen->state, task->folder);
        return true;
    }
    if (lh_task_status(task) != LH_NO_STATUS)
        return true;
    *deadline = fmin(*deadline, seen->time + FILE_PATIENCE);
    if (!*seen->state && refusal && prevent_start(task))
        lh_run_fail(task->run, "equipment", "%s", refusal);
    else if (seen->time < *deadline)
        return false;
    withdraw(task, name);
    return true;
}

/* A job that sbatch seemed to refuse may be there all the same, so `refusal` counts only once it is not
 * found. */
static void follow(const cluster *c, lh_task *task, char *name, const char *refusal) {
    double deadline = INFINITY;
    lh_sighting seen = {.time = lh_monotonic()}; /* an earlier listing may lack the job */
    for (;;) {
        int status = lh_task_status(task);
        /* A signal may be Slurm's doing, which only Slurm can tell. */
        if (status != LH_NO_STATUS && status <= LH_SIGNALLED)
            break;
        lh_task_read(task, false);
        if (lh_queue_find(c->queue, name, &seen) && judge(task, name, &seen, refusal, &deadline))
            break;
        if (lh_run_sleep(task->run, fmin(c->poll, 1)))
            continue;
        if (lh_run_stop(task->run) == LH_STOP_SIGNAL) {
            lh_run_detach(task->run);
            return;
        }
        withdraw(task, name);
        lh_run_abandon(task->run);
        break;
    }
    lh_task_conclude(task, lh_task_status(task));
}

static void run_job(void *context, lh_run *run) {
    const cluster *c = context;
    char *name = lh_format("labhelm-%s-%zu", lh_run_campaign(run), lh_run_id(run));
    lh_task task;
    lh_fault fault;
    if (lh_task_open(&task, &c->command, run))
        follow(c, &task, name, lh_run_resumed(run) || submit(c, &task, name, &fault) ? NULL : fault.message);
    lh_task_close(&task);
    free(name);
}

int main(int argc, char **argv) {
    cluster c = {.command = {.words = argv + (argc > 0)}, .poll = 30};
    lh_adapter adapter = {.context = &c, .run = run_job, .prepare = prepare, .resumes = true};
    const lh_option options[] = {
        {"slots", "N", "jobs at once", .whole = &adapter.slots, .low = 1, .high = 384},
        {"timeout", "S", "a job's time limit, rounded up to minutes", .number = &c.timeout, .high = 1e9},
        {"work", "DIR", "shared with the nodes; default " LH_DEFAULT_WORK, .text = &c.command.work},
        {"sbatch", "OPTIONS", "for sbatch, split at spaces; they override #SBATCH lines", .text = &c.sbatch},
        {"poll", "S", "seconds between calls of squeue; default 30", .number = &c.poll, .low = 0.05,
         .high = 3600},
        {0}};
    static const lh_command_help help = {
        "labhelm-slurm [OPTION...] -- COMMAND [ARGUMENT...]",
        "Submits COMMAND as a Slurm job for each experiment, on the same terms as labhelm-exec. Jobs go on "
        "when\n"
        "the adapter stops, and it finds them again.\n\n"
        "  labhelm-slurm --slots 20 --sbatch '--partition=short --mem=4G' -- ./dft.sh {strain}",
        1, SIZE_MAX};
    lh_options_parse(c.command.words, &help, lh_adapter_options(&adapter, options));
    c.command.may_be_silent = adapter.leave_open;
    /* squeue and scancel have to look where sbatch sends the jobs. */
    char *clusters = lh_batch_clusters(c.command.words, c.sbatch);
    if (clusters)
        setenv("SLURM_CLUSTERS", clusters, 1);
    free(clusters);
    c.queue = lh_queue_new(c.poll);
    int status = lh_adapter_main(&adapter);
    lh_queue_free(c.queue);
    return status;
}
