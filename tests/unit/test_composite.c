/* Formulas of outputs, which are predicted and optimised through the models of their inputs. */
#include "core/model/composite.h"
#include "core/search/strategy.h"
#include "tests/unit/testing.h"

#include <gsl/gsl_cdf.h>

#define SQUARE "parameters: {u: {range: [0, 2]}, v: {range: [0, 1]}}\n"

/* A target is never warped, so the forecasts of a and b are normal. */
static lab two_inputs(const char *formulas) {
    char *yaml = lh_format(SQUARE "outputs: {a: {goal: {target: 5}}, b: {goal: {target: 5}}, %s}", formulas);
    lab l = lab_open(yaml, 1);
    free(yaml);
    for (int i = 0; i < 9; i++) {
        double point[] = {2 * gsl_rng_uniform(l.random), gsl_rng_uniform(l.random)};
        size_t row = lh_data_add(l.data, point, LH_RAN, false);
        lh_data_read(l.data, row, 0, 5 + 3 * sin(2 * point[0]) + point[1] + 0.3 * lh_random_normal(l.random),
                     NAN);
        lh_data_read(l.data, row, 1, 4 + point[0] * point[1] + 0.3 * lh_random_normal(l.random), NAN);
    }
    return l;
}

static lh_forecast *forecast_at(lab *l, const double *point) {
    lh_forecast *forecast;
    assert_int_equal(lh_planner_forecast(l->planner, l->data, point, 1, &forecast), LH_OK);
    return forecast;
}

TEST(forecasts_have_the_moments_that_algebra_gives) {
    lab l = two_inputs("sum: {formula: 2 * a - b + u, max: 9}, product: {formula: a * b}");
    lh_forecast *f = forecast_at(&l, (double[]){1.3, 0.4});
    double a = lh_forecast_output(f, 0, 0, LH_MEAN), a_sd = lh_forecast_output(f, 0, 0, LH_SD);
    double b = lh_forecast_output(f, 0, 1, LH_MEAN), b_sd = lh_forecast_output(f, 0, 1, LH_SD);
    double sum = 2 * a - b + 1.3, sum_sd = hypot(2 * a_sd, b_sd);
    assert_near(lh_forecast_output(f, 0, 2, LH_MEAN), sum, 1e-6);
    assert_near(lh_forecast_output(f, 0, 2, LH_SD) / sum_sd, 1, 0.03);
    assert_near((lh_forecast_output(f, 0, 2, LH_HIGH) - sum) / sum_sd, 1.96, 0.08);
    assert_near(lh_forecast_probability(f, 0, LH_FEASIBLE), gsl_cdf_ugaussian_P((9 - sum) / sum_sd), 0.03);
    assert_near(lh_forecast_output(f, 0, 3, LH_MEAN), a * b, 3e-3);
    assert_near(lh_forecast_output(f, 0, 3, LH_SD) / hypot(hypot(a * b_sd, b * a_sd), a_sd * b_sd), 1, 0.04);
    lh_forecast_free(f);
    lab_close(&l);
}

TEST(a_forecast_stays_within_what_its_formula_can_be) {
    lab l = two_inputs("capped: {formula: 'min(a, 6)'}, gap: {formula: 'abs(a - 7) + sqrt(b - 3.5)'}");
    for (int i = 0; i <= 20; i++) {
        lh_forecast *f = forecast_at(&l, (double[]){0.1 * i, 0.5});
        assert_true(lh_forecast_output(f, 0, 2, LH_HIGH) <= 6 && lh_forecast_output(f, 0, 3, LH_LOW) >= 0);
        if (lh_forecast_output(f, 0, 0, LH_LOW) > 6.5)
            assert_near(lh_forecast_output(f, 0, 2, LH_MEAN), 6, 1e-3);
        lh_forecast_free(f);
    }
    lab_close(&l);
}

static double chance_on_the_limit(const char *yaml) {
    lab l = lab_open(yaml, 1);
    for (int i = 0; i < 10; i++) {
        double point[] = {0.2 * i, 0.1 * (i * 3 % 10)};
        lab_tell(&l, point, (double[]){point[0] + 0.1 * lh_random_normal(l.random), NAN});
    }
    double chance = lab_predict(&l, (double[]){1, 0.5}).p_feasible;
    lab_close(&l);
    return chance;
}

TEST(a_limit_and_a_formula_that_repeats_it_are_one_risk) {
    double alone =
        chance_on_the_limit(SQUARE "outputs: {a: {goal: maximize, max: 1}, twice: {formula: 2 * a}}");
    assert_true(alone > 0.1 && alone < 0.9);
    assert_near(
        chance_on_the_limit(SQUARE "outputs: {a: {goal: maximize, max: 1}, twice: {formula: 2 * a, max: 2}}"),
        alone, 1e-9);
}

typedef struct {
    const lh_composite *composite;
    lh_paths *paths[LH_MAX_SURROGATES];
    double *scratch[LH_MAX_SURROGATES];
} sampled;

