/* Rules as expressions, conditions and fixed values, judged by plain arithmetic. */
#include "core/space/problem.h"
#include "core/space/region.h"
#include "tests/unit/testing.h"

typedef struct {
    lh_problem *problem;
    lh_data *data;
    lh_planner *planner;
    size_t dims;
    double points[64 * 12];
    lh_batch batch;
} bench;

static const char *const names[] = {"a", "b", "c", "d", "e", "f", "ua", "ub", "uc", "ud", "ue", "uf"};

static lh_builder *box(size_t dims, double high, double step) {
    lh_builder *b = lh_builder_new();
    for (size_t j = 0; j < dims; j++)
        lh_builder_add_parameter(b, &(lh_parameter){.name = names[j], .high = high, .step = step});
    return b;
}

static size_t add_choice(lh_builder *b, const char *name, size_t count, const char *const *labels) {
    size_t j = lh_builder_add_parameter(b, &(lh_parameter){.name = name, .kind = LH_CHOICES, .count = count});
    lh_builder_set_labels(b, j, labels);
    return j;
}

static lh_problem *build(lh_builder *b, const char *rule, lh_error *error) {
    lh_builder_add_output(b, &(lh_output){.name = "y", .goal = LH_MAXIMIZE, .has_noise = true});
    if (rule)
        lh_builder_add_rule_text(b, rule);
    lh_problem *problem = lh_builder_build(b, error);
    lh_builder_free(b);
    return problem;
}

static bench start(lh_builder *b, const char *rule, size_t initial, uint64_t seed) {
    lh_error error;
    bench s = {.problem = build(b, rule, &error)};
    if (!s.problem)
        fail_msg("%s", error.message);
    s.data = lh_data_new(s.problem);
    s.planner = lh_planner_new(s.problem, &(lh_method){.initial = initial}, seed);
    s.dims = lh_problem_describe(s.problem)->parameter_count;
    return s;
}

static void finish(bench *s) {
    lh_planner_free(s->planner);
    lh_data_free(s->data);
    lh_problem_free(s->problem);
}

static const double *ask(bench *s, size_t count) {
    assert_int_equal(lh_planner_suggest(s->planner, s->data, count, s->points, &s->batch), LH_OK);
    return s->points;
}

static void tell(bench *s, const double *point, double y) {
    lh_data_read(s->data, lh_data_add(s->data, point, LH_RAN, false), 0, y, NAN);
}

static lh_assessment optimise(bench *s, int runs, double (*goal)(const double *)) {
    for (int run = 0; run < runs; run++) {
        const double *x = ask(s, 1);
        assert_int_equal(s->batch.count, 1);
        assert_true(lh_problem_admits(s->problem, x, NULL));
        tell(s, x, goal(x));
    }
    lh_assessment a;
    assert_int_equal(lh_planner_assess(s->planner, s->data, &a), LH_OK);
    assert_true(a.recommended && lh_problem_admits(s->problem, a.point, NULL));
    goal(a.point);
    return a;
}

static void assert_refused(lh_builder *b, const char *rule, const char *wanted, const char *unwanted) {
    lh_error error;
    assert_null(build(b, rule, &error));
    if (!strstr(error.message, wanted) || (unwanted && strstr(error.message, unwanted)))
        fail_msg("%s", error.message);
}

static double under_a_hyperbola(const double *x) {
    assert_true(x[0] * x[1] <= 4);
    return -pow(x[0] - 4, 2) - pow(x[1] - 4, 2);
}

TEST(an_optimum_on_a_curved_rule_is_found) {
    bench s = start(box(2, 5, 0), "a * b <= 4 and abs(a - b) <= 0.5", 0, 1);
    lh_assessment a = optimise(&s, 14, under_a_hyperbola);
    assert_near(a.point[0] * a.point[1], 4, 2e-3);
    finish(&s);
}

static double hot_dcm(const double *x) {
    assert_true(x[1] != 1 || x[0] <= 40);
    return x[0] / 100 + (x[1] == 1);
}

TEST(a_label_limits_a_number) {
    lh_builder *b = box(1, 97, 0);
    add_choice(b, "solvent", 3, (const char *[]){"THF", "DCM", "water"});
    bench s = start(b, "not (solvent == 'DCM' and a > 40)", 0, 1);
    lh_assessment a = optimise(&s, 14, hot_dcm);
    assert_true(a.point[0] == 40 && a.point[1] == 1);
    finish(&s);
}

