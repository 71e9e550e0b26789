/* The planner on the data that a real rig gives. */
#include "tests/unit/testing.h"

#define SQUARE "parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}}\n"
#define LINE "parameters: {x: {range: [0, 100]}}\n"
#define LIMITED "outputs: {y: {goal: maximize}, g: {min: 0}}\n"

static size_t distinct(const double *points, size_t count, size_t dims) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        bool seen = false;
        for (size_t k = 0; k < i; k++)
            seen |= memcmp(points + i * dims, points + k * dims, dims * sizeof *points) == 0;
        found += !seen;
    }
    return found;
}

static void tell_bowl(lab *l, size_t count) {
    for (size_t i = 0; i < count; i++) {
        double x[] = {gsl_rng_uniform(l->random), gsl_rng_uniform(l->random)};
        lab_tell(l, x, (double[]){-pow(x[0] - 0.3, 2) - pow(x[1] - 0.6, 2), 0.9 - x[0] - x[1]});
    }
}

TEST(degenerate_data_never_stop_it) {
    const double values[][2] = {{1, 1}, {0, -1}, {1e300, -1e300}, {1e-300, 0}};
    for (size_t v = 0; v < LH_COUNT(values); v++)
        for (size_t rows = 1; rows <= 16; rows *= 2)
            for (int repeated = 0; repeated < 2; repeated++) {
                lab l = lab_open(SQUARE LIMITED "initial: 1", rows);
                for (size_t i = 0; i < rows; i++)
                    lab_tell(&l, (double[]){repeated ? 0.5 : gsl_rng_uniform(l.random), 0.5},
                             (double[]){values[v][0], values[v][i == 3 ? 0 : 1]});
                assert_int_equal(distinct(lab_ask(&l, 3), 3, 2), 3);
                assert_int_equal(l.batch.count, 3);
                lab_close(&l);
            }
}

TEST(four_open_and_five_more_are_nine_points) {
    const char *methods[] = {"{}",
                             "{acquisition: cmes}",
                             "{acquisition: eic}",
                             "{acquisition: tsc}",
                             "{acquisition: random}",
                             "{preset: paper}",
                             "{correlated: true}"};
    for (size_t m = 0; m < LH_COUNT(methods); m++) {
        char *yaml = lh_format(SQUARE LIMITED "method: %s", methods[m]);
        lab l = lab_open(yaml, 1);
        double points[18];
        tell_bowl(&l, 10);
        memcpy(points, lab_ask(&l, 4), 8 * sizeof *points);
        for (size_t i = 0; i < 4; i++)
            lh_data_add(l.data, points + 2 * i, LH_RAN, true);
        memcpy(points + 8, lab_ask(&l, 5), 10 * sizeof *points);
        assert_int_equal(distinct(points, 9, 2), 9);
        assert_int_equal(l.batch.source, m == 4 ? LH_FROM_DESIGN : LH_FROM_MODEL);
        lab_close(&l);
        free(yaml);
    }
}

TEST(threads_do_not_change_the_plan) {
    lab one = lab_open(SQUARE LIMITED "method: {threads: 1}", 7),
        many = lab_open(SQUARE LIMITED "method: {threads: 3}", 7);
    for (int round = 0; round < 4; round++) {
        tell_bowl(&one, 6);
        tell_bowl(&many, 6);
        assert_memory_equal(lab_ask(&one, 4), lab_ask(&many, 4), 8 * sizeof(double));
    }
    lab_close(&one);
    lab_close(&many);
}

TEST(noise_is_learned_from_replicates) {
    lab quiet = lab_open(LINE "outputs: {y: {goal: maximize}}", 1),
        loud = lab_open(LINE "outputs: {y: {goal: maximize}}", 1);
    for (int x = 0; x <= 100; x += 25)
        for (int i = -1; i <= 1; i++) {
            lab_tell(&quiet, (double[]){x}, (double[]){20 * sin(x / 30.0) + 0.03 * i});
            lab_tell(&loud, (double[]){x}, (double[]){20 * sin(x / 30.0) + 3 * i});
        }
    lh_prediction sure = lab_predict(&quiet, (double[]){50}), unsure = lab_predict(&loud, (double[]){50});
    assert_true(sure.sd[0] > 0.005 && sure.sd[0] < 0.06);
    assert_true(unsure.sd[0] > 0.6 && unsure.sd[0] < 3.5);
    assert_near(sure.mean[0], 20 * sin(50 / 30.0), 0.005);
    lab_close(&quiet);
    lab_close(&loud);
}

