/* What the planner says of what it has learned, and of why it chose. */
#include "tests/unit/testing.h"

#include <stdio.h>

static lh_importance *importance_of(lab *l) {
    lh_importance *importance;
    assert_int_equal(lh_planner_importance(l->planner, l->data, &importance), LH_OK);
    return importance;
}

static double error_on_ishigamis_function(uint64_t seed) {
    lab l = lab_open("parameters: {a: {range: [-3.14159, 3.14159]}, b: {range: [-3.14159, 3.14159]}, c: "
                     "{range: [-3.14159, 3.14159]}}\n"
                     "outputs: {y: {goal: maximize}, same: {}}\ninitial: 150",
                     seed);
    const double *x = lab_ask(&l, 150), total[] = {0.5576, 0.4424, 0.2437}, alone[] = {0.3139, 0.4424, 0};
    for (size_t i = 0; i < 150; i++, x += 3)
        lab_tell(&l, x, (double[]){sin(x[0]) * (1 + 0.1 * pow(x[2], 4)) + 7 * pow(sin(x[1]), 2), 5});
    lh_importance *found = importance_of(&l);
    double error = 0;
    for (size_t j = 0; j < 3; j++) {
        error = fmax(error, fabs(lh_importance_share(found, 0, j, LH_IN_ALL, LH_MEAN) - total[j]));
        error = fmax(error, fabs(lh_importance_share(found, 0, j, LH_ALONE, LH_MEAN) - alone[j]));
        assert_true(lh_importance_share(found, 0, j, LH_IN_ALL, LH_LOW) <
                    lh_importance_share(found, 0, j, LH_IN_ALL, LH_HIGH));
        assert_true(isnan(lh_importance_share(found, 1, j, LH_IN_ALL, LH_MEAN)));
    }
    lh_importance_free(found);
    lab_close(&l);
    return error;
}

/* LH_IMPORTANCE_SEEDS=20 gives the rates. */
static uint64_t seed_count(void) {
    const char *wanted = getenv("LH_IMPORTANCE_SEEDS");
    return wanted ? strtoul(wanted, NULL, 10) : 1;
}

TEST(importance_agrees_with_the_sobol_indices_of_ishigamis_function) {
    double worst = 0;
    for (uint64_t seed = 0; seed < seed_count(); seed++)
        worst = fmax(worst, error_on_ishigamis_function(seed));
    print_message("at worst %.3f off\n", worst);
    assert_true(worst < 0.1);
}

/* After a noisy campaign of 60 runs. Each seed puts the four elsewhere. */
static bool ranks_the_active_four_first(uint64_t seed) {
    char yaml[1024] = "outputs: {y: {goal: maximize}}\nparameters:\n";
    size_t places[16];
    for (size_t j = 0; j < 16; j++) {
        (void)snprintf(yaml + strlen(yaml), 32, "  x%zu: {range: [0, 1]}\n", j);
        places[j] = j;
    }
    lab l = lab_open(yaml, seed);
    gsl_ran_shuffle(l.random, places, 16, sizeof *places);
    for (size_t round = 0; round < 6; round++) {
        const double *x = lab_ask(&l, 10);
        for (size_t i = 0; i < 10; i++, x += 16) {
            double a = x[places[0]], b = x[places[1]], c = x[places[2]], d = x[places[3]];
            lab_tell(&l, x,
                     (double[]){sin(4 * a) - 3 * pow(b - 0.6, 2) + c * (0.3 + d) +
                                0.03 * lh_random_normal(l.random)});
        }
    }
    lh_importance *found = importance_of(&l);
    double weakest = 1, strongest_idle = 0;
    for (size_t j = 0; j < 16; j++) {
        double share = lh_importance_share(found, 0, places[j], LH_IN_ALL, LH_MEAN);
        weakest = j < 4 ? fmin(weakest, share) : weakest;
        strongest_idle = j < 4 ? 0 : fmax(strongest_idle, share);
    }
    lh_importance_free(found);
    lab_close(&l);
    return weakest > strongest_idle;
}

TEST(importance_ranks_four_active_parameters_of_sixteen_first) {
    uint64_t seeds = seed_count(), right = 0;
    for (uint64_t seed = 0; seed < seeds; seed++)
        right += ranks_the_active_four_first(seed);
    print_message("%d of %d\n", (int)right, (int)seeds);
    assert_true(10 * right >= 9 * seeds);
}

static lh_reason next_reason(lab *l, size_t *output) {
    lh_plan *plan;
    assert_int_equal(lh_planner_plan(l->planner, l->data, 1, &plan), LH_OK);
    lh_reason reason = lh_plan_reason(plan, 0, output);
    lh_plan_free(plan);
    return reason;
}

TEST(a_plan_says_why_and_a_wild_reading_is_a_surprise) {
    size_t output;
    lab l = lab_open("parameters: {x: {range: [0, 1]}}\noutputs: {y: {goal: maximize, noise: 0.1}, g: {min: "
                     "0.9, noise: 0}}",
                     1);
    assert_int_equal(next_reason(&l, &output), LH_SPREADS);
    for (int i = 0; i < 7; i++)
        lab_tell(&l, (double[]){0.05 * i}, (double[]){i + 0.1 * lh_random_normal(l.random), 0.1 * (i % 3)});
    assert_int_equal(next_reason(&l, &output), LH_TESTS_LIMIT);
    assert_int_equal(output, 1);
    lh_forecast *forecast;
    assert_int_equal(lh_planner_forecast(l.planner, l.data, (double[]){0.125}, 1, &forecast), LH_OK);
    assert_true(fabs(lh_forecast_surprise(forecast, 0, 0, 2.6)) < 2.5);
    assert_true(lh_forecast_surprise(forecast, 0, 0, 26) > 20 &&
                lh_forecast_surprise(forecast, 0, 0, 0.26) < -5);
    lh_forecast_free(forecast);
    lab_close(&l);
    l = lab_open("parameters: {x: {range: [0, 1]}}\noutputs: {y: {goal: maximize, noise: 0}}", 1);
    for (int i = 0; i < 7; i++)
        lab_tell(&l, (double[]){0.1 * i}, (double[]){i});
    assert_int_equal(next_reason(&l, &output), LH_PROMISES);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(importance_agrees_with_the_sobol_indices_of_ishigamis_function),
        cmocka_unit_test(importance_ranks_four_active_parameters_of_sixteen_first),
        cmocka_unit_test(a_plan_says_why_and_a_wild_reading_is_a_surprise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
