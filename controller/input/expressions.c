/* A campaign file's rules and formulas, as the planner takes them. */
#include "controller/input/sections.h"

#include "expr/expr.h"

static lh_expr *parse(const lh_config *config, const lh_problem_spec *spec, const char *text,
                      lh_expr_type type, lh_expr_error *error) {
    lh_expr_name names[LH_MAX_PARAMETERS] = {0};
    const lh_expr_scope scope = {names, spec->parameter_count, .allows_previous = type == LH_EXPR_TEST};
    for (size_t j = 0; j < spec->parameter_count; j++)
        names[j].name = spec->parameters[j].name;
    /* A linear form may name a choice, as in 0 * solvent: the library judges it by its coefficients. */
    lh_expr *expr = lh_expr_parse(text, &scope, type, error);
    if (expr && lh_expr_is_linear(expr))
        return expr;
    lh_expr_free(expr);
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (spec->parameters[j].kind == LH_CHOICES) {
            names[j].labels = config->parameters[j].labels;
            names[j].label_count = spec->parameters[j].count;
        }
    return lh_expr_parse(text, &scope, type, error);
}

static bool take_linear(const lh_expr *expr, size_t count, double *coefficients, double *constant,
                        lh_relation *relation, lh_fault *fault) {
    bool varies = false;
    for (size_t j = 0; j < count; j++)
        varies = varies || lh_expr_uses(expr, j);
    if (!varies)
        return lh_fail(fault, "it names no parameter");
    if (!lh_expr_is_linear(expr))
        return lh_fail(fault,
                       "it is not linear: %s, and a parameter may be multiplied or divided only by a number",
                       relation ? "a rule is one comparison of sums" : "a formula is a sum");
    lh_expr_relation found;
    if (!lh_expr_linear(expr, coefficients, constant, &found))
        return lh_fail(fault, "its numbers are too large, or cannot be computed");
    if (!relation)
        return true;
    if (found == LH_EXPR_AT_MOST)
        *relation = LH_AT_MOST;
    else if (found == LH_EXPR_AT_LEAST)
        *relation = LH_AT_LEAST;
    else if (found == LH_EXPR_EQUAL)
        *relation = LH_EQUAL;
    else
        return lh_fail(fault, "a rule compares with <=, >= or ==");
    return true;
}

bool lh_config_read_linear(const lh_config *config, const lh_problem_spec *spec, const char *text,
                           double *coefficients, double *constant, lh_relation *relation, lh_fault *fault) {
    lh_expr_error error;
    lh_expr *expr = parse(config, spec, text, relation ? LH_EXPR_TEST : LH_EXPR_NUMBER, &error);
    if (!expr)
        return lh_fail(fault, "%s", error.message);
    bool taken = take_linear(expr, spec->parameter_count, coefficients, constant, relation, fault);
    lh_expr_free(expr);
    return taken;
}
