#include "core/data/data.h"

#include "core/numeric/fatal.h"
#include "core/numeric/random.h"
#include "core/tuning.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPEAT_ROWS = 200 }; /* exact repeats are looked for among so many of the newest rows */

lh_data *lh_data_new(const lh_problem *problem) {
    lh_data *data = lh_resize(NULL, 1, sizeof *data);
    *data = (lh_data){.problem = problem};
    return data;
}

static void *duplicate(const void *source, size_t count, size_t size) {
    void *copy = lh_resize(NULL, count, size);
    return count ? memcpy(copy, source, count * size) : copy;
}

lh_data *lh_data_copy(const lh_data *data) {
    size_t size = data->problem->space.dims * sizeof(double);
    lh_data *copy = duplicate(data, 1, sizeof *data);
    copy->capacity = data->count;
    copy->reading_capacity = data->reading_count;
    copy->rows = duplicate(data->rows, data->count, sizeof *data->rows);
    copy->asked = duplicate(data->asked, data->count, size);
    copy->reached = duplicate(data->reached, data->count, size);
    copy->units = duplicate(data->units, data->count, size);
    copy->readings = duplicate(data->readings, data->reading_count, sizeof *data->readings);
    copy->restrictions = duplicate(data->restrictions, data->restriction_count, sizeof *data->restrictions);
    copy->rescaled = duplicate(data->rescaled, data->rescaled_count, sizeof *data->rescaled);
    return copy;
}

void lh_data_free(lh_data *data) {
    if (!data)
        return;
    free(data->rows);
    free(data->asked);
    free(data->reached);
    free(data->units);
    free(data->readings);
    free(data->restrictions);
    free(data->rescaled);
    free(data);
}

size_t lh_data_count(const lh_data *data) {
    return data->count;
}

size_t lh_data_add(lh_data *data, const double *point, lh_outcome outcome, bool open) {
    LH_REQUIRE_BELOW("lh_outcome", outcome, LH_SPENT + 1);
    size_t dims = data->problem->space.dims, size = dims * sizeof *point;
    if (data->count == data->capacity) {
        data->capacity = 2 * data->capacity + 16;
        data->rows = lh_resize(data->rows, data->capacity, sizeof *data->rows);
        data->asked = lh_resize(data->asked, data->capacity, size);
        data->reached = lh_resize(data->reached, data->capacity, size);
        data->units = lh_resize(data->units, data->capacity, size);
    }
    size_t row = data->count++;
    data->rows[row] = (lh_data_row){.outcome = outcome, .open = open};
    memcpy(data->asked + row * dims, point, size);
    lh_data_set_actual(data, row, point);
    return row;
}

void lh_data_set_actual(lh_data *data, size_t row, const double *actual) {
    const lh_space *space = &data->problem->space;
    LH_REQUIRE_BELOW("row", row, data->count);
    for (size_t j = 0; j < space->dims; j++)
        if (!isfinite(actual[j]))
            lh_fatal("row %zu: %s is not finite", row, data->problem->spec.parameters[j].name);
    double *reached = memcpy(data->reached + row * space->dims, actual, space->dims * sizeof *actual);
    /* A label indexes tables, so it must be one of the problem's. */
    for (size_t j = 0; j < space->dims; j++)
        if (space->labels[j])
            reached[j] = (double)lh_axis_nearest(&space->axes[j], reached[j]);
    lh_space_to_unit(space, reached, data->units + row * space->dims);
}

void lh_data_add_reading(lh_data *data, lh_reading reading) {
    data->rows[reading.row].settled |= (uint64_t)1 << reading.output;
    if (!isfinite(reading.value))
        return;
    if (data->reading_count == data->reading_capacity) {
        data->reading_capacity = 2 * data->reading_capacity + 16;
        data->readings = lh_resize(data->readings, data->reading_capacity, sizeof *data->readings);
    }
    data->rows[reading.row].measured = true;
    data->readings[data->reading_count++] = reading;
}

