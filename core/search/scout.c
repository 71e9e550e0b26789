#include "core/search/scout.h"

#include "core/space/design.h"
#include "core/tuning.h"

#include <math.h>

bool lh_scout_due(size_t rows, double gain) {
    return gain < LH_SCOUT_BELOW_GAIN &&
           floor((double)(rows + 1) * LH_SCOUT_SHARE) > floor((double)rows * LH_SCOUT_SHARE);
}

static double promise(const lh_candidates *candidates, size_t i) {
    const lh_model *model = candidates->model;
    lh_moments moments[LH_MAX_SURROGATES];
    lh_candidates_moments(candidates, i, moments);
    double sum = 0;
    for (size_t g = 0; g < model->goal_count; g++)
        sum += LH_SCOUT_MEAN_WEIGHT * lh_surrogate_score(&model->surrogates[g], moments[g].mean[0]);
    for (size_t c = 0; c < model->active_end; c++)
        sum += LH_SCOUT_FEASIBLE_WEIGHT *
               lh_surrogate_log_within(&model->surrogates[c], moments[c].mean[0], sqrt(moments[c].variance));
    return sum;
}

size_t lh_scout(const lh_candidates *candidates, const lh_data *data, const lh_region *region,
                lh_price price) {
    /* The largest gaps are always at the faces, where a run sees only half as much. */
    price.boundary_weight = LH_SCOUT_BOUNDARY_WEIGHT;
    size_t best = LH_NO_CANDIDATE;
    double highest = -INFINITY;
    for (size_t i = 0; i < candidates->count; i++) {
        const double *unit = lh_candidates_unit(candidates, i);
        double worth = log(lh_design_clearance(region->space, unit, data->units, data->count)) +
                       promise(candidates, i) - lh_price_at(&price, unit, NULL);
        if (!candidates->tried[i] && worth > highest && lh_region_has(region, unit)) {
            highest = worth;
            best = i;
        }
    }
    return best;
}
