/* By pick and freeze, with Jansen's (1999) estimators, on several posterior samples, whose spread gives the
 * interval. The estimate is from their mean, since each has wiggles that no reading showed. */
#include "core/model/forecast.h"

#include "core/model/composite.h"
#include "core/space/region.h"

#include <gsl/gsl_qrng.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <string.h>

enum {
    PATHS = 39,                   /* posterior samples: the extremes of 39 are a 95% interval */
    COLUMNS = PATHS + 1,          /* the samples, then their mean */
    IMPORTANCE_POINTS = 5120,     /* about so many evaluations of each sample */
    IMPORTANCE_LEAST_PAIRS = 192, /* the fewest pairs of points, however many parameters there are */
};

typedef struct {
    const lh_model *model;
    size_t count;  /* of pairs */
    double *units; /* all firsts, then all seconds */
    lh_importance *importance;
} study;

static bool varies(const lh_space *space, size_t j) {
    return !space->fixed[j] || space->roles[j] == LH_AXIS_CONTEXT;
}

/* A Sobol sequence where the space is a box that GSL has one for; else allowed settings, paired at random. */
static void draw_pairs(study *s, lh_arena *arena) {
    const lh_space *space = &s->model->problem->space;
    size_t dims = space->dims, wanted = lh_most(IMPORTANCE_POINTS / (dims + 2), IMPORTANCE_LEAST_PAIRS);
    gsl_rng *random = lh_random_new(arena, 0);
    s->units = LH_TAKE(arena, double, 2 * wanted * dims);
    s->count = wanted;
    if (space->pool_count || space->rule_count || space->test_count || space->condition_count ||
        2 * dims > gsl_qrng_sobol->max_dimension) {
        size_t found = lh_region_sample(&(lh_region){.space = space}, random, 2 * wanted, s->units);
        for (size_t i = found; found && i < 2 * wanted; i++)
            memcpy(s->units + i * dims, s->units + i % found * dims, dims * sizeof *s->units);
        gsl_ran_shuffle(random, s->units, 2 * wanted, dims * sizeof *s->units);
        for (size_t i = 0; i < 2 * wanted * dims; i++)
            if (space->fixed[i % dims] && varies(space, i % dims))
                s->units[i] = lh_axis_quantile(&space->axes[i % dims], gsl_rng_uniform(random));
        s->count = found ? wanted : 0;
        return;
    }
    gsl_qrng *sequence = gsl_qrng_alloc(gsl_qrng_sobol, 2 * (unsigned)dims);
    for (size_t i = 0; i < wanted; i++) {
        double shares[2 * LH_MAX_PARAMETERS];
        gsl_qrng_get(sequence, shares);
        for (size_t n = 0; n < 2 * dims; n++) {
            const lh_axis *axis = &space->axes[n / 2];
            s->units[(n % 2 * wanted + i) * dims + n / 2] =
                varies(space, n / 2) ? lh_axis_quantile(axis, shares[n])
                                     : lh_axis_to_unit(axis, space->fixed_value[n / 2]);
        }
    }
    gsl_qrng_free(sequence);
}

/* Draws the paths of surrogate c, or of its inputs if it is a composite. `paths` is indexed by surrogate. */
static void draw_paths(const lh_model *model, size_t c, lh_arena *arena, lh_paths **paths) {
    const lh_composite *composite = model->surrogates[c].gp->composite;
    for (size_t i = 0; i < (composite ? composite->input_count : 1); i++) {
        size_t own = composite ? composite->inputs[i] : c;
        paths[own] = lh_paths_new(arena, model->surrogates[own].gp, PATHS, LH_FREQUENCIES, own);
    }
}

static void compose(const lh_composite *composite, lh_paths *const *paths, const double *units, size_t count,
                    double *values) {
    lh_scratch arena = {0};
    double *latents[LH_MAX_SURROGATES];
    for (const size_t *c = composite->inputs; c < composite->inputs + composite->input_count; c++) {
        latents[*c] = LH_TAKE(&arena, double, count *PATHS);
        lh_paths_at_many(paths[*c], units, count, latents[*c]);
    }
    for (size_t i = 0; i < count; i++)
        lh_composite_samples(composite, units + i * composite->problem->space.dims, latents, i * PATHS, PATHS,
                             values + i * PATHS);
}

