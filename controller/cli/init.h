/* The steps of `init --data`: sum up a sheet's columns, guess what each is, and write a campaign file. */
#ifndef LH_INIT_H
#define LH_INIT_H

#include "common/table/headings.h"
#include "controller/input/config.h"

typedef enum { LH_LEFT_OUT, LH_AS_PARAMETER, LH_AS_OUTPUT, LH_AS_SD } lh_column_use;

typedef struct {
    const char *heading;
    char *name, *unit; /* the unit may be NULL */
    lh_heading_kind statistic;
    json_t *labels;  /* a list of its distinct cells */
    double *numbers; /* one for each run; NaN where the cell is not a number */
    double *levels;  /* the distinct ones, in rising order */
    size_t level_count;
    /* Counts of cells. Marked ones are those that only a result can be, such as <0.05 or PENDING. */
    size_t plain, marked, words, blank, pending;
    size_t gap_line, word_line; /* of the first cell with no value, and of the first word; else 0 */

    lh_column_use use;
    bool labelled, listed, logarithmic; /* of a parameter: it has choices, values, a log scale */
    bool binary;                        /* of an output */
    size_t mixture;                     /* counted from 1; 0 if it is in none */
    char *remark;                       /* the guess, in words, or NULL */
} lh_column;

typedef struct {
    const lh_table *table;
    lh_column *columns;
    size_t count, runs;
    lh_column *goal;
    bool minimize, is_pool;
    double *totals; /* of each mixture */
    size_t mixture_count;
} lh_draft;

/* init_columns.c. The draft borrows the table. */
lh_draft lh_draft_of(const lh_table *table);
void lh_draft_clear(lh_draft *draft);
bool lh_column_is_numeric(const lh_column *column);

void lh_column_rename(lh_column *column, const char *name);

/* Adds a clause to the column's remark. */
void lh_column_remark(lh_column *column, const char *format, ...) LH_PRINTF(2);

/* init_roles.c. False if there is not both a parameter and a goal. */
bool lh_draft_assign_roles(lh_draft *draft);

/* init_shapes.c: levels, scales and mixtures. */
void lh_draft_shape_parameters(lh_draft *draft);

/* init_write.c. `pool` is the sheet's path as the campaign file must give it; `worksheet` may be NULL. */
void lh_draft_write(const lh_draft *draft, const char *pool, const char *worksheet, lh_text *out);

#endif
