#include "core/acquire/bars.h"

#include <math.h>

/* How many sd of the incumbent a bar is above it, at least. With noise that sd is large, and shrinks slowly.
 */
#define EXACT_FLOOR 11.0
#define NOISY_FLOOR 2.0
#define PAPER_FLOOR 5.0
/* The least gain that is worth a run, in sd of the readings; and as a share of the worlds' mean gain. */
#define LEAST_GAIN 5e-4
#define LEAST_SHARE 0.17
/* Asking for nearly all of a world's gain moves the next run just inside a limit, and not onto it. */
#define ASKED_SHARE 0.95

/* The best score among tried points that are feasible in world k, and that point's sd. */
static double incumbent(const lh_worlds *worlds, size_t k, double *sd) {
    const lh_field *field = worlds->field;
    double best = -INFINITY;
    *sd = 0;
    for (size_t i = 0; i < field->count; i++) {
        if (!field->tried[i])
            continue;
        lh_merit merit = lh_worlds_merit(worlds, k, i);
        if (merit.violation == 0 && merit.value > best) {
            best = merit.value;
            *sd = sqrt(field->variances[0][i]);
        }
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
void lh_bars_set(lh_criterion *criterion, const lh_worlds *worlds) {
    double best[LH_MAX_BATCH], sd[LH_MAX_BATCH], gain = 0, top = ceiling(criterion->model);
    for (size_t k = 0; k < worlds->count; k++) {
        best[k] = incumbent(worlds, k, &sd[k]);
        criterion->bar[k] =
            worlds->merits[k].violation > 0 ? best[k] : fmax(worlds->merits[k].value, best[k]);
        if (isfinite(best[k]))
            gain += (criterion->bar[k] - best[k]) / (double)worlds->count;
    }
    double least = fmax(LEAST_SHARE * gain, LEAST_GAIN),
           clearance = criterion->kind == LH_TERM_NOISY ? NOISY_FLOOR : EXACT_FLOOR;
    for (size_t k = 0; k < worlds->count; k++) {
        double *bar = &criterion->bar[k];
        if (criterion->kind == LH_TERM_PLAIN)
            *bar = best[k];
        else if (worlds->paper)
            *bar = fmax(*bar, best[k] + PAPER_FLOOR * sqrt(criterion->model->channels[0].noise));
        else if (isfinite(best[k]))
            *bar = best[k] + fmax(ASKED_SHARE * (*bar - best[k]), fmax(clearance * sd[k], least));
        /* At the ceiling nothing could beat the bar: ask for most of the way there. */
        if (isfinite(top))
            *bar = fmin(*bar, top - lh_clamp(0.25 * (top - best[k]), 1e-5, 0.25));
    }
}
