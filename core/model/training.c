#include "core/model/training.h"

#include "core/data/tasks.h"
#include "core/numeric/random.h"
#include "core/numeric/rank.h"
#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#define THIN_NEWEST_SHARE 0.25  /* the share of a thinned set that is the newest rows */
#define THIN_CHOSEN_SHARE 0.625 /* the share that is the newest or nearest the best; the rest is random */
#define SITE_START_OFFSET 0.3   /* a new site's distance from its bound, which EP then corrects */
#define OFF_TARGET_DISTANCE 1e6 /* exceeds any real distance, so that rows off the target are kept last */

static double direction_of(const lh_output *output) {
    if (output->goal == LH_NO_GOAL || output->goal == LH_TARGET)
        return 0;
    return output->goal == LH_MAXIMIZE ? 1 : -1;
}

double lh_stand_in_range(const lh_output *output, double value) {
    double range = output->goal == LH_TARGET ? fabs(output->target - value) : 0;
    if (output->has_min)
        range = fmax(range, fabs(output->min - value));
    if (output->has_max)
        range = fmax(range, fabs(output->max - value));
    if (output->has_noise)
        range = fmax(range, output->noise);
    return range > 0 ? range : fmax(fabs(value), 1);
}

/* The readings of one run, summed. */
typedef struct {
    size_t example; /* the one that they become, + 1 */
    double count, mean, squares, stated;
} run_sums;

static void pool_run(run_sums *run, lh_training *t, const lh_example *next) {
    double gap = next->value - run->mean;
    run->count++;
    run->mean += gap / run->count;
    run->squares += gap * (next->value - run->mean);
    run->stated += next->variance;
    if (!run->example) {
        t->examples[t->count++] = *next;
        run->example = t->count;
    }
}

/* Readings of one run share whatever set that run apart, so they count as one: their mean, with its error as
 * they state it or as their spread shows it, and the learned scatter between runs on top. */
static void pool_runs(lh_training *t, const lh_data *data) {
    lh_scratch arena = {0};
    run_sums *runs = LH_TAKE(&arena, run_sums, data->count);
    double *spreads = LH_TAKE(&arena, double, data->count);
    size_t readings = t->count, replicated = 0;
    t->count = 0;
    for (size_t i = 0; i < readings; i++) {
        lh_example next = t->examples[i];
        if (next.site)
            t->examples[t->count++] = next;
        else
            pool_run(&runs[data->readings[next.source].row], t, &next);
    }
    for (const run_sums *run = runs; run < runs + data->count; run++)
        if (run->count > 1)
            spreads[replicated++] = run->squares / (run->count - 1);
    double usual = replicated >= LH_USUAL_SPREAD_FROM ? gsl_stats_median(spreads, 1, replicated) : 0;
    for (const run_sums *run = runs; run < runs + data->count; run++)
        if (run->example) {
            /* The usual spread is worth one more reading of the run's own. */
            double seen = run->count > 1 || !(run->stated > 0) ? (run->squares + usual) / run->count : 0;
            t->examples[run->example - 1].value = run->mean;
            t->examples[run->example - 1].variance = fmax(run->stated / run->count, seen) / run->count;
        }
}

static lh_example example_of(const lh_data *data, size_t reading, double value, lh_site *sites) {
    const lh_reading *r = &data->readings[reading];
    const lh_output *o = &data->problem->spec.outputs[r->output];
    const double *unit = lh_data_unit(data, r->row);
    /* A stated noise is that of the campaign's own task. */
    bool foreign = lh_space_is_foreign(&data->problem->space, unit), stated = o->has_noise && !foreign;
    double stated_sd = stated ? o->noise : 0, sd = r->sd >= 0 ? r->sd : stated_sd;
    /* An output that is declared exact still gets noise if nothing smooth fits it. */
    bool learned = !stated || (sd == 0 && lh_output_exact(o));
    lh_example example = {unit, value, sd * sd, learned, reading, NULL, foreign};
    if (r->side) {
        example.site = &sites[reading];
        if (!example.site->side)
            *example.site = (lh_site){r->side, r->side * SITE_START_OFFSET, 1, 0};
    }
    return example;
}

double lh_training_own_designs(const lh_data *data) {
    size_t usual = lh_problem_default_initial(data->problem);
    return (double)lh_tasks_own_settings(data, LH_TASK_TRUSTED_DESIGNS * usual) / (double)usual;
}

