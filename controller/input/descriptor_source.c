#include "controller/input/descriptor_source.h"

#include "common/base/file.h"
#include "controller/input/sections.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* Takes over `table`. */
static void open_stored(lh_descriptor_source *s, json_t *table, const char *name) {
    const json_t *labels = json_object_get(table, "labels");
    const char *heading;
    json_t *unused;
    s->stored = table;
    s->name = lh_strdup(name);
    s->offered = (size_t)lh_field_number(table, "offered", (double)json_array_size(labels));
    for (size_t i = 0; i < json_array_size(labels); i++)
        json_object_set_new(s->rows, json_string_value(json_array_get(labels, i)),
                            json_integer((json_int_t)i));
    json_object_foreach(json_object_get(table, "columns"), heading, unused) {
        json_array_append_new(s->headings, json_string(heading));
    }
}

/* {columns: {name: [a number for each choice]}}, as a definition has it. */
static bool open_listed(lh_descriptor_source *s, const char *const *labels, const lh_yaml *node,
                        lh_fault *fault) {
    json_t *listed = json_array(), *columns = json_object();
    json_t *table = json_pack("{so so}", "labels", listed, "columns", columns);
    for (; labels && *labels; labels++)
        json_array_append_new(listed, json_string(*labels));
    bool good = lh_yaml_map(node, NULL, fault);
    for (size_t c = 0; good && c < node->count; c++) {
        const lh_yaml *list = &node->items[c];
        json_t *values = json_array();
        json_object_set_new(columns, list->key, values);
        good = (list->kind == LH_YAML_LIST && list->count == json_array_size(listed)) ||
               lh_fail(fault, "'%.80s' must list one number for each choice", list->key);
        for (size_t i = 0; good && i < list->count; i++) {
            double value = 0;
            good = lh_yaml_number(&list->items[i], &value, fault);
            json_array_append_new(values, json_real(value));
        }
    }
    open_stored(s, table, "the listed table");
    return good;
}

/* The labels are in the first column, unless that has no text and another is headed as the parameter. A first
 * column that then only counts the rows is no descriptor. */
static void find_labels(lh_descriptor_source *s, const char *parameter) {
    size_t columns = lh_table_columns(s->file), headed = 0;
    while (headed < columns && !lh_names_alike(lh_table_heading(s->file, headed), parameter))
        headed++;
    bool counts = true;
    double start = 0, number = 0;
    for (size_t row = 0; row < lh_table_rows(s->file); row++) {
        if (!lh_table_number(s->file, row, 0, NULL, &number, &(lh_fault){0}))
            return;
        start = row ? start : number;
        counts &= number == start + (double)row;
    }
    s->labels = headed < columns ? headed : 0;
    s->first = s->labels > 0 && counts ? 1 : 0;
}

/* Where a column of descriptors stands in the file, which also has the column of labels. */
static size_t file_column(const lh_descriptor_source *s, size_t column) {
    size_t place = s->first + column;
    return place < s->labels ? place : place + 1;
}

static bool index_rows(lh_descriptor_source *s, lh_fault *fault) {
    for (size_t row = 0; row < lh_table_rows(s->file); row++) {
        const char *label = lh_table_text(s->file, row, s->labels);
        bool filled = false;
        for (size_t c = 0; !filled && c < json_array_size(s->headings); c++)
            filled = *lh_table_text(s->file, row, file_column(s, c)) != '\0';
        if (!lh_table_check_row(s->file, row, fault))
            return false;
        if (!filled) /* a remark; or a label without numbers, which is reported later */
            continue;
        if (!*label)
            return lh_table_fail(s->file, row, fault, "the row has no label");
        const json_t *twin = json_object_get(s->rows, label);
        if (twin)
            return lh_table_fail(s->file, row, fault, "'%.80s' is on line %zu too: keep one of the rows",
                                 label, lh_table_line(s->file, (size_t)json_integer_value(twin)));
        json_object_set_new(s->rows, label, json_integer((json_int_t)row));
    }
    s->offered = json_object_size(s->rows);
    return s->offered || lh_fail(fault, "%s has no row with a label and numbers beside it", s->name);
}

static bool index_headings(lh_descriptor_source *s, lh_fault *fault) {
    json_auto_t *seen = json_object();
    for (size_t c = 0; file_column(s, c) < lh_table_columns(s->file); c++) {
        const char *heading = lh_table_heading(s->file, file_column(s, c));
        if (*heading && json_object_get(seen, heading))
            return lh_fail(fault, "%s has two columns named '%.80s': rename or delete one", s->name, heading);
        json_object_set(seen, heading, json_null());
        json_array_append_new(s->headings, json_string(heading));
    }
    return true;
}

static bool open_file(lh_descriptor_source *s, const char *worksheet, const char *parameter,
                      lh_fault *fault) {
    /* The parameter's name finds the worksheet and the header. If it finds only a title, with no second
     * column, read again without it. */
    s->file = lh_table_load_sheet(s->name, worksheet, &parameter, 1, fault);
    if (s->file && !*lh_table_heading(s->file, 1)) {
        lh_table_free(s->file);
        s->file = lh_table_load_sheet(s->name, worksheet, NULL, 0, fault);
    }
    if (!s->file)
        return false;
    find_labels(s, parameter);
    return index_headings(s, fault) && index_rows(s, fault);
}

bool lh_descriptor_source_open(lh_descriptor_source *s, const lh_config *config, size_t j,
                               const lh_yaml *node, lh_fault *fault) {
    const char *relative = NULL, *worksheet = NULL;
    json_t *recalled = json_object_get(config->recalled, config->names[j]);
    const lh_yaml *listed = lh_yaml_get(node, "columns");
    s->rows = json_object();
    s->headings = json_array();
    if (config->stored && recalled) {
        open_stored(s, json_incref(recalled), "the stored table");
        return true;
    }
    if (listed && node->count == 1)
        return open_listed(s, config->parameters[j].labels, listed, fault);
    if (!lh_config_read_table_name(node, &relative, &worksheet, fault) || !relative || !*relative)
        return lh_fail(fault, "name a file, as in solvents.csv or {file: tables.xlsx, sheet: Solvents}");
    s->name = lh_path_beside(config->file, relative);
    if (!recalled || access(s->name, F_OK) == 0 || errno != ENOENT)
        return open_file(s, worksheet, config->names[j], fault);
    char *name = lh_format("the stored copy of %s", s->name);
    if (!config->amendments)
        lh_log("warning: %s is missing, so '%s' keeps the descriptors that are stored with the campaign",
               s->name, config->names[j]);
    free(s->name);
    open_stored(s, json_incref(recalled), name);
    free(name);
    return true;
}

void lh_descriptor_source_close(lh_descriptor_source *s) {
    free(s->name);
    lh_table_free(s->file);
    json_decref(s->stored);
    json_decref(s->rows);
    json_decref(s->headings);
}

bool lh_descriptor_source_cell(const lh_descriptor_source *s, size_t row, size_t column, const char *unit,
                               double *value, lh_fault *fault) {
    if (s->file)
        return lh_table_number(s->file, row, file_column(s, column), unit, value, fault) &&
               (!(fabs(*value) > 1e100) || lh_table_fail(s->file, row, fault, "%g is beyond 1e100", *value));
    const char *heading = json_string_value(json_array_get(s->headings, column));
    const json_t *cell = json_array_get(lh_field_in(s->stored, "columns", heading), row);
    *value = json_is_number(cell) ? json_number_value(cell) : NAN;
    return true;
}
