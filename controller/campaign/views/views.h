/* The ledger and the planner's findings as the protocol shows them. Each returns a new reference. */
#ifndef LH_VIEWS_H
#define LH_VIEWS_H

#include "controller/campaign/jobs/job.h"

/* {id, parameters}, as `take` hands it out. */
json_t *lh_view_assignment(const lh_config *config, const lh_experiment *experiment);
json_t *lh_view_experiment(const lh_config *config, const lh_experiment *experiment);
json_t *lh_view_counts(const lh_ledger *ledger);
const char *lh_view_state(const lh_ledger *ledger);

/* The fields of a prediction, in the order of lh_statistic and of lh_event, then NULL. */
extern const char *const lh_statistic_names[], *const lh_event_names[];

/* `best_observed`, and with several goals `observed_front`. They need no model, but leave out the readings
 * that `assessed` has set aside, unless it is NULL. */
json_t *lh_view_observed(const lh_ledger *ledger, const lh_assess_job *assessed);

/* A list of the readings that the model finds far from what the others suggest. */
json_t *lh_view_suspects(const lh_ledger *ledger, const lh_assess_job *assessed);

/* `outputs` and the chances at point `index` of a forecast. If that is NULL, only formulas are known. */
json_t *lh_view_prediction(const lh_config *config, const double *point, const lh_forecast *forecast,
                           size_t index);

/* What is known once stop_when is met, in words. The caller frees it. */
char *lh_view_convergence(const lh_config *config);

/* The reply to `recommend`. `assessed` may be NULL; it is `stale` if the data have changed since it was made.
 * `observed` is borrowed. */
json_t *lh_view_findings(const lh_ledger *ledger, const lh_assess_job *assessed, bool stale,
                         json_t *observed);

#endif
