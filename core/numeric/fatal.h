/* How the library gives up: it says why on standard error, and aborts. Thread-safe. */
#ifndef LH_FATAL_H
#define LH_FATAL_H

#include <stddef.h>

_Noreturn void lh_fatal(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For a caller's index or enum value, in any build. `what` names it, as in "row". */
#define LH_REQUIRE_BELOW(what, value, count)                                                                 \
    ((size_t)(value) < (size_t)(count) ? (void)0                                                             \
                                       : lh_fatal("%s: there is no %s %lld; there are %zu", __func__, what,  \
                                                  (long long)(value), (size_t)(count)))

#endif
