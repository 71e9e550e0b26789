/* Child processes, without a shell. Thread-safe. */
#ifndef LH_PROCESS_H
#define LH_PROCESS_H

#include "common/base/spawn.h"
#include "common/base/text.h"

/* lh_spawn of the first word, in a session of its own and without the variables that name this adapter.
 * 0 on failure. */
pid_t lh_process_start(const lh_launch *launch, lh_fault *fault);

/* Runs it to its end, or for `seconds`, collecting what it prints. True if it exits with 0. */
bool lh_process_run(char **words, double seconds, lh_text *output, lh_fault *fault);

#endif