TEST(it_learns_a_clog_and_is_not_put_off_by_scattered_failures) {
    lab l = lab_open("parameters: {t: {range: [30, 130]}}\noutputs: {y: {goal: maximize, noise: 0}}", 3);
    size_t clogs = 0, row;
    double best = 0;
    for (int run = 0; run < 40; run++) {
        const double *t = lab_ask(&l, 1);
        clogs += *t > 100;
        if (*t > 100 || run % 7 == 3)
            lh_data_add(l.data, t, *t > 100 ? LH_FAILED_SETTINGS : LH_FAILED_UNKNOWN, false);
        else
            lab_tell(&l, t, t), best = fmax(best, *t);
    }
    assert_true(lh_data_best(l.data, &row) && best > 97 && clogs <= 18);
    assert_true(lab_predict(&l, (double[]){120}).p_success < 0.2 &&
                lab_predict(&l, (double[]){70}).p_success > 0.6);
    assert_true(lab_assess(&l).point[0] <= 100);
    lab_close(&l);
}

TEST(it_seeks_feasibility_and_says_where_there_is_none) {
    for (int possible = 0; possible < 2; possible++) {
        lab l =
            lab_open(SQUARE "outputs: {y: {goal: maximize}, easy: {min: -5}, hard: {min: 0}}\ninitial: 8", 5);
        size_t row;
        for (int run = 0; run < 20; run++) {
            const double *x = run < 8 ? (double[]){0.6 * gsl_rng_uniform(l.random), gsl_rng_uniform(l.random)}
                                      : lab_ask(&l, 1);
            lab_tell(
                &l, x,
                (double[]){-x[0], x[1], (possible ? 0.01 : -0.2) - pow(x[0] - 0.85, 2) - pow(x[1] - 0.2, 2)});
        }
        lh_assessment a = lab_assess(&l);
        assert_int_equal(lh_data_best(l.data, &row), possible);
        assert_int_equal(a.recommended, possible);
        assert_true(possible ? a.p_any_feasible > 0.95 && !a.blocked
                             : a.p_any_feasible < 0.05 && a.blocked && a.blocking_output == 2);
        lab_close(&l);
    }
}

TEST(a_lucky_reading_tops_the_list_but_is_not_recommended) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize, noise: 1}}", 1);
    for (int x = 0; x <= 100; x += 2)
        lab_tell(&l, (double[]){x}, (double[]){-pow((x - 70) / 25.0, 2) + 0.3 * lh_random_normal(l.random)});
    size_t favourable = lab_tell(&l, (double[]){41}, (double[]){1.2}), best;
    assert_true(lh_data_best(l.data, &best));
    assert_int_equal(best, favourable);
    assert_true(fabs(lab_assess(&l).point[0] - 70) < 12);
    lab_close(&l);
}

TEST(an_outlier_is_set_aside_and_a_good_one_is_run_again) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize}}", 1);
    for (int x = 0; x <= 100; x += 5)
        lab_tell(&l, (double[]){x}, (double[]){5 + sin(x / 20.0) + 0.02 * lh_random_normal(l.random)});
    size_t outlier = lab_tell(&l, (double[]){82.5}, (double[]){42});
    lh_assessment a = lab_assess(&l);
    assert_int_equal(a.suspect_count, 1);
    assert_int_equal(a.suspects[0].row, outlier);
    assert_true(fabs(a.point[0] - 31.4) < 4);
    assert_near(*lab_ask(&l, 1), 82.5, 0.01);
    lab_close(&l);
}

TEST(the_model_uses_the_settings_reached) {
    lab l = lab_open(LINE "outputs: {y: {goal: maximize, noise: 0}}", 1);
    for (int x = 0; x <= 100; x += 10)
        lh_data_set_actual(l.data, lab_tell(&l, (double[]){x}, (double[]){2 * (x - 1.4)}),
                           (double[]){x - 1.4});
    assert_near(lab_predict(&l, (double[]){78.6}).mean[0], 157.2, 1e-4);
    lab_close(&l);
}

