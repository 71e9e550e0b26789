/* What other tasks' rows may do to an answer, and what shared settings may do to a trend. */
#include "tests/unit/testing.h"

#define OWN_AND_OTHER(key) "parameters: {x: {range: [0, 1]}, rig: {choices: [other, own], " key ": own}}\n"
#define MOST "outputs: {y: {goal: maximize}}\n"

enum { OTHER, OWN };

static double hill(double x, double top) {
    return 70 * exp(-pow((x - top) / 0.35, 2));
}

static lh_advice *advise(lab *l) {
    lh_advice *advice;
    assert_int_equal(lh_planner_advise(l->planner, l->data, &advice), LH_OK);
    return advice;
}

static size_t tell_at(lab *l, double x, double task, double y) {
    return lab_tell(l, (double[]){x, task}, &y);
}

/* After 15 own runs, each of which costs the bed 2% of its activity, come 30 rows of the other rig. */
static double activity_left(const char *yaml, bool same_rig) {
    lab l = lab_open(yaml, 1);
    for (int run = 0; run < 45; run++) {
        double x = fmod(0.5 + 0.382 * run, 1), age = run < 15 || same_rig ? run : 0;
        size_t row =
            tell_at(&l, x, run < 15, hill(x, 0.5) * (1 - 0.02 * age) + 0.3 * lh_random_normal(l.random));
        if (same_rig)
            lh_data_set_same_rig(l.data, row);
    }
    double left = lab_predict(&l, (double[]){0.5, OWN}).mean[0] / 70;
    lab_close(&l);
    return left;
}

TEST(only_the_runs_of_a_rig_move_its_clock) {
    assert_near(activity_left(OWN_AND_OTHER("fixed") MOST "drift: true", false), 0.7, 0.04);
    assert_near(activity_left(OWN_AND_OTHER("fidelity") MOST "drift: true", false), 0.7, 0.04);
    assert_near(activity_left(OWN_AND_OTHER("fixed") MOST "drift: true", true), 0.1, 0.15);
}

/* Of 30 intervals, over ten campaigns of noisy runs beside exact rows. */
static size_t intervals_that_hold(const char *yaml, double shift, double factor) {
    size_t held = 0;
    for (uint64_t seed = 0; seed < 10; seed++) {
        lab l = lab_open(yaml, seed);
        for (int i = 0; i < 20; i++)
            tell_at(&l, i / 19.0, OTHER, shift + factor * hill(i / 19.0, 0.55));
        for (int i = 0; i < 10; i++)
            tell_at(&l, i / 9.0, OWN, hill(i / 9.0, 0.5) + 4 * lh_random_normal(l.random));
        for (int i = 1; i <= 3; i++) {
            lh_prediction p = lab_predict(&l, (double[]){0.25 * i, OWN});
            held += fabs(p.mean[0] - hill(0.25 * i, 0.5)) < 1.96 * p.sd[0];
            assert_true(p.sd[0] < 8);
        }
        /* The other task is still predicted on its own scale. */
        assert_near((lab_predict(&l, (double[]){0.55, OTHER}).mean[0] - shift) / factor, 70, 0.02);
        lab_close(&l);
    }
    return held;
}

TEST(each_task_has_its_own_noise_and_scale) {
    assert_in_range(intervals_that_hold(OWN_AND_OTHER("fixed") MOST, 0, 1), 26, 30);
    assert_in_range(intervals_that_hold(OWN_AND_OTHER("fixed") MOST, 0, 300), 26, 30);
    assert_in_range(
        intervals_that_hold("parameters: {x: {range: [0, 1]}, mesh: {values: [0, 1], fidelity: 1}}\n" MOST,
                            -418, 0.001),
        26, 30);
}

