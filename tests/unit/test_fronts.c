/* The geometry of fronts, and the acquisition over it, against counting and Monte Carlo. */
#include "core/purposes/boxes.h"
#include "core/purposes/purpose.h"
#include "core/search/strategy.h"
#include "tests/unit/testing.h"

/* Whole scores from 0 to 5, so that there are ties, and volumes can be counted cell by cell. */
TEST(boxes_tile_what_a_front_leaves_and_its_hypervolume_is_the_rest) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 1);
    const double reference[LH_MAX_GOALS] = {1, 0, 0, 1};
    for (size_t trial = 0; trial < 120; trial++) {
        size_t goals = 1 + trial % 4, count = trial / 4, cells = (size_t)pow(6, (double)goals), covered = 0;
        lh_vertex points[30] = {0}, front[30];
        for (size_t i = 0; i < count; i++)
            for (size_t g = 0; g < goals; g++)
                points[i].score[g] = (double)lh_random_index(random, 6);
        memcpy(front, points, count * sizeof *points);
        size_t size = lh_pareto_filter(front, count, goals);
        lh_boxes boxes = lh_boxes_of(&arena, front, size, goals, reference);
        for (size_t cell = 0; cell < cells; cell++) {
            double middle[LH_MAX_GOALS];
            for (size_t g = 0, rest = cell; g < goals; g++, rest /= 6)
                middle[g] = reference[g] + (double)(rest % 6) + 0.5;
            bool beaten = false;
            for (size_t i = 0; i < count; i++)
                beaten |= lh_covers(points[i].score, middle, goals);
            size_t holders = 0;
            for (const lh_box *box = boxes.boxes; box < boxes.boxes + boxes.box_count; box++) {
                bool holds = true;
                for (size_t g = 0; g < goals; g++)
                    holds &= boxes.edges[g][box->low[g]] < middle[g] &&
                             (box->high[g] == boxes.edge_count || middle[g] < boxes.edges[g][box->high[g]]);
                holders += holds;
            }
            assert_int_equal(holders, !beaten);
            covered += beaten;
        }
        assert_near(lh_hypervolume(front, size, goals, reference), (double)covered, 1e-12);
    }
    lh_arena_clear(&arena);
}

static const lh_vertex FRONT[] = {{{1, 0.2, -0.9}, 0}, {{0.4, 0.9, -0.5}, 1}, {{-0.3, 0.1, -0.1}, 2}};

TEST(z_and_the_expected_gain_match_monte_carlo) {
    enum { DRAWS = 40000 };
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 2);
    lh_model *model = LH_TAKE(&arena, lh_model, 1);
    model->goal_count = 3;
    for (size_t g = 0; g < 3; g++)
        model->surrogates[g] = (lh_surrogate){.goal = LH_MAXIMIZE + g,
                                              .target = 0.3,
                                              .warp = lh_warp_of(0, 1, 0),
                                              .least = -INFINITY,
                                              .most = INFINITY};
    const double reference[] = {-1, -0.5, -1.2}, means[] = {0.3, -0.4, 0.8}, sds[] = {0.6, 0.5, 0.4};
    lh_frontier frontier = lh_frontier_of(&arena, model, FRONT, 3, reference, (double[]){1, 2, 1});
    double before = lh_hypervolume(FRONT, 3, 3, reference), z = 0, gain = 0;
    for (size_t draw = 0; draw < DRAWS; draw++) {
        lh_vertex more[4] = {FRONT[0], FRONT[1], FRONT[2], {.index = 3}};
        for (size_t g = 0; g < 3; g++)
            more[3].score[g] =
                lh_goal_score(LH_MAXIMIZE + g, 0.3, means[g] + sds[g] * lh_random_normal(random));
        double own = lh_hypervolume(more, lh_pareto_filter(more, 4, 3), 3, reference) - before;
        z += (own > 1e-12) / (double)DRAWS;
        gain += 2 * own / DRAWS;
    }
    for (int expected = 0; expected < 2; expected++) {
        lh_partials factors[3];
        lh_frontier_factors(&frontier, model, expected, means, sds, false, factors);
        assert_near(exp(factors[0].value + factors[1].value + factors[2].value) / (expected ? gain : z), 1,
                    0.025);
    }
    lh_arena_clear(&arena);
}

static double without_slacks(void *context, const double *unit, double *gradient, double *slack,
                             double *jacobian) {
    (void)slack;
    (void)jacobian;
    const lh_local_search *search = context;
    double slacks[LH_MAX_SLACKS], rows[2 * LH_MAX_SLACKS];
    return search->function(search->context, unit, gradient, slacks, rows);
}

