#include "adapters/folder/rows.h"

#include "adapters/folder/names.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* By these fractions, replicates may differ in retention time and in a number that we know nothing of. */
static const double PEAK_DRIFT = 0.02, SCATTER = 0.1;

lh_digits lh_number_key(uint64_t number) {
    lh_digits key;
    (void)snprintf(key.text, sizeof key.text, "%llu", (unsigned long long)number);
    return key;
}

void lh_rows_clear(lh_rows *rows) {
    for (size_t i = 0; i < rows->count; i++) {
        json_decref(rows->rows[i].fields);
        json_decref(rows->rows[i].others);
    }
    free(rows->rows);
    json_decref(rows->remarks);
    *rows = (lh_rows){.file = rows->file};
}

void lh_rows_remark(lh_rows *rows, size_t line, const char *format, ...) {
    char text[1024];
    LH_FORMAT_ARGUMENTS(text, format);
    /* The table's own faults begin with the file and the line. */
    size_t length = strlen(rows->file);
    bool placed = strncmp(text, rows->file, length) == 0;
    const char *cause = placed ? text + length + strspn(text + length, ":0123456789") : text;
    lh_digits key = lh_number_key(lh_hash(LH_HASH_START, cause, strlen(cause)));
    if (!rows->remarks)
        rows->remarks = json_object();
    if (json_object_get(rows->remarks, key.text))
        return;
    if (placed)
        json_object_set_new(rows->remarks, key.text, json_string(text));
    else
        json_object_set_new(rows->remarks, key.text,
                            line ? json_sprintf("%s:%zu: %s", rows->file, line, text)
                                 : json_sprintf("%s: %s", rows->file, text));
}

uint64_t lh_row_digest(const lh_result_row *row) {
    json_auto_t *all = json_pack("[I b O?]", (json_int_t)row->id, row->named, row->fields);
    return lh_json_digest(all);
}

static bool near(const char *a, const char *b, double fraction) {
    char *texts[] = {lh_strdup(a), lh_strdup(b)};
    double numbers[2] = {0, 0};
    bool good = true;
    for (size_t i = 0; i < 2; i++) {
        char *comma = strchr(texts[i], ',');
        if (comma)
            *comma = '.';
        good &= lh_number_parse(texts[i], &numbers[i]);
        free(texts[i]);
    }
    return good && fabs(numbers[0] - numbers[1]) <= fraction * fmax(fabs(numbers[0]), fabs(numbers[1]));
}

static bool is_date_or_clock(const char *text) {
    const char *end = text + strspn(text, "0123456789");
    return end > text && *end && (*end == ':' || (strchr("-/.", *end) && strchr(end + 1, *end)));
}

static bool is_counter(const char *heading) {
    static const char *const words[] = {
        "replicate", "rep",   "repeat", "injection",       "inj", "injno", "injectionno", "measurement",
        "reading",   "trial", "run",    "injectionnumber", NULL};
    return lh_heading_among(heading, words);
}

static bool counted_apart(const lh_result_row *a, const lh_result_row *b) {
    const char *heading;
    json_t *cell;
    json_object_foreach(a->others, heading, cell) {
        const char *own = json_string_value(cell), *other = lh_field_text(b->others, heading);
        if (is_counter(heading) && *own && *other && strcmp(own, other) != 0)
            return true;
    }
    return false;
}

/* The heading of a column by which two rows seem to be about different things, or NULL. */
static const char *difference(const lh_result_row *a, const lh_result_row *b) {
    static const char *const retention[] = {"rt", "tr", "rettime", "rtime", "retentiontime", NULL};
    static const char *const subjects[] = {
        "peak",       "peakno",  "peakname",   "name",       "compound", "compoundname",
        "component",  "analyte", "wavelength", "channel",    "detector", "type",
        "sampletype", "level",   "sample",     "samplename", NULL};
    static const char *const incidental[] = {
        "",     "no",   "index",    "row",     "line",     "date",     "datetime", "timestamp",
        "vial", "well", "position", "file",    "filename", "datafile", "operator", "analyst",
        "user", "note", "notes",    "comment", "comments", "remark",   "remarks",  NULL};
    bool counted = counted_apart(a, b);
    const char *heading;
    json_t *cell;
    json_object_foreach(a->others, heading, cell) {
        const char *own = json_string_value(cell), *other = lh_field_text(b->others, heading);
        if (strcmp(own, other) == 0)
            continue;
        bool harmless =
            lh_heading_among(heading, retention)
                ? near(own, other, PEAK_DRIFT)
                : !lh_heading_among(heading, subjects) &&
                      (counted || lh_heading_among(heading, incidental) || near(own, other, SCATTER) ||
                       (is_date_or_clock(own) && is_date_or_clock(other)));
        if (!harmless)
            return heading;
    }
    return NULL;
}

/* Adds a row to its experiment's `fields`. `firsts` has the first row that gave each field. */
static bool add_row(lh_rows *rows, size_t index, json_t *fields, json_t *firsts) {
    const lh_result_row *row = &rows->rows[index];
    const char *field;
    json_t *reading;
    json_object_foreach(row->fields, field, reading) {
        json_t *first = json_object_get(firsts, field);
        const char *heading = first ? difference(&rows->rows[json_integer_value(first)], row) : NULL;
        if (heading) {
            lh_rows_remark(rows, row->line,
                           "passed over the rows of experiment %zu, which differ in '%s' and so may not be "
                           "replicates: say which row is meant with --extract, or number replicates in a "
                           "column 'replicate'",
                           row->id, heading);
            return false;
        }
        if (!first)
            json_object_set_new(firsts, field, json_integer((json_int_t)index));
        if (json_is_array(reading))
            json_array_extend(lh_member(fields, field, json_array), reading);
        else
            json_array_append(lh_member(fields, field, json_array), reading);
    }
    return row->fields;
}

json_t *lh_rows_gather(lh_rows *rows) {
    json_t *found = json_object();
    json_auto_t *firsts = json_object(), *refused = json_object();
    for (size_t i = 0; i < rows->count; i++) {
        const lh_result_row *row = &rows->rows[i];
        lh_digits id = lh_number_key(row->id);
        if (row->dropped || json_object_get(refused, id.text) ||
            add_row(rows, i, lh_member(found, id.text, json_object), lh_member(firsts, id.text, json_object)))
            continue;
        json_object_del(found, id.text);
        json_object_set_new(refused, id.text, json_true());
    }
    return found;
}
