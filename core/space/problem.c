#include "core/space/problem.h"

#include "core/numeric/fatal.h"
#include "core/space/builder.h"
#include "core/tuning.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *copy_text(lh_arena *arena, const char *text) {
    return text ? lh_arena_copy(arena, text, strlen(text) + 1, 1) : "";
}

static bool copy_parameter(lh_arena *arena, const lh_problem_spec *spec, size_t j,
                           const lh_parameter_traits *traits, lh_parameter *p, lh_error *error) {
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
        for (size_t row = 0; spec->candidates && row < spec->candidate_count; row++) {
            double value = spec->candidates[row * spec->parameter_count + j];
            /* A logarithm cannot span the 0 that stands where the parameter has no effect. */
            if (p->log_scale && traits->when && value <= 0)
                continue;
            p->low = fmin(p->low, value);
            p->high = fmax(p->high, value);
        }
        if (p->log_scale && !(p->low > 0 && p->high > 0))
            return lh_refuse(error, "parameter '%s': a log scale needs candidates above 0", p->name);
    }
    return true;
}

static bool check_no_column(const lh_parameter_traits *traits, const lh_parameter *p, lh_error *error) {
    if (!traits->fixed && !traits->context && !traits->fidelity)
        return lh_refuse(error, "the numbers of each candidate must lie within 1e100, but '%s' has none",
                         p->name);
    return p->kind != LH_RANGE || p->low < p->high ||
           lh_refuse(error, "parameter '%s' is no column of the candidates, so it needs a range", p->name);
}

static bool set_fidelity(lh_problem *problem, size_t j, lh_error *error) {
    lh_space *space = &problem->space;
    const lh_parameter_traits *traits = &problem->source->parameter_traits[j];
    const char *name = problem->spec.parameters[j].name;
    if (space->has_fidelity)
        return lh_refuse(error, "parameter '%s' is a second fidelity, and there may be only one", name);
    if (traits->context || traits->when || space->axes[j].shared)
        return lh_refuse(
            error, "parameter '%s' is a fidelity, so it cannot be context, conditional or shared", name);
    if (!lh_axis_has(&space->axes[j], traits->fixed_value))
        return lh_refuse(error, "parameter '%s': the fidelity %g is not one of its settings", name,
                         traits->fixed_value);
    space->has_fidelity = true;
    space->fidelity = j;
    return true;
}

static lh_axis_role role_of(const lh_parameter_traits *traits, const lh_axis *axis) {
    if (traits->context)
        return traits->time ? LH_AXIS_TIME : LH_AXIS_CONTEXT;
    if (traits->fidelity)
        return LH_AXIS_FIDELITY;
    if (!traits->fixed)
        return LH_AXIS_CHOSEN;
    return axis->unordered && !traits->when ? LH_AXIS_TASK : LH_AXIS_FIXED;
}

static bool copy_parameters(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    lh_space *space = &problem->space;
    space->dims = spec->parameter_count;
    lh_parameter *copies = lh_arena_copy(&problem->arena, spec->parameters, space->dims, sizeof *copies);
    problem->spec.parameters = copies;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_parameter_traits *traits = &problem->source->parameter_traits[j];
        bool no_column = spec->candidates && isnan(spec->candidates[j]);
        if (no_column && !check_no_column(traits, &copies[j], error))
            return false;
        if (!copy_parameter(&problem->arena, spec, j, traits, &copies[j], error))
            return false;
        lh_axis axis = lh_axis_of(&copies[j]);
        space->axes[j] = axis;
        space->labels[j] = axis.unordered ? axis.levels : 0;
        space->discrete_count += axis.levels > 0;
        space->shared_count += axis.shared;
        space->fixed[j] = traits->fixed;
        space->fixed_value[j] = lh_axis_has(&axis, traits->fixed_value)
                                    ? lh_axis_setting(&axis, traits->fixed_value) + 0.0
                                    : traits->fixed_value;
        space->unlisted[j] = no_column && !traits->fixed;
        space->roles[j] = role_of(traits, &axis);
        space->has_time |= traits->time;
        space->user_dims += !traits->time;
        if (traits->fidelity && !set_fidelity(problem, j, error))
            return false;
    }
    return true;
}

