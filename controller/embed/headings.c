#include "controller/embed/headings.h"

#include "controller/input/sheet_reader.h"

#include <stdlib.h>

static void mark(json_t *roles, size_t column, const char *holds, const char *name) {
    if (column != LH_NO_COLUMN)
        json_array_set_new(roles, column, json_pack("{ss ss*}", "holds", holds, "name", name));
}

static json_t *roles_of(const lh_sheet_reader *s, size_t count) {
    const lh_problem_spec *spec = s->config->spec;
    json_t *roles = json_array();
    for (size_t column = 0; column < count; column++)
        json_array_append_new(roles, json_null());
    for (size_t j = 0; j < spec->parameter_count; j++) {
        mark(roles, s->columns[j], "value", spec->parameters[j].name);
        mark(roles, s->actual[j], "actual", spec->parameters[j].name);
    }
    for (size_t o = 0; o < spec->output_count; o++) {
        mark(roles, s->values[o], "value", spec->outputs[o].name);
        mark(roles, s->sd[o], "sd", spec->outputs[o].name);
        mark(roles, s->readings[o], "readings", spec->outputs[o].name);
    }
    mark(roles, s->own[LH_COLUMN_ID], "experiment", NULL);
    mark(roles, s->own[LH_COLUMN_STATUS], "state", NULL);
    mark(roles, s->own[LH_COLUMN_CAUSE], "cause", NULL);
    mark(roles, s->own[LH_COLUMN_EXCLUDED], "excluded", NULL);
    mark(roles, s->own[LH_COLUMN_NOTE], "note", NULL);
    return roles;
}

json_t *lh_heading_roles(const lh_config *config, const json_t *headings, lh_fault *fault) {
    static const char path[] = "the DataFrame";
    size_t dims = config->spec->parameter_count, count = json_array_size(headings);
    lh_text line = {0};
    for (size_t column = 0; column < count; column++) {
        const char *heading = json_string_value(json_array_get(headings, column));
        lh_csv_text(&line, column, heading ? heading : "");
    }
    lh_text_put(&line, "\n");
    lh_table *table =
        lh_table_parse(path, line.bytes, line.size, config->names, dims + config->spec->output_count, fault);
    free(line.bytes);
    /* No column is required here: a missing parameter is reported later, for the row. `view` is a shallow
     * copy. */
    lh_config view = *config;
    for (size_t j = 0; j < dims; j++)
        view.parameters[j].has_default = true;
    lh_sheet_reader reader = {.config = &view, .path = path, .table = table, .remarks = json_array()};
    json_t *roles = table && lh_sheet_find_columns(&reader, fault) ? roles_of(&reader, count) : NULL;
    json_decref(reader.remarks);
    lh_table_free(table);
    return roles;
}
