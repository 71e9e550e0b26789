#include "controller/input/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The spellings of one unit, as in °C, deg C and C, or min and mins, have the same core. */
static char *unit_core(const char *unit) {
    static const char *const spellings[][2] = {
        {"\xc2\xb0", ""},  {"\xc2\xba", ""},  {"degrees", ""},    {"deg", ""},     {"Celsius", "C"},
        {"\xc2\xb5", "u"}, {"\xce\xbc", "u"}, {"minutes", "min"}, {"mins", "min"}, {"seconds", "s"},
        {"secs", "s"},     {"sec", "s"},      {"hours", "h"},     {"hrs", "h"},    {"hr", "h"},
        {"percent", "%"},  {"L", "l"},        {" ", ""}};
    lh_text core = {0};
    lh_text_put(&core, "");
    while (*unit) {
        size_t i = 0;
        while (i < LH_COUNT(spellings) && strncmp(unit, spellings[i][0], strlen(spellings[i][0])) != 0)
            i++;
        bool known = i < LH_COUNT(spellings);
        lh_text_add(&core, known ? spellings[i][1] : unit, known ? strlen(spellings[i][1]) : 1);
        unit += known ? strlen(spellings[i][0]) : 1;
    }
    return core.bytes;
}

bool lh_cell_check_unit(const char *path, const lh_table *table, size_t column, const char *name,
                        const char *unit, lh_fault *fault) {
    const char *heading = lh_table_heading(table, column);
    char *given = unit && !lh_names_alike(heading, name) ? lh_heading_unit(heading, NULL) : NULL;
    if (!given)
        return true;
    char *theirs = unit_core(given), *ours = unit_core(unit);
    bool same = strcasecmp(theirs, ours) == 0;
    if (!same)
        lh_fail(fault,
                "%s: the column '%s' is in the unit '%s', but the campaign has '%s' in '%s': convert it, or "
                "correct the heading",
                path, heading, given, name, unit);
    free(given);
    free(theirs);
    free(ours);
    return same;
}

bool lh_cell_columns(const lh_config *config, size_t dims, const char *path, const lh_table *table,
                     const char *const *names, size_t count, size_t *columns, lh_fault *fault) {
    if (!lh_table_match(table, names, count, columns, fault))
        return false;
    for (size_t j = 0; j < dims; j++) {
        lh_nearest nearest = {0};
        for (size_t column = 0; columns[j] == LH_NO_COLUMN && column < lh_table_columns(table); column++)
            lh_nearest_offer(&nearest, names[j], lh_table_heading(table, column));
        if (columns[j] == LH_NO_COLUMN)
            return lh_fail(fault, "%s has no column for the parameter '%s'; the nearest heading is '%.80s'",
                           path, names[j], nearest.name);
        if (!lh_cell_check_unit(path, table, columns[j], names[j], config->parameters[j].unit, fault))
            return false;
    }
    return true;
}

/* The label itself, else the only one that differs just in case and spacing. */
static int label_index(const char *const *labels, const char *cell) {
    int index = lh_name_index(labels, cell), alike = 0;
    if (index >= 0)
        return index;
    for (int i = 0; *cell && labels[i]; i++)
        if (lh_names_alike(labels[i], cell)) {
            index = i;
            alike++;
        }
    return alike == 1 ? index : -1;
}

bool lh_cell_setting(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column,
                     double *setting, lh_fault *fault) {
    const lh_parameter_text *text = &config->parameters[j];
    const char *cell = lh_table_text(table, row, column);
    if (text->labels && *cell) {
        *setting = label_index(text->labels, cell);
        return *setting >= 0 || lh_table_fail(table, row, fault, "'%.80s' is not one of the choices of '%s'",
                                              cell, config->names[j]);
    }
    return lh_table_number(table, row, column, text->unit, setting, fault) &&
           (fabs(*setting) <= 1e100 ||
            lh_table_fail(table, row, fault, "the parameter '%s' has no usable value", config->names[j]));
}