static bool copy_outputs(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    lh_arena *arena = &problem->arena;
    lh_output *outputs = lh_arena_copy(arena, spec->outputs, spec->output_count, sizeof *outputs);
    problem->spec.outputs = outputs;
    if (!lh_problem_read_formulas(problem, outputs, error))
        return false;
    for (lh_output *output = outputs; output < outputs + spec->output_count; output++) {
        output->name = copy_text(arena, output->name);
        if (output->goal != LH_NO_GOAL)
            problem->goals[problem->goal_count++] = (size_t)(output - outputs);
        if (output->formula)
            output->formula = lh_arena_copy(arena, output->formula, spec->parameter_count, sizeof(double));
    }
    return true;
}

static bool build(lh_problem *problem, const lh_problem_spec *spec, lh_error *error) {
    problem->spec = *spec;
    problem->spec.candidate_count = spec->candidates ? spec->candidate_count : 0;
    return copy_parameters(problem, spec, error) && lh_problem_find_label_sets(problem, error) &&
           copy_outputs(problem, spec, error) && lh_problem_read_rules(problem, error) &&
           lh_problem_check_feasible(problem, error);
}

lh_problem *lh_problem_make(const lh_builder *builder, lh_error *error) {
    lh_problem *problem = lh_arena_own(sizeof *problem);
    lh_builder *source = lh_builder_copy(builder);
    problem->source = source;
    memcpy(problem->traits, source->traits, sizeof problem->traits);
    memcpy(source->restrictions, builder->restrictions, sizeof source->restrictions);
    if (build(problem, &source->spec, error)) {
        memset(source->restrictions, 0, sizeof source->restrictions);
        /* The candidates were only borrowed. A problem that changes with time needs them again. */
        const double *borrowed = source->spec.candidates;
        source->spec.candidates = NULL;
        if (borrowed && lh_problem_varies(problem))
            source->spec.candidates = lh_arena_copy(&source->arena, borrowed, source->spec.candidate_count,
                                                    problem->space.dims * sizeof(double));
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
        varies |= problem->space.roles[j] != LH_AXIS_CHOSEN && !problem->space.fixed[j];
    return varies;
}

const lh_problem_spec *lh_problem_describe(const lh_problem *problem) {
    return &problem->spec;
}

bool lh_problem_must_pass(const lh_problem *problem, size_t output) {
    LH_REQUIRE_BELOW("output", output, problem->spec.output_count);
    return problem->traits[output].must_pass;
}

size_t lh_problem_default_initial(const lh_problem *problem) {
    size_t dims = 0;
    for (size_t j = 0; j < problem->space.dims; j++)
        dims += problem->space.roles[j] == LH_AXIS_CHOSEN;
    /* Descriptors let a model say something of labels that were never run. */
    for (size_t s = 0; s < problem->space.label_set_count; s++)
        if (problem->space.label_sets[s].gram)
            return lh_most(LH_DESCRIBED_INITIAL_LEAST, (size_t)(LH_DESCRIBED_INITIAL_PER_DIM * (double)dims));
    /* Runs that fill a front are spread out anyway, and without noise a few are enough for a model. */
    bool brief = problem->goal_count > 1;
    for (size_t o = 0; o < problem->spec.output_count; o++)
        brief &= !lh_output_modelled(&problem->spec.outputs[o]) || lh_output_exact(&problem->spec.outputs[o]);
    if (brief)
        return lh_most(LH_INITIAL_LEAST, dims + 1);
    return lh_most(LH_INITIAL_LEAST, lh_least(LH_INITIAL_PER_DIM * dims, dims + LH_INITIAL_EXTRA));
}
