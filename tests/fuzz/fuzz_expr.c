/* An expression is refused in readable words, or else its value, terms and bounds agree. */
#include "expr/expr.h"
#include "tests/fuzz/target.h"

#include <math.h>

enum { NAMES = 5 };

static void check_at(const lh_expr *expr, const double *values, lh_expr_range range) {
    double gradient[NAMES];
    double value = lh_expr_gradient(expr, values, NULL, gradient);
    REQUIRE(!isinf(value));
    REQUIRE(isnan(value) ? range.may_fail : value >= range.low && value <= range.high);
    for (size_t j = 0; j < NAMES; j++)
        REQUIRE(gradient[j] == 0 || lh_expr_uses(expr, j));
    if (!lh_expr_is_test(expr))
        return;
    bool all = true;
    for (size_t i = 0; i < lh_expr_term_count(expr); i++)
        all = all && lh_expr_holds(lh_expr_term(expr, i), values, NULL);
    REQUIRE(all == lh_expr_holds(expr, values, NULL));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const lh_expr_descriptor boiling = {"bp", (const double[]){66, -4, NAN}};
    const lh_expr_name names[NAMES] = {{.name = "x"},
                                       {.name = "flow rate"},
                                       {.name = "or"},
                                       {"s", (const char *const[]){"a", "b", "é"}, 3, &boiling, 1, NULL},
                                       {"t", (const char *const[]){"b", "c"}, 2, NULL, 0, NULL}};
    const lh_expr_scope scope = {names, NAMES, .allows_previous = true};
    char *text = lh_format("%.*s", (int)size, size ? (const char *)data : "");
    size_t length = strlen(text);
    bool valid = lh_utf8_prefix(text, length) == length;
    lh_expr_error error;
    lh_expr *expr = lh_expr_parse(text, &scope, LH_EXPR_EITHER, &error);
    free(text);
    if (!expr) {
        size_t said = strlen(error.message);
        REQUIRE(error.column >= 1 && error.column <= length + 1 && said + 1 < sizeof error.message);
        REQUIRE(said > 0 && (!valid || lh_utf8_prefix(error.message, said) == said));
        return 0;
    }
    static const lh_expr_interval box[NAMES] = {{-2, 3}, {0, 10}, {-3, -0.5}, {0, 2}, {0, 1}};
    static const double points[][NAMES] = {{-2, 0, -3, 0, 0},
                                           {3, 10, -0.5, 1, 1},
                                           {0, 1, -1, 2, 0},
                                           {0.7, 4.2, -2, 1, 0},
                                           {-0.1, 2, -1.5, 0, 1}};
    lh_expr_range range = lh_expr_bounds(expr, box, NULL);
    for (size_t i = 0; i < LH_COUNT(points); i++)
        check_at(expr, points[i], range);
    double coefficients[NAMES], constant;
    lh_expr_relation relation;
    if (lh_expr_linear(expr, coefficients, &constant, &relation))
        REQUIRE(lh_expr_is_test(expr) == (relation != LH_EXPR_NO_RELATION) && coefficients[3] == 0);
    lh_expr_free(expr);
    return 0;
}