/* Of 22 design points. */
static int subsets_covered(lh_builder *b, const char *rule, bool mixture) {
    bench s = start(b, rule, 22, 3);
    const double *x = ask(&s, 22);
    assert_int_equal(s.batch.count, 22);
    bool seen[64] = {0};
    int covered = 0;
    for (size_t i = 0; i < 22; i++, x += s.dims) {
        unsigned subset = 0;
        double sum = 0;
        for (size_t j = 0; j < 6; j++) {
            assert_true(x[j] == 0 || x[j] > 1e-6);
            assert_true(s.dims == 6 || (x[j] > 0) == x[6 + j]);
            subset |= (unsigned)(x[j] > 0) << j;
            sum += x[j];
        }
        assert_in_range(__builtin_popcount(subset), mixture, 3);
        assert_true(!mixture || fabs(sum - 1) < 1e-12);
        covered += !seen[subset];
        seen[subset] = true;
    }
    finish(&s);
    return covered;
}

#define THREE_OF_SIX "count(a > 0, b > 0, c > 0, d > 0, e > 0, f > 0) <= 3"
#define MIXTURE "a + b + c + d + e + f == 1"

TEST(the_design_spreads_over_subsets_with_exact_zeros) {
    static const double steps[] = {0, 0.01, 0.1};
    for (size_t i = 0; i < 3; i++) {
        assert_in_range(subsets_covered(box(6, 1, steps[i]), THREE_OF_SIX, false), 17, 22);
        assert_in_range(subsets_covered(box(6, 1, steps[i]), THREE_OF_SIX " and " MIXTURE, true), 17, 22);
        lh_builder *b = box(6, 1, steps[i]);
        for (size_t j = 6; j < 12; j++)
            lh_builder_add_parameter(
                b,
                &(lh_parameter){.name = names[j], .kind = LH_VALUES, .count = 2, .values = (double[]){0, 1}});
        for (size_t j = 0; j < 6; j++) {
            char rule[64];
            (void)snprintf(rule, sizeof rule, "%s <= u%s and %s >= 0.1 * u%s", names[j], names[j], names[j],
                           names[j]);
            lh_builder_add_rule_text(b, rule);
        }
        assert_in_range(subsets_covered(b, MIXTURE " and ua + ub + uc + ud + ue + uf <= 3", true), 17, 22);
    }
}

static double best_of_three(const double *x) {
    static const double best[] = {0, 0.5, 0, 0.3, 0, 0.2};
    double y = 0;
    int present = 0;
    for (size_t j = 0; j < 6; j++) {
        y -= pow(x[j] - best[j], 2);
        present += x[j] != 0;
    }
    assert_in_range(present, 1, 3);
    return y;
}

TEST(the_best_subset_is_found) {
    bench s = start(box(6, 1, 0), THREE_OF_SIX " and " MIXTURE, 0, 2);
    assert_true(best_of_three(optimise(&s, 26, best_of_three).point) > -0.003);
    finish(&s);
}

TEST(steps_under_a_sum_are_solved) {
    lh_builder *b = box(1, 20, 1);
    for (size_t j = 1; j < 8; j++)
        lh_builder_add_parameter(b, &(lh_parameter){.name = names[j], .high = 100, .step = 5});
    bench s = start(b, "a + b + c + d + e + f + ua + ub == 100", 12, 1);
    const double *x = ask(&s, 12);
    assert_int_equal(s.batch.count, 12);
    for (size_t i = 0; i < 12; i++, x += 8)
        assert_true(x[0] + x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7] == 100);
    finish(&s);
    /* Only the first axis can make the sum odd, and a walk that sets it wrongly never comes back to it. */
    s = start(box(8, 40, 1), "7 a + 2 b + 2 c + 2 d + 2 e + 2 f + 2 ua + 2 ub == 301", 12, 1);
    x = ask(&s, 12);
    assert_int_equal(s.batch.count, 12);
    for (size_t i = 0; i < 12; i++, x += 8)
        assert_true(7 * x[0] + 2 * (x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7]) == 301);
    finish(&s);
    assert_refused(box(8, 100, 5), "a + b + c + d + e + f + ua + ub == 101", "no setting within", NULL);
}

