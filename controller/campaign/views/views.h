/* The ledger and the planner's findings as the protocol shows them. JSON results are new references. */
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

/* slices.c */

/* `findings` supplies the centre. `axes` are the map's two parameters. With `grid` it also predicts
 * every combination of some values of each parameter, if they are few enough. */
lh_survey_job *lh_slices_job(const lh_ledger *ledger, const json_t *findings, const size_t axes[2],
                             bool grid);

/* A new reference to {centre, slices, map, checks, at_centre, grid}, or to an empty map while there is no
 * model. */
json_t *lh_slices_view(const lh_config *config, const lh_survey_job *job);

/* From the request's `map`, or by default the first two chosen parameters, numbers first. */
bool lh_slices_axes(const lh_config *config, const json_t *request, size_t axes[2], lh_fault *fault);

/* A new reference to {output: {parameter: {in_all, alone}}}. */
json_t *lh_slices_importance(const lh_config *config, const lh_importance *importance);

/* If the request names a parameter as `moved`, the other parts of a mixture give way to it, as in a slice. */
bool lh_slices_move(const lh_config *config, const json_t *request, double *point, lh_fault *fault);

/* A new reference to what the answer to such a request adds: {parameters, forbidden}. */
json_t *lh_slices_moved(const lh_config *config, const double *point);

#endif
