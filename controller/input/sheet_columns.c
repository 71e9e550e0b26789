/* Which column of a sheet holds what, and whether the sheet is the pool. */
#include "common/base/file.h"
#include "controller/input/cells.h"
#include "controller/input/sheet_reader.h"

#include <math.h>
#include <stdlib.h>

/* A mistyped heading must not turn into a default unnoticed. */
static bool check_parameters(const lh_sheet_reader *s, lh_fault *fault) {
    size_t found = 0;
    for (size_t j = 0; j < s->config->spec->parameter_count; j++)
        found += s->columns[j] != LH_NO_COLUMN;
    if (!found)
        return lh_fail(fault, "%s has no column for any parameter, such as '%s'", s->path,
                       s->config->names[0]);
    for (size_t j = 0; j < s->config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &s->config->parameters[j];
        double value = lh_sheet_assumed(text);
        if (s->columns[j] == LH_NO_COLUMN && !isnan(value))
            lh_sheet_remark(s, "%s has no column for '%s', so it is taken as %s in every row", s->path,
                            s->config->names[j],
                            text->labels ? text->labels[(size_t)value] : lh_number_text(value).text);
    }
    return true;
}

double lh_sheet_assumed(const lh_parameter_text *text) {
    if (text->has_earlier)
        return text->earlier;
    return text->has_default ? text->default_value : NAN;
}

static bool check_outputs(const lh_sheet_reader *s, lh_fault *fault) {
    const lh_problem_spec *spec = s->config->spec;
    for (size_t o = 0; o < spec->output_count; o++) {
        if (!lh_cell_check_unit(s->path, s->table, s->values[o], spec->outputs[o].name,
                                s->config->output_units[o], fault))
            return false;
        if (s->values[o] == LH_NO_COLUMN && lh_config_awaits(s->config, o))
            lh_sheet_remark(s, "warning: %s has no column for the output '%s'", s->path,
                            spec->outputs[o].name);
    }
    return true;
}

/* The first free column that is headed as one of `names`. Several may be, which does no harm. */
static size_t spare_column(const lh_sheet_reader *s, const char *const *names, size_t claimed) {
    for (; *names; names++)
        for (size_t column = 0; column < lh_table_columns(s->table); column++) {
            bool fits = lh_names_alike(lh_table_heading(s->table, column), *names);
            for (size_t i = 0; fits && i < claimed; i++)
                fits = s->columns[i] != column;
            if (fits)
                return column;
        }
    return LH_NO_COLUMN;
}

bool lh_sheet_find_columns(lh_sheet_reader *s, lh_fault *fault) {
    const lh_config *config = s->config;
    size_t dims = config->spec->parameter_count, outputs = config->spec->output_count, count = 0;
    char *names[LH_SHEET_COLUMNS];
    for (; config->names[count]; count++)
        names[count] = lh_strdup(config->names[count]);
    for (size_t j = 0; j < dims; j++)
        names[count++] = lh_sheet_suffixed_name(config, config->names[j], LH_SUFFIX_ACTUAL);
    for (lh_suffix suffix = LH_SUFFIX_SD; suffix <= LH_SUFFIX_READINGS; suffix++)
        for (size_t o = 0; o < outputs; o++)
            names[count++] = lh_sheet_suffixed_name(config, config->names[dims + o], suffix);
    for (int own = 0; own < LH_COLUMN_NOTE; own++)
        names[count++] = lh_sheet_own_name(config, (lh_own_column)own);
    s->values = s->columns + dims;
    s->actual = s->values + outputs;
    s->sd = s->actual + dims;
    s->readings = s->sd + outputs;
    s->own = s->readings + outputs;
    for (size_t o = 0; o < outputs; o++)
        lh_name_statistics(s->table, config->names[dims + o], config->output_units[o], config->names,
                           &names[dims + o], &names[2 * dims + outputs + o]);
    bool found = lh_cell_columns(config, dims, false, s->path, s->table, (const char *const *)names, count,
                                 s->columns, fault);
    char *note = lh_sheet_own_name(config, LH_COLUMN_NOTE);
    s->own[LH_COLUMN_NOTE] = spare_column(
        s, (const char *const[]){note, "notes", "comment", "comments", "remark", "remarks", NULL}, count);
    free(note);
    while (count)
        free(names[--count]);
    return found && check_parameters(s, fault) && check_outputs(s, fault);
}

/* A workbook may hold the pool on one worksheet and the results on another. */
static bool is_pool_file(const lh_sheet_reader *s) {
    return lh_table_rows(s->table) >= s->config->spec->candidate_count &&
           lh_same_file(s->path, s->config->pool_file);
}

static bool copies_pool_file(const lh_sheet_reader *s) {
    const lh_config *config = s->config;
    size_t dims = config->spec->parameter_count;
    uint64_t hash = LH_HASH_START;
    for (size_t row = 0; hash != config->pool.file_hash && row < lh_table_rows(s->table); row++) {
        double point[LH_MAX_PARAMETERS];
        lh_fault ignored;
        for (size_t j = 0; j < dims; j++)
            if (config->parameters[j].beside_pool ||
                !lh_cell_setting(config, j, s->table, row, s->columns[j], &point[j], &ignored))
                point[j] = NAN;
        hash = lh_hash(hash, point, dims * sizeof *point);
    }
    return hash == config->pool.file_hash;
}

/* A copy of the pool is known by starting with the same candidates in the same order, which a list of
 * suggestions is unlikely to do. */
bool lh_sheet_is_pool(const lh_sheet_reader *s) {
    const lh_config *config = s->config;
    if (!config->has_pool || is_pool_file(s) || (config->pool.file_hash && copies_pool_file(s)))
        return config->has_pool;
    size_t dims = config->spec->parameter_count, size = dims * sizeof(double);
    uint64_t hash = LH_HASH_START;
    json_auto_t *seen = json_object();
    for (size_t row = 0; hash != config->pool_hash && row < lh_table_rows(s->table); row++) {
        double point[LH_MAX_PARAMETERS];
        lh_fault ignored;
        bool read = true;
        for (size_t j = 0; read && j < dims; j++)
            read = lh_cell_setting(config, j, s->table, row, s->columns[j], &point[j], &ignored);
        if (!read || json_object_getn(seen, (const char *)point, size))
            continue;
        json_object_setn_nocheck(seen, (const char *)point, size, json_null());
        hash = lh_hash(hash, point, size);
    }
    return hash == config->pool_hash;
}