TEST(an_equality_gives_its_own_number_and_a_strict_rule_does_not) {
    bench s = start(box(3, 93, 0), "a == 47 and (b == 0 or b == 13.1 or b >= 90)", 12, 1);
    const double *x = ask(&s, 12);
    int zeros = 0, thirteens = 0;
    for (size_t i = 0; i < 12; i++, x += 3) {
        assert_true(x[0] == 47 && (x[1] == 0 || x[1] == 13.1 || x[1] >= 90));
        zeros += x[1] == 0;
        thirteens += x[1] == 13.1;
    }
    assert_true(zeros && thirteens && zeros + thirteens < 12);
    finish(&s);
    s = start(box(2, 3, 1), "a + b < 2", 0, 1);
    ask(&s, 9);
    assert_true(s.batch.count == 3 && s.batch.exhausted);
    assert_false(lh_problem_contains(s.problem, (double[]){1, 1}, NULL));
    finish(&s);
}

TEST(a_nonlinear_equality_holds_on_steps_and_is_refused_off_them) {
    assert_refused(box(2, 5, 0), "a * b == 4", "compute that quantity", NULL);
    bench s = start(box(2, 3, 0.1), "a * b == 0.3", 0, 1);
    ask(&s, 20);
    assert_int_equal(s.batch.count, 8); /* the divisors of 30 */
    finish(&s);
    s = start(box(4, 100, 1), "a * b == 360", 8, 1);
    const double *x = ask(&s, 8);
    assert_int_equal(s.batch.count, 8);
    for (size_t i = 0; i < 8; i++)
        assert_true(x[4 * i] * x[4 * i + 1] == 360);
    finish(&s);
}

TEST(a_refusal_names_the_conflict_and_claims_only_what_is_proved) {
    lh_builder *b = box(3, 1, 0);
    lh_builder_add_rule_text(b, "c * c <= 0.5");
    lh_builder_add_rule_text(b, "a + b <= 1");
    assert_refused(b, "a * b >= 0.3", "satisfies 'a + b <= 1' and 'a * b >= 0.3' together", "c * c");
    assert_refused(box(3, 1, 0), "a * b - b * a > 0", "One may exist", "satisfies");
    b = box(2, 1, 0);
    lh_builder_set_fixed(b, 0, 0.9);
    assert_refused(b, "a + b <= 0.5", "while 'a' is fixed", NULL);
    b = box(2, 1, 0.25);
    lh_builder_set_fixed(b, 0, 0.3);
    assert_refused(b, NULL, "the nearest is 0.25", NULL);
    b = box(3, 1, 0);
    lh_builder_set_when(b, 0, "b > 0");
    lh_builder_set_when(b, 1, "c > 0");
    lh_builder_set_when(b, 2, "b > 0");
    assert_refused(b, NULL, "cycle", "'a'");
}

static double in_a_small_ball(const double *x) {
    assert_true(pow(x[0] - 0.3, 2) + pow(x[1] - 0.6, 2) + pow(x[2] - 0.7, 2) <= 3.6e-5);
    return x[0];
}

TEST(one_part_in_a_million_is_searched) {
    bench s = start(box(3, 1, 0), "(a - 0.3)^2 + (b - 0.6)^2 + (c - 0.7)^2 <= 0.000036", 0, 1);
    assert_true(optimise(&s, 10, in_a_small_ball).point[0] > 0.304);
    assert_true(lh_problem_allowed_share(s.problem) < 1e-4);
    finish(&s);
    s = start(box(2, 1, 0), "a^2 + b^2 <= 1", 0, 1);
    assert_near(lh_problem_allowed_share(s.problem), M_PI / 4, 0.02);
    finish(&s);
}

static lh_builder *additive(double step) {
    lh_builder *b = lh_builder_new();
    lh_builder_add_parameter(b, &(lh_parameter){.name = "wait", .low = 1, .high = 2, .step = step});
    lh_builder_add_parameter(
        b, &(lh_parameter){.name = "amount", .low = 1, .high = 4, .step = step, .log_scale = true});
    add_choice(b, "additive", 3, (const char *[]){"none", "LiCl", "KBr"});
    lh_builder_set_when(b, 0, "amount >= 3");
    lh_builder_set_when(b, 1, "additive != 'none'");
    lh_builder_set_default(b, 1, 0);
    return b;
}

static double with_additive(const double *x) {
    assert_true(x[2] == 0 ? x[1] == 0 : x[1] >= 1);
    assert_true((x[1] >= 3 || x[0] == 1) && x[0] + x[1] <= 5.5);
    return x[0] + 2 * x[1] - x[2];
}

