#include "common/table/results.h"

#include "common/table/percent.h"
#include "common/wire/message.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

lh_quantity lh_quantity_of(const char *name, const json_t *output) {
    return (lh_quantity){name, lh_field_text(output, "unit"), lh_field_flag(output, "binary"),
                         lh_field_number(output, "detection_limit", NAN)};
}

static json_t *reading_of(lh_result_cell cell) {
    if (cell.kind != LH_CELL_NUMBER)
        return json_pack("{sf}", cell.kind == LH_CELL_BELOW ? "below" : "above", cell.value);
    return isnan(cell.sd) ? json_real(cell.value) : json_pack("{sf sf}", "value", cell.value, "sd", cell.sd);
}

lh_result_cell lh_reading_cell(const json_t *reading) {
    double below = lh_field_number(reading, "below", NAN), above = lh_field_number(reading, "above", NAN);
    if (!isnan(below))
        return (lh_result_cell){LH_CELL_BELOW, below, NAN};
    if (!isnan(above))
        return (lh_result_cell){LH_CELL_ABOVE, above, NAN};
    if (json_is_number(reading))
        return (lh_result_cell){LH_CELL_NUMBER, json_number_value(reading), NAN};
    return (lh_result_cell){LH_CELL_NUMBER, lh_field_number(reading, "value", NAN),
                            lh_field_number(reading, "sd", NAN)};
}

json_t *lh_reading_text(const json_t *reading) {
    lh_result_cell cell = lh_reading_cell(reading);
    if (cell.kind != LH_CELL_NUMBER)
        return json_sprintf("%c%s", cell.kind == LH_CELL_BELOW ? '<' : '>', lh_number_text(cell.value).text);
    if (isnan(cell.sd))
        return json_string(lh_number_text(cell.value).text);
    return json_sprintf("%s ± %s", lh_number_text(cell.value).text, lh_number_text(cell.sd).text);
}

/* `cell` is what `text` was parsed as. */
static bool interpret(const lh_quantity *quantity, const char *text, lh_result_cell cell, lh_result *result,
                      lh_fault *fault) {
    if (quantity->binary && !lh_result_cell_to_binary(quantity->name, &cell, fault))
        return false;
    if (cell.kind == LH_CELL_BOOLEAN && strcasecmp(text, "fail") != 0)
        return lh_fail(
            fault, "%s is '%.80s', which is not a number: if it only passes or fails, give it binary: true",
            quantity->name, text);
    if (cell.kind == LH_CELL_NOT_DETECTED && !isnan(quantity->detection_limit))
        cell = (lh_result_cell){LH_CELL_BELOW, quantity->detection_limit, NAN};
    static const lh_result_kind kinds[] = {
        [LH_CELL_BLANK] = LH_RESULT_PENDING,   [LH_CELL_MISSING] = LH_RESULT_MISSING,
        [LH_CELL_NUMBER] = LH_RESULT_MEASURED, [LH_CELL_BELOW] = LH_RESULT_MEASURED,
        [LH_CELL_ABOVE] = LH_RESULT_MEASURED,  [LH_CELL_NOT_DETECTED] = LH_RESULT_UNDETECTED,
        [LH_CELL_FAILED] = LH_RESULT_FAILED,   [LH_CELL_BOOLEAN] = LH_RESULT_FAILED};
    result->kind = kinds[cell.kind];
    if (result->kind == LH_RESULT_MEASURED)
        result->readings = json_pack("[o]", reading_of(cell));
    return true;
}

/* The replicates that an export lists, unless someone has edited the mean since. NULL otherwise. */
static json_t *listed_readings(const char *cell, double mean) {
    json_t *readings = json_array();
    double sum = 0, size = 0;
    for (char *end; *cell; cell = *end == '|' ? end + 1 : end) {
        lh_result_cell one = {.kind = LH_CELL_NUMBER};
        const char *number = cell;
        if (*cell == '<' || *cell == '>') {
            one.kind = *cell == '<' ? LH_CELL_BELOW : LH_CELL_ABOVE;
            number++;
        }
        one.value = strtod(number, &end);
        one.sd = *end == '~' ? strtod(end + 1, &end) : NAN;
        if (end == number || !isfinite(one.value) || one.sd < 0 || isinf(one.sd))
            break;
        json_array_append_new(readings, reading_of(one));
        sum += one.value;
        size += fabs(one.value);
    }
    if (!*cell && json_array_size(readings) &&
        fabs(sum - mean * (double)json_array_size(readings)) <= 1e-6 * size)
        return readings;
    json_decref(readings);
    return NULL;
}

