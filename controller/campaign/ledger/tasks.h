/* Telling this campaign's own runs from those of other tasks and fidelities. */
#ifndef LH_TASKS_H
#define LH_TASKS_H

#include "controller/campaign/ledger/ledger.h"

/* Whether its `when` holds at `point`. */
bool lh_parameter_active(const lh_config *config, const double *point, size_t parameter);

/* Whether it is held at one value in recommendations: it is fixed, or it is the fidelity. */
static inline bool lh_parameter_held(const lh_parameter_text *text) {
    return text->has_fixed || text->has_fidelity;
}

static inline double lh_parameter_held_at(const lh_parameter_text *text) {
    return text->has_fixed ? text->fixed : text->fidelity;
}

/* False for a setting of another task, or at another fidelity. */
bool lh_setting_counts(const lh_config *config, const double *point);

/* Whether it was run on this campaign's rig, and so counts towards drift. A run of another task was only if
 * this campaign handed it out. */
bool lh_experiment_on_rig(const lh_config *config, const lh_experiment *experiment);

/* The experiment whose context is taken for today's, or NULL. A row of another task that was only told or
 * imported says nothing of this rig. */
const lh_experiment *lh_ledger_newest(const lh_ledger *ledger);

/* For a campaign made only of imported sheets, whose rows are taken as one rig's runs. The first gives the
 * setting that previous() means, or NULL; the second what the rows have cost. */
const double *lh_sheets_previous(const lh_ledger *ledger);
double lh_sheets_cost(const lh_ledger *ledger);

#endif
