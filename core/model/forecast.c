#include "core/model/forecast.h"

#include "core/numeric/cholesky.h"
#include "core/numeric/normal.h"
#include "core/tuning.h"

#include <math.h>

#define Z_95 1.959963984540054 /* half the width of a 95% interval, in sd */
#define FAR 7.0                /* sd beyond which a normal has no weight that matters */
enum { NODES = 400 };

double lh_surrogate_value(const lh_surrogate *surrogate, double latent) {
    if (surrogate->binary)
        return lh_normal_cdf(latent / sqrt(surrogate->noise));
    return lh_clamp(lh_warp_invert(&surrogate->warp, latent), surrogate->least, surrogate->most);
}

/* Of a normal latent, given that it lies from `from` to `to` sd off its mean. */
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
    double from = -INFINITY, to = INFINITY;
    if (!surrogate->binary && isfinite(surrogate->least))
        from = (lh_warp_apply(&surrogate->warp, surrogate->least) - mean) / sd;
    if (!surrogate->binary && isfinite(surrogate->most))
        to = (lh_warp_apply(&surrogate->warp, surrogate->most) - mean) / sd;
    statistics[LH_LOW] = INFINITY;
    statistics[LH_HIGH] = -INFINITY;
    /* A latent beyond an edge means that the quantity rests there, if it is known to; otherwise, that it is
     * wrong. */
    if (surrogate->binary || from > -FAR || to < FAR)
        describe_truncated(surrogate, mean, sd, surrogate->rests[0] ? -INFINITY : from,
                           surrogate->rests[1] ? INFINITY : to, statistics);
    else
        lh_warp_moments(&surrogate->warp, mean, sd, &statistics[LH_MEAN], &statistics[LH_SD]);
    /* A quantity can sit right on the edge of what is possible, so the interval reaches it when the latent's
     * does. */
    statistics[LH_LOW] = fmin(statistics[LH_LOW], lh_surrogate_value(surrogate, mean - Z_95 * sd));
    statistics[LH_HIGH] = fmax(statistics[LH_HIGH], lh_surrogate_value(surrogate, mean + Z_95 * sd));
    /* A chance that is nearly sure has its mean out in the tail. */
    statistics[LH_LOW] = fmin(statistics[LH_LOW], statistics[LH_MEAN]);
    statistics[LH_HIGH] = fmax(statistics[LH_HIGH], statistics[LH_MEAN]);
}

/* The log chance that one reading there meets the output's limits. */
static double log_reading_passes(const lh_surrogate *surrogate, const lh_output *output, double mean,
                                 double variance) {
    double noise = surrogate->noise;
    if (surrogate->binary) {
        double z = mean / sqrt(variance + noise);
        return lh_normal_log_between(isinf(surrogate->low) ? -INFINITY : -z,
                                     isinf(surrogate->high) || !isinf(surrogate->low) ? INFINITY : -z);
    }
    if (output->has_noise && output->noise > 0)
        noise =
            pow(output->noise * lh_warp_slope(&surrogate->warp, lh_warp_invert(&surrogate->warp, mean)), 2);
    return lh_surrogate_log_within(surrogate, mean, sqrt(variance + noise));
}

/* Formulas are known, and of a limited output with no reading nothing is. */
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

