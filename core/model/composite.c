#include "core/model/composite.h"

#include "core/numeric/optimise.h"
#include "core/numeric/random.h"
#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#define LEAST_VARIANCE 1e-10 /* gives a search a slope where the formula is flat */
enum { LEAST_PAIRS = 8, SCALE_ROWS = 64, EDGE_HALVINGS = 20 };

static const lh_surrogate *input_of(const lh_composite *composite, size_t i) {
    return &composite->surrogates[composite->inputs[i]];
}

/* Where an input is among the names of the formula. */
static size_t name_of(const lh_composite *composite, size_t i) {
    return composite->problem->space.dims + input_of(composite, i)->output;
}

static double evaluate(const lh_composite *composite, const double *values, double *slopes) {
    const lh_expr *formula = composite->problem->traits[composite->own->output].expression;
    return slopes ? lh_expr_gradient(formula, values, NULL, slopes) : lh_expr_value(formula, values, NULL);
}

/* For an input that alone takes the formula out of its domain: the worse of the formula's values at the
 * domain's edge and at the input's reflection in that edge. NaN if there is no such input. */
static double reflected_value(const lh_composite *composite, double *values) {
    for (size_t i = 0; i < composite->input_count; i++) {
        double *own = &values[name_of(composite, i)], stray = *own;
        double outside = stray, inside = composite->defined_at[i];
        *own = inside;
        if (isnan(evaluate(composite, values, NULL))) {
            *own = stray;
            continue;
        }
        for (int halving = 0; halving < EDGE_HALVINGS; halving++) {
            *own = inside / 2 + outside / 2;
            if (isnan(evaluate(composite, values, NULL)))
                outside = *own;
            else
                inside = *own;
        }
        *own = inside;
        double at_edge = evaluate(composite, values, NULL);
        *own = 2 * inside - stray;
        double within = evaluate(composite, values, NULL);
        return composite->undefined == composite->floor ? fmin(at_edge, within) : fmax(at_edge, within);
    }
    return NAN;
}

static double value_within_readings(const lh_composite *composite, double *values) {
    for (size_t i = 0; i < composite->input_count; i++) {
        const lh_warp *warp = &input_of(composite, i)->warp;
        double *own = &values[name_of(composite, i)];
        *own = lh_clamp(*own, warp->low, warp->low + warp->range);
    }
    return evaluate(composite, values, NULL);
}

/* A draw may leave the formula's domain, as a negative amount does under a root. It is then clamped to the
 * range of the readings and, if that is not enough, reflected. `slopes` may be NULL. */
static double value_of(const lh_composite *composite, double *values, double *slopes) {
    double value = evaluate(composite, values, slopes);
    bool strayed = isnan(value);
    if (strayed)
        value = value_within_readings(composite, values);
    if (isnan(value))
        value = reflected_value(composite, values);
    double kept = isnan(value) ? composite->undefined : lh_clamp(value, composite->floor, composite->ceiling);
    if (slopes && (strayed || kept != value))
        memset(slopes, 0, LH_MAX_NAMES * sizeof *slopes);
    return kept;
}

double lh_composite_value(const lh_composite *composite, double *values) {
    return value_of(composite, values, NULL);
}

/* The formula at one unit, and the sums of its derivatives there. */
typedef struct {
    const lh_composite *composite;
    double values[LH_MAX_NAMES];
    double by_latent[LH_MAX_OUTPUTS];     /* of the last evaluation, by each input's latent */
    double by_setting[LH_MAX_PARAMETERS]; /* summed over the evaluations */
} evaluation;

static void begin(evaluation *e, const lh_composite *composite, const double *unit) {
    const lh_problem *problem = composite->problem;
    e->composite = composite;
    lh_space_from_unit(&problem->space, unit, e->values);
    memset(e->values + problem->space.dims, 0, problem->spec.output_count * sizeof(double));
    memset(e->by_setting, 0, problem->space.dims * sizeof(double));
}

static void set_inputs(evaluation *e, const double *latents) {
    for (size_t i = 0; i < e->composite->input_count; i++)
        e->values[name_of(e->composite, i)] = lh_surrogate_value(input_of(e->composite, i), latents[i]);
}