void lh_data_read(lh_data *data, size_t row, size_t output, double value, double sd) {
    LH_REQUIRE_BELOW("row", row, data->count);
    LH_REQUIRE_BELOW("output", output, data->problem->spec.output_count);
    lh_data_add_reading(data, (lh_reading){row, output, value, sd, 0});
}

void lh_data_read_censored(lh_data *data, size_t row, size_t output, lh_side side, double bound) {
    LH_REQUIRE_BELOW("row", row, data->count);
    LH_REQUIRE_BELOW("output", output, data->problem->spec.output_count);
    LH_REQUIRE_BELOW("lh_side", side, LH_ABOVE + 1);
    if (!isfinite(bound))
        lh_fatal("%s: the bound is not finite", __func__);
    lh_data_add_reading(data, (lh_reading){row, output, bound, NAN, side == LH_BELOW ? -1 : 1});
}

void lh_data_close(lh_data *data, size_t row, lh_outcome outcome) {
    LH_REQUIRE_BELOW("row", row, data->count);
    LH_REQUIRE_BELOW("lh_outcome", outcome, LH_SPENT + 1);
    data->rows[row].outcome = outcome;
    data->rows[row].open = false;
}

void lh_data_set_same_rig(lh_data *data, size_t row) {
    LH_REQUIRE_BELOW("row", row, data->count);
    data->rows[row].same_rig = true;
}

void lh_data_set_context(lh_data *data, size_t parameter, double value) {
    const lh_space *space = &data->problem->space;
    LH_REQUIRE_BELOW("parameter", parameter, space->dims);
    if (!lh_space_is_observed(space, parameter) || !lh_axis_spans(&space->axes[parameter], value))
        lh_fatal("%s: '%s' is no context, or %g is outside its range", __func__,
                 data->problem->spec.parameters[parameter].name, value);
    data->has_context[parameter] = true;
    data->context[parameter] = value;
}

void lh_data_set_previous(lh_data *data, const double *point) {
    data->has_previous = true;
    memcpy(data->previous, point, data->problem->space.dims * sizeof *point);
}

void lh_data_restrict(lh_data *data, size_t parameter, const double *values, size_t count) {
    LH_REQUIRE_BELOW("parameter", parameter, data->problem->space.dims);
    if (count == 0)
        lh_fatal("%s: there are no values", __func__);
    size_t kept = 0;
    for (size_t i = 0; i < data->restriction_count; i++)
        if (data->restrictions[i].parameter != parameter)
            data->restrictions[kept++] = data->restrictions[i];
    data->restriction_count = kept + count;
    data->restrictions = lh_resize(data->restrictions, kept + count, sizeof *data->restrictions);
    for (size_t i = 0; i < count; i++)
        data->restrictions[kept + i] = (struct lh_restriction){parameter, values[i]};
}

void lh_data_set_allowance(lh_data *data, double cost) {
    data->has_allowance = true;
    data->allowance = cost;
}

static double running_mean(double mean, double value, uint32_t count) {
    return isinf(mean) ? mean : mean + (value - mean) / count;
}

static void derive(const lh_data *data, size_t row, lh_span *means) {
    const lh_problem *problem = data->problem;
    double low[LH_MAX_OUTPUTS], high[LH_MAX_OUTPUTS];
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        low[o] = means[o].low;
        high[o] = means[o].high;
    }
    for (size_t o = 0; o < problem->spec.output_count; o++)
        if (lh_output_derived(problem, o))
            lh_problem_compute(problem, o, data->reached + row * problem->space.dims, low, high,
                               &means[o].low, &means[o].high);
}

