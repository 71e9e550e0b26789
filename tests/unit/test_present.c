/* Formulas, context, drift and cost, through the builder. */
#include "core/search/price.h"
#include "tests/unit/testing.h"

static lh_builder *square(void) {
    lh_builder *builder = lh_builder_new();
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "x", .low = 0, .high = 1});
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "t", .low = 0, .high = 100});
    return builder;
}

typedef struct {
    lh_problem *problem;
    lh_data *data;
    lh_planner *planner;
} bench;

static bench open_bench(lh_builder *builder) {
    lh_error error = {""};
    lh_problem *problem = lh_builder_build(builder, &error);
    assert_string_equal(error.message, "");
    lh_builder_free(builder);
    return (bench){problem, lh_data_new(problem), lh_planner_new(problem, &(lh_method){0}, 1)};
}

static void close_bench(bench *b) {
    lh_planner_free(b->planner);
    lh_data_free(b->data);
    lh_problem_free(b->problem);
}

static void tell(bench *b, double x, double t, double value) {
    lh_data_read(b->data, lh_data_add(b->data, (double[]){x, t}, LH_RAN, false), 0, value, NAN);
}

static lh_assessment assess(bench *b) {
    lh_assessment found;
    assert_int_equal(lh_planner_assess(b->planner, b->data, &found), LH_OK);
    assert_true(found.recommended);
    return found;
}

static double golden(size_t i) {
    return fmod((double)i * 0.6180339887, 1);
}

static void add_formula(lh_builder *builder, const char *name, lh_goal goal, const char *formula) {
    lh_builder_set_formula(builder, lh_builder_add_output(builder, &(lh_output){.name = name, .goal = goal}),
                           formula);
}

TEST(a_formula_of_outputs_is_computed_bounded_and_optimised) {
    lh_builder *builder = square();
    lh_builder_add_output(builder, &(lh_output){.name = "yield"});
    lh_builder_add_output(builder, &(lh_output){.name = "impurity"});
    add_formula(builder, "per euro", LH_MAXIMIZE, "yield / price");
    add_formula(builder, "price", LH_NO_GOAL, "1 + 4 * x^2");
    add_formula(builder, "share", LH_NO_GOAL, "yield / (yield + impurity)");
    bench b = open_bench(builder);
    assert_true(lh_problem_formula_needs(b.problem, 2, 0) && !lh_problem_formula_needs(b.problem, 2, 1));
    double low, high, point[] = {0.5, 0};
    assert_near(lh_problem_formula(b.problem, 3, point), 2, 1e-15);
    lh_problem_compute(b.problem, 4, point, (double[5]){3, -INFINITY}, (double[5]){3, 1}, &low, &high);
    assert_near(low, 0.75, 1e-15);
    assert_near(high, 1, 1e-15);
    lh_problem_compute(b.problem, 4, point, (double[5]){3, NAN}, (double[5]){3, NAN}, &low, &high);
    assert_true(isnan(low) && isnan(high));
    /* x / (1 + 4 x^2) is greatest at a half. */
    for (size_t i = 0; i <= 10; i++)
        tell(&b, 0.1 * (double)i, 100 * golden(i), 0.1 * (double)i);
    size_t best;
    assert_true(lh_data_best(b.data, &best));
    assert_int_equal(best, 5);
    lh_assessment found = assess(&b);
    assert_near(found.point[0], 0.5, 0.08);
    assert_near(found.prediction.mean[2], 0.25, 0.01);
    close_bench(&b);
}

TEST(a_goal_that_is_a_curved_formula_is_followed_to_its_limit) {
    lh_builder *builder = square();
    lh_builder_add_output(builder, &(lh_output){.name = "y", .has_min = true, .min = 1, .has_noise = true});
    add_formula(builder, "price", LH_MINIMIZE, "x^2 + (t / 100)^2");
    bench b = open_bench(builder);
    for (size_t i = 0; i < 14; i++)
        tell(&b, (double)i / 13, 100 * golden(i), (double)i / 13 + golden(i));
    lh_assessment found = assess(&b);
    assert_near(found.point[0], 0.5, 0.03);
    assert_near(found.prediction.mean[1], 0.5, 0.02);
    close_bench(&b);
}

TEST(formulas_that_go_round_or_that_a_cost_cannot_know_are_refused) {
    lh_builder *builder = square();
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    lh_builder_set_cost(builder, "1 + y");
    lh_error error;
    assert_null(lh_builder_build(builder, &error));
    assert_non_null(strstr(error.message, "'y' is not known before a run"));
    add_formula(builder, "a", LH_NO_GOAL, "b + 1");
    add_formula(builder, "b", LH_NO_GOAL, "2 * a");
    assert_null(lh_builder_build(builder, &error));
    assert_non_null(strstr(error.message, "in terms of itself"));
    lh_builder_free(builder);
}

