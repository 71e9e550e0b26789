/* Experiments as CSV, one a row, in both directions. */
#ifndef LH_SHEET_H
#define LH_SHEET_H

#include "common/table/table.h"
#include "controller/input/config.h"

/* A new reference to the rows of an `import` request. Each row that cannot be read is logged with its line,
 * and counted in `bad`. NULL if the file as a whole cannot be. */
json_t *lh_sheet_load(const lh_config *config, const char *path, size_t *bad, lh_fault *fault);
json_t *lh_sheet_read(const lh_config *config, const char *path, const lh_table *table, size_t *bad,
                      lh_fault *fault);

/* `experiments` is an array as the protocol gives it. */
void lh_sheet_write(const lh_config *config, const json_t *experiments, lh_text *out);

/* A header of parameter names, then a row for each point. */
void lh_sheet_write_plan(const lh_config *config, const lh_plan *plan, lh_text *out);

/* The columns that say something of a run as a whole, then those that go with a parameter or an output. */
typedef enum {
    LH_COLUMN_ID,
    LH_COLUMN_STATUS,
    LH_COLUMN_CAUSE,
    LH_COLUMN_EXCLUDED,
    LH_OWN_COLUMNS
} lh_own_column;
typedef enum { LH_SUFFIX_ACTUAL, LH_SUFFIX_SD, LH_SUFFIX_READINGS } lh_suffix;

/* Their names, which the caller frees. One that the campaign uses itself gets "labhelm_" in front. */
char *lh_sheet_own_name(const lh_config *config, lh_own_column column);
char *lh_sheet_suffixed_name(const lh_config *config, const char *name, lh_suffix suffix);

#endif
