#include "core/data/tasks.h"

#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { MOST_SETTINGS = 256, MOST_TASKS = 256, MOST_MATCHES = 64, TRIMMED_FROM = 6 };

size_t lh_tasks_own_settings(const lh_data *data, size_t enough) {
    size_t rows[MOST_SETTINGS], count = 0;
    for (size_t row = 0; row < data->count && count < lh_least(enough, MOST_SETTINGS); row++) {
        bool distinct = lh_data_has_result(data, row) && !lh_data_is_foreign(data, row);
        for (size_t i = 0; distinct && i < count; i++)
            distinct =
                lh_space_distance(&data->problem->space, lh_data_unit(data, row),
                                  lh_data_unit(data, rows[i])) > LH_DISTINCT_RADIUS * LH_DISTINCT_RADIUS;
        if (distinct)
            rows[count++] = row;
    }
    return count;
}

bool lh_tasks_untested(const lh_data *data) {
    bool borrows = false;
    for (size_t row = 0; row < data->count; row++)
        borrows |= lh_data_has_result(data, row) && lh_data_is_foreign(data, row);
    return borrows && lh_tasks_own_settings(data, LH_TASK_TESTED_FROM) < LH_TASK_TESTED_FROM;
}

static bool same_task(const lh_space *space, const double *unit, const double *other) {
    for (size_t j = 0; j < space->dims; j++)
        if (lh_space_is_task(space, j) && fabs(unit[j] - other[j]) > LH_FIXED_ROUNDING)
            return false;
    return true;
}

/* One task's uncensored readings of one output. */
typedef struct {
    double *values;
    size_t *rows;
    size_t count;
} sample;

/* The readings in the task of `unit`; or in the campaign's own, if that is NULL. */
static sample sample_of(const lh_data *data, size_t output, const double *unit, lh_arena *arena) {
    sample s = {LH_TAKE(arena, double, data->reading_count), LH_TAKE(arena, size_t, data->reading_count), 0};
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        if (!lh_data_counts(data, r, output) || r->side)
            continue;
        if (unit ? same_task(&data->problem->space, unit, lh_data_unit(data, r->row))
                 : !lh_data_is_foreign(data, r->row)) {
            s.values[s.count] = r->value;
            s.rows[s.count++] = r->row;
        }
    }
    return s;
}

/* For some of the own readings, the other task's at the nearest setting. */
static sample matches_of(const lh_data *data, sample own, sample other, lh_arena *arena) {
    sample matches = {LH_TAKE(arena, double, MOST_MATCHES), NULL, lh_least(own.count, MOST_MATCHES)};
    for (size_t m = 0; m < matches.count; m++) {
        const double *unit = lh_data_unit(data, own.rows[m * own.count / matches.count]);
        double least = INFINITY;
        for (size_t i = 0; i < other.count; i++) {
            double distance =
                lh_space_distance(&data->problem->space, unit, lh_data_unit(data, other.rows[i]));
            if (distance < least) {
                least = distance;
                matches.values[m] = other.values[i];
            }
        }
    }
    return matches;
}

typedef struct {
    double median;
    double trimmed_sd; /* without the reading that is farthest out, which may be a typing error */
    double spread;     /* trimmed_sd if there are enough readings and it is far smaller; else the sd */
} summary;

static summary summary_of(sample s, lh_arena *arena) {
    double *sorted = lh_arena_copy(arena, s.values, s.count, sizeof *sorted);
    summary found = {gsl_stats_median(sorted, 1, s.count), 0, gsl_stats_sd(s.values, 1, s.count)};
    size_t farthest = 0;
    for (size_t i = 0; i < s.count; i++)
        if (fabs(sorted[i] - found.median) > fabs(sorted[farthest] - found.median))
            farthest = i;
    sorted[farthest] = sorted[s.count - 1];
    found.trimmed_sd = gsl_stats_sd(sorted, 1, s.count - 1);
    if (s.count >= TRIMMED_FROM && found.spread > 2 * found.trimmed_sd)
        found.spread = found.trimmed_sd;
    return found;
}

