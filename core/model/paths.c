#include "core/model/paths.h"

#include "core/numeric/cholesky.h"
#include "core/numeric/random.h"

#include <math.h>
#include <string.h>

#define FREQUENCY_STRETCH 1.5 /* every other frequency is multiplied by 1 + this / sqrt(ordered axes) */
enum { CHUNK = 48 };          /* points in one matrix product */

/* A path is its weights times the features: cosines, sines, the trend, then the kernel at each observed row.
 * After those weights comes one for each label, which is looked up; and with label sets, another, for a
 * task's offset. */
struct lh_paths {
    /* Set only in the first of an array with one for each member. Path k is of member k % member_count. */
    size_t member_count, total;
    const lh_gp *gp;
    size_t count, frequencies;
    size_t prior_width, feature_width, width;
    size_t label_start[LH_MAX_PARAMETERS], label_count;
    double *waves;  /* a row of frequencies for each axis; 0 for an unordered one */
    double *phases; /* a row for each label */
    double *weights;
};

/* Adds to each label's entry, which are `stride` apart, a normal whose covariance is `scale` squared times
 * the gram. */
static void add_along_features(const lh_label_set *set, gsl_rng *random, double scale, double *entries,
                               size_t stride) {
    lh_scratch arena = {0};
    double *direction = LH_TAKE(&arena, double, set->feature_count);
    for (size_t d = 0; d < set->feature_count; d++)
        direction[d] = lh_random_normal(random);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)set->count, (int)set->feature_count, scale, set->features,
                (int)set->feature_count, direction, 1, 1, entries, (int)stride);
}

/* Gives the labels' phases of frequency f the covariance that the kernel's label sets ask for. */
static void shape_phases(lh_paths *paths, gsl_rng *random, size_t f, double scale) {
    const lh_kernel *kernel = &paths->gp->kernel;
    for (size_t s = 0; s < kernel->set_count; s++) {
        const lh_label_set *set = &kernel->sets[s];
        double *phases = paths->phases + paths->label_start[set->axis] * paths->frequencies + f;
        for (size_t label = 0; label < set->count; label++)
            phases[label * paths->frequencies] *=
                sqrt((1 - kernel->blend[s]) * lh_kernel_own(kernel, set, label));
        if (set->gram)
            add_along_features(set, random, scale * sqrt(0.5 * kernel->blend[s] * kernel->rate[set->axis]),
                               phases, paths->frequencies);
    }
}

/* Gives one path's effects of labels the covariance that the label sets ask for, and draws tasks' offsets. */
static void shape_effects(const lh_paths *paths, gsl_rng *random, double *weights) {
    const lh_kernel *kernel = &paths->gp->kernel;
    for (size_t s = 0; s < kernel->set_count; s++) {
        const lh_label_set *set = &kernel->sets[s];
        double *effects = weights + paths->feature_width + paths->label_start[set->axis];
        for (size_t label = 0; label < set->count; label++) {
            effects[label] *= set->tasks ? 0 : sqrt(1 - kernel->blend[s]);
            effects[paths->label_count + label] = sqrt(kernel->offset[s]) * lh_random_normal(random);
        }
        if (set->gram)
            add_along_features(set, random, sqrt(kernel->blend[s] * kernel->linear), effects, 1);
    }
}

/* Draws frequency f, and returns its amplitude. Half are drawn too high, with importance weights to match:
 * between dense observations only high frequencies matter, and plain draws hold too few. */
static double draw_wave(lh_paths *paths, gsl_rng *random, size_t f) {
    const lh_kernel *kernel = &paths->gp->kernel;
    size_t ordered = 0;
    for (size_t j = 0; j < kernel->dims; j++)
        ordered += !kernel->labels[j];
    double stretch = 1 + FREQUENCY_STRETCH / sqrt((double)lh_most(ordered, 1)), radius = 0;
    double scale = kernel->shape == LH_MATERN ? sqrt(5 / gsl_ran_chisq(random, 5)) : 1;
    for (size_t j = 0; j < kernel->dims; j++) {
        double speed = scale * sqrt(kernel->rate[j]);
        for (size_t label = 0; label < kernel->labels[j]; label++)
            paths->phases[(paths->label_start[j] + label) * paths->frequencies + f] =
                M_SQRT1_2 * speed * lh_random_normal(random);
        double z = kernel->labels[j] ? 0 : lh_random_normal(random);
        if (f % 2)
            z *= stretch;
        paths->waves[j * paths->frequencies + f] = speed * z;
        radius += z * z;
    }
    shape_phases(paths, random, f, scale);
    double odds = exp(0.5 * radius * (1 - 1 / (stretch * stretch)) - (double)ordered * log(stretch));
    return sqrt(kernel->signal / (double)paths->frequencies * 2 / (1 + odds));
}

