/* A row's result cells, as readings. */
#include "controller/input/cells.h"
#include "controller/input/headings.h"
#include "controller/input/sheet_reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LOGGED_WARNINGS = 20 };

/* Yields of 105% are common enough. */
#define HIGHEST_LIKELY_PERCENTAGE 120.0

void lh_sheet_say(const lh_sheet_reader *s, const char *format, ...) {
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    lh_format_printable(line, sizeof line, format, arguments);
    va_end(arguments);
    if (s->remarks)
        json_array_append_new(s->remarks, json_stringn(line, lh_utf8_prefix(line, strlen(line))));
    else
        lh_log("%s", line);
}

void lh_sheet_warn(lh_sheet_reader *s, size_t row, const char *format, ...) {
    char warning[768];
    va_list arguments;
    va_start(arguments, format);
    lh_format_printable(warning, sizeof warning, format, arguments);
    va_end(arguments);
    if (++s->warnings <= LOGGED_WARNINGS)
        lh_sheet_say(s, "warning: %s:%zu: %s", s->path, lh_table_line(s->table, row), warning);
    else if (s->warnings == LOGGED_WARNINGS + 1)
        lh_sheet_say(s, "warning: %s has more such rows, which are not listed", s->path);
}

/* The replicates that an export lists, unless someone has edited the mean since. NULL otherwise. */
static json_t *listed_readings(const char *cell, double mean) {
    json_t *readings = json_array();
    double sum = 0, size = 0;
    for (char *end; *cell; cell = end + (*end == '|')) {
        lh_result_cell one = {.kind = *cell == '<' ? LH_CELL_BELOW : LH_CELL_NUMBER};
        one.kind = *cell == '>' ? LH_CELL_ABOVE : one.kind;
        const char *number = cell + (one.kind != LH_CELL_NUMBER);
        one.value = strtod(number, &end);
        one.sd = *end == '~' ? strtod(end + 1, &end) : NAN;
        if (end == number || !isfinite(one.value) || one.sd < 0)
            break;
        json_array_append_new(readings, lh_cell_reading(one));
        sum += one.value;
        size += fabs(one.value);
    }
    if (!*cell && json_array_size(readings) &&
        fabs(sum - mean * (double)json_array_size(readings)) <= 1e-6 * size)
        return readings;
    json_decref(readings);
    return NULL;
}

static void resolve_not_detected(lh_sheet_reader *s, size_t row, size_t o, lh_result_cell *cell) {
    cell->value = s->config->detection_limits[o];
    cell->kind = isnan(cell->value) ? LH_CELL_MISSING : LH_CELL_BELOW;
    if (cell->kind == LH_CELL_BELOW || s->undetected[o])
        return;
    s->undetected[o] = true;
    lh_sheet_say(
        s,
        "warning: %s:%zu: '%s' is read as not measured, here and below: if it means not detected, give the "
        "output '%s' a detection_limit, or write the limit, as in <0.05",
        s->path, lh_table_line(s->table, row), lh_table_text(s->table, row, s->values[o]),
        s->config->spec->outputs[o].name);
}

/* An export gives replicates that disagree as their mean, and lists them beside it. */
static bool read_binary(lh_sheet_reader *s, size_t row, size_t o, lh_result_cell *cell, lh_fault *fault) {
    json_t *listed = listed_readings(lh_table_text(s->table, row, s->readings[o]), cell->value);
    bool mean = listed && cell->kind == LH_CELL_NUMBER;
    json_decref(listed);
    return mean || lh_result_cell_to_binary(s->config->spec->outputs[o].name, cell, fault) ||
           lh_table_fail(s->table, row, fault, "%s", fault->message);
}

