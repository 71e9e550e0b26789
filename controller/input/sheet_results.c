/* A row's result cells, as readings. */
#include "controller/input/cells.h"
#include "controller/input/possible.h"
#include "controller/input/sheet_reader.h"

#include <math.h>
#include <string.h>

enum { LOGGED_WARNINGS = 20 };

void lh_sheet_remark(const lh_sheet_reader *s, const char *format, ...) {
    char line[2048];
    LH_FORMAT_ARGUMENTS(line, format);
    if (s->remarks)
        json_array_append_new(s->remarks, json_stringn(line, lh_utf8_prefix(line, strlen(line))));
    else
        lh_log("%s", line);
}

void lh_sheet_warn(lh_sheet_reader *s, size_t row, const char *format, ...) {
    char warning[768];
    LH_FORMAT_ARGUMENTS(warning, format);
    if (++s->warnings <= LOGGED_WARNINGS)
        lh_sheet_remark(s, "warning: %s:%zu: %s", s->path, lh_table_line(s->table, row), warning);
    else if (s->warnings == LOGGED_WARNINGS + 1)
        lh_sheet_remark(s, "warning: %s has more such rows, which are not listed", s->path);
}

void lh_sheet_doubt(lh_sheet_reader *s, size_t row, lh_doubt doubt) {
    if (*doubt.words)
        lh_sheet_warn(s, row, "%s: is it mistyped?", doubt.words);
}

static bool read_result(const lh_sheet_reader *s, size_t row, size_t o, lh_result *result, lh_fault *fault) {
    lh_quantity quantity = lh_config_quantity(s->config, o);
    lh_result_columns columns = {s->values[o], s->sd[o], s->readings[o]};
    return lh_result_in_row(&quantity, s->table, row, columns, result, fault);
}

/* The size of the largest reading in an output's whole column, so that no doubt depends on the order of the
 * rows. */
static double largest_reading(lh_sheet_reader *s, size_t o) {
    if (s->largest[o] > 0)
        return s->largest[o];
    for (size_t row = 0; row < lh_table_rows(s->table); row++) {
        lh_result result;
        lh_fault ignored;
        read_result(s, row, o, &result, &ignored);
        for (size_t i = 0; i < json_array_size(result.readings); i++)
            s->largest[o] =
                fmax(s->largest[o], fabs(lh_reading_cell(json_array_get(result.readings, i)).value));
        json_decref(result.readings);
    }
    return s->largest[o];
}

static void remark_on(lh_sheet_reader *s, size_t row, size_t o, lh_result result) {
    if (*lh_doubt_readings(s->config, o, result.readings, 0).words)
        lh_sheet_doubt(s, row, lh_doubt_readings(s->config, o, result.readings, largest_reading(s, o)));
    if (result.kind != LH_RESULT_UNDETECTED || s->undetected[o])
        return;
    s->undetected[o] = true;
    lh_sheet_remark(s, "warning: %s:%zu: here and below, " LH_UNDETECTED_ADVICE, s->path,
                    lh_table_line(s->table, row), lh_table_text(s->table, row, s->values[o]),
                    s->config->spec->outputs[o].name);
}

bool lh_sheet_read_values(lh_sheet_reader *s, size_t row, json_t *values, lh_row_verdict *verdict,
                          lh_fault *fault) {
    const lh_config *config = s->config;
    for (size_t o = 0; o < config->spec->output_count; o++) {
        lh_result result = {LH_RESULT_PENDING, NULL};
        if (!config->formulas[o] && !read_result(s, row, o, &result, fault))
            return false;
        if (result.kind == LH_RESULT_PENDING)
            continue;
        remark_on(s, row, o, result);
        json_object_set_new(values, config->spec->outputs[o].name,
                            result.readings ? result.readings : json_array());
        if (result.kind == LH_RESULT_FAILED)
            verdict->failed_outputs |= (uint64_t)1 << o;
        else if (result.kind != LH_RESULT_MEASURED && lh_config_awaits(config, o))
            verdict->over = true;
    }
    verdict->failed = lh_cells_fail_run(config, lh_outputs_measured(config, values), verdict->failed_outputs);
    for (size_t o = 0; !verdict->failed && o < config->spec->output_count; o++)
        if (verdict->failed_outputs >> o & 1)
            lh_sheet_warn(s, row,
                          "'%s' is read as not measured: if the whole run failed, say so in a status column",
                          config->spec->outputs[o].name);
    return true;
}
