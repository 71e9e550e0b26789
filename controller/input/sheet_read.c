/* A sheet's rows, as those of an `import` request. */
#include "controller/input/cells.h"
#include "controller/input/sheet_order.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LOGGED_ROWS = 50 };

static bool read_point(lh_sheet_reader *s, size_t row, double *point, lh_fault *fault) {
    const lh_config *config = s->config;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        double assumed = lh_sheet_assumed(text);
        if (s->columns[j] == LH_NO_COLUMN) {
            point[j] = assumed;
        } else if ((!text->when && isnan(assumed)) ||
                   !lh_cell_is_blank(config, j, s->table, row, s->columns[j])) {
            if (!lh_cell_setting(config, j, s->table, row, s->columns[j], &point[j], fault))
                return false;
        } else if (text->when) {
            point[j] = NAN;
        } else {
            point[j] = assumed;
            lh_sheet_warn(s, row, "%s is blank, and is taken as %s", config->names[j],
                          text->labels ? text->labels[(size_t)assumed] : lh_number_text(assumed).text);
        }
    }
    int missing = lh_config_complete(config, point);
    return missing < 0 ||
           lh_table_fail(s->table, row, fault, "the parameter '%s' has no value, though %.200s",
                         config->names[missing], config->parameters[missing].when);
}

static bool read_settings(lh_sheet_reader *s, size_t row, json_t *out, lh_fault *fault) {
    double point[LH_MAX_PARAMETERS], reached[LH_MAX_PARAMETERS];
    bool differs = false;
    if (!read_point(s, row, point, fault))
        return false;
    for (size_t j = 0; j < s->config->spec->parameter_count; j++) {
        bool given = *lh_table_text(s->table, row, s->actual[j]);
        if (given && !lh_cell_setting(s->config, j, s->table, row, s->actual[j], &reached[j], fault))
            return false;
        reached[j] = given ? reached[j] : point[j];
        differs |= given;
    }
    for (size_t j = 0; j < s->config->spec->parameter_count; j++)
        lh_sheet_doubt(s, row, lh_doubt_setting(s->config, j, reached));
    json_object_set_new(out, "parameters", lh_config_settings(s->config, point));
    if (differs)
        json_object_set_new(out, "actual", lh_config_settings(s->config, reached));
    return true;
}

static json_t *names_of(const lh_config *config, uint64_t outputs) {
    json_t *names = json_array();
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (outputs >> o & 1)
            json_array_append_new(names, json_string(config->spec->outputs[o].name));
    return names;
}

/* In a row that is marked as running and has no reading, a dash or n/a only fills the space. But an export
 * has n/a for a measurement that failed, beside the blank of one that is still awaited. */
static void drop_placeholders(const lh_sheet_reader *s, size_t row, uint64_t failed, json_t *values) {
    const lh_problem_spec *spec = s->config->spec;
    bool waits = false;
    for (size_t o = 0; lh_sheet_is_export(s) && o < spec->output_count; o++)
        waits |= !s->config->formulas[o] && lh_config_awaits(s->config, o) &&
                 !json_object_get(values, spec->outputs[o].name);
    for (size_t o = 0; o < spec->output_count; o++) {
        bool given_up = waits && strcmp(lh_table_text(s->table, row, s->values[o]), "n/a") == 0;
        if (!given_up && !(failed >> o & 1))
            json_object_del(values, spec->outputs[o].name);
    }
}

