/* Dates as people and instruments write them. One without a zone is in local time. Thread-safe. */
#ifndef LH_DATE_H
#define LH_DATE_H

#include "common/base/text.h"

/* Some time within a day, a minute or a second. Zero is an unknown date. */
typedef struct {
    double start; /* seconds since 1970 */
    double span;  /* seconds */
} lh_date;

static inline bool lh_date_known(lh_date date) {
    return date.span > 0;
}

/* Whether `a` is certainly after `b`. Noon is not after its own day. */
static inline bool lh_date_after(lh_date a, lh_date b) {
    return lh_date_known(a) && lh_date_known(b) && a.start >= b.start + b.span;
}

static inline bool lh_dates_overlap(lh_date a, lh_date b) {
    return lh_date_known(a) && lh_date_known(b) && !lh_date_after(a, b) && !lh_date_after(b, a);
}

/* The second that holds this many seconds since 1970. Unknown unless that is between 1900 and 2200. */
lh_date lh_date_at(double seconds);

/* How to read 01/02/03. Dates such as 2026-03-01 and 1 Mar 2026 mean the same under each. */
typedef enum { LH_PLAIN_DATES_ONLY, LH_DAY_FIRST, LH_MONTH_FIRST, LH_YEAR_FIRST } lh_date_style;

/* A date, perhaps with a time of day and a zone. Unknown if the text, which may be NULL, is anything else. */
lh_date lh_date_parse(const char *text, lh_date_style style);

/* The seconds since midnight of a time of day alone, as in 14:30 or 2:30:15 PM. Otherwise NaN. */
double lh_clock_parse(const char *text);

/* A known date in ISO 8601, to no more than its own precision: in UTC, or in local time with its offset. */
lh_digits lh_date_text(lh_date date, bool local);

/* Fills `ranks` with the place, from 0, that each of a sheet's rows takes in time. Equal times keep the rows'
 * order, or its reverse if the sheet runs newest first. A row whose time is NaN goes with the one above it,
 * if the sheet is in order, and otherwise last. Those at infinity come last, in the rows' order. */
void lh_times_rank(const double *times, size_t count, size_t *ranks);

/* Whether known times only rise, or only fall. */
bool lh_times_monotonic(const double *times, size_t count);

#endif
