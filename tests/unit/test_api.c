/* The builder, the opaque results, and what becomes of a caller's mistakes. */
#include "tests/unit/testing.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static const lh_parameter X = {.name = "x", .high = 1};
static const lh_output GAIN = {.name = "gain", .goal = LH_MAXIMIZE};

static void assert_refused(lh_builder *builder, const char *cause) {
    lh_error error;
    assert_null(lh_builder_build(builder, &error));
    if (!strstr(error.message, cause))
        fail_msg("'%s' does not say '%s'", error.message, cause);
    lh_builder_free(builder);
}

static lh_builder *line(void) {
    lh_builder *builder = lh_builder_new();
    assert_int_equal(lh_builder_add_parameter(builder, &X), 0);
    assert_int_equal(lh_builder_add_output(builder, &GAIN), 0);
    return builder;
}

TEST(the_builder_copies_what_it_is_given) {
    lh_builder *builder = lh_builder_new();
    char name[] = "speed";
    double numbers[] = {3, 1, 2};
    lh_builder_add_parameter(builder,
                             &(lh_parameter){.name = name, .kind = LH_VALUES, .count = 3, .values = numbers});
    lh_builder_add_output(builder, &GAIN);
    lh_builder_add_rule(builder, &(lh_rule){name, numbers, LH_AT_MOST, 6});
    memset(name, 0, sizeof name);
    memset(numbers, 0, sizeof numbers);
    lh_problem *problem = lh_builder_build(builder, NULL);
    lh_builder_free(builder);
    assert_string_equal(lh_problem_describe(problem)->parameters[0].name, "speed");
    assert_true(lh_problem_admits(problem, (double[]){2}, NULL));
    assert_false(lh_problem_admits(problem, (double[]){3}, NULL));
    lh_problem_free(problem);
}

TEST(the_builder_reports_its_first_mistake) {
    lh_builder *builder = line();
    lh_builder_add_parameter(builder, &X);
    for (int i = 0; i <= LH_MAX_OUTPUTS; i++)
        lh_builder_add_output(builder, &(lh_output){.name = "more"});
    assert_refused(builder, "parameters must be added before");

    builder = lh_builder_new();
    for (int i = 0; i <= LH_MAX_PARAMETERS; i++)
        lh_builder_add_parameter(builder, &X);
    assert_refused(builder, "1 to 128 parameters");

    builder = line();
    for (int i = 0; i <= LH_MAX_RULES; i++)
        lh_builder_add_rule(builder, &(lh_rule){"r", (double[]){1}, LH_AT_MOST, 1});
    assert_refused(builder, "at most 256 rules");
}

TEST(unknown_enum_values_in_a_problem_are_refused) {
    lh_builder *builder = lh_builder_new();
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "x", .kind = (lh_parameter_kind)3, .count = 2});
    lh_builder_add_output(builder, &GAIN);
    assert_refused(builder, "3 is no lh_parameter_kind");

    builder = line();
    lh_builder_add_output(builder, &(lh_output){.name = "other", .goal = (lh_goal)-1});
    assert_refused(builder, "-1 is no lh_goal");

    builder = line();
    lh_builder_add_rule(builder, &(lh_rule){"r", (double[]){1}, (lh_relation)3, 1});
    assert_refused(builder, "3 is no lh_relation");
}

static lab parabola(void) {
    lab l = lab_open("parameters: {x: {range: [0, 1]}}\noutputs: {y: {goal: maximize, noise: 0}, z: {}}", 1);
    for (int i = 0; i <= 8; i++)
        lab_tell(&l, (double[]){i / 8.0}, (double[]){-pow(i / 8.0 - 0.3, 2), NAN});
    return l;
}

TEST(results_outlive_the_planner_and_match_the_structs) {
    lab l = parabola(), twin = parabola();
    lh_plan *plan;
    lh_advice *advice;
    lh_forecast *forecast;
    assert_int_equal(lh_planner_plan(l.planner, l.data, 2, &plan), LH_OK);
    assert_int_equal(lh_planner_advise(l.planner, l.data, &advice), LH_OK);
    assert_int_equal(lh_planner_forecast(l.planner, l.data, (double[]){0.1, 0.8}, 2, &forecast), LH_OK);
    lab_close(&l);

    assert_int_equal(lh_plan_count(plan), 2);
    assert_true(*lh_plan_point(plan, 1) == lab_ask(&twin, 2)[1]);
    assert_int_equal(lh_plan_source(plan), LH_FROM_MODEL);
    assert_false(lh_plan_exhausted(plan));
    const lh_forecast *best = lh_advice_recommendation(advice);
    assert_near(*lh_forecast_point(best, 0), 0.3, 0.01);
    assert_true(lh_forecast_output(best, 0, 0, LH_SD) == lab_assess(&twin).prediction.sd[0]);
    assert_int_equal(lh_forecast_count(forecast), 2);
    assert_near(lh_forecast_output(forecast, 1, 0, LH_MEAN), -0.25, 0.005);
    assert_true(isnan(lh_forecast_output(forecast, 1, 1, LH_MEAN)));
    assert_near(lh_forecast_probability(forecast, 1, LH_SUCCEEDS), 1, 0);
    lh_plan_free(plan);
    lh_advice_free(advice);
    lh_forecast_free(forecast);

    lh_planner_interrupt(twin.planner, true);
    assert_int_equal(lh_planner_plan(twin.planner, twin.data, 2, &plan), LH_INTERRUPTED);
    assert_null(plan);
    lab_close(&twin);
}

static size_t best_row(const lab *l) {
    size_t row = SIZE_MAX;
    lh_data_best(l->data, &row);
    return row;
}

