/* Percentages in a table. A workbook stores 91% as 0.91, so a plain 0.91 among percentages may mean 91% or
 * 0.91%. Thread-safe. */
#ifndef LH_TABLE_PERCENT_H
#define LH_TABLE_PERCENT_H

#include "common/table/table.h"

/* Whether a plain number might be meant as a fraction, among percentages that go up to this one. */
bool lh_could_be_fraction(double number, double highest_percentage);

/* False if the cell, which gave `number`, is a plain one among a workbook's percentages and could be on
 * either scale. */
bool lh_table_check_scale(const lh_table *table, size_t row, size_t column, double number, lh_fault *fault);

/* False if only one of a value and its sd is a percentage, and the other could be on either scale. `unit` is
 * the value's, or NULL. */
bool lh_table_check_sd_scale(const lh_table *table, size_t row, size_t value_column, size_t sd_column,
                             const char *unit, lh_fault *fault);

/* Whether the cell and the label are the same percentage, as 5.0% and "5 %" are. */
bool lh_table_shows_percentage(const lh_table *table, size_t row, size_t column, const char *label);

/* As lh_label_index, where a percentage also finds the label that shows it. */
int lh_table_label(const lh_table *table, size_t row, size_t column, const char *const *labels);

#endif
