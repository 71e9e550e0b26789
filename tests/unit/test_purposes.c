/* A purpose and an acquisition that the planner has never met, and that have no goal: map the edge of a
 * limit. */
#include "core/planner.h"
#include "core/purposes/purpose.h"
#include "core/search/batch.h"
#include "tests/unit/testing.h"

enum { LIMITED = 0 }; /* the only surrogate */

static void prepare_samples(lh_samples *samples, uint64_t seed, lh_arena *arena) {
    (void)samples;
    (void)seed;
    (void)arena;
}

/* The margin to the limit. */
static double sample_value(const lh_samples *samples, size_t k, const double *latents, double *slopes) {
    (void)k;
    if (slopes)
        slopes[LIMITED] = -1;
    return samples->candidates->model->surrogates[LIMITED].high - latents[LIMITED];
}

static double set_thresholds(lh_acquisition_function *acquisition, const lh_samples *samples,
                             lh_arena *arena) {
    (void)acquisition;
    (void)samples;
    (void)arena;
    return 1;
}

/* The chance of breaking the limit joins that of meeting it, and their product is highest on the edge. */
static void goal_factors(const lh_acquisition_function *acquisition, const lh_moments *moments, bool slopes,
                         lh_factor *factors) {
    const lh_surrogate *limited = &acquisition->model->surrogates[LIMITED];
    lh_marginal marginal;
    lh_acquisition_marginal(acquisition, LIMITED, moments, slopes, &marginal);
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        double mean = moments[LIMITED].mean[limited->gp->fantasies > 1 ? k : 0];
        lh_partials breaks = lh_factor_within(&marginal, mean, limited->high, INFINITY).log_p;
        lh_partials *own = &factors[k].log_p;
        *own = (lh_partials){own->value + breaks.value, own->by_mean + breaks.by_mean,
                             own->by_sd + breaks.by_sd};
    }
}

static double bound_value(const lh_confidence_bound *bound, const lh_moments *moments, lh_partials *slopes) {
    slopes[LIMITED] = (lh_partials){0, -1, -2};
    return -lh_confidence_bound_mean(bound, LIMITED, moments) - 2 * sqrt(moments[LIMITED].variance);
}

static const void *recommend(const lh_recommender *recommender, lh_advice *advice, lh_arena *arena) {
    (void)arena;
    double point[LH_MAX_PARAMETERS];
    if (lh_recommender_search(recommender, point).violation == 0)
        advice->recommendation = lh_model_forecast(recommender->candidates->model, point, 1);
    return NULL;
}

static double headroom(const lh_samples *samples, size_t k, size_t recommended, const lh_advice *advice) {
    (void)advice;
    return samples->merits[k].value - lh_samples_merit(samples, k, recommended).value;
}

static const lh_purpose edge = {.prepare_samples = prepare_samples,
                                .local_share = 0.5,
                                .sample_value = sample_value,
                                .set_thresholds = set_thresholds,
                                .goal_factors = goal_factors,
                                .bound_value = bound_value,
                                .recommend = recommend,
                                .headroom = headroom};

static lh_term plain_term(double log_z, double extra) {
    (void)extra;
    return (lh_term){log_z, 1, 0};
}

static const lh_acquisition_kind plain = {.pick = lh_batch_maximise, .term = plain_term};

static double radius_of(const double *point) {
    return hypot(point[0] - 0.6, point[1] - 0.4);
}

TEST(a_purpose_with_no_goal_needs_no_other_file) {
    lab l = lab_open("parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}}\n"
                     "outputs: {square: {goal: minimize, max: 0.09, noise: 0.002}}",
                     3);
    /* No public call builds a problem without a goal. */
    lh_problem *problem = (lh_problem *)l.data->problem;
    problem->goal_count = 0;
    ((lh_output *)problem->spec.outputs)->goal = LH_NO_GOAL;
    lh_strategy strategy = lh_strategy_of(problem, &l.config->method);
    strategy.model.purpose = &edge;
    strategy.acquisition = &plain;
    lh_planner_free(l.planner);
    l.planner = lh_planner_with(problem, strategy, 2, 3);
    double off_edge = 0;
    for (size_t batch = 0; batch < 7; batch++) {
        const double *points = lab_ask(&l, 4);
        off_edge = 0;
        for (const double *point = points; point < points + 8; point += 2) {
            lab_tell(&l, point, (double[]){pow(radius_of(point), 2) + 0.002 * lh_random_normal(l.random)});
            off_edge += fabs(radius_of(point) - 0.3) / 4;
        }
    }
    assert_true(off_edge < 0.02);
    lh_advice *advice;
    assert_int_equal(lh_planner_advise(l.planner, l.data, &advice), LH_OK);
    assert_true(radius_of(lh_forecast_point(lh_advice_recommendation(advice), 0)) < 0.1);
    assert_true(lh_advice_headroom(advice, 0.5) < 0.2);
    lh_advice_free(advice);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_purpose_with_no_goal_needs_no_other_file)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
