/* Finding a table's separator, header and data rows. */
#include "common/table/grid.h"

#include "common/base/file.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_MEBIBYTES = 256, HEADER_WITHIN = 64, MAX_HEADINGS = 4096 };

typedef struct {
    const char *const *names;
    size_t count;
} hopes;

typedef struct {
    size_t words, numbers;
} census;

static census count_cells(const lh_table *table, lh_grid_row row) {
    census c = {0, 0};
    bool ignored = false;
    for (size_t column = 0; column < row.count; column++) {
        const char *cell = lh_grid_cell(table, row, column);
        if (*cell)
            ++*(lh_cell_is_number(cell, &ignored, &ignored) ? &c.numbers : &c.words);
    }
    return c;
}

/* Hoped-for names outweigh any number of other words. */
static size_t header_score(const lh_table *table, lh_grid_row row, hopes wanted) {
    size_t found = 0;
    for (size_t i = 0; row.count <= MAX_HEADINGS && i < wanted.count; i++)
        for (size_t column = 0; column < row.count; column++)
            if (lh_heading_fit(lh_grid_cell(table, row, column), wanted.names[i])) {
                found++;
                break;
            }
    census c = count_cells(table, row);
    return found * MAX_HEADINGS + (c.numbers > c.words || row.count > MAX_HEADINGS ? 0 : c.words);
}

static size_t find_header(const lh_table *table, hopes wanted, size_t *score) {
    size_t best = 0;
    *score = 0;
    for (size_t r = 0; r < table->row_count && r < HEADER_WITHIN; r++) {
        size_t own = header_score(table, table->rows[r], wanted);
        /* A row of types or units below the names must not win by a cell or two. */
        if (own > *score + (*score < MAX_HEADINGS ? *score / 4 : 0)) {
            *score = own;
            best = r;
        }
    }
    return best;
}

static void clear(lh_table *table) {
    free(table->pool.bytes);
    free(table->cells);
    free(table->rows);
}

static char find_separator(char *file, const lh_text *content, hopes wanted) {
    if (strncmp(content->bytes, "sep=", 4) == 0 && content->bytes[4] && strchr(",;\t|", content->bytes[4]))
        return content->bytes[4];
    char best = ',';
    size_t best_score = 0, score;
    for (const char *separator = ",;\t|"; *separator; separator++) {
        lh_table trial = {.file = file, .separator = *separator};
        lh_fault ignored;
        lh_grid_split(&trial, content->bytes, content->size, HEADER_WITHIN, &ignored);
        find_header(&trial, wanted, &score);
        if (score > best_score) {
            best_score = score;
            best = *separator;
        }
        clear(&trial);
    }
    return best;
}

static bool repeats_header(const lh_table *table, lh_grid_row row) {
    for (size_t column = 0; column < table->header.count; column++)
        if (strcmp(lh_grid_cell(table, row, column), lh_table_heading(table, column)) != 0)
            return false;
    return true;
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
        bool ignored = false;
        words += lh_cell_is_number(lh_grid_cell(table, table->rows[r + 1], column), &ignored, &ignored) &&
                 !lh_cell_is_missing(lh_grid_cell(table, table->rows[r], column));
    }
    return words > 0 && 2 * words >= count_cells(table, table->rows[r + 1]).numbers - 1;
}

static void keep_data_rows(lh_table *table, size_t header) {
    size_t kept = 0, first = header + 1;
    table->header = table->rows[header];
    first += is_second_header(table, first);
    for (size_t r = first; r < table->row_count; r++) {
        lh_grid_row row = table->rows[r];
        if (repeats_header(table, row) || is_comment(table, row) || is_dashes(table, row))
            continue;
        table->rows[kept++] = row;
        for (size_t column = 0; kept <= 10000 && column < row.count; column++)
            lh_cell_is_number(lh_grid_cell(table, row, column), &table->point_seen, &table->comma_seen);
    }
    table->row_count = kept;
}

/* Frees the content. */
static lh_table *table_of(const char *file, lh_text *content, hopes wanted, lh_fault *fault) {
    lh_table *table = lh_alloc(1, sizeof *table);
    table->file = lh_strdup(file);
    bool good = lh_text_decode(content, file, fault);
    if (good) {
        table->separator = find_separator(table->file, content, wanted);
        good = lh_grid_split(table, content->bytes, content->size, SIZE_MAX, fault) &&
               (table->row_count || lh_fail(fault, "%s is empty: it needs a row of column names", file));
    }
    free(content->bytes);
    if (!good) {
        lh_table_free(table);
        return NULL;
    }
    size_t score;
    keep_data_rows(table, find_header(table, wanted, &score));
    return table;
}

lh_table *lh_table_parse(const char *file, const void *bytes, size_t size, const char *const *names,
                         size_t name_count, lh_fault *fault) {
    lh_text content = {0};
    lh_text_add(&content, bytes, size);
    return table_of(file, &content, (hopes){names, name_count}, fault);
}

lh_table *lh_table_load(const char *file, const char *const *names, size_t name_count, lh_fault *fault) {
    lh_text content = {0};
    if (lh_file_read(file, MAX_MEBIBYTES, &content, fault))
        return table_of(file, &content, (hopes){names, name_count}, fault);
    free(content.bytes);
    return NULL;
}

void lh_table_free(lh_table *table) {
    if (!table)
        return;
    clear(table);
    free(table->file);
    free(table);
}

size_t lh_table_rows(const lh_table *table) {
    return table->row_count;
}

size_t lh_table_columns(const lh_table *table) {
    return table->header.count;
}

size_t lh_table_line(const lh_table *table, size_t row) {
    return table->rows[row].line;
}

const char *lh_table_heading(const lh_table *table, size_t column) {
    return lh_grid_cell(table, table->header, column);
}

const char *lh_table_text(const lh_table *table, size_t row, size_t column) {
    return lh_grid_cell(table, table->rows[row], column);
}

bool lh_table_check_row(const lh_table *table, size_t row, lh_fault *fault) {
    size_t extra = table->header.count;
    bool ignored = false;
    /* A remark beside the table does no harm; a number there is a sign that cells have shifted. */
    for (; extra < table->rows[row].count; extra++)
        if (lh_cell_is_number(lh_table_text(table, row, extra), &ignored, &ignored))
            return lh_table_fail(
                table, row, fault,
                "the row has %u cells under %u column names: name every column, and quote any cell "
                "that holds the separator",
                table->rows[row].count, table->header.count);
    return true;
}

bool lh_table_fail(const lh_table *table, size_t row, lh_fault *fault, const char *format, ...) {
    char cause[sizeof fault->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return lh_fail(fault, "%s:%zu: %s", table->file, lh_table_line(table, row), cause);
}
