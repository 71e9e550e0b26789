#include "common/base/date.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

enum { MINUTE = 60, HOUR = 3600, DAY = 86400, FIRST_YEAR = 1900, LAST_YEAR = 2199, MAX_NUMBERS = 3 };
static const char digits[] = "0123456789";

/* What a text says, before its numbers are given their roles. */
typedef struct {
    int numbers[MAX_NUMBERS];
    size_t lengths[MAX_NUMBERS], count;
    int month;          /* from 1, if it is named */
    bool dotted;        /* as in 1.3.2026, which nobody writes month first */
    double clock, span; /* seconds; the span is 0 without a time of day */
    bool zoned;
    int offset; /* seconds east of UTC */
} parts;

static int number_at(const char *text, size_t length) {
    int number = 0;
    for (size_t i = 0; i < length; i++)
        number = 10 * number + (text[i] - '0');
    return number;
}

static size_t word_length(const char *text) {
    size_t length = 0;
    while (isalpha((unsigned char)text[length]))
        length++;
    return length;
}

/* The place, from 1, of the first name that the word abbreviates or spells; else 0. */
static int place_of(const char *word, size_t length, const char *const *names) {
    for (int i = 0; names[i]; i++)
        if ((length >= 3 || length == strlen(names[i])) && strncasecmp(word, names[i], length) == 0)
            return i + 1;
    return 0;
}

/* These readers return what follows, or NULL if the text is wrong. */

static const char *read_zone(const char *at, parts *p) {
    at += strspn(at, " ");
    size_t length = word_length(at);
    p->zoned = place_of(at, length, (const char *const[]){"z", "utc", "gmt", NULL}) > 0;
    /* Other names, such as CST, mean several zones, and are most likely the local one. */
    if (p->zoned || (length >= 3 && length <= 4 && at[length - 1] == 'T' && isupper((unsigned char)at[1])))
        at += length;
    if ((*at != '+' && *at != '-') || strspn(at + 1, digits) < 2)
        return at;
    int sign = *at == '-' ? -1 : 1, hours = number_at(at + 1, 2), minutes = 0;
    at += at[3] == ':' ? 4 : 3;
    if (strspn(at, digits) == 2) {
        minutes = number_at(at, 2);
        at += 2;
    }
    p->zoned = true;
    p->offset = sign * (hours * HOUR + minutes * MINUTE);
    return hours <= 14 && minutes < 60 ? at : NULL;
}

/* 14:30, 2:30:15.5 PM, or if `compact` 143015. */
static const char *read_clock(const char *at, bool compact, parts *p) {
    size_t length = compact ? 2 : strspn(at, digits), colon = compact ? 0 : 1;
    if (p->span > 0 || length > 2 || strspn(at + length + colon, digits) < 2)
        return NULL;
    int hours = number_at(at, length), minutes = number_at(at + length + colon, 2);
    double seconds = 0;
    at += length + colon + 2;
    p->span = MINUTE;
    if ((compact || *at == ':') && strspn(at + colon, digits) == 2) {
        seconds = number_at(at + colon, 2);
        at += colon + 2;
        p->span = 1;
        double weight = 1;
        if ((*at == '.' || *at == ',') && isdigit((unsigned char)at[1]))
            for (at++; isdigit((unsigned char)*at); at++) {
                weight /= 10;
                seconds += weight * (*at - '0');
            }
    }
    const char *word = at + strspn(at, " ");
    int half = place_of(word, word_length(word), (const char *const[]){"am", "pm", NULL});
    if (hours > (half ? 12 : 23) || minutes > 59 || seconds >= 61 || isdigit((unsigned char)*at))
        return NULL;
    if (half)
        hours = hours % 12 + 12 * (half - 1);
    p->clock = hours * HOUR + minutes * MINUTE + seconds;
    return read_zone(half ? word + 2 : at, p);
}

static void add_number(parts *p, const char *at, size_t length) {
    p->numbers[p->count] = number_at(at, length);
    p->lengths[p->count++] = length;
}

static const char *read_digits(const char *at, parts *p) {
    size_t length = strspn(at, digits);
    if (at[length] == ':')
        return read_clock(at, false, p);
    if (p->count == MAX_NUMBERS)
        return length == 4 || length == 6 ? read_clock(at, true, p) : NULL;
    if (length == 8 && !p->count) {
        add_number(p, at, 4);
        add_number(p, at + 4, 2);
        add_number(p, at + 6, 2);
    } else if (length <= 2 || length == 4) {
        p->dotted |= !p->count && at[length] == '.';
        add_number(p, at, length);
    } else {
        return NULL;
    }
    return at + length;
}

static const char *read_word(const char *at, parts *p) {
    static const char *const months[] = {"january",  "february", "march",  "april",     "may",
                                         "june",     "july",     "august", "september", "october",
                                         "november", "december", NULL};
    static const char *const fillers[] = {"t",        "st",     "nd",       "rd",      "th",
                                          "of",       "at",     "monday",   "tuesday", "wednesday",
                                          "thursday", "friday", "saturday", "sunday",  NULL};
    size_t length = word_length(at);
    int month = p->month ? 0 : place_of(at, length, months);
    if (month)
        p->month = month;
    return month || place_of(at, length, fillers) ? at + length : NULL;
}

