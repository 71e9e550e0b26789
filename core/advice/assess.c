#include "core/advice/advice.h"

#include "core/search/posterior_samples.h"
#include "core/tuning.h"

#include <math.h>

enum { ASSESS_SAMPLES = 40 }; /* posterior samples that estimate p_any_feasible */

/* The limited output that falls shortest at the points that come nearest to being feasible. */
static size_t blocking_output(const lh_candidates *candidates, const lh_samples *samples) {
    const lh_model *model = candidates->model;
    double lack[LH_MAX_SURROGATES] = {0};
    size_t worst = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        lh_scratch arena = {0};
        lh_predictor at = lh_predictor_new(&arena, surrogate->gp);
        for (size_t k = 0; k < ASSESS_SAMPLES; k++) {
            lh_predictor_at(&at, samples->optima + k * candidates->dims);
            lack[c] += fmax(0, fmax(surrogate->low - at.mean[0], at.mean[0] - surrogate->high));
        }
        if (lack[c] > lack[worst])
            worst = c;
    }
    return model->surrogates[worst].output;
}

static void estimate_feasibility(const lh_candidates *candidates, uint64_t seed, lh_workers *workers,
                                 lh_advice *advice) {
    const lh_model *model = candidates->model;
    double surest =
        advice->recommendation ? lh_forecast_probability(advice->recommendation, 0, LH_FEASIBLE) : 0;
    for (size_t i = 0; i < candidates->count; i++) {
        lh_moments moments[LH_MAX_SURROGATES];
        double log_p = 0;
        lh_candidates_moments(candidates, i, moments);
        for (size_t c = 0; c < model->active_end; c++)
            log_p +=
                lh_surrogate_log_within(&model->surrogates[c], moments[c].mean[0], sqrt(moments[c].variance));
        surest = fmax(surest, exp(log_p));
    }
    advice->p_any_feasible = surest;
    /* Counting samples cannot resolve less doubt than this. */
    if (surest > 1 - 0.5 / ASSESS_SAMPLES)
        return;
    lh_samples samples;
    lh_samples_draw(&samples, candidates, ASSESS_SAMPLES, lh_usual_sampling(NULL), seed, workers);
    lh_samples_solve(&samples, &(lh_region){.space = &model->problem->space}, false, workers);
    double feasible = 0;
    for (size_t k = 0; k < ASSESS_SAMPLES; k++)
        feasible += samples.merits[k].violation == 0;
    advice->p_any_feasible = fmax(surest, feasible / ASSESS_SAMPLES);
    if (advice->p_any_feasible < LH_BLOCKED_BELOW) {
        advice->blocking_output = blocking_output(candidates, &samples);
        advice->blocked = lh_output_limited(&model->problem->spec.outputs[advice->blocking_output]);
    }
    lh_samples_clear(&samples);
}

void lh_assess(const lh_model *model, const lh_data *data, lh_stop_rule stop, uint64_t seed,
               lh_workers *workers, lh_advice *advice) {
    lh_scratch arena = {0};
    const lh_space *space = &model->problem->space;
    /* What is still running says nothing of the answer. */
    lh_data *results = lh_data_copy(data);
    for (size_t row = 0; row < results->count; row++)
        results->rows[row].open = false;
    lh_candidates candidates;
    lh_candidates_generate(&candidates, &arena, model, results, &(lh_region){.space = space},
                           lh_random_new(&arena, seed), 1);
    lh_candidates_predict(&candidates, &arena, workers);
    const void *aim = NULL;
    if (model->complete && !model->borrows_limits)
        aim = lh_recommend(&candidates, results, stop, advice, &arena);
    estimate_feasibility(&candidates, lh_stream(seed, 1), workers, advice);
    advice->p_any_feasible = lh_model_discount_borrowed(model, advice->p_any_feasible);
    if (advice->recommendation) {
        double unit[LH_MAX_PARAMETERS];
        lh_space_to_unit(space, lh_forecast_point(advice->recommendation, 0), unit);
        lh_headroom_estimate(&candidates, lh_candidates_add(&candidates, unit, false), aim, stop,
                             lh_stream(seed, 2), workers, advice);
    }
    lh_data_free(results);
}
