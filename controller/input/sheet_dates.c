/* Which of a sheet's columns say when its rows were run, and what they say. */
#include "common/base/date.h"
#include "controller/input/sheet_order.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SERIAL_DAY_OF_1970 = 25569 }; /* in a spreadsheet's count of days */
enum { DAY = 86400, STYLES = LH_YEAR_FIRST + 1 };

/* Lists of words, each with a space on both sides. */
static const char date_words[] = " date dates datetime timestamp stamp datum zeitstempel fecha rundate ";
static const char time_words[] = " time day hour when clock zeit uhrzeit hora heure tag jour ";
static const char event_words[] = " started measured acquired performed recorded completed finished injected "
                                  "created done ";
static const char neutral_words[] =
    " labhelm of on at and the utc gmt local iso run experiment exp start end "
    "measurement acquisition acq injection analysis test ";

/* What a heading's words say. */
typedef struct {
    bool date, time, event;
    bool qualified; /* it has a neutral word too, as "analysis date" has */
    bool unrelated; /* it has some other word, as "expiry date" has */
    bool run;       /* it speaks of the run itself, and not of its analysis or its record */
    bool duration;  /* as "run time" and "time (min)" are */
} heading_words;

typedef struct {
    const lh_sheet_reader *s;
    json_t *rows;
    const size_t *places;
    size_t count;
    size_t column, clock_column; /* either may be LH_NO_COLUMN */
    bool warns;                  /* the order matters, and rests on the dates */
} date_reader;

