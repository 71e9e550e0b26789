#include "core/model/forecast.h"

#include "core/model/propagation.h"
#include "core/numeric/normal.h"
#include "core/tuning.h"

#include <math.h>

enum {
    GENZ_POINTS = 2048, /* quasi-random points for the joint probability of correlated outputs */
    NODES = 400,        /* quadrature nodes for a truncated normal */
    MANY_DRAWS = 500,   /* draws for the forecast of a formula of outputs */
    FEW_DRAWS = 60,     /* draws for such a formula in a plot, at all points but the first */
    MANY_POINTS = 32,   /* a forecast of more points than this is taken to be for a plot */
};
#define FAR 7.0 /* sd beyond which a normal has no weight that matters */

/* The output's statistics for a normal latent, truncated to `from` .. `to` sd off its mean. */
static void describe_truncated(const lh_surrogate *surrogate, double mean, double sd, double from, double to,
                               double *statistics) {
    double mode = lh_clamp(0, from, to), reach = fmin(FAR, 0.5 * FAR * FAR / fabs(mode));
    double first = fmax(from, mode - reach), width = (fmin(to, mode + reach) - first) / NODES;
    double values[NODES], weights[NODES], total = 0, average = 0, variance = 0, below = 0;
    for (size_t i = 0; i < NODES; i++) {
        double z = first + ((double)i + 0.5) * width;
        values[i] = lh_surrogate_value(surrogate, mean + z * sd);
        weights[i] = exp(0.5 * (mode - z) * (mode + z));
        total += weights[i];
        average += weights[i] * values[i];
    }
    average /= total;
    for (size_t i = 0; i < NODES; i++) {
        variance += weights[i] / total * (values[i] - average) * (values[i] - average);
        if (below <= 0.025)
            statistics[LH_LOW] = values[i];
        if (below <= 0.975)
            statistics[LH_HIGH] = values[i];
        below += weights[i] / total;
    }
    statistics[LH_MEAN] = lh_clamp(average, values[0], values[NODES - 1]);
    statistics[LH_SD] = sqrt(variance);
}

static void describe(const lh_surrogate *surrogate, double mean, double sd, double *statistics) {
    double low, high;
    lh_surrogate_possible_latents(surrogate, &low, &high);
    bool near_an_edge = lh_warp_invert(&surrogate->warp, mean - FAR * sd) < surrogate->least ||
                        lh_warp_invert(&surrogate->warp, mean + FAR * sd) > surrogate->most;
    statistics[LH_LOW] = INFINITY;
    statistics[LH_HIGH] = -INFINITY;
    if (surrogate->binary || near_an_edge)
        describe_truncated(surrogate, mean, sd, (low - mean) / sd, (high - mean) / sd, statistics);
    else
        lh_warp_moments(&surrogate->warp, mean, sd, &statistics[LH_MEAN], &statistics[LH_SD]);
    /* A quantity can sit right on the edge of what is possible, so the interval reaches it when the latent's
     * does. */
    statistics[LH_LOW] = fmin(statistics[LH_LOW], lh_surrogate_value(surrogate, mean - LH_Z_95 * sd));
    statistics[LH_HIGH] = fmax(statistics[LH_HIGH], lh_surrogate_value(surrogate, mean + LH_Z_95 * sd));
    /* Beyond a detection limit the model only extrapolates, and the truth may be anything possible. */
    double from, to;
    if (lh_surrogate_unseen(surrogate, statistics[LH_MEAN], &from, &to)) {
        statistics[LH_LOW] = fmin(statistics[LH_LOW], from);
        statistics[LH_HIGH] = fmax(statistics[LH_HIGH], to);
    }
    /* The mean of a probability near 0 or 1 can lie outside its 95% interval. */
    statistics[LH_LOW] = fmin(statistics[LH_LOW], statistics[LH_MEAN]);
    statistics[LH_HIGH] = fmax(statistics[LH_HIGH], statistics[LH_MEAN]);
}

/* The log chance that one reading there meets the output's limits. */
static double log_reading_passes(const lh_surrogate *surrogate, const lh_output *output, double mean,
                                 double variance) {
    double noise = surrogate->noise;
    if (surrogate->binary) {
        double z = mean / sqrt(variance + noise);
        if (!isinf(surrogate->low))
            return lh_normal_log_between(-z, INFINITY);
        return lh_normal_log_between(-INFINITY, isinf(surrogate->high) ? INFINITY : -z);
    }
    if (output->has_noise && output->noise > 0)
        noise =
            pow(output->noise * lh_warp_slope(&surrogate->warp, lh_warp_invert(&surrogate->warp, mean)), 2);
    return lh_surrogate_log_within(surrogate, mean, sqrt(variance + noise));
}

