/* Whether a setting is allowed. The search and the library's callers both decide it here. */
#include "core/space/clause.h"
#include "core/space/problem.h"
#include "core/tuning.h"

#include <string.h>

void lh_space_apply_defaults(const lh_space *space, double *point, bool *inactive) {
    if (inactive)
        memset(inactive, 0, space->dims * sizeof *inactive);
    for (size_t i = 0; i < space->condition_count; i++) {
        const lh_condition *c = &space->conditions[i];
        if (lh_expr_holds(c->when, point, NULL))
            continue;
        point[c->axis] = c->otherwise;
        if (inactive)
            inactive[c->axis] = true;
    }
}

bool lh_test_holds(const lh_test *test, const double *point, const double *previous) {
    return lh_clause_holds(test->clause, point, previous) &&
           (!test->clause->parts || !isnan(lh_expr_value(test->expression, point, previous)));
}

const char *lh_space_broken_rule(const lh_space *space, const double *point, const double *previous) {
    for (size_t r = 0; r < space->rule_count; r++)
        if (!lh_linear_holds(&space->rules[r], space->dims, point))
            return space->rules[r].text;
    for (size_t t = 0; t < space->test_count; t++)
        if (!lh_test_holds(&space->tests[t], point, previous))
            return space->tests[t].text;
    return NULL;
}

static bool rule_names_unlisted(const lh_space *space, const lh_linear *rule) {
    for (size_t j = 0; j < space->dims; j++)
        if (space->unlisted[j] && rule->coefficients[j] != 0)
            return true;
    return false;
}

static bool test_names_unlisted(const lh_space *space, const lh_test *test) {
    for (size_t j = 0; j < space->dims; j++)
        if (space->unlisted[j] && test->clause->uses[j])
            return true;
    return false;
}

static bool at_fixed_value(const lh_space *space, size_t j, double value, double tolerance) {
    const lh_axis *axis = &space->axes[j];
    return fabs(lh_axis_to_unit(axis, value) - lh_axis_to_unit(axis, space->fixed_value[j])) <= tolerance;
}

bool lh_space_may_list(const lh_space *space, double *point) {
    bool inactive[LH_MAX_PARAMETERS];
    lh_space_apply_defaults(space, point, inactive);
    for (size_t j = 0; j < space->dims; j++)
        if (!inactive[j] && !(space->fixed[j] ? at_fixed_value(space, j, point[j], LH_SAME_SETTING)
                                              : lh_axis_has(&space->axes[j], point[j])))
            return false;
    for (size_t r = 0; r < space->rule_count; r++)
        if (!lh_linear_holds(&space->rules[r], space->dims, point) &&
            !rule_names_unlisted(space, &space->rules[r]))
            return false;
    for (size_t t = 0; t < space->test_count; t++) {
        const lh_test *test = &space->tests[t];
        if (!test->uses_previous && !lh_test_holds(test, point, NULL) && !test_names_unlisted(space, test))
            return false;
    }
    return true;
}

bool lh_space_could_repeat(const lh_space *space, const double *asked, const double *reached_unit) {
    double point[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    memcpy(point, asked, space->dims * sizeof *point);
    lh_space_apply_defaults(space, point, inactive);
    /* Typed settings are rounded, and a rig overshoots, so a row may lie a little outside. */
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        if (inactive[j] || lh_space_is_observed(space, j))
            continue;
        double tolerance = axis->levels || space->pool_count ? LH_SAME_SETTING : LH_FIXED_ROUNDING;
        if (lh_space_has_target(space, j) && !at_fixed_value(space, j, point[j], tolerance))
            return false;
        if (!space->labels[j] && (fabs(reached_unit[j] - 0.5) > 0.5 + LH_OVERSHOOT ||
                                  fabs(lh_axis_to_unit(axis, point[j]) - 0.5) > 0.5 + 1e-9))
            return false;
    }
    for (const lh_linear *rule = space->rules; rule != space->rules + space->rule_count; rule++) {
        double slack = lh_linear_slack(rule, space->dims, point) / rule->reach;
        double least = rule->strict ? -1e-13 : -1e-9;
        if (rule->equality ? fabs(slack) > LH_EQUALITY_ROUNDING : slack < least)
            return false;
    }
    for (size_t t = 0; t < space->test_count; t++)
        if (!lh_test_holds(&space->tests[t], point, NULL))
            return false;
    return true;
}

