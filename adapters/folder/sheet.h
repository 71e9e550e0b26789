/* A results file as a table, with a column for each output. Thread-safe. */
#ifndef LH_FOLDER_SHEET_H
#define LH_FOLDER_SHEET_H

#include "adapters/folder/rows.h"

/* Whether a file is named like a table. */
bool lh_is_sheet_name(const char *path);

/* Old rows are remembered by what was read from them, so notes that were begun with the plain columns keep to
 * those: NAME, NAME_sd and a number's NAME_actual. */
typedef enum { LH_PLAIN_COLUMNS, LH_ALL_COLUMNS } lh_columns_read;

/* Adds the rows that hold a result and say whose it is. `campaign` is the reply to `hello`. */
void lh_sheet_rows(const lh_text *content, const json_t *campaign, lh_columns_read reads, lh_rows *rows);

#endif
