/* What a sheet says of when its rows were run. Each function adds to `rows`, the sheet's rows as those of an
 * `import` request, in which `line` tells where each came from. */
#ifndef LH_SHEET_ORDER_H
#define LH_SHEET_ORDER_H

#include "controller/input/sheet_reader.h"

bool lh_sheet_is_export(const lh_sheet_reader *s);

/* Gives the rows their `date` and `order`, and those of an export the rest of their history. An export's rows
 * are also put back in the order of their ids. */
void lh_sheet_read_order(const lh_sheet_reader *s, json_t *rows);

/* As lh_sheet_read_order, for a table that has none of the campaign's parameters and outputs, and whose first
 * column numbers its rows. A new reference to a list of {row, date, order}, in which the last two may be
 * absent. */
json_t *lh_sheet_order_alone(const lh_config *config, const char *name, const lh_table *table);

/* sheet_dates.c. `places` has each row's place in the table. If the sheet is `numbered`, its rows have their
 * `order` already, and only get dates. */
void lh_sheet_read_dates(const lh_sheet_reader *s, json_t *rows, const size_t *places, bool numbered);

#endif
