#include "controller/input/sheet.h"

#include "common/base/date.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Takes over `name`. */
static char *unless_taken(const lh_config *config, char *name) {
    for (size_t i = 0; config->names[i]; i++)
        if (lh_names_alike(config->names[i], name)) {
            char *other = lh_format("labhelm_%s", name);
            free(name);
            return other;
        }
    return name;
}

char *lh_sheet_own_name(const lh_config *config, lh_own_column column) {
    static const char *const names[] = {"experiment", "status",  "cause",   "excluded", "edits",
                                        "note",       "cost",    "front",   "order",    "date",
                                        "origin",     "charged", "repeats", "withdrawn"};
    return unless_taken(config, lh_strdup(names[column]));
}

char *lh_sheet_suffixed_name(const lh_config *config, const char *name, lh_suffix suffix) {
    static const char *const suffixes[] = {"actual", "sd", "readings"};
    return unless_taken(config, lh_format("%s_%s", name, suffixes[suffix]));
}

/* One line: the header if `experiment` is NULL. Columns that no experiment needs are left out. */
typedef struct {
    const lh_config *config;
    lh_table_writer *writer;
    const json_t *experiment;
    bool *on_front; /* by id; NULL with one goal */
    bool actual[LH_MAX_PARAMETERS], sd[LH_MAX_OUTPUTS], readings[LH_MAX_OUTPUTS], note, edits, repeats,
        withdrawn;
    bool history;    /* the runs have an order and an origin, which an older controller does not give */
    bool to_fill_in; /* it has no status, so an n/a would end the run when the sheet comes back */
} line;

/* Takes over `heading`. */
static void put(line *l, char *heading, const json_t *value) {
    if (!l->experiment || json_is_string(value))
        lh_table_write_text(l->writer, l->experiment ? json_string_value(value) : heading);
    else
        lh_table_write_number(l->writer, json_is_number(value) ? json_number_value(value) : NAN);
    free(heading);
}

static void put_new(line *l, char *heading, json_t *value) {
    put(l, heading, value);
    json_decref(value);
}

static const char *bound_sign(const json_t *reading) {
    if (json_is_number(json_object_get(reading, "below")))
        return "<";
    return json_is_number(json_object_get(reading, "above")) ? ">" : "";
}

/* Whether an open run no longer awaits this output, because its measurement has failed. */
static bool is_given_up(const json_t *experiment, const char *output) {
    const json_t *missing = json_object_get(experiment, "missing");
    for (size_t i = 0; lh_field_is(experiment, "state", "running") && i < json_array_size(missing); i++) {
        const char *name = json_string_value(json_array_get(missing, i));
        if (name && strcmp(name, output) == 0)
            return true;
    }
    return false;
}

/* The mean, its sd if every reading has one, and the readings themselves as in 1.2|1.3~0.1|<0.5 if they are
 * several. With bounds on one side only, the mean is a bound too. */
static void put_output(line *l, size_t o) {
    const char *name = l->config->spec->outputs[o].name;
    const json_t *readings = lh_field_in(l->experiment, "values", name);
    size_t count = json_array_size(readings);
    double mean = 0, spread = 0;
    bool below = false, above = false;
    lh_text list = {0};
    for (size_t i = 0; i < count; i++) {
        double value = lh_field_number(json_array_get(readings, i), "value", NAN);
        double sd = lh_field_number(json_array_get(readings, i), "sd", NAN);
        mean += (value - mean) / (double)(i + 1);
        spread = hypot(spread, sd);
        const char *sign = bound_sign(json_array_get(readings, i));
        below |= *sign == '<';
        above |= *sign == '>';
        lh_text_printf(&list, "%s%s%s%s%s", i ? "|" : "", sign, lh_number_text(value).text,
                       isnan(sd) ? "" : "~", isnan(sd) ? "" : lh_number_text(sd).text);
    }
    if (l->config->binary[o] && count && (mean == 0 || mean == 1))
        put_new(l, lh_strdup(name), json_string(mean == 1 ? "pass" : "fail"));
    else if (!count && !l->to_fill_in && is_given_up(l->experiment, name))
        put_new(l, lh_strdup(name), json_string("n/a"));
    else if (below != above)
        put_new(l, lh_strdup(name), json_sprintf("%c%s", below ? '<' : '>', lh_number_text(mean).text));
    else
        put_new(l, lh_strdup(name), lh_json_number(count ? mean : NAN));
    if (l->sd[o])
        put_new(l, lh_sheet_suffixed_name(l->config, name, LH_SUFFIX_SD),
                lh_json_number(count ? spread / (double)count : NAN));
    if (l->readings[o])
        put_new(l, lh_sheet_suffixed_name(l->config, name, LH_SUFFIX_READINGS),
                count > 1 ? json_string(list.bytes) : NULL);
    free(list.bytes);
}