/* The prior sd of each weight. */
static double *draw_basis(lh_paths *paths, lh_arena *scratch, gsl_rng *random) {
    const lh_kernel *kernel = &paths->gp->kernel;
    double *sd = LH_TAKE(scratch, double, paths->width), *trend = sd + 2 * paths->frequencies;
    for (size_t f = 0; f < paths->frequencies; f++)
        sd[f] = sd[paths->frequencies + f] = draw_wave(paths, random, f);
    for (size_t j = 0; j < kernel->dims; j++) {
        trend[2 * j] = kernel->labels[j] ? 0 : sqrt(kernel->linear);
        trend[2 * j + 1] = kernel->labels[j] ? 0 : sqrt(kernel->quadratic);
    }
    trend[2 * kernel->dims] = sqrt(kernel->bias);
    for (size_t label = 0; label < paths->label_count; label++)
        sd[paths->feature_width + label] = sqrt(kernel->linear);
    return sd;
}

static void prior_features(const lh_paths *paths, const double *unit, double *features) {
    const lh_simd *simd = lh_simd_best();
    const lh_kernel *kernel = &paths->gp->kernel;
    size_t count = paths->frequencies;
    double *trend = features + 2 * count, one = 1;
    memset(features, 0, count * sizeof *features);
    simd->combine(paths->waves, count, kernel->dims, count, unit, features);
    for (size_t j = 0; j < kernel->dims; j++) {
        if (kernel->labels[j])
            simd->combine(paths->phases + (paths->label_start[j] + (size_t)unit[j]) * count, 0, 1, count,
                          &one, features);
        trend[2 * j] = lh_linear_term(unit[j]);
        trend[2 * j + 1] = lh_quadratic_term(unit[j]);
    }
    trend[2 * kernel->dims] = 1;
    simd->cos_sin(features, count, features, features + count);
    double gain = lh_kernel_gain(kernel, unit);
    for (size_t i = 0; gain != 1 && i < paths->prior_width; i++)
        features[i] *= gain;
}

static double label_effects(const lh_paths *paths, const double *weights, const double *unit) {
    const lh_kernel *kernel = &paths->gp->kernel;
    double sum = 0;
    for (size_t j = 0; paths->label_count && j < kernel->dims; j++)
        if (kernel->labels[j])
            sum += weights[paths->feature_width + paths->label_start[j] + (size_t)unit[j]];
    sum *= lh_kernel_gain(kernel, unit);
    for (const lh_label_set *set = kernel->sets; set != kernel->sets + kernel->set_count; set++)
        sum += weights[paths->feature_width + paths->label_count + paths->label_start[set->axis] +
                       (size_t)unit[set->axis]];
    return sum;
}

/* The prior's weights for every path of every task, mixed so that tasks have the coupling's covariance. */
static double *draw_priors(lh_paths *paths, lh_arena *scratch, gsl_rng *random) {
    const lh_observations *seen = &paths->gp->seen;
    size_t tasks = lh_most(seen->tasks, 1), block = paths->count * paths->width;
    const double *sd = draw_basis(paths, scratch, random);
    double *priors = LH_TAKE(scratch, double, tasks *block);
    for (double *weights = priors; weights < priors + tasks * block; weights += paths->width) {
        for (size_t i = 0; i < paths->width; i++)
            weights[i] = sd[i] > 0 ? sd[i] * lh_random_normal(random) : 0;
        shape_effects(paths, random, weights);
    }
    if (!seen->tasks)
        return priors;
    double *mix = lh_arena_copy(scratch, seen->coupling, tasks * tasks, sizeof *mix);
    lh_cholesky(mix, tasks, tasks);
    for (size_t t = tasks; t-- > 0;)
        for (size_t i = 0; i < block; i++) {
            double sum = 0;
            for (size_t s = 0; s <= t; s++)
                sum += mix[t * tasks + s] * priors[s * block + i];
            priors[t * block + i] = sum;
        }
    return priors;
}

/* Each path's correction interpolates what its prior, with drawn noise, misses at the observations. */
static void condition(lh_paths *paths, const double *priors, lh_arena *scratch, gsl_rng *random) {
    const lh_gp *gp = paths->gp;
    size_t n = gp->seen.points.count, block = paths->count * paths->width;
    double *features = LH_TAKE(scratch, double, paths->prior_width), unit[LH_MAX_PARAMETERS];
    double *values = LH_TAKE(scratch, double, paths->count),
           *corrections = paths->weights + paths->prior_width;
    memcpy(paths->weights, priors + gp->own_task * block, block * sizeof *priors);
    for (size_t i = 0; i < n; i++) {
        const double *prior = priors + (gp->task ? gp->task[i] * block : 0);
        lh_points_get(gp->seen.points, gp->kernel.dims, i, unit);
        double sd = sqrt(gp->seen.noise[i] + lh_kernel_scatter(&gp->kernel, unit) + gp->jitter);
        prior_features(paths, unit, features);
        lh_simd_best()->project(prior, paths->width, paths->count, paths->prior_width, features, values);
        for (size_t k = 0; k < paths->count; k++)
            corrections[k * paths->width + i] = gp->seen.value[i] - values[k] -
                                                sd * lh_random_normal(random) -
                                                label_effects(paths, prior + k * paths->width, unit);
    }
    for (size_t k = 0; k < paths->count; k++) {
        lh_solve_lower(gp->factor, gp->stride, n, corrections + k * paths->width);
        lh_solve_upper(gp->factor, gp->stride, n, corrections + k * paths->width);
    }
}

