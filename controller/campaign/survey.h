/* The model as pictures need it: slices and a map through the best setting, and how well it predicts. */
#ifndef LH_SURVEY_H
#define LH_SURVEY_H

#include "controller/campaign/job.h"

/* `findings` supplies the centre. `axes` are the map's two parameters. */
lh_job *lh_survey_job(const lh_ledger *ledger, const json_t *findings, const size_t axes[2]);

/* A new reference to {centre, slices, map, checks}, or to an empty map while there is no model. */
json_t *lh_survey_view(const lh_config *config, const lh_job *job);

/* From the request's `map`, or by default the first two parameters that are numbers. */
bool lh_survey_axes(const lh_config *config, const json_t *request, size_t axes[2], lh_fault *fault);

#endif
