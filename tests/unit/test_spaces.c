/* Steps, choices and rules, checked here by plain arithmetic and not by the library's own test. */
#include "tests/unit/testing.h"

#define EXACT "outputs: {y: {goal: maximize, noise: 0}}\n"
#define INTEGER "{range: [1, 5], step: 1}"

static void tell_smooth(lab *l, const double *point) {
    double y = 0;
    for (size_t j = 0; j < l->dims; j++)
        y += sin(point[j] + (double)j);
    lab_tell(l, point, &y);
}

TEST(no_exact_setting_is_suggested_twice) {
    lab l = lab_open("parameters: {a: " INTEGER ", b: " INTEGER ", c: " INTEGER "}\n" EXACT, 1);
    bool seen[6][6][6] = {0};
    for (int run = 0; run < 60; run++) {
        const double *x = lab_ask(&l, 1);
        assert_int_equal(l.batch.count, 1);
        assert_false(seen[(int)x[0]][(int)x[1]][(int)x[2]]);
        seen[(int)x[0]][(int)x[1]][(int)x[2]] = true;
        tell_smooth(&l, x);
    }
    lab_close(&l);
}

TEST(a_rule_on_integers_holds_after_rounding) {
    lab l = lab_open(
        "parameters: {a: " INTEGER ", b: " INTEGER ", c: " INTEGER "}\n" EXACT "rules: [a + b + c <= 10]", 1);
    for (int run = 0; run < 30; run++) {
        const double *x = lab_ask(&l, 1);
        assert_true(x[0] + x[1] + x[2] <= 10);
        lab_tell(&l, x, (double[]){x[0] * x[1] * x[2]});
    }
    lh_assessment a = lab_assess(&l);
    assert_near(a.point[0] * a.point[1] * a.point[2], 36, 0);
    lab_close(&l);
}

TEST(fractions_keep_their_sum_and_print_as_typed) {
    lab l = lab_open(
        "parameters: {a: {range: [0, 1], step: 0.01}, b: {range: [0, 1], step: 0.01}, c: {range: [0, 1], "
        "step: 0.01}, d: {range: [0, 1], step: 0.01}, e: {range: [0, 1], step: 0.01}}\n" EXACT
        "rules: [a + b + c + d + e == 1]",
        1);
    for (int run = 0; run < 30; run++) {
        const double *x = lab_ask(&l, 1);
        long hundredths = 0;
        for (size_t j = 0; j < 5; j++) {
            hundredths += lround(100 * x[j]);
            assert_in_range(strlen(lh_number_text(x[j]).text), 1, 4);
        }
        assert_int_equal(hundredths, 100);
        tell_smooth(&l, x);
    }
    lab_close(&l);
}

TEST(the_initial_design_fills_a_simplex_evenly) {
    lab l = lab_open(
        "parameters: {a: {range: [0, 1]}, b: {range: [0, 1]}, c: {range: [0, 1]}, d: {range: [0, 1]}}\n" EXACT
        "rules: [a + b + c + d <= 1]\ninitial: 40",
        1);
    const double *x = lab_ask(&l, 40);
    double mean[4] = {0};
    for (size_t i = 0; i < 160; i++) {
        assert_true(i % 4 || x[i] + x[i + 1] + x[i + 2] + x[i + 3] <= 1 + 1e-12);
        mean[i % 4] += x[i] / 40;
    }
    for (size_t j = 0; j < 4; j++)
        assert_near(mean[j], 0.2, 0.06);
    lab_close(&l);
}

TEST(an_optimum_on_a_bound_is_never_a_hair_outside) {
    lab l = lab_open("parameters: {a: {range: [0.1, 0.7]}, b: {range: [1e-3, 0.3], scale: log}}\n" EXACT, 1);
    for (int run = 0; run < 14; run++) {
        const double *x = lab_ask(&l, 1);
        assert_true(x[0] >= 0.1 && x[0] <= 0.7 && x[1] >= 1e-3 && x[1] <= 0.3);
        lab_tell(&l, x, (double[]){x[0] + log(x[1])});
    }
    lh_assessment a = lab_assess(&l);
    assert_true(a.point[0] == 0.7 && a.point[1] == 0.3);
    lab_close(&l);
}

TEST(a_grid_too_large_to_list_is_searched) {
    lh_text yaml = {0};
    lh_text_put(&yaml, EXACT "parameters:\n");
    for (int j = 0; j < 10; j++)
        lh_text_printf(&yaml, "  x%d: {range: [1, 20], step: 1}\n", j);
    lab l = lab_open(yaml.bytes, 1);
    double best = -INFINITY;
    for (int run = 0; run < 45; run++) {
        const double *x = lab_ask(&l, 1);
        double y = 0;
        for (int j = 0; j < 10; j++)
            y -= pow(x[j] - 5 - j, 2);
        lab_tell(&l, x, &y), best = fmax(best, y);
    }
    assert_true(best > -10); /* about one setting in 10^8 is as good */
    lab_close(&l);
    free(yaml.bytes);
}