TEST(a_half_reported_run_is_data_for_the_output_that_came) {
    lab l = lab_open(SQUARE "outputs: {y: {goal: maximize, noise: 0}, g: {min: 0, noise: 0}}", 1);
    for (int i = 0; i < 5; i++)
        lab_tell(&l, (double[]){0.1 * i, 0.1 * (i % 3)}, (double[]){sin(i), cos(2 * i)});
    const double far[] = {0.9, 0.9};
    lh_prediction before = lab_predict(&l, far);
    lh_data_read(l.data, lh_data_add(l.data, far, LH_RAN, true), 0, 0.25, NAN);
    lh_prediction after = lab_predict(&l, far);
    assert_near(after.mean[0], 0.25, 1e-3);
    assert_true(after.sd[0] < 0.01 * before.sd[0] && after.sd[1] == before.sd[1]);
    lab_close(&l);
}

TEST(correlated_outputs_fill_in_for_each_other) {
    double error[2];
    for (int correlated = 0; correlated < 2; correlated++) {
        lab l = lab_open(correlated ? LINE LIMITED "method: {correlated: true}" : LINE LIMITED, 1);
        for (int x = 0; x <= 100; x += 4) {
            double y = sin(x / 7.0) + 2 * exp(-pow((x - 84) / 9.0, 2));
            lab_tell(&l, (double[]){x},
                     (double[]){y, x > 60 ? NAN : 3 * y + 0.01 * lh_random_normal(l.random)});
        }
        error[correlated] = fabs(lab_predict(&l, (double[]){84}).mean[1] - 3 * (sin(12) + 2));
        lab_close(&l);
    }
    assert_near(error[1] / error[0], 0, 0.6);
}

TEST(a_target_is_met_and_a_formula_can_be_the_goal) {
    lab aim = lab_open(LINE "outputs: {y: {goal: {target: 520}, noise: 0}}", 1);
    lab thrift =
        lab_open(LINE "outputs: {cost: {goal: minimize, formula: 2 * x}, y: {min: 60, noise: 0}}", 1);
    for (int run = 0; run < 15; run++) {
        const double *x = lab_ask(&aim, 1), *dose = lab_ask(&thrift, 1);
        lab_tell(&aim, x, (double[]){400 + 0.03 * *x * *x});
        lab_tell(&thrift, dose, (double[]){NAN, 100 * *dose / (*dose + 20)});
    }
    assert_near(lab_assess(&aim).point[0], sqrt(120 / 0.03), 0.002);
    assert_near(lab_assess(&thrift).point[0], 30, 0.01);
    lab_close(&aim);
    lab_close(&thrift);
}

TEST(thousands_of_rows_still_lead_to_the_optimum) {
    lab l = lab_open(SQUARE LIMITED, 1);
    tell_bowl(&l, 3000);
    lh_assessment a = lab_assess(&l);
    assert_true(a.recommended && hypot(a.point[0] - 0.3, a.point[1] - 0.6) < 0.01);
    lab_ask(&l, 2);
    assert_int_equal(l.batch.source, LH_FROM_MODEL);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(degenerate_data_never_stop_it),
        cmocka_unit_test(four_open_and_five_more_are_nine_points),
        cmocka_unit_test(threads_do_not_change_the_plan),
        cmocka_unit_test(noise_is_learned_from_replicates),
        cmocka_unit_test(it_learns_a_clog_and_is_not_put_off_by_scattered_failures),
        cmocka_unit_test(it_seeks_feasibility_and_says_where_there_is_none),
        cmocka_unit_test(a_lucky_reading_tops_the_list_but_is_not_recommended),
        cmocka_unit_test(an_outlier_is_set_aside_and_a_good_one_is_run_again),
        cmocka_unit_test(the_model_uses_the_settings_reached),
        cmocka_unit_test(a_half_reported_run_is_data_for_the_output_that_came),
        cmocka_unit_test(correlated_outputs_fill_in_for_each_other),
        cmocka_unit_test(a_target_is_met_and_a_formula_can_be_the_goal),
        cmocka_unit_test(thousands_of_rows_still_lead_to_the_optimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
