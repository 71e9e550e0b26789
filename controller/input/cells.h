/* A table's columns and cells as a campaign's parameters. These work on a config that has no problem yet. */
#ifndef LH_CELLS_H
#define LH_CELLS_H

#include "common/table/headings.h"
#include "common/table/results.h"
#include "controller/input/config.h"

/* lh_table_match for `count` names. The first `dims` are parameters, which need a column in their own unit,
 * except fixed, context or fidelity ones in a pool, and those with a default or a `when` in results. */
bool lh_cell_columns(const lh_config *config, size_t dims, bool pool, const char *path, const lh_table *table,
                     const char *const *names, size_t count, size_t *columns, lh_fault *fault);

/* Whether a cell is a formula's error, and no label such as #A1. */
bool lh_cell_is_surely_error(const char *cell);

/* The value of parameter j, which must be there. */
bool lh_cell_setting(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column,
                     double *setting, lh_fault *fault);

/* Whether the cell is empty, or says so as n/a does, and is none of the labels of parameter j. A formula's
 * error hides a value, so it is blank only where `when` may switch the parameter off. */
bool lh_cell_is_blank(const lh_config *config, size_t j, const lh_table *table, size_t row, size_t column);

lh_quantity lh_config_quantity(const lh_config *config, size_t output);

/* A bit for each output that has a reading in `values`, a map from names to lists. */
uint64_t lh_outputs_measured(const lh_config *config, const json_t *values);

/* Whether a run failed as a whole, given a bit for each output that it has a reading of, and for each whose
 * cell says "failed". It did if that loses it a goal, and no other goal has a reading. */
bool lh_cells_fail_run(const lh_config *config, uint64_t measured, uint64_t failed);

/* Whether a pool would take these two for one label. */
bool lh_labels_merge(const char *a, const char *b);

/* From a map whose keys are a column's cells, a new reference to {cell: its label}. Cells that differ only in
 * case or Unicode form have the first as their label, unless they are formulas, as Co and CO are. */
json_t *lh_labels_of(const json_t *cells);

#endif