static bool takes_sd(const lh_quantity *quantity, lh_result_cell cell) {
    return cell.kind == LH_CELL_NUMBER && !quantity->binary;
}

/* Interprets a value together with its sd and its list of replicates. */
static bool combine(const lh_quantity *quantity, lh_result_texts texts, lh_result_cell cell, double sd,
                    lh_result *result, lh_fault *fault) {
    if (isnan(cell.sd))
        cell.sd = sd;
    if (cell.sd < 0)
        return lh_fail(fault, "the sd of '%s' is negative", quantity->name);
    /* The list goes first, since the mean of a binary output's replicates is neither a pass nor a fail. */
    if (texts.replicates && (quantity->binary || cell.kind != LH_CELL_BOOLEAN))
        result->readings = listed_readings(texts.replicates, cell.value);
    if (!result->readings)
        return interpret(quantity, texts.value, cell, result, fault);
    result->kind = LH_RESULT_MEASURED;
    return true;
}

bool lh_result_in_text(const lh_quantity *quantity, lh_result_texts texts, lh_result *result,
                       lh_fault *fault) {
    *result = (lh_result){0};
    lh_result_cell cell, sd = {LH_CELL_BLANK, NAN, NAN};
    if (!lh_result_cell_parse(quantity->name, texts.value, quantity->unit, &cell, fault))
        return false;
    if (texts.sd && takes_sd(quantity, cell)) {
        bool read = lh_result_cell_parse(quantity->name, texts.sd, quantity->unit, &sd, fault);
        if (!read || (sd.kind != LH_CELL_NUMBER && !isnan(sd.value)))
            return lh_fail(fault, "the sd of '%s' is '%.80s', which is not a number", quantity->name,
                           texts.sd);
    }
    return combine(quantity, texts, cell, sd.value, result, fault);
}

bool lh_result_in_row(const lh_quantity *quantity, const lh_table *table, size_t row,
                      lh_result_columns columns, lh_result *result, lh_fault *fault) {
    *result = (lh_result){0};
    lh_result_cell cell;
    double sd = NAN;
    if (!lh_table_result(table, row, columns.value, quantity->unit, &cell, fault))
        return false;
    if (takes_sd(quantity, cell) && !lh_table_number(table, row, columns.sd, quantity->unit, &sd, fault))
        return false;
    if (!isnan(sd) && isnan(cell.sd) &&
        !lh_table_check_sd_scale(table, row, columns.value, columns.sd, quantity->unit, fault))
        return false;
    lh_result_texts texts = {lh_table_text(table, row, columns.value),
                             .replicates = lh_table_text(table, row, columns.replicates)};
    return combine(quantity, texts, cell, sd, result, fault) ||
           lh_table_fail(table, row, fault, "%s", fault->message);
}

const char *lh_word_meaning(const char *cell, const char *const (*words)[2]) {
    while ((*words)[0] && !lh_names_alike(cell, (*words)[0]))
        words++;
    return (*words)[1];
}

const char *lh_state_in_cell(const char *cell) {
    static const char *const states[][2] = {
        {"done", "done"},          {"ok", "done"},        {"complete", "done"},
        {"completed", "done"},     {"success", "done"},   {"finished", "done"},
        {"failed", "failed"},      {"fail", "failed"},    {"failure", "failed"},
        {"running", "running"},    {"queued", "running"}, {"pending", "running"},
        {"planned", "running"},    {"lost", "lost"},      {"cancelled", "cancelled"},
        {"canceled", "cancelled"}, {NULL, NULL}};
    return lh_word_meaning(cell, states);
}

const char *lh_cause_in_cell(const char *cell) {
    static const char *const causes[][2] = {{"settings", "settings"}, {"equipment", "equipment"},
                                            {"unknown", "unknown"},   {"lease", "lease"},
                                            {"timeout", "timeout"},   {NULL, NULL}};
    return lh_word_meaning(cell, causes);
}

const char *lh_choice_in_cell(const json_t *choices, const lh_table *table, size_t row, size_t column) {
    const char **labels = lh_alloc(json_array_size(choices) + 1, sizeof *labels);
    for (size_t i = 0; i < json_array_size(choices); i++)
        labels[i] = json_string_value(json_array_get(choices, i));
    int index = lh_table_label(table, row, column, labels);
    const char *label = index < 0 ? NULL : labels[index];
    free(labels);
    return label;
}
