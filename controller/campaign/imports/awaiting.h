/* Which run awaits a result that is known only by its settings, after those have been through a table, a file
 * or round(). Sheets and the operation `match` both ask here. One thread at a time, as for the ledger. */
#ifndef LH_AWAITING_H
#define LH_AWAITING_H

#include "controller/campaign/ledger/ledger.h"

/* Whether `given` is `stored`, to the six digits or more that a spreadsheet saves of a long number. */
bool lh_numbers_agree(double given, double stored);
bool lh_points_agree(const lh_config *config, const double *given, const double *stored);

/* Copies `point` to `room` with inactive parameters at their defaults, and returns that. A row that was
 * stored before a `when` was added may have other values there. */
const double *lh_point_in_effect(const lh_config *config, const double *point, double *room);

/* The chance that unrelated settings are as like `asked` as `given` is. It is 0 if they are the same, and
 * infinite if `given` is no rounding of `asked`. Both have their defaults applied. */
double lh_rounding_chance(const lh_config *config, const double *given, const double *asked);

/* Whether a row's id can be believed: its settings are those that the run was asked at or reached, however
 * coarsely they are rounded. */
bool lh_settings_confirm(const lh_config *config, const double *given, const lh_experiment *experiment);

/* The runs that a result may go to, beside those that a sheet has left running. */
enum {
    LH_AMONG_QUEUED = 1 << 0,
    LH_AMONG_BY_HAND = 1 << 1,
    LH_AMONG_LEASED = 1 << 2, /* an adapter has them */
    LH_AMONG_DONE = 1 << 3    /* the newest with the very same settings, if no open run fits */
};

/* A result whose run is to be found. Its inputs are borrowed. */
typedef struct {
    const double *point;  /* with defaults applied; NULL to skip this lookup */
    const json_t *values; /* as lh_values_read gives them */
    bool final;           /* no more will come, whatever it lacks */
    unsigned among;       /* LH_AMONG_ flags */
    /* What is found: the id of the oldest run that has its settings and lacks its readings, or 0. */
    size_t run;
    bool rounded;
    size_t rivals[2]; /* if a partial result could belong to either of two runs, their ids */
} lh_lookup;

/* Each run goes to at most one lookup, and exact settings come before rounded ones. `taken` has a flag for
 * each id: flagged runs are skipped, and found ones are flagged. */
void lh_find_awaiting(const lh_ledger *ledger, lh_lookup *lookups, size_t count, bool *taken);

#endif
