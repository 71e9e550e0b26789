/* Reads what narrows a problem's space: fixed values, conditions, rules, restrictions and the limits of
 * formulas. */
#include "core/space/builder.h"
#include "core/space/clause.h"

#include <float.h>
#include <stdio.h>

static bool check_values(const lh_problem *problem, size_t j, lh_error *error) {
    const lh_parameter_traits *traits = &problem->source->parameter_traits[j];
    const lh_axis *axis = &problem->space.axes[j];
    const char *name = problem->spec.parameters[j].name;
    double fixed = traits->fixed_value, otherwise = traits->default_value;
    if (traits->has_default &&
        (axis->unordered ? !lh_axis_has(axis, otherwise) : !(fabs(otherwise) <= 1e100)))
        return lh_refuse(error, "parameter '%s': its default must %s", name,
                         axis->unordered ? "be one of its choices" : "lie within 1e100");
    /* What is observed need not be on a step, nor inside the range. */
    if (!traits->fixed || lh_axis_has(axis, fixed) ||
        (traits->context && !axis->unordered && isfinite(fixed)))
        return true;
    if (axis->unordered)
        return lh_refuse(error, "parameter '%s' must be fixed at one of its choices", name);
    if (!lh_axis_spans(axis, fixed))
        return lh_refuse(error, "parameter '%s' is fixed at %.15g, outside its range [%.15g, %.15g]", name,
                         fixed, axis->low, axis->high);
    return lh_refuse(
        error, "parameter '%s' is fixed at %.15g, which is not one of its settings; the nearest is %.15g",
        name, fixed, lh_axis_level(axis, lh_axis_nearest(axis, fixed)));
}

/* The first parameter that `when` names and whose own condition is still `waiting`; `dims` if none. */
static size_t first_waiting(const lh_space *space, const lh_expr *when, const lh_expr *const *waiting) {
    size_t j = 0;
    while (j < space->dims && !(waiting[j] && lh_expr_uses(when, j)))
        j++;
    return j;
}

static bool refuse_cycle(const lh_problem *problem, const lh_expr *const *waiting, size_t j,
                         lh_error *error) {
    const lh_space *space = &problem->space;
    for (size_t step = 0; step < space->dims; step++)
        j = first_waiting(space, waiting[j], waiting);
    size_t next = first_waiting(space, waiting[j], waiting);
    const lh_parameter *parameters = problem->spec.parameters;
    if (next == j)
        return lh_refuse(error, "parameter '%s': its `when` depends on itself", parameters[j].name);
    return lh_refuse(error, "parameter '%s': its `when` depends on itself, in a cycle through '%s'",
                     parameters[j].name, parameters[next].name);
}

static bool read_conditions(lh_problem *problem, lh_error *error) {
    lh_space *space = &problem->space;
    const lh_parameter_traits *traits = problem->source->parameter_traits;
    const lh_expr *waiting[LH_MAX_PARAMETERS] = {0};
    for (size_t j = 0; j < space->dims; j++) {
        if (!traits[j].when)
            continue;
        char what[256];
        (void)snprintf(what, sizeof what, "parameter '%.200s': when", problem->spec.parameters[j].name);
        waiting[j] = lh_problem_read(problem, what, traits[j].when, LH_EXPR_TEST, LH_OF_SETTINGS, error);
        if (!waiting[j])
            return false;
    }
    lh_condition *conditions = LH_TAKE(&problem->arena, lh_condition, space->dims);
    space->conditions = conditions;
    for (size_t round = 0; round < space->dims; round++)
        for (size_t j = 0; j < space->dims; j++) {
            if (!waiting[j] || first_waiting(space, waiting[j], waiting) < space->dims)
                continue;
            conditions[space->condition_count++] =
                (lh_condition){j, waiting[j], lh_clause_of(space, &problem->arena, waiting[j], false),
                               lh_clause_of(space, &problem->arena, waiting[j], true),
                               traits[j].has_default ? traits[j].default_value + 0.0 : space->axes[j].low};
            space->conditional[j] = true;
            waiting[j] = NULL;
        }
    for (size_t j = 0; j < space->dims; j++)
        if (waiting[j])
            return refuse_cycle(problem, waiting, j, error);
    return true;
}

static void add_test(lh_space *space, const char *text, const lh_expr *expression, const lh_clause *clause) {
    lh_test test = {text, expression, clause, false};
    for (size_t j = 0; j < space->dims; j++)
        test.uses_previous |= clause->uses[j] && lh_expr_uses_previous(expression, j);
    for (size_t j = 0; j < space->dims; j++)
        space->ramped[j] |= test.uses_previous && clause->uses[j];
    space->tests[space->test_count++] = test;
}

