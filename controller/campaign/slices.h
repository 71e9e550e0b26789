/* The model's predictions for plots: slices and a map through the best setting, and how well it predicts. */
#ifndef LH_SLICES_H
#define LH_SLICES_H

#include "controller/campaign/job.h"

/* `findings` supplies the centre. `axes` are the map's two parameters. */
lh_job *lh_slices_job(const lh_ledger *ledger, const json_t *findings, const size_t axes[2]);

/* A new reference to {centre, slices, map, checks}, or to an empty map while there is no model. */
json_t *lh_slices_view(const lh_config *config, const lh_job *job);

/* From the request's `map`, or by default the first two chosen parameters, numbers first. */
bool lh_slices_axes(const lh_config *config, const json_t *request, size_t axes[2], lh_fault *fault);

#endif
