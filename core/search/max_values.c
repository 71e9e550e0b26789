#include "core/search/max_values.h"

#include "core/tuning.h"

#include <math.h>

/* In noise sd above the incumbent, as in the authors' code. */
#define PAPER_FLOOR 5.0

/* The best score among tried points that are feasible in sample k, and that point's sd. */
static double incumbent(const lh_samples *samples, size_t k, double *sd) {
    const lh_candidates *candidates = samples->candidates;
    double best = -INFINITY;
    *sd = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        if (!candidates->tried[i] || !lh_candidates_on_target(candidates, i))
            continue;
        lh_merit merit = lh_samples_merit(samples, k, i);
        if (merit.violation == 0 && merit.value > best) {
            best = merit.value;
            *sd = sqrt(candidates->variances[0][i]);
        }
    }
    return best;
}

/* The highest score that the objective's own limits, or its target, allow. What is `possible` is left out:
 * samples pass it, and a max-value below a sample's own value at a pick would make that pick look new again.
 */
static double ceiling(const lh_model *model) {
    const lh_surrogate *objective = &model->surrogates[0];
    if (objective->goal == LH_TARGET)
        return lh_surrogate_score(objective, lh_clamp(objective->target, objective->low, objective->high));
    return objective->goal == LH_MAXIMIZE ? objective->high : -objective->low;
}

static double share_of_range(const lh_model *model, double from, double to) {
    const lh_warp *warp = &model->surrogates[0].warp;
    double sign = model->surrogates[0].goal == LH_MINIMIZE ? -1 : 1;
    return fabs(lh_warp_invert(warp, sign * to) - lh_warp_invert(warp, sign * from)) / warp->range;
}

/* A sample whose optimum is the best point so far makes any point beside it look informative, and the search
 * would polish that point for ever. So each max-value stands clear of its incumbent: by more than the doubt
 * about it, and by a share of what the samples on average still have to gain. */
double lh_max_values_set(lh_acquisition_function *acquisition, const lh_samples *samples) {
    double best[LH_MAX_BATCH], sd[LH_MAX_BATCH], gain = 0, share = 0, top = ceiling(acquisition->model);
    double possible = fmin(top, lh_surrogate_possible_score(acquisition->model->surrogates));
    for (size_t k = 0; k < samples->count; k++) {
        best[k] = incumbent(samples, k, &sd[k]);
        acquisition->max_value[k] =
            samples->merits[k].violation > 0 ? best[k] : fmax(samples->merits[k].value, best[k]);
        if (isfinite(best[k]))
            gain += (acquisition->max_value[k] - best[k]) / (double)samples->count;
        share += isfinite(best[k]) ? share_of_range(acquisition->model, best[k],
                                                    fmin(acquisition->max_value[k], fmax(possible, best[k])))
                                   : 1;
    }
    /* On a rig that drifts, even an exact reading leaves doubt about the present. */
    bool doubtful = acquisition->kind == LH_TERM_NOISY || acquisition->model->problem->space.has_time;
    double least = fmax(LH_FLOOR_GAIN_SHARE * gain, LH_FLOOR_GAIN),
           clearance = doubtful ? LH_NOISY_FLOOR_SDS : LH_EXACT_FLOOR_SDS;
    for (size_t k = 0; k < samples->count; k++) {
        double *max_value = &acquisition->max_value[k];
        if (acquisition->kind == LH_TERM_PLAIN)
            *max_value = best[k];
        else if (samples->paper)
            *max_value =
                fmax(*max_value, best[k] + PAPER_FLOOR * sqrt(acquisition->model->surrogates[0].noise));
        else if (isfinite(best[k]))
            *max_value =
                best[k] + fmax(LH_ASKED_GAIN_SHARE * (*max_value - best[k]), fmax(clearance * sd[k], least));
        /* At the ceiling nothing could beat the max-value: ask for most of the way there. */
        if (isfinite(top))
            *max_value = fmin(*max_value, top - lh_clamp(LH_CEILING_SHARE * (top - best[k]),
                                                         LH_CEILING_LEAST_GAP, LH_CEILING_MOST_GAP));
    }
    return share / (double)samples->count;
}
