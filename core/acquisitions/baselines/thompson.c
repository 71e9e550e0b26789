/* Thompson sampling with limits: each run goes to the optimum of a posterior sample of its own. */
#include "core/search/batch.h"

static bool pick(lh_batch_search *batch, double *unit) {
    return isfinite(
        lh_samples_solve_one(&batch->samples, batch->picked, &batch->region, true, unit).violation);
}

const lh_acquisition_kind lh_thompson = {.pick = pick, .sample_per_pick = true};