TEST(an_inactive_parameter_has_its_default_and_makes_no_repeats) {
    bench s = start(additive(1), NULL, 0, 1);
    ask(&s, 30);
    assert_true(s.batch.count == 1 + 2 * (2 + 2 * 2) && s.batch.exhausted);
    assert_false(lh_problem_admits(s.problem, (double[]){1, 2, 0}, NULL));
    double point[] = {2, 4, 0};
    lh_problem_apply_defaults(s.problem, point);
    assert_true(point[0] == 1 && point[1] == 0);
    finish(&s);
    s = start(additive(0), "wait + amount <= 5.5", 0, 1);
    assert_near(with_additive(optimise(&s, 16, with_additive).point), 8.5, 0.01);
    finish(&s);
}

static double at_a_third(const double *x) {
    assert_true(x[0] == 1.0 / 3 && x[0] + x[1] <= 1 + 1e-12);
    return x[0] + x[1];
}

TEST(a_fixed_value_holds_and_other_rows_are_not_the_best) {
    lh_builder *b = box(2, 1, 0);
    lh_builder_set_fixed(b, 0, 1.0 / 3);
    bench s = start(b, "a + b <= 1", 0, 1);
    tell(&s, (double[]){0.9, 0.1}, 1);
    size_t best;
    assert_false(lh_data_best(s.data, &best));
    assert_true(lh_problem_contains(s.problem, (double[]){0.9, 0.1}, NULL));
    assert_false(lh_problem_admits(s.problem, (double[]){0.9, 0.1}, NULL));
    assert_near(optimise(&s, 8, at_a_third).point[1], 2.0 / 3, 1e-3);
    finish(&s);
}

TEST(a_fixed_value_joins_or_filters_the_candidates) {
    static const double rows[] = {NAN, 1, 1, NAN, 1, 2, NAN, 2, 3};
    lh_builder *b = box(3, 5, 0);
    lh_builder_set_fixed(b, 0, 4);
    lh_builder_set_fixed(b, 1, 1);
    lh_builder_set_candidates(b, rows, 3);
    bench s = start(b, NULL, 0, 1);
    const double *x = ask(&s, 3);
    assert_true(s.batch.count == 2 && x[0] == 4 && x[3] == 4 && x[2] + x[5] == 3);
    finish(&s);
    b = box(3, 5, 0);
    lh_builder_set_context(b, 0);
    lh_builder_set_candidates(b, rows, 3);
    s = start(b, "c * c <= a * 2", 0, 1);
    assert_true(lh_problem_admits(s.problem, (double[]){4.7, 2, 3}, NULL));
    assert_false(lh_problem_admits(s.problem, (double[]){4.7, 2, 2}, NULL));
    finish(&s);
}

TEST(a_tiny_ramp_and_an_allowance_bound_the_region) {
    lh_builder *b = box(3, 100, 0);
    lh_builder_set_cost(b, "c^2");
    bench s = start(b, "abs(a - previous(a)) <= 0.01 and (b - previous(b))^2 <= 1", 0, 1);
    const double previous[] = {31.4159, 100.5, 50};
    lh_region region = {.space = &s.problem->space, .previous = previous, .budgeted = true, .allowance = 4};
    lh_arena arena = {0};
    double units[3 * 50], x[3] = {0}, mean = 0;
    assert_int_equal(lh_region_sample(&region, lh_random_new(&arena, 1), 50, units), 50);
    for (double *unit = units; unit < units + 150; unit += 3) {
        double before[] = {unit[0], unit[1], unit[2]};
        assert_true(lh_region_has(&region, unit) && lh_region_snap(&region, unit, x));
        assert_true(before[0] == unit[0] && before[1] == unit[1] && before[2] == unit[2]);
        assert_true(fabs(x[0] - previous[0]) <= 0.01 && x[1] >= 99.5 && x[2] <= 2);
        assert_true(lh_problem_admits_after(s.problem, x, previous, NULL));
        mean += fabs(x[0] - previous[0]) / 50;
    }
    assert_near(mean, 0.005, 0.002);
    assert_false(lh_problem_admits_after(s.problem, (double[]){32, 100, 1}, previous, NULL));
    assert_true(lh_problem_uses_previous(s.problem));
    lh_arena_clear(&arena);
    finish(&s);
}