/* All that a parameter can be in a setting. A context may be outside its range. */
static lh_expr_interval span_of(const lh_space *space, size_t j) {
    const lh_axis *axis = &space->axes[j];
    lh_expr_interval span = {axis->low, axis->high};
    for (const lh_condition *c = space->conditions; c != space->conditions + space->condition_count; c++)
        if (c->axis == j)
            span = (lh_expr_interval){fmin(span.low, c->otherwise), fmax(span.high, c->otherwise)};
    return lh_space_is_observed(space, j) && !axis->unordered ? (lh_expr_interval){-INFINITY, INFINITY}
                                                              : span;
}

/* Whether no setting can break the term. It is then left out, so that it cannot change the search. */
static bool always_holds(const lh_space *space, const lh_expr *term) {
    lh_expr_interval box[LH_MAX_NAMES] = {{0, 0}};
    for (size_t j = 0; j < space->dims; j++) {
        if (lh_expr_uses_previous(term, j))
            return false;
        box[j] = span_of(space, j);
    }
    lh_expr_range range = lh_expr_bounds(term, box, NULL);
    return range.low == 1 && !range.may_fail;
}

/* Adds a linear rule to the space, unless no setting can break it. */
static void add_linear(lh_problem *problem, const lh_rule *rule, bool strict) {
    lh_space *space = &problem->space;
    double sign = rule->relation == LH_AT_LEAST ? -1 : 1, most = 0;
    for (size_t j = 0; j < space->dims; j++) {
        double coefficient = sign * rule->coefficients[j];
        if (coefficient != 0)
            most += coefficient * (coefficient > 0 ? span_of(space, j).high : span_of(space, j).low);
    }
    bool redundant = strict ? most < sign * rule->bound : most <= sign * rule->bound;
    if (rule->relation == LH_EQUAL || !redundant)
        lh_space_add_rule(space, &problem->arena, rule, strict);
}

/* A linear term joins `rules`, which are the problem's. */
static bool add_term(lh_problem *problem, lh_rule *rules, const char *text, const lh_expr *term,
                     lh_error *error) {
    lh_space *space = &problem->space;
    double coefficients[LH_MAX_NAMES], constant;
    lh_expr_relation relation;
    if (!lh_expr_linear(term, coefficients, &constant, &relation) || relation == LH_EXPR_UNEQUAL) {
        const lh_clause *clause = lh_clause_of(space, &problem->arena, term, false);
        if (!problem->spec.candidates && lh_clause_has_curved_equality(space, clause))
            return lh_refuse(error,
                             "rule '%.200s': a nonlinear equality of continuous parameters cannot be held "
                             "exactly. Remove one of them and compute that quantity from the others, as an "
                             "output with a formula; or allow a band, with <= and >=",
                             text);
        if (!always_holds(space, term))
            add_test(space, text, term, clause);
        return true;
    }
    bool rising = relation == LH_EXPR_AT_LEAST || relation == LH_EXPR_ABOVE;
    lh_rule rule = {text, lh_arena_copy(&problem->arena, coefficients, space->dims, sizeof(double)),
                    rising ? LH_AT_LEAST : LH_AT_MOST, 0 - constant};
    if (relation == LH_EXPR_EQUAL)
        rule.relation = LH_EQUAL;
    if (!lh_spec_check_rule(&problem->spec, &rule, error))
        return false;
    rules[problem->spec.rule_count++] = rule;
    add_linear(problem, &rule, relation == LH_EXPR_BELOW || relation == LH_EXPR_ABOVE);
    return true;
}

/* The test that parameter j has one of `values`, or none of them. The problem keeps it. */
static const lh_expr *among(lh_problem *problem, size_t j, const double *values, size_t count, bool negated) {
    const lh_space *space = &problem->space;
    lh_expr *test =
        lh_expr_among(j, space->dims + problem->spec.output_count, space->labels[j], values, count, negated);
    problem->expressions = lh_resize(problem->expressions, problem->expression_count + 1, sizeof(lh_expr *));
    problem->expressions[problem->expression_count++] = test;
    return test;
}

/* As "NAME `what`", for messages. */
static const char *rule_text_for(lh_problem *problem, size_t j, const char *what) {
    enum { LENGTH = 256 };
    char *text = LH_TAKE(&problem->arena, char, LENGTH);
    (void)snprintf(text, LENGTH, "%.200s %s", problem->spec.parameters[j].name, what);
    return text;
}

static bool add_retirement(lh_problem *problem, lh_rule *rules, size_t j, lh_error *error) {
    size_t offered = problem->source->parameter_traits[j].offered, labels = problem->space.labels[j];
    if (offered == 0 || offered >= labels)
        return true;
    double *retired = LH_TAKE(&problem->arena, double, labels - offered);
    for (size_t i = offered; i < labels; i++)
        retired[i - offered] = (double)i;
    return add_term(problem, rules, rule_text_for(problem, j, "has a label that is not retired"),
                    among(problem, j, retired, labels - offered, true), error);
}

