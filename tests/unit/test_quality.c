/* Short seeded campaigns on problems with known optima. The benchmark has the full table. */
#include "adapters/sim/problems.h"
#include "tests/unit/testing.h"

typedef struct {
    const char *problem;
    size_t budget, seeds;
    double tolerance, scale, shift; /* the planner sees every parameter and output scaled, then shifted */
} trial;

static char *campaign_of(const lh_sim_problem *p, const trial *t) {
    lh_text yaml = {0};
    lh_text_put(&yaml, "initial: 5\nparameters:\n");
    for (size_t j = 0; j < p->inputs; j++)
        lh_text_printf(&yaml, "  x%zu: {range: [%.17g, %.17g]}\n", j, p->low[j] * t->scale + t->shift,
                       p->high[j] * t->scale + t->shift);
    lh_text_put(&yaml, "outputs:\n  f: {goal: maximize, noise: 0}\n");
    for (size_t o = 1; o < p->outputs; o++)
        lh_text_printf(&yaml, "  g%zu: {min: %.17g, noise: 0}\n", o, t->shift);
    return yaml.bytes;
}

static bool solves(lab *l, const lh_sim_problem *p, const trial *t) {
    for (size_t run = 0; run < t->budget; run++) {
        const double *shown = lab_ask(l, 1);
        double x[LH_SIM_MAX_INPUTS], y[LH_SIM_MAX_OUTPUTS];
        for (size_t j = 0; j < p->inputs; j++)
            x[j] = (shown[j] - t->shift) / t->scale;
        p->evaluate(p, x, y);
        bool solved = y[0] >= p->best - t->tolerance;
        for (size_t o = 0; o < p->outputs; o++) {
            solved &= o == 0 || y[o] >= 0;
            y[o] = y[o] * t->scale + t->shift;
        }
        if (solved)
            return true;
        lab_tell(l, shown, y);
    }
    return false;
}

static size_t seeds_solved(trial t) {
    lh_sim_problem *p = lh_sim_open(t.problem, 0);
    char *yaml = campaign_of(p, &t);
    size_t solved = 0;
    for (uint64_t seed = 0; seed < t.seeds; seed++) {
        lab l = lab_open(yaml, seed);
        solved += solves(&l, p, &t);
        lab_close(&l);
    }
    print_message("%s: %zu of %zu\n", t.problem, solved, t.seeds);
    free(yaml);
    lh_sim_close(p);
    return solved;
}

TEST(gramacy_and_gardner2_are_solved) {
    assert_in_range(seeds_solved((trial){"gramacy", 50, 20, 0.01, 1, 0}), 18, 20);
    assert_in_range(seeds_solved((trial){"gardner2", 50, 20, 0.01, 1, 0}), 18, 20);
}

/* Without the floor on the sampled optima, many seeds polish the second-best optimum to the end. */
TEST(the_floor_keeps_the_search_from_sticking) {
    assert_in_range(seeds_solved((trial){"gardner1-printed", 30, 30, 0.01, 1, 0}), 27, 30);
}

TEST(units_make_no_difference) {
    const double units[][2] = {{1e6, 0}, {1e-6, 0}, {1, 1e6}, {1, -1e6}};
    for (size_t i = 0; i < LH_COUNT(units); i++)
        assert_int_equal(seeds_solved((trial){"gramacy", 50, 5, 0.01, units[i][0], units[i][1]}), 5);
}

TEST(the_reactor_matches_its_published_kinetics) {
    const double rows[][6] = {{0.5, 1, 0.1, 30, 409.83612, 236.66049},
                              {1.25, 3, 0.3, 75, 2359.7029, 17.177097},
                              {2, 5, 0.5, 120, 35.850632, 857.94615},
                              {0.5, 1.5, 0.5, 100, 11043.343, 8.8996980}};
    lh_sim_problem *p = lh_sim_open("snar", 0);
    for (size_t i = 0; i < LH_COUNT(rows); i++) {
        double y[2];
        assert_true(p->evaluate(p, rows[i], y));
        assert_near(y[0], rows[i][4], 1e-6);
        assert_near(y[1], rows[i][5], 1e-6);
    }
    lh_sim_close(p);
}

TEST(each_problem_has_its_optimum_where_the_literature_puts_it) {
    const struct {
        const char *name;
        double x[13];
    } optima[] = {
        {"gardner1", {4.62264094, 5.84933457}},
        {"gardner1-printed", {4.71238898, 0}},
        {"gardner2", {4.71238898, 1.25323590}},
        {"gramacy", {0.19512269, 0.40466536}},
        {"hartmann6", {0.2016895, 0.1500107, 0.4768740, 0.2753324, 0.3116516, 0.6573005}},
        {"g1", {1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 3, 1}},
        {"g7",
         {2.171996, 2.363683, 8.773926, 5.095984, 0.990655, 1.430574, 1.321644, 9.828726, 8.280091,
          8.375927}},
        {"g10", {579.3067, 1359.9707, 5109.9707, 182.0177, 295.6012, 217.9823, 286.4165, 395.6012}},
        {"reactor-network", {0.998999617, 0.392345074, 0.002000382, 0.389870363, 1e-5, 15.9827065}},
        {"branin-disk", {M_PI, 2.275}},
    };
    for (size_t i = 0; i < LH_COUNT(optima); i++) {
        lh_sim_problem *p = lh_sim_open(optima[i].name, 0);
        double y[LH_SIM_MAX_OUTPUTS];
        assert_true(p->evaluate(p, optima[i].x, y));
        assert_near(y[0], p->best, 1e-5);
        for (size_t o = 1; o < p->outputs; o++) /* the rounding of x can cross a limit */
            assert_true(y[o] >= p->limit - 1e-4 * fmax(1, fabs(p->best)));
        lh_sim_close(p);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gramacy_and_gardner2_are_solved),
        cmocka_unit_test(the_floor_keeps_the_search_from_sticking),
        cmocka_unit_test(units_make_no_difference),
        cmocka_unit_test(the_reactor_matches_its_published_kinetics),
        cmocka_unit_test(each_problem_has_its_optimum_where_the_literature_puts_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