TEST(the_design_crosses_the_space_under_a_ramp) {
    for (uint64_t seed = 0; seed < 4; seed++) {
        bench s = start(box(4, 100, 0), "abs(a - previous(a)) <= 10", 16, seed);
        double last = NAN, least = 100, most = 0;
        for (int run = 0; run < 16; run++) {
            const double *x = ask(&s, 1);
            assert_true(s.batch.count == 1 && !(fabs(x[0] - last) > 10));
            last = x[0];
            least = fmin(least, last);
            most = fmax(most, last);
            tell(&s, x, 0);
            lh_data_set_previous(s.data, x);
        }
        assert_true(most - least > 70);
        lh_data_set_previous(s.data, (double[]){150, 0, 0, 0});
        ask(&s, 1);
        assert_true(s.batch.count == 0 && !s.batch.exhausted);
        finish(&s);
    }
}

TEST(steps_that_settle_a_continuous_parameter_are_used_up) {
    lh_builder *b = box(1, 1, 0.25);
    lh_builder_add_parameter(b, &(lh_parameter){.name = "rest", .high = 1});
    bench s = start(b, "a + rest == 1", 0, 1);
    ask(&s, 9);
    assert_true(s.batch.count == 5 && s.batch.exhausted);
    finish(&s);
}

TEST(a_plate_from_a_pool_is_full_if_it_can_be) {
    double rows[2 * 30];
    for (size_t i = 0; i < 30; i++) {
        rows[2 * i] = (double)i;
        rows[2 * i + 1] = i < 12 ? 0 : floor((double)i / 6);
    }
    for (uint64_t seed = 0; seed < 10; seed++) {
        lh_builder *b = box(1, 30, 0);
        lh_builder_add_parameter(b, &(lh_parameter){.name = "heat", .shared = true});
        lh_builder_set_candidates(b, rows, 30);
        bench s = start(b, NULL, 0, seed);
        ask(&s, 12);
        assert_true(s.batch.count == 12 && !s.batch.exhausted);
        finish(&s);
    }
}

static double within_a_price(const double *x) {
    assert_true(sqrt(x[0] - 1) * x[1] <= 2);
    return x[1];
}

TEST(the_limit_of_a_nonlinear_formula_is_a_rule) {
    lh_builder *b = box(2, 5, 0);
    lh_builder_add_output(b, &(lh_output){.name = "price", .has_max = true, .max = 2});
    lh_builder_set_formula(b, 0, "sqrt(a - 1) * b");
    bench s = start(b, NULL, 20, 1);
    const double *x = ask(&s, 20);
    assert_int_equal(s.batch.count, 20);
    for (size_t i = 0; i < 20; i++)
        within_a_price(x + 2 * i);
    finish(&s);
}

/* a = 1, b = 0, c = 2, d = 1 and s = "p" meets them all. */
static const char *const mixed_rules[] = {"a + b + c + d == 4",
                                          "a * c + b^2 <= 3",
                                          "count(a > 0, b > 0, c > 0) == 2",
                                          "s != 'q' or c <= 1",
                                          "log(a) + sqrt(c) >= 1",
                                          "b * d == 0",
                                          "abs(a - c) >= 1",
                                          "if(s == 'p', a < 2, d >= 2)",
                                          "a - d != 1 and a + d < 3",
                                          "abs(c - previous(c)) <= 1"};

static bool meets(size_t rule, const double *x, const double *last) {
    double a = x[0], b = x[1], c = x[2], d = x[3], hair = 1e-12;
    const bool met[] = {fabs(a + b + c + d - 4) < hair,
                        a * c + b * b <= 3 + hair,
                        (a > 0) + (b > 0) + (c > 0) == 2,
                        x[4] != 1 || c <= 1,
                        log(a) + sqrt(c) >= 1,
                        b == 0 || d == 0,
                        fabs(a - c) >= 1 - hair,
                        x[4] == 0 ? a < 2 : d >= 2,
                        a - d != 1 && a + d < 3,
                        !last || fabs(c - last[2]) <= 1 + hair};
    return met[rule];
}

typedef struct {
    double steps[4];
    bool ruled[LH_COUNT(mixed_rules)], conditional, fixed;
} mixture;

