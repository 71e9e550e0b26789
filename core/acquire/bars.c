#include "core/acquire/bars.h"

#include <math.h>

/* How many sd of the incumbent a bar is above it, at least. */
#define FLOOR (criterion->kind == LH_TERM_NOISY ? KNOB(floor_noisy, 5) : KNOB(floor, 5))

/* The best score among tried points that are feasible in world k, and that point's sd. */
static double incumbent(const lh_worlds *worlds, size_t k, double *sd) {
    const lh_field *field = worlds->field;
    double best = -INFINITY;
    *sd = 0;
    for (size_t i = 0; i < field->count; i++) {
        if (!field->tried[i])
            continue;
        lh_merit merit = lh_worlds_merit(worlds, k, i);
        if (merit.violation == 0 && merit.value > best)
            best = merit.value, *sd = sqrt(field->variances[0][i]);
    }
    return best;
}

/* The highest score that the objective's own limits, or its target, allow. */
static double ceiling(const lh_model *model) {
    const lh_channel *objective = &model->channels[0];
    if (model->goal == LH_TARGET)
        return lh_model_score(model, lh_clamp(model->target, objective->low, objective->high));
    return model->goal == LH_MAXIMIZE ? objective->high : -objective->low;
}

/* A world whose optimum is the best point so far makes any point beside it look informative, and the search
 * would polish that point for ever. So each bar stands clear of its incumbent: by more than the doubt about
 * it, and by a share of what the worlds on average still have to gain. */
void lh_bars_set(lh_criterion *criterion, const lh_worlds *worlds, uint64_t turn) {
    double best[LH_MAX_BATCH], sd[LH_MAX_BATCH], gain = 0, top = ceiling(criterion->model);
    for (size_t k = 0; k < worlds->count; k++) {
        best[k] = incumbent(worlds, k, &sd[k]);
        criterion->bar[k] =
            worlds->merits[k].violation > 0 ? best[k] : fmax(worlds->merits[k].value, best[k]);
        if (isfinite(best[k]))
            gain += (criterion->bar[k] - best[k]) / (double)worlds->count;
    }
    double least = (criterion->kind == LH_TERM_NOISY ? KNOB(share_noisy, 0.3) : KNOB(share, 0.3)) * gain;
    if (turn % (int)KNOB(bold_every, 2) == 0)
        least = fmax(least, KNOB(bold, 0));
    least = fmax(least, KNOB(margin, 0));
    for (size_t k = 0; k < worlds->count; k++) {
        double *bar = &criterion->bar[k];
        if (criterion->kind == LH_TERM_PLAIN)
            *bar = best[k];
        else if (worlds->paper)
            *bar = fmax(*bar, best[k] + 5 * sqrt(criterion->model->channels[0].noise));
        else
            *bar = fmax(isfinite(best[k]) ? *bar - KNOB(slacken, 0) * (*bar - best[k]) : *bar, best[k] + fmax(FLOOR * sd[k], least));
        /* At the ceiling nothing could beat the bar: ask for most of the way there. */
        if (isfinite(top))
            *bar = fmin(*bar, top - lh_clamp(0.25 * (top - best[k]), 1e-5, 0.25));
    }
}
