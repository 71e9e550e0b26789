/* CSV and .xlsx as people save them: any common encoding and separator, decimal commas, titles above the
 * header, blank rows, and names in another case or with a unit after them. A table is immutable once read. */
#ifndef LH_TABLE_H
#define LH_TABLE_H

#include "common/base/text.h"

#include <jansson.h>

#define LH_NO_COLUMN SIZE_MAX

typedef struct lh_table lh_table;

/* Reads a table from a file, or from its bytes. The header is the row that holds the most of the `names` that
 * the caller wants; with none, it is the first row that is nearly full of text. Of a workbook it reads the
 * worksheet `sheet`. If that is NULL it reads the visible one that holds the most of the `names`, and if
 * several do, the fault lists them. Returns NULL with a fault that names the file, and the line where known.
 */
lh_table *lh_table_load_sheet(const char *file, const char *sheet, const char *const *names,
                              size_t name_count, lh_fault *fault);
lh_table *lh_table_parse_sheet(const char *file, const char *sheet, const void *bytes, size_t size,
                               const char *const *names, size_t name_count, lh_fault *fault);
lh_table *lh_table_parse(const char *file, const void *bytes, size_t size, const char *const *names,
                         size_t name_count, lh_fault *fault);
void lh_table_free(lh_table *table);

/* What the reader passed over or assumed, such as a totals row, as "FILE:LINE: why", for the caller to log.
 * The table owns the text. NULL past the last. */
const char *lh_table_note(const lh_table *table, size_t index);

/* Whether a file's name ends in .xlsx or .xlsm, in any case. */
bool lh_is_workbook_name(const char *file);

/* Whether bytes are those of a workbook of any kind, and not text. Reading goes by this. */
bool lh_is_workbook(const void *bytes, size_t size);

/* Appends a workbook's raw rows: a line for each row, blank ones too, with tabs between the cells. Tabs and
 * line ends within a cell become spaces, and numbers have a decimal point. With `sheet` NULL it is every
 * visible worksheet, each after a blank line and a line "[NAME]". `signs` may be NULL, and must be if
 * `sheet` is not. It gets as many lines as `out`, with a character for each cell: '%' if it is shown as a
 * percentage, and else a space. The caller frees both, even on failure. */
bool lh_workbook_text(const char *file, const char *sheet, const void *bytes, size_t size, lh_text *out,
                      lh_text *signs, lh_fault *fault);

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

/* The heading without its unit, if it has one. The caller frees it. */
char *lh_heading_name(const char *heading);

/* Whether two names differ only in case, spaces, underscores and hyphens. */
bool lh_names_alike(const char *a, const char *b);

/* Whether two labels differ only in case and Unicode form. Labels that do have the same key, which the caller
 * frees. */
bool lh_labels_equal(const char *a, const char *b);
char *lh_label_key(const char *label);

/* The label itself, else the only one that differs just in case and Unicode form, else in spacing too. -1 if
 * there is none. `labels` ends with NULL. */
int lh_label_index(const char *const *labels, const char *cell);

/* Trimmed, and "" where there is no such cell. */
const char *lh_table_text(const lh_table *table, size_t row, size_t column);

/* Whether a cell starts as a formula's error does in any language, as in #REF! or #NV. */
bool lh_cell_is_error(const char *cell);

/* NaN for a blank cell, or one like n/a or #DIV/0!. `unit`, unless NULL, may follow the number. */
bool lh_table_number(const lh_table *table, size_t row, size_t column, const char *unit, double *number,
                     lh_fault *fault);

/* As lh_table_number, but NaN also for a cell that is not a number. */
double lh_table_number_or_nan(const lh_table *table, size_t row, size_t column, const char *unit);

typedef enum {
    LH_CELL_BLANK,        /* empty, or PENDING: no result yet */
    LH_CELL_MISSING,      /* n/a, -, #DIV/0! */
    LH_CELL_NUMBER,       /* 77.3, 77.3 ± 2, 77.3 +/- 2 */
    LH_CELL_BELOW,        /* <0.05, <=0.05, ≤0.05 */
    LH_CELL_ABOVE,        /* >99, >=99, ≥99 */
    LH_CELL_NOT_DETECTED, /* nd, n.d., trace, <LOD, <LOQ: the caller knows the limit */
    LH_CELL_FAILED,       /* failed */
    LH_CELL_BOOLEAN       /* pass/fail, yes/no, true/false. 1 and 0 are numbers. */
} lh_cell_kind;

typedef struct {
    lh_cell_kind kind;
    double value; /* the number, the bound, or 1 or 0 for a boolean; otherwise NaN */
    double sd;    /* what follows ±; otherwise NaN */
} lh_result_cell;

/* Reads a cell that holds a result. `unit`, unless NULL, may follow its numbers. lh_result_cell_parse reads
 * bare text, which its fault calls `name`. */
bool lh_table_result(const lh_table *table, size_t row, size_t column, const char *unit,
                     lh_result_cell *result, lh_fault *fault);
bool lh_result_cell_parse(const char *name, const char *text, const char *unit, lh_result_cell *result,
                          lh_fault *fault);

/* For a binary output, `name`: leaves the cell blank, missing, or the number 1 or 0. "failed" is 0. False if
 * it is anything else. */
bool lh_result_cell_to_binary(const char *name, lh_result_cell *cell, lh_fault *fault);

/* False if the row has more cells than there are headings, so that its columns cannot be trusted. */
bool lh_table_check_row(const lh_table *table, size_t row, lh_fault *fault);

/* Puts the file and the row's line before the message, and returns false. */
bool lh_table_fail(const lh_table *table, size_t row, lh_fault *fault, const char *format, ...) LH_PRINTF(4);

/* Append one cell, after a comma unless it starts a line. Text that a spreadsheet would run as a formula gets
 * a leading apostrophe, which the reader takes off. A number that is not finite is blank. */
void lh_csv_text(lh_text *out, size_t column, const char *text);
void lh_csv_number(lh_text *out, size_t column, double number);

/* Rows on their way to a file, the first being the header. For one thread at a time. */
typedef struct lh_table_writer lh_table_writer;

/* It writes a workbook if `file` is named like one, and otherwise, or for NULL, CSV. */
lh_table_writer *lh_table_writer_new(const char *file);
void lh_table_writer_free(lh_table_writer *writer);

/* These add the row's next cell. Text stays text; "", NULL and a number that is not finite are blank. */
void lh_table_write_text(lh_table_writer *writer, const char *text);
void lh_table_write_number(lh_table_writer *writer, double number);
void lh_table_end_row(lh_table_writer *writer);

/* Appends the file's bytes to `out`. */
bool lh_table_writer_bytes(const lh_table_writer *writer, lh_text *out, lh_fault *fault);

/* Adds `rows`, lists of numbers, text and nulls, to the `bytes` that `table` was parsed from, with their
 * separator, decimal mark, line ends and encoding. The bytes that are there stay as they are. */
bool lh_table_append(const lh_table *table, const json_t *rows, lh_text *bytes, lh_fault *fault);

#endif
