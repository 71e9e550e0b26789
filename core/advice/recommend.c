#include "core/advice/advice.h"

#include "core/purposes/purpose.h"
#include "core/space/rounding.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

enum {
    STARTS = 3,       /* of local searches */
    EVALUATIONS = 80, /* of each local search */
};
#define RISK 0.05 /* that the recommendation breaks a limit */
#define MARGIN_GROWTH 1.15
enum { MARGIN_ATTEMPTS = 12 };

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
        if (region->space->has_time)
            unit[last] = region->space->fixed_value[last];
        if (broken)
            lh_region_remove(region, unit, LH_SAME_POINT);
    }
}

/* Each of C limited outputs must hold with probability (1 - risk)^(1/C). Two limits share the risk. */
static void set_limit_sds(lh_confidence_bound *bound, lh_stop_rule stop) {
    const lh_model *model = bound->model;
    double limited = 0;
    for (size_t c = 0; c < model->measured_end; c++)
        limited += !isinf(model->surrogates[c].low) || !isinf(model->surrogates[c].high);
    if (lh_model_noisy(model))
        bound->objective_sds = -LH_RECOMMEND_OBJECTIVE_SDS;
    /* A rule could never be met if the limits alone used up the doubt that it allows. */
    double risk = 1 - pow(1 - fmin(RISK, LH_STOP_LIMITS_SHARE * (1 - stop.confidence)), 1 / fmax(limited, 1));
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        bound->limit_sds[c] =
            gsl_cdf_ugaussian_Qinv(isinf(surrogate->low) || isinf(surrogate->high) ? risk : risk / 2);
        /* Beyond the edge of failure a run gives nothing, but that edge is no limit of the user's. */
        if (surrogate == lh_model_success(model))
            bound->limit_sds[c] = LH_RECOMMEND_SUCCESS_SDS;
        /* On the very edge of passing, every other run fails. */
        if (surrogate->must_pass)
            bound->limit_gaps[c] = LH_RECOMMEND_PASS_SDS * sqrt(surrogate->noise);
        /* A forecast discounts the doubt about a classifier's scale, so the margin is given in that smaller
         * sd. */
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

lh_merit lh_recommender_search(const lh_recommender *recommender, double *point) {
    const lh_candidates *candidates = recommender->candidates;
    const lh_region *region = recommender->region;
    lh_confidence_bound *bound = recommender->bound;
    lh_local_search search = lh_confidence_bound_search(bound, EVALUATIONS);
    lh_merit best = {-INFINITY, INFINITY};
    size_t starts[STARTS] = {0};
    for (size_t s = 0; s < STARTS && isfinite(next_start(candidates, bound, region, starts, s).violation);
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

/* The best row, if it was run as asked and exact readings prove it feasible. An exact reading on a limit
 * meets it, though no model is sure of that. */
static const double *proven_best(const lh_data *data) {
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

lh_merit lh_recommender_merit(const lh_recommender *recommender, const double *point) {
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(recommender->region->space, point, unit);
    lh_local_search search = lh_confidence_bound_search(recommender->bound, 1);
    return lh_local_search_merit(&search, unit);
}

typedef struct {
    const lh_recommender *recommender;
    double least; /* of the bound's value */
} rounding;

static double rounding_shortfall(void *context, const double *point) {
    const rounding *r = context;
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(r->recommender->region->space, point, unit);
    double outside = lh_region_has(r->recommender->region, unit) ? 0 : 1;
    lh_merit merit = lh_recommender_merit(r->recommender, point);
    return outside + merit.violation + fmax(r->least - merit.value, 0);
}

void lh_recommender_round(const lh_recommender *recommender, double least, double *point) {
    rounding r = {recommender, least};
    for (int digits = 2; digits <= 9 && !recommender->candidates->from_pool; digits++)
        if (lh_space_round(recommender->region->space, point, pow(10, -digits), rounding_shortfall, &r,
                           point))
            return;
}

lh_forecast *lh_recommender_proven(const lh_recommender *recommender) {
    lh_forecast *forecast = lh_model_forecast(recommender->candidates->model, recommender->proven, 1);
    double *probability = forecast->estimates[0].probability;
    probability[LH_FEASIBLE] = 1;
    probability[LH_RUN_PASSES] = probability[LH_SUCCEEDS];
    return forecast;
}

/* The search only approximates the forecast of a formula of outputs, or of a test that passes or fails. Where
 * the forecast is less sure of the limits than was asked, this takes the advice back, widens those margins,
 * and returns true. */
static bool widen_margins(lh_confidence_bound *bound, lh_advice *advice) {
    const lh_model *model = bound->model;
    const lh_forecast *forecast = advice->front ? advice->front : advice->recommendation;
    bool doubtful = false, widened = false;
    for (size_t i = 0; forecast && i < forecast->count; i++)
        doubtful |= lh_forecast_probability(forecast, i, LH_FEASIBLE) < 1 - RISK;
    for (size_t c = 0; doubtful && c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if ((surrogate->gp->composite || surrogate->binary) &&
            (isfinite(surrogate->low) || isfinite(surrogate->high))) {
            bound->limit_sds[c] *= MARGIN_GROWTH;
            widened = true;
        }
    }
    if (widened) {
        lh_forecast_free(advice->recommendation);
        lh_forecast_free(advice->front);
        advice->recommendation = advice->front = NULL;
    }
    return widened;
}

const void *lh_recommend(const lh_candidates *candidates, const lh_data *data, lh_stop_rule stop,
                         lh_advice *advice, lh_arena *arena) {
    const lh_model *model = candidates->model;
    lh_region region = {.space = &model->problem->space};
    remove_infeasible(&region, arena, data);
    lh_recommender recommender = {candidates, &region, lh_confidence_bound_new(arena, model),
                                  proven_best(data)};
    set_limit_sds(recommender.bound, stop);
    const void *aim = NULL;
    for (int attempt = 0; attempt < MARGIN_ATTEMPTS; attempt++) {
        aim = model->purpose->recommend(&recommender, advice, arena);
        if (!widen_margins(recommender.bound, advice))
            break;
    }
    lh_region_clear(&region);
    return aim;
}