static double latent_at(evaluation *e, const double *latents) {
    set_inputs(e, latents);
    return lh_warp_apply(&e->composite->own->warp, value_of(e->composite, e->values, NULL));
}

/* latent_at, which also records in `e` the derivatives of `weight` times that latent. */
static double differentiate(evaluation *e, const double *latents, double weight) {
    const lh_composite *composite = e->composite;
    double slopes[LH_MAX_NAMES];
    set_inputs(e, latents);
    double value = value_of(composite, e->values, slopes);
    weight *= lh_warp_slope(&composite->own->warp, value);
    for (size_t j = 0; j < composite->problem->space.dims; j++)
        e->by_setting[j] += isfinite(slopes[j]) ? weight * slopes[j] : 0;
    for (size_t i = 0; i < composite->input_count; i++) {
        size_t name = name_of(composite, i);
        double slope =
            slopes[name] * lh_surrogate_value_slope(input_of(composite, i), latents[i], e->values[name]);
        e->by_latent[i] = isfinite(slope) ? weight * slope : 0;
    }
    return lh_warp_apply(&composite->own->warp, value);
}

static void add_by_settings(const evaluation *e, double *gradient) {
    const lh_space *space = &e->composite->problem->space;
    for (size_t j = 0; j < space->dims; j++)
        if (e->by_setting[j] != 0)
            gradient[j] += e->by_setting[j] * lh_axis_slope(&space->axes[j], e->values[j]);
}

static size_t fantasy_of(const lh_composite *composite, size_t i, size_t fantasy) {
    return input_of(composite, i)->gp->fantasies > 1 ? fantasy : 0;
}

static double normal_of(const lh_composite *composite, size_t draw, size_t i) {
    return (draw % 2 ? -1 : 1) * composite->normals[draw / 2 * composite->input_count + i];
}

#define NO_DRAW SIZE_MAX

/* The inputs' latents in one fantasy: at a draw, or at their means. */
static void place(const lh_composite *composite, const lh_moments *inputs, size_t fantasy, size_t draw,
                  double *latents) {
    for (size_t i = 0; i < composite->input_count; i++) {
        latents[i] = inputs[i].mean[fantasy_of(composite, i, fantasy)];
        if (draw != NO_DRAW)
            latents[i] += sqrt(inputs[i].variance) * normal_of(composite, draw, i);
    }
}

/* Each pair of opposite draws is centred on one fantasy, in turn. All fantasies share the residuals. */
static size_t fantasy_at(size_t draw, size_t fantasies) {
    return fantasies > 1 ? draw / 2 % fantasies : 0;
}

/* Writes the formula at each fantasy's centre, and how far each draw is from its own. */
static void draw_residuals(evaluation *e, const lh_moments *inputs, size_t fantasies, double *centres,
                           double *residuals) {
    const lh_composite *composite = e->composite;
    double latents[LH_MAX_OUTPUTS] = {0};
    for (size_t b = 0; b < fantasies; b++) {
        place(composite, inputs, b, NO_DRAW, latents);
        centres[b] = latent_at(e, latents);
    }
    for (size_t draw = 0; draw < 2 * composite->pair_count; draw++) {
        size_t b = fantasy_at(draw, fantasies);
        place(composite, inputs, b, draw, latents);
        residuals[draw] = latent_at(e, latents) - centres[b];
    }
}

void lh_composite_moments(const lh_composite *composite, const double *unit, const lh_moments *inputs,
                          size_t fantasies, double *means, double *variance) {
    evaluation e;
    double residuals[2 * LH_MAX_OUTPUTS] = {0};
    size_t draws = 2 * composite->pair_count;
    begin(&e, composite, unit);
    draw_residuals(&e, inputs, fantasies, means, residuals);
    double bias = gsl_stats_mean(residuals, 1, draws);
    for (size_t b = 0; b < fantasies; b++)
        means[b] += bias;
    *variance = gsl_stats_variance_with_fixed_mean(residuals, 1, draws, bias) + LEAST_VARIANCE;
}

