/* The contract between an experiment and the command that performs it, here or on a cluster. In the
 * experiment's folder are experiment.json, the command's stdout.log and stderr.log, and at its end `exit`,
 * with its status. */
#ifndef LH_COMMAND_H
#define LH_COMMAND_H

#include "adapters/sdk/adapter.h"
#include "common/base/spawn.h"

/* Set `words` and `work`, then prepare it; after that any thread may read it. */
typedef struct {
    char **words;       /* the command, with {name} for each setting */
    const char *work;   /* holds the folders of all experiments; NULL for the default */
    bool may_be_silent; /* another adapter reports the values */
    const json_t *campaign;
} lh_task_command;

#define LH_DEFAULT_WORK "labhelm-runs"

/* Catches a mistyped {name} before it costs an experiment. */
bool lh_task_command_prepare(lh_task_command *command, const json_t *campaign, lh_fault *fault);

/* One experiment's folder. It belongs to the run's thread. */
typedef struct {
    const lh_task_command *command;
    lh_run *run;
    char *folder;       /* absolute */
    size_t offset;      /* in stdout.log, of the first line not yet read */
    bool skipping;      /* within a line too long to be a report */
    bool measured;      /* it has reported a value */
    char *complaint;    /* about the last report that could not be used */
    const json_t *more; /* optional: further {name}s, beside the settings; borrowed */
} lh_task;

/* Makes the folder, or fails the run. Close the task either way. */
bool lh_task_open(lh_task *task, const lh_task_command *command, lh_run *run);
void lh_task_close(lh_task *task);

/* The caller frees it. */
char *lh_task_path(const lh_task *task, const char *name);

/* Appends the command, filled in with the run's settings, to `*count` words. The caller frees them. */
void lh_task_words(const lh_task *task, char ***words, size_t *count);

/* Reports the new lines of stdout.log; once the command has `ended`, also a last one without its line end. */
void lh_task_read(lh_task *task, bool ended);

enum { LH_NO_STATUS = -1, LH_TIMED_OUT = -2, LH_SIGNALLED = 128 };

/* As a shell gives it, or one of the negative values above. */
int lh_task_status(const lh_task *task);

/* Reads what is left, and fails the run unless the status is 0 and it has measured something. False if it
 * failed the run. */
bool lh_task_conclude(lh_task *task, int status);

/* lh_spawn of the first word, in a session of its own and without the variables that name this adapter.
 * 0 on failure. */
pid_t lh_process_start(const lh_launch *launch, lh_fault *fault);

/* Runs it to its end, or for `seconds`, collecting what it prints. True if it exits with 0. */
bool lh_process_run(char **words, double seconds, lh_text *output, lh_fault *fault);

#endif
