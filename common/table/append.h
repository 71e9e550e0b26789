/* More rows for a text table, written as the rest of it is. */
#ifndef LH_APPEND_H
#define LH_APPEND_H

#include "common/table/table.h"

#include <jansson.h>

/* Adds `rows`, lists of numbers, text and nulls, to the `bytes` that `table` was parsed from, with their
 * separator, decimal mark, line ends and encoding. The bytes that are there stay as they are. */
bool lh_table_append(const lh_table *table, const json_t *rows, lh_text *bytes, lh_fault *fault);

#endif
