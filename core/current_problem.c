/* The problems of a campaign as it is now, each built afresh from a changed copy of its description. */
#include "core/current.h"

#include "core/numeric/random.h"
#include "core/space/builder.h"

#include <string.h>

/* The description of a problem, with the candidates that it kept or else its pool. */
static lh_builder *builder_at(const lh_problem *problem, const double *context) {
    lh_builder *builder = lh_builder_copy(problem->source);
    for (size_t j = 0; j < problem->space.dims; j++) {
        if (lh_space_is_observed(&problem->space, j) && !problem->space.fixed[j])
            lh_builder_set_fixed(builder, j, context[j]);
        /* Its unit cube must stay the same, however few candidates are left. */
        if (problem->spec.parameters[j].low < problem->spec.parameters[j].high) {
            builder->parameters[j].low = problem->spec.parameters[j].low;
            builder->parameters[j].high = problem->spec.parameters[j].high;
        }
    }
    if (!builder->spec.candidates)
        lh_builder_set_candidates(builder, problem->spec.candidates, problem->spec.candidate_count);
    return builder;
}

static void add_time(lh_builder *builder) {
    size_t dims = builder->spec.parameter_count++,
           count = builder->spec.candidates ? builder->spec.candidate_count : 0;
    builder->parameters[dims] = (lh_parameter){.name = "", .low = 0, .high = 1};
    builder->parameter_traits[dims] =
        (lh_parameter_traits){.fixed = true, .context = true, .time = true, .fixed_value = LH_NOW};
    builder->drift = false;
    double *wider = LH_TAKE(&builder->arena, double, count *(dims + 1));
    for (size_t row = 0; row < count; row++) {
        memcpy(wider + row * (dims + 1), builder->spec.candidates + row * dims, dims * sizeof *wider);
        wider[row * (dims + 1) + dims] = LH_NOW;
    }
    builder->spec.candidates = count ? wider : NULL;
}

/* Frees the builder. */
static lh_problem *finish(lh_builder *builder, lh_error *error) {
    if (builder->drift)
        add_time(builder);
    lh_problem *now = lh_builder_build(builder, error);
    lh_builder_free(builder);
    return now;
}

/* The description with its fidelity fixed too. A pool then keeps only its rows at that fidelity. */
static lh_builder *at_target_fidelity(const lh_problem *problem, const double *context) {
    lh_builder *builder = builder_at(problem, context);
    if (problem->space.has_fidelity)
        builder->parameter_traits[problem->space.fidelity].fixed = true;
    return builder;
}

static lh_problem *problem_at(const lh_problem *problem, const double *context, lh_error *error) {
    return finish(at_target_fidelity(problem, context), error);
}

/* Each candidate at each fidelity, if that is no column of theirs. */
static void spread_over_fidelities(lh_builder *builder, const lh_space *space) {
    const double *rows = builder->spec.candidates;
    if (!rows || !isnan(rows[space->fidelity]))
        return;
    double levels[LH_MAX_FIDELITIES];
    size_t count = builder->spec.candidate_count, dims = space->dims;
    size_t copies = lh_least(lh_space_fidelities(space, levels), LH_MAX_CANDIDATES / count);
    double *all = LH_TAKE(&builder->arena, double, copies *count *dims);
    for (size_t i = 0; i < copies * count; i++) {
        memcpy(all + i * dims, rows + i % count * dims, dims * sizeof *all);
        all[i * dims + space->fidelity] = levels[i / count];
    }
    lh_builder_set_candidates(builder, all, copies * count);
}

/* Keeps all parameters but `spared` to what the rig runs. */
static lh_builder *restrict_to(lh_builder *builder, const lh_data *data, size_t spared) {
    double *values = LH_TAKE(&builder->arena, double, data->restriction_count);
    for (size_t j = 0; j < builder->spec.parameter_count; j++) {
        size_t count = 0;
        for (size_t i = 0; j != spared && i < data->restriction_count; i++)
            if (data->restrictions[i].parameter == j)
                values[count++] = data->restrictions[i].value;
        builder->restrictions[j] = (lh_value_list){values, count};
        values += count;
    }
    return builder;
}

static void forget_restrictions(lh_current *current) {
    lh_problem_free(current->restricted);
    lh_problem_free(current->any_fidelity);
    current->restricted = current->any_fidelity = NULL;
    current->restrictions = 0;
}

bool lh_current_restrict(lh_current *current, const lh_problem *problem, const lh_data *data,
                         const lh_problem **searched, const lh_problem **picked) {
    const lh_space *space = &problem->space;
    size_t fidelity = space->has_fidelity && !space->fixed[space->fidelity] ? space->fidelity : SIZE_MAX;
    uint64_t fingerprint = 1;
    bool narrowed = false;
    for (const struct lh_restriction *r = data->restrictions;
         r != data->restrictions + data->restriction_count; r++) {
        fingerprint = lh_fingerprint(fingerprint, (double[]){(double)r->parameter, r->value}, 2) | 1;
        narrowed |= r->parameter != fidelity;
    }
    if (fingerprint != current->restrictions) {
        forget_restrictions(current);
        current->restrictions = fingerprint;
        if (narrowed)
            current->restricted =
                finish(restrict_to(at_target_fidelity(problem, current->context), data, fidelity), NULL);
        if (fidelity != SIZE_MAX) {
            lh_builder *builder = restrict_to(builder_at(problem, current->context), data, SIZE_MAX);
            spread_over_fidelities(builder, space);
            current->any_fidelity = finish(builder, NULL);
        }
    }
    const lh_problem *unrestricted = current->problem ? current->problem : problem;
    *searched = narrowed ? current->restricted : unrestricted;
    *picked = fidelity != SIZE_MAX ? current->any_fidelity : *searched;
    return *searched && *picked;
}

bool lh_problem_allows_context(const lh_problem *problem, const double *point, lh_error *error) {
    if (!lh_problem_varies(problem))
        return true;
    lh_problem *now = problem_at(problem, point, error);
    bool allowed = now != NULL;
    lh_problem_free(now);
    return allowed;
}

static double context_of(const lh_axis *axis, const lh_data *data, size_t j) {
    if (data->has_context[j])
        return data->context[j];
    double middle = lh_axis_from_unit(axis, axis->unordered ? floor(axis->high / 2) : 0.5);
    double value = data->count ? data->reached[(data->count - 1) * data->problem->space.dims + j] : middle;
    return axis->levels ? lh_axis_level(axis, lh_axis_nearest(axis, value))
                        : lh_clamp(value, axis->low, axis->high);
}

bool lh_current_update(lh_current *current, const lh_problem *problem, const lh_data *data) {
    if (!lh_problem_varies(problem))
        return false;
    double context[LH_MAX_PARAMETERS] = {0};
    for (size_t j = 0; j < problem->space.dims; j++)
        if (lh_space_is_observed(&problem->space, j))
            context[j] = context_of(&problem->space.axes[j], data, j);
    if (current->problem && !lh_space_differ(&problem->space, context, current->context))
        return false;
    lh_current_clear(current);
    current->problem = problem_at(problem, context, NULL);
    memcpy(current->context, context, sizeof context);
    return true;
}

void lh_current_clear(lh_current *current) {
    forget_restrictions(current);
    lh_problem_free(current->problem);
    current->problem = NULL;
}
