/* For the programs that stand in for a release's users, which link nothing of ours but the library. */
#ifndef LH_REQUIRE_H
#define LH_REQUIRE_H

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

static inline void require(bool holds, const char *claim, int line) {
    if (holds)
        return;
    (void)fprintf(stderr, "line %d: not so that %s\n", line, claim);
    _exit(1);
}

#define REQUIRE(claim) require(claim, #claim, __LINE__)

#endif