/* 0 unless it is a valid id. */
static size_t id_of(const json_t *number) {
    double id = json_number_value(number);
    return id >= 1 && id <= LH_MAX_EXPERIMENTS ? (size_t)id : 0;
}

/* The columns that the model and the cost budget need, beyond settings and results. */
static void put_history(line *l, const json_t *e) {
    const lh_config *config = l->config;
    lh_date date = lh_date_parse(lh_field_text(e, "date"), LH_PLAIN_DATES_ONLY);
    const json_t *first_origin = json_object_get(e, "first_origin");
    put(l, lh_sheet_own_name(config, LH_COLUMN_ORDER), json_object_get(e, "order"));
    put_new(l, lh_sheet_own_name(config, LH_COLUMN_DATE),
            lh_date_known(date) ? json_string(lh_date_text(date, true).text) : NULL);
    put(l, lh_sheet_own_name(config, LH_COLUMN_ORIGIN),
        first_origin ? first_origin : json_object_get(e, "origin"));
    if (lh_config_has_cost(config))
        put(l, lh_sheet_own_name(config, LH_COLUMN_CHARGED), json_object_get(e, "charged"));
    if (l->repeats)
        put(l, lh_sheet_own_name(config, LH_COLUMN_REPEATS), json_object_get(e, "repeats"));
    if (l->withdrawn)
        put_new(l, lh_sheet_own_name(config, LH_COLUMN_WITHDRAWN),
                lh_field_flag(e, "withdrawn") ? json_string("yes") : NULL);
}

static void put_line(line *l, const json_t *e) {
    const lh_config *config = l->config;
    l->experiment = e;
    put(l, lh_sheet_own_name(config, LH_COLUMN_ID), json_object_get(e, "id"));
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        put(l, lh_strdup(config->names[j]), lh_field_in(e, "parameters", config->names[j]));
    for (size_t o = 0; o < config->spec->output_count; o++)
        put_output(l, o);
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (l->actual[j])
            put(l, lh_sheet_suffixed_name(config, config->names[j], LH_SUFFIX_ACTUAL),
                lh_field_in(e, "actual", config->names[j]));
    if (lh_config_has_cost(config))
        put(l, lh_sheet_own_name(config, LH_COLUMN_COST), json_object_get(e, "cost"));
    if (l->on_front)
        put_new(l, lh_sheet_own_name(config, LH_COLUMN_FRONT),
                l->on_front[id_of(json_object_get(e, "id"))] ? json_string("yes") : NULL);
    put(l, lh_sheet_own_name(config, LH_COLUMN_STATUS), json_object_get(e, "state"));
    put(l, lh_sheet_own_name(config, LH_COLUMN_CAUSE), json_object_get(e, "cause"));
    put_new(l, lh_sheet_own_name(config, LH_COLUMN_EXCLUDED),
            lh_field_flag(e, "excluded") ? json_string("yes") : NULL);
    if (l->note)
        put(l, lh_sheet_own_name(config, LH_COLUMN_NOTE), json_object_get(e, "note"));
    if (l->edits)
        put(l, lh_sheet_own_name(config, LH_COLUMN_EDITS), json_object_get(e, "edits"));
    if (l->history)
        put_history(l, e);
    lh_table_end_row(l->writer);
}

static void mark_needed_columns(line *l, const json_t *e) {
    const lh_problem_spec *spec = l->config->spec;
    l->note |= json_string_length(json_object_get(e, "note")) > 0;
    l->history |= json_object_get(e, "order") != NULL;
    l->repeats |= json_object_get(e, "repeats") != NULL;
    l->withdrawn |= lh_field_flag(e, "withdrawn");
    l->edits |= lh_field_number(e, "edits", 0) > 0;
    for (size_t j = 0; j < spec->parameter_count; j++) {
        const json_t *actual = lh_field_in(e, "actual", spec->parameters[j].name);
        l->actual[j] |= actual && !json_equal(actual, lh_field_in(e, "parameters", spec->parameters[j].name));
    }
    for (size_t o = 0; o < spec->output_count; o++) {
        const json_t *readings = lh_field_in(e, "values", spec->outputs[o].name);
        l->readings[o] |= json_array_size(readings) > 1;
        l->sd[o] |=
            !l->config->formulas[o] && json_is_number(json_object_get(json_array_get(readings, 0), "sd"));
    }
}