TEST(gradients_match_differences) {
    lab l = lab_open(
        "parameters: {a: {range: [0, 1]}, b: {range: [1, 100], scale: log}}\n"
        "outputs: {y: {goal: maximize}, z: {goal: minimize, min: -1}, t: {goal: {target: 0.2}}, g: {min: 0}}",
        4);
    for (size_t i = 0; i < 9; i++) {
        double x[] = {gsl_rng_uniform(l.random), 1 + 99 * gsl_rng_uniform(l.random)};
        lab_tell(&l, x,
                 (double[]){exp(3 * sin(9 * x[0])), cos(x[1] / 9), sin(5 * x[0] + x[1]), cos(7 * x[0])});
    }
    lh_warm_start warm_start;
    lh_model model;
    lh_workers *workers = lh_workers_new(1);
    lh_warm_start_init(&warm_start, &l.arena, l.config->problem);
    assert_true(lh_model_fit(&model, l.data, lh_strategy_of(l.config->problem, &l.config->method).model,
                             (lh_model_needs){{1, 2}, false, 1}, &warm_start, workers));
    lh_gp_condition(model.surrogates[1].gp, (double[]){0.5, 0.5}, 0, 0.01, (double[]){-1, 1});
    /* The second is so far off that only the tails reach it. */
    const double references[2][3] = {{-1, -0.5, -1.2}, {9, 12, -1.2}}, rates[] = {1, 2, 1};
    for (size_t r = 0; r < 4; r++) {
        lh_frontier frontiers[] = {lh_frontier_of(&l.arena, &model, FRONT, 3, references[r % 2], rates),
                                   lh_frontier_of(&l.arena, &model, FRONT, 1, references[r % 2], rates)};
        lh_acquisition_function acquisition = {.model = &model,
                                               .kind = r < 2 ? &lh_cmes_ibo : &lh_expected_improvement,
                                               .sample_count = 2,
                                               .thresholds = &(lh_front_thresholds){.frontiers = frontiers}};
        assert_gradient(lh_acquisition_at, lh_acquisition_work_new(&l.arena, &acquisition),
                        (double[]){0.43, 0.41}, 2, NULL);
    }
    lh_confidence_bound *bound = lh_confidence_bound_new(&l.arena, &model);
    bound->objective_sds = -0.5;
    lh_front_thresholds even = {.scalariser = {3, {0}, {1, 1, 1}}};
    lh_front.aim_bound(bound, &(lh_acquisition_function){.thresholds = &even}, (double[]){0.43, 0.41},
                       &l.arena);
    lh_local_search search = lh_confidence_bound_search(bound, 1);
    assert_gradient(without_slacks, &search, (double[]){0.43, 0.41}, 2, NULL);
    lh_model_clear(&model);
    lh_workers_free(workers);
    lab_close(&l);
}

/* The front of x against 1 - sqrt(x) is bent inward, so no weighted sum would find its middle. */
TEST(every_acquisition_fills_a_front_that_is_bent_inward) {
    const char *const methods[] = {"cmes-ibo", "eic", "tsc"};
    for (size_t m = 0; m < 3; m++) {
        char *yaml =
            lh_format("parameters: {x: {range: [0, 1]}, y: {range: [0, 1]}}\nmethod: {acquisition: %s}\n"
                      "outputs: {a: {goal: maximize, noise: 0}, b: {goal: maximize, noise: 0}}",
                      methods[m]);
        lab l = lab_open(yaml, 1);
        free(yaml);
        for (size_t round = 0; round < 8; round++) {
            const double *x = lab_ask(&l, 3);
            for (size_t i = 0; i < 3; i++, x += 2)
                lab_tell(&l, x, (double[]){x[0], 1 - sqrt(x[0] + 0.01) - 3 * pow(x[1] - 0.6, 2)});
        }
        size_t rows[24];
        assert_in_range(lh_data_front(l.data, rows), 12, 24);
        /* Equal shares of both spans: x = (sqrt(1.01) - sqrt(x + 0.01)) / (sqrt(1.01) - 0.1). */
        lh_assessment found = lab_assess(&l);
        assert_near(found.point[0], 0.402, 0.04);
        assert_near(found.point[1], 0.6, 0.05);
        lab_close(&l);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(boxes_tile_what_a_front_leaves_and_its_hypervolume_is_the_rest),
        cmocka_unit_test(z_and_the_expected_gain_match_monte_carlo),
        cmocka_unit_test(gradients_match_differences),
        cmocka_unit_test(every_acquisition_fills_a_front_that_is_bent_inward),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
