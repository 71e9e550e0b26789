/* Gives told and imported rows their place in the order of running, by making records. */
#ifndef LH_DATING_H
#define LH_DATING_H

#include "common/base/date.h"
#include "controller/campaign/campaign.h"

/* The `date` of a row of an import, or of a tell. It may be unknown. */
lh_date lh_row_date(const json_t *row);

/* What to say of a row of an import, or a tell, whose `date` cannot be read; else NULL. That is no reason to
 * refuse its results. */
const char *lh_dating_complaint(const json_t *row);

/* Records a new experiment for a checked `tell`, at its place in time, and returns its id. */
size_t lh_record_told(lh_campaign *campaign, const double *point, const char *adapter, const json_t *request);

/* One import's rows on their way into the ledger. */
typedef struct lh_dating lh_dating;

/* Call it before any row of the import is recorded. */
lh_dating *lh_dating_begin(lh_campaign *campaign);

/* A new reference to what the `add` record of a row holds of its history. */
json_t *lh_dating_fields(const lh_dating *dating, const json_t *row);

/* What is known of a row that has been applied to the experiment `id`. */
typedef struct {
    const json_t *given; /* borrowed until lh_dating_end */
    size_t id;
    bool by_id;    /* it names the experiment */
    bool outdated; /* it is of an export that was written before the experiment's last edit */
    const char *by, *source;
} lh_dated_row;

/* Whether the row was taken for a run that keeps a date of another day, and so may really be a second run. */
bool lh_dating_disagrees(const lh_dating *dating, const lh_dated_row *row);

/* Notes a row for lh_dating_end. True if it gave a new date to an experiment from before the import. */
bool lh_dating_note(lh_dating *dating, const lh_dated_row *row);

/* Moves the rows to their places, and frees `dating`. Returns how many results had to be placed by a guess,
 * because only some rows have dates. */
size_t lh_dating_end(lh_dating *dating);

#endif
