/* The inside of an lh_table. */
#ifndef LH_GRID_H
#define LH_GRID_H

#include "common/table/table.h"

typedef struct {
    uint32_t line, first, count; /* its cells, without blank ones at the end */
} lh_grid_row;

struct lh_table {
    char *file;
    char separator;
    lh_text pool;    /* every cell, each ended by a NUL */
    uint32_t *cells; /* offsets into the pool */
    size_t cell_count;
    lh_grid_row header, *rows;
    size_t row_count;
    bool point_seen, comma_seen; /* as the decimal mark of some number that can be read in only one way */
};

static inline const char *lh_grid_cell(const lh_table *table, lh_grid_row row, size_t column) {
    return column < row.count ? table->pool.bytes + table->cells[row.first + column] : "";
}

/* Splits decoded text into rows that are not blank, stopping after `most` of them. */
bool lh_grid_split(lh_table *table, const char *text, size_t size, size_t most, lh_fault *fault);

/* 3 for the very name, 2 for one alike, 1 for one alike with a unit after it, else 0. */
int lh_heading_fit(const char *heading, const char *name);

/* Whether a cell is a number under either decimal mark; notes the mark if only one will do. */
bool lh_cell_is_number(const char *cell, bool *point_seen, bool *comma_seen);

/* Whether a cell says that there is no value. */
bool lh_cell_is_missing(const char *cell);

/* Whether a spreadsheet would run this text, or does once its leading apostrophes are gone. */
bool lh_cell_needs_guard(const char *text);

#endif