/* `predictors` has one for each surrogate that has a GP. */
static void estimate_at(const lh_model *model, lh_predictor *predictors, lh_estimate *estimate) {
    const lh_problem *problem = model->problem;
    double unit[LH_MAX_PARAMETERS], low[LH_MAX_SURROGATES], high[LH_MAX_SURROGATES];
    lh_space_to_unit(&problem->space, estimate->point, unit);
    for (size_t j = 0; j < problem->space.dims; j++)
        if (problem->space.labels[j])
            unit[j] = (double)lh_axis_nearest(&problem->space.axes[j], estimate->point[j]);
    for (size_t o = 0; o < problem->spec.output_count; o++)
        for (size_t s = 0; s < LH_STATISTICS; s++)
            estimate->outputs[o][s] = NAN;
    double p_success = 1, log_passes = 0;
    for (size_t c = 0; c < model->count; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if (!surrogate->gp)
            continue;
        lh_predictor_at(&predictors[c], unit);
        double mean = predictors[c].mean[0], variance = predictors[c].variance;
        variance = fmax(variance - surrogate->scale_doubt * mean * mean, LH_SCALE_DOUBT_LEAVES * variance);
        predictors[c].variance = variance;
        low[c] = surrogate->low;
        high[c] = surrogate->high;
        if (surrogate == lh_model_success(model)) {
            p_success =
                (1 - model->random_failure_rate) * lh_normal_cdf(mean / sqrt(variance + surrogate->noise));
            low[c] = -INFINITY;
        } else if (surrogate->gp->count) {
            describe(surrogate, mean, sqrt(variance), estimate->outputs[surrogate->output]);
            estimate->readings[surrogate->output][0] = mean;
            if (!surrogate->binary)
                estimate->readings[surrogate->output][1] =
                    sqrt(variance + surrogate->noise + lh_kernel_scatter(&surrogate->gp->kernel, unit));
            log_passes +=
                log_reading_passes(surrogate, &problem->spec.outputs[surrogate->output], mean, variance);
        }
    }
    double p_unmodelled = estimate_unmodelled(problem, estimate);
    estimate->probability[LH_SUCCEEDS] = p_success;
    estimate->probability[LH_FEASIBLE] =
        p_unmodelled *
        exp(lh_model_log_box(model, predictors, unit, 0, low, high, LH_PREDICTION_GENZ_POINTS));
    estimate->probability[LH_RUN_PASSES] = p_unmodelled * p_success * exp(log_passes);
}

lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count) {
    lh_arena arena = {0};
    lh_predictor *predictors = LH_TAKE(&arena, lh_predictor, model->count);
    for (size_t c = 0; c < model->count; c++)
        if (model->surrogates[c].gp)
            predictors[c] = lh_predictor_new(&arena, model->surrogates[c].gp);
    lh_forecast *forecast = lh_forecast_new(model->problem, points, count);
    for (size_t c = 0; c < model->count; c++)
        if (&model->surrogates[c] != lh_model_success(model))
            forecast->warps[model->surrogates[c].output] = model->surrogates[c].warp;
    for (size_t i = 0; i < count; i++)
        estimate_at(model, predictors, &forecast->estimates[i]);
    lh_arena_clear(&arena);
    return forecast;
}

size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, size_t most, lh_check *checks) {
    const lh_gp *gp = surrogate->gp;
    size_t rows = gp->seen.points.count, count = 0;
    if (rows < 2 || !surrogate->sources)
        return 0;
    /* A coupled GP has the rows of other outputs before this one's. */
    size_t first = 0;
    while (gp->task && first < rows && gp->task[first] != gp->own_task)
        first++;
    lh_arena arena = {0};
    double *alpha = lh_arena_copy(&arena, gp->whitened, gp->stride, sizeof *alpha);
    double *precision = lh_arena_copy(&arena, gp->factor, rows * gp->stride, sizeof *precision);
    lh_solve_upper(gp->factor, gp->stride, rows, alpha);
    lh_cholesky_invert(precision, gp->stride, rows);
    for (size_t i = rows; i-- > 0 && count < most;) {
        if ((gp->task && gp->task[i] != gp->own_task) || surrogate->sources[i - first].side)
            continue;
        double own = precision[i * (gp->stride + 1)];
        lh_check *check = &checks[count++];
        check->output = surrogate->output;
        check->measured = lh_warp_invert(&surrogate->warp, gp->seen.value[i]);
        lh_warp_moments(&surrogate->warp, gp->seen.value[i] - alpha[i] / own, 1 / sqrt(own), &check->mean,
                        &check->sd);
    }
    lh_arena_clear(&arena);
    return count;
}
