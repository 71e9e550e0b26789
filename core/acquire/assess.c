#include "core/acquire/assess.h"

#include "core/acquire/confidence_bound.h"
#include "core/acquire/posterior_samples.h"
#include "core/space/rounding.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

#define RISK 0.05 /* that the recommendation breaks a limit */

/* Settings that failed, or whose readings break a limit are never recommended, whatever the model makes of
 * them. */
static void remove_infeasible(lh_region *region, lh_arena *arena, const lh_data *data) {
    const lh_problem_spec *spec = &data->problem->spec;
    const lh_span *means = lh_data_means(data, arena);
    for (size_t row = 0; row < data->count; row++, means += spec->output_count) {
        bool broken = lh_row_failed(&data->rows[row]);
        for (size_t o = 0; o < spec->output_count; o++)
            broken |= lh_span_breaks(&spec->outputs[o], means[o]);
        double unit[LH_MAX_PARAMETERS];
        size_t last = region->space->dims - 1;
        memcpy(unit, lh_data_unit(data, row), (last + 1) * sizeof *unit);
        if (region->space->timed)
            unit[last] = region->space->pin[last];
        if (broken)
            lh_region_remove(region, unit, LH_SAME_POINT);
    }
}

/* Each of C limited outputs must hold with probability (1 - risk)^(1/C). Two limits share the risk. */
static void set_limit_sds(lh_confidence_bound *bound, lh_stop_rule stop) {
    const lh_model *model = bound->model;
    double limited = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        limited += !isinf(model->surrogates[c].low) || !isinf(model->surrogates[c].high);
        if (!model->surrogates[c].exact)
            bound->objective_sds = -LH_RECOMMEND_OBJECTIVE_SDS;
    }
    /* A rule could never be met if the limits alone used up the doubt that it allows. */
    double risk = 1 - pow(1 - fmin(RISK, LH_STOP_LIMITS_SHARE * (1 - stop.confidence)), 1 / fmax(limited, 1));
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        bound->limit_sds[c] =
            gsl_cdf_ugaussian_Qinv(isinf(surrogate->low) || isinf(surrogate->high) ? risk : risk / 2);
        /* Beyond the edge of failure a run gives nothing, but that edge is no limit of the user's. */
        if (surrogate == lh_model_success(model))
            bound->limit_sds[c] = LH_RECOMMEND_SUCCESS_SDS;
        /* The same margin, in the sd that a forecast will use. */
        bound->limit_sds[c] *= fmax(1 / sqrt(1 + surrogate->scale_doubt * pow(bound->limit_sds[c], 2)),
                                    sqrt(LH_SCALE_DOUBT_LEAVES));
    }
}

/* The best of the candidates in the region that is not beside one of `count` earlier starts. */
static lh_merit next_start(const lh_candidates *candidates, const lh_confidence_bound *bound,
                           const lh_region *region, size_t *starts, size_t count) {
    lh_merit best = {-INFINITY, INFINITY};
    lh_moments moments[LH_MAX_SURROGATES];
    for (size_t i = 0; i < candidates->count; i++) {
        lh_candidates_moments(candidates, i, moments);
        lh_merit merit = lh_confidence_bound_merit(bound, moments);
        bool better = lh_merit_beats(merit, best);
        for (size_t s = 0; better && s < count; s++)
            better = lh_space_distance(region->space, lh_candidates_unit(candidates, i),
                                       lh_candidates_unit(candidates, starts[s])) > LH_START_SEPARATION;
        if (better && lh_region_has(region, lh_candidates_unit(candidates, i))) {
            best = merit;
            starts[count] = i;
        }
    }
    return best;
}

static lh_merit maximise_bound(const lh_candidates *candidates, lh_confidence_bound *bound,
                               const lh_region *region, double *point) {
    lh_local_search search = lh_confidence_bound_search(bound, LH_RECOMMEND_EVALUATIONS);
    lh_merit best = {-INFINITY, INFINITY};
    size_t starts[LH_RECOMMEND_STARTS] = {0};
    for (size_t s = 0;
         s < LH_RECOMMEND_STARTS && isfinite(next_start(candidates, bound, region, starts, s).violation);
         s++) {
        double unit[LH_MAX_PARAMETERS], snapped[LH_MAX_PARAMETERS];
        memcpy(unit, lh_candidates_unit(candidates, starts[s]), candidates->dims * sizeof *unit);
        if (!candidates->from_pool)
            lh_local_search_run(&search, region, unit);
        if (!lh_region_snap(region, unit, snapped))
            continue;
        lh_merit merit = lh_local_search_merit(&search, unit);
        if (lh_merit_beats(merit, best)) {
            best = merit;
            memcpy(point, snapped, candidates->dims * sizeof *point);
        }
    }
    return best;
}

/* The best row, if it was run as asked and exact readings prove it feasible. */
static const double *proven(const lh_data *data) {
    const lh_problem *problem = data->problem;
    size_t row, dims = problem->space.dims;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        if (lh_output_modelled(output) && !lh_output_exact(output))
            return NULL;
    }
    if (!lh_data_best(data, &row) || !lh_problem_admits(problem, data->reached + row * dims, NULL))
        return NULL;
    return data->reached + row * dims;
}

typedef struct {
    lh_local_search search;
    const lh_region *region;
    double least; /* of the bound's value */
} rounding;