static void doubt(lh_sheet_reader *s, size_t row, size_t o, lh_result_cell cell) {
    const char *name = s->config->spec->outputs[o].name, *unit = s->config->output_units[o];
    json_t *reading = lh_cell_reading(cell);
    s->largest[o] = fmax(s->largest[o], fabs(cell.value));
    if (lh_config_impossible(s->config, o, reading, s->largest[o]))
        lh_sheet_warn(s, row, "%s is %s, far outside what is possible (%g to %g): is it mistyped?", name,
                      lh_number_text(cell.value).text, s->config->possible[o][0], s->config->possible[o][1]);
    else if (!lh_config_has_possible(s->config, o) && unit && cell.kind == LH_CELL_NUMBER &&
             cell.value > HIGHEST_LIKELY_PERCENTAGE && lh_units_equal(unit, "%"))
        lh_sheet_warn(s, row, "%s is %s %%, far over 100: is it mistyped?", name,
                      lh_number_text(cell.value).text);
    json_decref(reading);
}

/* Leaves the cell a number, a bound, blank, missing or failed. */
static bool read_cell(lh_sheet_reader *s, size_t row, size_t o, lh_result_cell *cell, lh_fault *fault) {
    const char *name = s->config->spec->outputs[o].name, *unit = s->config->output_units[o];
    const char *text = lh_table_text(s->table, row, s->values[o]);
    double sd = NAN;
    if (!lh_table_result(s->table, row, s->values[o], unit, cell, fault))
        return false;
    if (s->config->binary[o])
        return read_binary(s, row, o, cell, fault);
    if (cell->kind == LH_CELL_NOT_DETECTED)
        resolve_not_detected(s, row, o, cell);
    if (cell->kind == LH_CELL_BOOLEAN && strcasecmp(text, "fail") != 0)
        return lh_table_fail(
            s->table, row, fault,
            "%s is '%.80s', which is not a number: if it only passes or fails, give it binary: true", name,
            text);
    cell->kind = cell->kind == LH_CELL_BOOLEAN ? LH_CELL_FAILED : cell->kind;
    if (cell->kind != LH_CELL_NUMBER)
        return true;
    if (!lh_table_number(s->table, row, s->sd[o], unit, &sd, fault))
        return false;
    cell->sd = isnan(cell->sd) ? sd : cell->sd;
    return !(cell->sd < 0) || lh_table_fail(s->table, row, fault, "the sd of '%s' is negative", name);
}

bool lh_sheet_read_values(lh_sheet_reader *s, size_t row, json_t *values, lh_row_verdict *verdict,
                          lh_fault *fault) {
    const char *unmeasured = NULL;
    unsigned lost = 0, valued = 0;
    for (size_t o = 0; o < s->config->spec->output_count; o++) {
        const lh_output *output = &s->config->spec->outputs[o];
        lh_result_cell cell;
        if (s->config->formulas[o])
            continue;
        if (!read_cell(s, row, o, &cell, fault))
            return false;
        verdict->over |= cell.kind == LH_CELL_MISSING && lh_config_awaits(s->config, o);
        lost |= cell.kind == LH_CELL_FAILED ? lh_goals_decided(s->config, o) : 0;
        unmeasured = cell.kind == LH_CELL_FAILED ? output->name : unmeasured;
        if (cell.kind != LH_CELL_NUMBER && cell.kind != LH_CELL_BELOW && cell.kind != LH_CELL_ABOVE)
            continue;
        valued |= lh_goals_decided(s->config, o);
        doubt(s, row, o, cell);
        json_t *listed = listed_readings(lh_table_text(s->table, row, s->readings[o]), cell.value);
        json_object_set_new(values, output->name, listed ? listed : lh_cell_reading(cell));
    }
    /* Beside a number for a goal, "failed" is about one measurement and not the run. */
    verdict->failed |= (lost && !(valued & ~lost)) || (unmeasured && !json_object_size(values));
    if (unmeasured && !verdict->failed)
        lh_sheet_warn(s, row,
                      "'%s' is read as not measured: if the whole run failed, say so in a status column",
                      unmeasured);
    return true;
}