static lh_builder *random_mixture(gsl_rng *random, mixture *m) {
    lh_builder *b = lh_builder_new();
    for (size_t j = 0; j < 4; j++) {
        m->steps[j] = (double[]){0, 0, 0.1, 0.5}[lh_random_index(random, 4)];
        lh_builder_add_parameter(b, &(lh_parameter){.name = names[j], .high = 3, .step = m->steps[j]});
    }
    add_choice(b, "s", 3, (const char *[]){"p", "q", "r"});
    m->conditional = lh_random_index(random, 2);
    if (m->conditional)
        lh_builder_set_when(b, 3, "s != 'r' and a > 0.5");
    lh_builder_set_default(b, 3, -1);
    m->fixed = lh_random_index(random, 4) == 0;
    if (m->fixed)
        lh_builder_set_fixed(b, 0, 1);
    for (size_t r = 0; r < LH_COUNT(mixed_rules); r++) {
        m->ruled[r] = lh_random_index(random, 5) < 2;
        if (m->ruled[r])
            lh_builder_add_rule_text(b, mixed_rules[r]);
    }
    return b;
}

static void assert_allowed(const mixture *m, const double *x, const double *last) {
    bool off = m->conditional && (x[4] == 2 || x[0] <= 0.5);
    assert_true((x[3] == -1) == off && (!m->fixed || x[0] == 1));
    for (size_t j = 0; j < (off ? 3 : 4); j++)
        assert_true(x[j] >= 0 && x[j] <= 3 &&
                    (m->steps[j] == 0 || fabs(remainder(x[j], m->steps[j])) < 1e-12));
    for (size_t r = 0; r < LH_COUNT(mixed_rules); r++)
        if (m->ruled[r] && !meets(r, x, last))
            fail_msg("%.17g, %.17g, %.17g, %.17g breaks %s", x[0], x[1], x[2], x[3], mixed_rules[r]);
}

TEST(under_random_rules_every_setting_obeys_them_all) {
    lh_arena arena = {0};
    for (uint64_t seed = 0; seed < 12; seed++) {
        mixture m;
        bench s = start(random_mixture(lh_random_new(&arena, seed), &m), NULL, 4, seed);
        double last[5];
        for (int round = 0; round < 3 && !s.batch.exhausted; round++) {
            const double *x = ask(&s, 3);
            /* The sum may leave only a few settings, and the ramp may then reach none. */
            assert_true(s.batch.count == 3 || s.batch.exhausted || (m.ruled[0] && (round || s.batch.count)));
            for (size_t i = 0; i < s.batch.count; i++, x += 5) {
                assert_allowed(&m, x, round || i ? last : NULL);
                tell(&s, x, sin(x[0] + x[4]) + x[1] * x[2] - x[3]);
                lh_data_set_previous(s.data, memcpy(last, x, sizeof last));
            }
        }
        lh_assessment a;
        if (lh_planner_assess(s.planner, s.data, &a) == LH_OK) {
            assert_true(a.recommended);
            assert_allowed(&m, a.point, NULL);
        }
        finish(&s);
    }
    lh_arena_clear(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_optimum_on_a_curved_rule_is_found),
        cmocka_unit_test(a_label_limits_a_number),
        cmocka_unit_test(the_design_spreads_over_subsets_with_exact_zeros),
        cmocka_unit_test(the_best_subset_is_found),
        cmocka_unit_test(steps_under_a_sum_are_solved),
        cmocka_unit_test(an_equality_gives_its_own_number_and_a_strict_rule_does_not),
        cmocka_unit_test(a_nonlinear_equality_holds_on_steps_and_is_refused_off_them),
        cmocka_unit_test(a_refusal_names_the_conflict_and_claims_only_what_is_proved),
        cmocka_unit_test(one_part_in_a_million_is_searched),
        cmocka_unit_test(an_inactive_parameter_has_its_default_and_makes_no_repeats),
        cmocka_unit_test(a_fixed_value_holds_and_other_rows_are_not_the_best),
        cmocka_unit_test(a_fixed_value_joins_or_filters_the_candidates),
        cmocka_unit_test(a_tiny_ramp_and_an_allowance_bound_the_region),
        cmocka_unit_test(the_design_crosses_the_space_under_a_ramp),
        cmocka_unit_test(steps_that_settle_a_continuous_parameter_are_used_up),
        cmocka_unit_test(a_plate_from_a_pool_is_full_if_it_can_be),
        cmocka_unit_test(the_limit_of_a_nonlinear_formula_is_a_rule),
        cmocka_unit_test(under_random_rules_every_setting_obeys_them_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