TEST(the_answer_follows_the_context) {
    lh_builder *builder = square();
    lh_builder_set_context(builder, 1);
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    bench b = open_bench(builder);
    for (size_t i = 0; i <= 30; i++)
        tell(&b, golden(i), 3 * (double)i, -pow(golden(i) - 0.03 * (double)i, 2));
    assert_true(assess(&b).point[1] == 90);
    for (int context = 20; context < 100; context += 50) {
        lh_data_set_context(b.data, 1, context);
        lh_assessment found = assess(&b);
        assert_true(found.point[1] == context);
        assert_near(found.point[0], context / 100.0, 0.06);
    }
    close_bench(&b);
}

/* The peak moves from 0.3 to 0.7 and falls from 70 to 55, if the rig ages. */
static bench ageing(bool ages, bool drift) {
    lh_builder *builder = square();
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    if (drift)
        lh_builder_set_drift(builder);
    bench b = open_bench(builder);
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 3);
    for (size_t i = 0; i < 40; i++) {
        double age = ages ? (double)i / 40 : 0;
        tell(&b, golden(i), 100 * gsl_rng_uniform(random),
             70 - 15 * age - 60 * pow(golden(i) - 0.3 - 0.4 * age, 2) + lh_random_normal(random));
    }
    lh_arena_clear(&arena);
    return b;
}

static bool trends(bench *b, double *change) {
    lh_advice *advice;
    size_t output;
    assert_int_equal(lh_planner_advise(b->planner, b->data, &advice), LH_OK);
    bool trending = lh_advice_trend(advice, &output, change);
    lh_advice_free(advice);
    close_bench(b);
    return trending;
}

TEST(with_drift_the_answer_is_for_now_and_without_it_the_trend_is_reported) {
    bench b = ageing(true, true);
    lh_assessment found = assess(&b);
    assert_near(found.point[0], 0.7, 0.1);
    assert_true(fabs(found.prediction.mean[0] - 55) < 3);
    double change;
    assert_false(trends(&b, &change));
    b = ageing(true, false);
    assert_true(trends(&b, &change) && fabs(change + 15) < 6);
    b = ageing(false, false);
    assert_false(trends(&b, &change));
}

static bench oven(const char *cost) {
    lh_builder *builder = square();
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    lh_builder_set_cost(builder, cost);
    return open_bench(builder);
}

TEST(a_design_goes_one_way_through_a_slow_oven) {
    bench b = oven("1 + abs(t - previous(t))");
    lh_data_set_previous(b.data, (double[]){0, 100});
    lh_plan *plan;
    assert_int_equal(lh_planner_plan(b.planner, b.data, 5, &plan), LH_OK);
    assert_int_equal(lh_plan_count(plan), 5);
    for (size_t i = 1; i < 5; i++)
        assert_true(lh_plan_point(plan, i)[1] < lh_plan_point(plan, i - 1)[1]);
    lh_plan_free(plan);
    close_bench(&b);
}

TEST(a_plan_keeps_within_its_allowance) {
    bench b = oven("1 + t / 10");
    for (size_t i = 0; i < 8; i++)
        tell(&b, golden(i), 14 * (double)i, (double)i);
    const double allowances[] = {12, 1.5, 0.9};
    for (size_t a = 0; a < 3; a++) {
        lh_plan *plan;
        double spent = 0;
        lh_data_set_allowance(b.data, allowances[a]);
        assert_int_equal(lh_planner_plan(b.planner, b.data, 20, &plan), LH_OK);
        for (size_t i = 0; i < lh_plan_count(plan); i++)
            spent += 1 + lh_plan_point(plan, i)[1] / 10;
        assert_true(spent <= allowances[a] && spent > allowances[a] - 1.1);
        assert_true(lh_plan_count(plan) || lh_plan_exhausted(plan));
        lh_plan_free(plan);
    }
    close_bench(&b);
}

static double minus_price(void *context, const double *unit, double *gradient, double *slack,
                          double *jacobian) {
    (void)slack;
    (void)jacobian;
    gradient[0] = gradient[1] = 0;
    return -lh_price_at(context, unit, gradient);
}

TEST(the_gradient_of_the_price_matches_differences) {
    bench b = oven("1 + x^2 + 0.1 * abs(t - previous(t))");
    lh_price price = {b.problem, 2, (double[]){0.1, 20}, 0.01};
    assert_gradient(minus_price, &price, (double[]){0.8, 0.6}, 2, NULL);
    close_bench(&b);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_formula_of_outputs_is_computed_bounded_and_optimised),
        cmocka_unit_test(a_goal_that_is_a_curved_formula_is_followed_to_its_limit),
        cmocka_unit_test(formulas_that_go_round_or_that_a_cost_cannot_know_are_refused),
        cmocka_unit_test(the_answer_follows_the_context),
        cmocka_unit_test(with_drift_the_answer_is_for_now_and_without_it_the_trend_is_reported),
        cmocka_unit_test(a_design_goes_one_way_through_a_slow_oven),
        cmocka_unit_test(a_plan_keeps_within_its_allowance),
        cmocka_unit_test(the_gradient_of_the_price_matches_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
