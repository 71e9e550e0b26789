/* Where runs fail: a GP classifier by expectation propagation (Minka, 2001). EP replaces each outcome by a
 * noisy observation of a latent, so the result is an ordinary GP. A failure may also be chance, which keeps
 * scattered failures from fencing off good ground. */
#include "core/model/surrogate.h"
#include "core/numeric/normal.h"

#include <math.h>

enum { ROW_LIMIT = 256 };

/* A run works if latent + N(0, BLUR) > 0. */
#define BLUR 0.03
/* The least chance that explains a failure of unknown cause. */
#define UNKNOWN_CHANCE 0.25

typedef struct {
    const lh_data *data;
    lh_training training;
    lh_fit *fit;
    double *mean, *variance; /* of each latent, given the other outcomes */
    double chance;           /* of failing where runs work */
} classifier;

static bool failed(const lh_row *row) {
    return row->outcome == LH_FAILED_SETTINGS || row->outcome == LH_FAILED_UNKNOWN;
}

static lh_training outcomes(lh_arena *arena, const lh_fit_inputs *inputs) {
    const lh_data *data = inputs->data;
    lh_training t = {.space = &data->problem->space, .style = LH_STYLE_LATENT, .range = 1};
    t.examples = LH_TAKE(arena, lh_example, data->count);
    for (size_t r = 0; r < data->count; r++) {
        const lh_row *row = &data->rows[r];
        if (failed(row) || (row->outcome == LH_RAN && row->measured))
            t.examples[t.count++] = (lh_example){lh_data_unit(data, r), failed(row) ? -1 : 1, 1, 0, r};
    }
    return lh_training_thin(arena, &t, ROW_LIMIT, inputs->focus);
}

/* Moves one pseudo-observation towards the one that matches the moments of its outcome. Returns the
 * probability that the outcome is a failure by chance. */
static double update(classifier *c, size_t i) {
    lh_example *site = &c->training.examples[i];
    const lh_row *row = &c->data->rows[site->source];
    double chance = row->outcome == LH_FAILED_UNKNOWN ? fmax(c->chance, UNKNOWN_CHANCE) : c->chance;
    double sign = failed(row) ? -1 : 1, floor = failed(row) ? chance : 0;
    double mean = c->mean[i], variance = c->variance[i], total = variance + BLUR;
    double z = fmax(sign * mean / sqrt(total), -20);
    double likelihood = floor + (1 - floor) * lh_normal_cdf(z);
    double slope = sign * (1 - floor) * exp(lh_normal_log_pdf(z)) / likelihood / sqrt(total);
    double curvature = slope * (slope + mean / total);
    /* A failure that is probably chance asks for a negative precision, which a GP cannot hold. */
    double precision = lh_clamp(curvature / fmax(1 - variance * curvature, 1e-3), 1e-2, 1e3);
    double value = mean + slope * (variance + 1 / precision);
    const double keep = 0.4;
    double old = keep / site->variance, fresh = (1 - keep) * precision;
    site->value = (old * site->value + fresh * value) / (old + fresh);
    site->variance = 1 / (old + fresh);
    return floor * lh_normal_cdf(-z) / likelihood;
}

static void propagate(classifier *c, const lh_hyper *hyper, int sweeps) {
    size_t worst;
    double error;
    while (sweeps-- > 0 && lh_fit_leave_out(c->fit, hyper, c->mean, c->variance, &worst, &error)) {
        /* The prior on the chance is worth ten runs. */
        double random_failures = 0.1, viable_runs = 10;
        for (size_t i = 0; i < c->training.count; i++) {
            double by_chance = update(c, i);
            random_failures += by_chance;
            viable_runs += failed(&c->data->rows[c->training.examples[i].source]) ? by_chance : 1;
        }
        c->chance = random_failures / viable_runs;
    }
}

double lh_surrogate_fit_classifier(lh_surrogate *surrogate, const lh_fit_inputs *inputs,
                                   lh_fit_state *state) {
    lh_arena arena = {0};
    classifier c = {.data = inputs->data, .training = outcomes(&arena, inputs), .chance = 0.05};
    c.fit = lh_fit_new(&arena, &c.training);
    c.mean = LH_TAKE(&arena, double, c.training.count);
    c.variance = LH_TAKE(&arena, double, c.training.count);
    if (!state->fitted)
        state->hyper = lh_hyper_start(&c.training, LH_MATERN);
    propagate(&c, &state->hyper, 5);
    if (state->fitted != inputs->data->count) {
        lh_fit_improve(c.fit, &state->hyper, 8);
        state->fitted = inputs->data->count;
    }
    propagate(&c, &state->hyper, 3);
    surrogate->warp = lh_fit_warp(&c.training, &state->hyper);
    surrogate->gp =
        lh_fit_gp(&surrogate->arena, &c.training, &state->hyper, &surrogate->warp, (lh_gp_capacity){0, 1});
    surrogate->low = 0;
    surrogate->high = INFINITY;
    surrogate->noise = BLUR;
    surrogate->exact = true;
    lh_arena_clear(&arena);
    return c.chance;
}
