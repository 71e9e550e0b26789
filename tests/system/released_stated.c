/* Calls every function that release 0.3 added, as a program of that time would. */
#include "tests/system/require.h"

#include <labhelm.h>
#include <math.h>

enum { ROWS = 16 };

static lh_problem *build(lh_builder *builder) {
    lh_error error;
    lh_problem *problem = lh_builder_build(builder, &error);
    REQUIRE(problem);
    lh_builder_free(builder);
    return problem;
}

static void add_range(lh_builder *builder, const char *name, double high) {
    lh_builder_add_parameter(builder, &(lh_parameter){.name = name, .high = high});
}

static void add_two_choices(lh_builder *builder, const char *name) {
    lh_builder_add_parameter(builder, &(lh_parameter){.name = name, .kind = LH_CHOICES, .count = 2});
}

enum { HEAT, SOLVENT, SALT, ROOM };
enum { WATER, ETHANOL };
enum { PRODUCT, WASTE, PURITY };

static lh_problem *with_expressions(void) {
    lh_builder *builder = lh_builder_new();
    add_range(builder, "heat", 100);
    add_two_choices(builder, "solvent");
    add_range(builder, "salt", 2);
    add_range(builder, "room", 40);
    lh_builder_add_output(builder, &(lh_output){.name = "product", .goal = LH_MAXIMIZE});
    lh_builder_add_output(builder, &(lh_output){.name = "waste"});
    lh_builder_add_output(builder, &(lh_output){.name = "purity"});
    lh_builder_set_labels(builder, SOLVENT, (const char *[]){"water", "ethanol"});
    lh_builder_add_descriptor(builder, SOLVENT, "boils", (const double[]){100, 60});
    lh_builder_add_rule_text(builder, "heat <= solvent.boils");
    lh_builder_add_rule_text(builder, "abs(heat - previous(heat)) <= 10");
    lh_builder_add_rule_text(builder, "room <= 30");
    lh_builder_set_when(builder, SALT, "solvent == \"water\"");
    lh_builder_set_default(builder, SALT, 0.5);
    lh_builder_set_context(builder, ROOM);
    lh_builder_set_formula(builder, PURITY, "product / (product + waste)");
    lh_builder_set_cost(builder, "2 + abs(heat - previous(heat))");
    lh_builder_set_drift(builder);
    return build(builder);
}

static void check_expressions(const lh_problem *problem) {
    const double cool[] = {20, WATER, 1, 20}, warm[] = {50, WATER, 1, 20}, humid[] = {20, WATER, 1, 35};
    double boiling[] = {70, ETHANOL, 2, 20}, low, high;
    lh_problem_apply_defaults(problem, boiling);
    REQUIRE(boiling[SALT] == 0.5 && !lh_problem_admits_after(problem, boiling, NULL, NULL));
    REQUIRE(lh_problem_uses_previous(problem) && lh_problem_cost(problem, warm, cool) == 32);
    REQUIRE(lh_problem_admits_after(problem, warm, NULL, NULL));
    REQUIRE(!lh_problem_admits_after(problem, warm, cool, NULL));
    REQUIRE(lh_problem_allows_context(problem, cool, NULL) &&
            !lh_problem_allows_context(problem, humid, NULL));
    /* Four fifths of the heats and solvents, in three quarters of the rooms. */
    REQUIRE(fabs(lh_problem_allowed_share(problem) - 0.6) < 0.05);
    REQUIRE(lh_problem_formula_needs(problem, PURITY, WASTE));
    lh_problem_compute(problem, PURITY, cool, (const double[]){3, 1, NAN}, (const double[]){3, 1, NAN}, &low,
                       &high);
    REQUIRE(fabs(low - 0.75) < 1e-9 && fabs(high - 0.75) < 1e-9);
}

static void check_circumstances(const lh_problem *problem) {
    lh_plan *plan;
    size_t output;
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    lh_data_set_context(data, ROOM, 25);
    lh_data_set_previous(data, (const double[]){30, WATER, 1, 25});
    lh_data_restrict(data, SOLVENT, &(double){ETHANOL}, 1);
    REQUIRE(lh_planner_plan(planner, data, 1, &plan) == LH_OK && lh_plan_count(plan) == 1);
    const double *point = lh_plan_point(plan, 0);
    REQUIRE(fabs(point[HEAT] - 30) < 10.001 && point[SOLVENT] == ETHANOL && point[ROOM] == 25);
    REQUIRE(point[SALT] == 0.5 && lh_plan_reason(plan, 0, &output) == LH_SPREADS);
    lh_plan_free(plan);
    lh_data_set_allowance(data, 1);
    REQUIRE(lh_planner_plan(planner, data, 1, &plan) == LH_OK);
    REQUIRE(lh_plan_count(plan) == 0 && lh_plan_exhausted(plan));
    lh_plan_free(plan);
    lh_planner_free(planner);
    lh_data_free(data);
}

