/* Descriptors, tasks and fidelity: the kernel's mathematics, and what the planner makes of them. */
#include "core/model/fit.h"
#include "core/model/paths.h"
#include "tests/unit/testing.h"

enum { X, LIGAND, TASK, DIMS, LIGANDS = 70 };

static double size_of(size_t ligand) {
    return fmod((double)ligand * 0.6180339887, 1);
}

static lh_problem *described(bool fidelity, size_t tasks) {
    lh_builder *builder = lh_builder_new();
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "x", .low = 0, .high = 1});
    lh_builder_add_parameter(builder,
                             &(lh_parameter){.name = "ligand", .kind = LH_CHOICES, .count = LIGANDS});
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "task", .kind = LH_CHOICES, .count = tasks});
    double columns[3][LIGANDS];
    for (size_t i = 0; i < LIGANDS; i++) {
        columns[0][i] = 1e6 * size_of(i);
        columns[1][i] = -1e-6 * sqrt(size_of(i));
        columns[2][i] = 7;
    }
    for (size_t d = 0; d < 3; d++)
        lh_builder_add_descriptor(builder, LIGAND, (const char *[]){"size", "root", "constant"}[d],
                                  columns[d]);
    lh_builder_add_descriptor(builder, TASK, "heat", (double[]){1, 2, 5});
    (fidelity ? lh_builder_set_fidelity : lh_builder_set_fixed)(builder, TASK, 1);
    lh_builder_add_output(builder, &(lh_output){.name = "y", .goal = LH_MAXIMIZE});
    lh_builder_set_cost(builder, "if(task == '1', 1, 0.1)");
    lh_error error = {""};
    lh_problem *problem = lh_builder_build(builder, &error);
    assert_string_equal(error.message, "");
    lh_builder_free(builder);
    return problem;
}

static double truth(const double *p) {
    return -pow(p[X] - 0.3, 2) - 2 * pow(size_of((size_t)p[LIGAND]) - 0.7, 2);
}

/* Task 0 is the target on another scale, and task 2 is noise. */
static void tell(lh_data *data, const double *p, gsl_rng *random) {
    double values[] = {3 * truth(p) + 1, truth(p), 0.3 * lh_random_normal(random)};
    lh_data_read(data, lh_data_add(data, p, LH_RAN, false), 0, values[(size_t)p[TASK]], NAN);
}

static void tell_some(lh_data *data, double task, size_t count, gsl_rng *random) {
    while (count-- > 0)
        tell(data, (double[]){gsl_rng_uniform(random), (double)lh_random_index(random, LIGANDS), task},
             random);
}

static double posterior(void *context, const double *theta, double *gradient, double *slack,
                        double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_prior prior;
    lh_prior_of(lh_fit_training(context), &prior);
    lh_hyper hyper = {.shape = LH_MATERN};
    memcpy(hyper.theta, theta, prior.count * sizeof *theta);
    return lh_fit_at(context, &hyper, gradient);
}

static double path_at(void *context, const double *unit, double *gradient, double *slack, double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_arena arena = {0};
    double value = lh_paths_at(context, 0, unit, gradient, lh_paths_scratch(&arena, context));
    lh_arena_clear(&arena);
    return value;
}

