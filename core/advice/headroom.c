#include "core/advice/headroom.h"

#include "core/search/posterior_samples.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>

/* A score of lh_surrogate_score, as one of the goal's own values. */
static double in_goal_units(const lh_model *model, double score) {
    const lh_surrogate *objective = &model->surrogates[0];
    if (model->surrogates[0].goal == LH_TARGET)
        return score * objective->warp.range * objective->warp.scale;
    double sign = model->surrogates[0].goal == LH_MAXIMIZE ? 1 : -1;
    return sign * lh_surrogate_value(objective, sign * score);
}

/* The recommendation's own score in sample k. One that is impossible gives way to a quantile of the forecast.
 */
static double own_score(const lh_samples *samples, size_t k, size_t recommended,
                        const lh_forecast *forecast) {
    const lh_model *model = samples->candidates->model;
    const lh_surrogate *objective = &model->surrogates[0];
    double score = in_goal_units(model, lh_samples_merit(samples, k, recommended).value);
    bool rising = model->surrogates[0].goal == LH_MAXIMIZE;
    double top = rising ? objective->most : -objective->least;
    if (model->surrogates[0].goal == LH_TARGET || score < top || objective->reaches_edge[rising])
        return score;
    const double *statistics = forecast->estimates[0].outputs[objective->output];
    double z = gsl_cdf_ugaussian_Pinv(((double)k + 0.5) / (double)samples->count);
    return fmin((rising ? 1 : -1) * statistics[LH_MEAN] + z * statistics[LH_SD], top);
}

/* Appends a round of headrooms, and returns in how many samples they exceed `within`. */
static size_t draw_round(const lh_candidates *candidates, size_t recommended, const lh_scalariser *scalariser,
                         double within, uint64_t seed, lh_workers *workers, lh_advice *advice) {
    const lh_model *model = candidates->model;
    lh_samples samples;
    lh_samples_draw(&samples, candidates, LH_HEADROOM_SAMPLES, false, seed, workers);
    for (size_t k = 0; samples.aims && k < samples.count; k++)
        samples.aims[k] = *scalariser;
    lh_samples_solve(&samples, &(lh_region){.space = &model->problem->space}, true, workers);
    size_t misses = 0;
    for (size_t k = 0; k < samples.count; k++) {
        lh_merit best = samples.merits[k];
        double gain = 0;
        if (best.violation == 0 && samples.aims)
            gain = (best.value - lh_samples_merit(&samples, k, recommended).value) / scalariser->rate[0];
        else if (best.violation == 0)
            gain = in_goal_units(model, best.value) -
                   own_score(&samples, k, recommended, advice->recommendation);
        advice->headrooms[advice->headroom_count++] = fmax(gain, 0);
        misses += gain > within;
    }
    lh_samples_clear(&samples);
    return misses;
}

void lh_headroom_estimate(const lh_candidates *candidates, size_t recommended, const lh_scalariser *scalariser,
                          lh_stop_rule stop, uint64_t seed, lh_workers *workers, lh_advice *advice) {
    size_t most = LH_STOP_ROUNDS * LH_HEADROOM_SAMPLES, misses = 0;
    /* The chance that it breaks a limit comes off the doubt that is allowed. */
    double risk = fmax(lh_forecast_probability(advice->recommendation, 0, LH_FEASIBLE) - stop.confidence, 0);
    advice->headrooms = LH_TAKE(&advice->arena, double, most);
    /* Rounds go on only while the rule may yet be met, so the many samples that it needs are drawn near the
     * end. */
    bool hopeful = false;
    for (size_t round = 0; round < LH_HEADROOM_ROUNDS || (hopeful && round < LH_STOP_ROUNDS); round++) {
        misses += draw_round(candidates, recommended, scalariser, stop.within, lh_stream(seed, round), workers,
                             advice);
        double allowed = risk * (double)advice->headroom_count;
        hopeful =
            stop.confidence > 0 && (double)misses <= fmin(risk * (double)most, allowed + 2 * sqrt(allowed));
    }
    advice->converged = hopeful;
    gsl_sort(advice->headrooms, 1, advice->headroom_count);
}
