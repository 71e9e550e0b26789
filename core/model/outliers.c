#include "core/model/outliers.h"

#include "core/numeric/random.h"
#include "core/tuning.h"

#include <math.h>

static uint64_t fingerprint_of(const lh_data *data, const lh_reading *reading) {
    size_t dims = data->problem->space.dims;
    return lh_fingerprint(lh_fingerprint(0, &reading->value, 1), data->reached + reading->row * dims,
                          dims - data->problem->space.timed);
}

static bool near(const lh_data *data, size_t row, size_t other) {
    return lh_space_distance(&data->problem->space, lh_data_unit(data, row), lh_data_unit(data, other)) <=
           LH_REPLICATE_RADIUS * LH_REPLICATE_RADIUS;
}

/* A cliff or a narrow peak is as surprising as a fault, but it repeats. */
static bool confirmed(const lh_data *data, size_t index, double expected) {
    const lh_reading *own = &data->readings[index];
    size_t agree = 0, differ = 0;
    for (const lh_reading *r = data->readings; r < data->readings + data->reading_count; r++)
        if (r != own && r->output == own->output && near(data, own->row, r->row))
            ++*(fabs(r->value - own->value) < fabs(r->value - expected) ? &agree : &differ);
    return agree > 0 && agree >= differ;
}

bool *lh_outliers_mask(lh_arena *arena, const lh_data *data, size_t output, lh_fit_state *state) {
    bool *skip = LH_TAKE(arena, bool, data->reading_count);
    size_t kept = 0;
    for (size_t w = 0; w < state->outlier_count; w++) {
        lh_outlier outlier = state->outliers[w];
        for (size_t i = 0; i < data->reading_count; i++) {
            const lh_reading *r = &data->readings[i];
            if (r->output != output || skip[i] || fingerprint_of(data, r) != outlier.fingerprint)
                continue;
            if (data->rows[r->row].outcome != LH_SPENT && !confirmed(data, i, outlier.expected)) {
                outlier.reading = i;
                state->outliers[kept++] = outlier;
                skip[i] = true;
            }
            break;
        }
    }
    state->outlier_count = kept;
    return skip;
}

bool lh_outlier_describe(const lh_data *data, size_t reading, double expected, lh_outlier *outlier) {
    const lh_problem *problem = data->problem;
    const lh_reading *r = &data->readings[reading];
    const lh_output *o = &problem->spec.outputs[r->output];
    bool favourable = lh_output_accepts(o, r->value) && !lh_output_accepts(o, expected);
    if (o->goal != LH_NO_GOAL)
        favourable |=
            lh_goal_score(o->goal, o->target, r->value) > lh_goal_score(o->goal, o->target, expected);
    *outlier = (lh_outlier){fingerprint_of(data, r), reading, expected, favourable};
    bool repeatable = !problem->spec.candidates &&
                      (!lh_output_exact(o) || problem->space.discrete_count < problem->space.dims);
    return (!favourable || repeatable) && !confirmed(data, reading, expected);
}

double lh_outlier_log_density(const lh_training *others, double value) {
    double z = (value - others->low) / others->range - 0.5;
    return log(LH_OUTLIER_CHANCE) - log(M_PI * others->range) - 2 * log(hypot(1, z));
}

bool lh_outlier_was_rerun(const lh_data *data, size_t reading) {
    size_t own = data->readings[reading].row;
    for (size_t row = 0; row < data->count; row++)
        if (row != own && near(data, own, row))
            return true;
    return false;
}