TEST(likeness_headroom_and_a_stop_are_earned_by_distinct_runs_of_the_task) {
    lab l = lab_open(OWN_AND_OTHER("fixed") MOST, 1);
    lh_planner_set_stop(l.planner, 8, 0.9);
    for (int i = 0; i < 30; i++)
        tell_at(&l, i / 29.0, OTHER, hill(i / 29.0, 0.3) + 0.5 * lh_random_normal(l.random));
    for (int i = 0; i < 15; i++)
        tell_at(&l, 0.3 + 0.001 * i, OWN, hill(0.3, 0.5) + 0.5 * lh_random_normal(l.random));
    lh_advice *advice = advise(&l);
    assert_false(lh_advice_converged(advice));
    assert_true(isnan(lh_advice_headroom(advice, 0.9)) && isnan(lh_advice_likeness(advice, 0, 1, OTHER)));
    lh_advice_free(advice);
    for (int i = 0; i < 8; i++)
        tell_at(&l, i / 7.0, OWN, hill(i / 7.0, 0.5) + 0.5 * lh_random_normal(l.random));
    advice = advise(&l);
    assert_true(lh_advice_converged(advice) && lh_advice_likeness(advice, 0, 1, OTHER) < 0.95);
    assert_near(lh_forecast_point(lh_advice_recommendation(advice), 0)[0], 0.5, 0.06);
    lh_advice_free(advice);
    lab_close(&l);
}

TEST(another_task_alone_does_not_make_a_setting_safe) {
    lab l = lab_open(OWN_AND_OTHER("fixed") "outputs: {y: {goal: maximize}, dirt: {max: 3}}", 1);
    for (int i = 0; i < 20; i++)
        lab_tell(&l, (double[]){i / 19.0, OTHER}, (double[]){hill(i / 19.0, 0.5), 0.02 + 0.001 * (i % 3)});
    assert_false(lab_assess(&l).recommended);
    assert_true(lab_predict(&l, (double[]){0.5, OWN}).p_feasible < 0.95);
    assert_true(lab_predict(&l, (double[]){0.5, OTHER}).p_feasible > 0.99);
    lab_tell(&l, (double[]){0.5, OWN}, (double[]){68, 0.025});
    assert_true(lab_assess(&l).recommended);
    lab_close(&l);
}

/* Plates of 12 wells at one heat each. Each plate reads high or low as a whole, and each well loses `loss`.
 */
static bool trends(const double *heats, const double *offsets, size_t plates, double loss) {
    lab l = lab_open("parameters: {x: {range: [0, 1]}, heat: {range: [0, 1], shared: true}}\n" MOST, 1);
    for (size_t well = 0; well < 12 * plates; well++) {
        double x = gsl_rng_uniform(l.random), heat = heats[well / 12];
        tell_at(&l, x, heat,
                hill(x, 0.5) + 5 * heat + offsets[well / 12] - loss * (double)well +
                    0.5 * lh_random_normal(l.random));
    }
    lh_advice *advice = advise(&l);
    size_t output;
    double change;
    bool found = lh_advice_trend(advice, &output, &change);
    lh_advice_free(advice);
    lab_close(&l);
    return found;
}

TEST(a_few_plates_that_differ_are_no_trend_but_a_steady_loss_is) {
    const double heats[] = {0.5, 0.2, 0.5, 0.8};
    assert_false(trends(heats, (double[]){0, 3, 8, 9}, 4, 0));
    assert_true(trends(heats, (double[]){0, 0, 0, 0}, 4, 0.3));
}

TEST(rows_of_another_rig_are_no_part_of_a_trend) {
    lab l = lab_open(OWN_AND_OTHER("fixed") MOST, 1);
    for (int run = 0; run < 50; run++) {
        double x = fmod(0.382 * run, 1), loss = run < 15 ? 0 : 0.5 * run;
        tell_at(&l, x, run < 15, hill(x, 0.5) - loss + 0.5 * lh_random_normal(l.random));
    }
    lh_advice *advice = advise(&l);
    size_t output;
    double change;
    assert_false(lh_advice_trend(advice, &output, &change));
    lh_advice_free(advice);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_runs_of_a_rig_move_its_clock),
        cmocka_unit_test(each_task_has_its_own_noise_and_scale),
        cmocka_unit_test(likeness_headroom_and_a_stop_are_earned_by_distinct_runs_of_the_task),
        cmocka_unit_test(another_task_alone_does_not_make_a_setting_safe),
        cmocka_unit_test(a_few_plates_that_differ_are_no_trend_but_a_steady_loss_is),
        cmocka_unit_test(rows_of_another_rig_are_no_part_of_a_trend),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