static double rounding_shortfall(void *context, const double *point) {
    const rounding *r = context;
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(r->region->space, point, unit);
    lh_merit merit = lh_local_search_merit(&r->search, unit);
    return !lh_region_has(r->region, unit) + merit.violation + fmax(r->least - merit.value, 0);
}

/* To the fewest digits that keep the limits, and lose little beside the doubt about the goal. */
static void round_point(lh_confidence_bound *bound, const lh_region *region, double *point) {
    rounding r = {lh_confidence_bound_search(bound, 1), region, 0};
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(region->space, point, unit);
    r.least = lh_local_search_merit(&r.search, unit).value;
    double variance = bound->predictors[0].variance;
    r.least -= LH_ROUNDING_LOSS_SDS * (bound->model->goal == LH_TARGET ? variance : sqrt(variance));
    for (int digits = 2; digits <= 9; digits++)
        if (lh_space_round(region->space, point, pow(10, -digits), rounding_shortfall, &r, point))
            return;
}

static void recommend(const lh_candidates *candidates, lh_arena *arena, const lh_data *data,
                      lh_stop_rule stop, lh_advice *advice) {
    const lh_model *model = candidates->model;
    lh_region region = {.space = &model->problem->space};
    remove_infeasible(&region, arena, data);
    lh_confidence_bound *bound = lh_confidence_bound_new(arena, model);
    set_limit_sds(bound, stop);
    /* A prediction beyond what is possible is no gain, only doubt. */
    bound->ceiling = lh_model_possible_score(model);
    double point[LH_MAX_PARAMETERS];
    lh_merit best = maximise_bound(candidates, bound, &region, point);
    bool recommended = best.violation == 0;
    if (recommended && !candidates->from_pool)
        round_point(bound, &region, point);
    lh_region_clear(&region);
    /* An exact reading on a limit meets it, though no model is sure of that. */
    const double *known = proven(data);
    if (known) {
        double unit[LH_MAX_PARAMETERS];
        lh_space_to_unit(&model->problem->space, known, unit);
        lh_local_search search = lh_confidence_bound_search(bound, 1);
        if (!recommended || lh_local_search_merit(&search, unit).value > best.value)
            memcpy(point, known, candidates->dims * sizeof *known);
        else
            known = NULL;
        recommended = true;
    }
    if (recommended)
        advice->recommendation = lh_model_forecast(model, point, 1);
    if (known) {
        double *probability = advice->recommendation->estimates[0].probability;
        probability[LH_FEASIBLE] = 1;
        probability[LH_RUN_PASSES] = probability[LH_SUCCEEDS];
    }
}

/* The limited output that falls shortest at the points that come nearest to being feasible. */
static size_t blocking_output(const lh_candidates *candidates, const lh_samples *samples) {
    const lh_model *model = candidates->model;
    double lack[LH_MAX_SURROGATES] = {0};
    size_t worst = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        double means[LH_ASSESS_SAMPLES], variances[LH_ASSESS_SAMPLES];
        lh_gp_predict(surrogate->gp, samples->optima, LH_ASSESS_SAMPLES, means, variances);
        for (size_t k = 0; k < LH_ASSESS_SAMPLES; k++)
            lack[c] += fmax(0, fmax(surrogate->low - means[k], means[k] - surrogate->high));
        worst = lack[c] > lack[worst] ? c : worst;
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
    if (surest > 1 - 0.5 / LH_ASSESS_SAMPLES)
        return;
    lh_samples samples;
    lh_samples_draw(&samples, candidates, LH_ASSESS_SAMPLES, false, seed, workers);
    lh_samples_solve(&samples, &(lh_region){.space = &model->problem->space}, false, workers);
    double feasible = 0;
    for (size_t k = 0; k < LH_ASSESS_SAMPLES; k++)
        feasible += samples.merits[k].violation == 0;
    advice->p_any_feasible = fmax(surest, feasible / LH_ASSESS_SAMPLES);
    if (advice->p_any_feasible < LH_BLOCKED_BELOW) {
        advice->blocking_output = blocking_output(candidates, &samples);
        advice->blocked = lh_output_limited(&model->problem->spec.outputs[advice->blocking_output]);
    }
    lh_samples_clear(&samples);
}

void lh_assess(const lh_model *model, const lh_data *data, lh_stop_rule stop, uint64_t seed,
               lh_workers *workers, lh_advice *advice) {
    lh_arena arena = {0};
    const lh_space *space = &model->problem->space;
    /* What is still running says nothing of the answer. */
    lh_data *results = lh_data_copy(data);
    for (size_t row = 0; row < results->count; row++)
        results->rows[row].open = false;
    lh_candidates candidates;
    lh_candidates_generate(&candidates, &arena, model, results, &(lh_region){.space = space},
                           lh_random_new(&arena, seed), 1);
    lh_candidates_predict(&candidates, &arena, workers);
    if (model->complete)
        recommend(&candidates, &arena, results, stop, advice);
    estimate_feasibility(&candidates, lh_stream(seed, 1), workers, advice);
    if (advice->recommendation) {
        double unit[LH_MAX_PARAMETERS];
        lh_space_to_unit(space, lh_forecast_point(advice->recommendation, 0), unit);
        lh_headroom_estimate(&candidates, lh_candidates_add(&candidates, unit, false), stop,
                             lh_stream(seed, 2), workers, advice);
    }
    lh_data_free(results);
    lh_arena_clear(&arena);
}