lh_predictor lh_composite_predictor_new(lh_arena *arena, const lh_gp *gp) {
    const lh_composite *composite = gp->composite;
    size_t fantasies = gp->capacity.fantasies;
    lh_predictor whole = {.gp = gp, .member_count = composite->input_count};
    whole.members = LH_TAKE(arena, lh_predictor, composite->input_count);
    whole.inputs = LH_TAKE(arena, lh_moments, composite->input_count);
    whole.mean = LH_TAKE(arena, double, fantasies);
    whole.work = LH_TAKE(arena, double, (1 + composite->input_count) * fantasies);
    for (size_t i = 0; i < composite->input_count; i++)
        whole.members[i] = lh_predictor_new(arena, input_of(composite, i)->gp);
    return whole;
}

void lh_composite_predictor_at(lh_predictor *predictor, const double *unit) {
    for (size_t i = 0; i < predictor->member_count; i++) {
        lh_predictor *input = &predictor->members[i];
        lh_predictor_at(input, unit);
        predictor->inputs[i] = (lh_moments){input->mean, input->variance};
    }
    lh_composite_moments(predictor->gp->composite, unit, predictor->inputs, predictor->gp->fantasies,
                         predictor->mean, &predictor->variance);
}

void lh_composite_predictor_gradient(lh_predictor *predictor, const double *unit, const double *by_mean,
                                     double by_variance, double *gradient) {
    const lh_composite *composite = predictor->gp->composite;
    size_t fantasies = predictor->gp->fantasies, count = composite->input_count,
           draws = 2 * composite->pair_count;
    const lh_moments *inputs = predictor->inputs;
    double residuals[2 * LH_MAX_OUTPUTS] = {0}, latents[LH_MAX_OUTPUTS] = {0}, by_sd[LH_MAX_OUTPUTS] = {0},
                         by_bias = 0;
    double *by_centre = predictor->work, *by_input_mean = by_centre + fantasies;
    evaluation e;
    begin(&e, composite, unit);
    draw_residuals(&e, inputs, fantasies, by_centre, residuals);
    double bias = gsl_stats_mean(residuals, 1, draws);
    memset(by_input_mean, 0, count * fantasies * sizeof(double));
    for (size_t b = 0; b < fantasies; b++) {
        by_centre[b] = by_mean[b];
        by_bias += by_mean[b];
    }
    for (size_t draw = 0; draw < draws; draw++) {
        size_t b = fantasy_at(draw, fantasies);
        double weight = (by_bias + 2 * by_variance * (residuals[draw] - bias)) / (double)draws;
        by_centre[b] -= weight;
        place(composite, inputs, b, draw, latents);
        differentiate(&e, latents, weight);
        for (size_t i = 0; i < count; i++) {
            by_input_mean[i * fantasies + fantasy_of(composite, i, b)] += e.by_latent[i];
            by_sd[i] += e.by_latent[i] * normal_of(composite, draw, i);
        }
    }
    for (size_t b = 0; b < fantasies; b++) {
        place(composite, inputs, b, NO_DRAW, latents);
        differentiate(&e, latents, by_centre[b]);
        for (size_t i = 0; i < count; i++)
            by_input_mean[i * fantasies + fantasy_of(composite, i, b)] += e.by_latent[i];
    }
    for (size_t i = 0; i < count; i++)
        lh_predictor_gradient(&predictor->members[i], unit, by_input_mean + i * fantasies,
                              by_sd[i] / (2 * sqrt(inputs[i].variance)), gradient);
    add_by_settings(&e, gradient);
}

void lh_composite_samples(const lh_composite *composite, const double *unit, double *const *latents,
                          size_t offset, size_t samples, double *own) {
    evaluation e;
    double inputs[LH_MAX_OUTPUTS] = {0};
    begin(&e, composite, unit);
    for (size_t k = 0; k < samples; k++) {
        for (size_t i = 0; i < composite->input_count; i++)
            inputs[i] = latents[composite->inputs[i]][offset + k];
        own[k] = latent_at(&e, inputs);
    }
}

