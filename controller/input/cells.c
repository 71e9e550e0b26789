#include "controller/input/cells.h"

#include "common/table/percent.h"

#include <math.h>
#include <string.h>

static bool fail_no_column(const lh_parameter_text *text, bool pool, const char *path, const lh_table *table,
                           const char *name, lh_fault *fault) {
    lh_nearest nearest = {0};
    for (size_t column = 0; column < lh_table_columns(table); column++)
        lh_nearest_offer(&nearest, name, lh_table_heading(table, column));
    lh_fail(fault, "%s has no column for the parameter '%s'; the nearest heading is '%.80s'", path, name,
            nearest.name);
    if (text->has_fixed)
        return lh_fail(
            fault,
            "%s. If it is from another campaign, add --as %s=VALUE; if it is this one's, give its rows' "
            "value as the default",
            fault->message, name);
    return lh_fail(fault, "%s%s", fault->message,
                   pool ? "" : ". If all its rows had one value, give that as the default");
}

bool lh_cell_columns(const lh_config *config, size_t dims, bool pool, const char *path, const lh_table *table,
                     const char *const *names, size_t count, size_t *columns, lh_fault *fault) {
    if (!lh_table_match(table, names, count, columns, fault))
        return false;
    for (size_t j = 0; j < dims; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        bool optional = pool ? text->has_fixed || text->context || text->has_fidelity
                             : text->has_default || text->has_earlier || text->when;
        if (columns[j] == LH_NO_COLUMN && !optional)
            return fail_no_column(text, pool, path, table, names[j], fault);
        if (columns[j] != LH_NO_COLUMN &&
            !lh_cell_check_unit(path, table, columns[j], names[j], text->unit, fault))
            return false;
    }
    return true;
}

bool lh_cell_is_surely_error(const char *cell) {
    return lh_cell_is_error(cell) && (strpbrk(cell, "!?") || strncmp(cell, "#N/", 3) == 0);
}

bool lh_cell_setting(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column,
                     double *setting, lh_fault *fault) {
    const lh_parameter_text *text = &config->parameters[j];
    const char *cell = lh_table_text(table, row, column);
    if (text->labels && *cell) {
        const char *merged = lh_field_text(text->spellings, cell);
        *setting =
            merged ? lh_label_index(text->labels, merged) : lh_table_label(table, row, column, text->labels);
        if (*setting >= 0)
            return true;
    }
    if (text->labels ? lh_cell_is_surely_error(cell) : lh_cell_is_error(cell))
        return lh_table_fail(table, row, fault,
                             "the parameter '%s' has no usable value: its cell shows the error %.40s",
                             config->names[j], cell);
    if (text->labels && *cell)
        return lh_table_fail(
            table, row, fault,
            "'%.80s' is not one of the choices of '%s': if it once was, list it under retired", cell,
            config->names[j]);
    return lh_table_number(table, row, column, text->unit, setting, fault) &&
           (fabs(*setting) <= 1e100 ||
            lh_table_fail(table, row, fault, "the parameter '%s' has no usable value", config->names[j]));
}

bool lh_cell_is_blank(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column) {
    const char *cell = lh_table_text(table, row, column), *const *labels = config->parameters[j].labels;
    double number = 0;
    lh_fault ignored;
    if (lh_cell_is_error(cell) && !config->parameters[j].when)
        return false;
    return !*cell || (!(labels && lh_label_index(labels, cell) >= 0) &&
                      lh_table_number(table, row, column, NULL, &number, &ignored) && isnan(number));
}

lh_quantity lh_config_quantity(const lh_config *config, size_t output) {
    return (lh_quantity){config->spec->outputs[output].name, config->output_units[output],
                         config->binary[output], config->detection_limits[output]};
}

uint64_t lh_outputs_measured(const lh_config *config, const json_t *values) {
    uint64_t measured = 0;
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (json_array_size(json_object_get(values, config->spec->outputs[o].name)))
            measured |= (uint64_t)1 << o;
    return measured;
}

/* A bit for each goal that is one of `outputs`, or is computed from one. */
static unsigned goals_resting_on(const lh_config *config, uint64_t outputs) {
    unsigned goals = 0;
    for (size_t g = 0; g < config->goal_count; g++)
        for (size_t o = 0; o < config->spec->output_count; o++) {
            size_t goal = config->goals[g];
            bool rests =
                config->formulas[goal] ? lh_problem_formula_needs(config->problem, goal, o) : o == goal;
            if (rests && outputs >> o & 1)
                goals |= 1U << g;
        }
    return goals;
}

bool lh_cells_fail_run(const lh_config *config, uint64_t measured, uint64_t failed) {
    failed &= ~measured;
    if (!failed)
        return false;
    if (goals_resting_on(config, UINT64_MAX)) {
        unsigned lost = goals_resting_on(config, failed);
        return lost && !(goals_resting_on(config, measured) & ~lost);
    }
    /* No goal is measured, so the run was made for its limits. */
    uint64_t awaited = 0;
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (lh_config_awaits(config, o))
            awaited |= (uint64_t)1 << o;
    return (failed & awaited) && !(measured & awaited);
}