TEST(gradients_match_differences_and_paths_have_the_posterior_variance) {
    enum { SEEDS = 60, PATHS = 30 };
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 1);
    lh_problem *problem = described(false, 3);
    lh_data *data = lh_data_new(problem);
    for (int task = 0; task < 3; task++)
        tell_some(data, task, 4, random);
    lh_training training = lh_training_gather(&arena, data, 0, NULL, NULL);
    lh_prior prior;
    lh_prior_of(&training, &prior);
    lh_hyper hyper = lh_hyper_start(&training, LH_MATERN);
    for (size_t i = 0; i < prior.count; i++)
        hyper.theta[i] += 0.7 * lh_random_normal(random);
    hyper.theta[LH_LINEAR] = -1;
    assert_gradient(posterior, lh_fit_new(&arena, &training), hyper.theta, prior.count, NULL);
    lh_warp warp = lh_fit_warp(&training, &hyper);
    const lh_gp *gp = lh_fit_gp(&arena, &training, &hyper, &warp, (lh_gp_capacity){0, 1});
    const double units[] = {0.4, 3, 0, 0.9, 69, 1, 0.1, 8, 2};
    assert_gradient(path_at, lh_paths_new(&arena, gp, 1, 96, 1), units, DIMS, problem->space.labels);
    double means[3], variances[3], squares[3] = {0}, values[3 * PATHS];
    lh_gp_predict(gp, units, 3, means, variances);
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        lh_paths_at_many(lh_paths_new(&arena, gp, PATHS, 96, seed), units, 3, values);
        for (size_t i = 0; i < 3 * (size_t)PATHS; i++)
            squares[i / PATHS] += pow(values[i] - means[i / PATHS], 2) / (SEEDS * PATHS);
    }
    for (size_t i = 0; i < 3; i++)
        assert_near(squares[i] / variances[i], 1, 0.12);
    lh_data_free(data);
    lh_problem_free(problem);
    lh_arena_clear(&arena);
}

TEST(a_like_task_and_descriptors_find_the_optimum_and_an_unlike_task_is_known) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 2);
    lh_problem *problem = described(false, 3);
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    tell_some(data, 0, 20, random);
    tell_some(data, 2, 20, random);
    size_t best;
    assert_false(lh_data_best(data, &best));
    for (int run = 0; run < 6; run++) {
        double point[DIMS];
        lh_batch batch;
        assert_int_equal(lh_planner_suggest(planner, data, 1, point, &batch), LH_OK);
        assert_true(batch.source == LH_FROM_MODEL && point[TASK] == 1);
        tell(data, point, random);
    }
    lh_advice *advice;
    assert_int_equal(lh_planner_advise(planner, data, &advice), LH_OK);
    assert_true(truth(lh_forecast_point(lh_advice_recommendation(advice), 0)) > -0.01);
    assert_true(lh_advice_likeness(advice, 0, TASK, 0) > 0.75 &&
                lh_advice_likeness(advice, 0, TASK, 2) < 0.6);
    assert_true(isnan(lh_advice_likeness(advice, 0, LIGAND, 0)));
    lh_advice_free(advice);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
    lh_arena_clear(&arena);
}

TEST(a_plan_keeps_to_what_its_rig_runs_and_a_simulator_cannot_take_the_whole_budget) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 3);
    lh_problem *problem = described(true, 2);
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    lh_data_restrict(data, LIGAND, (double[]){4, 9, 33}, 3);
    lh_data_restrict(data, TASK, (double[]){0}, 1);
    double point[DIMS];
    lh_batch batch = {.count = 1};
    while (batch.count && lh_data_count(data) < 80) {
        assert_int_equal(lh_planner_suggest(planner, data, 1, point, &batch), LH_OK);
        assert_true(!batch.count ||
                    (point[TASK] == 0 && (point[LIGAND] == 4 || point[LIGAND] == 9 || point[LIGAND] == 33)));
        if (batch.count)
            tell(data, point, random);
    }
    assert_in_range(lh_data_count(data), 4, 60);
    assert_false(batch.exhausted);
    /* Those few runs need not have shown which ligand is best. */
    for (int i = 0; i < 12; i++)
        tell(data, (double[]){0.05 + 0.08 * i, (double[]){4, 9, 33}[i % 3], 0}, random);
    lh_data_restrict(data, TASK, (double[]){1}, 1);
    assert_int_equal(lh_planner_suggest(planner, data, 1, point, &batch), LH_OK);
    assert_true(batch.count == 1 && point[TASK] == 1 && point[LIGAND] == 9);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
    lh_arena_clear(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradients_match_differences_and_paths_have_the_posterior_variance),
        cmocka_unit_test(a_like_task_and_descriptors_find_the_optimum_and_an_unlike_task_is_known),
        cmocka_unit_test(a_plan_keeps_to_what_its_rig_runs_and_a_simulator_cannot_take_the_whole_budget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