double lh_composite_path_at(const lh_composite *composite, lh_paths *const *paths, size_t path,
                            const double *unit, double *gradient, double *const *scratch) {
    size_t dims = composite->problem->space.dims, count = composite->input_count;
    double latents[LH_MAX_OUTPUTS] = {0}, gradients[LH_MAX_OUTPUTS][LH_MAX_PARAMETERS];
    for (size_t i = 0; i < count; i++) {
        size_t c = composite->inputs[i];
        latents[i] = lh_paths_at(paths[c], path, unit, gradient ? gradients[i] : NULL, scratch[c]);
    }
    evaluation e;
    begin(&e, composite, unit);
    if (!gradient)
        return latent_at(&e, latents);
    double latent = differentiate(&e, latents, 1);
    memset(gradient, 0, dims * sizeof *gradient);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < dims; j++)
            gradient[j] += e.by_latent[i] * gradients[i][j];
    add_by_settings(&e, gradient);
    return latent;
}

/* The draws have mean 0 and covariance exactly I, so a linear formula gets its exact mean and variance. */
static void draw_normals(lh_composite *composite, lh_arena *arena) {
    size_t count = composite->input_count, pairs = lh_most(count, LEAST_PAIRS);
    lh_scratch scratch = {0};
    gsl_rng *random = lh_random_new(&scratch, 0);
    double *columns = LH_TAKE(&scratch, double, count *pairs),
           *normals = LH_TAKE(arena, double, count *pairs);
    for (size_t i = 0; i < count; i++) {
        double *column = columns + i * pairs;
        do {
            for (size_t p = 0; p < pairs; p++)
                column[p] = lh_random_normal(random);
        } while (!lh_orthonormalise(columns, i, pairs, column));
        for (size_t p = 0; p < pairs; p++)
            normals[p * count + i] = column[p] * sqrt((double)pairs);
    }
    composite->normals = normals;
    composite->pair_count = pairs;
}

/* What the formula can be, given what its inputs can, within what is stated of it. */
static void set_possible(lh_surrogate *surrogate, const lh_composite *composite) {
    const lh_problem *problem = composite->problem;
    const lh_output_traits *traits = &problem->traits[surrogate->output];
    lh_expr_interval box[LH_MAX_NAMES] = {{0, 0}};
    for (size_t j = 0; j < problem->space.dims; j++) {
        const lh_axis *axis = &problem->space.axes[j];
        /* Rows and forecasts may lie outside the range of a number. */
        box[j] = axis->unordered ? (lh_expr_interval){axis->low, axis->high}
                                 : (lh_expr_interval){-INFINITY, INFINITY};
    }
    for (size_t i = 0; i < composite->input_count; i++) {
        const lh_surrogate *input = input_of(composite, i);
        box[name_of(composite, i)] =
            input->binary ? (lh_expr_interval){0, 1} : (lh_expr_interval){input->least, input->most};
    }
    lh_expr_range range = lh_expr_bounds(traits->expression, box, NULL);
    bool overlaps = range.low < traits->most && range.high > traits->least && range.low < range.high;
    surrogate->least = overlaps ? fmax(traits->least, range.low) : traits->least;
    surrogate->most = overlaps ? fmin(traits->most, range.high) : traits->most;
    surrogate->reaches_least = surrogate->reaches_most = true;
}

/* Writes the formula of the inputs' predictions at some of the rows, and returns how many have a value.
 * Sets `defined_at` from the first of those. */
static size_t fitted_values(lh_composite *composite, const lh_data *data, lh_arena *arena, double *values) {
    lh_predictor predictors[LH_MAX_OUTPUTS];
    size_t *rows = LH_TAKE(arena, size_t, data->count), measured = 0, count = 0;
    for (size_t i = 0; i < composite->input_count; i++)
        predictors[i] = lh_predictor_new(arena, input_of(composite, i)->gp);
    for (size_t row = 0; row < data->count; row++)
        if (lh_data_has_result(data, row))
            rows[measured++] = row;
    for (size_t n = 0, wanted = lh_least(measured, SCALE_ROWS); n < wanted; n++) {
        const double *unit = lh_data_unit(data, rows[n * measured / wanted]);
        double latents[LH_MAX_OUTPUTS] = {0};
        for (size_t i = 0; i < composite->input_count; i++) {
            lh_predictor_at(&predictors[i], unit);
            latents[i] = predictors[i].mean[0];
        }
        evaluation e;
        begin(&e, composite, unit);
        set_inputs(&e, latents);
        double value = evaluate(composite, e.values, NULL);
        if (isnan(value))
            value = value_within_readings(composite, e.values);
        for (size_t i = 0; !count && i < composite->input_count; i++)
            composite->defined_at[i] = e.values[name_of(composite, i)];
        if (isfinite(value))
            values[count++] = value;
    }
    return count;
}

