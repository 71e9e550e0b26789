/* Whether forecasts and advice are honest, on small cases with a known truth. The benchmark has the rates. */
#include "tests/unit/testing.h"

#define LINE "parameters: {x: {range: [0, 1]}}\n"

typedef struct {
    double mean, sd, low, high, p_feasible, p_passes;
} expectation;

static expectation expect(lab *l, const double *point, size_t output) {
    lh_forecast *f;
    assert_int_equal(lh_planner_forecast(l->planner, l->data, point, 1, &f), LH_OK);
    expectation e = {
        lh_forecast_output(f, 0, output, LH_MEAN),  lh_forecast_output(f, 0, output, LH_SD),
        lh_forecast_output(f, 0, output, LH_LOW),   lh_forecast_output(f, 0, output, LH_HIGH),
        lh_forecast_probability(f, 0, LH_FEASIBLE), lh_forecast_probability(f, 0, LH_RUN_PASSES)};
    lh_forecast_free(f);
    return e;
}

static double parabola(double x) {
    return 10 - 20 * (x - 0.4) * (x - 0.4);
}

/* Of 100 intervals, over 20 noisy parabolas. Each run is read `readings` times, with the given sd. */
static size_t intervals_that_hold(size_t readings, double sd) {
    size_t held = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        lab l = lab_open(LINE "outputs: {y: {goal: maximize}}", seed);
        for (int i = 0; i <= 40; i++) {
            double x = i / 40.0, run = parabola(x) + 0.5 * lh_random_normal(l.random);
            size_t row = lh_data_add(l.data, &x, LH_RAN, false);
            for (size_t r = 0; r < readings; r++)
                lh_data_read(l.data, row, 0, run + 0.01 * lh_random_normal(l.random), sd);
        }
        for (int i = 0; i < 5; i++) {
            double x = 0.1 + 0.2 * i;
            expectation e = expect(&l, &x, 0);
            held += e.low <= parabola(x) && parabola(x) <= e.high;
            assert_true(e.high - e.low < 1.5);
        }
        lab_close(&l);
    }
    return held;
}

TEST(scatter_between_runs_is_learned_whatever_the_readings_claim) {
    assert_in_range(intervals_that_hold(1, NAN), 88, 100);
    assert_in_range(intervals_that_hold(1, 0.01), 88, 100);
    assert_in_range(intervals_that_hold(3, NAN), 88, 100);
}

static lab rising(const char *yaml) {
    lab l = lab_open(yaml, 1);
    for (int i = 0; i < 6; i++)
        lab_tell(&l, (double[]){0.1 * i}, (double[]){40 + 11 * i + 2 * lh_random_normal(l.random)});
    return l;
}

TEST(a_forecast_is_truncated_to_what_is_possible) {
    /* A target is never warped, so the forecast is normal. */
    lab open = rising(LINE "outputs: {y: {goal: {target: 90}}}");
    lab capped = rising(LINE "outputs: {y: {goal: {target: 90}, possible: [-1000, 100]}}");
    expectation whole = expect(&open, (double[]){0.65}, 0), part = expect(&capped, (double[]){0.65}, 0);
    double z = (100 - whole.mean) / whole.sd,
           hazard = sqrt(2 / M_PI) * exp(-0.5 * z * z) / erfc(-z / M_SQRT2);
    assert_true(whole.high > 100);
    assert_near(whole.high - whole.mean, 1.96 * whole.sd, 1e-3);
    assert_near(part.mean, whole.mean - whole.sd * hazard, 1e-4);
    assert_near(part.sd, whole.sd * sqrt(1 - z * hazard - hazard * hazard), 2e-3);
    assert_true(part.low < part.mean && part.high == 100);
    lab_close(&open);
    lab_close(&capped);
}

TEST(an_excluded_reading_changes_no_forecast) {
    lab l = rising(LINE "outputs: {y: {goal: maximize, possible: [0, 100]}}");
    expectation before = expect(&l, (double[]){0.65}, 0);
    lh_data_close(l.data, lab_tell(&l, (double[]){0.2}, (double[]){773}), LH_SPENT);
    expectation after = expect(&l, (double[]){0.65}, 0);
    assert_true(after.mean == before.mean && after.low == before.low);
    lab_close(&l);
}

