/* Expected values are the same formulas written in C. */
#include "expr/expr.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { X, Y, FLOW, SOLVENT, WASH, NAMES };

static const double boiling[] = {66, 39.6, 110.6};
static const char *const solvents[] = {"THF", "DCM", "2'-ol"}, *const washes[] = {"water", "THF"};
static const lh_expr_descriptor descriptors[] = {{"boiling point", boiling}};
static const lh_expr_name names[NAMES] = {{.name = "x"},
                                          {.name = "y"},
                                          {.name = "flow rate (µL)"},
                                          {"solvent", solvents, 3, descriptors, 1, NULL},
                                          {"wash", washes, 2, NULL, 0, NULL}};
static const lh_expr_scope scope = {names, NAMES, .allows_previous = true};

static lh_expr *parse_in(const lh_expr_scope *within, const char *text) {
    lh_expr_error error;
    lh_expr *expr = lh_expr_parse(text, within, LH_EXPR_EITHER, &error);
    if (!expr)
        fail_msg("%.200s: %s", text, error.message);
    return expr;
}

static void expect(const char *text, double found, double wanted, double tolerance) {
    if (isnan(wanted) ? !isnan(found) : found != wanted && !(fabs(found - wanted) <= tolerance))
        fail_msg("%.200s gives %.17g, not %.17g", text, found, wanted);
}

TEST(values_equal_those_of_c) {
    const double x = 1.5, y = -2, flow = 8;
    const double values[] = {x, y, flow, 0, 1}, previous[] = {4, 0, 0, 1, 0};
    const struct {
        const char *text;
        double value;
    } cases[] = {{"1 + 2 * x - y / 4", 1 + 2 * x - y / 4},
                 {"8 / 4 / 2 - 1 - 1", -1},
                 {"-y^2 + 2^3^2 + 2^-1", -4 + 512 + 0.5},
                 {"1/2 x + 3x^2 + 2 sqrt(flow rate (µL))", x / 2 + 3 * x * x + 2 * sqrt(flow)},
                 {"abs(y) + exp(x) + log(x) + log10(1e3)", 2 + exp(x) + log(x) + 3},
                 {"min(x, y, 0) * max(x, 7, y)", -14},
                 {"count(x > 0, y > 0, x ≥ 1.5, y ≤ -2, x != y, x < 1.5)", 4},
                 {"x > 1 or y > 0 and y > 1", 1},
                 {"not x > 1 or y < 0", 1},
                 {"solvent == 'THF' and \"2'-ol\" != solvent", 1},
                 {"solvent == wash", 1},
                 {"previous(wash) == solvent", 0},
                 {"previous(solvent) == 'DCM'", 1},
                 {"solvent.boiling point - previous(solvent.boiling point)", 66 - 39.6},
                 {"x - previous(x)", x - 4},
                 {"if(y > 0, log(y), 3)", 3},
                 {"if(y > 0, x > 0, x < 0)", 0},
                 {"y > 0 and log(y) > 0", 0},
                 {"y < 0 or log(y) > 0", 1},
                 {"log(y) > 0 or y < 0", NAN},
                 {"not sqrt(y) > 0", NAN},
                 {"sqrt(y) != 1", NAN},
                 {"sqrt(y)^0", NAN},
                 {"max(1, sqrt(y))", NAN},
                 {"count(log(y) > 0)", NAN},
                 {"if(log(y) > 0, 1, 1)", NAN},
                 {"1 / (x / (y + 2))", NAN},
                 {"exp(1000 x) > 0", NAN},
                 {"y^0.5", NAN}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        lh_expr *expr = parse_in(&scope, cases[i].text);
        expect(cases[i].text, lh_expr_value(expr, values, previous), cases[i].value, 1e-13);
        assert_int_equal(lh_expr_holds(expr, values, previous), cases[i].value == 1);
        lh_expr_free(expr);
    }
    lh_expr *expr = parse_in(&scope, "x - previous(x) + solvent.boiling point");
    expect("no earlier setting", lh_expr_value(expr, values, NULL), 66, 0);
    const double no_labels[] = {-1, 3, 0.5, NAN};
    for (size_t i = 0; i < COUNT(no_labels); i++)
        assert_true(isnan(lh_expr_value(expr, (const double[]){0, 0, 0, no_labels[i], 0}, NULL)));
    lh_expr_free(expr);
}

