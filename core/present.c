#include "core/present.h"

#include "core/api/builder.h"
#include "core/tuning.h"

#include <string.h>

/* The middle of the time axis, where the kernel's linear trend is 0. The past lies below. */
#define NOW 0.5

static lh_problem *problem_at(const lh_problem *problem, const double *context, lh_error *error) {
    lh_builder *builder = lh_builder_copy(problem->source);
    size_t dims = problem->space.dims;
    for (size_t j = 0; j < dims; j++)
        if (problem->space.context[j] && !problem->space.fixed[j])
            lh_builder_set_fixed(builder, j, context[j]);
    if (builder->drift) {
        /* A name that no expression can hold. */
        builder->parameters[dims] = (lh_parameter){.name = "\n", .low = 0, .high = 1};
        builder->parameter_traits[dims] =
            (lh_parameter_traits){.fixed = true, .context = true, .fixed_value = NOW};
        builder->spec.parameter_count++;
        builder->drift = false;
        size_t count = builder->spec.candidates ? builder->spec.candidate_count : 0;
        double *wider = LH_TAKE(&builder->arena, double, count *(dims + 1));
        for (size_t row = 0; row < count; row++) {
            memcpy(wider + row * (dims + 1), builder->spec.candidates + row * dims, dims * sizeof *wider);
            wider[row * (dims + 1) + dims] = NOW;
        }
        builder->spec.candidates = count ? wider : NULL;
    }
    lh_problem *now = lh_builder_build(builder, error);
    if (now)
        now->space.timed = problem->source->drift;
    lh_builder_free(builder);
    return now;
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
    double value = data->count ? data->reached[(data->count - 1) * data->problem->space.dims + j]
                               : lh_axis_from_unit(axis, axis->unordered ? floor(axis->high / 2) : 0.5);
    return axis->levels ? lh_axis_level(axis, lh_axis_nearest(axis, value))
                        : lh_clamp(value, axis->low, axis->high);
}

bool lh_present_update(lh_present *present, const lh_problem *problem, const lh_data *data) {
    if (!lh_problem_varies(problem))
        return false;
    double context[LH_MAX_PARAMETERS] = {0};
    for (size_t j = 0; j < problem->space.dims; j++)
        if (problem->space.context[j])
            context[j] = context_of(&problem->space.axes[j], data, j);
    if (present->problem && !lh_space_differ(&problem->space, context, present->context))
        return false;
    lh_problem_free(present->problem);
    present->problem = problem_at(problem, context, NULL);
    memcpy(present->context, context, sizeof context);
    return true;
}

void lh_present_clear(lh_present *present) {
    lh_problem_free(present->problem);
    present->problem = NULL;
}

double *lh_present_points(const lh_data *now, size_t dims, const double *points, size_t count,
                          lh_arena *arena) {
    size_t wider = now->problem->space.dims;
    double *copies = LH_TAKE(arena, double, count *wider);
    for (size_t i = 0; i < count; i++) {
        copies[i * wider + wider - 1] = NOW;
        memcpy(copies + i * wider, points + i * dims, dims * sizeof *points);
    }
    return copies;
}

static bool has_run(const lh_row *row) {
    return row->measured || lh_row_failed(row);
}

/* Each row was asked for now, so that it counts as tried, and reached in the past. Only rows with a result
 * move the clock, so answers do not depend on what is open. */
static void add_rows(lh_data *now, const lh_data *data) {
    size_t dims = data->problem->space.dims, ago = 0;
    for (size_t row = 0; row < data->count; row++)
        ago += has_run(&data->rows[row]);
    double tick = LH_DRIFT_SPAN / (double)lh_most(ago, LH_DRIFT_RUNS), point[LH_MAX_PARAMETERS + 1];
    for (size_t row = 0; row < data->count; row++) {
        memcpy(point, data->asked + row * dims, dims * sizeof *point);
        point[dims] = NOW;
        lh_data_add(now, point, LH_RAN, false);
        memcpy(point, data->reached + row * dims, dims * sizeof *point);
        point[dims] = has_run(&data->rows[row]) ? NOW - tick * (double)ago-- : NOW;
        lh_data_set_actual(now, row, point);
        now->rows[row] = data->rows[row];
    }
}

static bool awaits_a_source(const lh_data *data, size_t row, size_t output) {
    for (size_t source = 0; source < data->problem->spec.output_count; source++)
        if (lh_problem_formula_needs(data->problem, output, source) &&
            !(data->rows[row].settled >> source & 1))
            return true;
    return false;
}

static void add_derived(lh_data *now, size_t output) {
    lh_arena arena = {0};
    const lh_span *means = lh_data_means(now, &arena) + output;
    for (size_t row = 0; row < now->count; row++) {
        lh_span span = means[row * now->problem->spec.output_count];
        now->rows[row].settled &= ~((uint64_t)1 << output);
        if (isinf(span.low))
            lh_data_read_censored(now, row, output, LH_BELOW, span.high);
        else if (isinf(span.high))
            lh_data_read_censored(now, row, output, LH_ABOVE, span.low);
        else if (!isnan(span.low) || !awaits_a_source(now, row, output))
            lh_data_read(now, row, output, span.low / 2 + span.high / 2,
                         span.low < span.high ? (span.high - span.low) / sqrt(12) : NAN);
    }
    lh_arena_clear(&arena);
}

lh_data *lh_present_data(const lh_present *present, const lh_data *data) {
    if (!present->problem && lh_problem_varies(data->problem))
        return NULL;
    const lh_problem *problem = present->problem ? present->problem : data->problem;
    lh_data *now = lh_data_new(problem);
    add_rows(now, data);
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        if (!lh_output_derived(problem, r->output))
            lh_data_add_reading(now, *r);
    for (size_t o = 0; o < problem->spec.output_count; o++)
        if (lh_output_derived(problem, o))
            add_derived(now, o);
    if (data->has_previous) {
        lh_arena arena = {0};
        lh_data_set_previous(now,
                             lh_present_points(now, data->problem->space.dims, data->previous, 1, &arena));
        lh_arena_clear(&arena);
    }
    if (data->has_allowance)
        lh_data_set_allowance(now, data->allowance);
    return now;
}
