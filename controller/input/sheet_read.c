#include "controller/input/cells.h"
#include "controller/input/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_COLUMNS = 2 * LH_MAX_PARAMETERS + 3 * LH_MAX_OUTPUTS + LH_OWN_COLUMNS, LOGGED_ROWS = 50 };

typedef struct {
    const lh_config *config;
    const lh_table *table;
    size_t columns[MAX_COLUMNS]; /* the parameters', then the groups below */
    const size_t *values, *actual, *sd, *readings, *own;
} sheet;

static bool check_outputs(const sheet *s, const char *path, lh_fault *fault) {
    const lh_problem_spec *spec = s->config->spec;
    for (size_t o = 0; o < spec->output_count; o++) {
        if (!lh_cell_check_unit(path, s->table, s->values[o], spec->outputs[o].name,
                                s->config->output_units[o], fault))
            return false;
        if (s->values[o] == LH_NO_COLUMN && lh_config_awaits(s->config, o))
            lh_log("warning: %s has no column for the output '%s'", path, spec->outputs[o].name);
    }
    return true;
}

static bool find_columns(sheet *s, const char *path, lh_fault *fault) {
    const lh_config *config = s->config;
    size_t dims = config->spec->parameter_count, outputs = config->spec->output_count, count = 0;
    char *names[MAX_COLUMNS];
    for (; config->names[count]; count++)
        names[count] = lh_strdup(config->names[count]);
    for (size_t j = 0; j < dims; j++)
        names[count++] = lh_sheet_suffixed_name(config, config->names[j], LH_SUFFIX_ACTUAL);
    for (lh_suffix suffix = LH_SUFFIX_SD; suffix <= LH_SUFFIX_READINGS; suffix++)
        for (size_t o = 0; o < outputs; o++)
            names[count++] = lh_sheet_suffixed_name(config, config->names[dims + o], suffix);
    for (int own = 0; own < LH_OWN_COLUMNS; own++)
        names[count++] = lh_sheet_own_name(config, (lh_own_column)own);
    s->values = s->columns + dims;
    s->actual = s->values + outputs;
    s->sd = s->actual + dims;
    s->readings = s->sd + outputs;
    s->own = s->readings + outputs;
    bool found =
        lh_cell_columns(config, dims, path, s->table, (const char *const *)names, count, s->columns, fault);
    while (count)
        free(names[--count]);
    return found && check_outputs(s, path, fault);
}

/* The replicates that an export lists, unless someone has edited the mean since. NULL otherwise. */
static json_t *listed_readings(const char *cell, double mean) {
    json_t *readings = json_array();
    double sum = 0, size = 0;
    for (char *end; *cell; cell = end + (*end == '|')) {
        double value = strtod(cell, &end), sd = *end == '~' ? strtod(end + 1, &end) : NAN;
        if (end == cell || !isfinite(value) || sd < 0)
            break;
        json_array_append_new(readings, json_pack("{sf so}", "value", value, "sd", lh_json_number(sd)));
        sum += value;
        size += fabs(value);
    }
    if (!*cell && json_array_size(readings) &&
        fabs(sum - mean * (double)json_array_size(readings)) <= 1e-6 * size)
        return readings;
    json_decref(readings);
    return NULL;
}

static bool read_values(const sheet *s, size_t row, json_t *values, lh_fault *fault) {
    for (size_t o = 0; o < s->config->spec->output_count; o++) {
        const lh_output *output = &s->config->spec->outputs[o];
        const char *unit = s->config->output_units[o];
        double value = NAN, sd = NAN;
        if (!output->formula && (!lh_table_number(s->table, row, s->values[o], unit, &value, fault) ||
                                 !lh_table_number(s->table, row, s->sd[o], unit, &sd, fault)))
            return false;
        if (sd < 0)
            return lh_table_fail(s->table, row, fault, "the sd of '%s' is negative", output->name);
        if (isnan(value))
            continue;
        json_t *listed = listed_readings(lh_table_text(s->table, row, s->readings[o]), value);
        json_object_set_new(values, output->name,
                            listed ? listed : json_pack("{sf so}", "value", value, "sd", lh_json_number(sd)));
    }
    return true;
}

static bool read_settings(const sheet *s, size_t row, json_t *out, lh_fault *fault) {
    double point[LH_MAX_PARAMETERS], reached[LH_MAX_PARAMETERS];
    bool differs = false;
    for (size_t j = 0; j < s->config->spec->parameter_count; j++) {
        bool given = *lh_table_text(s->table, row, s->actual[j]);
        if (!lh_cell_setting(s->config, j, s->table, row, s->columns[j], &point[j], fault) ||
            (given && !lh_cell_setting(s->config, j, s->table, row, s->actual[j], &reached[j], fault)))
            return false;
        reached[j] = given ? reached[j] : point[j];
        differs |= given;
    }
    json_object_set_new(out, "parameters", lh_config_settings(s->config, point));
    if (differs)
        json_object_set_new(out, "actual", lh_config_settings(s->config, reached));
    return true;
}

