#include "core/present.h"

#include "core/api/builder.h"
#include "core/numeric/fatal.h"
#include "core/numeric/random.h"
#include "core/tuning.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The middle of the time axis, where the kernel's linear trend is 0. The past lies below. */
#define NOW 0.5

/* The description of a problem, with the candidates that it kept or else its pool. */
static lh_builder *builder_at(const lh_problem *problem, const double *context) {
    lh_builder *builder = lh_builder_copy(problem->source);
    for (size_t j = 0; j < problem->space.dims; j++) {
        if (problem->space.context[j] && !problem->space.fixed[j])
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
    /* A name that no expression can hold. */
    builder->parameters[dims] = (lh_parameter){.name = "\n", .low = 0, .high = 1};
    builder->parameter_traits[dims] =
        (lh_parameter_traits){.fixed = true, .context = true, .fixed_value = NOW};
    builder->drift = false;
    double *wider = LH_TAKE(&builder->arena, double, count *(dims + 1));
    for (size_t row = 0; row < count; row++) {
        memcpy(wider + row * (dims + 1), builder->spec.candidates + row * dims, dims * sizeof *wider);
        wider[row * (dims + 1) + dims] = NOW;
    }
    builder->spec.candidates = count ? wider : NULL;
}

/* Frees the builder. */
static lh_problem *finish(lh_builder *builder, lh_error *error) {
    bool timed = builder->drift;
    if (timed)
        add_time(builder);
    lh_problem *now = lh_builder_build(builder, error);
    if (now)
        now->space.timed = timed;
    lh_builder_free(builder);
    return now;
}

/* If a fidelity is a column of the candidates, those at the one that counts are the settings that answers are
 * about. */
static lh_builder *pinned_at(const lh_problem *problem, const double *context) {
    lh_builder *builder = builder_at(problem, context);
    if (problem->space.has_fidelity)
        builder->parameter_traits[problem->space.fidelity].fixed = true;
    return builder;
}

static lh_problem *problem_at(const lh_problem *problem, const double *context, lh_error *error) {
    return finish(pinned_at(problem, context), error);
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

/* Appends "name == value", unless no expression can quote that label. */
static void write_equality(FILE *text, const lh_builder *builder, size_t j, double value) {
    const lh_parameter *p = &builder->parameters[j];
    const char *const *labels = builder->parameter_traits[j].labels;
    char number[32];
    (void)snprintf(number, sizeof number, "%.17g", value);
    char *comma = strchr(number, ','); /* of the caller's locale */
    if (comma)
        *comma = '.';
    if (p->kind == LH_CHOICES && !(value >= 0 && value < (double)p->count))
        return;
    const char *label = labels ? labels[(size_t)value] : number;
    const char *quote = p->kind != LH_CHOICES ? "" : strchr(label, '"') ? "'" : "\"";
    if (!*quote || !strstr(label, quote))
        (void)fprintf(text, " or %s == %s%s%s", p->name, quote, label, quote);
}

/* What the rig runs becomes rules, on all parameters but `spared`. */
static lh_builder *restrict_to(lh_builder *builder, const lh_data *data, size_t spared) {
    for (size_t j = 0; j < builder->spec.parameter_count; j++) {
        char *rule;
        size_t length, values = 0;
        FILE *text = open_memstream(&rule, &length);
        if (!text)
            lh_fatal("out of memory");
        for (size_t i = 0; j != spared && i < data->restriction_count; i++)
            if (data->restrictions[i].parameter == j) {
                write_equality(text, builder, j, data->restrictions[i].value);
                values++;
            }
        (void)fclose(text);
        if (values)
            lh_builder_add_rule_text(builder, length ? rule + strlen(" or ") : "0 > 1");
        free(rule);
    }
    return builder;
}

static void forget_restrictions(lh_present *present) {
    lh_problem_free(present->restricted);
    lh_problem_free(present->any_fidelity);
    present->restricted = present->any_fidelity = NULL;
    present->restrictions = 0;
}

bool lh_present_restrict(lh_present *present, const lh_problem *problem, const lh_data *data,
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
    if (fingerprint != present->restrictions) {
        forget_restrictions(present);
        present->restrictions = fingerprint;
        if (narrowed)
            present->restricted =
                finish(restrict_to(pinned_at(problem, present->context), data, fidelity), NULL);
        if (fidelity != SIZE_MAX) {
            lh_builder *builder = restrict_to(builder_at(problem, present->context), data, SIZE_MAX);
            spread_over_fidelities(builder, space);
            present->any_fidelity = finish(builder, NULL);
        }
    }
    *searched = narrowed ? present->restricted : present->problem ? present->problem : problem;
    *picked = fidelity != SIZE_MAX ? present->any_fidelity : *searched;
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
    lh_present_clear(present);
    present->problem = problem_at(problem, context, NULL);
    memcpy(present->context, context, sizeof context);
    return true;
}

void lh_present_clear(lh_present *present) {
    forget_restrictions(present);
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
    bool restricted = false;
    for (const struct lh_restriction *r = data->restrictions;
         r != data->restrictions + data->restriction_count; r++)
        if (r->parameter == problem->space.fidelity) {
            restricted = true;
            now->runs_target |= r->value == problem->space.pin[r->parameter];
        }
    now->runs_target |= !restricted;
    if (data->has_allowance)
        lh_data_set_allowance(now, data->allowance);
    return now;
}
