/* A pool of candidates from a sheet. */
#include "controller/input/cells.h"
#include "controller/input/sections.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A column is numeric if most of it is, so that one typing error is an error and not a new kind of column. */
static bool holds_numbers(const lh_table *table, size_t column, const lh_parameter_text *text) {
    size_t rows = lh_table_rows(table), sample = rows < 1000 ? rows : 1000, numbers = 0, blanks = 0;
    for (size_t i = 0; i < sample; i++) {
        double number;
        lh_fault ignored;
        size_t row = i * rows / sample;
        /* A number that could be a fraction or a percentage is still not a label. */
        if (lh_table_number(table, row, column, text->unit, &number, &ignored) ||
            lh_number_parse(lh_table_text(table, row, column), &number)) {
            if (isnan(number))
                blanks++;
            else
                numbers++;
        }
    }
    return 2 * numbers > sample - (text->when ? blanks : 0);
}

static void find_labels(lh_config *config, const lh_table *table, size_t column, lh_parameter *p,
                        lh_parameter_text *text) {
    json_auto_t *cells = json_object();
    const char *cell;
    for (size_t row = 0; row < lh_table_rows(table); row++) {
        cell = lh_table_text(table, row, column);
        if (*cell && !lh_cell_is_surely_error(cell))
            json_object_set(cells, cell, json_null());
    }
    json_auto_t *labels = lh_labels_of(cells);
    json_t *label;
    p->kind = LH_CHOICES;
    text->labels = lh_config_alloc(config, json_object_size(labels) + 1, sizeof *text->labels);
    text->spellings = json_object();
    json_object_foreach(labels, cell, label) {
        if (strcmp(cell, json_string_value(label)) == 0)
            text->labels[p->count++] = lh_config_strdup(config, cell);
        else
            json_object_set(text->spellings, cell, label);
    }
}

static bool read_column(const lh_config *config, const lh_table *table, size_t column, size_t j, size_t dims,
                        double *points, lh_fault *fault) {
    /* Searching the labels for each row would be quadratic in a pool of named compounds. */
    json_auto_t *index = json_object();
    const char *const *labels = config->parameters[j].labels;
    for (size_t i = 0; labels && labels[i]; i++)
        json_object_set_new(index, labels[i], json_integer((json_int_t)i));
    for (size_t row = 0; row < lh_table_rows(table); row++) {
        double *setting = &points[row * dims + j];
        const char *cell = lh_table_text(table, row, column);
        const char *merged = lh_field_text(config->parameters[j].spellings, cell);
        *setting = labels ? lh_field_number(index, merged ? merged : cell, -1) : -1;
        if (*setting < 0 && config->parameters[j].when && lh_cell_is_blank(config, j, table, row, column))
            *setting = NAN;
        else if (*setting < 0 && !lh_cell_setting(config, j, table, row, column, setting, fault))
            return false;
    }
    return true;
}

/* A cell may be blank where its parameter is switched off. Any of the column's settings will do there, since
 * the library puts the default in its place. */
static bool fill_blanks(const lh_config *config, const lh_table *table, const lh_problem_spec *spec, size_t j,
                        double *points, lh_fault *fault) {
    size_t dims = spec->parameter_count;
    const lh_parameter *p = &spec->parameters[j];
    double lowest, highest, values[LH_MAX_PARAMETERS + LH_MAX_OUTPUTS] = {0};
    lh_parameter_span(p, &lowest, &highest);
    if (p->kind == LH_RANGE && lowest == highest) {
        lowest = NAN;
        for (size_t row = 0; row < spec->candidate_count; row++)
            lowest = fmin(lowest, points[row * dims + j]);
    }
    /* A wrong condition is reported later, with its line. */
    lh_expr *when = lh_config_expression(config, spec, config->parameters[j].when, LH_IN_WHEN, fault);
    bool good = true;
    for (size_t row = 0; when && good && row < spec->candidate_count; row++) {
        if (!isnan(points[row * dims + j]))
            continue;
        memcpy(values, &points[row * dims], dims * sizeof *values);
        points[row * dims + j] = lowest;
        good = (!lh_expr_holds(when, values, NULL) && !isnan(lowest)) ||
               lh_table_fail(table, row, fault, "the parameter '%s' has no usable value", p->name);
    }
    lh_expr_free(when);
    return good;
}