static void note_word(heading_words *words, const char *word, size_t length) {
    char *key = lh_format(" %.*s ", (int)length, word);
    for (char *c = key; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    bool date = strstr(date_words, key), time = strstr(time_words, key), event = strstr(event_words, key),
         neutral = strstr(neutral_words, key);
    words->date |= date;
    words->time |= time;
    words->event |= event;
    words->qualified |= neutral || event;
    words->unrelated |= !date && !time && !event && !neutral;
    words->run |= strstr(" run experiment exp start started performed ", key) != NULL;
    words->duration |= strcmp(key, " run ") == 0;
    free(key);
}

static heading_words words_of(const char *heading) {
    heading_words words = {0};
    size_t end = strcspn(heading, "([");
    for (size_t at = 0, length; at < end; at += length ? length : 1) {
        length = 0;
        /* A capital after a small letter starts a word, as in StartDate. */
        while (at + length < end && isalpha((unsigned char)heading[at + length]) &&
               !(length && isupper((unsigned char)heading[at + length]) &&
                 islower((unsigned char)heading[at + length - 1])))
            length++;
        if (length)
            note_word(&words, heading + at, length);
    }
    words.duration |= heading[end] && !strchr(heading + end, ':') && !strcasestr(heading + end, "utc") &&
                      !strcasestr(heading + end, "local");
    return words;
}

static bool is_the_campaigns(const lh_sheet_reader *s, size_t column) {
    for (const size_t *taken = s->columns; taken <= s->own + LH_COLUMN_NOTE; taken++)
        if (*taken == column)
            return true;
    return false;
}

static const char *heading_of(const date_reader *d, size_t column) {
    return lh_table_heading(d->s->table, column);
}

static const char *cell_of(const date_reader *d, size_t row, size_t column) {
    return lh_table_text(d->s->table, d->places[row], column);
}

/* Seconds or milliseconds since 1970, or under a heading such as "date" a spreadsheet's count of days. */
static lh_date counted_date(const date_reader *d, size_t row, size_t column) {
    double number = lh_table_number_or_nan(d->s->table, d->places[row], column, NULL);
    if (number > 30000 && number < 80000 && words_of(heading_of(d, column)).date) {
        lh_digits text = lh_date_text(lh_date_at(round((number - SERIAL_DAY_OF_1970) * DAY)), false);
        /* Without its Z it is local time, and without its clock a whole day. */
        text.text[strcspn(text.text, number == floor(number) ? "T" : "Z")] = '\0';
        return lh_date_parse(text.text, LH_PLAIN_DATES_ONLY);
    }
    double seconds = number > 1e12 ? number / 1000 : number;
    return seconds > 1e9 && seconds < 4e9 ? (lh_date){seconds, 1} : (lh_date){0};
}

static lh_date date_in(const date_reader *d, size_t row, size_t column, lh_date_style style) {
    lh_date date = lh_date_parse(cell_of(d, row, column), style);
    return lh_date_known(date) ? date : counted_date(d, row, column);
}

/* Whether at least half of a column's filled cells hold a date, or with `clocks` a time of day. With
 * `counted`, a plain count of days or seconds is a date too. */
static bool holds(const date_reader *d, size_t column, bool clocks, bool counted) {
    size_t filled = 0, fitting = 0;
    for (size_t row = 0; row < d->count && filled < 200; row++) {
        const char *cell = cell_of(d, row, column);
        bool fits =
            clocks ? !isnan(lh_clock_parse(cell)) : counted && lh_date_known(counted_date(d, row, column));
        for (lh_date_style style = LH_DAY_FIRST; !clocks && !fits && style <= LH_YEAR_FIRST; style++)
            fits = lh_date_known(lh_date_parse(cell, style));
        filled += isalnum((unsigned char)*cell) != 0;
        fitting += fits;
    }
    return fitting && 2 * fitting >= filled;
}

/* Of several columns that will do, the one with the plainest heading, then one that names the run, and then
 * the first. */
static size_t find_column(const date_reader *d, bool clocks) {
    size_t found = LH_NO_COLUMN, count = 0;
    for (size_t column = 0; column < lh_table_columns(d->s->table); column++) {
        heading_words words = words_of(heading_of(d, column));
        bool named =
            !words.unrelated && (words.date || words.time || words.event) && !(clocks && words.duration);
        if (!named || is_the_campaigns(d->s, column) || !holds(d, column, clocks, true))
            continue;
        if (!words.qualified)
            return column;
        count++;
        if (count == 1 || (words.run && !words_of(heading_of(d, found)).run))
            found = column;
    }
    if (count > 1 && !clocks && d->warns)
        lh_sheet_remark(
            d->s,
            "%s has several columns of dates, and '%.60s' is taken for when the rows were run. If "
            "another one says that, head it 'date'",
            d->s->path, heading_of(d, found));
    return found;
}

/* Whether the column is filled with numbers, and one is lower than the one above it. */
static bool has_falling_numbers(const date_reader *d, size_t column) {
    double last = NAN, number;
    bool falls = false;
    for (size_t row = 0; row < d->count; row++) {
        if (!lh_table_number(d->s->table, d->places[row], column, NULL, &number, &(lh_fault){0}))
            return false;
        falls |= number < last;
        last = isnan(number) ? last : number;
    }
    return falls;
}

/* Says so if a column might have ordered the rows of one day, but does not. */
static void mention_unused_clock(const date_reader *d) {
    for (size_t column = 0; column < lh_table_columns(d->s->table); column++) {
        const char *heading = heading_of(d, column);
        if (column == d->column || is_the_campaigns(d->s, column))
            continue;
        if (holds(d, column, true, false) ||
            (lh_names_alike(heading, "time") && has_falling_numbers(d, column)))
            lh_sheet_remark(
                d->s,
                "%s: rows of one date are taken as run in the sheet's order. If '%.60s' is their time "
                "of day, head it 'time' and write it as in 14:30",
                d->s->path, heading);
    }
}

/* Says so if a column might have ordered the rows, but does not. */
static void mention_unused(const date_reader *d) {
    for (size_t column = 0; column < lh_table_columns(d->s->table); column++) {
        heading_words words = words_of(heading_of(d, column));
        size_t row = 0;
        while (row < d->count && !*cell_of(d, row, column))
            row++;
        if (row == d->count || is_the_campaigns(d->s, column))
            continue;
        if (words.date && !words.unrelated)
            lh_sheet_remark(
                d->s,
                "warning: %s: '%.40s' under '%.60s' cannot be read as a date, so the rows are taken as "
                "run in the sheet's order: write dates as in 2026-03-01",
                d->s->path, cell_of(d, row, column), heading_of(d, column));
        else if (holds(d, column, false, false))
            lh_sheet_remark(
                d->s,
                "%s: the rows are taken as run in the sheet's order. If '%.60s' is when they were run, "
                "head it 'date'",
                d->s->path, heading_of(d, column));
        else if (lh_names_alike(heading_of(d, column), "day") && has_falling_numbers(d, column))
            lh_sheet_remark(
                d->s,
                "%s: the rows are taken as run in the sheet's order, and not by '%.60s': sort them, or "
                "add a column 'date' with dates as in 2026-03-01",
                d->s->path, heading_of(d, column));
    }
}

/* The rows' dates under one style. */
typedef struct {
    lh_date *dates;
    double *times; /* as lh_times_rank takes them */
    size_t known;
    double spread; /* seconds from the first to the last */
} dated_rows;

static bool has_outcome(const json_t *row) {
    return json_object_size(json_object_get(row, "values")) ||
           (json_object_get(row, "state") && !lh_field_is(row, "state", "running"));
}

static lh_date with_clock(const date_reader *d, size_t row, lh_date date) {
    const char *clock = cell_of(d, row, d->clock_column);
    if (!lh_date_known(date) || isnan(lh_clock_parse(clock)))
        return date;
    lh_digits text = lh_date_text(date, true);
    const char *own = text.text + strlen("2026-03-01");
    if (*own && strncmp(own, " 00:00", strlen(" 00:00")) != 0)
        return date;
    char *both = lh_format("%.10s %s", text.text, clock);
    date = lh_date_parse(both, LH_PLAIN_DATES_ONLY);
    free(both);
    return date;
}

static dated_rows read_as(const date_reader *d, lh_date_style style) {
    dated_rows r = {lh_alloc(d->count, sizeof *r.dates), lh_alloc(d->count, sizeof *r.times), 0, 0};
    double first = INFINITY, last = -INFINITY;
    for (size_t row = 0; row < d->count; row++) {
        r.dates[row] = with_clock(d, row, date_in(d, row, d->column, style));
        r.times[row] = has_outcome(json_array_get(d->rows, row)) ? NAN : INFINITY;
        if (!lh_date_known(r.dates[row]))
            continue;
        r.known++;
        r.times[row] = r.dates[row].start;
        first = fmin(first, r.times[row]);
        last = fmax(last, r.times[row]);
    }
    r.spread = r.known ? last - first : 0;
    return r;
}

static void give_order(const date_reader *d, const double *times) {
    size_t *ranks = lh_alloc(d->count, sizeof *ranks);
    lh_times_rank(times, d->count, ranks);
    for (size_t row = 0; row < d->count; row++)
        json_object_set_new(json_array_get(d->rows, row), "order", json_integer((json_int_t)ranks[row] + 1));
    free(ranks);
}

static void give_dates(const date_reader *d, const dated_rows *r) {
    size_t lacking = 0, first = 0;
    for (size_t row = d->count; row-- > 0;)
        if (lh_date_known(r->dates[row])) {
            json_object_set_new(json_array_get(d->rows, row), "date",
                                json_string(lh_date_text(r->dates[row], false).text));
        } else if (isnan(r->times[row])) {
            lacking++;
            first = row;
        }
    if (lacking && d->warns)
        lh_sheet_remark(
            d->s,
            "warning: %s:%zu: %zu %s no date that can be read under '%.60s'. The order of running "
            "matters here, and is guessed from the sheet: fill in the dates",
            d->s->path, lh_table_line(d->s->table, d->places[first]), lacking,
            lacking == 1 ? "row has" : "rows, from this one on, have", heading_of(d, d->column));
}

static bool same_order(const date_reader *d, const dated_rows *a, const dated_rows *b) {
    size_t *first = lh_alloc(d->count, sizeof *first), *second = lh_alloc(d->count, sizeof *second);
    lh_times_rank(a->times, d->count, first);
    lh_times_rank(b->times, d->count, second);
    bool same = memcmp(first, second, d->count * sizeof *first) == 0;
    free(first);
    free(second);
    return same;
}

/* Whether `a` has every date that `b` has; and if `equally`, as the same one. */
static bool covers(const date_reader *d, const dated_rows *a, const dated_rows *b, bool equally) {
    for (size_t row = 0; row < d->count; row++)
        if (lh_date_known(b->dates[row]) &&
            (!lh_date_known(a->dates[row]) || (equally && a->times[row] != b->times[row])))
            return false;
    return true;
}

static bool has_shared_day(const date_reader *d, const dated_rows *r) {
    json_auto_t *seen = json_object();
    size_t whole_days = 0;
    for (size_t row = 0; row < d->count; row++)
        if (r->dates[row].span > DAY / 2.0) {
            json_object_set_new(seen, lh_date_text(r->dates[row], true).text, json_true());
            whole_days++;
        }
    return json_object_size(seen) < whole_days;
}

/* The style that a heading such as "date (dd/mm/yyyy)" names, or NULL. */
static const dated_rows *style_in_heading(const date_reader *d, const dated_rows *all) {
    const char *heading = heading_of(d, d->column), *day = strcasestr(heading, "dd"),
               *month = strcasestr(heading, "mm");
    if (!day || !month)
        return NULL;
    const dated_rows *named = &all[day < month ? LH_DAY_FIRST : LH_MONTH_FIRST];
    return named->known >= all[day < month ? LH_MONTH_FIRST : LH_DAY_FIRST].known ? named : NULL;
}

/* The style that the column's dates decide by themselves, or NULL if they are ambiguous. */
static const dated_rows *unambiguous_style(const date_reader *d, const dated_rows *all) {
    const dated_rows *day = &all[LH_DAY_FIRST], *month = &all[LH_MONTH_FIRST], *year = &all[LH_YEAR_FIRST];
    const dated_rows *fuller = month->known > day->known ? month : day, *other = fuller == day ? month : day;
    /* Read with its day first, March of the year 26 would last for thirty years. */
    if (year->known > fuller->known || (year->known == fuller->known && 10 * year->spread < fuller->spread))
        return year;
    return covers(d, fuller, other, fuller->known == other->known) ? fuller : NULL;
}

/* For dates that read both day first and month first. They cannot place the rows among other runs, but may
 * still order them within the sheet. */
static void order_by_either(const date_reader *d, const dated_rows *day, const dated_rows *month) {
    const dated_rows *used = NULL;
    if (covers(d, day, month, false) && covers(d, month, day, false)) {
        bool by_day = lh_times_monotonic(day->times, d->count),
             by_month = lh_times_monotonic(month->times, d->count);
        if (same_order(d, day, month) || (by_day && !by_month))
            used = day;
        else if (by_month && !by_day)
            used = month;
    }
    if (used)
        give_order(d, used->times);
    if (d->warns)
        lh_sheet_remark(
            d->s,
            "warning: %s: the dates under '%.60s' are ambiguous, as either the day or the month may come "
            "first. The rows are taken as run %s, after any others: write dates as in 2026-03-01",
            d->s->path, heading_of(d, d->column),
            used ? "in the order that the dates suggest" : "in the sheet's order");
}

/* For times of day without dates. Only times that fall throughout reorder the rows, since times that go up
 * and down may span several days. */
static void order_by_clock(const date_reader *d) {
    double *times = lh_alloc(d->count, sizeof *times), last = -INFINITY;
    bool rising = true;
    for (size_t row = 0; row < d->count; row++) {
        times[row] = lh_clock_parse(cell_of(d, row, d->clock_column));
        rising &= !(times[row] < last);
        last = fmax(last, times[row]);
    }
    bool falling = !rising && lh_times_monotonic(times, d->count);
    if (falling)
        give_order(d, times);
    if (!rising && d->warns)
        lh_sheet_remark(
            d->s,
            "warning: %s has times under '%.60s', but no dates, so its rows are taken as run %s: add a "
            "column 'date'",
            d->s->path, heading_of(d, d->clock_column),
            falling ? "from the last up, on one day" : "in the sheet's order");
    free(times);
}

void lh_sheet_read_dates(const lh_sheet_reader *s, json_t *rows, const size_t *places, bool numbered) {
    date_reader d = {s, rows, places, json_array_size(rows),
                     .warns = !numbered && lh_config_minds_order(s->config)};
    d.column = find_column(&d, false);
    d.clock_column = find_column(&d, true);
    if (d.column == LH_NO_COLUMN) {
        if (d.warns)
            mention_unused(&d);
        if (!numbered && d.clock_column != LH_NO_COLUMN)
            order_by_clock(&d);
        return;
    }
    dated_rows all[STYLES] = {0};
    for (lh_date_style style = LH_DAY_FIRST; style <= LH_YEAR_FIRST; style++)
        all[style] = read_as(&d, style);
    const dated_rows *r = unambiguous_style(&d, all);
    r = r ? r : style_in_heading(&d, all);
    if (r)
        give_dates(&d, r);
    if (r && d.warns && d.clock_column == LH_NO_COLUMN && has_shared_day(&d, r))
        mention_unused_clock(&d);
    if (r && !numbered)
        give_order(&d, r->times);
    else if (!numbered)
        order_by_either(&d, &all[LH_DAY_FIRST], &all[LH_MONTH_FIRST]);
    for (size_t style = 0; style < STYLES; style++) {
        free(all[style].dates);
        free(all[style].times);
    }
}