TEST(the_impossible_does_not_draw_the_recommendation_away) {
    lab l = rising(LINE "outputs: {y: {goal: maximize, possible: [0, 100]}}");
    lh_assessment found = lab_assess(&l);
    assert_true(found.point[0] >= 0.5 && found.point[0] < 0.65);
    assert_true(found.prediction.mean[0] > 92 && found.prediction.mean[0] < 100);
    lab_close(&l);
}

TEST(a_censored_reading_is_a_bound_and_not_a_value) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize}}", 1);
    for (int i = 0; i <= 20; i++) {
        double x = i / 20.0, y = 100 * x + lh_random_normal(l.random);
        size_t row = lh_data_add(l.data, &x, LH_RAN, false);
        if (y > 70)
            lh_data_read_censored(l.data, row, 0, LH_ABOVE, 70);
        else
            lh_data_read(l.data, row, 0, y, NAN);
    }
    expectation e = expect(&l, (double[]){0.9}, 0);
    assert_true(e.low > 72 && e.low < 90 && e.high > 90);
    lab_close(&l);
}

TEST(passes_and_fails_give_a_recommendation_inside_the_edge) {
    const char *const forms[] = {LINE "outputs: {y: {goal: maximize}, holds: {binary: true}}",
                                 LINE "outputs: {y: {goal: maximize}, holds: {min: 0.5}}"};
    for (size_t form = 0; form < LH_COUNT(forms); form++) {
        lab l = lab_open(forms[form], 1);
        for (int run = 0; run < 6; run++) {
            const double *x = lab_ask(&l, 4);
            for (size_t i = 0; i < 4; i++)
                lab_tell(&l, x + i, (double[]){x[i] + 0.01 * lh_random_normal(l.random), x[i] < 0.62});
        }
        double best = lab_assess(&l).point[0];
        assert_true(best > 0.5 && best < 0.62);
        assert_true(expect(&l, &best, 1).p_passes > 0.8 && expect(&l, (double[]){0.8}, 1).mean < 0.2);
        lab_close(&l);
    }
}

TEST(the_chance_of_passing_can_be_the_goal) {
    lab l = lab_open(LINE "outputs: {holds: {goal: maximize, binary: true}}", 1);
    for (int i = 0; i < 120; i++) {
        double x = i / 119.0;
        lab_tell(&l, &x, (double[]){gsl_rng_uniform(l.random) < 0.8 * exp(-20 * (x - 0.7) * (x - 0.7))});
    }
    assert_near(lab_assess(&l).point[0], 0.7, 0.12);
    expectation e = expect(&l, (double[]){0.7}, 0);
    assert_true(e.low > 0.3 && e.low < 0.8 && e.high > 0.8 && e.high <= 1);
    assert_near(*lab_ask(&l, 3), 0.7, 0.2);
    lab_close(&l);
}

TEST(a_run_can_miss_a_limit_that_the_truth_surely_meets) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize}, dirt: {max: 1}}", 1);
    for (int i = 0; i < 150; i++)
        lab_tell(&l, (double[]){i / 149.0}, (double[]){i, lh_random_normal(l.random)});
    expectation e = expect(&l, (double[]){0.5}, 1);
    assert_true(e.p_feasible > 0.99);
    assert_near(e.p_passes, 0.841, 0.06);
    lab_close(&l);
}

TEST(answers_depend_on_the_results_alone) {
    const char *yaml =
        "parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}}\noutputs: {y: {goal: maximize}, g: {max: 1}}";
    lab watched = lab_open(yaml, 1), fresh = lab_open(yaml, 2);
    for (int run = 0; run < 12; run++) {
        const double *x = lab_ask(&watched, 1);
        double values[] = {parabola(x[0]) + x[1] + 0.3 * lh_random_normal(watched.random), x[0] + x[1]};
        lab_tell(&watched, x, values);
        lab_tell(&fresh, x, values);
        if (run % 4 == 2)
            lab_assess(&watched);
    }
    lh_data_add(watched.data, lab_ask(&watched, 1), LH_RAN, true);
    lh_assessment one = lab_assess(&watched), other = lab_assess(&fresh);
    assert_true(one.recommended && one.point[0] == other.point[0] && one.point[1] == other.point[1]);
    assert_true(one.prediction.mean[0] == other.prediction.mean[0] &&
                one.prediction.sd[0] == other.prediction.sd[0]);
    lab_close(&watched);
    lab_close(&fresh);
}

