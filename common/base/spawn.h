/* Starting a child process, without a shell. Thread-safe. */
#ifndef LH_SPAWN_H
#define LH_SPAWN_H

#include <stdbool.h>
#include <sys/types.h>

/* Where a child finds the descriptor that it is given to keep. */
enum { LH_KEPT_DESCRIPTOR = 3 };

typedef struct {
    char **words;       /* ends with NULL */
    const char *folder; /* NULL: ours */
    int output;         /* becomes its stdout and stderr, unless 0 */
    int kept;           /* becomes its LH_KEPT_DESCRIPTOR, unless 0 */
} lh_launch;

/* The child gets default signals, /dev/null as stdin, and no other descriptor of ours. A `program` without a
 * slash is looked for on the PATH. Returns 0, or an errno. */
int lh_spawn(const char *program, const lh_launch *launch, char **environment, bool own_session, pid_t *pid);

#endif
