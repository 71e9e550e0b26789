/* What each column of a sheet is called, and what it holds. */
#include "controller/cli/init.h"
#include "controller/input/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void lh_column_remark(lh_column *column, const char *format, ...) {
    char clause[512];
    LH_FORMAT_ARGUMENTS(clause, format);
    char *whole = column->remark ? lh_format("%s; %s", column->remark, clause) : lh_strdup(clause);
    free(column->remark);
    column->remark = whole;
}

void lh_column_rename(lh_column *column, const char *name) {
    char *copy = lh_strdup(name);
    lh_text_make_printable(copy);
    free(column->name);
    column->name = lh_strdup(lh_text_trim(copy));
    free(copy);
}

bool lh_column_is_numeric(const lh_column *column) {
    return column->plain + column->marked > column->words;
}

/* A unit is taken off only if it plainly is one, so that w/c and Pd/C keep their names. */
static void name_column(lh_column *c) {
    c->name = lh_heading_subject(c->heading, &c->statistic);
    size_t length = strlen(c->name);
    char *unit = lh_heading_unit(c->name, &length);
    bool ratio = c->name[length] == '/' && length <= 2 && unit && strlen(unit) <= 1 && *unit != 'K';
    if (unit && !ratio && lh_unit_is_known(unit)) {
        c->name[length] = '\0';
        c->unit = unit;
    } else {
        free(unit);
    }
}

/* Whether the reader might take another column for this one's short name. */
static bool is_ambiguous(const lh_draft *draft, const lh_column *c) {
    for (const lh_column *other = draft->columns; other < draft->columns + draft->count; other++) {
        if (other == c || (other->statistic == LH_SD_HEADING && c->statistic != LH_SD_HEADING))
            continue;
        if (lh_heading_has_subject(other->heading, c->name))
            return true;
    }
    return false;
}

/* A remark under the table is no run, nor is a row that has only been numbered. */
static bool holds_a_run(const lh_table *table, size_t row, bool lone_number_will_do) {
    size_t filled = 0;
    for (size_t column = 0; column < lh_table_columns(table); column++)
        filled += *lh_table_text(table, row, column) != '\0';
    return filled > 1 || (lone_number_will_do && !isnan(lh_table_number_or_nan(table, row, 0, NULL)));
}

/* Lists the rows that hold runs, and returns how many there are. */
static size_t find_runs(const lh_table *table, bool lone_number_will_do, size_t *rows) {
    size_t count = 0;
    for (size_t row = 0; row < lh_table_rows(table); row++)
        if (holds_a_run(table, row, lone_number_will_do))
            rows[count++] = row;
    return count;
}

/* Returns the cell's number, or NaN. */
static double count_cell(lh_column *c, const lh_table *table, size_t row, size_t index) {
    lh_result_cell cell = {0};
    lh_fault ignored;
    const char *text = lh_table_text(table, row, index);
    /* A number that could be a fraction or a percentage still counts as a number. The doubt is reported when
     * the sheet is read. */
    bool read = lh_table_result(table, row, index, c->unit, &cell, &ignored) ||
                (cell.kind == LH_CELL_NUMBER && lh_number_parse(text, &cell.value));
    if (!read || cell.kind == LH_CELL_BOOLEAN) {
        c->words++;
        c->word_line = c->word_line ? c->word_line : lh_table_line(table, row);
        return NAN;
    }
    if (cell.kind == LH_CELL_NUMBER && isnan(cell.sd)) {
        c->plain++;
        return cell.value;
    }
    c->blank += !*text;
    c->pending += *text && cell.kind == LH_CELL_BLANK;
    c->marked += *text && cell.kind != LH_CELL_MISSING;
    if (!*text && !c->gap_line)
        c->gap_line = lh_table_line(table, row);
    return NAN;
}

static void find_levels(lh_column *c, size_t runs) {
    size_t count = 0;
    c->levels = lh_alloc(runs + 1, sizeof *c->levels);
    for (size_t run = 0; run < runs; run++)
        if (!isnan(c->numbers[run]))
            c->levels[count++] = c->numbers[run];
    lh_numbers_sort(c->levels, count);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || c->levels[i] != c->levels[c->level_count - 1])
            c->levels[c->level_count++] = c->levels[i];
}

/* The unit that every cell with a number ends in, as in 45% or 40 °C. The caller frees it. NULL if none. */
static char *unit_of_cells(const lh_draft *draft, size_t index, const size_t *rows) {
    const char *unit = NULL;
    for (size_t run = 0; run < draft->runs; run++) {
        const char *text = lh_table_text(draft->table, rows[run], index);
        const char *rest = text + strspn(text, "0123456789.,-+<> ");
        if (rest == text || !*rest)
            continue;
        if (unit ? strcmp(unit, rest) != 0 : !lh_unit_is_known(rest))
            return NULL;
        unit = rest;
    }
    return unit ? lh_strdup(unit) : NULL;
}

static void read_column(lh_draft *draft, size_t index, const size_t *rows) {
    lh_column *c = &draft->columns[index];
    json_auto_t *cells = json_object();
    c->numbers = lh_alloc(draft->runs + 1, sizeof *c->numbers);
    c->unit = c->unit ? c->unit : unit_of_cells(draft, index, rows);
    for (size_t run = 0; run < draft->runs; run++) {
        const char *text = lh_table_text(draft->table, rows[run], index);
        c->numbers[run] = count_cell(c, draft->table, rows[run], index);
        if (*text)
            json_object_set(cells, text, json_null());
    }
    json_auto_t *labels = lh_labels_of(cells);
    json_t *label;
    const char *cell;
    c->labels = json_array();
    json_object_foreach(labels, cell, label) {
        if (strcmp(cell, json_string_value(label)) == 0)
            json_array_append(c->labels, label);
    }
    find_levels(c, draft->runs);
}

lh_draft lh_draft_of(const lh_table *table) {
    lh_draft draft = {.table = table, .count = lh_table_columns(table)};
    size_t *rows = lh_alloc(lh_table_rows(table) + 1, sizeof *rows);
    draft.runs = find_runs(table, draft.count <= 2, rows);
    if (!draft.runs)
        draft.runs = find_runs(table, true, rows);
    draft.columns = lh_alloc(draft.count + 1, sizeof *draft.columns);
    for (size_t i = 0; i < draft.count; i++) {
        draft.columns[i].heading = lh_table_heading(table, i);
        name_column(&draft.columns[i]);
        read_column(&draft, i, rows);
    }
    for (lh_column *c = draft.columns; c < draft.columns + draft.count; c++)
        lh_column_rename(c, !*c->name || is_ambiguous(&draft, c) ? c->heading : c->name);
    free(rows);
    return draft;
}

void lh_draft_clear(lh_draft *draft) {
    for (lh_column *c = draft->columns; c < draft->columns + draft->count; c++) {
        void *owned[] = {c->name, c->unit, c->numbers, c->levels, c->remark};
        for (size_t i = 0; i < LH_COUNT(owned); i++)
            free(owned[i]);
        json_decref(c->labels);
    }
    free(draft->columns);
    free(draft->totals);
}
