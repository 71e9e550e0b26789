#include "common/base/spawn.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <unistd.h>

int lh_spawn(const char *program, const lh_launch *launch, char **environment, bool own_session, pid_t *pid) {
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
        posix_spawn_file_actions_adddup2(&actions, launch->kept, LH_KEPT_DESCRIPTOR);
    posix_spawn_file_actions_addclosefrom_np(&actions,
                                             launch->kept ? LH_KEPT_DESCRIPTOR + 1 : LH_KEPT_DESCRIPTOR);
    if (launch->folder)
        posix_spawn_file_actions_addchdir_np(&actions, launch->folder);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, (short)(POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                                  (own_session ? POSIX_SPAWN_SETSID : 0)));
    int error = posix_spawnp(pid, program, &actions, &attributes, launch->words, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}
