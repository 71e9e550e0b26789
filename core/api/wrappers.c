/* The calls that take or fill a whole struct, in terms of the builder and the opaque results. */
#include "core/data/data.h"
#include "core/model/results.h"

#include <string.h>

lh_problem *lh_problem_new(const lh_problem_spec *spec, lh_error *error) {
    /* A count may be wrong, so it is checked before its array is read. */
    if (!lh_spec_check_counts(spec, error))
        return NULL;
    lh_builder *builder = lh_builder_new();
    for (size_t j = 0; j < spec->parameter_count; j++)
        lh_builder_add_parameter(builder, &spec->parameters[j]);
    for (size_t o = 0; o < spec->output_count; o++)
        lh_builder_add_output(builder, &spec->outputs[o]);
    for (size_t r = 0; r < spec->rule_count; r++)
        lh_builder_add_rule(builder, &spec->rules[r]);
    lh_builder_set_candidates(builder, spec->candidates, spec->candidate_count);
    lh_problem *problem = lh_builder_build(builder, error);
    lh_builder_free(builder);
    return problem;
}

lh_status lh_planner_suggest(lh_planner *planner, const lh_data *data, size_t count, double *points,
                             lh_batch *batch) {
    lh_plan *plan;
    lh_status status = lh_planner_plan(planner, data, count, &plan);
    if (status != LH_OK)
        return status;
    if (plan->count)
        memcpy(points, plan->points, plan->count * plan->dims * sizeof *points);
    *batch = (lh_batch){plan->count, plan->source, plan->exhausted};
    lh_plan_free(plan);
    return status;
}

static void copy_prediction(const lh_forecast *forecast, size_t index, lh_prediction *prediction) {
    const lh_estimate *estimate = &forecast->estimates[index];
    for (size_t o = 0; o < LH_MAX_OUTPUTS; o++) {
        prediction->mean[o] = o < forecast->output_count ? estimate->outputs[o][LH_MEAN] : NAN;
        prediction->sd[o] = o < forecast->output_count ? estimate->outputs[o][LH_SD] : NAN;
    }
    prediction->p_feasible = estimate->probability[LH_FEASIBLE];
    prediction->p_success = estimate->probability[LH_SUCCEEDS];
}

lh_status lh_planner_predict_many(lh_planner *planner, const lh_data *data, const double *points,
                                  size_t count, lh_prediction *predictions) {
    lh_forecast *forecast;
    lh_status status = lh_planner_forecast(planner, data, points, count, &forecast);
    for (size_t i = 0; status == LH_OK && i < count; i++)
        copy_prediction(forecast, i, &predictions[i]);
    lh_forecast_free(forecast);
    return status;
}

lh_status lh_planner_predict(lh_planner *planner, const lh_data *data, const double *point,
                             lh_prediction *prediction) {
    return lh_planner_predict_many(planner, data, point, 1, prediction);
}

lh_status lh_planner_assess(lh_planner *planner, const lh_data *data, lh_assessment *assessment) {
    lh_advice *advice;
    lh_status status = lh_planner_advise(planner, data, &advice);
    if (status != LH_OK)
        return status;
    *assessment = (lh_assessment){.recommended = advice->recommendation != NULL,
                                  .p_any_feasible = advice->p_any_feasible,
                                  .blocked = advice->blocked,
                                  .blocking_output = advice->blocking_output,
                                  .suspect_count = lh_least(advice->outlier_count, LH_MAX_SUSPECTS)};
    if (advice->recommendation) {
        memcpy(assessment->point, lh_forecast_point(advice->recommendation, 0),
               data->problem->space.dims * sizeof *assessment->point);
        copy_prediction(advice->recommendation, 0, &assessment->prediction);
    }
    for (size_t i = 0; i < assessment->suspect_count; i++)
        assessment->suspects[i] = advice->outliers[i];
    lh_advice_free(advice);
    return status;
}