static void draw_member(lh_paths *paths, lh_arena *arena, const lh_gp *gp, size_t count, size_t frequencies,
                        uint64_t seed) {
    size_t dims = gp->kernel.dims;
    paths->gp = gp;
    paths->count = count;
    paths->frequencies = frequencies;
    for (size_t j = 0; j < dims; j++) {
        paths->label_start[j] = paths->label_count;
        paths->label_count += gp->kernel.labels[j];
    }
    paths->prior_width = 2 * frequencies + lh_padded(2 * dims + 1);
    paths->feature_width = paths->prior_width + lh_padded(gp->seen.points.count);
    paths->width = paths->feature_width + lh_padded(paths->label_count * (gp->kernel.set_count ? 2 : 1));
    paths->waves = LH_TAKE(arena, double, dims *frequencies);
    paths->phases = LH_TAKE(arena, double, paths->label_count *frequencies);
    paths->weights = LH_TAKE(arena, double, count * paths->width);

    lh_scratch scratch = {0};
    gsl_rng *random = lh_random_new(&scratch, seed);
    condition(paths, draw_priors(paths, &scratch, random), &scratch, random);
}

/* How many of `total` paths fall to member m. */
static size_t share_of(size_t total, size_t members, size_t m) {
    return (total + members - 1 - m) / members;
}

lh_paths *lh_paths_new(lh_arena *arena, const lh_gp *gp, size_t count, size_t frequencies, uint64_t seed) {
    size_t members = lh_least(lh_gp_members(gp), count);
    lh_paths *paths = LH_TAKE(arena, lh_paths, members);
    *paths = (lh_paths){.member_count = members, .total = count};
    for (size_t m = 0; m < members; m++, gp = gp->next)
        draw_member(&paths[m], arena, gp, share_of(count, members, m), frequencies,
                    m ? lh_stream(seed, m) : seed);
    return paths;
}

double *lh_paths_scratch(lh_arena *arena, const lh_paths *paths) {
    return LH_TAKE(arena, double, paths->feature_width + paths->gp->stride);
}

static void all_features(const lh_paths *paths, const double *unit, double *features, double *slope) {
    prior_features(paths, unit, features);
    lh_gp_row(paths->gp, paths->gp->seen.points.count, unit, features + paths->prior_width, slope);
}

double lh_paths_at(const lh_paths *all, size_t path, const double *unit, double *gradient, double *scratch) {
    const lh_simd *simd = lh_simd_best();
    const lh_paths *paths = all + path % all->member_count;
    const lh_gp *gp = paths->gp;
    const double *weights = paths->weights + path / all->member_count * paths->width;
    size_t count = paths->frequencies, n = gp->seen.points.count;
    double *slope = scratch + paths->feature_width, *rows = scratch + paths->prior_width, value;
    all_features(paths, unit, scratch, slope);
    simd->project(weights, 0, 1, paths->feature_width, scratch, &value);
    if (gradient) {
        for (size_t f = 0; f < count; f++)
            scratch[f] = weights[count + f] * scratch[f] - weights[f] * scratch[count + f];
        simd->project(paths->waves, count, gp->kernel.dims, count, scratch, gradient);
        const double *trend = weights + 2 * count, gain = lh_kernel_gain(&gp->kernel, unit);
        for (size_t j = 0; j < gp->kernel.dims; j++)
            gradient[j] +=
                gain * (trend[2 * j] * LH_LINEAR_GAIN + trend[2 * j + 1] * lh_quadratic_slope(unit[j]));
        memcpy(rows, weights + paths->prior_width, lh_padded(n) * sizeof *rows);
        lh_gp_row_gradient(gp, n, unit, rows, slope, gradient);
    }
    return value + label_effects(paths, weights, unit) + lh_formula_mean_at(gp->mean, unit, 1, gradient);
}

