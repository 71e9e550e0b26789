/* Child processes, without a shell. Thread-safe. */
#include "adapters/command/command.h"

#include "common/base/thread.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Borrows the strings. */
static char **environment(void) {
    static const char *const own[] = {"LABHELM_NAME=",
                                      "LABHELM_SPOOL=",
                                      "LABHELM_PARENT=",
                                      "LABHELM_KEY=",
                                      "LABHELM_SERVER_KEY=",
                                      "NOTIFY_SOCKET=",
                                      NULL};
    char **kept = NULL;
    size_t count = 0;
    for (char **variable = environ; *variable; variable++)
        if (!lh_prefix_length(*variable, own))
            *LH_PUSH(kept, count) = *variable;
    return lh_grow(kept, count, sizeof *kept);
}

pid_t lh_process_start(const lh_launch *launch, lh_fault *fault) {
    char **variables = environment();
    pid_t pid;
    int error = lh_spawn(launch->words[0], launch, variables, true, &pid);
    free(variables);
    if (error)
        lh_fail(fault, "cannot run %s: %s", launch->words[0], strerror(error));
    return error ? 0 : pid;
}

bool lh_process_run(char **words, double seconds, lh_text *output, lh_fault *fault) {
    int ends[2], status = -1;
    lh_text_put(output, "");
    if (pipe2(ends, O_CLOEXEC) != 0)
        return lh_fail(fault, "cannot run %s: %m", words[0]);
    pid_t pid = lh_process_start(&(lh_launch){words, .output = ends[1]}, fault);
    close(ends[1]);
    double deadline = lh_monotonic() + seconds;
    char chunk[4096];
    ssize_t got = 1;
    while (pid && lh_readable(ends[0], deadline - lh_monotonic()) &&
           (got = read(ends[0], chunk, sizeof chunk)) > 0)
        lh_text_add(output, chunk, (size_t)got);
    close(ends[0]);
    if (!pid)
        return false;
    if (got > 0)
        kill(pid, SIGKILL);
    waitpid(pid, &status, 0);
    return status == 0 ||
           lh_fail(fault, "%s failed: %s", words[0], got > 0 ? "it did not answer in time" : output->bytes);
}
