#include "common/base/base.h"

#include "common/base/text.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

static void *or_abort(void *memory) {
    if (!memory) {
        (void)fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *lh_alloc(size_t count, size_t size) {
    return or_abort(calloc(count ? count : 1, size));
}

char *lh_strdup(const char *text) {
    return text ? or_abort(strdup(text)) : NULL;
}

char *lh_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text;
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return or_abort(length < 0 ? NULL : text);
}

void *lh_grow(void *array, size_t count, size_t size) {
    bool full = (count & (count - 1)) == 0; /* the capacity is always a power of two */
    if (full)
        array = or_abort(reallocarray(array, count ? 2 * count : 1, size));
    memset((char *)array + count * size, 0, size);
    return array;
}

void lh_remove(void *array, size_t *count, size_t index, size_t size) {
    char *item = (char *)array + index * size;
    (*count)--;
    memmove(item, item + size, (*count - index) * size);
}

static int compare_numbers(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

void lh_numbers_sort(double *numbers, size_t count) {
    qsort(numbers, count, sizeof *numbers, compare_numbers);
}

static int compare_keyed(const void *a, const void *b) {
    const lh_keyed *first = a, *second = b;
    int order = compare_numbers(&first->key, &second->key);
    return order ? order : compare_numbers(&first->tie, &second->tie);
}

void lh_keyed_sort(lh_keyed *items, size_t count) {
    qsort(items, count, sizeof *items, compare_keyed);
}

void lh_format_printable(char *out, size_t size, const char *format, va_list arguments) {
    char draft[2048];
    (void)vsnprintf(draft, size < sizeof draft ? size : sizeof draft, format, arguments);
    lh_text_make_printable(draft);
    memcpy(out, draft, strlen(draft) + 1);
}

bool lh_fail(lh_fault *fault, const char *format, ...) {
    LH_FORMAT_ARGUMENTS(fault->message, format);
    fault->code = NULL;
    return false;
}

bool lh_fail_as(lh_fault *fault, const char *code, const char *format, ...) {
    LH_FORMAT_ARGUMENTS(fault->message, format);
    fault->code = code;
    return false;
}

static double seconds_of(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double lh_monotonic(void) {
    return seconds_of(CLOCK_MONOTONIC);
}

double lh_wall_clock(void) {
    return round(seconds_of(CLOCK_REALTIME) * 1e3) / 1e3;
}

int lh_timeout_until(double deadline) {
    return (int)ceil(1e3 * fmin(fmax(deadline - lh_monotonic(), 0), 60));
}

uint64_t lh_entropy(void) {
    uint64_t bits;
    while (getrandom(&bits, sizeof bits, 0) != sizeof bits)
        if (errno != EINTR)
            abort();
    return bits;
}

uint64_t lh_hash(uint64_t state, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        state = (state ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3U;
    return state;
}

static bool logs_to_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat own;
    char name[48];
    return stream && fstat(STDERR_FILENO, &own) == 0 &&
           snprintf(name, sizeof name, "%llu:%llu", (unsigned long long)own.st_dev,
                    (unsigned long long)own.st_ino) > 0 &&
           strcmp(name, stream) == 0;
}

static int priority_of(const char *line) {
    if (strncmp(line, "error: ", 7) == 0)
        return LOG_ERR;
    return strncmp(line, "warning: ", 9) == 0 ? LOG_WARNING : LOG_INFO;
}

void lh_log(const char *format, ...) {
    char line[2048];
    LH_FORMAT_ARGUMENTS(line, format);
    /* The journal knows the program's name, and takes a priority in its place. */
    if (logs_to_journal()) {
        (void)fprintf(stderr, "<%d>%s\n", priority_of(line), line);
        return;
    }
    /* On a terminal, first wipe the progress line. */
    (void)fprintf(stderr, "%s%s: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "",
                  program_invocation_short_name, line);
}
