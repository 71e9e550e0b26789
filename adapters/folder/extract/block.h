/* One table among the other lines of an export. */
#ifndef LH_EXTRACT_BLOCK_H
#define LH_EXTRACT_BLOCK_H

#include "adapters/folder/extract/search.h"

enum { LH_MOST_HEADING_LINES = 4 };

typedef struct {
    lh_fields cells;
    size_t line;
    bool summary;    /* Totals, Mean, SD */
    bool misaligned; /* its cells do not line up with the headings */
    bool aligned;    /* in a table with no headings: its cells line up with those of the other rows */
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

/* Reads only the headings. False if the lines are not in this layout. Clear the block either way. */
bool lh_block_open(lh_block *block, const lh_search *search, size_t line, int layout);

/* Reads all of a table with no headings, whose first row is `line`, and of which the rule needs so many
 * columns. False if that line is no row. The caller clears the block either way. */
bool lh_block_read_bare(lh_block *block, const lh_search *search, size_t line, size_t needed);

/* What parts the cells of a line of such a table; 0 if it has too few numbers to tell. */
char lh_bare_separator(const char *line);

/* Whether a short line above such a table's rows is of another kind than they are. */
bool lh_bare_is_preamble(const lh_fields *cells, const lh_fields *row);

/* The cells of a line in the block's layout. The caller clears them. */
lh_fields lh_block_cut(const lh_block *block, const char *line, bool *misaligned);

/* Reads the rows, from `block->end` on. */
void lh_block_read_rows(lh_block *block, const lh_search *search);
void lh_block_clear(lh_block *block);

/* For fixed-width tables. The spans come from a ruler, or from the gaps that the headings at `line` share
 * with their rows. lh_spans_cut cuts a line into cells. */
bool lh_spans_from_ruler(lh_block *block, const char *ruler);
bool lh_spans_from_gaps(lh_block *block, const lh_search *search, size_t line);
lh_fields lh_spans_cut(const lh_block *block, const char *line, bool *misaligned);

/* Sets the spans from the words of the rows from `from` on. False, with none, if those do not line up
 * well enough to count the first `needed` columns. */
bool lh_spans_from_rows(lh_block *block, size_t from, size_t needed);

/* Whether this is the first cell of a Totals, Mean or SD row. */
bool lh_is_summary(const char *cell);

/* The columns that a rule names: that of the value, that of at_max or at_min, and one for each condition. */
typedef struct {
    size_t value, rank, conditions[LH_MOST_CONDITIONS];
    lh_well_list wells;
} lh_columns;

/* The value in the row that the rule describes. */
lh_finding lh_block_pick(const lh_block *block, const lh_search *search, const lh_columns *columns);

/* The first column from `from` on that is headed by this well, or LH_NOWHERE. */
size_t lh_well_column(const lh_block *block, lh_well wanted, size_t from);

/* For a table with a column for each well. Narrows `part`, a copy of the block that owns nothing, to the rows
 * of the rule's read, or moves `column` to that read. False, with the finding, if the read is in doubt. */
bool lh_block_choose_read(const lh_block *block, const lh_search *search, lh_block *part, size_t *column,
                          lh_finding *finding);

/* False, with the finding, if the file shows that rows are still to come. A promise of more counts only if
 * the answer `needs_end`, as the last row or a sum does, or that none fits. */
bool lh_block_is_whole(const lh_block *block, const lh_search *search, const lh_columns *columns,
                       bool needs_end, lh_finding *finding);

/* Whether the file stops after a separator in the last row, where the rows above have more. Those cells may
 * be blank, or still to come. */
bool lh_block_ends_in_blanks(const lh_block *block, const lh_export *export);

/* Whether the table is of a kind that has a closing line, and the file stops without it. */
bool lh_block_lacks_end(const lh_block *block, const lh_search *search);

/* Whether the file may have been cut off within this cell, the last of all, to judge by those of its kind. */
bool lh_looks_cut(const char *cell, const char *const *others, size_t count);

#endif
