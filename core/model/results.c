#include "core/model/results.h"

#include "core/numeric/fatal.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

lh_plan *lh_plan_new(const lh_problem *problem, const double *points, size_t count) {
    lh_plan *plan = lh_arena_own(sizeof *plan);
    plan->dims = problem->space.user_dims;
    plan->count = count;
    plan->points = LH_TAKE(&plan->arena, double, count * plan->dims);
    for (size_t i = 0; i < count; i++)
        memcpy(plan->points + i * plan->dims, points + i * problem->space.dims, plan->dims * sizeof *points);
    plan->motives = LH_TAKE(&plan->arena, lh_motive, count);
    return plan;
}

void lh_plan_free(lh_plan *plan) {
    if (plan)
        lh_arena_clear(&plan->arena);
}

size_t lh_plan_count(const lh_plan *plan) {
    return plan->count;
}

const double *lh_plan_point(const lh_plan *plan, size_t index) {
    LH_REQUIRE_BELOW("point", index, plan->count);
    return plan->points + index * plan->dims;
}

lh_reason lh_plan_reason(const lh_plan *plan, size_t index, size_t *output) {
    LH_REQUIRE_BELOW("point", index, plan->count);
    *output = plan->motives[index].output;
    return plan->motives[index].reason;
}

lh_source lh_plan_source(const lh_plan *plan) {
    return plan->source;
}

bool lh_plan_exhausted(const lh_plan *plan) {
    return plan->exhausted;
}

lh_forecast *lh_forecast_new(const lh_problem *problem, const double *points, size_t count) {
    size_t dims = problem->space.dims;
    size_t outputs = problem->spec.output_count;
    lh_forecast *forecast = lh_arena_own(sizeof *forecast);
    double *copies = lh_arena_copy(&forecast->arena, points, count, dims * sizeof *points);
    double(*statistics)[LH_STATISTICS] = lh_arena_take(&forecast->arena, count, outputs * sizeof *statistics);
    lh_expected_reading *readings = lh_arena_take(&forecast->arena, count, outputs * sizeof *readings);
    forecast->output_count = outputs;
    forecast->count = count;
    forecast->estimates = LH_TAKE(&forecast->arena, lh_estimate, count);
    for (size_t i = 0; i < count; i++)
        forecast->estimates[i] = (lh_estimate){.point = copies + i * dims,
                                               .outputs = statistics + i * outputs,
                                               .readings = readings + i * outputs};
    return forecast;
}

void lh_forecast_free(lh_forecast *forecast) {
    if (forecast)
        lh_arena_clear(&forecast->arena);
}

size_t lh_forecast_count(const lh_forecast *forecast) {
    return forecast->count;
}

const double *lh_forecast_point(const lh_forecast *forecast, size_t index) {
    LH_REQUIRE_BELOW("point", index, forecast->count);
    return forecast->estimates[index].point;
}

double lh_forecast_probability(const lh_forecast *forecast, size_t index, lh_event event) {
    LH_REQUIRE_BELOW("point", index, forecast->count);
    LH_REQUIRE_BELOW("lh_event", event, LH_EVENTS);
    return forecast->estimates[index].probability[event];
}

double lh_forecast_output(const lh_forecast *forecast, size_t index, size_t output, lh_statistic statistic) {
    LH_REQUIRE_BELOW("point", index, forecast->count);
    LH_REQUIRE_BELOW("output", output, forecast->output_count);
    LH_REQUIRE_BELOW("lh_statistic", statistic, LH_STATISTICS);
    return forecast->estimates[index].outputs[output][statistic];
}

double lh_forecast_surprise(const lh_forecast *forecast, size_t index, size_t output, double value) {
    LH_REQUIRE_BELOW("point", index, forecast->count);
    LH_REQUIRE_BELOW("output", output, forecast->output_count);
    const lh_expected_reading *reading = &forecast->estimates[index].readings[output];
    return reading->sd > 0 ? (lh_warp_apply(&reading->warp, value) - reading->mean) / reading->sd : NAN;
}

lh_importance *lh_importance_new(const lh_problem *problem) {
    lh_importance shape = {problem->spec.output_count, problem->space.user_dims};
    size_t count = lh_importance_place(&shape, shape.output_count, 0, LH_IN_ALL);
    lh_importance *importance = lh_resize(NULL, 1, sizeof shape + count * sizeof(double));
    *importance = shape;
    for (size_t i = 0; i < count; i++)
        importance->shares[i] = NAN;
    return importance;
}

void lh_importance_free(lh_importance *importance) {
    free(importance);
}

double lh_importance_share(const lh_importance *importance, size_t output, size_t parameter, lh_effect effect,
                           lh_statistic statistic) {
    LH_REQUIRE_BELOW("output", output, importance->output_count);
    LH_REQUIRE_BELOW("parameter", parameter, importance->dims);
    LH_REQUIRE_BELOW("lh_effect", effect, LH_ALONE + 1);
    LH_REQUIRE_BELOW("lh_statistic", statistic, LH_STATISTICS);
    return importance->shares[lh_importance_place(importance, output, parameter, effect) + statistic];
}

lh_advice *lh_advice_new(void) {
    return lh_arena_own(sizeof(lh_advice));
}

void lh_advice_free(lh_advice *advice) {
    if (!advice)
        return;
    lh_forecast_free(advice->recommendation);
    lh_forecast_free(advice->front);
    lh_arena_clear(&advice->arena);
}

const lh_forecast *lh_advice_recommendation(const lh_advice *advice) {
    return advice->recommendation;
}

const lh_forecast *lh_advice_front(const lh_advice *advice) {
    return advice->front;
}

double lh_advice_headroom(const lh_advice *advice, double share) {
    if (!(share >= 0 && share <= 1))
        lh_fatal("%s: the share %g is not from 0 to 1", __func__, share);
    return advice->headroom_count
               ? gsl_stats_quantile_from_sorted_data(advice->headrooms, 1, advice->headroom_count, share)
               : NAN;
}

bool lh_advice_converged(const lh_advice *advice) {
    return advice->converged;
}

double lh_advice_p_any_feasible(const lh_advice *advice) {
    return advice->p_any_feasible;
}

bool lh_advice_blocked(const lh_advice *advice, size_t *output) {
    *output = advice->blocking_output;
    return advice->blocked;
}

double lh_advice_likeness(const lh_advice *advice, size_t output, size_t parameter, size_t choice) {
    for (size_t i = 0; i < advice->likeness_count; i++) {
        const struct lh_likeness *own = &advice->likenesses[i];
        if (own->output == output && own->parameter == parameter && own->choice == choice)
            return own->correlation;
    }
    return NAN;
}

bool lh_advice_trend(const lh_advice *advice, size_t *output, double *change) {
    *output = advice->trending_output;
    *change = advice->trend;
    return advice->trending;
}

size_t lh_advice_outlier_count(const lh_advice *advice) {
    return advice->outlier_count;
}

const lh_suspect *lh_advice_outlier(const lh_advice *advice, size_t index) {
    LH_REQUIRE_BELOW("outlier", index, advice->outlier_count);
    return &advice->outliers[index];
}

double lh_advice_outlier_believed(const lh_advice *advice, size_t index) {
    LH_REQUIRE_BELOW("outlier", index, advice->outlier_count);
    return advice->believed[index];
}