static void member_at_many(const lh_paths *paths, const double *units, size_t count, double *values) {
    lh_scratch arena = {0};
    size_t dims = paths->gp->kernel.dims, width = paths->feature_width, chunk = lh_least(CHUNK, count);
    double *features = LH_TAKE(&arena, double, chunk *width + paths->gp->stride);
    for (size_t start = 0; start < count; start += chunk) {
        size_t size = lh_least(chunk, count - start);
        for (size_t i = 0; i < size; i++)
            all_features(paths, units + (start + i) * dims, features + i * width, features + chunk * width);
        lh_multiply_rows(features, width, size, paths->weights, paths->width, paths->count, width,
                         values + start * paths->count, paths->count);
    }
    for (size_t i = 0; (paths->label_count || paths->gp->mean) && i < count; i++) {
        double mean = lh_formula_mean_at(paths->gp->mean, units + i * dims, 0, NULL);
        for (size_t k = 0; k < paths->count; k++)
            values[i * paths->count + k] +=
                mean + label_effects(paths, paths->weights + k * paths->width, units + i * dims);
    }
}

/* Copies member m's columns to their places among all `total`. */
static void interleave(const double *own, size_t rows, size_t total, size_t members, size_t m,
                       double *values) {
    for (size_t i = 0; i < rows; i++)
        for (size_t k = m; k < total; k += members)
            values[i * total + k] = *own++;
}

void lh_paths_at_many(const lh_paths *paths, const double *units, size_t count, double *values) {
    lh_scratch arena = {0};
    double *own = LH_TAKE(&arena, double, count * paths->count);
    for (size_t m = 0; m < paths->member_count; m++) {
        member_at_many(&paths[m], units, count, own);
        interleave(own, count, paths->total, paths->member_count, m, values);
    }
}

/* The Cholesky factor of the posterior covariance at `points`, whose rows of L^-1 k are `solved`. */
static double *posterior_factor(const lh_gp *gp, lh_points points, const double *solved, lh_arena *arena) {
    size_t m = points.count, stride = points.stride;
    double *explained = LH_TAKE(arena, double, m *stride), *factor = LH_TAKE(arena, double, (m + 1) * stride);
    double jitter = 10 * gp->jitter, unit[LH_MAX_PARAMETERS];
    lh_multiply_rows(solved, gp->stride, m, solved, gp->stride, m, lh_padded(gp->count), explained, stride);
    for (int attempt = 0; attempt < 4; attempt++) {
        for (size_t i = 0; i < m; i++) {
            double *row = factor + i * stride;
            lh_points_get(points, gp->kernel.dims, i, unit);
            lh_kernel_row(&gp->kernel, (lh_points){points.columns, stride, i + 1}, unit, row,
                          factor + m * stride);
            for (size_t j = 0; j <= i; j++)
                row[j] -= explained[i * stride + j];
            row[i] += jitter;
        }
        if (lh_cholesky(factor, stride, m))
            return factor;
        jitter *= 100;
    }
    return NULL;
}

static bool draw_jointly(const lh_gp *gp, const double *units, size_t count, size_t draws, uint64_t seed,
                         double *values) {
    lh_scratch arena = {0};
    size_t dims = gp->kernel.dims, stride = lh_matrix_stride(count);
    double *columns = LH_TAKE(&arena, double, dims *stride);
    double *solved = LH_TAKE(&arena, double, (count + 1) * gp->stride);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < dims; j++)
            columns[j * stride + i] = units[i * dims + j];
        lh_gp_row(gp, gp->count, units + i * dims, solved + i * gp->stride, solved + count * gp->stride);
    }
    lh_solve_lower_many(gp->factor, gp->stride, gp->count, solved, gp->stride, count);
    const double *factor = posterior_factor(gp, (lh_points){columns, stride, count}, solved, &arena);
    if (factor) {
        gsl_rng *random = lh_random_new(&arena, seed);
        double *normals = LH_TAKE(&arena, double, draws *count), *means = LH_TAKE(&arena, double, count);
        for (size_t i = 0; i < draws * count; i++)
            normals[i] = lh_random_normal(random);
        lh_multiply_rows(factor, stride, count, normals, count, draws, count, values, draws);
        lh_simd_best()->project(solved, gp->stride, count, lh_padded(gp->count), gp->whitened, means);
        for (size_t i = 0; i < count * draws; i++)
            values[i] += means[i / draws] + lh_formula_mean_at(gp->mean, units + i / draws * dims, 0, NULL);
    }
    return factor != NULL;
}

bool lh_gp_draw(const lh_gp *gp, const double *units, size_t count, size_t draws, uint64_t seed,
                double *values) {
    lh_scratch arena = {0};
    size_t members = lh_least(lh_gp_members(gp), draws);
    double *own = LH_TAKE(&arena, double, count *draws);
    bool drawn = true;
    for (size_t m = 0; drawn && m < members; m++, gp = gp->next) {
        drawn =
            draw_jointly(gp, units, count, share_of(draws, members, m), m ? lh_stream(seed, m) : seed, own);
        interleave(own, count, draws, members, m, values);
    }
    return drawn;
}
