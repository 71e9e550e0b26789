/* Where runs fail: a GP classifier by expectation propagation (Minka, 2001). EP replaces each outcome by a
 * noisy observation of a latent, so the result is an ordinary GP. A failure may also be chance, which keeps
 * scattered failures from fencing off good ground. */
#include "core/model/surrogate.h"
#include "core/numeric/normal.h"
#include "core/tuning.h"

#include <math.h>

typedef struct {
    const lh_data *data;
    lh_training training;
    lh_fit *fit;
    double *mean, *variance; /* of each latent, given the other outcomes */
    double chance;           /* of failing where runs work */
} classifier;

static lh_training outcomes(lh_arena *arena, const lh_fit_inputs *inputs) {
    const lh_data *data = inputs->data;
    lh_training t = {.space = &data->problem->space, .style = LH_STYLE_LATENT, .range = 1};
    t.examples = LH_TAKE(arena, lh_example, data->count);
    for (size_t r = 0; r < data->count; r++) {
        const lh_row *row = &data->rows[r];
        if (lh_row_failed(row) || (row->outcome == LH_RAN && row->measured))
            t.examples[t.count++] = (lh_example){lh_data_unit(data, r), lh_row_failed(row) ? -1 : 1, 1, 0, r};
    }
    return lh_training_thin(arena, &t, LH_CLASSIFIER_ROWS, inputs->focus);
}

/* Moves one pseudo-observation towards the one that matches the moments of its outcome. Returns the
 * probability that the outcome is a failure by chance. */
static double update(classifier *c, size_t i) {
    lh_example *site = &c->training.examples[i];
    const lh_row *row = &c->data->rows[site->source];
    double chance = row->outcome == LH_FAILED_UNKNOWN ? fmax(c->chance, LH_UNKNOWN_FAILURE_RATE) : c->chance;
    double sign = lh_row_failed(row) ? -1 : 1, floor = lh_row_failed(row) ? chance : 0;
    double mean = c->mean[i], variance = c->variance[i], total = variance + LH_SUCCESS_NOISE;
    double z = fmax(sign * mean / sqrt(total), -20);
    double likelihood = floor + (1 - floor) * lh_normal_cdf(z);
    double slope = sign * (1 - floor) * exp(lh_normal_log_pdf(z)) / likelihood / sqrt(total);
    double curvature = slope * (slope + mean / total);
    /* A failure that is probably chance asks for a negative precision, which a GP cannot hold. */
    double precision = lh_clamp(curvature / fmax(1 - variance * curvature, 1e-3), LH_EP_LEAST_PRECISION,
                                LH_EP_MOST_PRECISION);
    double value = mean + slope * (variance + 1 / precision);
    const double keep = LH_EP_DAMPING;
    double old = keep / site->variance, fresh = (1 - keep) * precision;
    site->value = (old * site->value + fresh * value) / (old + fresh);
    site->variance = 1 / (old + fresh);
    return floor * lh_normal_cdf(-z) / likelihood;
}

static void propagate(classifier *c, const lh_hyper *hyper, int sweeps) {
    size_t worst;
    double error;
    while (sweeps-- > 0 && lh_fit_leave_out(c->fit, hyper, c->mean, c->variance, &worst, &error)) {
        double random_failures = LH_FAILURE_PRIOR_COUNT, viable_runs = LH_FAILURE_PRIOR_RUNS;
        for (size_t i = 0; i < c->training.count; i++) {
            double by_chance = update(c, i);
            random_failures += by_chance;
            viable_runs += lh_row_failed(&c->data->rows[c->training.examples[i].source]) ? by_chance : 1;
        }
        c->chance = random_failures / viable_runs;
    }
}

double lh_surrogate_fit_classifier(lh_surrogate *surrogate, const lh_fit_inputs *inputs,
                                   lh_fit_state *state) {
    lh_arena arena = {0};
    classifier c = {
        .data = inputs->data, .training = outcomes(&arena, inputs), .chance = LH_FAILURE_RATE_START};
    c.fit = lh_fit_new(&arena, &c.training);
    c.mean = LH_TAKE(&arena, double, c.training.count);
    c.variance = LH_TAKE(&arena, double, c.training.count);
    if (!state->fitted)
        state->hyper = lh_hyper_start(&c.training, LH_MATERN);
    propagate(&c, &state->hyper, LH_EP_SWEEPS_BEFORE);
    if (state->fitted != inputs->data->count) {
        lh_fit_improve(c.fit, &state->hyper, LH_CLASSIFIER_EVALUATIONS);
        state->fitted = inputs->data->count;
    }
    propagate(&c, &state->hyper, LH_EP_SWEEPS_AFTER);
    surrogate->warp = lh_fit_warp(&c.training, &state->hyper);
    surrogate->gp =
        lh_fit_gp(&surrogate->arena, &c.training, &state->hyper, &surrogate->warp, (lh_gp_capacity){0, 1});
    surrogate->low = 0;
    surrogate->high = INFINITY;
    surrogate->noise = LH_SUCCESS_NOISE;
    surrogate->exact = true;
    lh_arena_clear(&arena);
    return c.chance;
}
