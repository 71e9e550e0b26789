/* A GP probit classifier, for binary outputs and for whether runs succeed. A run may also fail by chance
 * (label noise), which keeps scattered failures from ruling out good settings. */
#include "core/model/ep.h"
#include "core/model/surrogate.h"
#include "core/numeric/cholesky.h"
#include "core/tuning.h"

#include <math.h>

enum { CLASSIFIER_ROWS = 256 }; /* more outcomes than this are thinned */

typedef struct {
    lh_arena arena;
    const lh_data *data;
    lh_training training;
    lh_fit *fit;
    bool may_flip; /* its examples are runs, which may fail by chance */
    double chance; /* the probability of such a failure */
} classifier;

static void add_outcome(classifier *c, size_t row, bool yes, double noise) {
    lh_site *site = LH_TAKE(&c->arena, lh_site, 1);
    *site = (lh_site){yes ? 1 : -1, yes ? 1 : -1, 1, 0};
    c->training.examples[c->training.count++] =
        (lh_example){lh_data_unit(c->data, row), 0, noise, 0, row, site, false};
}

static classifier classifier_for(const lh_data *data, size_t most) {
    classifier c = {.data = data,
                    .training = {.space = &data->problem->space, .style = LH_STYLE_LATENT, .range = 1}};
    c.training.own_designs = lh_training_own_designs(data);
    c.training.tasks_left_out = data->tasks_left_out;
    c.training.examples = LH_TAKE(&c.arena, lh_example, most);
    return c;
}

static void propagate(classifier *c, const lh_hyper *hyper, int sweeps) {
    for (int sweep = 0; sweep < sweeps; sweep++) {
        double worked = 0;
        for (size_t i = 0; c->may_flip && i < c->training.count; i++) {
            const lh_example *e = &c->training.examples[i];
            bool unknown = c->data->rows[e->source].outcome == LH_FAILED_UNKNOWN;
            worked += e->site->side > 0;
            if (e->site->side < 0)
                e->site->flip_chance = fmax(c->chance, unknown ? LH_UNKNOWN_FAILURE_RATE : 0);
        }
        double flips = lh_ep_sweep(c->fit, hyper);
        c->chance = (LH_FAILURE_PRIOR_COUNT + flips) / (LH_FAILURE_PRIOR_RUNS + worked + flips);
    }
}

/* Signs say nothing of the latent's scale, but EP's Gaussian spreads that uncertainty to the sign too: it
 * could never be 97% sure of a straight edge in one dimension. Returns the scale's relative variance, which
 * is the posterior variance along the posterior mean, over that mean's square. */
static double scale_doubt(const lh_gp *gp, lh_arena *arena) {
    size_t n = gp->seen.points.count;
    double *alpha = lh_arena_copy(arena, gp->whitened, gp->stride, sizeof *alpha), size = 0, variance = 0;
    lh_solve_upper(gp->factor, gp->stride, n, alpha);
    for (size_t i = 0; i < n; i++) {
        double residual = gp->seen.noise[i] * alpha[i];
        size += alpha[i] * (gp->seen.value[i] - residual);
        variance += alpha[i] * residual;
        alpha[i] = residual;
    }
    lh_solve_lower(gp->factor, gp->stride, n, alpha);
    for (size_t i = 0; i < n; i++)
        variance -= alpha[i] * alpha[i];
    return lh_clamp(variance / (size * size), 0, LH_SCALE_DOUBT_MOST);
}

/* Fits a surrogate whose noise is already set, and frees the classifier. */
static void fit(classifier *c, lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_gp_capacity capacity,
                lh_fit_state *state) {
    size_t outcomes = c->training.count;
    c->training = lh_training_thin(&c->arena, &c->training, CLASSIFIER_ROWS, inputs->focus);
    c->fit = lh_fit_new(&c->arena, &c->training);
    /* An output can turn out to be binary after it was fitted as a number. */
    bool cold = !state->fitted || !state->binary;
    if (cold)
        *state = (lh_fit_state){.hyper = lh_hyper_start(&c->training, LH_MATERN), .binary = true};
    propagate(c, &state->hyper, LH_EP_SWEEPS_BEFORE);
    for (int round = cold ? LH_EP_COLD_ROUNDS : 1; round > 0; round--) {
        if (state->fitted != outcomes)
            lh_fit_improve(c->fit, &state->hyper, LH_EP_EVALUATIONS);
        propagate(c, &state->hyper, LH_EP_SWEEPS_AFTER);
    }
    state->fitted = outcomes;
    surrogate->binary = true;
    surrogate->warp = lh_fit_warp(&c->training, &state->hyper);
    surrogate->gp = lh_fit_gp(&surrogate->arena, &c->training, &state->hyper, &surrogate->warp, capacity);
    if (surrogate->gp && surrogate->exact)
        surrogate->scale_doubt = scale_doubt(surrogate->gp, &c->arena);
    lh_arena_clear(&c->arena);
}

double lh_surrogate_fit_success(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state) {
    const lh_data *data = inputs->data;
    classifier c = classifier_for(data, data->count);
    c.may_flip = true;
    c.chance = LH_FAILURE_RATE_START;
    surrogate->noise = LH_SUCCESS_NOISE;
    surrogate->exact = true;
    for (size_t r = 0; r < data->count; r++) {
        const lh_data_row *row = &data->rows[r];
        if (lh_row_failed(row) || (row->outcome == LH_RAN && row->measured))
            add_outcome(&c, r, !lh_row_failed(row), surrogate->noise);
    }
    fit(&c, surrogate, inputs, (lh_gp_capacity){0, 1}, state);
    surrogate->low = 0;
    surrogate->high = INFINITY;
    return c.chance;
}

void lh_surrogate_fit_binary(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state) {
    const lh_data *data = inputs->data;
    classifier c = classifier_for(data, data->reading_count);
    /* A limit is an edge to be found. A goal is a chance that varies smoothly, and gains from replicates. */
    surrogate->exact = data->problem->spec.outputs[surrogate->output].goal == LH_NO_GOAL;
    surrogate->noise = surrogate->exact ? LH_SUCCESS_NOISE : LH_CHANCE_NOISE;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        if (lh_data_counts(data, r, surrogate->output))
            add_outcome(&c, r->row, r->side ? r->side > 0 : r->value >= 0.5, surrogate->noise);
    fit(&c, surrogate, inputs, surrogate->exact ? (lh_gp_capacity){0, 1} : inputs->capacity, state);
}