static bool read_status(const lh_sheet_reader *s, size_t row, lh_row_verdict verdict, json_t *out,
                        lh_fault *fault) {
    const char *status = lh_table_text(s->table, row, s->own[LH_COLUMN_STATUS]),
               *state = lh_state_in_cell(status);
    bool valued = lh_outputs_measured(s->config, json_object_get(out, "values"));
    if (*status && !state && !valued && !verdict.failed_outputs)
        return lh_table_fail(s->table, row, fault,
                             "the row has no result, and its status '%.40s' is not failed, running, "
                             "lost or cancelled",
                             status);
    if (state && strcmp(state, "running") == 0 && !valued)
        drop_placeholders(s, row, verdict.failed_outputs, json_object_get(out, "values"));
    if (verdict.failed && (!state || strcmp(state, "running") == 0 || strcmp(state, "done") == 0)) {
        state = "failed";
        json_object_set_new(out, "failed", names_of(s->config, verdict.failed_outputs));
    }
    /* An instrument's n/a says that the run is over, where a blank says that it is not. */
    if (!state && !valued && verdict.over)
        state = "done";
    if (verdict.over)
        json_object_set_new(out, "final", json_true());
    json_object_update_new(
        out, json_pack("{ss* ss*}", "state", state, "cause",
                       lh_cause_in_cell(lh_table_text(s->table, row, s->own[LH_COLUMN_CAUSE]))));
    return true;
}

static void read_exclusion(lh_sheet_reader *s, size_t row, json_t *out) {
    static const char *const answers[][2] = {
        {"yes", "y"},     {"true", "y"}, {"1", "y"},     {"x", "y"}, {"y", "y"}, {"excluded", "y"},
        {"exclude", "y"}, {"no", "n"},   {"false", "n"}, {"0", "n"}, {"n", "n"}, {NULL, NULL}};
    const char *cell = lh_table_text(s->table, row, s->own[LH_COLUMN_EXCLUDED]),
               *answer = lh_word_meaning(cell, answers);
    if (!answer && !lh_names_alike(cell, ""))
        lh_sheet_warn(s, row, "excluded is '%.40s', which is neither yes nor no, and is passed over", cell);
    else if (s->own[LH_COLUMN_EXCLUDED] != LH_NO_COLUMN)
        json_object_set_new(out, "excluded", answer ? json_boolean(*answer == 'y') : json_null());
}

/* A sheet's own numbering may be anything, so what is not a count is no error. */
static json_t *count_in(const lh_sheet_reader *s, size_t row, lh_own_column column) {
    double number = lh_table_number_or_nan(s->table, row, s->own[column], NULL);
    bool whole = number >= 0 && number < 1e15 && number == floor(number);
    return whole ? json_integer((json_int_t)number) : NULL;
}

static void read_bookkeeping(lh_sheet_reader *s, size_t row, json_t *out) {
    size_t note = s->own[LH_COLUMN_NOTE];
    json_object_update_new(
        out, json_pack("{sI so* so* ss*}", "line", (json_int_t)lh_table_line(s->table, row), "experiment",
                       count_in(s, row, LH_COLUMN_ID), "edits", count_in(s, row, LH_COLUMN_EDITS), "note",
                       note == LH_NO_COLUMN ? NULL : lh_table_text(s->table, row, note)));
    read_exclusion(s, row, out);
}

/* In the pool, a row with neither result nor status has not been started. PENDING says that anywhere. */
static bool is_free_candidate(const lh_sheet_reader *s, size_t row, bool in_pool) {
    const char *status = lh_table_text(s->table, row, s->own[LH_COLUMN_STATUS]);
    bool pending = false;
    if (!s->config->has_pool || (*status && !(in_pool && lh_names_alike(status, "pending"))))
        return false;
    for (size_t o = 0; o < s->config->spec->output_count; o++) {
        lh_result_cell cell;
        lh_fault ignored;
        if (s->config->formulas[o])
            continue;
        /* A pool may list what is known beforehand, such as a price. */
        bool blank =
            lh_table_result(s->table, row, s->values[o], NULL, &cell, &ignored) && cell.kind == LH_CELL_BLANK;
        if (!blank && lh_config_awaits(s->config, o))
            return false;
        pending |= blank && *lh_table_text(s->table, row, s->values[o]);
    }
    return in_pool || pending;
}