lh_span *lh_data_means(const lh_data *data, lh_arena *arena) {
    const lh_problem *problem = data->problem;
    size_t outputs = problem->spec.output_count, cells = data->count * outputs;
    lh_span *means = LH_TAKE(arena, lh_span, cells);
    uint32_t *counts = LH_TAKE(arena, uint32_t, cells);
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        size_t cell = r->row * outputs + r->output;
        counts[cell]++;
        means[cell].low = running_mean(means[cell].low, r->side < 0 ? -INFINITY : r->value, counts[cell]);
        means[cell].high = running_mean(means[cell].high, r->side > 0 ? INFINITY : r->value, counts[cell]);
    }
    for (size_t row = 0; row < data->count; row++)
        for (size_t o = 0; o < outputs; o++) {
            lh_span *mean = &means[row * outputs + o];
            if (problem->spec.outputs[o].formula && data->rows[row].measured)
                mean->low = mean->high =
                    lh_problem_formula(problem, o, data->reached + row * problem->space.dims);
            else if (!counts[row * outputs + o])
                *mean = (lh_span){NAN, NAN};
            /* What must pass has to pass every time. */
            if (problem->traits[o].must_pass)
                mean->low = mean->high = floor(mean->low);
            if (mean->low == -INFINITY)
                mean->low = fmin(problem->traits[o].least, mean->high);
            if (mean->high == INFINITY)
                mean->high = fmax(problem->traits[o].most, mean->low);
            if (data->rows[row].outcome == LH_SPENT)
                *mean = (lh_span){NAN, NAN};
        }
    for (size_t row = 0; row < data->count; row++)
        derive(data, row, means + row * outputs);
    return means;
}

bool lh_data_replicates(const lh_data *data, const double *unit, const double *other) {
    double radius = LH_REPLICATE_RADIUS + LH_SAME_SETTING;
    return lh_space_distance(&data->problem->space, unit, other) <= radius * radius;
}

bool lh_data_on_rig(const lh_data *data, size_t row) {
    return data->rows[row].same_rig || !lh_data_is_foreign(data, row);
}

bool lh_data_eligible(const lh_data *data, size_t row) {
    const lh_space *space = &data->problem->space;
    return data->rows[row].measured && data->rows[row].outcome == LH_RAN &&
           lh_space_could_repeat(space, data->asked + row * space->dims, lh_data_unit(data, row));
}

uint64_t lh_data_fingerprint(const lh_data *data) {
    size_t dims = data->problem->space.dims;
    uint64_t hash = 0;
    for (size_t row = 0; row < data->count; row++) {
        const lh_data_row *r = &data->rows[row];
        if (!r->measured && !lh_row_failed(r))
            continue;
        hash = lh_fingerprint(hash, (double[]){(double)row, r->outcome, r->same_rig}, 3);
        hash = lh_fingerprint(hash, data->asked + row * dims, dims);
        hash = lh_fingerprint(hash, data->reached + row * dims, dims);
    }
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        double fields[] = {(double)r->row, (double)r->output, r->value, r->sd >= 0 ? r->sd : -1, r->side};
        hash = lh_fingerprint(hash, fields, sizeof fields / sizeof *fields);
    }
    return hash;
}

bool lh_data_repeats_exactly(const lh_data *data) {
    const lh_problem *problem = data->problem;
    size_t outputs = problem->spec.output_count, same = 0, different = 0;
    lh_scratch arena = {0};
    const lh_span *means = lh_data_means(data, &arena);
    for (size_t a = data->count - lh_least(data->count, REPEAT_ROWS); a < data->count; a++)
        for (size_t b = a + 1; b < data->count; b++) {
            if (lh_space_differ(&problem->space, lh_data_unit(data, a), lh_data_unit(data, b)))
                continue;
            for (size_t o = 0; o < outputs; o++) {
                lh_span first = means[a * outputs + o], second = means[b * outputs + o];
                if (first.low != first.high || second.low != second.high ||
                    !lh_output_modelled(&problem->spec.outputs[o]))
                    continue;
                if (first.low != second.low)
                    different++;
                else if (first.low != 0 && first.low != 1) /* even a noisy output often repeats these */
                    same++;
            }
        }
    return same && !different;
}

double lh_goal_score(lh_goal goal, double target, double value) {
    if (goal == LH_TARGET)
        return -fabs(value - target);
    return goal == LH_MINIMIZE ? -value : value;
}