/* Keeps parameter j to the values that its rig runs, if those are listed. */
static bool add_restriction(lh_problem *problem, lh_rule *rules, size_t j, lh_error *error) {
    lh_value_list list = problem->source->restrictions[j];
    if (!list.count)
        return true;
    lh_space *space = &problem->space;
    lh_arena *arena = &problem->arena;
    const lh_axis *axis = &space->axes[j];
    double *values = LH_TAKE(arena, double, list.count);
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++) {
        /* A value such as 0.1 + 0.2 is only near its step. */
        if (lh_axis_has(axis, list.values[i]))
            values[count++] = lh_axis_setting(axis, list.values[i]);
        else if (!axis->unordered && isfinite(list.values[i]))
            values[count++] = list.values[i];
    }
    const char *text = rule_text_for(problem, j, "has a value that the rig runs");
    if (!count)
        return lh_refuse(error, "no setting satisfies '%s'", text);
    const lh_expr *test = among(problem, j, values, count, false);
    if (axis->unordered || count == 1)
        return add_term(problem, rules, text, test, error);
    /* A candidate may be a rounding error away from the value that it stands for. */
    lh_clause *any = lh_arena_copy(arena, lh_clause_of(space, arena, test, false), 1, sizeof *any);
    lh_clause *parts = lh_arena_copy(arena, any->parts, any->count, sizeof *parts);
    for (size_t i = 0; i < any->count; i++)
        parts[i].rounded = true;
    any->parts = parts;
    add_test(space, text, test, any);
    return true;
}

/* A limit on a formula of parameters is a rule like any other. -DBL_MAX asks only that it has a value. */
static void add_limit(lh_problem *problem, size_t o, lh_relation relation, double limit) {
    const lh_output *output = &problem->spec.outputs[o];
    const lh_expr *expression = problem->traits[o].expression;
    enum { LENGTH = 256 };
    char *text = LH_TAKE(&problem->arena, char, LENGTH);
    if (limit == -DBL_MAX)
        (void)snprintf(text, LENGTH, "%.200s can be computed", output->name);
    else
        (void)snprintf(text, LENGTH, "%.200s %s %g", output->name,
                       relation == LH_AT_MOST ? "<=" : ">=", limit);
    if (!expression) {
        lh_rule rule = {text, output->formula, relation, limit - output->formula_constant};
        add_linear(problem, &rule, false);
        return;
    }
    lh_clause clause = lh_clause_limit(&problem->space, expression,
                                       relation == LH_AT_MOST ? LH_EXPR_AT_MOST : LH_EXPR_AT_LEAST, limit);
    add_test(&problem->space, text, expression, lh_arena_copy(&problem->arena, &clause, 1, sizeof clause));
}

static void add_limits(lh_problem *problem) {
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        if (!output->formula)
            continue;
        if (output->has_min)
            add_limit(problem, o, LH_AT_LEAST, output->min);
        if (output->has_max)
            add_limit(problem, o, LH_AT_MOST, output->max);
        if (output->goal != LH_NO_GOAL && !lh_output_limited(output) && problem->traits[o].expression)
            add_limit(problem, o, LH_AT_LEAST, -DBL_MAX);
    }
}

bool lh_problem_read_rules(lh_problem *problem, lh_error *error) {
    const lh_builder *source = problem->source;
    lh_space *space = &problem->space;
    for (size_t j = 0; j < space->dims; j++)
        if (!check_values(problem, j, error))
            return false;
    if (!read_conditions(problem, error))
        return false;
    const lh_expr *read[LH_MAX_RULES];
    size_t room = source->spec.rule_count + 2 * source->spec.output_count + 2 * space->dims;
    for (size_t r = 0; r < source->rule_text_count; r++) {
        read[r] =
            lh_problem_read(problem, "rule", source->rule_texts[r], LH_EXPR_TEST, LH_OF_PREVIOUS_TOO, error);
        if (!read[r])
            return false;
        room += lh_expr_term_count(read[r]);
    }
    lh_rule *rules = LH_TAKE(&problem->arena, lh_rule, room);
    problem->spec.rules = rules;
    space->rules = LH_TAKE(&problem->arena, lh_linear, room);
    space->tests = LH_TAKE(&problem->arena, lh_test, room);
    for (size_t r = 0; r < source->spec.rule_count; r++) {
        rules[r] = source->rules[r];
        rules[r].text = rules[r].text ? rules[r].text : "";
        add_linear(problem, &rules[r], false);
    }
    for (size_t r = 0; r < source->rule_text_count; r++)
        for (size_t t = 0; t < lh_expr_term_count(read[r]); t++)
            if (!add_term(problem, rules, source->rule_texts[r], lh_expr_term(read[r], t), error))
                return false;
    for (size_t j = 0; j < space->dims; j++)
        if (!add_retirement(problem, rules, j, error) || !add_restriction(problem, rules, j, error))
            return false;
    add_limits(problem);
    return true;
}