TEST(the_best_row_ran_lies_inside_and_surely_meets_its_limits) {
    lab l = lab_open("parameters: {x: {range: [0, 1]}, y: {range: [0, 1]}}\nrules: [x + y <= 1.5]\n"
                     "outputs: {gain: {goal: maximize}, dirt: {max: 2}}",
                     1);
    lab_tell(&l, (double[]){0.1, 0}, (double[]){10, 1});
    lab_tell(&l, (double[]){8.5, 0}, (double[]){90, 1});
    lab_tell(&l, (double[]){0.9, 0.9}, (double[]){90, 1});
    lh_data_close(l.data, lab_tell(&l, (double[]){0.2, 0}, (double[]){90, 1}), LH_FAILED_SETTINGS);
    lh_data_set_actual(l.data, lab_tell(&l, (double[]){1, 0}, (double[]){90, 1}), (double[]){1.5, 0});
    lh_data_read_censored(l.data, lab_tell(&l, (double[]){0.3, 0}, (double[]){90, NAN}), 1, LH_BELOW, 3);
    lh_data_read_censored(l.data, lab_tell(&l, (double[]){0.4, 0}, (double[]){90, NAN}), 1, LH_ABOVE, 1);
    lh_data_read_censored(l.data, lab_tell(&l, (double[]){0.5, 0}, (double[]){NAN, 1}), 0, LH_BELOW, 90);
    assert_int_equal(best_row(&l), 0);

    size_t row = lab_tell(&l, (double[]){1, 0}, (double[]){20, NAN});
    lh_data_read_censored(l.data, row, 1, LH_BELOW, 0.05);
    lh_data_set_actual(l.data, row, (double[]){1.01, 0});
    assert_int_equal(best_row(&l), row);
    row = lab_tell(&l, (double[]){0.6, 0}, (double[]){NAN, 1});
    lh_data_read_censored(l.data, row, 0, LH_ABOVE, 99);
    assert_int_equal(best_row(&l), row);
    lab_close(&l);
}

static const char *const causes[] = {
    "lh_data_read: there is no row 9",
    "lh_data_read: there is no output 2",
    "lh_data_set_actual: there is no row -1",
    "lh_data_close: there is no row 9",
    "lh_data_close: there is no lh_outcome 4",
    "lh_data_add: there is no lh_outcome 4",
    "x is not finite",
    "lh_planner_new: there is no lh_acquisition 5",
    "lh_problem_formula: there is no output 2",
    "'y' has no formula",
    "lh_forecast_output: there is no point 1",
    "lh_forecast_output: there is no lh_statistic 99",
    "another problem",
    "out of memory",
};

static void make_mistake(lab *l, const lh_forecast *forecast, size_t which) {
    const double point[] = {0.5};
    switch (which) {
    case 0:
        lh_data_read(l->data, 9, 0, 1, NAN);
        break;
    case 1:
        lh_data_read(l->data, 0, 2, 1, NAN);
        break;
    case 2:
        lh_data_set_actual(l->data, SIZE_MAX, point);
        break;
    case 3:
        lh_data_close(l->data, 9, LH_RAN);
        break;
    case 4:
        lh_data_close(l->data, 0, (lh_outcome)4);
        break;
    case 5:
        lh_data_add(l->data, point, (lh_outcome)4, false);
        break;
    case 6:
        lh_data_add(l->data, (double[]){NAN}, LH_RAN, false);
        break;
    case 7:
        lh_planner_new(l->config->problem, &(lh_method){.acquisition = (lh_acquisition)5}, 1);
        break;
    case 8:
        lh_problem_formula(l->config->problem, 2, point);
        break;
    case 9:
        lh_problem_formula(l->config->problem, 0, point);
        break;
    case 10:
        lh_forecast_output(forecast, 1, 0, LH_MEAN);
        break;
    case 11:
        lh_forecast_output(forecast, 0, 0, (lh_statistic)99);
        break;
    case 12:
        lh_planner_advise(l->planner, lh_data_new(lh_builder_build(line(), NULL)), &(lh_advice *){NULL});
        break;
    default:
        lh_resize(NULL, SIZE_MAX / 4, 8);
    }
}

TEST(a_callers_mistake_is_named_and_aborts) {
    lab l = parabola();
    lh_forecast *forecast;
    assert_int_equal(lh_planner_forecast(l.planner, l.data, (double[]){0.1}, 1, &forecast), LH_OK);
    for (size_t i = 0; i < LH_COUNT(causes); i++) {
        int ends[2], status;
        assert_int_equal(pipe(ends), 0);
        pid_t child = fork();
        if (child == 0) {
            dup2(ends[1], STDERR_FILENO);
            make_mistake(&l, forecast, i);
            _exit(0);
        }
        close(ends[1]);
        char said[256] = "";
        assert_true(read(ends[0], said, sizeof said - 1) > 0);
        assert_int_equal(waitpid(child, &status, 0), child);
        close(ends[0]);
        if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGABRT || !strstr(said, causes[i]))
            fail_msg("expected an abort with '%s', but got '%s'", causes[i], said);
    }
    lh_forecast_free(forecast);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_builder_copies_what_it_is_given),
        cmocka_unit_test(the_builder_reports_its_first_mistake),
        cmocka_unit_test(unknown_enum_values_in_a_problem_are_refused),
        cmocka_unit_test(results_outlive_the_planner_and_match_the_structs),
        cmocka_unit_test(the_best_row_ran_lies_inside_and_surely_meets_its_limits),
        cmocka_unit_test(a_callers_mistake_is_named_and_aborts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
