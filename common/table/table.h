/* CSV as people save it: any common encoding and separator, decimal commas, titles above the header, blank
 * rows, and names in another case or with a unit after them. Immutable once read. */
#ifndef LH_TABLE_H
#define LH_TABLE_H

#include "common/base/text.h"

#define LH_NO_COLUMN SIZE_MAX

typedef struct lh_table lh_table;

/* The header is the row that holds the most of the `names` that the caller hopes for; with none, it is the
 * first row that is nearly full of text. NULL with a fault that names the file, and the line where known. */
lh_table *lh_table_load(const char *file, const char *const *names, size_t name_count, lh_fault *fault);
lh_table *lh_table_parse(const char *file, const void *bytes, size_t size, const char *const *names,
                         size_t name_count, lh_fault *fault);
void lh_table_free(lh_table *table);

/* Rows are those below the header that hold data, counted from 0. */
size_t lh_table_rows(const lh_table *table);
size_t lh_table_columns(const lh_table *table);
size_t lh_table_line(const lh_table *table, size_t row);
const char *lh_table_heading(const lh_table *table, size_t column);

/* Sets the column of each name, or LH_NO_COLUMN. A heading that equals a name belongs to it alone. False if
 * two columns fit one name equally well. */
bool lh_table_match(const lh_table *table, const char *const *names, size_t count, size_t *columns,
                    lh_fault *fault);

/* The unit that follows the name in a heading, as in "Temp /°C" or "time (min)". The caller frees it. NULL if
 * there is none; otherwise `name_length`, if not NULL, receives the length of the name. */
char *lh_heading_unit(const char *heading, size_t *name_length);

/* Whether two names differ only in case, spaces, underscores and hyphens. */
bool lh_names_alike(const char *a, const char *b);

/* Trimmed, and "" where there is no such cell. */
const char *lh_table_text(const lh_table *table, size_t row, size_t column);

/* NaN for a cell that is blank or says so, like n/a and #DIV/0!. `unit`, unless NULL, may follow the number.
 */
bool lh_table_number(const lh_table *table, size_t row, size_t column, const char *unit, double *number,
                     lh_fault *fault);

/* False if the row has more cells than there are headings, so that its columns cannot be trusted. */
bool lh_table_check_row(const lh_table *table, size_t row, lh_fault *fault);

/* Puts the file and the row's line before the message, and returns false. */
bool lh_table_fail(const lh_table *table, size_t row, lh_fault *fault, const char *format, ...) LH_PRINTF(4);

/* Append one cell, after a comma unless it starts a line. Text that a spreadsheet would run as a formula gets
 * a leading apostrophe, which the reader takes off. A number that is not finite is blank. */
void lh_csv_text(lh_text *out, size_t column, const char *text);
void lh_csv_number(lh_text *out, size_t column, double number);

#endif
