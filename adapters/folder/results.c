#include "adapters/folder/results.h"

#include "common/table/table.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MARK = 6 };

char *lh_sample_name(const char *uid, size_t id) {
    return lh_format("lh%.*s-%zu", MARK, uid, id);
}

size_t lh_sample_id(const char *text, const char *uid, bool *marked) {
    for (const char *at = text; (at = strcasestr(at, "lh")); at++)
        if (strspn(at + 2, "0123456789abcdefABCDEF") == MARK && at[2 + MARK] == '-') {
            if (marked)
                *marked = true;
            return strncasecmp(at + 2, uid, MARK) == 0 ? strtoul(at + 3 + MARK, NULL, 10) : 0;
        }
    /* A date or a counter beside the id would make this a guess. */
    const char *digits = text + strcspn(text, "0123456789");
    char *end;
    size_t id = strtoul(digits, &end, 10);
    return end[strcspn(end, "0123456789")] ? 0 : id;
}

/* The columns that are looked for: these, then a value and an sd for each output, then each actual setting.
 */
enum { EXPERIMENT, SAMPLE, STATUS, OWN };

typedef struct {
    const char *file;
    const json_t *campaign;
    lh_table *table;
    char **names;
    size_t *columns, count;
    json_t *requests; /* "id op" -> request */
} sheet;

static void list_names(sheet *s) {
    const char *name;
    json_t *entry;
    for (const char *const *own = (const char *const[]){"experiment", "sample", "status", NULL}; *own;
         own++) {
        bool taken = json_object_get(json_object_get(s->campaign, "outputs"), *own);
        *LH_PUSH(s->names, s->count) = lh_format("%s%s", taken ? "labhelm_" : "", *own);
    }
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_strdup(name);
        *LH_PUSH(s->names, s->count) = lh_format("%s_sd", name);
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        *LH_PUSH(s->names, s->count) = lh_format("%s_actual", name);
    }
    s->columns = lh_alloc(s->count, sizeof *s->columns);
}

static json_t *request_for(sheet *s, size_t id, const char *op, size_t row) {
    char *slot = lh_format("%zu %s", id, op);
    json_t *request = json_object_get(s->requests, slot);
    if (!request) {
        unsigned long long file = lh_hash(LH_HASH_START, s->file, strlen(s->file));
        request = json_pack("{ss sI sO so}", "op", op, "experiment", (json_int_t)id, "uid",
                            json_object_get(s->campaign, "uid"), "key",
                            json_sprintf("%016llx.%zu.%s", file, row, slot));
        json_object_set_new(s->requests, slot, request);
    }
    free(slot);
    return request;
}

static json_t *part_of(json_t *map, const char *name, json_t *(*make)(void)) {
    if (!json_object_get(map, name))
        json_object_set_new(map, name, make());
    return json_object_get(map, name);
}

static bool read_numbers(sheet *s, size_t row, json_t *report, lh_fault *fault) {
    const size_t *column = s->columns + OWN;
    const char *name;
    json_t *entry, *values = part_of(report, "values", json_object);
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        double value, sd;
        const char *unit = lh_field_text(entry, "unit");
        if (!lh_table_number(s->table, row, column[0], unit, &value, fault) ||
            !lh_table_number(s->table, row, column[1], unit, &sd, fault))
            return false;
        if (sd < 0)
            return lh_table_fail(s->table, row, fault, "the sd of '%s' is negative", name);
        /* A blank may be filled by a later row or another instrument; n/a says that the measurement failed.
         */
        if (*lh_table_text(s->table, row, column[0]))
            json_array_append_new(
                part_of(values, name, json_array),
                json_pack("{so so}", "value", lh_json_number(value), "sd", lh_json_number(sd)));
        column += 2;
    }
    json_object_foreach(json_object_get(s->campaign, "parameters"), name, entry) {
        double setting = NAN;
        if (!json_object_get(entry, "choices") &&
            !lh_table_number(s->table, row, *column, lh_field_text(entry, "unit"), &setting, fault))
            return false;
        if (isfinite(setting))
            json_object_set_new(part_of(report, "actual", json_object), name, json_real(setting));
        column++;
    }
    return true;
}

static bool read_row(sheet *s, size_t row, lh_fault *fault) {
    const char *uid = lh_field_text(s->campaign, "uid"),
               *sample = lh_table_text(s->table, row, s->columns[SAMPLE]);
    bool marked = false, listed = s->columns[EXPERIMENT] != LH_NO_COLUMN;
    size_t id = lh_sample_id(sample, uid, &marked);
    if (!marked)
        id = lh_sample_id(s->file, uid, &marked);
    if (listed && (!marked || id))
        id = lh_sample_id(lh_table_text(s->table, row, s->columns[EXPERIMENT]), uid, NULL);
    /* Blanks and standards stand between the samples of a sequence. */
    if (!id && (marked || listed || *sample))
        return true;
    if (!id)
        return lh_table_fail(
            s->table, row, fault,
            "neither a column 'experiment' or 'sample' nor the file's name says which experiment this is");
    if (!lh_table_check_row(s->table, row, fault) ||
        !read_numbers(s, row, request_for(s, id, "report", row), fault))
        return false;
    if (strcasecmp(lh_table_text(s->table, row, s->columns[STATUS]), "failed") == 0)
        json_object_set_new(request_for(s, id, "fail", row), "cause", json_string("settings"));
    return true;
}

static bool has_outputs(const sheet *s, lh_fault *fault) {
    bool found = s->columns[STATUS] != LH_NO_COLUMN;
    size_t index = OWN;
    const char *name;
    json_t *entry;
    json_object_foreach(json_object_get(s->campaign, "outputs"), name, entry) {
        size_t column = s->columns[index];
        const char *wanted = lh_field_text(entry, "unit"),
                   *heading = column == LH_NO_COLUMN ? name : lh_table_heading(s->table, column);
        char *unit = lh_names_alike(heading, name) ? NULL : lh_heading_unit(heading, NULL);
        bool agrees =
            !unit || !wanted || strcmp(unit, wanted) == 0 ||
            lh_fail(fault, "%s gives '%s' in %s, but the campaign has it in %s", s->file, name, unit, wanted);
        free(unit);
        if (!agrees)
            return false;
        found |= column != LH_NO_COLUMN;
        index += 2;
    }
    return found || lh_fail(fault, "%s has a column for none of the campaign's outputs", s->file);
}

json_t *lh_results_read(const char *name, const lh_text *content, const json_t *campaign, size_t *rows,
                        lh_fault *fault) {
    sheet s = {.file = name, .campaign = campaign, .requests = json_object()};
    list_names(&s);
    const char *const *names = (const char *const *)s.names;
    bool good = (s.table = lh_table_parse(name, content->bytes, content->size, names, s.count, fault)) &&
                lh_table_match(s.table, names, s.count, s.columns, fault) && has_outputs(&s, fault) &&
                (lh_table_rows(s.table) || lh_fail(fault, "%s has no rows", name));
    for (size_t row = *rows; good && row < lh_table_rows(s.table); row++)
        good = read_row(&s, row, fault);
    json_t *list = good ? json_array() : NULL, *request;
    const char *slot;
    json_object_foreach(good ? s.requests : NULL, slot, request) {
        json_array_append(list, request);
    }
    *rows = good && lh_table_rows(s.table) > *rows ? lh_table_rows(s.table) : *rows;
    json_decref(s.requests);
    lh_table_free(s.table);
    for (size_t i = 0; i < s.count; i++)
        free(s.names[i]);
    free(s.names);
    free(s.columns);
    return list;
}
