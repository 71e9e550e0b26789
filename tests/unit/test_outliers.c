/* Which readings are set aside, which are believed, and what that does to the answer. */
#include "tests/unit/testing.h"

#define HEAT "parameters: {T: {range: [0, 100], step: 1}}\n"
#define WITH_A_LIMIT HEAT "outputs: {y: {goal: maximize}, dirt: {max: 2}}"

typedef struct {
    size_t count;
    lh_suspect first;
    double believed, recommended, p_feasible;
} verdict;

static verdict judge(lab *l) {
    lh_advice *advice;
    assert_int_equal(lh_planner_advise(l->planner, l->data, &advice), LH_OK);
    const lh_forecast *chosen = lh_advice_recommendation(advice);
    assert_non_null(chosen);
    verdict found = {.count = lh_advice_outlier_count(advice),
                     .recommended = lh_forecast_point(chosen, 0)[0],
                     .p_feasible = lh_forecast_probability(chosen, 0, LH_FEASIBLE)};
    if (found.count) {
        found.first = *lh_advice_outlier(advice, 0);
        found.believed = lh_advice_outlier_believed(advice, 0);
    }
    lh_advice_free(advice);
    return found;
}

/* The goal rises with the heat. Dirt under 0.3 is not detected. */
static size_t tell_dirt(lab *l, double heat, double dirt) {
    size_t row = lh_data_add(l->data, &heat, LH_RAN, false);
    lh_data_read(l->data, row, 0, 20 + 0.6 * heat + 0.4 * lh_random_normal(l->random), NAN);
    if (dirt < 0.3)
        lh_data_read_censored(l->data, row, 1, LH_BELOW, 0.3);
    else
        lh_data_read(l->data, row, 1, dirt * (1 + 0.05 * lh_random_normal(l->random)), NAN);
    return row;
}

static lab clean_when_cool(uint64_t seed) {
    lab l = lab_open(WITH_A_LIMIT, seed);
    for (int heat = 0; heat < 66; heat += 6)
        tell_dirt(&l, heat, 0);
    tell_dirt(&l, 70, 0.38);
    tell_dirt(&l, 77, 0.45);
    return l;
}

TEST(readings_that_agree_among_bounds_are_no_outliers) {
    for (uint64_t seed = 0; seed < 8; seed++) {
        lab l = clean_when_cool(seed);
        for (int heat = 92; heat <= 100; heat += 4)
            tell_dirt(&l, heat, 0.05 * heat);
        verdict found = judge(&l);
        assert_int_equal(found.count, 0);
        assert_true(found.recommended >= 70 && found.recommended < 88);
        lab_close(&l);
    }
}

static lab faintly_dirty(void) {
    lab l = lab_open(WITH_A_LIMIT, 1);
    for (int heat = 0; heat <= 90; heat += 5)
        tell_dirt(&l, heat, 0.5 + 0.004 * heat);
    return l;
}

TEST(a_reading_that_breaks_a_limit_stands_until_a_second_run_refutes_it) {
    lab l = faintly_dirty();
    size_t wild = tell_dirt(&l, 98, 85);
    verdict found = judge(&l);
    assert_true(found.count == 1 && found.first.row == wild && found.first.value > 70);
    assert_true(found.believed > 2 && found.believed < 10);
    assert_true(found.recommended < 95);
    assert_true(lab_predict(&l, (double[]){99}).p_feasible < 0.2);
    assert_near(*lab_ask(&l, 1), 98, 0);

    tell_dirt(&l, 98, 0.9);
    found = judge(&l);
    assert_true(found.count == 1 && found.first.row == wild && isnan(found.believed));
    assert_true(found.recommended > 95);
    lab_close(&l);
}

TEST(a_limit_on_a_formula_protects_the_readings_of_its_inputs) {
    lab l =
        lab_open(HEAT "outputs: {y: {goal: maximize}, dirt: {}, share: {max: 0.03, formula: dirt / y}}", 1);
    for (int heat = 0; heat <= 90; heat += 5)
        tell_dirt(&l, heat, 0.5 + 0.004 * heat);
    tell_dirt(&l, 98, 85);
    verdict found = judge(&l);
    assert_true(found.count == 1 && found.first.output == 1 && found.believed > 0.03 * 79);
    assert_true(found.recommended < 95);
    lab_close(&l);
}

TEST(a_collapse_where_the_goal_was_expected_to_be_best_is_not_recommended) {
    lab l = faintly_dirty();
    lab_tell(&l, (double[]){100}, (double[]){3, 0.9});
    assert_true(judge(&l).recommended < 95);
    lab_close(&l);
}

TEST(a_wild_reading_in_a_pool_is_believed_but_named) {
    lh_builder *builder = lh_builder_new();
    double pool[40];
    for (size_t i = 0; i < LH_COUNT(pool); i++)
        pool[i] = (double)i;
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "x", .low = 0, .high = 39});
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    lh_builder_set_candidates(builder, pool, LH_COUNT(pool));
    lh_problem *problem = lh_builder_build(builder, NULL);
    lab l = {.data = lh_data_new(problem), .planner = lh_planner_new(problem, &(lh_method){0}, 1)};
    for (size_t i = 0; i < LH_COUNT(pool); i += 3)
        lh_data_read(l.data, lh_data_add(l.data, &pool[i], LH_RAN, false), 0,
                     i == 12 ? 320 : 20 + pool[i] + (double)(i % 2), NAN);
    verdict found = judge(&l);
    assert_true(found.count == 1 && found.first.value == 320 && found.believed == 320);
    lab_close(&l);
    lh_problem_free(problem);
    lh_builder_free(builder);
}

static verdict with_replicates(const char *yaml, int runs, double first, double second) {
    lab l = lab_open(yaml, 1);
    for (int i = 0; i < runs; i++) {
        double heat = 100.0 * i / (runs - 1);
        lab_tell(&l, &heat, (double[]){30 + 0.5 * heat + lh_random_normal(l.random)});
    }
    lh_data_read(l.data, lab_tell(&l, (double[]){42}, &first), 0, second, NAN);
    verdict found = judge(&l);
    assert_true(found.recommended > 90);
    lab_close(&l);
    return found;
}

TEST(a_typing_error_in_a_replicate_is_set_aside) {
    const char *const forms[] = {HEAT "outputs: {y: {goal: maximize}}",
                                 HEAT "outputs: {y: {goal: maximize, noise: 1}}"};
    for (size_t form = 0; form < LH_COUNT(forms); form++) {
        const verdict found[] = {with_replicates(forms[form], 5, 520, 51),
                                 with_replicates(forms[form], 16, 51, 520),
                                 with_replicates(forms[form], 16, 51, 5.2)};
        for (size_t i = 0; i < LH_COUNT(found); i++)
            assert_true(found[i].count == 1 && found[i].first.value != 51 && isnan(found[i].believed));
        assert_int_equal(with_replicates(forms[form], 16, 49.5, 53).count, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(readings_that_agree_among_bounds_are_no_outliers),
        cmocka_unit_test(a_reading_that_breaks_a_limit_stands_until_a_second_run_refutes_it),
        cmocka_unit_test(a_limit_on_a_formula_protects_the_readings_of_its_inputs),
        cmocka_unit_test(a_collapse_where_the_goal_was_expected_to_be_best_is_not_recommended),
        cmocka_unit_test(a_wild_reading_in_a_pool_is_believed_but_named),
        cmocka_unit_test(a_typing_error_in_a_replicate_is_set_aside),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
