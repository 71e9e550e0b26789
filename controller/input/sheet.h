/* Experiments as a sheet, one a row, in both directions. */
#ifndef LH_SHEET_H
#define LH_SHEET_H

#include "common/table/table.h"
#include "controller/input/config.h"

/* A new reference to the rows of an `import` request. Each row that cannot be read is logged with its line,
 * and counted in `bad`; so is what looks mistyped, without being counted. NULL if the file as a whole cannot
 * be read. `worksheet` may be NULL. */
json_t *lh_sheet_load(const lh_config *config, const char *path, const char *worksheet, size_t *bad,
                      lh_fault *fault);
/* The same from a table. Given the array `remarks`, what would be logged is appended to it, as strings. */
json_t *lh_sheet_read(const lh_config *config, const char *path, const lh_table *table, size_t *bad,
                      json_t *remarks, lh_fault *fault);

/* A new reference to as many of `rows` as safely fit one frame, starting at `*next`, which it advances. */
json_t *lh_sheet_next_part(const json_t *rows, size_t *next);

/* These append a file's bytes to `out`: a workbook if `path` is named like one, else, or for NULL, CSV. Only
 * a workbook can fail. `experiments` and `observed_front` are arrays as the protocol gives them; with one
 * goal the second is NULL. */
bool lh_sheet_write(const lh_config *config, const json_t *experiments, const json_t *observed_front,
                    const char *path, lh_text *out, lh_fault *fault);

/* A worksheet for a person: each run's id and settings, and the measured outputs, which are empty unless the
 * run has values. */
bool lh_sheet_write_runs(const lh_config *config, const json_t *runs, const char *path, lh_text *out,
                         lh_fault *fault);

/* A new reference to a plan's settings, rounded if that is safe. It follows the setting `previous`, which may
 * be NULL, and may cost `allowance`. */
json_t *lh_sheet_plan_rows(const lh_config *config, const lh_plan *plan, const double *previous,
                           double allowance);

/* A header of parameter names, then those rows. */
bool lh_sheet_write_plan(const lh_config *config, const json_t *rows, const char *path, lh_text *out,
                         lh_fault *fault);

/* Adds those rows to the end of a CSV file, in its own dialect and columns; or fails and leaves it alone. */
bool lh_sheet_append(const lh_config *config, const char *path, const json_t *rows, lh_fault *fault);

/* The columns that say something of a run as a whole, then those that go with a parameter or an output. */
typedef enum {
    LH_COLUMN_ID,
    LH_COLUMN_STATUS,
    LH_COLUMN_CAUSE,
    LH_COLUMN_EXCLUDED,
    LH_COLUMN_EDITS,
    LH_COLUMN_NOTE,
    LH_COLUMN_COST, /* cost and front are written, and never read */
    LH_COLUMN_FRONT,
    LH_COLUMN_ORDER, /* from here on, read only from an export */
    LH_COLUMN_DATE,  /* except the date, which any sheet may give, under many names */
    LH_COLUMN_ORIGIN,
    LH_COLUMN_CHARGED,
    LH_COLUMN_REPEATS,
    LH_COLUMN_WITHDRAWN,
    LH_OWN_COLUMNS
} lh_own_column;
typedef enum { LH_SUFFIX_ACTUAL, LH_SUFFIX_SD, LH_SUFFIX_READINGS } lh_suffix;

/* The headings of those columns, which the caller frees. One that the campaign uses itself gets "labhelm_" in
 * front. */
char *lh_sheet_own_name(const lh_config *config, lh_own_column column);
char *lh_sheet_suffixed_name(const lh_config *config, const char *name, lh_suffix suffix);

#endif
