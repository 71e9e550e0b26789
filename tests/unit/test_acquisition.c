#include "core/numeric/normal.h"
#include "core/purposes/purpose.h"
#include "core/search/strategy.h"
#include "tests/unit/testing.h"

/* The acquisition at given moments. Output 0 is maximised, and each other must be at least 0. */
static double acquisition_value(const lh_acquisition_kind *kind, size_t outputs, const double *mean,
                                const double *sd, double noise, size_t samples, const double *max_values) {
    lh_arena arena = {0};
    lh_gp gp = {.fantasies = 1, .stride = LH_PAD, .capacity = {0, 1}};
    lh_model model = {
        .purpose = &lh_one_goal, .measured_end = outputs, .active_end = outputs, .goal_count = 1};
    lh_moments moments[LH_MAX_SURROGATES];
    for (size_t c = 0; c < outputs; c++) {
        model.surrogates[c] = (lh_surrogate){.gp = &gp,
                                             .goal = c ? LH_NO_GOAL : LH_MAXIMIZE,
                                             .low = c ? 0 : -INFINITY,
                                             .high = INFINITY,
                                             .noise = noise * noise,
                                             .exact = noise == 0};
        moments[c] = (lh_moments){&mean[c], sd[c] * sd[c]};
    }
    lh_acquisition_function acquisition = {
        .model = &model, .kind = kind, .sample_count = samples, .thresholds = max_values};
    double value = lh_acquisition_from_moments(lh_acquisition_work_new(&arena, &acquisition), moments);
    lh_arena_clear(&arena);
    return value;
}

/* The expected values were worked out in 60-digit arithmetic. */
TEST(values_match_exact_arithmetic) {
    const double mean[] = {0.5, 0.3, -0.2}, sd[] = {0.4, 0.6, 0.5}, max_values[] = {1, 0.8, -INFINITY};
    const double same[] = {0.84, 0.84, 0.84, 0.84, 0.84, 0.84, 0.84}, ones[] = {1, 1, 1, 1, 1, 1, 1};
    assert_near(exp(acquisition_value(&lh_cmes_ibo, 3, mean, sd, 0, 3, max_values)), 0.1177193118694, 1e-12);
    assert_near(exp(acquisition_value(&lh_cmes_ibo, 3, mean, sd, 0, 1, max_values + 1)), 0.05550942995913,
                1e-12);
    assert_near(exp(acquisition_value(lh_cmes_ibo.with_noise, 3, mean, sd, 0, 1, max_values + 1)),
                0.05550942995913, 1e-12);
    assert_near(exp(acquisition_value(lh_cmes_ibo.with_noise, 3, mean, sd, 0.2, 1, max_values + 1)),
                0.02453505879533, 1e-10);
    assert_near(acquisition_value(&lh_cmes_ibo, 2, (double[]){0, -30}, ones, 0, 1, (double[]){40}),
                -1258.92968597, 1e-11);
    assert_near(acquisition_value(&lh_cmes, 7, same, ones, 0, 1, (double[]){0}), -0.03787136051989, 1e-12);
    assert_near(exp(acquisition_value(&lh_cmes_ibo, 7, same, ones, 0, 1, (double[]){0})), 0.234309622931,
                1e-11);
}

TEST(cmes_ibo_is_at_least_the_mean_probability_of_improvement) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 2);
    for (size_t trial = 0; trial < 5000; trial++) {
        double mean[12], sd[12], max_values[4], feasible = 1, improves = 0;
        size_t outputs = 1 + trial % 12;
        for (size_t c = 0; c < outputs; c++) {
            mean[c] = 1 + 2 * lh_random_normal(random);
            sd[c] = exp(lh_random_normal(random));
            feasible *= c ? 0.5 * erfc(-mean[c] / sd[c] / M_SQRT2) : 1;
        }
        for (size_t k = 0; k < 4; k++) {
            max_values[k] = trial % 7 == k ? -INFINITY : 3 * lh_random_normal(random);
            improves += feasible * 0.5 * erfc((max_values[k] - mean[0]) / sd[0] / M_SQRT2) / 4;
        }
        double log_value = acquisition_value(&lh_cmes_ibo, outputs, mean, sd, 0, 4, max_values);
        assert_true(isfinite(log_value) && exp(log_value) >= improves * (1 - 1e-9) - 1e-300);
    }
    lh_arena_clear(&arena);
}