TEST(a_plate_has_one_temperature) {
    lab l = lab_open(
        "parameters: {t: {range: [20, 80], shared: true}, a: {range: [0, 1]}, s: {choices: [p, q]}}\n" EXACT,
        1);
    double first = NAN;
    for (int plate = 0; plate < 3; plate++) {
        const double *x = lab_ask(&l, 24);
        assert_int_equal(l.batch.count, 24);
        for (size_t i = 0; i < 24; i++) {
            assert_true(x[3 * i] == x[0]);
            tell_smooth(&l, x + 3 * i);
        }
        assert_true(x[0] != first);
        first = x[0];
    }
    lab_close(&l);
}

typedef struct {
    size_t dims, rules;
    double low[6], high[6], step[6], inside[6], coefficients[3][6], bounds[3];
    bool equality;
} space;

/* The rules are laid through or beside one admissible point, so that the space is never empty. */
static char *random_space(gsl_rng *random, space *s) {
    static const double steps[] = {0, 0, 1, 0.25, 0.1};
    lh_text yaml = {0};
    *s = (space){.dims = 2 + lh_random_index(random, 5),
                 .rules = lh_random_index(random, 4),
                 .equality = gsl_rng_uniform(random) < 0.4};
    lh_text_put(&yaml, EXACT "initial: 4\nparameters:\n");
    for (size_t j = 0; j < s->dims; j++) {
        s->low[j] = (double)lh_random_index(random, 7) - 3;
        s->high[j] = s->low[j] + 2 + (double)lh_random_index(random, 9);
        s->step[j] = steps[lh_random_index(random, LH_COUNT(steps))];
        s->inside[j] = s->low[j] + 1;
        lh_text_printf(&yaml, "  x%zu: {range: [%g, %g]", j, s->low[j], s->high[j]);
        if (s->step[j] > 0)
            lh_text_printf(&yaml, ", step: %g", s->step[j]);
        lh_text_put(&yaml, s->low[j] > 0 && j % 2   ? ", scale: log}\n"
                           : j == 2 && s->rules < 2 ? ", shared: true}\n"
                                                    : "}\n");
    }
    lh_text_put(&yaml, "  label: {choices: [p, q, r]}\nrules: [");
    for (size_t r = 0; r < s->rules; r++) {
        bool equal = s->equality && r == 0;
        s->bounds[r] = equal ? 0 : 1 + (double)lh_random_index(random, 4);
        lh_text_put(&yaml, "0");
        for (size_t j = 0; j < s->dims; j++) {
            double c = s->coefficients[r][j] = j == r % s->dims ? 1 : (double)lh_random_index(random, 6) - 2;
            s->bounds[r] += c * s->inside[j];
            lh_text_printf(&yaml, " %c %g * x%zu", c < 0 ? '-' : '+', fabs(c), j);
        }
        lh_text_printf(&yaml, " %s %g, ", equal ? "==" : "<=", s->bounds[r]);
    }
    lh_text_put(&yaml, "]");
    return yaml.bytes;
}

static void assert_within(const space *s, const double *x) {
    for (size_t j = 0; j < s->dims; j++) {
        assert_true(x[j] >= s->low[j] && x[j] <= s->high[j]);
        if (s->step[j] > 0)
            assert_near(remainder(x[j] - s->low[j], s->step[j]), 0, 1e-12);
    }
    for (size_t r = 0; r < s->rules; r++) {
        double excess = -s->bounds[r];
        for (size_t j = 0; j < s->dims; j++)
            excess += s->coefficients[r][j] * x[j];
        assert_near(s->equality && r == 0 ? excess : fmax(excess, 0), 0, 1e-9);
    }
}

TEST(in_random_spaces_every_suggestion_may_be_run) {
    lh_arena arena = {0};
    gsl_rng *random = lh_random_new(&arena, 11);
    for (uint64_t seed = 0; seed < 80; seed++) {
        space s;
        char *yaml = random_space(random, &s);
        lab l = lab_open(yaml, seed);
        for (int round = 0; round < 4 && !l.batch.exhausted; round++) {
            const double *x = lab_ask(&l, 3);
            if (!l.batch.count)
                fail_msg("nothing for\n%s", yaml);
            for (size_t i = 0; i < l.batch.count; i++) {
                assert_within(&s, x + i * l.dims);
                tell_smooth(&l, x + i * l.dims);
            }
        }
        lh_assessment a = lab_assess(&l);
        assert_true(a.recommended);
        assert_within(&s, a.point);
        lab_close(&l);
        free(yaml);
    }
    lh_arena_clear(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_exact_setting_is_suggested_twice),
        cmocka_unit_test(a_rule_on_integers_holds_after_rounding),
        cmocka_unit_test(fractions_keep_their_sum_and_print_as_typed),
        cmocka_unit_test(the_initial_design_fills_a_simplex_evenly),
        cmocka_unit_test(an_optimum_on_a_bound_is_never_a_hair_outside),
        cmocka_unit_test(a_grid_too_large_to_list_is_searched),
        cmocka_unit_test(a_plate_has_one_temperature),
        cmocka_unit_test(in_random_spaces_every_suggestion_may_be_run),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
