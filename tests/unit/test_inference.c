/* The ensemble, its sampler and expectation propagation, each against an independent value. */
#include "core/model/ep.h"
#include "core/model/hmc.h"
#include "core/space/problem.h"
#include "tests/unit/testing.h"

#define LINE "parameters: {x: {range: [0, 1]}}\noutputs: {y: {goal: maximize}}"

static lab noisy_wave(size_t count) {
    lab l = lab_open(LINE, 1);
    for (size_t i = 0; i < count; i++) {
        double x = (double)i / (double)(count - 1);
        lab_tell(&l, &x, (double[]){sin(5 * x) + 0.2 * lh_random_normal(l.random)});
    }
    return l;
}

TEST(an_ensemble_has_the_moments_of_its_mixture) {
    lab l = noisy_wave(9);
    lh_training training = lh_training_gather(&l.arena, l.data, 0, NULL, NULL);
    lh_gp *members[3];
    double x = 0.44, first = 0, second = 0;
    for (size_t m = 0; m < 3; m++) {
        lh_hyper hyper = lh_hyper_start(&training, m ? LH_RBF : LH_MATERN);
        hyper.theta[LH_LENGTHS] += (double)m;
        lh_warp warp = lh_fit_warp(&training, &hyper);
        members[m] = lh_fit_gp(&l.arena, &training, &hyper, &warp, (lh_gp_capacity){0, 1});
        double mean, variance;
        lh_gp_predict(members[m], &x, 1, &mean, &variance);
        first += mean / 3;
        second += (variance + mean * mean) / 3;
    }
    members[0]->next = members[1];
    members[1]->next = members[2];
    double mean, variance;
    lh_gp_predict(members[0], &x, 1, &mean, &variance);
    assert_near(mean, first, 1e-12);
    assert_near(variance, second - first * first, 1e-12);
    lh_predictor predictor = lh_predictor_new(&l.arena, members[0]);
    lh_predictor_at(&predictor, &x);
    assert_near(predictor.mean[0], first, 1e-9);
    assert_near(predictor.variance, variance, 1e-9);
    lab_close(&l);
}

TEST(one_bound_gives_the_truncated_normal) {
    lab l = lab_open(LINE, 1);
    const double x = 0.3, bound = 0.7, noise = 0.2;
    lh_site site = {1, 1, 1, 0};
    lh_training training = {
        .space = &l.config->problem->space, .style = LH_STYLE_LATENT, .range = 1, .count = 1};
    training.examples = &(lh_example){&x, bound, noise, 0, 0, &site, false};
    lh_hyper hyper = lh_hyper_start(&training, LH_MATERN);
    lh_fit *fit = lh_fit_new(&l.arena, &training);
    for (int sweep = 0; sweep < 40; sweep++)
        lh_ep_sweep(fit, &hyper);
    lh_warp warp = lh_fit_warp(&training, &hyper);
    const lh_gp *gp = lh_fit_gp(&l.arena, &training, &hyper, &warp, (lh_gp_capacity){0, 1});
    double prior = lh_kernel_variance(&gp->kernel, &x, 0, NULL), sums[3] = {0}, mean, variance;
    for (int node = -1000; node <= 1000; node++) {
        double f = 0.01 * node, density = exp(-0.5 * f * f / prior) * erfc((bound - f) / sqrt(2 * noise));
        for (int power = 0; power < 3; power++)
            sums[power] += density * pow(f, power);
    }
    lh_gp_predict(gp, &x, 1, &mean, &variance);
    assert_near(mean, sums[1] / sums[0], 1e-6);
    assert_near(variance, sums[2] / sums[0] - mean * mean, 1e-6);
    lab_close(&l);
}

/* Adds the shape, the log noise, the log length scale and its square. */
static void tally(const lh_hyper *hyper, double weight, double *sums) {
    sums[0] += weight * (hyper->shape == LH_RBF);
    sums[1] += weight * fmax(hyper->theta[LH_NOISE], -6);
    sums[2] += weight * hyper->theta[LH_LENGTHS];
    sums[3] += weight * pow(hyper->theta[LH_LENGTHS], 2);
}

TEST(the_chain_agrees_with_a_random_walk) {
    enum { DRAWS = 3000, STEPS = 40000 };
    lab l = noisy_wave(14);
    lh_training training = lh_training_gather(&l.arena, l.data, 0, NULL, NULL);
    lh_fit *fit = lh_fit_new(&l.arena, &training);
    lh_hyper walker = lh_hyper_start(&training, LH_MATERN), *draws = LH_TAKE(&l.arena, lh_hyper, DRAWS);
    double now = lh_fit_improve(fit, &walker, 80), ours[4] = {0}, theirs[4] = {0}, ignored[LH_MAX_HYPER];
    lh_hyper_draw(fit, &walker, l.random, 1, DRAWS, draws);
    for (size_t i = 0; i < DRAWS; i++)
        tally(&draws[i], 1.0 / DRAWS, ours);
    lh_prior prior;
    lh_prior_of(&training, &prior);
    for (size_t step = 0; step < STEPS; step++) {
        lh_hyper next = walker;
        size_t i = step % prior.count;
        if (i == LH_BEND)
            next.shape = next.shape == LH_RBF ? LH_MATERN : LH_RBF;
        else
            next.theta[i] += 1.5 * lh_random_normal(l.random);
        double value = lh_fit_at(fit, &next, ignored) + lh_shape_log_prior(&training, next.shape);
        if (next.theta[i] >= prior.low[i] && next.theta[i] <= prior.high[i] &&
            log(gsl_rng_uniform_pos(l.random)) < value - now) {
            walker = next;
            now = value;
        }
        tally(&walker, 1.0 / STEPS, theirs);
    }
    assert_near(ours[0], theirs[0], 0.05);
    assert_near(ours[1], theirs[1], 0.08);
    assert_near(ours[2], theirs[2], 0.08);
    assert_near(sqrt(ours[3] - ours[2] * ours[2]), sqrt(theirs[3] - theirs[2] * theirs[2]), 0.12);
    lab_close(&l);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_ensemble_has_the_moments_of_its_mixture),
        cmocka_unit_test(one_bound_gives_the_truncated_normal),
        cmocka_unit_test(the_chain_agrees_with_a_random_walk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
