#include "core/space/problem.h"

#include "core/tuning.h"

#include "core/api/builder.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *copy_text(lh_arena *arena, const char *text) {
    return text ? lh_arena_copy(arena, text, strlen(text) + 1, 1) : "";
}

static bool copy_parameter(lh_arena *arena, const lh_problem_spec *spec, size_t j, lh_parameter *p,
                           lh_error *error) {
    p->name = copy_text(arena, p->name);
    if (p->kind == LH_CHOICES) {
        p->low = 0;
        p->high = (double)(p->count - 1);
        p->values = NULL;
    } else if (p->kind == LH_VALUES) {
        double *values = lh_arena_copy(arena, p->values, p->count, sizeof *values);
        gsl_sort(values, 1, p->count);
        for (size_t i = 1; i < p->count; i++)
            if (values[i] == values[i - 1])
                return lh_refuse(error, "parameter '%s' lists %g twice", p->name, values[i]);
        p->low = values[0];
        p->high = values[p->count - 1];
        p->values = values;
    } else if (p->low == p->high) {
        p->low = INFINITY;
        p->high = -INFINITY;
        for (size_t row = 0; row < spec->candidate_count; row++) {
            p->low = fmin(p->low, spec->candidates[row * spec->parameter_count + j]);
            p->high = fmax(p->high, spec->candidates[row * spec->parameter_count + j]);
        }
        if (p->log_scale && p->low <= 0)
            return lh_refuse(error, "parameter '%s': a log scale needs candidates above 0", p->name);
    }
    return true;
}

static bool copy_parameters(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    lh_space *space = &problem->space;
    space->dims = spec->parameter_count;
    lh_parameter *copies = lh_arena_copy(&problem->arena, spec->parameters, space->dims, sizeof *copies);
    problem->spec.parameters = copies;
    for (size_t j = 0; j < space->dims; j++) {
        if (!copy_parameter(&problem->arena, spec, j, &copies[j], error))
            return false;
        lh_axis axis = space->axes[j] = lh_axis_of(&copies[j]);
        space->labels[j] = axis.unordered ? axis.levels : 0;
        space->discrete_count += axis.levels > 0;
        space->shared_count += axis.shared;
        const lh_parameter_traits *traits = &problem->source->parameter_traits[j];
        space->fixed[j] = traits->fixed;
        space->pin[j] = traits->fixed_value;
        space->context[j] = traits->context;
    }
    return true;
}

/* A limit on a formula is known beforehand, so it is a rule like any other. */
static void add_limit(lh_problem *problem, const lh_output *output, lh_relation relation, double limit) {
    char text[256];
    (void)snprintf(text, sizeof text, "%.200s %s %g", output->name,
                   relation == LH_AT_MOST ? "<=" : ">=", limit);
    lh_rule rule = {copy_text(&problem->arena, text), output->formula, relation,
                    limit - output->formula_constant};
    lh_space_add_rule(&problem->space, &problem->arena, &rule);
}

static bool copy_outputs_and_rules(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    lh_arena *arena = &problem->arena;
    size_t dims = spec->parameter_count;
    lh_rule *rules = lh_arena_copy(arena, spec->rules, spec->rule_count, sizeof *rules);
    lh_output *outputs = lh_arena_copy(arena, spec->outputs, spec->output_count, sizeof *outputs);
    problem->spec.rules = rules;
    problem->spec.outputs = outputs;
    problem->space.rules = LH_TAKE(arena, lh_linear, spec->rule_count + 2 * spec->output_count);
    if (!lh_problem_read_formulas(problem, outputs, error))
        return false;
    for (lh_rule *rule = rules; rule < rules + spec->rule_count; rule++) {
        rule->text = copy_text(arena, rule->text);
        rule->coefficients = lh_arena_copy(arena, rule->coefficients, dims, sizeof(double));
        lh_space_add_rule(&problem->space, arena, rule);
    }
    for (lh_output *output = outputs; output < outputs + spec->output_count; output++) {
        output->name = copy_text(arena, output->name);
        if (output->goal != LH_NO_GOAL)
            problem->goal = (size_t)(output - outputs);
        if (!output->formula)
            continue;
        output->formula = lh_arena_copy(arena, output->formula, dims, sizeof(double));
        if (output->has_min)
            add_limit(problem, output, LH_AT_LEAST, output->min);
        if (output->has_max)
            add_limit(problem, output, LH_AT_MOST, output->max);
    }
    return true;
}

