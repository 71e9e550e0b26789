#include "adapters/command/process.h"

#include "common/base/thread.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Borrows the strings. */
static char **environment(void) {
    static const char *const own[] = {"LABHELM_NAME=", "LABHELM_SPOOL=",      "LABHELM_PARENT=",
                                      "LABHELM_KEY=",  "LABHELM_SERVER_KEY=", "NOTIFY_SOCKET="};
    char **kept = NULL;
    size_t count = 0;
    for (char **variable = environ; *variable; variable++) {
        bool ours = false;
        for (size_t i = 0; i < LH_COUNT(own); i++)
            ours |= strncmp(*variable, own[i], strlen(own[i])) == 0;
        if (!ours)
            *LH_PUSH(kept, count) = *variable;
    }
    return lh_grow(kept, count, sizeof *kept);
}

pid_t lh_process_start(const lh_launch *launch, lh_fault *fault) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    for (int stream = STDOUT_FILENO; launch->output && stream <= STDERR_FILENO; stream++)
        posix_spawn_file_actions_adddup2(&actions, launch->output, stream);
    if (launch->kept)
        posix_spawn_file_actions_adddup2(&actions, launch->kept, 3);
    posix_spawn_file_actions_addclosefrom_np(&actions, launch->kept ? 4 : 3);
    if (launch->folder)
        posix_spawn_file_actions_addchdir_np(&actions, launch->folder);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSID);
    char **variables = environment();
    pid_t pid;
    int error = posix_spawnp(&pid, launch->words[0], &actions, &attributes, launch->words, variables);
    free(variables);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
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

void lh_words_free(char **words, size_t count) {
    for (size_t i = 0; i < count; i++)
        free(words[i]);
    free(words);
}
