/* The inside of an lh_table. */
#ifndef LH_GRID_H
#define LH_GRID_H

#include "common/table/table.h"

/* These bound the index of a file that is nearly all separators. */
enum { LH_MAX_ROWS = 1100000, LH_MAX_CELLS = 1 << 25 };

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
    char **notes;
    size_t note_count;
    double
        *highest_percentages; /* by column, among a workbook's cells in percent: 100 or more, or 0 for none */
    bool point_seen, comma_seen; /* as the decimal mark of some number that can be read in only one way */
};

static inline const char *lh_grid_cell(const lh_table *table, lh_grid_row row, size_t column) {
    return column < row.count ? table->pool.bytes + table->cells[row.first + column] : "";
}

/* In the pool, one of these bytes may precede a workbook's cell. The point in a number or a percentage is a
 * decimal point, whatever the text in other cells suggests. An unusable cell holds a description of its
 * fault. PERCENT was stored as a fraction, and IN_PERCENT as it is shown. */
enum { LH_MARK_NUMBER = 1, LH_MARK_PERCENT, LH_MARK_IN_PERCENT, LH_MARK_UNUSABLE };

static inline int lh_grid_mark(const lh_table *table, lh_grid_row row, size_t column) {
    uint32_t offset = column < row.count ? table->cells[row.first + column] : 0;
    return offset ? table->pool.bytes[offset - 1] : 0;
}

/* The names that a caller wants to find in the header. */
typedef struct {
    const char *const *names;
    size_t count;
} lh_wanted_names;

void lh_grid_note(lh_table *table, size_t line, const char *format, ...) LH_PRINTF(3);

/* The header's row. Its `score` is LH_MAX_HEADINGS for each wanted name, and 1 for each word. */
enum { LH_HEADER_WITHIN = 64, LH_MAX_HEADINGS = 4096 };
size_t lh_grid_find_header(const lh_table *table, lh_wanted_names wanted, size_t *score);

/* Makes that row the header, and keeps only the rows of data below it. */
bool lh_grid_keep_data(lh_table *table, size_t header, lh_wanted_names wanted, lh_fault *fault);

/* Drops rows of totals, means and the like, with a note. */
void lh_grid_drop_summaries(lh_table *table);

/* Sets `highest_percentages`, once the rows are settled. */
void lh_grid_survey_percentages(lh_table *table, lh_wanted_names wanted);

/* Fills a table that has only its file's name. */
bool lh_grid_read_workbook(lh_table *table, const char *sheet, const lh_text *content, lh_wanted_names wanted,
                           lh_fault *fault);

/* Splits decoded text into rows that are not blank, stopping after `most` of them. */
bool lh_grid_split(lh_table *table, const char *text, size_t size, size_t most, lh_fault *fault);

/* 3 for the very name, 2 for one alike, 1 for one alike with a unit after it, else 0. */
int lh_heading_fit(const char *heading, const char *name);

static inline bool lh_heading_is_wanted(const char *heading, lh_wanted_names wanted) {
    for (size_t i = 0; i < wanted.count; i++)
        if (lh_heading_fit(heading, wanted.names[i]))
            return true;
    return false;
}

/* Whether a cell is a number under either decimal mark. The survey also sets the flag of a mark if only that
 * one will do. */
bool lh_cell_is_number(const char *cell);
bool lh_cell_survey_number(const char *cell, bool *point_seen, bool *comma_seen);

/* Whether a cell says that there is no value. */
bool lh_cell_is_missing(const char *cell);

#endif