void lh_problem_apply_defaults(const lh_problem *problem, double *point) {
    lh_space_apply_defaults(&problem->space, point, NULL);
}

bool lh_problem_uses_previous(const lh_problem *problem) {
    const lh_space *space = &problem->space;
    bool uses = false;
    for (size_t j = 0; j < space->dims; j++)
        uses |= space->ramped[j] || (space->cost && lh_expr_uses_previous(space->cost, j));
    return uses;
}

/* Writes the point with its defaults to `setting`. */
static bool contains(const lh_problem *problem, const double *point, const double *previous, double *setting,
                     bool *inactive, lh_error *error) {
    const lh_space *space = &problem->space;
    memcpy(setting, point, space->dims * sizeof *point);
    lh_space_apply_defaults(space, setting, inactive);
    for (size_t j = 0; j < space->dims; j++)
        if (!inactive[j] && !lh_axis_spans(&space->axes[j], point[j]) &&
            !(space->fixed[j] && point[j] == space->fixed_value[j]))
            return lh_refuse(error, "%s = %.15g is outside its range [%.15g, %.15g]",
                             problem->spec.parameters[j].name, point[j], space->axes[j].low,
                             space->axes[j].high);
    const char *broken = lh_space_broken_rule(space, setting, previous);
    return !broken || lh_refuse(error, "the setting breaks the rule '%s'", broken);
}

bool lh_problem_contains(const lh_problem *problem, const double *point, lh_error *error) {
    double setting[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    return contains(problem, point, NULL, setting, inactive, error);
}

static bool is_candidate(const lh_space *space, const double *point) {
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(space, point, unit);
    for (size_t row = 0; row < space->pool_count; row++) {
        const double *own = space->pool_units + row * space->dims;
        size_t j = 0;
        while (j < space->dims && (space->unlisted[j] || fabs(own[j] - unit[j]) < LH_SAME_SETTING))
            j++;
        if (j == space->dims)
            return true;
    }
    return false;
}

bool lh_problem_admits_after(const lh_problem *problem, const double *point, const double *previous,
                             lh_error *error) {
    const lh_space *space = &problem->space;
    double setting[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    if (!contains(problem, point, previous, setting, inactive, error))
        return false;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        const char *name = problem->spec.parameters[j].name;
        if (inactive[j] && !(fabs(point[j] - setting[j]) <= 1e-14 * fabs(setting[j])))
            return lh_refuse(error, "%s has no effect in this setting, so it must have its default", name);
        if (!inactive[j] && space->fixed[j] && !at_fixed_value(space, j, point[j], LH_SAME_SETTING))
            return lh_refuse(error, "%s is fixed at another value", name);
        if (!inactive[j] && !lh_space_is_observed(space, j) && !lh_axis_has(axis, point[j]))
            return lh_refuse(error, "%s = %.15g is not one of its settings; the nearest is %.15g", name,
                             point[j], lh_axis_level(axis, lh_axis_nearest(axis, point[j])));
    }
    if (!(lh_space_cost(space, setting, previous) >= 0))
        return lh_refuse(error, "the cost of the setting is negative, or cannot be evaluated");
    return !problem->spec.candidates || is_candidate(space, setting) ||
           lh_refuse(error, "the setting is not one of the candidates");
}

bool lh_problem_admits(const lh_problem *problem, const double *point, lh_error *error) {
    return lh_problem_admits_after(problem, point, NULL, error);
}