/* Fills in the formulas of parameters. Returns the chance that they and unread outputs are in limits. */
static double estimate_unmodelled(const lh_problem *problem, lh_estimate *estimate) {
    double p_within = 1;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        double *statistics = estimate->outputs[o];
        if (output->formula) {
            statistics[LH_MEAN] = statistics[LH_LOW] = statistics[LH_HIGH] =
                lh_problem_formula(problem, o, estimate->point);
            statistics[LH_SD] = 0;
            p_within *= lh_output_accepts(output, statistics[LH_MEAN]);
        } else if (lh_output_limited(output) && isnan(statistics[LH_MEAN])) {
            p_within *= 0.5;
        }
    }
    return p_within;
}

typedef struct {
    const lh_model *model;
    lh_predictor predictors[LH_MAX_SURROGATES]; /* of each surrogate that has a GP */
    lh_surrogate surrogates[LH_MAX_SURROGATES]; /* the model's, in the task of the point in hand */
    lh_propagation *propagation;                /* or NULL */
} forecaster;

static void predict(forecaster *f, const double *point, double *unit) {
    const lh_space *space = &f->model->problem->space;
    lh_space_to_unit(space, point, unit);
    for (size_t j = 0; j < space->dims; j++)
        if (space->labels[j])
            unit[j] = (double)lh_axis_nearest(&space->axes[j], point[j]);
    for (size_t c = 0; c < f->model->count; c++) {
        lh_predictor *at = &f->predictors[c];
        f->surrogates[c] = lh_surrogate_in_task(&f->model->surrogates[c], f->model->data, unit);
        if (!f->surrogates[c].gp)
            continue;
        lh_predictor_at(at, unit);
        at->variance = fmax(at->variance - f->surrogates[c].scale_doubt * at->mean[0] * at->mean[0],
                            LH_SCALE_DOUBT_LEAVES * at->variance);
    }
}

static void estimate_at(forecaster *f, lh_estimate *estimate) {
    const lh_problem *problem = f->model->problem;
    double unit[LH_MAX_PARAMETERS], low[LH_MAX_SURROGATES], high[LH_MAX_SURROGATES];
    predict(f, estimate->point, unit);
    for (size_t o = 0; o < problem->spec.output_count; o++)
        for (size_t s = 0; s < LH_STATISTICS; s++)
            estimate->outputs[o][s] = NAN;
    double p_success = 1, log_passes = 0;
    for (size_t c = 0; c < f->model->count; c++) {
        const lh_surrogate *surrogate = &f->surrogates[c];
        low[c] = -INFINITY;
        high[c] = INFINITY;
        if (!lh_surrogate_informed(surrogate))
            continue;
        double mean = f->predictors[c].mean[0], variance = f->predictors[c].variance;
        double noise = lh_surrogate_noise_at(surrogate, &problem->space, unit);
        if (surrogate->of_success) {
            p_success = (1 - f->model->random_failure_rate) * lh_normal_cdf(mean / sqrt(variance + noise));
            continue;
        }
        if (!surrogate->binary)
            estimate->readings[surrogate->output] = (lh_expected_reading){
                surrogate->warp, mean,
                sqrt(variance + noise + lh_kernel_scatter(&surrogate->gp->kernel, unit))};
        if (surrogate->gp->composite)
            continue;
        low[c] = surrogate->low;
        high[c] = surrogate->high;
        describe(surrogate, mean, sqrt(variance), estimate->outputs[surrogate->output]);
        log_passes +=
            log_reading_passes(surrogate, &problem->spec.outputs[surrogate->output], mean, variance);
    }
    double *probability = estimate->probability;
    probability[LH_SUCCEEDS] = p_success;
    probability[LH_FEASIBLE] =
        exp(lh_model_log_box(f->model, f->predictors, unit, 0, low, high, GENZ_POINTS));
    probability[LH_RUN_PASSES] = p_success * exp(log_passes);
    if (f->propagation)
        lh_propagate(f->propagation, f->surrogates, f->predictors, unit, estimate);
    if (!lh_space_is_foreign(&problem->space, unit)) {
        probability[LH_FEASIBLE] = lh_model_discount_borrowed(f->model, probability[LH_FEASIBLE]);
        probability[LH_RUN_PASSES] =
            fmin(lh_model_discount_borrowed(f->model, probability[LH_RUN_PASSES]), p_success);
    }
    double p_unmodelled = estimate_unmodelled(problem, estimate);
    probability[LH_FEASIBLE] *= p_unmodelled;
    probability[LH_RUN_PASSES] *= p_unmodelled;
}

lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count) {
    lh_scratch arena = {0};
    forecaster *f = LH_TAKE(&arena, forecaster, 1);
    f->model = model;
    f->propagation = lh_propagation_new(&arena, model, MANY_DRAWS);
    for (size_t c = 0; c < model->count; c++)
        if (model->surrogates[c].gp)
            f->predictors[c] = lh_predictor_new(&arena, model->surrogates[c].gp);
    lh_forecast *forecast = lh_forecast_new(model->problem, points, count);
    for (size_t i = 0; i < count; i++) {
        if (i == 1 && count > MANY_POINTS)
            f->propagation = lh_propagation_new(&arena, model, FEW_DRAWS);
        estimate_at(f, &forecast->estimates[i]);
    }
    return forecast;
}
