/* labhelm-slurm: one batch job for each experiment. A job's name says which campaign and experiment it is, so
 * Slurm itself is the record of what has been submitted. */
#include "adapters/command/command.h"
#include "adapters/command/process.h"
#include "common/base/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Seconds: for a Slurm command to answer, and for a shared file system to show a file written elsewhere. */
#define COMMAND_PATIENCE 120.0
#define FILE_PATIENCE 60.0

/* The command comes as the script's arguments, so no setting is ever part of a script. */
static const char script[] = "#!/bin/sh\n"
                             "mkdir started || exit 1\n"
                             "\"$@\" <experiment.json >stdout.log 2>stderr.log\n"
                             "status=$?\n"
                             "echo $status >exit.part && mv exit.part exit\n"
                             "exit $status\n";

typedef struct {
    lh_command command;
    const char *sbatch;
    double timeout, poll;
} cluster;

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    lh_text version = {0};
    bool present = lh_process_run((char *[]){"sbatch", "--usage", NULL}, COMMAND_PATIENCE, &version, fault);
    free(version.bytes);
    return present && lh_command_prepare(&((cluster *)context)->command, campaign, fault);
}

static bool submit(const cluster *c, const lh_task *task, const char *name, lh_fault *fault) {
    char **words = NULL, *path = lh_task_path(task, "job.sh"), *own = lh_strdup(c->sbatch ? c->sbatch : ""),
         *rest = own;
    size_t count = 0;
    *LH_PUSH(words, count) = lh_strdup("sbatch");
    for (char *word; (word = strtok_r(rest, " \t", &rest));)
        *LH_PUSH(words, count) = lh_strdup(word);
    *LH_PUSH(words, count) = lh_format("--job-name=%s", name);
    *LH_PUSH(words, count) = lh_format("--chdir=%s", task->folder);
    *LH_PUSH(words, count) = lh_strdup("--output=slurm.log");
    *LH_PUSH(words, count) = lh_strdup("--no-requeue");
    if (c->timeout > 0)
        *LH_PUSH(words, count) = lh_format("--time=%.0f", ceil(c->timeout / 60));
    *LH_PUSH(words, count) = lh_strdup(path);
    lh_task_words(task, &words, &count);
    *LH_PUSH(words, count) = NULL;
    lh_text output = {0};
    bool submitted = lh_file_write(path, script, strlen(script), 0777, fault) &&
                     lh_process_run(words, COMMAND_PATIENCE, &output, fault);
    lh_words_free(words, count);
    free(output.bytes);
    free(own);
    free(path);
    return submitted;
}

typedef struct {
    char word[32]; /* empty if Slurm has no such job */
} job_state;

/* False if Slurm cannot be asked, which says nothing of the job. */
static bool look_up(char *name, job_state *state) {
    lh_text output = {0};
    lh_fault fault;
    char *words[] = {"squeue", "--me", "--noheader", "--states=all", "--format=state=%T",
                     "--name", name,   NULL};
    bool answered = lh_process_run(words, COMMAND_PATIENCE, &output, &fault);
    const char *found = strstr(output.bytes, "state=");
    *state = (job_state){""};
    if (found)
        memcpy(state->word, found + 6, strspn(found + 6, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_") % sizeof state->word);
    if (!answered)
        lh_log("%s", fault.message);
    free(output.bytes);
    return answered;
}

static bool cancel(char *name) {
    lh_text output = {0};
    lh_fault fault;
    bool cancelled =
        lh_process_run((char *[]){"scancel", "--name", name, NULL}, COMMAND_PATIENCE, &output, &fault);
    if (!cancelled)
        lh_log("%s", fault.message);
    free(output.bytes);
    return cancelled;
}

/* Fails the run where Slurm ended the job. Returns whether the job is over. */
static bool judge(lh_task *task, const char *state, const char *refusal, double *deadline) {
    static const char *const mishaps[] = {"NODE_FAIL", "PREEMPTED", "BOOT_FAIL",
                                          "CANCELLED", "DEADLINE",  NULL};
    static const char *const excesses[] = {"TIMEOUT", "OUT_OF_MEMORY", NULL}, *const ends[] = {"COMPLETED",
                                                                                               "FAILED", "",
                                                                                               NULL};
    bool mishap = lh_name_index(mishaps, state) >= 0;
    if (mishap || lh_name_index(excesses, state) >= 0) {
        lh_run_fail(task->run, mishap ? "equipment" : "unknown", "Slurm ended the job as %s; see %s", state,
                    task->folder);
        return true;
    }
    if (lh_name_index(ends, state) < 0)
        return false;
    char *mark = lh_task_path(task, "started");
    bool unborn = !*state && access(mark, F_OK) != 0;
    free(mark);
    if (unborn && refusal)
        lh_run_fail(task->run, "equipment", "%s", refusal);
    *deadline = fmin(*deadline, lh_monotonic() + FILE_PATIENCE);
    return (unborn && refusal) || lh_task_status(task) != LH_NO_STATUS || lh_monotonic() >= *deadline;
}

/* A job that sbatch seemed to refuse may be there all the same, so `refusal` counts only once it is not
 * found. */
static void follow(const cluster *c, lh_task *task, char *name, const char *refusal) {
    double next_look = 0, deadline = INFINITY;
    for (;;) {
        int status = lh_task_status(task);
        job_state state;
        /* A signal may be Slurm's doing, which only Slurm can tell. */
        if (status != LH_NO_STATUS && status <= LH_SIGNALLED)
            break;
        lh_task_read(task, false);
        if (lh_monotonic() >= next_look) {
            if (look_up(name, &state) && judge(task, state.word, refusal, &deadline))
                break;
            next_look = lh_monotonic() + c->poll;
        }
        if (lh_run_sleep(task->run, fmin(c->poll, 1)))
            continue;
        if (lh_run_stop(task->run) == LH_STOP_SIGNAL) {
            lh_run_detach(task->run);
            return;
        }
        for (int attempt = 0; attempt < 3 && !cancel(name); attempt++)
            continue;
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
        {"sbatch", "OPTIONS", "for sbatch, split at spaces", .text = &c.sbatch},
        {"poll", "S", "seconds between calls of squeue for a job; default 30", .number = &c.poll, .low = 0.05,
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
    return lh_adapter_main(&adapter);
}
