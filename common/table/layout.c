/* Which row is the header, and which rows hold data. */
#include "common/table/grid.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t words, numbers;
} cell_counts;

static cell_counts count_cells(const lh_table *table, lh_grid_row row) {
    cell_counts c = {0, 0};
    for (size_t column = 0; column < row.count; column++) {
        const char *cell = lh_grid_cell(table, row, column);
        if (!*cell)
            continue;
        if (lh_grid_mark(table, row, column) || lh_cell_is_number(cell))
            c.numbers++;
        else
            c.words++;
    }
    return c;
}

/* Wanted names outweigh any number of other words. */
static size_t header_score(const lh_table *table, lh_grid_row row, lh_wanted_names wanted) {
    size_t found = 0;
    for (size_t i = 0; row.count <= LH_MAX_HEADINGS && i < wanted.count; i++)
        for (size_t column = 0; column < row.count; column++)
            if (lh_heading_fit(lh_grid_cell(table, row, column), wanted.names[i])) {
                found++;
                break;
            }
    cell_counts c = count_cells(table, row);
    return found * LH_MAX_HEADINGS + (c.numbers > c.words || row.count > LH_MAX_HEADINGS ? 0 : c.words);
}

size_t lh_grid_find_header(const lh_table *table, lh_wanted_names wanted, size_t *score) {
    size_t best = 0;
    *score = 0;
    for (size_t r = 0; r < table->row_count && r < LH_HEADER_WITHIN; r++) {
        size_t own = header_score(table, table->rows[r], wanted);
        /* A row of types or units below the names must not win by a cell or two. */
        if (own > *score + (*score < LH_MAX_HEADINGS ? *score / 4 : 0)) {
            *score = own;
            best = r;
        }
    }
    return best;
}

static bool is_comment(const lh_table *table, lh_grid_row row) {
    const char *first = lh_grid_cell(table, row, 0);
    return strncmp(first, "# ", 2) == 0 || (first[0] == '#' && row.count == 1 && table->header.count > 1);
}

static bool is_dashes(const lh_table *table, lh_grid_row row) {
    for (size_t column = 0; column < row.count; column++) {
        const char *cell = lh_grid_cell(table, row, column);
        if (cell[strspn(cell, "-")])
            return false;
    }
    return row.count > 1;
}

/* A row of units or types has words over every column that goes on to hold numbers. */
static bool is_second_header(const lh_table *table, size_t r) {
    size_t words = 0;
    if (r + 1 >= table->row_count || count_cells(table, table->rows[r]).numbers)
        return false;
    for (size_t column = 0; column < table->header.count; column++) {
        lh_result_cell result;
        /* A percentage shows a row of data, though it is no bare number. */
        if (lh_table_result(table, r, column, "%", &result, &(lh_fault){0}) && result.kind == LH_CELL_NUMBER)
            return false;
        words += lh_cell_is_number(lh_grid_cell(table, table->rows[r + 1], column)) &&
                 !lh_grid_mark(table, table->rows[r], column) &&
                 !lh_table_result(table, r, column, NULL, &result, &(lh_fault){0});
    }
    return words > 0 && 2 * words >= count_cells(table, table->rows[r + 1]).numbers - 1;
}

/* The column that a cell names, spelt just as its heading or as a wanted name. */
static size_t column_named(const lh_table *table, const char *cell, size_t own, lh_wanted_names wanted) {
    if (strcmp(cell, lh_table_heading(table, own)) == 0)
        return own;
    bool is_wanted = false;
    for (size_t i = 0; i < wanted.count; i++)
        is_wanted |= strcmp(cell, wanted.names[i]) == 0;
    size_t found = LH_NO_COLUMN;
    int best = 0;
    for (size_t column = 0; column < table->header.count && column < LH_MAX_HEADINGS; column++) {
        const char *heading = lh_table_heading(table, column);
        int fit = is_wanted ? lh_heading_fit(heading, cell) : strcmp(heading, cell) == 0;
        if (fit > best) {
            best = fit;
            found = column;
        }
    }
    return found;
}

/* Where the cells belong that stand under a repeated header. */
typedef struct {
    size_t *columns, count;
    bool moves;
} column_order;

/* A repeated header may have fewer columns, or have them in another order. */
static bool repeats_header(const lh_table *table, lh_grid_row row, lh_wanted_names wanted,
                           column_order *order) {
    column_order own = {0};
    size_t named = 0;
    bool repeats = row.count <= LH_MAX_HEADINGS;
    for (size_t column = 0; repeats && column < row.count; column++) {
        const char *cell = lh_grid_cell(table, row, column);
        size_t found = *cell ? column_named(table, cell, column, wanted) : column;
        repeats = found != LH_NO_COLUMN;
        for (size_t before = 0; repeats && *cell && before < column; before++)
            repeats = own.columns[before] != found || !*lh_grid_cell(table, row, before);
        named += *cell != '\0';
        own.moves |= found != column;
        if (repeats)
            *LH_PUSH(own.columns, own.count) = found;
    }
    /* One name alone may be a remark, unless it is the first that the caller wants. */
    repeats = repeats && (named > 1 || table->header.count == 1 ||
                          (wanted.count && strcmp(lh_grid_cell(table, row, 0), wanted.names[0]) == 0));
    free(repeats ? order->columns : own.columns);
    if (repeats)
        *order = own;
    return repeats;
}

/* A cell whose place is taken goes past the last heading, where lh_table_check_row finds it. */
static lh_grid_row reordered(lh_table *table, lh_grid_row row, const column_order *order) {
    lh_grid_row moved = {row.line, (uint32_t)table->cell_count, table->header.count};
    for (size_t column = 0; column < moved.count; column++)
        *LH_PUSH(table->cells, table->cell_count) = 0;
    for (size_t column = 0; column < row.count; column++) {
        uint32_t cell = table->cells[row.first + column];
        size_t place = column < order->count ? order->columns[column] : column;
        if (cell && place < table->header.count && !table->cells[moved.first + place]) {
            table->cells[moved.first + place] = cell;
        } else if (cell) {
            *LH_PUSH(table->cells, table->cell_count) = cell;
            moved.count++;
        }
    }
    return moved;
}

bool lh_grid_keep_data(lh_table *table, size_t header, lh_wanted_names wanted, lh_fault *fault) {
    size_t kept = 0;
    column_order order = {0};
    table->header = table->rows[header];
    for (size_t r = header + 1; r < table->row_count; r++) {
        lh_grid_row row = table->rows[r];
        if (repeats_header(table, row, wanted, &order)) {
            lh_grid_note(table, row.line, "the column names are repeated here; %s",
                         order.moves ? "the rows below are read in this order" : "the row is passed over");
            continue;
        }
        if ((r == header + 1 && is_second_header(table, r)) || is_comment(table, row) ||
            is_dashes(table, row))
            continue;
        if (order.moves && table->cell_count > LH_MAX_CELLS) {
            free(order.columns);
            return lh_fail_as(fault, "too_large", "%s is past the limit of %d cells", table->file,
                              LH_MAX_CELLS);
        }
        table->rows[kept++] = order.moves ? reordered(table, row, &order) : row;
        for (size_t column = 0; kept <= 10000 && column < row.count; column++)
            if (!lh_grid_mark(table, row, column))
                lh_cell_survey_number(lh_grid_cell(table, row, column), &table->point_seen,
                                      &table->comma_seen);
    }
    free(order.columns);
    table->row_count = kept;
    lh_grid_drop_summaries(table);
    return true;
}