/* Speed rises with x and safety falls, so every run is on the front. Nothing depends on `idle`. */
static void check_goals(void) {
    lh_builder *builder = lh_builder_new();
    add_range(builder, "x", ROWS - 1);
    add_range(builder, "idle", ROWS);
    lh_builder_add_output(builder, &(lh_output){.name = "speed", .goal = LH_MAXIMIZE});
    lh_builder_add_output(builder, &(lh_output){.name = "safety", .goal = LH_MAXIMIZE});
    lh_builder_set_weight(builder, 0, 4);
    lh_problem *problem = build(builder);
    lh_data *data = lh_data_new(problem);
    for (size_t row = 0; row < ROWS; row++) {
        double x = (double)(row * 7 % ROWS);
        lh_data_add(data, (const double[]){x, (double)(row * 3 % ROWS)}, LH_RAN, false);
        lh_data_read(data, row, 0, x, NAN);
        lh_data_read(data, row, 1, -x, NAN);
    }
    size_t rows[ROWS], output;
    double shares[ROWS], change;
    REQUIRE(lh_data_front(data, rows) == ROWS && rows[ROWS - 1] == 0);
    lh_data_hypervolumes(data, shares);
    REQUIRE(shares[0] > 0 && shares[0] < 0.5 && fabs(shares[ROWS - 1] - 1) < 1e-9);

    lh_advice *advice;
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    REQUIRE(lh_planner_advise(planner, data, &advice) == LH_OK);
    size_t count = lh_forecast_count(lh_advice_front(advice));
    REQUIRE(count > 2 && count <= LH_MAX_FRONT && !lh_advice_trend(advice, &output, &change));
    const lh_forecast *compromise = lh_advice_recommendation(advice);
    REQUIRE(fabs(lh_forecast_point(compromise, 0)[0] - 12) < 1.5);
    REQUIRE(lh_forecast_surprise(compromise, 0, 0, 2) < -4);
    lh_advice_free(advice);

    lh_importance *importance;
    REQUIRE(lh_planner_importance(planner, data, &importance) == LH_OK);
    REQUIRE(lh_importance_share(importance, 0, 0, LH_ALONE, LH_MEAN) > 0.8);
    REQUIRE(lh_importance_share(importance, 0, 1, LH_IN_ALL, LH_MEAN) < 0.1);
    lh_importance_free(importance);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}

/* Choice 1 counts. Choice 0 is another task or a cheap stand-in, whose yield has the same peak at 6. */
static void check_related_runs(void (*relate)(lh_builder *, size_t, double)) {
    lh_builder *builder = lh_builder_new();
    add_range(builder, "x", ROWS);
    add_two_choices(builder, "rig");
    lh_builder_add_output(builder, &(lh_output){.name = "yield", .goal = LH_MAXIMIZE});
    relate(builder, 1, 1);
    lh_problem *problem = build(builder);
    lh_data *data = lh_data_new(problem);
    for (size_t row = 0; row < ROWS; row++) {
        double x = (double)row;
        lh_data_add(data, (const double[]){x, (double)(row % 2)}, LH_RAN, false);
        lh_data_read(data, row, 0, 90 - (x - 6) * (x - 6), NAN);
    }
    lh_advice *advice;
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    REQUIRE(lh_planner_advise(planner, data, &advice) == LH_OK);
    const double *best = lh_forecast_point(lh_advice_recommendation(advice), 0);
    REQUIRE(fabs(best[0] - 6) < 1.5 && best[1] == 1 && lh_advice_likeness(advice, 0, 1, 0) > 0.5);
    lh_advice_free(advice);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}

int main(void) {
    lh_problem *problem = with_expressions();
    check_expressions(problem);
    check_circumstances(problem);
    lh_problem_free(problem);
    check_goals();
    check_related_runs(lh_builder_set_fixed);
    check_related_runs(lh_builder_set_fidelity);
    puts("every call kept its meaning");
    return 0;
}
