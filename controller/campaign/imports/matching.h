/* Which experiment each row of an imported sheet already is. */
#ifndef LH_MATCHING_H
#define LH_MATCHING_H

#include "controller/campaign/imports/awaiting.h"

/* How a row was found to be an experiment. */
typedef enum {
    LH_BY_CONTENT, /* it agrees with the experiment as it is or was, or is what that awaits */
    LH_BY_ID,
    LH_BY_SHEET /* it takes the experiment's place in a sheet that is otherwise unchanged */
} lh_evidence;

typedef struct {
    json_t *given;          /* a copy of the request's row */
    double *point, *actual; /* actual may be NULL */
    json_t *values;         /* as lh_values_read gives them */
    double *firsts;         /* each output's first reading, or NaN */
    lh_state state;
    lh_cause cause;
    /* What matching finds. Ids, or 0. */
    size_t existing;
    lh_evidence evidence;
    size_t resembles; /* a new row may be a correction of this one */
    size_t rivals[2]; /* or it may be part of the result of either of these */
} lh_import_row;

/* Whether it is a row of one of our exports, which alone have the column `excluded`. */
static inline bool lh_row_exported(const lh_import_row *row) {
    return json_object_get(row->given, "excluded") != NULL;
}

typedef struct {
    size_t sheet;             /* the earlier sheet of which this is a new version, or 0 */
    size_t *gone, gone_count; /* ids from that sheet that have no row now; the caller frees them */
} lh_sheet_match;

/* `source` is the sheet's file name, or NULL. `foreign` rows are another campaign's: their ids mean nothing,
 * they complete no run, and they correct only what came from the same source. A row that rounds an open
 * run's settings is changed to say that they are what was run. */
lh_sheet_match lh_match_rows(const lh_ledger *ledger, const char *source, bool foreign, lh_import_row *rows,
                             size_t count);

/* Whether a sheet's readings are those that are stored, or an earlier view of them. Both are lists. */
bool lh_readings_agree(const json_t *given, const json_t *stored);

/* Whether a correction has replaced these readings; or these settings, under the name `field`. */
bool lh_readings_were(const lh_experiment *experiment, const char *output, const json_t *given);
bool lh_settings_were(const lh_config *config, const lh_experiment *experiment, const char *field,
                      const double *given);

#endif
