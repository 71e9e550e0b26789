/* Calls every function that release 0.2 added, as a program of that time would. Their results are opaque, and
 * released_calls.c guards the structs that they take. */
#include "tests/system/require.h"

#include <labhelm.h>
#include <math.h>
#include <stdio.h>

enum { YIELD, IMPURITY, CLEAR };
enum { ROWS = 20, WILD_ROW = 5 };

static lh_builder *describe(void) {
    static const double heat_alone[] = {1};
    lh_builder *builder = lh_builder_new();
    REQUIRE(lh_builder_add_parameter(builder, &(lh_parameter){.name = "heat", .high = 100}) == 0);
    REQUIRE(lh_builder_add_output(builder, &(lh_output){.name = "yield", .goal = LH_MAXIMIZE}) == YIELD);
    REQUIRE(lh_builder_add_output(builder, &(lh_output){.name = "impurity", .has_max = true, .max = 9}) ==
            IMPURITY);
    REQUIRE(lh_builder_add_output(builder, &(lh_output){.name = "clear"}) == CLEAR);
    REQUIRE(lh_builder_add_rule(builder, &(lh_rule){"heat <= 95", heat_alone, LH_AT_MOST, 95}) == 0);
    lh_builder_set_binary(builder, CLEAR);
    lh_builder_set_possible(builder, IMPURITY, 0, INFINITY);
    return builder;
}

/* The yield peaks at 80 where the heat is 60. */
static lh_data *measure(const lh_problem *problem) {
    lh_data *data = lh_data_new(problem);
    for (size_t row = 0; row < ROWS; row++) {
        double heat = 5.0 * (double)row;
        double yield = 80 - (heat - 60) * (heat - 60) / 50;
        lh_data_add(data, &heat, LH_RAN, false);
        lh_data_read(data, row, YIELD, row == WILD_ROW ? -5000 : yield, NAN);
        lh_data_read(data, row, CLEAR, heat > 10, NAN);
        if (heat < 20)
            lh_data_read_censored(data, row, IMPURITY, LH_BELOW, 1);
        else
            lh_data_read(data, row, IMPURITY, heat / 20, NAN);
    }
    return data;
}

static void check_forecast(lh_planner *planner, const lh_data *data) {
    lh_forecast *forecast;
    REQUIRE(lh_planner_forecast(planner, data, (const double[]){0, 60}, 2, &forecast) == LH_OK);
    REQUIRE(lh_forecast_count(forecast) == 2 && lh_forecast_point(forecast, 1)[0] == 60);
    double mean = lh_forecast_output(forecast, 1, YIELD, LH_MEAN);
    REQUIRE(fabs(mean - 80) < 2 && lh_forecast_output(forecast, 1, YIELD, LH_SD) < 2);
    REQUIRE(lh_forecast_output(forecast, 1, YIELD, LH_LOW) <= mean);
    REQUIRE(lh_forecast_output(forecast, 1, YIELD, LH_HIGH) >= mean);
    REQUIRE(lh_forecast_output(forecast, 0, IMPURITY, LH_LOW) >= 0);
    REQUIRE(lh_forecast_probability(forecast, 1, LH_FEASIBLE) > 0.9);
    REQUIRE(lh_forecast_probability(forecast, 0, LH_RUN_PASSES) < 0.5);
    REQUIRE(lh_forecast_probability(forecast, 0, LH_SUCCEEDS) > 0.9);
    lh_forecast_free(forecast);
}

static void check_advice(lh_planner *planner, const lh_data *data) {
    lh_advice *advice;
    size_t output;
    lh_planner_set_stop(planner, 10, 0.8);
    REQUIRE(lh_planner_advise(planner, data, &advice) == LH_OK);
    REQUIRE(fabs(lh_forecast_point(lh_advice_recommendation(advice), 0)[0] - 60) < 5);
    REQUIRE(lh_advice_headroom(advice, 0.5) < 2 && lh_advice_converged(advice));
    REQUIRE(lh_advice_p_any_feasible(advice) > 0.9 && !lh_advice_blocked(advice, &output));
    REQUIRE(lh_advice_outlier_count(advice) == 1);
    const lh_suspect *suspect = lh_advice_outlier(advice, 0);
    REQUIRE(suspect->row == WILD_ROW && suspect->output == YIELD && suspect->value == -5000 &&
            suspect->expected > 0);
    lh_advice_free(advice);
}

/* The rule drops one of the three candidates. */
static void check_pool(lh_builder *builder) {
    static const double pool[] = {10, 50, 99};
    lh_error error;
    lh_plan *plan;
    lh_builder_set_candidates(builder, pool, 3);
    lh_problem *problem = lh_builder_build(builder, &error);
    REQUIRE(problem);
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    REQUIRE(lh_planner_plan(planner, data, 3, &plan) == LH_OK);
    REQUIRE(lh_plan_count(plan) == 2 && lh_plan_exhausted(plan) && lh_plan_source(plan) == LH_FROM_DESIGN);
    REQUIRE(lh_plan_point(plan, 0)[0] + lh_plan_point(plan, 1)[0] == 60);
    lh_plan_free(plan);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}

int main(void) {
    lh_error error;
    double rounded;
    lh_builder *builder = describe();
    lh_problem *problem = lh_builder_build(builder, &error);
    REQUIRE(problem);
    REQUIRE(lh_problem_round(problem, &(double){41.0000001}, &rounded) && rounded == 41);
    lh_data *data = measure(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    check_forecast(planner, data);
    check_advice(planner, data);
    check_pool(builder);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
    lh_builder_free(builder);
    puts("every call kept its meaning");
    return 0;
}