/* Sets a linear warp that standardises the fitted values, and a floor and a ceiling far beyond them. */
static void set_scale(lh_surrogate *surrogate, lh_composite *composite, const lh_data *data) {
    const lh_output *output = &data->problem->spec.outputs[surrogate->output];
    lh_scratch arena = {0};
    double values[SCALE_ROWS] = {0}, low, high;
    size_t count = lh_most(fitted_values(composite, data, &arena, values), 1);
    gsl_stats_minmax(&low, &high, values, 1, count);
    bool constant = !(high - low > 1e-9 * fabs(high));
    surrogate->warp = lh_warp_of(low, constant ? lh_stand_in_range(output, low) : high - low, 0);
    if (!constant) {
        surrogate->warp.centre = (gsl_stats_mean(values, 1, count) - low) / (high - low);
        surrogate->warp.scale = gsl_stats_sd(values, 1, count) / (high - low);
    }
    const double marks[] = {output->has_min ? output->min : low, output->has_max ? output->max : low,
                            output->goal == LH_TARGET ? output->target : low, low + surrogate->warp.range};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        low = fmin(low, marks[i]);
        high = fmax(high, marks[i]);
    }
    double reach = LH_COMPOSITE_REACH * fmax(high - low, fmax(fabs(low), fabs(high)));
    composite->floor = lh_clamp(low - reach, surrogate->least, surrogate->most);
    composite->ceiling = lh_clamp(high + reach, surrogate->least, surrogate->most);
    bool more_is_better = output->goal == LH_MAXIMIZE || (output->goal == LH_NO_GOAL && !output->has_max);
    composite->undefined = more_is_better ? composite->floor : composite->ceiling;
}

/* The variance that the inputs' noise gives to the formula in one run at `unit`. */
static double noise_at(const lh_composite *composite, const double *unit) {
    lh_scratch arena = {0};
    lh_moments *inputs = LH_TAKE(&arena, lh_moments, composite->input_count);
    for (size_t i = 0; i < composite->input_count; i++) {
        lh_predictor predictor = lh_predictor_new(&arena, input_of(composite, i)->gp);
        lh_predictor_at(&predictor, unit);
        inputs[i] = (lh_moments){predictor.mean, input_of(composite, i)->noise};
    }
    double mean, variance;
    lh_composite_moments(composite, unit, inputs, 1, &mean, &variance);
    return variance;
}

void lh_surrogate_compose(lh_surrogate *surrogate, const lh_surrogate *surrogates, size_t count,
                          const lh_fit_inputs *inputs) {
    const lh_problem *problem = inputs->data->problem;
    lh_composite *composite = LH_TAKE(&surrogate->arena, lh_composite, 1);
    *composite = (lh_composite){.problem = problem, .surrogates = surrogates, .own = surrogate};
    surrogate->exact = surrogate->constant = true;
    for (size_t c = 0; c < count; c++) {
        if (surrogates[c].of_success ||
            !lh_problem_formula_needs(problem, surrogate->output, surrogates[c].output))
            continue;
        if (!surrogates[c].gp)
            return;
        composite->inputs[composite->input_count++] = c;
        surrogate->exact &= surrogates[c].exact;
        surrogate->constant &= surrogates[c].constant;
    }
    draw_normals(composite, &surrogate->arena);
    set_possible(surrogate, composite);
    set_scale(surrogate, composite, inputs->data);
    if (!isfinite(composite->ceiling - composite->floor) || !isfinite(surrogate->warp.scale))
        return;
    surrogate->noise = surrogate->foreign_noise = noise_at(composite, inputs->focus);
    lh_kernel none = {.dims = problem->space.dims, .labels = problem->space.labels, .bias = 1};
    surrogate->gp = lh_gp_new(&surrogate->arena, &none, &(lh_observations){0}, 0,
                              (lh_gp_capacity){0, inputs->capacity.fantasies});
    surrogate->gp->composite = composite;
}
