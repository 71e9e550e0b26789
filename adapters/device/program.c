#include "adapters/device/program.h"

#include "adapters/command/command.h"
#include "adapters/exec/supervise.h"
#include "common/base/file.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct lh_program {
    lh_task_command command;
    lh_task task;
    pid_t supervisor; /* 0 once it has ended */
};

/* A file is looked for in our folder, and then beside the recipe. The caller frees the words. */
static char **located(const lh_step *step, size_t *count) {
    char **words = NULL;
    for (char **word = step->words; *word; word++) {
        char *beside = lh_path_beside(step->node->file, *word);
        bool file =
            word == step->words ? strchr(*word, '/') != NULL : word == step->words + 1 && strchr(*word, '.');
        bool moved = file && access(*word, F_OK) != 0 && access(beside, F_OK) == 0;
        *LH_PUSH(words, *count) = moved ? lh_path_absolute(beside) : lh_strdup(*word);
        free(beside);
    }
    *LH_PUSH(words, *count) = NULL;
    return words;
}

bool lh_program_check(const lh_step *step, const json_t *campaign, lh_fault *fault) {
    size_t count = 0;
    lh_task_command command = {.words = located(step, &count)};
    const char *program = command.words[0];
    bool good = !strchr(program, '/') || strchr(program, '{') || access(program, X_OK) == 0 ||
                lh_fail(fault, "cannot run %s: %m", program);
    good = good && (!campaign || lh_task_command_prepare(&command, campaign, fault));
    lh_strings_free(command.words, count);
    return good || lh_yaml_fail(step->node, fault, "%s", fault->message);
}

/* The programs of one experiment share its folder, and each keeps its logs. */
static void set_aside(const lh_task *task, size_t number) {
    static const char *const names[] = {"stdout.log", "stderr.log", "exit"};
    for (size_t i = 0; i < LH_COUNT(names); i++) {
        char *from = lh_task_path(task, names[i]);
        char *to = lh_format("%s.%zu", from, number);
        (void)rename(from, to);
        free(from);
        free(to);
    }
}

lh_program *lh_program_start(const lh_step *step, const json_t *campaign, lh_run *run, const json_t *more,
                             size_t earlier, double timeout) {
    lh_program *p = lh_alloc(1, sizeof *p);
    size_t count = 0;
    lh_fault fault = {0};
    p->command = (lh_task_command){located(step, &count), .may_be_silent = true};
    if (lh_task_command_prepare(&p->command, campaign, &fault) && lh_task_open(&p->task, &p->command, run)) {
        if (earlier)
            set_aside(&p->task, earlier);
        p->task.more = more;
        p->supervisor = lh_supervisor_start(&p->task, timeout, 0, &fault);
        p->task.more = NULL;
    }
    lh_strings_free(p->command.words, count);
    p->command.words = NULL;
    if (p->supervisor)
        return p;
    lh_run_fail(run, "equipment", "%s", fault.message);
    lh_task_close(&p->task);
    free(p);
    return NULL;
}

bool lh_program_going(lh_program *p) {
    if (p->supervisor && waitpid(p->supervisor, NULL, WNOHANG) != 0)
        p->supervisor = 0;
    lh_task_read(&p->task, false);
    return p->supervisor != 0;
}

void lh_program_stop(lh_program *p) {
    if (p->supervisor)
        kill(p->supervisor, SIGTERM);
}

bool lh_program_finish(lh_program *p) {
    if (p->supervisor)
        waitpid(p->supervisor, NULL, 0);
    bool good = lh_task_conclude(&p->task, lh_task_status(&p->task));
    lh_task_close(&p->task);
    free(p);
    return good;
}

void lh_program_supervise_if_asked(char **arguments) {
    if (!arguments[0] || !arguments[1] || strcmp(arguments[1], LH_SUPERVISE_WORD) != 0 || !arguments[2] ||
        !arguments[3])
        return;
    /* With the adapter gone nothing guards the rig, so the program must not go on. */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    exit(lh_supervise(arguments + 3, strtod(arguments[2], NULL)));
}
