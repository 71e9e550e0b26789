/* A second process stands between the adapter and each command, so that a command's timeout and exit status
 * outlive the adapter. It runs in the experiment's folder, holding that folder's lock as descriptor 3. */
#ifndef LH_SUPERVISE_H
#define LH_SUPERVISE_H

#include "adapters/command/command.h"

#include <sys/types.h>

#define LH_SUPERVISE_WORD "--supervise"

/* Starts this program again as the task's supervisor, which inherits `lock` unless that is 0. Returns 0 on
 * failure. */
pid_t lh_supervisor_start(const lh_task *task, double timeout, int lock, lh_fault *fault);

/* Runs `words` until it ends, `timeout` seconds pass (0: never) or a file `cancel` appears. */
int lh_supervise(char **words, double timeout);

#endif