static bool build(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    problem->spec = *spec;
    if (!copy_parameters(problem, spec, error) || !copy_outputs_and_rules(problem, spec, error))
        return false;
    lh_space *space = &problem->space;
    if (!lh_space_check_feasible(space, &problem->arena, error))
        return false;
    if (spec->candidates)
        lh_space_set_pool(space, &problem->arena, spec->candidates, spec->candidate_count);
    problem->spec.candidates = spec->candidates ? space->pool_points : NULL;
    problem->spec.candidate_count = spec->candidates ? space->pool_count : 0;
    return !spec->candidates || space->pool_count ||
           lh_refuse(error, "none of the %zu candidates is within the ranges, steps and rules",
                     spec->candidate_count);
}

lh_problem *lh_problem_make(const lh_builder *builder, lh_error *error) {
    lh_arena arena = {0};
    lh_problem *problem = LH_TAKE(&arena, lh_problem, 1);
    problem->arena = arena;
    lh_builder *source = problem->source = lh_builder_copy(builder);
    memcpy(problem->traits, source->traits, sizeof problem->traits);
    if (build(problem, &source->spec, error)) {
        /* The candidates were only borrowed. A problem that changes with time needs them again. */
        source->spec.candidates =
            source->spec.candidates && lh_problem_varies(problem)
                ? lh_arena_copy(&source->arena, source->spec.candidates, source->spec.candidate_count,
                                problem->space.dims * sizeof(double))
                : NULL;
        return problem;
    }
    lh_problem_free(problem);
    return NULL;
}

void lh_problem_free(lh_problem *problem) {
    if (!problem)
        return;
    for (size_t i = 0; i < problem->expression_count; i++)
        lh_expr_free(problem->expressions[i]);
    free(problem->expressions);
    lh_builder_free(problem->source);
    lh_arena_clear(&problem->arena);
}

bool lh_problem_varies(const lh_problem *problem) {
    bool varies = problem->source->drift;
    for (size_t j = 0; j < problem->space.dims; j++)
        varies |= problem->space.context[j] && !problem->space.fixed[j];
    return varies;
}

const lh_problem_spec *lh_problem_describe(const lh_problem *problem) {
    return &problem->spec;
}

bool lh_problem_contains(const lh_problem *problem, const double *point, lh_error *error) {
    const lh_space *space = &problem->space;
    for (size_t j = 0; j < space->dims; j++)
        if (!lh_axis_spans(&space->axes[j], point[j]))
            return lh_refuse(error, "%s = %.15g is outside its range [%.15g, %.15g]",
                             problem->spec.parameters[j].name, point[j], space->axes[j].low,
                             space->axes[j].high);
    for (size_t r = 0; r < space->rule_count; r++)
        if (!lh_linear_holds(&space->rules[r], space->dims, point))
            return lh_refuse(error, "the setting breaks the rule '%s'", space->rules[r].text);
    return true;
}

bool lh_problem_admits(const lh_problem *problem, const double *point, lh_error *error) {
    const lh_space *space = &problem->space;
    if (!lh_problem_contains(problem, point, error))
        return false;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        if (!lh_axis_has(axis, point[j]))
            return lh_refuse(error, "%s = %.15g is not one of its settings; the nearest is %.15g",
                             problem->spec.parameters[j].name, point[j],
                             lh_axis_level(axis, lh_axis_nearest(axis, point[j])));
    }
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(space, point, unit);
    for (size_t row = 0; row < problem->spec.candidate_count; row++)
        if (lh_space_distance(space, unit, space->pool_units + row * space->dims) < 1e-18)
            return true;
    return !problem->spec.candidates || lh_refuse(error, "the setting is not one of the candidates");
}

size_t lh_problem_default_initial(const lh_problem *problem) {
    size_t dims = problem->space.dims;
    return lh_most(LH_INITIAL_LEAST, lh_least(LH_INITIAL_PER_DIM * dims, dims + LH_INITIAL_EXTRA));
}