/* The own runs may all lie near the optimum, and vary little for that reason alone. So the other task is too
 * large only if it is so at those same settings. */
static lh_rescaling rescaling_between(const lh_data *data, sample own, sample other, lh_arena *arena) {
    summary ours = summary_of(own, arena), theirs = summary_of(other, arena);
    summary matched = summary_of(matches_of(data, own, other, arena), arena);
    lh_rescaling rescaling = {0, 1};
    if (!(ours.spread > 0 && theirs.spread > 0))
        return rescaling;
    bool apart = fabs(ours.median - matched.median) > LH_OTHER_SCALE * fmax(ours.spread, theirs.spread);
    if (ours.trimmed_sd > LH_OTHER_SCALE * theirs.spread)
        rescaling.factor = ours.spread / theirs.spread;
    else if ((apart ? matched.spread : matched.trimmed_sd) > LH_OTHER_SCALE * ours.spread)
        rescaling.factor = ours.spread / matched.spread;
    if (apart || rescaling.factor != 1)
        rescaling.shift = ours.median - rescaling.factor * matched.median;
    return rescaling;
}

static bool only_passes_and_fails(sample s) {
    for (size_t i = 0; i < s.count; i++)
        if (s.values[i] != 0 && s.values[i] != 1)
            return false;
    return true;
}

static void rescale(lh_data *data, size_t output, size_t row, lh_rescaling rescaling) {
    for (lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        if (r->output == output &&
            same_task(&data->problem->space, lh_data_unit(data, row), lh_data_unit(data, r->row))) {
            r->value = rescaling.shift + rescaling.factor * r->value;
            r->sd *= rescaling.factor;
        }
    data->rescaled = lh_resize(data->rescaled, data->rescaled_count + 1, sizeof *data->rescaled);
    data->rescaled[data->rescaled_count++] = (struct lh_rescaled){row, output, rescaling};
}

/* Writes a row of each foreign task, and returns how many. */
static size_t list_tasks(const lh_data *data, size_t *rows) {
    size_t count = 0;
    for (size_t row = 0; row < data->count && count < MOST_TASKS; row++) {
        bool first = lh_data_has_result(data, row) && lh_data_is_foreign(data, row);
        for (size_t t = 0; first && t < count; t++)
            first = !same_task(&data->problem->space, lh_data_unit(data, row), lh_data_unit(data, rows[t]));
        if (first)
            rows[count++] = row;
    }
    return count;
}

void lh_tasks_align(lh_data *data) {
    size_t tasks[MOST_TASKS], count = list_tasks(data, tasks);
    for (size_t o = 0; count && o < data->problem->spec.output_count; o++) {
        lh_scratch arena = {0};
        sample own = sample_of(data, o, NULL, &arena);
        for (size_t t = 0; own.count >= LH_TASK_TESTED_FROM && !only_passes_and_fails(own) && t < count;
             t++) {
            lh_scratch scratch = {0};
            sample other = sample_of(data, o, lh_data_unit(data, tasks[t]), &scratch);
            if (other.count >= LH_TASK_TESTED_FROM) {
                lh_rescaling rescaling = rescaling_between(data, own, other, &scratch);
                if (isfinite(rescaling.shift) && (rescaling.shift != 0 || rescaling.factor != 1))
                    rescale(data, o, tasks[t], rescaling);
            }
        }
    }
}

void lh_tasks_leave_out(lh_data *data) {
    for (size_t row = 0; row < data->count; row++)
        if (lh_data_is_foreign(data, row))
            data->rows[row].outcome = LH_SPENT;
    data->tasks_left_out = true;
}

lh_rescaling lh_tasks_rescaling(const lh_data *data, size_t output, const double *unit) {
    for (const struct lh_rescaled *r = data->rescaled; r != data->rescaled + data->rescaled_count; r++)
        if (r->output == output && same_task(&data->problem->space, unit, lh_data_unit(data, r->row)))
            return r->rescaling;
    return (lh_rescaling){0, 1};
}
