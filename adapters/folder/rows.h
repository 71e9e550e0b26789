/* What one results file says, row by row, and what in it was passed over. For one thread at a time. */
#ifndef LH_FOLDER_ROWS_H
#define LH_FOLDER_ROWS_H

#include "common/wire/message.h"

/* A field is an output or an actual setting, as one of these and its name, or else the run's failure. */
#define LH_OUTPUT_FIELD "values "
#define LH_ACTUAL_FIELD "actual "
#define LH_FAILED_FIELD "failed" /* it holds true, or a cause other than the settings */
/* In place of a reading. Whether the whole run failed is for the controller to say, which knows the rest. */
#define LH_FAILED_CELL "failed"

typedef struct {
    size_t id, line; /* the line is 0 for a whole file */
    bool named;      /* by its sample name, and not by a number that any campaign might use */
    bool dropped;
    json_t *fields; /* {field: a reading as the protocol has it, or a list}; NULL if the row cannot be read */
    json_t *others; /* {heading: text} for the columns that the campaign does not use; may be NULL */
} lh_result_row;

/* Zero-initialise, and set `file`, which is borrowed. */
typedef struct {
    const char *file;
    lh_result_row *rows;
    size_t count;
    json_t *remarks; /* {a key that outlasts a change of line: message} */
    lh_fault damage; /* if it has a message, the file is a table of results that is cut short or garbled */
} lh_rows;

void lh_rows_clear(lh_rows *rows);

/* Notes something for the log. `line` is 0 if it is about the whole file. */
void lh_rows_remark(lh_rows *rows, size_t line, const char *format, ...) LH_PRINTF(3);

/* Of what a row holds, wherever it stands and however its numbers are written. */
uint64_t lh_row_digest(const lh_result_row *row);

/* A new reference to {id: {field: [readings]}}. An experiment is left out, with a remark, if its rows are not
 * plainly replicates; and if one of them cannot be read. */
json_t *lh_rows_gather(lh_rows *rows);

/* An id or a digest as the name of a member. */
lh_digits lh_number_key(uint64_t number);

#endif