/* The meaning of the cell in a list of {spelling, meaning} that ends with NULL. */
static const char *meaning_of(const char *cell, const char *const (*words)[2]) {
    while ((*words)[0] && !lh_names_alike(cell, (*words)[0]))
        words++;
    return (*words)[1];
}

static bool read_status(const sheet *s, size_t row, json_t *out, lh_fault *fault) {
    static const char *const states[][2] = {
        {"done", "done"},          {"ok", "done"},        {"complete", "done"},
        {"completed", "done"},     {"success", "done"},   {"finished", "done"},
        {"failed", "failed"},      {"fail", "failed"},    {"failure", "failed"},
        {"running", "running"},    {"queued", "running"}, {"pending", "running"},
        {"planned", "running"},    {"lost", "lost"},      {"cancelled", "cancelled"},
        {"canceled", "cancelled"}, {NULL, NULL}};
    static const char *const causes[][2] = {{"settings", "settings"}, {"equipment", "equipment"},
                                            {"unknown", "unknown"},   {"lease", "lease"},
                                            {"timeout", "timeout"},   {NULL, NULL}};
    static const char *const yes[][2] = {{"yes", ""}, {"true", ""}, {"1", ""},
                                         {"x", ""},   {"y", ""},    {NULL, NULL}};
    const char *status = lh_table_text(s->table, row, s->own[LH_COLUMN_STATUS]),
               *state = meaning_of(status, states);
    bool valued = json_object_size(json_object_get(out, "values"));
    if (*status && !state && !valued)
        return lh_table_fail(s->table, row, fault,
                             "the row has no result, and its status '%.40s' is not failed, running, "
                             "lost or cancelled",
                             status);
    /* An instrument's n/a says that the run is over, where a blank says that it is not. */
    for (size_t o = 0; !state && o < s->config->spec->output_count; o++)
        if (lh_config_awaits(s->config, o) && *lh_table_text(s->table, row, s->values[o]))
            state = "done";
    json_object_update_new(
        out, json_pack("{ss* ss* so*}", "state", state, "cause",
                       meaning_of(lh_table_text(s->table, row, s->own[LH_COLUMN_CAUSE]), causes), "excluded",
                       meaning_of(lh_table_text(s->table, row, s->own[LH_COLUMN_EXCLUDED]), yes) ? json_true()
                                                                                                 : NULL));
    return true;
}

/* A footer or a remark has nothing under any of the campaign's numeric columns. */
static bool holds_an_experiment(const sheet *s, size_t row) {
    size_t filled = 0, numbers = 0;
    for (size_t i = 0; s->config->names[i]; i++) {
        double number;
        lh_fault ignored;
        filled += *lh_table_text(s->table, row, s->columns[i]) != '\0';
        numbers += lh_table_number(s->table, row, s->columns[i], NULL, &number, &ignored) && !isnan(number);
    }
    return numbers || filled > 1 || (filled && s->config->spec->parameter_count == 1);
}

json_t *lh_sheet_read(const lh_config *config, const char *path, const lh_table *table, size_t *bad,
                      lh_fault *fault) {
    sheet s = {.config = config, .table = table};
    *bad = 0;
    if (lh_table_rows(table) > LH_MAX_EXPERIMENTS) {
        lh_fail_as(fault, "too_large", "%s has %zu rows; the limit is 20,000 experiments a campaign", path,
                   lh_table_rows(table));
        return NULL;
    }
    if (!find_columns(&s, path, fault))
        return NULL;
    json_t *rows = json_array();
    for (size_t row = 0; row < lh_table_rows(table); row++) {
        json_t *values = json_object(), *out = json_pack("{so}", "values", values);
        if (!holds_an_experiment(&s, row))
            lh_log("%s:%zu: this is not an experiment, and is passed over", path, lh_table_line(table, row));
        else if (lh_table_check_row(table, row, fault) && read_settings(&s, row, out, fault) &&
                 read_values(&s, row, values, fault) && read_status(&s, row, out, fault))
            json_array_append(rows, out);
        else if (++*bad <= LOGGED_ROWS)
            lh_log("%s", fault->message);
        json_decref(out);
    }
    return rows;
}

json_t *lh_sheet_load(const lh_config *config, const char *path, size_t *bad, lh_fault *fault) {
    size_t names = config->spec->parameter_count + config->spec->output_count;
    lh_table *table = lh_table_load(path, config->names, names, fault);
    json_t *rows = table ? lh_sheet_read(config, path, table, bad, fault) : NULL;
    lh_table_free(table);
    return rows;
}
