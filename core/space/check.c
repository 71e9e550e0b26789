/* Checks of a problem's description that need no search. */
#include "core/space/problem.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

bool lh_refuse(lh_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (error)
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

/* Leaves room for squares and sums. */
static bool moderate(double value) {
    return fabs(value) <= 1e100;
}

static bool all_moderate(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!moderate(values[i]))
            return false;
    return true;
}

static bool check_range(const lh_parameter *p, bool pooled, lh_error *error) {
    if (!moderate(p->low) || !moderate(p->high) || !moderate(p->step))
        return lh_refuse(error, "parameter '%s': its range and step must lie within 1e100", p->name);
    if (pooled && p->low == 0 && p->high == 0)
        return p->step == 0 || lh_refuse(error, "parameter '%s': a step needs a range", p->name);
    if (!(p->low < p->high))
        return lh_refuse(error, "parameter '%s': the range [%g, %g] is empty", p->name, p->low, p->high);
    if (p->log_scale && p->low <= 0)
        return lh_refuse(error, "parameter '%s': a log scale needs a range above 0", p->name);
    if (p->step < 0 || (p->step > 0 && (p->high - p->low) / p->step > 1e12))
        return lh_refuse(error, "parameter '%s': the step must be positive, and give at most 1e12 settings",
                         p->name);
    return true;
}

static bool check_parameter(const lh_parameter *p, bool pooled, lh_error *error) {
    if (!p->name)
        return lh_refuse(error, "a parameter has no name");
    if ((unsigned)p->kind > LH_CHOICES)
        return lh_refuse(error, "parameter '%s': %d is no lh_parameter_kind", p->name, (int)p->kind);
    if (p->kind == LH_RANGE)
        return check_range(p, pooled, error);
    if (p->count == 0 || (p->kind == LH_VALUES && !p->values))
        return lh_refuse(error, "parameter '%s' has nothing to choose from", p->name);
    for (size_t i = 0; p->kind == LH_VALUES && i < p->count; i++)
        if (!moderate(p->values[i]) || (p->log_scale && p->values[i] <= 0))
            return lh_refuse(error, "parameter '%s': the value %g must lie within 1e100%s", p->name,
                             p->values[i], p->log_scale ? ", and above 0 on a log scale" : "");
    return true;
}

static bool check_linear(const lh_problem_spec *spec, const char *what, const char *name,
                         const double *coefficients, double constant, lh_error *error) {
    if (!coefficients || !all_moderate(coefficients, spec->parameter_count) || !moderate(constant))
        return lh_refuse(error, "%s '%s': its numbers must lie within 1e100", what, name);
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (coefficients[j] != 0 && spec->parameters[j].kind == LH_CHOICES)
            return lh_refuse(error, "%s '%s': '%s' is a choice, not a number", what, name,
                             spec->parameters[j].name);
    return true;
}

static bool check_output(const lh_problem_spec *spec, const lh_output *o, lh_error *error) {
    if (!o->name)
        return lh_refuse(error, "an output has no name");
    if ((unsigned)o->goal > LH_TARGET)
        return lh_refuse(error, "output '%s': %d is no lh_goal", o->name, (int)o->goal);
    if ((o->has_min && !isfinite(o->min)) || (o->has_max && !isfinite(o->max)) ||
        (o->goal == LH_TARGET && !isfinite(o->target)))
        return lh_refuse(error, "output '%s': limits and targets must be finite", o->name);
    if (o->has_min && o->has_max && !(o->min < o->max))
        return lh_refuse(error, "output '%s': min %g is not below max %g", o->name, o->min, o->max);
    if (o->has_noise && !(o->noise >= 0 && isfinite(o->noise)))
        return lh_refuse(error, "output '%s': noise must be 0 or more", o->name);
    return !o->formula ||
           check_linear(spec, "the formula of", o->name, o->formula, o->formula_constant, error);
}

bool lh_spec_check_rule(const lh_problem_spec *spec, const lh_rule *rule, lh_error *error) {
    const char *text = rule->text ? rule->text : "";
    if ((unsigned)rule->relation > LH_EQUAL)
        return lh_refuse(error, "rule '%s': %d is no lh_relation", text, (int)rule->relation);
    return check_linear(spec, "rule", text, rule->coefficients, rule->bound, error);
}

/* A parameter that is NaN in the first row is not listed in the candidates. */
static bool candidates_moderate(const lh_problem_spec *spec) {
    for (size_t row = 0; row < spec->candidate_count; row++)
        for (size_t j = 0; j < spec->parameter_count; j++)
            if (!moderate(spec->candidates[row * spec->parameter_count + j]) && !isnan(spec->candidates[j]))
                return false;
    return true;
}

bool lh_spec_check_counts(const lh_problem_spec *spec, lh_error *error) {
    if (spec->parameter_count < 1 || spec->parameter_count > LH_MAX_PARAMETERS)
        return lh_refuse(error, "there must be 1 to %d parameters", LH_MAX_PARAMETERS);
    if (spec->output_count < 1 || spec->output_count > LH_MAX_OUTPUTS)
        return lh_refuse(error, "there must be 1 to %d outputs", LH_MAX_OUTPUTS);
    if (spec->candidates && (spec->candidate_count < 1 || spec->candidate_count > LH_MAX_CANDIDATES))
        return lh_refuse(error, "there must be 1 to %d candidates", LH_MAX_CANDIDATES);
    if (spec->rule_count > LH_MAX_RULES)
        return lh_refuse(error, "there must be at most %d rules", LH_MAX_RULES);
    if (!spec->parameters || !spec->outputs || (spec->rule_count && !spec->rules))
        return lh_refuse(error, "parameters, outputs or rules are counted, but their array is NULL");
    return true;
}

bool lh_spec_check(const lh_problem_spec *spec, lh_error *error) {
    if (!lh_spec_check_counts(spec, error))
        return false;
    if (spec->candidates && !candidates_moderate(spec))
        return lh_refuse(error, "the numbers of each candidate must lie within 1e100");

    for (size_t j = 0; j < spec->parameter_count; j++)
        if (!check_parameter(&spec->parameters[j], spec->candidates != NULL, error))
            return false;
    size_t goals = 0;
    for (size_t o = 0; o < spec->output_count; o++) {
        if (!check_output(spec, &spec->outputs[o], error))
            return false;
        goals += spec->outputs[o].goal != LH_NO_GOAL;
        if (goals > LH_MAX_GOALS)
            return lh_refuse(
                error,
                "output '%s' is a fifth goal, and there may be at most four: give it a min or a max instead",
                spec->outputs[o].name);
    }
    if (goals == 0)
        return lh_refuse(error, "at least one output must have a goal");
    for (size_t r = 0; r < spec->rule_count; r++)
        if (!lh_spec_check_rule(spec, &spec->rules[r], error))
            return false;
    return true;
}
