/* Adding planned rows to the user's own sheet. */
#include "common/base/file.h"
#include "controller/input/cells.h"
#include "controller/input/sheet_reader.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_MEBIBYTES = 256 };

static lh_table *table_of(const lh_config *config, const char *path, const lh_text *bytes, lh_fault *fault) {
    return lh_table_parse(path, bytes->bytes, bytes->size, config->names,
                          config->spec->parameter_count + config->spec->output_count, fault);
}

/* A new reference to a row's cells by column. A parameter with no column must have its assumed value. */
static json_t *cells_of(const lh_sheet_reader *s, const json_t *settings, lh_fault *fault) {
    const lh_config *config = s->config;
    double point[LH_MAX_PARAMETERS];
    if (!lh_config_point(config, settings, false, point, fault))
        return NULL;
    json_t *cells = json_array();
    for (size_t column = 0; column < lh_table_columns(s->table); column++)
        json_array_append_new(cells, json_null());
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        if (s->columns[j] != LH_NO_COLUMN) {
            json_array_set(cells, s->columns[j], json_object_get(settings, config->names[j]));
        } else if (point[j] != lh_sheet_assumed(&config->parameters[j])) {
            lh_fail(fault, "it has no column for '%s', which the new rows need: add one", config->names[j]);
            json_decref(cells);
            return NULL;
        }
    }
    return cells;
}

/* Whether the longer file gives the old settings and then the new ones. */
static bool reads_back(const lh_sheet_reader *s, const lh_table *longer, const json_t *rows) {
    const lh_config *config = s->config;
    size_t old = lh_table_rows(s->table);
    lh_fault ignored;
    if (lh_table_rows(longer) != old + json_array_size(rows))
        return false;
    for (size_t row = 0; row < lh_table_rows(longer); row++) {
        double point[LH_MAX_PARAMETERS], read;
        if (row >= old && !lh_config_point(config, json_array_get(rows, row - old), false, point, &ignored))
            return false;
        for (size_t j = 0; j < config->spec->parameter_count; j++) {
            size_t column = s->columns[j];
            if (column == LH_NO_COLUMN ||
                (row < old && !lh_cell_setting(config, j, s->table, row, column, &point[j], &ignored)))
                continue;
            if (!lh_cell_setting(config, j, longer, row, column, &read, &ignored) || read != point[j])
                return false;
        }
    }
    return true;
}

static bool extend(lh_sheet_reader *s, const json_t *rows, lh_text *bytes, lh_fault *fault) {
    if (!lh_sheet_find_columns(s, fault))
        return false;
    if (lh_sheet_is_pool(s))
        return lh_fail(
            fault, "it is the list of candidates, which has these rows already: mark them as running there");
    json_t *lines = json_array();
    bool good = true;
    for (size_t i = 0; good && i < json_array_size(rows); i++)
        good = json_array_append_new(lines, cells_of(s, json_array_get(rows, i), fault)) == 0;
    good = good && lh_table_append(s->table, lines, bytes, fault);
    json_decref(lines);
    lh_table *longer = good ? table_of(s->config, s->path, bytes, fault) : NULL;
    good = longer && (reads_back(s, longer, rows) ||
                      lh_fail(fault, "rows at its end would be misread, as below a second header or a total: "
                                     "use --output, and copy them in"));
    lh_table_free(longer);
    return good;
}

/* Keeps the file's mode, and any symbolic link to it. */
static bool replace(const char *path, const lh_text *bytes, lh_fault *fault) {
    struct stat status;
    char *real = realpath(path, NULL);
    if (!real || stat(real, &status) != 0 || access(real, W_OK) != 0) {
        lh_fail(fault, "%m");
        free(real);
        return false;
    }
    bool good = (S_ISREG(status.st_mode) || lh_fail(fault, "it is not an ordinary file")) &&
                lh_file_write(real, bytes->bytes, bytes->size, status.st_mode & ACCESSPERMS, fault);
    if (good)
        (void)chmod(real, status.st_mode & ACCESSPERMS);
    free(real);
    return good;
}

bool lh_sheet_append(const lh_config *config, const char *path, const json_t *rows, lh_fault *fault) {
    lh_text bytes = {0};
    bool text = lh_file_read(path, MAX_MEBIBYTES, &bytes, fault) &&
                (!lh_is_workbook(bytes.bytes, bytes.size) ||
                 lh_fail(fault, "rewriting a workbook could lose its formulas and charts: use --output "
                                "next.xlsx and copy the rows in, or keep the results as CSV"));
    lh_table *table = text ? table_of(config, path, &bytes, fault) : NULL;
    /* Its remarks were logged when it was read. */
    lh_sheet_reader s = {.config = config, .path = path, .table = table, .remarks = json_array()};
    bool good = table &&
                (!json_array_size(rows) || (extend(&s, rows, &bytes, fault) && replace(path, &bytes, fault)));
    json_decref(s.remarks);
    lh_table_free(table);
    free(bytes.bytes);
    return good || lh_fail(fault, "nothing is appended to %s: %s", path, fault->message);
}
