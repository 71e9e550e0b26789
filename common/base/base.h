/* Memory, faults, time and the log. Thread-safe. Out of memory, they abort; the journal has the data. */
#ifndef LH_BASE_H
#define LH_BASE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LH_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#define LH_COUNT(array) (sizeof(array) / sizeof *(array)) /* NOLINT(bugprone-sizeof-expression) */

enum { LH_EXIT_FAILED = 1, LH_EXIT_USAGE = 2 };

/* Zeroed. Release these with free(). */
void *lh_alloc(size_t count, size_t size);
char *lh_strdup(const char *text);
char *lh_format(const char *format, ...) LH_PRINTF(1);

/* Returns `array` with room for one more after `count` items, that one zeroed. The capacity is implied by the
 * count, so the array must only ever grow through this call. */
void *lh_grow(void *array, size_t count, size_t size);

/* The new last item. */
#define LH_PUSH(array, count) ((array) = lh_grow(array, count, sizeof *(array)), &(array)[(count)++])

/* Removes item `index`, keeping the order. */
void lh_remove(void *array, size_t *count, size_t index, size_t size);

/* Sorts into rising order. None may be NaN. */
void lh_numbers_sort(double *numbers, size_t count);

/* An item of some list, to be sorted by `key`, and among equal keys by `tie`. */
typedef struct {
    double key, tie;
    size_t index;
} lh_keyed;
void lh_keyed_sort(lh_keyed *items, size_t count);

typedef struct {
    const char *code; /* a refusal code of the protocol, or NULL */
    char message[768];
} lh_fault;

/* One line of valid UTF-8, cut short to fit `size` and 2,048 bytes. `out` may be one of the arguments. */
void lh_format_printable(char *out, size_t size, const char *format, va_list arguments);

/* Inside a printf-like function: lh_format_printable of its own arguments, into the array `buffer`. */
#define LH_FORMAT_ARGUMENTS(buffer, format)                                                                  \
    do {                                                                                                     \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        lh_format_printable(buffer, sizeof(buffer), format, arguments);                                      \
        va_end(arguments);                                                                                   \
    } while (0)

/* These return false. The message is valid UTF-8 even where it is cut short. */
bool lh_fail(lh_fault *fault, const char *format, ...) LH_PRINTF(2);
bool lh_fail_as(lh_fault *fault, const char *code, const char *format, ...) LH_PRINTF(3);

/* Seconds. lh_monotonic never jumps; lh_wall_clock counts from 1970. */
double lh_monotonic(void);
double lh_wall_clock(void);

/* A poll timeout in milliseconds that lasts until `deadline` on the monotonic clock, or for a minute. */
int lh_timeout_until(double deadline);

/* Random bits from the operating system. */
uint64_t lh_entropy(void);

/* FNV-1a. Chain calls through `state`, starting from LH_HASH_START. */
#define LH_HASH_START 0xcbf29ce484222325U
uint64_t lh_hash(uint64_t state, const void *bytes, size_t size);

/* One line on stderr, after the program's name. Control characters become spaces. */
void lh_log(const char *format, ...) LH_PRINTF(1);

/* Logs the fault, and returns `status`. */
static inline int lh_complain(const lh_fault *fault, int status) {
    lh_log("%s", fault->message);
    return status;
}

#endif