static bool finish(line *l, lh_text *out, lh_fault *fault) {
    bool written = lh_table_writer_bytes(l->writer, out, fault);
    lh_table_writer_free(l->writer);
    return written;
}

bool lh_sheet_write(const lh_config *config, const json_t *experiments, const json_t *observed_front,
                    const char *path, lh_text *out, lh_fault *fault) {
    line l = {.config = config, .writer = lh_table_writer_new(path)};
    l.on_front = observed_front ? lh_alloc(LH_MAX_EXPERIMENTS + 1, sizeof *l.on_front) : NULL;
    for (size_t i = 0; l.on_front && i < json_array_size(observed_front); i++)
        l.on_front[id_of(json_array_get(observed_front, i))] = true;
    for (size_t i = 0; i < json_array_size(experiments); i++)
        mark_needed_columns(&l, json_array_get(experiments, i));
    put_line(&l, NULL);
    for (size_t i = 0; i < json_array_size(experiments); i++)
        put_line(&l, json_array_get(experiments, i));
    free(l.on_front);
    return finish(&l, out, fault);
}

static void put_settings(line *l, const json_t *settings) {
    for (size_t j = 0; j < l->config->spec->parameter_count; j++)
        put(l, lh_strdup(l->config->names[j]), json_object_get(settings, l->config->names[j]));
}

/* Rounding must not set apart what a batch shares, break a limit on the step from one row to the next, or
 * overspend. */
static bool rounds_safely(const lh_config *config, const lh_plan *plan, const double *previous,
                          double allowance) {
    double first[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    for (size_t row = 0; lh_config_has_shared(config) && row < lh_plan_count(plan); row++) {
        lh_problem_round(config->problem, lh_plan_point(plan, row), row ? other : first);
        for (size_t j = 0; row && j < config->spec->parameter_count; j++)
            if (config->spec->parameters[j].shared && other[j] != first[j])
                return false;
    }
    if (!lh_problem_uses_previous(config->problem) && !isfinite(config->cost_budget))
        return true;
    for (size_t row = 0; row < lh_plan_count(plan); row++) {
        lh_problem_round(config->problem, lh_plan_point(plan, row), other);
        if (!lh_problem_admits_after(config->problem, other, previous, NULL))
            return false;
        allowance -= lh_problem_cost(config->problem, other, previous);
        memcpy(first, other, config->spec->parameter_count * sizeof *first);
        previous = first;
    }
    return allowance >= 0;
}

json_t *lh_sheet_plan_rows(const lh_config *config, const lh_plan *plan, const double *previous,
                           double allowance) {
    bool rounds = rounds_safely(config, plan, previous, allowance);
    json_t *rows = json_array();
    for (size_t row = 0; row < lh_plan_count(plan); row++) {
        const double *point = lh_plan_point(plan, row);
        double rounded[LH_MAX_PARAMETERS];
        if (rounds && lh_problem_round(config->problem, point, rounded))
            point = rounded;
        json_array_append_new(rows, lh_config_settings(config, point));
    }
    return rows;
}

bool lh_sheet_write_plan(const lh_config *config, const json_t *rows, const char *path, lh_text *out,
                         lh_fault *fault) {
    line l = {.config = config, .writer = lh_table_writer_new(path)};
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        l.experiment = row ? json_array_get(rows, row - 1) : NULL;
        put_settings(&l, l.experiment);
        lh_table_end_row(l.writer);
    }
    return finish(&l, out, fault);
}

bool lh_sheet_write_runs(const lh_config *config, const json_t *runs, const char *path, lh_text *out,
                         lh_fault *fault) {
    line l = {.config = config, .writer = lh_table_writer_new(path), .to_fill_in = true};
    for (size_t i = 0; i < json_array_size(runs); i++)
        mark_needed_columns(&l, json_array_get(runs, i));
    for (size_t row = 0; row <= json_array_size(runs); row++) {
        l.experiment = row ? json_array_get(runs, row - 1) : NULL;
        put(&l, lh_sheet_own_name(config, LH_COLUMN_ID), json_object_get(l.experiment, "id"));
        put_settings(&l, json_object_get(l.experiment, "parameters"));
        for (size_t o = 0; o < config->spec->output_count; o++)
            if (!config->formulas[o])
                put_output(&l, o);
        lh_table_end_row(l.writer);
    }
    return finish(&l, out, fault);
}