lh_training lh_training_gather(lh_arena *arena, const lh_data *data, size_t output, const double *believed,
                               lh_site *sites) {
    const lh_output *o = &data->problem->spec.outputs[output];
    lh_training t = {
        .space = &data->problem->space, .bends = o->goal != LH_TARGET, .direction = direction_of(o)};
    t.style = lh_output_exact(o) ? LH_STYLE_EXACT : LH_STYLE_NOISY;
    t.own_designs = lh_training_own_designs(data);
    t.tasks_left_out = data->tasks_left_out;
    size_t most = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        most += data->readings[i].output == output;
    t.examples = LH_TAKE(arena, lh_example, most);
    for (size_t i = 0; i < data->reading_count; i++) {
        const lh_reading *r = &data->readings[i];
        double value = believed ? believed[i] : r->value;
        if (lh_data_counts(data, r, output) && !isnan(value))
            t.examples[t.count++] = example_of(data, i, value, sites);
    }
    if (!o->has_noise)
        pool_runs(&t, data);
    double high = 0;
    for (size_t i = 0; i < t.count; i++) {
        t.low = i ? fmin(t.low, t.examples[i].value) : t.examples[i].value;
        high = i ? fmax(high, t.examples[i].value) : t.examples[i].value;
        t.censored |= t.examples[i].site != NULL;
    }
    t.constant = !(high - t.low > 1e-15 * fabs(high) + 1e-150);
    /* Two readings that happen to be close give no scale either: by theirs, a limit would look far away. */
    t.constant |= t.count < LH_FIT_LEAST_READINGS && o->goal == LH_NO_GOAL &&
                  high - t.low < lh_stand_in_range(o, t.low);
    t.range = t.constant ? lh_stand_in_range(o, t.low) : high - t.low;
    return t;
}

static double precision(const lh_example *example) {
    return 1 / (example->share > 0 ? example->share : fmax(example->variance, 1e-300));
}

/* Merges examples at the same point whose noise is of the same kind, weighting each by its precision. */
static void merge_replicates(lh_training *t, lh_arena *arena) {
    size_t slots = 2 * t->count + 1, kept = 0;
    size_t *table = LH_TAKE(arena, size_t, slots); /* open addressing; a kept example + 1 */
    for (size_t i = 0; i < t->count; i++) {
        lh_example next = t->examples[i], *same = NULL;
        if (next.site) {
            t->examples[kept++] = next;
            continue;
        }
        size_t slot = lh_fingerprint(0, next.unit, t->space->dims) % slots;
        for (; table[slot] && !same; slot = (slot + 1) % slots) {
            lh_example *other = &t->examples[table[slot] - 1];
            if ((other->share > 0) == (next.share > 0) && !lh_space_differ(t->space, other->unit, next.unit))
                same = other;
        }
        if (!same) {
            t->examples[kept] = next;
            table[slot] = ++kept;
            continue;
        }
        double weight = precision(&next) / (precision(same) + precision(&next)), rest = 1 - weight;
        same->value += (next.value - same->value) * weight;
        same->variance = rest * rest * same->variance + weight * weight * next.variance;
        same->share = rest * rest * same->share + weight * weight * next.share;
    }
    t->count = kept;
}

/* Marks the examples of least key until `total` are marked. */
static size_t mark(lh_ranked *order, size_t count, bool *keep, size_t kept, size_t total) {
    lh_rank(order, count);
    for (size_t i = 0; kept < total; i++) {
        kept += !keep[order[i].index];
        keep[order[i].index] = true;
    }
    return kept;
}

lh_training lh_training_thin(lh_arena *arena, const lh_training *training, size_t limit,
                             const double *focus) {
    lh_training t = *training;
    if (t.count <= limit)
        return t;
    t.examples = lh_arena_copy(arena, t.examples, t.count, sizeof *t.examples);
    merge_replicates(&t, arena);
    if (t.count <= limit)
        return t;
    bool *keep = LH_TAKE(arena, bool, t.count);
    lh_ranked *order = LH_TAKE(arena, lh_ranked, t.count);
    size_t kept = (size_t)(THIN_NEWEST_SHARE * (double)limit);
    for (size_t i = 0; i < t.count; i++) {
        keep[i] = i + kept >= t.count;
        double distance = lh_space_distance(t.space, focus, t.examples[i].unit);
        if (!lh_space_on_target(t.space, t.examples[i].unit))
            distance += OFF_TARGET_DISTANCE;
        order[i] = (lh_ranked){distance, i};
    }
    kept = mark(order, t.count, keep, kept, (size_t)(THIN_CHOSEN_SHARE * (double)limit));
    for (size_t i = 0; i < t.count; i++)
        order[i] = (lh_ranked){(double)lh_fingerprint(0, t.examples[i].unit, t.space->dims), i};
    mark(order, t.count, keep, kept, limit);
    kept = 0;
    for (size_t i = 0; i < t.count; i++)
        if (keep[i])
            t.examples[kept++] = t.examples[i];
    t.count = kept;
    return t;
}

lh_points lh_training_points(lh_arena *arena, const lh_training *training) {
    size_t dims = training->space->dims, stride = lh_padded(training->count);
    double *columns = LH_TAKE(arena, double, dims *stride);
    for (size_t i = 0; i < training->count; i++)
        for (size_t j = 0; j < dims; j++)
            columns[j * stride + i] = training->examples[i].unit[j];
    return (lh_points){columns, stride, training->count};
}