TEST(settings_that_repeat_exactly_are_not_run_again) {
    lab l = lab_open("parameters: {a: {range: [0, 5], step: 1}, b: {range: [0, 5], step: 1}}\noutputs: {y: "
                     "{goal: maximize}}",
                     1);
    bool seen[6][6] = {{false}};
    size_t repeats = 0;
    for (int run = 0; run < 30; run++) {
        const double *x = lab_ask(&l, 1);
        repeats += seen[(int)x[0]][(int)x[1]];
        seen[(int)x[0]][(int)x[1]] = true;
        lab_tell(&l, x, (double[]){parabola(x[0] / 5) + sin(x[1])});
    }
    assert_in_range(repeats, 0, 1);
    lab_close(&l);
}

TEST(rounded_settings_are_short_and_obey_the_rules) {
    lab l = lab_open("parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}}\n"
                     "rules: [a + b + c == 1, 3 a + 7 b <= 2.05]\noutputs: {y: {goal: maximize}}",
                     1);
    for (int run = 0; run < 16; run++) {
        const double *x = lab_ask(&l, 1);
        double rounded[3];
        assert_true(lh_problem_round(l.config->problem, x, rounded));
        assert_true(lh_problem_admits(l.config->problem, rounded, NULL));
        for (size_t j = 0; j < 3; j++)
            assert_true(fabs(rounded[j] - x[j]) <= 1e-4 && rounded[j] == round(rounded[j] * 1e7) / 1e7);
        lab_tell(&l, x, (double[]){x[0] * x[1] + 0.002 * lh_random_normal(l.random)});
    }
    lh_assessment found = lab_assess(&l);
    assert_true(found.recommended && lh_problem_admits(l.config->problem, found.point, NULL));
    assert_true(found.point[0] > 0.2 && found.point[0] == round(found.point[0] * 1e4) / 1e4);
    lab_close(&l);
}

TEST(it_converges_only_once_the_headroom_is_small) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize}}", 1);
    lh_planner_set_stop(l.planner, 0.2, 0.9);
    double first = NAN, last = NAN;
    size_t runs = 0;
    for (bool converged = false; !converged; runs += 4) {
        assert_true(runs < 60);
        const double *x = lab_ask(&l, 4);
        for (size_t i = 0; i < 4; i++)
            lab_tell(&l, x + i, (double[]){parabola(x[i]) + 0.2 * lh_random_normal(l.random)});
        lh_advice *advice;
        assert_int_equal(lh_planner_advise(l.planner, l.data, &advice), LH_OK);
        last = lh_advice_headroom(advice, 0.9);
        first = runs ? first : last;
        assert_true(lh_advice_headroom(advice, 0.5) >= 0 && lh_advice_headroom(advice, 0.5) <= last);
        converged = lh_advice_converged(advice);
        lh_advice_free(advice);
    }
    assert_true(first > 0.2 && last <= 0.2);
    assert_true(parabola(lab_assess(&l).point[0]) > 9.8);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scatter_between_runs_is_learned_whatever_the_readings_claim),
        cmocka_unit_test(a_forecast_is_truncated_to_what_is_possible),
        cmocka_unit_test(an_excluded_reading_changes_no_forecast),
        cmocka_unit_test(the_impossible_does_not_draw_the_recommendation_away),
        cmocka_unit_test(a_censored_reading_is_a_bound_and_not_a_value),
        cmocka_unit_test(passes_and_fails_give_a_recommendation_inside_the_edge),
        cmocka_unit_test(the_chance_of_passing_can_be_the_goal),
        cmocka_unit_test(a_run_can_miss_a_limit_that_the_truth_surely_meets),
        cmocka_unit_test(answers_depend_on_the_results_alone),
        cmocka_unit_test(settings_that_repeat_exactly_are_not_run_again),
        cmocka_unit_test(rounded_settings_are_short_and_obey_the_rules),
        cmocka_unit_test(it_converges_only_once_the_headroom_is_small),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
