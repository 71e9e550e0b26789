/* labhelm-exec: one process for each experiment. */
#include "adapters/command/command.h"
#include "adapters/exec/supervise.h"
#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    lh_task_command command;
    double timeout;
} executor;

static bool prepare(void *context, const json_t *campaign, lh_fault *fault) {
    return lh_task_command_prepare(&((executor *)context)->command, campaign, fault);
}

static pid_t start(const executor *e, const lh_task *task, const char *lock_path) {
    lh_fault fault;
    int lock = lh_file_lock(lock_path);
    if (lock < 0)
        lh_fail(&fault, "cannot lock %s: %m", lock_path);
    pid_t supervisor = lock < 0 ? 0 : lh_supervisor_start(task, e->timeout, lock, &fault);
    if (!supervisor)
        lh_run_fail(task->run, "equipment", "%s", fault.message);
    if (lock >= 0)
        close(lock);
    return supervisor;
}

static bool supervised(const char *lock_path) {
    int lock = lh_file_lock(lock_path);
    if (lock >= 0)
        close(lock);
    return lock < 0 && errno == EWOULDBLOCK;
}

static void follow(lh_task *task, const char *lock_path) {
    char *cancel = lh_task_path(task, "cancel");
    double pause = 0.002;
    while (supervised(lock_path)) {
        lh_task_read(task, false);
        pause = fmin(1.3 * pause, 0.2);
        if (!lh_run_sleep(task->run, pause)) {
            close(open(cancel, O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
            poll(NULL, 0, 10);
        }
    }
    int status = lh_task_status(task);
    if (status != 0 && (lh_run_stop(task->run) || access(cancel, F_OK) == 0 ||
                        (status == LH_NO_STATUS && lh_run_resumed(task->run))))
        lh_run_abandon(task->run);
    lh_task_conclude(task, status);
    free(cancel);
}

static void execute(void *context, lh_run *run) {
    const executor *e = context;
    lh_task task;
    if (lh_task_open(&task, &e->command, run)) {
        char *lock_path = lh_task_path(&task, "lock");
        pid_t supervisor = lh_run_resumed(run) ? 0 : start(e, &task, lock_path);
        if (supervisor || lh_run_resumed(run))
            follow(&task, lock_path);
        if (supervisor)
            waitpid(supervisor, NULL, 0);
        free(lock_path);
    }
    lh_task_close(&task);
}

int main(int argc, char **argv) {
    if (argc > 3 && strcmp(argv[1], LH_SUPERVISE_WORD) == 0)
        return lh_supervise(argv + 3, strtod(argv[2], NULL));
    executor e = {.command = {.words = argv + (argc > 0)}};
    lh_adapter adapter = {.context = &e, .run = execute, .prepare = prepare, .resumes = true};
    const lh_option options[] = {
        {"slots", "N", "experiments at once", .whole = &adapter.slots, .low = 1, .high = 384},
        {"timeout", "S", "seconds that a command may run", .number = &e.timeout, .high = 1e9},
        {"work", "DIR", "where each experiment gets a folder; default " LH_DEFAULT_WORK,
         .text = &e.command.work},
        {0}};
    static const lh_command_help help = {
        "labhelm-exec [OPTION...] -- COMMAND [ARGUMENT...]",
        "Runs COMMAND for each experiment, in a folder of its own and without a shell. {name} in an "
        "argument\n"
        "becomes that parameter's value, and stdin has the experiment as JSON. Each line of stdout that is a "
        "JSON\n"
        "map is a report. Exit status 65 says that the settings do not work, and 75 that the equipment "
        "failed.\n\n"
        "  labhelm-exec --slots 4 -- python3 model.py {temperature} {solvent}",
        1, SIZE_MAX};
    lh_options_parse(e.command.words, &help, lh_adapter_options(&adapter, options));
    e.command.may_be_silent = adapter.leave_open;
    return lh_adapter_main(&adapter);
}
