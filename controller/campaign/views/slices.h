/* The model's predictions for plots: slices and a map through the best setting, and how well it predicts. */
#ifndef LH_SLICES_H
#define LH_SLICES_H

#include "controller/campaign/jobs/job.h"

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
