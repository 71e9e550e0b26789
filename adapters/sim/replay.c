#include "adapters/sim/replay.h"

#include "common/table/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct lh_replay {
    lh_table *table;
    const char **names; /* the parameters', then those of the outputs that have a column */
    size_t parameters, count, rows;
    size_t *columns;
    double *numbers;     /* a row of `count` for each of the table's; NaN for a label */
    const char **labels; /* for each cell: the choice that it spells, or NULL */
    lh_cell_kind *kinds; /* for each cell of a result: what it holds */
    double *spans;       /* of each parameter's column; 0 for labels */
};

static bool match_columns(lh_replay *r, const char *file, lh_fault *fault) {
    r->columns = lh_alloc(r->count, sizeof *r->columns);
    if (!lh_table_match(r->table, r->names, r->count, r->columns, fault))
        return false;
    size_t kept = 0;
    for (size_t j = 0; j < r->count; j++) {
        if (r->columns[j] == LH_NO_COLUMN && j < r->parameters)
            return lh_fail(fault, "%s has no column for the parameter '%s'", file, r->names[j]);
        if (r->columns[j] != LH_NO_COLUMN) {
            r->names[kept] = r->names[j];
            r->columns[kept++] = r->columns[j];
        }
    }
    r->count = kept;
    r->rows = lh_table_rows(r->table);
    return (kept > r->parameters && r->rows) ||
           lh_fail(fault, "%s holds none of the campaign's outputs", file);
}

/* A cell with neither a number nor a bound stands for a failed measurement. */
static bool read_result(const lh_replay *r, size_t row, size_t j, const json_t *entry, double *number,
                        lh_fault *fault) {
    lh_quantity quantity = lh_quantity_of(r->names[j], entry);
    lh_result_columns columns = {r->columns[j], LH_NO_COLUMN, LH_NO_COLUMN};
    lh_result result;
    if (!lh_result_in_row(&quantity, r->table, row, columns, &result, fault))
        return false;
    lh_result_cell cell = lh_reading_cell(json_array_get(result.readings, 0));
    json_decref(result.readings);
    *number = cell.value;
    r->kinds[row * r->count + j] = cell.kind;
    return true;
}

static bool read_column(lh_replay *r, size_t j, const json_t *entry, lh_fault *fault) {
    const json_t *choices = json_object_get(entry, "choices");
    double low = INFINITY, high = -INFINITY;
    for (size_t row = 0; row < r->rows; row++) {
        double *number = &r->numbers[row * r->count + j];
        *number = NAN;
        if (choices)
            r->labels[row * r->count + j] = lh_choice_in_cell(choices, r->table, row, r->columns[j]);
        else if (j < r->parameters ? !lh_table_number(r->table, row, r->columns[j],
                                                      lh_field_text(entry, "unit"), number, fault)
                                   : !read_result(r, row, j, entry, number, fault))
            return false;
        low = fmin(low, *number);
        high = fmax(high, *number);
    }
    r->spans[j] = high > low ? high - low : 1;
    return true;
}

lh_replay *lh_replay_open(const char *file, const json_t *campaign, lh_fault *fault) {
    json_t *sections[] = {json_object_get(campaign, "parameters"), json_object_get(campaign, "outputs")};
    json_t *entry;
    lh_replay *r = lh_alloc(1, sizeof *r);
    r->parameters = json_object_size(sections[0]);
    r->names = lh_alloc(r->parameters + json_object_size(sections[1]), sizeof *r->names);
    const char *name;
    for (size_t s = 0; s < LH_COUNT(sections); s++) {
        json_object_foreach(sections[s], name, entry) {
            if (!json_object_get(entry, "formula"))
                r->names[r->count++] = name;
        }
    }
    r->table = lh_table_load_sheet(file, NULL, r->names, r->count, fault);
    bool good = r->table && match_columns(r, file, fault);
    r->numbers = lh_alloc(r->rows * r->count, sizeof *r->numbers);
    r->labels = lh_alloc(r->rows * r->count, sizeof *r->labels);
    r->kinds = lh_alloc(r->rows * r->count, sizeof *r->kinds);
    r->spans = lh_alloc(r->count, sizeof *r->spans);
    for (size_t j = 0; good && j < r->count; j++)
        good = read_column(r, j, json_object_get(sections[j < r->parameters ? 0 : 1], r->names[j]), fault);
    if (good)
        return r;
    lh_replay_close(r);
    return NULL;
}

void lh_replay_close(lh_replay *r) {
    if (!r)
        return;
    lh_table_free(r->table);
    void *arrays[] = {r->names, r->columns, r->numbers, r->labels, r->kinds, r->spans, r};
    for (size_t i = 0; i < LH_COUNT(arrays); i++)
        free(arrays[i]);
}

size_t lh_replay_outputs(const lh_replay *r) {
    return r->count - r->parameters;
}

const char *lh_replay_output_name(const lh_replay *r, size_t output) {
    return r->names[r->parameters + output];
}

/* NaN if a label differs, or a setting is blank. */
static double distance(const lh_replay *r, const lh_run *run, size_t row) {
    double sum = 0;
    for (size_t j = 0; j < r->parameters && !isnan(sum); j++) {
        const char *label = lh_run_label(run, r->names[j]);
        const char *own = r->labels[row * r->count + j];
        if (label)
            sum += own && strcmp(label, own) == 0 ? 0 : NAN;
        else
            sum += pow((lh_run_number(run, r->names[j]) - r->numbers[row * r->count + j]) / r->spans[j], 2);
    }
    return sum;
}

bool lh_replay_answer(const lh_replay *r, lh_run *run, double draw, lh_result_cell *results) {
    size_t *nearest = lh_alloc(r->rows, sizeof *nearest), count = 0;
    double least = INFINITY;
    for (size_t row = 0; row < r->rows; row++) {
        double gap = distance(r, run, row);
        if (gap < least) {
            least = gap;
            count = 0;
        }
        if (gap == least)
            nearest[count++] = row;
    }
    size_t first = nearest[(size_t)(draw * (double)count)] * r->count;
    const double *row = r->numbers + first;
    free(nearest);
    for (size_t j = 0; count && least > 0 && j < r->parameters; j++)
        lh_run_actual(run, r->names[j], row[j]);
    for (size_t j = r->parameters; j < r->count; j++)
        results[j - r->parameters] = (lh_result_cell){r->kinds[first + j], row[j], NAN};
    return count > 0;
}
