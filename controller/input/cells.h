/* A table's columns and cells as a campaign's parameters. These work on a config that has no problem yet. */
#ifndef LH_CELLS_H
#define LH_CELLS_H

#include "common/table/table.h"
#include "controller/input/config.h"

/* lh_table_match for `count` names, of which the first `dims` are the parameters: each of those must have a
 * column, in its own unit. A pool may lack a fixed, context or fidelity one, and results one with a default
 * or a when.
 */
bool lh_cell_columns(const lh_config *config, size_t dims, bool pool, const char *path, const lh_table *table,
                     const char *const *names, size_t count, size_t *columns, lh_fault *fault);

/* False if the heading of `column` gives a unit other than `unit`. Either may be absent. */
bool lh_cell_check_unit(const char *path, const lh_table *table, size_t column, const char *name,
                        const char *unit, lh_fault *fault);

/* The value of parameter j, which must be there. */
bool lh_cell_setting(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column,
                     double *setting, lh_fault *fault);

/* Whether the cell is empty, or says so as n/a does, and is none of the labels of parameter j. */
bool lh_cell_is_blank(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column);

/* A new reference to a number or a bound, as messages carry it. */
json_t *lh_cell_reading(lh_result_cell cell);

/* A bit for each goal that rests on this output. */
unsigned lh_goals_decided(const lh_config *config, size_t output);

#endif
