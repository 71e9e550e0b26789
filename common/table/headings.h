/* What a column's heading says beyond a name: a unit, or that it holds a mean or an sd. */
#ifndef LH_HEADINGS_H
#define LH_HEADINGS_H

#include "common/table/table.h"

typedef enum { LH_PLAIN_HEADING, LH_MEAN_HEADING, LH_SD_HEADING } lh_heading_kind;

/* The heading less the word for its statistic, as "Load (kN)" of "Mean Load (kN)". The caller frees it. */
char *lh_heading_subject(const char *heading, lh_heading_kind *statistic);

/* Whether the heading is `name`, once any statistic and perhaps a unit are taken off it. */
bool lh_heading_has_subject(const char *heading, const char *name);

/* The column that holds this statistic of `name`, or LH_NO_COLUMN unless there is just one. A column headed
 * only "SD" belongs to the one before it. A heading like one of `taken`, which ends with NULL, is none, nor
 * is an sd in another unit than `unit`, which may be NULL. */
size_t lh_statistic_column(const lh_table *table, const char *name, const char *unit, lh_heading_kind wanted,
                           const char *const *taken);

/* Has an output looked for under "Load (mean)" and "Load (SD)", where the table has those. `*value` and `*sd`
 * are the names to look for, which this may free and replace. `taken` is as above. */
void lh_name_statistics(const lh_table *table, const char *name, const char *unit, const char *const *taken,
                        char **value, char **sd);

/* Whether two spellings, such as °C and deg C, are of one unit. */
bool lh_units_equal(const char *a, const char *b);

/* False if the heading of `column` gives a unit other than `unit`. Either may be absent. */
bool lh_cell_check_unit(const char *path, const lh_table *table, size_t column, const char *name,
                        const char *unit, lh_fault *fault);

/* Whether the text is made of common units, as kg/m3 is and "isolated" is not. */
bool lh_unit_is_known(const char *unit);

#endif
