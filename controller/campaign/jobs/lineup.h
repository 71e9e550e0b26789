/* What one take would be given, in order: each experiment must be in its repertoire, suit its context, follow
 * the one before it within the rules, and be affordable. It changes nothing. */
#ifndef LH_LINEUP_H
#define LH_LINEUP_H

#include "controller/campaign/ledger/context.h"
#include "controller/campaign/ledger/repertoire.h"

typedef struct {
    const lh_ledger *ledger;
    const char *adapter;
    const double *context; /* borrowed, as the take gives it */
    const json_t *runs;    /* borrowed: its repertoire */
    size_t ids[LH_MAX_BATCH], count;
    /* What comes before the next experiment, and the most that it may cost. */
    bool has_previous;
    double previous[LH_MAX_PARAMETERS], allowance;
} lh_lineup;

void lh_lineup_begin(lh_lineup *lineup, const lh_ledger *ledger, const char *adapter, const double *context,
                     const json_t *runs);

/* The settings that a queued experiment would be run at. One that was not planned takes on the context. */
void lh_lineup_point(const lh_lineup *lineup, const lh_experiment *experiment, double *point);

/* Of `point`, if it came next. */
double lh_lineup_cost(const lh_lineup *lineup, const double *point);

/* Puts `point` next, without counting it. False, with the cause, if it may not come next. */
bool lh_lineup_follow(lh_lineup *lineup, const double *point, lh_fault *fault);

/* The same for a queued experiment, which is counted. */
bool lh_lineup_add(lh_lineup *lineup, const lh_experiment *experiment, lh_fault *fault);

/* Whether the problem lets `point` be run, whatever came before it. */
bool lh_setting_allowed(const lh_config *config, const double *point, lh_fault *fault);

#endif