/* A footer or a remark has nothing under any of the campaign's numeric columns. */
static bool holds_an_experiment(const lh_sheet_reader *s, size_t row) {
    size_t filled = 0, numbers = 0;
    for (size_t i = 0; s->config->names[i]; i++) {
        filled += *lh_table_text(s->table, row, s->columns[i]) != '\0';
        numbers += !isnan(lh_table_number_or_nan(s->table, row, s->columns[i], NULL));
    }
    const char *first = lh_table_text(s->table, row, s->columns[0]);
    const char *const *labels = s->config->parameters[0].labels;
    bool remark =
        strchr(first, ' ') && (labels ? lh_label_index(labels, first) < 0 : isalpha((unsigned char)*first));
    return numbers || filled > 1 || (filled && s->config->spec->parameter_count == 1 && !remark);
}

/* A new reference, or NULL. */
static json_t *read_row(lh_sheet_reader *s, size_t row, lh_fault *fault) {
    json_t *values = json_object(), *out = json_pack("{so}", "values", values);
    lh_row_verdict verdict = {0};
    if (lh_table_check_row(s->table, row, fault) && read_settings(s, row, out, fault) &&
        lh_sheet_read_values(s, row, values, &verdict, fault) && read_status(s, row, verdict, out, fault)) {
        read_bookkeeping(s, row, out);
        return out;
    }
    json_decref(out);
    return NULL;
}

json_t *lh_sheet_read(const lh_config *config, const char *path, const lh_table *table, size_t *bad,
                      json_t *remarks, lh_fault *fault) {
    lh_sheet_reader s = {.config = config, .path = path, .table = table, .remarks = remarks};
    *bad = 0;
    if (!lh_sheet_find_columns(&s, fault))
        return NULL;
    bool in_pool = lh_sheet_is_pool(&s);
    size_t candidates = 0;
    for (size_t row = 0; row < lh_table_rows(table); row++)
        candidates += is_free_candidate(&s, row, in_pool);
    if (lh_table_rows(table) - candidates > LH_MAX_EXPERIMENTS) {
        lh_fail_as(fault, "too_large", "%s has %zu rows; the limit is 20,000 experiments a campaign", path,
                   lh_table_rows(table) - candidates);
        return NULL;
    }
    for (size_t i = 0; lh_table_note(table, i); i++)
        lh_sheet_remark(&s, "%s", lh_table_note(table, i));
    if (candidates)
        lh_sheet_remark(
            &s,
            "%s: %zu %s without results, and free to be chosen; the status 'running' marks one that is "
            "under way",
            path, candidates, candidates == 1 ? "candidate is" : "candidates are");
    json_t *rows = json_array();
    for (size_t row = 0; row < lh_table_rows(table); row++) {
        if (is_free_candidate(&s, row, in_pool))
            continue;
        if (!holds_an_experiment(&s, row)) {
            lh_sheet_remark(&s, "%s:%zu: this is not an experiment, and is passed over", path,
                            lh_table_line(table, row));
            continue;
        }
        json_t *read = read_row(&s, row, fault);
        if (read)
            json_array_append_new(rows, read);
        else if (++*bad <= LOGGED_ROWS)
            lh_sheet_remark(&s, "%s", fault->message);
    }
    lh_sheet_read_order(&s, rows);
    return rows;
}

json_t *lh_sheet_next_part(const json_t *rows, size_t *next) {
    json_t *part = json_array();
    lh_text encoded = {0};
    for (; *next < json_array_size(rows) && encoded.size < LH_MAX_FRAME / 2; (*next)++) {
        json_array_append(part, json_array_get(rows, *next));
        lh_message_encode(json_array_get(rows, *next), NULL, &encoded);
    }
    free(encoded.bytes);
    return part;
}

json_t *lh_sheet_load(const lh_config *config, const char *path, const char *worksheet, size_t *bad,
                      lh_fault *fault) {
    size_t names = config->spec->parameter_count + config->spec->output_count;
    lh_table *table = lh_table_load_sheet(path, worksheet, config->names, names, fault);
    json_t *rows = table ? lh_sheet_read(config, path, table, bad, NULL, fault) : NULL;
    lh_table_free(table);
    return rows;
}