static void evaluate(const lh_model *model, size_t c, lh_paths *const *paths, const double *units,
                     size_t count, double *values) {
    const lh_surrogate *surrogate = &model->surrogates[c];
    if (surrogate->gp->composite)
        compose(surrogate->gp->composite, paths, units, count, values);
    else
        lh_paths_at_many(paths[c], units, count, values);
    for (size_t i = count; i-- > 0;) {
        double *row = memmove(values + i * COLUMNS, values + i * PATHS, PATHS * sizeof *values);
        row[PATHS] = 0;
        for (size_t k = 0; k < PATHS; k++) {
            row[k] = lh_surrogate_value(surrogate, row[k]);
            row[PATHS] += row[k] / PATHS;
        }
    }
}

/* Half the mean squared difference, in path k, where both have a value. */
static double half_square(const double *a, const double *b, size_t count, size_t k) {
    double sum = 0, known = 0;
    for (size_t i = k; i < count * COLUMNS; i += COLUMNS)
        if (isfinite(a[i] - b[i])) {
            sum += (a[i] - b[i]) * (a[i] - b[i]);
            known++;
        }
    return 0.5 * sum / known;
}

static void summarise(double *shares, double *statistics) {
    gsl_sort(shares, 1, PATHS);
    statistics[LH_MEAN] = shares[PATHS];
    statistics[LH_SD] = gsl_stats_sd(shares, 1, PATHS);
    statistics[LH_LOW] = fmin(shares[0], shares[PATHS]);
    statistics[LH_HIGH] = fmax(shares[PATHS - 1], shares[PATHS]);
}

static void study_surrogate(void *context, size_t c) {
    const study *s = context;
    const lh_surrogate *surrogate = &s->model->surrogates[c];
    if (!surrogate->gp || surrogate == lh_model_success(s->model) || surrogate->constant)
        return;
    lh_scratch arena = {0};
    const lh_space *space = &s->model->problem->space;
    size_t n = s->count, dims = space->dims;
    lh_paths *paths[LH_MAX_SURROGATES];
    draw_paths(s->model, c, &arena, paths);
    double *first = LH_TAKE(&arena, double, 3 * n * COLUMNS), *second = first + n * COLUMNS,
           *mixed = second + n * COLUMNS;
    double *units = LH_TAKE(&arena, double, n *dims), variances[COLUMNS];
    evaluate(s->model, c, paths, s->units, 2 * n, first);
    for (size_t k = 0; k < COLUMNS; k++)
        variances[k] = gsl_stats_variance(first + k, COLUMNS, 2 * n);
    for (size_t j = 0; j < s->importance->dims; j++) {
        if (!varies(space, j))
            continue;
        for (size_t i = 0; i < n * dims; i++)
            units[i] = s->units[(i % dims == j ? n * dims : 0) + i];
        evaluate(s->model, c, paths, units, n, mixed);
        double total[COLUMNS], alone[COLUMNS];
        for (size_t k = 0; k < COLUMNS; k++) {
            total[k] = lh_clamp(half_square(first, mixed, n, k) / variances[k], 0, 1);
            alone[k] =
                lh_clamp((half_square(first, second, n, k) - half_square(second, mixed, n, k)) / variances[k],
                         0, total[k]);
        }
        summarise(total, s->importance->shares +
                             lh_importance_place(s->importance, surrogate->output, j, LH_IN_ALL));
        summarise(alone,
                  s->importance->shares + lh_importance_place(s->importance, surrogate->output, j, LH_ALONE));
    }
}

lh_importance *lh_model_importance(const lh_model *model, lh_workers *workers) {
    lh_scratch arena = {0};
    study s = {.model = model, .importance = lh_importance_new(model->problem)};
    draw_pairs(&s, &arena);
    if (s.count)
        lh_workers_run(workers, model->count, study_surrogate, &s);
    return s.importance;
}
