/* The experiments that one take would be given, in order. Each must be within its capabilities, suit its
 * context, follow the one before it within the rules, and be affordable. Selecting records nothing. */
#ifndef LH_SELECTION_H
#define LH_SELECTION_H

#include "controller/campaign/ledger/capabilities.h"

typedef struct {
    const lh_ledger *ledger;
    const char *adapter;
    const double *context; /* borrowed, as the take gives it */
    const json_t *runs;    /* borrowed: its capabilities */
    size_t ids[LH_MAX_BATCH], count;
    /* What comes before the next experiment, and the most that it may cost. */
    bool has_previous;
    double previous[LH_MAX_PARAMETERS], allowance;
} lh_selection;

void lh_selection_begin(lh_selection *selection, const lh_ledger *ledger, const char *adapter,
                        const double *context, const json_t *runs);

/* The settings that a queued experiment would be run at. One that was not planned takes on the context. */
void lh_selection_point(const lh_selection *selection, const lh_experiment *experiment, double *point);

/* The cost of `point`, if it came next. */
double lh_selection_cost(const lh_selection *selection, const double *point);

/* Makes `point` the previous setting and pays for it, without listing an id. False, with the cause, if it may
 * not come next. */
bool lh_selection_follow(lh_selection *selection, const double *point, lh_fault *fault);

/* Follows a queued experiment's point, and lists its id. */
bool lh_selection_add(lh_selection *selection, const lh_experiment *experiment, lh_fault *fault);

/* Whether the problem lets `point` be run, whatever came before it. */
bool lh_setting_allowed(const lh_config *config, const double *point, lh_fault *fault);

#endif