static const char *const samples[] = {"x * y / (3 + flow rate (µL)) * x - 2 y",
                                      "x^3 - y^-2 + abs(x)^y + x^0.5",
                                      "-(x - y)^2 * exp(-x) / y",
                                      "log(x) + log10(y + 2) * sqrt(flow rate (µL))",
                                      "min(x, y, 1) * max(x * x, y) + abs(x - y)",
                                      "if(solvent == 'DCM' or x > y, x * y, solvent.boiling point / x)",
                                      "(x - previous(x))^2 + count(x > 0, y > 0) * y",
                                      "x * x + y * y <= 4 and not (x < 0 and y >= x)",
                                      "x > 0 and log(x) > y or solvent == wash or x * y == 1",
                                      "not if(x > 1, y != 2 x, sqrt(y) < x)"};

TEST(gradients_equal_finite_differences) {
    unsigned short seed[3] = {1, 2, 3};
    for (size_t i = 0; i < COUNT(samples); i++) {
        lh_expr *expr = parse_in(&scope, samples[i]);
        int evaluated = 0;
        for (int trial = 0; trial < 200; trial++) {
            double at[] = {6 * erand48(seed) - 3, 6 * erand48(seed) - 3, 5 * erand48(seed), trial % 3,
                           trial % 2};
            const double *previous = trial % 5 ? (const double[]){1, 1, 1, 0, 0} : NULL;
            double gradient[NAMES], unused[NAMES];
            if (isnan(lh_expr_gradient(expr, at, previous, gradient)))
                continue;
            evaluated++;
            for (size_t j = X; j <= FLOW; j++) {
                double middle = at[j], step = 1e-6;
                at[j] = middle + step;
                double above = lh_expr_gradient(expr, at, previous, unused);
                at[j] = middle - step;
                double below = lh_expr_gradient(expr, at, previous, unused);
                at[j] = middle;
                expect(samples[i], gradient[j], (above - below) / (2 * step),
                       1e-5 * (1 + fabs(gradient[j])) + 1e-9 * fabs(above));
            }
            assert_true(gradient[SOLVENT] == 0 && gradient[WASH] == 0);
        }
        assert_true(evaluated > 50);
        lh_expr_free(expr);
    }
    lh_expr *expr = parse_in(&scope, "3 * x * y / 2");
    double gradient[NAMES];
    lh_expr_gradient(expr, (const double[NAMES]){0, 4}, NULL, gradient);
    assert_true(gradient[X] == 6 && gradient[Y] == 0);
    lh_expr_free(expr);
}

TEST(bounds_enclose_samples) {
    unsigned short seed[3] = {4, 5, 6};
    for (size_t i = 0; i < COUNT(samples); i++) {
        lh_expr *expr = parse_in(&scope, samples[i]);
        for (int trial = 0; trial < 200; trial++) {
            lh_expr_interval box[NAMES] = {[SOLVENT] = {trial % 3, 2}, [WASH] = {0, trial % 2}};
            for (size_t j = X; j <= FLOW; j++) {
                box[j].low = floor(6 * erand48(seed)) - 3;
                box[j].high = box[j].low + floor(4 * erand48(seed));
            }
            lh_expr_range range = lh_expr_bounds(expr, box, NULL);
            for (int sample = 0; sample < 50; sample++) {
                double at[NAMES];
                for (size_t j = 0; j < NAMES; j++) {
                    at[j] = box[j].low + erand48(seed) * (box[j].high - box[j].low);
                    at[j] = j > FLOW || sample % 2 ? round(at[j]) : at[j];
                }
                double value = lh_expr_value(expr, at, NULL);
                if (isnan(value) ? !range.may_fail : !(value >= range.low && value <= range.high))
                    fail_msg("%s: %g is outside [%g, %g]", samples[i], value, range.low, range.high);
            }
        }
        lh_expr_free(expr);
    }
}