static bool read_parts(const char *at, parts *p) {
    while (at && *at) {
        if (isdigit((unsigned char)*at))
            at = read_digits(at, p);
        else if (isalpha((unsigned char)*at))
            at = read_word(at, p);
        else /* bytes beyond ASCII include the signs for year, month and day */
            at = strchr(" -/.,_", *at) || (unsigned char)*at >= 0x80 ? at + 1 : NULL;
    }
    return at != NULL;
}

/* Sets the year, the month and the day. */
static bool assign_roles(const parts *p, lh_date_style style, struct tm *day) {
    const int *n = p->numbers;
    if (p->count != (p->month ? 2 : 3))
        return false;
    size_t last = p->count - 1;
    bool year_first = p->lengths[0] == 4 || (style == LH_YEAR_FIRST && !p->month && p->lengths[last] == 2);
    size_t year = year_first ? 0 : last;
    if (year_first || p->month) {
        day->tm_mon = p->month ? p->month : n[1];
        day->tm_mday = n[year_first ? last : 0];
    } else if (style == LH_DAY_FIRST || (style == LH_MONTH_FIRST && !p->dotted)) {
        day->tm_mon = n[style == LH_DAY_FIRST ? 1 : 0];
        day->tm_mday = n[style == LH_DAY_FIRST ? 0 : 1];
    } else {
        return false;
    }
    int full = n[year];
    if (p->lengths[year] == 2)
        full += full < 69 ? 2000 : 1900; /* as POSIX has it */
    day->tm_year = full - 1900;
    day->tm_mon--;
    struct tm normal = *day;
    (void)timegm(&normal);
    return full >= FIRST_YEAR && full <= LAST_YEAR && normal.tm_mon == day->tm_mon &&
           normal.tm_mday == day->tm_mday;
}

static double local_time(struct tm day, int seconds) {
    day.tm_hour = seconds / HOUR;
    day.tm_min = seconds % HOUR / MINUTE;
    day.tm_sec = seconds % MINUTE;
    day.tm_isdst = -1;
    return (double)mktime(&day);
}

lh_date lh_date_parse(const char *text, lh_date_style style) {
    parts p = {0};
    struct tm day = {0};
    if (!read_parts(text, &p) || !assign_roles(&p, style, &day))
        return (lh_date){0};
    if (p.zoned)
        return (lh_date){(double)timegm(&day) + p.clock - p.offset, p.span};
    double start = local_time(day, (int)p.clock) + fmod(p.clock, 1);
    return (lh_date){start, p.span > 0 ? p.span : local_time(day, DAY) - start};
}

double lh_clock_parse(const char *text) {
    parts p = {0};
    return read_parts(text, &p) && p.span > 0 && !p.count && !p.month ? p.clock : NAN;
}

lh_date lh_date_at(double seconds) {
    const double year = 365.2425 * DAY;
    bool plausible = seconds > (FIRST_YEAR - 1969) * year && seconds < (LAST_YEAR - 1970) * year;
    return plausible ? (lh_date){floor(seconds), 1} : (lh_date){0};
}

lh_digits lh_date_text(lh_date date, bool local) {
    bool whole_day = date.span > HOUR;
    time_t moment = (time_t)floor(date.start);
    struct tm t = {0};
    tzset();
    (void)(local || whole_day ? localtime_r(&moment, &t) : gmtime_r(&moment, &t));
    lh_digits out;
    size_t size = strftime(out.text, sizeof out.text, "%Y-%m-%d", &t);
    if (whole_day)
        return out;
    out.text[size++] = local ? ' ' : 'T';
    size += strftime(out.text + size, sizeof out.text - size, date.span > 1 ? "%H:%M" : "%H:%M:%S", &t);
    int minutes = (int)(labs(t.tm_gmtoff) / MINUTE);
    if (local)
        (void)snprintf(out.text + size, sizeof out.text - size, "%c%02d:%02d", t.tm_gmtoff < 0 ? '-' : '+',
                       minutes / 60, minutes % 60);
    else
        (void)snprintf(out.text + size, sizeof out.text - size, "Z");
    return out;
}

typedef struct {
    size_t rises, falls;
} steps;

static steps count_steps(const double *times, size_t count) {
    steps found = {0};
    double last = NAN;
    for (size_t i = 0; i < count; i++)
        if (isfinite(times[i])) {
            found.rises += times[i] > last;
            found.falls += times[i] < last;
            last = times[i];
        }
    return found;
}

bool lh_times_monotonic(const double *times, size_t count) {
    steps found = count_steps(times, count);
    return !found.rises || !found.falls;
}

void lh_times_rank(const double *times, size_t count, size_t *ranks) {
    /* A sheet has a direction even if a few rows were added out of turn. */
    steps found = count_steps(times, count);
    bool newest_first = found.falls > 3 * found.rises,
         in_order = newest_first || found.rises >= 3 * found.falls;
    lh_keyed *rows = lh_alloc(count, sizeof *rows);
    double above = newest_first ? HUGE_VAL : -HUGE_VAL;
    for (size_t i = 0; i < count; i++) {
        above = isfinite(times[i]) ? times[i] : above;
        if (isinf(times[i]) || (isnan(times[i]) && !in_order))
            rows[i] = (lh_keyed){HUGE_VAL, (double)(i + 1), i};
        else
            rows[i] = (lh_keyed){above, newest_first ? -(double)i : (double)i, i};
    }
    lh_keyed_sort(rows, count);
    for (size_t i = 0; i < count; i++)
        ranks[rows[i].index] = i;
    free(rows);
}