/* A column with a single number gives no range. A definition lists it as a value, and so must the file's own
 * problem, or the two would differ. */
static void list_lone_value(lh_config *config, size_t j, lh_parameter *p) {
    const lh_pool *pool = &config->pool;
    double low = INFINITY, high = -INFINITY;
    for (size_t row = 0; row < pool->rows; row++) {
        double value = pool->points[row * pool->columns + j];
        if (p->log_scale && config->parameters[j].when && value <= 0)
            continue;
        low = fmin(low, value);
        high = fmax(high, value);
    }
    if (low != high)
        return;
    double *value = lh_config_alloc(config, 1, sizeof *value);
    *value = low;
    p->kind = LH_VALUES;
    p->values = value;
    p->count = 1;
}

static bool read_rows(lh_config *config, const char *path, const lh_table *table, lh_parameter *parameters,
                      lh_problem_spec *spec, lh_fault *fault) {
    size_t dims = spec->parameter_count, rows = lh_table_rows(table), columns[LH_MAX_PARAMETERS];
    if (!lh_cell_columns(config, dims, true, path, table, config->names, dims, columns, fault))
        return false;
    if (rows == 0 || rows > LH_MAX_CANDIDATES)
        return lh_fail(fault, "%s has %zu rows; a pool has from 1 to the limit of 1,000,000", path, rows);
    for (size_t row = 0; row < rows; row++)
        if (!lh_table_check_row(table, row, fault))
            return false;
    double *points = lh_alloc(rows * dims, sizeof *points);
    lh_pool *pool = &config->pool;
    free(pool->points);
    *pool = (lh_pool){.points = points, .rows = rows, .columns = dims};
    spec->candidates = points;
    spec->candidate_count = rows;
    for (size_t j = 0; j < dims; j++) {
        lh_parameter *p = &parameters[j];
        lh_parameter_text *text = &config->parameters[j];
        bool open = p->kind == LH_RANGE && p->low == p->high;
        text->beside_pool = columns[j] == LH_NO_COLUMN;
        bool described = lh_yaml_get(&lh_yaml_get(config->source, "parameters")->items[j], "descriptors");
        if (text->beside_pool && open && !described)
            return lh_fail(fault, "%s has no column for '%s', so it needs a range, values or choices", path,
                           p->name);
        if (open && !text->beside_pool && !p->log_scale &&
            (described || !holds_numbers(table, columns[j], text))) {
            find_labels(config, table, columns[j], p, text);
            if (!lh_config_retire(config, j, p, fault))
                return false;
        }
        for (size_t row = 0; text->beside_pool && row < rows; row++)
            points[row * dims + j] = NAN;
        if (!text->beside_pool && !read_column(config, table, columns[j], j, dims, points, fault))
            return false;
        if (open && !text->beside_pool && !text->labels)
            list_lone_value(config, j, p);
    }
    pool->file_hash = lh_hash(LH_HASH_START, points, lh_pool_bytes(pool));
    /* A condition may name descriptors. If those are wrong, that is reported later, with its line. */
    lh_config_read_descriptors(config, parameters, fault);
    for (size_t j = 0; j < dims; j++)
        if (config->parameters[j].when && !config->parameters[j].beside_pool &&
            !fill_blanks(config, table, spec, j, points, fault))
            return false;
    lh_pool_set_name(pool);
    return true;
}

bool lh_config_use_stored_pool(lh_config *config, lh_problem_spec *spec, lh_fault *fault) {
    const lh_pool *pool = &config->pool;
    if (pool->columns != spec->parameter_count)
        return lh_fail(fault, "the stored candidates have other columns than the campaign has parameters");
    spec->candidates = pool->points;
    spec->candidate_count = pool->rows;
    for (size_t j = 0; j < pool->columns; j++)
        config->parameters[j].beside_pool = isnan(pool->points[j]);
    return true;
}

bool lh_config_read_candidates(lh_config *config, const char *path, const char *worksheet,
                               lh_parameter *parameters, lh_problem_spec *spec, lh_fault *fault) {
    lh_table *table = lh_table_load_sheet(path, worksheet, config->names, spec->parameter_count, fault);
    bool read = table && read_rows(config, path, table, parameters, spec, fault);
    for (size_t i = 0; read && lh_table_note(table, i); i++)
        lh_log("%s", lh_table_note(table, i));
    lh_table_free(table);
    return read;
}