/* A constrained function plus all its slacks, so that one gradient covers the Jacobian too. */
static double with_slacks(void *context, const double *unit, double *gradient, double *slack,
                          double *jacobian) {
    (void)slack;
    (void)jacobian;
    const lh_local_search *search = context;
    double slacks[LH_MAX_SLACKS], rows[2 * LH_MAX_SLACKS];
    double sum = search->function(search->context, unit, gradient, slacks, rows);
    for (size_t i = 0; i < search->inequalities; i++) {
        double weight = (double)i + 2;
        sum += weight * slacks[i];
        gradient[0] += weight * rows[2 * i];
        gradient[1] += weight * rows[2 * i + 1];
    }
    return sum;
}

static void check_gradients(const char *goal) {
    char *yaml = lh_format("parameters: {a: {range: [0, 1]}, b: {range: [1, 100], scale: log}}\n"
                           "outputs: {y: {%s}, g: {min: -0.2, max: 0.9, noise: 0.1}}",
                           goal);
    lab l = lab_open(yaml, 4);
    free(yaml);
    for (size_t i = 0; i < 9; i++) {
        double x[] = {gsl_rng_uniform(l.random), 1 + 99 * gsl_rng_uniform(l.random)};
        lab_tell(&l, x, (double[]){sin(9 * x[0]) + 0.2 * lh_random_normal(l.random), cos(x[1] / 9)});
    }
    lh_data_add(l.data, (double[]){0.9, 80}, LH_FAILED_SETTINGS, false);
    lh_warm_start warm_start;
    lh_model model;
    lh_workers *workers = lh_workers_new(1);
    lh_warm_start_init(&warm_start, &l.arena, l.config->problem);
    assert_true(lh_model_fit(&model, l.data, lh_strategy_of(l.config->problem, &l.config->method).model,
                             (lh_model_needs){{1, 3}, false, 1}, &warm_start, workers));
    lh_gp_condition(model.surrogates[1].gp, (double[]){0.5, 0.5}, 0, 0.01, (double[]){-1, 0, 1});
    const lh_acquisition_kind *kinds[] = {&lh_cmes_ibo, lh_cmes_ibo.with_noise, &lh_cmes,
                                          &lh_expected_improvement};
    for (size_t i = 0; i < 4; i++) {
        const double max_values[] = {-0.3, -0.8, kinds[i]->expects_gain ? -1 : -INFINITY};
        lh_acquisition_function acquisition = {&model, kinds[i], 3, max_values,
                                               .price = {model.problem, 50, NULL, 0}};
        assert_gradient(lh_acquisition_at, lh_acquisition_work_new(&l.arena, &acquisition),
                        (double[]){0.43, 0.41}, 2, NULL);
    }
    lh_confidence_bound *bound = lh_confidence_bound_new(&l.arena, &model);
    bound->objective_sds = bound->limit_sds[1] = 1.5;
    lh_local_search search = lh_confidence_bound_search(bound, 1);
    assert_gradient(with_slacks, &search, (double[]){0.43, 0.41}, 2, NULL);
    lh_model_clear(&model);
    lh_workers_free(workers);
    lab_close(&l);
}

TEST(gradients_match_differences) {
    check_gradients("goal: maximize");
    check_gradients("goal: minimize, min: -2");
    check_gradients("goal: {target: 0.2}");
}

TEST(without_correlation_the_box_is_the_product) {
    const double covariance[] = {4, 0, 0, 0, 1, 0, 0, 0, 0.25};
    double product = 0.5 * erfc(0.5 / M_SQRT2) * 0.5 * (erf(M_SQRT2) + erf(M_SQRT1_2)) * 0.5;
    assert_near(
        exp(lh_normal_log_box(3, covariance, (double[]){1, -1, -INFINITY}, (double[]){INFINITY, 2, 0}, 24)),
        product, 1e-14);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_match_exact_arithmetic),
        cmocka_unit_test(cmes_ibo_is_at_least_the_mean_probability_of_improvement),
        cmocka_unit_test(gradients_match_differences),
        cmocka_unit_test(without_correlation_the_box_is_the_product),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