TEST(bounds_are_tight_where_each_name_occurs_once) {
    const lh_expr_interval box[NAMES] = {{0.5, 2}, {-1, 3}, {0, 4}, {0, 1}, {0, 1}};
    const struct {
        const char *text;
        lh_expr_range range;
    } cases[] = {{"5 / x / (1 + flow rate (µL))", {0.5, 10, false}},
                 {"y^2 - x", {-2, 8.5, false}},
                 {"y^3", {-1, 27, false}},
                 {"sqrt(y + 1) + abs(-x)", {0.5, 4, false}},
                 {"sqrt(y - 2)", {0, 1, true}},
                 {"x / flow rate (µL)", {0.125, INFINITY, true}},
                 {"log(-x)", {NAN, NAN, true}},
                 {"solvent.boiling point", {39.6, 66, false}},
                 {"if(x > 0, 1, log(y))", {1, 1, false}},
                 {"x <= 2 and y > 3", {0, 0, false}},
                 {"y > 0 or x > 0", {1, 1, false}}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        lh_expr *expr = parse_in(&scope, cases[i].text);
        lh_expr_range range = lh_expr_bounds(expr, box, NULL);
        expect(cases[i].text, range.low, cases[i].range.low, 0);
        expect(cases[i].text, range.high, cases[i].range.high, 0);
        expect(cases[i].text, range.may_fail, cases[i].range.may_fail, 0);
        lh_expr_free(expr);
    }
}

TEST(terms_say_what_they_use_and_whether_they_are_linear) {
    lh_expr *expr =
        parse_in(&scope, "x / sqrt(4) > 2^3 y and (x * y < 1 and y - previous(y) <= 1) and wash == 'THF'");
    assert_int_equal(lh_expr_term_count(expr), 4);
    assert_null(lh_expr_term(expr, 4));
    assert_false(lh_expr_is_linear(expr) || lh_expr_uses(expr, FLOW) || lh_expr_uses_previous(expr, X));
    for (size_t i = 0; i < 4; i++) {
        const lh_expr *term = lh_expr_term(expr, i);
        assert_int_equal(lh_expr_is_linear(term), i == 0);
        assert_int_equal(lh_expr_uses(term, X), i < 2);
        assert_int_equal(lh_expr_uses_previous(term, Y), i == 2);
    }
    double coefficients[NAMES], constant;
    lh_expr_relation relation;
    assert_true(lh_expr_linear(lh_expr_term(expr, 0), coefficients, &constant, &relation));
    assert_true(coefficients[X] == 0.5 && coefficients[Y] == -8 && constant == 0 &&
                relation == LH_EXPR_ABOVE);
    lh_expr_free(expr);
}

TEST(any_name_works_in_a_linear_rule_to_the_last_bit) {
    static const char *const odd[] = {"min", "count", "or",     "and",    "not", "if",   "1-butanol", "w/c",
                                      "w",   "e",     "log(P)", "(R)-ee", "a.b", "5'-U", "-logP",     "Δ T"};
    lh_expr_name all[COUNT(odd)] = {0};
    for (size_t j = 0; j < COUNT(odd); j++)
        all[j].name = odd[j];
    const lh_expr_scope within = {all, COUNT(odd), false};
    for (size_t j = 0; j < COUNT(odd); j++) {
        char text[200];
        (void)snprintf(text, sizeof text, "%s * 5 / 49 + 0.1 ≥ 0.3 %s - (1 - 0.7)", odd[j], odd[j]);
        lh_expr *expr = parse_in(&within, text);
        double coefficients[COUNT(odd)], constant;
        lh_expr_relation relation;
        assert_true(lh_expr_linear(expr, coefficients, &constant, &relation));
        for (size_t k = 0; k < COUNT(odd); k++)
            expect(text, coefficients[k], k == j ? 5 * (1 / 49.0) - 0.3 : 0, 0);
        expect(text, constant, 0.1 + (1 - 0.7), 0);
        assert_int_equal(relation, LH_EXPR_AT_LEAST);
        lh_expr_free(expr);
    }
    lh_expr *expr = parse_in(&within, "min(min, count) > 5 or or == 3 and not not > 9");
    assert_true(lh_expr_holds(expr, (const double[COUNT(odd)]){1, 2, 3, 4, 5}, NULL));
    lh_expr_free(expr);
}