static double path_at(void *context, const double *unit, double *gradient, double *slack, double *jacobian) {
    (void)slack;
    (void)jacobian;
    const sampled *s = context;
    return lh_composite_path_at(s->composite, s->paths, 1, unit, gradient, s->scratch);
}

TEST(gradients_agree_with_finite_differences) {
    lab l =
        lab_open(SQUARE "outputs: {a: {}, b: {}, c: {goal: minimize, formula: (a - 6)^2 + u * log(b)}}", 1);
    for (int i = 0; i < 8; i++) {
        double point[] = {2 * gsl_rng_uniform(l.random), gsl_rng_uniform(l.random)};
        lab_tell(&l, point,
                 (double[]){5 + 3 * sin(2 * point[0]) + point[1], 9 + exp(point[0] * point[1]), NAN});
    }
    enum { FANTASIES = 3 };
    lh_warm_start warm_start;
    lh_warm_start_init(&warm_start, &l.arena, l.config->problem);
    lh_workers *workers = lh_workers_new(1);
    lh_model *model = LH_TAKE(&l.arena, lh_model, 1);
    assert_true(lh_model_fit(model, l.data, lh_strategy_of(l.config->problem, &l.config->method).model,
                             (lh_model_needs){{1, FANTASIES}, false, 1}, &warm_start, workers));
    assert_true(model->active_end == 1 && model->input_end == 3);
    sampled s = {.composite = model->surrogates[0].gp->composite};
    for (size_t c = 1; c < model->input_end; c++) {
        s.paths[c] = lh_paths_new(&l.arena, model->surrogates[c].gp, 2, 96, c);
        s.scratch[c] = lh_paths_scratch(&l.arena, s.paths[c]);
    }
    assert_gradient(path_at, &s, (double[]){0.37, 0.62}, 2, NULL);

    /* Only one of the inputs has fantasies. */
    lh_gp_condition(model->surrogates[1].gp, (double[]){0.5, 0.5}, 0, 0.01, (double[]){0.2, 0.9, 1.4});
    lh_model_follow_inputs(model);
    lh_acquisition_function acquisition = {.model = model,
                                           .kind = lh_cmes_ibo.with_noise,
                                           .sample_count = FANTASIES,
                                           .thresholds = (double[]){0.8, 1, 1.1}};
    assert_gradient(lh_acquisition_at, lh_acquisition_work_new(&l.arena, &acquisition),
                    (double[]){0.37, 0.62}, 2, NULL);
    lh_model_clear(model);
    lh_workers_free(workers);
    lab_close(&l);
}

enum { CHANNELS = 5 };

/* What three dyes let through. */
static void spectrum_of(const double *dyes, double *spectrum) {
    for (int channel = 0; channel < CHANNELS; channel++) {
        double absorbed = 0;
        for (int dye = 0; dye < 3; dye++)
            absorbed += 2 * dyes[dye] * exp(-0.5 * pow(channel - 2 * dye, 2));
        spectrum[channel] = 100 * exp(-absorbed);
    }
}

TEST(a_spectrum_is_matched_in_a_few_runs) {
    const double recipe[] = {0.22, 0.65, 0.4};
    double wanted[CHANNELS];
    spectrum_of(recipe, wanted);
    char *yaml =
        lh_format("parameters: {r: {range: [0, 1]}, g: {range: [0, 1]}, b: {range: [0, 1]}}\n"
                  "outputs: {c0: {}, c1: {}, c2: {}, c3: {}, c4: {}, miss: {goal: minimize, formula: "
                  "sqrt((c0 - %f)^2 + (c1 - %f)^2 + (c2 - %f)^2 + (c3 - %f)^2 + (c4 - %f)^2)}}",
                  wanted[0], wanted[1], wanted[2], wanted[3], wanted[4]);
    for (uint64_t seed = 0; seed < 2; seed++) {
        lab l = lab_open(yaml, seed);
        for (int batch = 0; batch < 5; batch++) {
            const double *points = lab_ask(&l, 3);
            for (size_t i = 0; i < 3; i++) {
                double read[CHANNELS + 1] = {0};
                spectrum_of(points + 3 * i, read);
                for (int channel = 0; channel < CHANNELS; channel++)
                    read[channel] += 0.3 * lh_random_normal(l.random);
                lab_tell(&l, points + 3 * i, read);
            }
        }
        lh_assessment found = lab_assess(&l);
        for (int dye = 0; dye < 3; dye++)
            assert_near(found.point[dye], recipe[dye], 0.02);
        lab_close(&l);
    }
    free(yaml);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forecasts_have_the_moments_that_algebra_gives),
        cmocka_unit_test(a_forecast_stays_within_what_its_formula_can_be),
        cmocka_unit_test(a_limit_and_a_formula_that_repeats_it_are_one_risk),
        cmocka_unit_test(gradients_agree_with_finite_differences),
        cmocka_unit_test(a_spectrum_is_matched_in_a_few_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
