#include "adapters/exec/supervise.h"

#include "adapters/command/command.h"
#include "common/base/file.h"
#include "common/base/spawn.h"

#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Seconds between SIGTERM and SIGKILL. */
#define GRACE 5.0

pid_t lh_supervisor_start(const lh_task *task, double timeout, int lock, lh_fault *fault) {
    char **words = NULL;
    size_t count = 0;
    /* This path still works after an upgrade has replaced the program. */
    *LH_PUSH(words, count) = lh_format("/proc/%d/exe", getpid());
    *LH_PUSH(words, count) = lh_strdup(LH_SUPERVISE_WORD);
    *LH_PUSH(words, count) = lh_strdup(lh_number_text(timeout).text);
    lh_task_words(task, &words, &count);
    *LH_PUSH(words, count) = NULL;
    pid_t supervisor = lh_process_start(&(lh_launch){words, task->folder, .kept = lock}, fault);
    lh_strings_free(words, count);
    return supervisor;
}

static bool redirect(const char *name, int flags, int stream) {
    int file = open(name, flags | O_CLOEXEC, 0666);
    return file >= 0 && dup2(file, stream) == stream;
}

static _Noreturn void become(char **words, const sigset_t *blocked) {
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_UNBLOCK, blocked, NULL);
    close(LH_KEPT_DESCRIPTOR);
    /* O_EXCL: whatever else goes wrong, a folder runs its command once. */
    if (redirect("stdout.log", O_WRONLY | O_CREAT | O_EXCL, STDOUT_FILENO) &&
        redirect("stderr.log", O_WRONLY | O_CREAT, STDERR_FILENO) &&
        redirect("experiment.json", O_RDONLY, STDIN_FILENO))
        execvp(words[0], words);
    (void)fprintf(stderr, "cannot run %s: %m\n", words[0]);
    _exit(127);
}

/* Without reaping it, so that its group's number stays ours to signal. */
static bool has_ended(pid_t child) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid == child;
}

int lh_supervise(char **words, double timeout) {
    sigset_t caught;
    sigemptyset(&caught);
    sigaddset(&caught, SIGCHLD);
    sigaddset(&caught, SIGTERM);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    pid_t child = fork();
    if (child == 0)
        become(words, &caught);
    if (child < 0)
        return LH_EXIT_FAILED;
    setpgid(child, child);
    double overdue = timeout > 0 ? lh_monotonic() + timeout : INFINITY, last_chance = INFINITY;
    bool timed_out = false, terminated = false;
    while (!has_ended(child) && lh_monotonic() < last_chance) {
        terminated |= sigtimedwait(&caught, NULL, &(struct timespec){0, 100000000}) == SIGTERM;
        if (isfinite(last_chance) || has_ended(child))
            continue;
        timed_out = lh_monotonic() >= overdue;
        if (timed_out || terminated || access("cancel", F_OK) == 0) {
            kill(-child, SIGTERM);
            last_chance = lh_monotonic() + GRACE;
        }
    }
    if (isfinite(last_chance))
        kill(-child, SIGKILL);
    int status;
    waitpid(child, &status, 0);
    /* A service that is stopped takes its commands with it, which says nothing about their settings. */
    if (terminated)
        return LH_EXIT_FAILED;
    int output = open("stdout.log", O_RDONLY | O_CLOEXEC);
    fsync(output);
    lh_fault fault;
    int code = WIFEXITED(status) ? WEXITSTATUS(status) : LH_SIGNALLED + WTERMSIG(status);
    char *line = lh_format("%d\n", timed_out ? LH_TIMED_OUT : code);
    bool written = lh_file_write("exit", line, strlen(line), 0666, &fault);
    if (!written)
        lh_log("%s", fault.message);
    free(line);
    return written ? 0 : LH_EXIT_FAILED;
}