static void expect_error(const char *text, lh_expr_type type, size_t column, const char *words) {
    lh_expr_error error = {0};
    const lh_expr_scope within = {names, NAMES, false};
    if (lh_expr_parse(text, &within, type, &error) || error.column != column || !strstr(error.message, words))
        fail_msg("%.200s: %s", text, error.message);
}

TEST(errors_give_the_place_and_the_cause) {
    const struct {
        const char *text;
        size_t column;
        const char *words;
    } cases[] = {{"", 1, "the text ends"},
                 {"x ≤ flow rat (µL)", 5, "the nearest is 'flow rate (µL)'"},
                 {"2 solvnt > 1", 3, "the nearest is 'solvent'"},
                 {"sqr(x) > 1", 1, "not a function (the nearest is 'sqrt')"},
                 {"solvent == 'DMC'", 12, "the nearest is \"DCM\""},
                 {"solvent == DCM", 12, "needs quotes"},
                 {"solvent == 'DCM", 12, "quote is not closed"},
                 {"solvent < 'DCM'", 1, "by == or !="},
                 {"x == 'DCM'", 1, "a name that has choices"},
                 {"2 * solvent > 1", 5, "'solvent' has choices"},
                 {"x + 'a' > 1", 5, "is a label"},
                 {"x < solvent.boiling", 13, "the nearest is 'boiling point'"},
                 {"x < wash.price", 10, "no descriptors"},
                 {"x > 1 and y", 11, "a number where a test"},
                 {"x + 1", 1, "a number where a test"},
                 {"(x > 1) * 2 > 1", 2, "a test where a number"},
                 {"x > 1 and y = 2", 13, "write == in place of ="},
                 {"x > 1 && y > 2", 7, "write and"},
                 {"x ** 2 > 1", 3, "write ^"},
                 {"0 < x < 1", 7, "chained"},
                 {"x y > 1", 3, "expected an operator"},
                 {"2 * (x + 1", 5, "not closed"},
                 {"if(x > 1, 2) > 1", 1, "takes 3 arguments"},
                 {"x / (1 - 1) > 1", 6, "divides by zero"},
                 {"x < 1e999", 5, "too large"},
                 {"x < 0x10", 5, "0x10"},
                 {"x < previous(x)", 5, "cannot be used here"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_error(cases[i].text, LH_EXPR_TEST, cases[i].column, cases[i].words);
    expect_error("x > 1", LH_EXPR_NUMBER, 1, "a test where a number");
}

TEST(depth_is_limited_and_a_long_sum_is_not_deep) {
    char *text = calloc(LH_EXPR_MAX_LENGTH + 2, 1);
    assert_non_null(text);
    memset(text, '(', LH_EXPR_MAX_DEPTH + 1);
    text[LH_EXPR_MAX_DEPTH + 1] = 'x';
    memset(text + LH_EXPR_MAX_DEPTH + 2, ')', LH_EXPR_MAX_DEPTH);
    lh_expr_free(parse_in(&scope, text + 1));
    expect_error(text, LH_EXPR_NUMBER, LH_EXPR_MAX_DEPTH + 1, "limit of 32");
    enum { TERMS = 200000 };
    for (size_t i = 0; i < 2 * (size_t)TERMS; i++)
        text[i] = "+x"[i % 2];
    lh_expr *expr = parse_in(&scope, text);
    double gradient[NAMES];
    expect("a long sum", lh_expr_gradient(expr, (const double[NAMES]){2}, NULL, gradient), 2 * TERMS, 0);
    expect("its slope", gradient[X], TERMS, 0);
    lh_expr_free(expr);
    memset(text, ' ', LH_EXPR_MAX_LENGTH + 1);
    expect_error(text, LH_EXPR_NUMBER, 1, "4 MiB");
    free(text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_equal_those_of_c),
        cmocka_unit_test(gradients_equal_finite_differences),
        cmocka_unit_test(bounds_enclose_samples),
        cmocka_unit_test(bounds_are_tight_where_each_name_occurs_once),
        cmocka_unit_test(terms_say_what_they_use_and_whether_they_are_linear),
        cmocka_unit_test(any_name_works_in_a_linear_rule_to_the_last_bit),
        cmocka_unit_test(errors_give_the_place_and_the_cause),
        cmocka_unit_test(depth_is_limited_and_a_long_sum_is_not_deep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
