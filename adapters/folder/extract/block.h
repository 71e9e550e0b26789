/* One table among the other lines of an export. */
#ifndef LH_EXTRACT_BLOCK_H
#define LH_EXTRACT_BLOCK_H

#include "adapters/folder/extract/search.h"

enum { LH_MOST_HEADING_LINES = 4 };

typedef struct {
    lh_fields cells;
    size_t line;
    bool summary; /* Totals, Mean, SD */
    bool crooked; /* its cells do not line up with the headings */
} lh_block_row;

typedef struct {
    size_t start, end; /* in characters */
} lh_span;

typedef struct {
    char separator; /* ' ' for fixed widths */
    lh_span *spans; /* of fixed-width columns; with none, words are taken in order */
    size_t span_count;
    bool by_ruler;
    bool ruled; /* by ----|----, so that the table is known to end with a line of its own */
    lh_fields headings[LH_MOST_HEADING_LINES];
    size_t heading_count, columns;
    lh_block_row *rows;
    size_t row_count;
    size_t first, end; /* its lines */
    size_t stray;      /* a line further down that may be another row, or LH_NOWHERE */
} lh_block;

/* The ways of reading a table whose headings start at `line`: each separator, then three kinds of fixed
 * width. */
enum { LH_BLOCK_LAYOUTS = 7 };

/* Reads the headings alone. False if the lines are not in this layout. The caller clears the block either
 * way.
 */
bool lh_block_open(lh_block *block, const lh_search *search, size_t line, int layout);

/* For a table with no headings, whose first row is `line`. */
bool lh_block_open_bare(lh_block *block, const lh_search *search, size_t line, int layout);

/* Reads the rows, from `block->end` on. */
void lh_block_read_rows(lh_block *block, const lh_search *search);
void lh_block_clear(lh_block *block);

/* Of fixed widths. The first sets the spans from the ruler at `line`, the second from the gaps that the
 * headings at `line` and their rows share. The third cuts a line into cells. */
bool lh_spans_from_ruler(lh_block *block, const char *ruler);
bool lh_spans_from_gaps(lh_block *block, const lh_search *search, size_t line);
lh_fields lh_spans_cut(const lh_block *block, const char *line, bool *crooked);

/* Whether this is the first cell of a Totals, Mean or SD row. */
bool lh_is_summary(const char *cell);

/* The columns that a rule names: that of the value, then one for each condition. */
typedef struct {
    size_t value, conditions[LH_MOST_CONDITIONS];
    lh_well_list wells;
} lh_columns;

/* The value in the row that the rule describes. */
lh_finding lh_block_pick(const lh_block *block, const lh_search *search, const lh_columns *columns);

/* Whether the file may have been cut off within this cell, the last of all, to judge by those of its kind. */
bool lh_looks_cut(const char *cell, const char *const *others, size_t count);

#endif
