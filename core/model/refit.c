/* When and how hard one output is refitted. */
#include "core/model/ep.h"
#include "core/model/hmc.h"
#include "core/model/outliers.h"
#include "core/model/screening.h"
#include "core/tuning.h"

#include <math.h>

enum {
    REFIT_ONE_IN = 32,             /* a refit is due when one reading in so many is new */
    RESTART_ONE_IN = 10,           /* a fresh start is due when one reading in so many is new */
    SETTLED_RESTART_ONE_IN = 5,    /* replaces RESTART_ONE_IN from SETTLED_FROM readings on */
    SETTLED_FROM = 60,             /* readings from which fresh starts are rarer */
    THOROUGH_EVALUATIONS = 80,     /* evaluations in each fresh start of a fit for an answer */
    OTHER_KERNEL_EVALUATIONS = 20, /* evaluations in a plan's trial of the other kernel */
    ENSEMBLE_ROWS = 160,           /* with more rows than this, only the mode is used */
    HMC_SPACING = 2,               /* trajectories between a plan's draws of hyperparameters */
    THOROUGH_HMC_SPACING = 3,      /* trajectories between an answer's draws of hyperparameters */
};
#define HIGH_NOISE_START 0.1 /* the noise variance of a second fresh start, and of the stiff model */
#define BEND_START 3.0       /* the warp of a second fresh start, for skewed readings */
#define SKEWED_FROM 0.2      /* readings are skewed if their mean is this share of the range off its middle */

static size_t distance(size_t a, size_t b) {
    return a > b ? a - b : b - a;
}

/* Fits from `start`, and keeps the result if it beats `*hyper`. */
static void try_start(lh_refit *m, lh_hyper start, size_t evaluations, lh_hyper *hyper, double *score) {
    double reached = lh_fit_improve(m->fit, &start, evaluations);
    if (reached + lh_shape_log_prior(&m->part, start.shape) >
        *score + lh_shape_log_prior(&m->part, hyper->shape)) {
        *score = reached;
        *hyper = start;
    }
}

/* 1 if the readings have a long upper tail, -1 if a long lower one, else 0. */
static double skew(const lh_training *t) {
    double above = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        above += (e->value - t->low) / t->range / (double)t->count;
    return !t->bends || fabs(above - 0.5) < SKEWED_FROM ? 0 : copysign(1, 0.5 - above);
}

/* A warm start can stay in a poor mode, or with the wrong kernel: now and then it has to beat fresh ones. */
static double restart(lh_refit *m, lh_hyper *hyper, double score, bool thorough) {
    size_t evaluations = thorough ? THOROUGH_EVALUATIONS : LH_COLD_EVALUATIONS;
    lh_hyper start = lh_hyper_start(&m->part, hyper->shape);
    try_start(m, start, evaluations, hyper, &score);
    if (m->part.style == LH_STYLE_PAPER)
        return score;
    /* A start with low noise tends to interpolate, and one with no warp to take a long tail for faults. */
    bool noisy = m->part.style == LH_STYLE_NOISY;
    start.theta[LH_BEND] = BEND_START * skew(&m->part);
    if (noisy)
        start.theta[LH_NOISE] = log(HIGH_NOISE_START);
    if (noisy || (thorough && start.theta[LH_BEND] != 0))
        try_start(m, start, evaluations, hyper, &score);
    start = *hyper;
    start.shape = hyper->shape == LH_RBF ? LH_MATERN : LH_RBF;
    try_start(m, start, thorough ? evaluations : OTHER_KERNEL_EVALUATIONS, hyper, &score);
    return score;
}

/* A flexible fit to few readings can make a fault look ordinary. A stiff model, left unfitted, shows it. */
static lh_residual worst_if_smooth(lh_refit *m) {
    lh_hyper smooth = lh_hyper_start(&m->part, LH_MATERN);
    for (size_t j = 0; j < m->part.space->dims; j++)
        smooth.theta[LH_LENGTHS + j] += log(LH_SMOOTH_LENGTH_FACTOR);
    smooth.theta[LH_NOISE] = log(HIGH_NOISE_START);
    return lh_screen_worst(m, &smooth);
}

static void refit(lh_refit *m) {
    lh_fit_state *state = m->state;
    size_t n = state->seen, new_readings = distance(n, state->fitted);
    bool cold = !state->fitted, screening = n >= LH_OUTLIERS_FROM && m->inputs->options.screens_outliers;
    size_t period = m->inputs->options.refit_period;
    lh_hyper before = state->hyper;
    /* Judged before the fit, which would bend to excuse a fault. */
    lh_residual worst = screening && !cold ? lh_screen_worst(m, &before) : (lh_residual){0};
    bool suspicious = worst.error > LH_SUSPECT_SDS;
    bool due = period ? new_readings >= period : REFIT_ONE_IN * new_readings >= n || suspicious;
    if (!cold && !due)
        return;
    double score = cold ? -INFINITY : lh_fit_improve(m->fit, &state->hyper, lh_refit_warm_evaluations(m));
    size_t one_in = n < SETTLED_FROM ? RESTART_ONE_IN : SETTLED_RESTART_ONE_IN;
    if (cold || period || !isfinite(score) || one_in * distance(n, state->restarted) >= n) {
        score = restart(m, &state->hyper, score, m->inputs->thorough);
        state->restarted = n;
        if (screening && !suspicious) {
            worst = lh_screen_worst(m, &state->hyper);
            suspicious = worst.error > LH_SUSPECT_REFITTED_SDS;
        }
        /* With many parameters and few readings, the rest may well fit exactly by chance. */
        bool enough = n >= LH_OUTLIERS_FROM + m->part.space->dims;
        if (screening && enough && !suspicious && (cold || m->inputs->thorough)) {
            worst = worst_if_smooth(m);
            suspicious = worst.error > LH_SUSPECT_SMOOTH_SDS;
        }
    }
    while (suspicious && lh_screen_without(m, &worst.reading, 1, before, &score)) {
        worst = lh_screen_worst(m, &state->hyper);
        suspicious = worst.error > LH_SUSPECT_REFITTED_SDS;
    }
    if (screening && state->restarted == n)
        lh_screen_extremes(m, &score);
    state->fitted = n;
}

/* Sites and hyperparameters each depend on the other, so they take turns. */
static void settle_sites(lh_refit *m, bool refitted) {
    lh_hyper *hyper = &m->state->hyper;
    for (int round = m->inputs->thorough ? LH_EP_COLD_ROUNDS : 1; refitted && round > 0; round--) {
        lh_ep_propagate(m->fit, hyper, LH_EP_SWEEPS_AFTER);
        lh_fit_improve(m->fit, hyper, LH_EP_EVALUATIONS);
    }
    lh_training all = m->all;
    lh_ep_propagate(all.count > m->part.count ? lh_fit_new(&m->arena, &all) : m->fit, hyper,
                    LH_EP_SWEEPS_BEFORE);
}

/* How many GPs an ensemble has. Together they take no more memory than one GP of `row_limit` rows. */
static size_t ensemble_size(const lh_fit_inputs *inputs, size_t rows) {
    size_t side = rows + inputs->capacity.rows;
    if (rows > ENSEMBLE_ROWS)
        return 1;
    return lh_least(inputs->members, inputs->row_limit * inputs->row_limit / (side * side));
}

static double widening_of(const lh_refit *m, const lh_surrogate *surrogate) {
    bool goal = m->inputs->data->problem->spec.outputs[m->output].goal != LH_NO_GOAL;
    if (!goal)
        return LH_ANSWER_WIDENING;
    return surrogate->exact ? LH_EXACT_GOAL_WIDENING : LH_GOAL_WIDENING;
}

/* Replaces the GP at the mode by an ensemble: the mode again, and draws from the posterior. In an answer
 * they are widened, even where there is room for the mode alone. */
static void make_ensemble(lh_refit *m, lh_surrogate *surrogate) {
    const lh_fit_inputs *inputs = m->inputs;
    size_t size = lh_most(ensemble_size(inputs, m->all.count), 1);
    if (size == 1 && !inputs->thorough)
        return;
    lh_hyper *hypers = LH_TAKE(&m->arena, lh_hyper, size);
    hypers[0] = m->state->hyper;
    hypers[0].log_widening = inputs->thorough ? log(widening_of(m, surrogate)) : 0;
    if (size > 1)
        lh_hyper_draw(m->fit, &hypers[0], lh_random_new(&m->arena, lh_stream(inputs->seed, m->output)),
                      inputs->thorough ? THOROUGH_HMC_SPACING : HMC_SPACING, size - 1, hypers + 1);
    lh_gp **link = &surrogate->gp;
    double members = 0;
    for (size_t i = 0; i < size; i++) {
        lh_gp *member = lh_fit_gp(&surrogate->arena, &m->all, &hypers[i], &surrogate->warp, inputs->capacity);
        if (!member)
            continue;
        *link = member;
        link = &member->next;
        lh_noise noise = lh_fit_typical_noise(&m->all, &hypers[i], &surrogate->warp);
        members++;
        surrogate->noise += (noise.own - surrogate->noise) / members;
        surrogate->foreign_noise += (noise.foreign - surrogate->foreign_noise) / members;
    }
}

/* The GP at the mode of the hyperparameters. */
static void make_gp(lh_refit *m, lh_surrogate *surrogate, bool refitted) {
    const lh_hyper *hyper = &m->state->hyper;
    if (m->all.censored)
        settle_sites(m, refitted);
    surrogate->warp = lh_fit_warp(&m->part, hyper);
    surrogate->gp = lh_fit_gp(&surrogate->arena, &m->all, hyper, &surrogate->warp, m->inputs->capacity);
    lh_noise noise = lh_fit_typical_noise(&m->all, hyper, &surrogate->warp);
    surrogate->noise = m->all.count ? noise.own : LH_NUGGET;
    surrogate->foreign_noise = noise.foreign;
}

void lh_surrogate_fit(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state) {
    const lh_data *data = inputs->data;
    lh_refit m = {.inputs = inputs, .output = surrogate->output, .state = state};
    if (state->binary)
        *state = (lh_fit_state){0};
    size_t n = 0;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        n += lh_data_counts(data, r, m.output);
        if (r->output == m.output && r->side && !m.sites)
            m.sites = LH_TAKE(&m.arena, lh_site, data->reading_count);
    }
    m.believed = lh_outliers_believed(&m.arena, data, m.output, state);
    lh_refit_gather(&m);
    if (n != state->seen && inputs->options.screens_outliers)
        lh_screen_replicates(&m);
    bool informative = m.all.count >= LH_FIT_LEAST_READINGS && !m.all.constant;
    if (!informative || !state->fitted) {
        state->hyper = lh_hyper_start(&m.part, LH_MATERN);
        state->seen = state->fitted = 0;
    }
    lh_ep_propagate(m.fit, &state->hyper, LH_EP_SWEEPS_BEFORE);
    bool news = informative && n != state->seen;
    if (news) {
        state->seen = n;
        refit(&m);
    }
    make_gp(&m, surrogate, news && state->fitted == n);
    if (surrogate->gp && lh_screen_review(&m, surrogate)) {
        lh_ep_propagate(m.fit, &state->hyper, LH_EP_SWEEPS_BEFORE);
        restart(&m, &state->hyper, -INFINITY, inputs->thorough);
        make_gp(&m, surrogate, true);
    }
    surrogate->sources = LH_TAKE(&surrogate->arena, lh_reading, m.all.count);
    for (size_t i = 0; i < m.all.count; i++)
        surrogate->sources[i] = data->readings[m.all.examples[i].source];
    surrogate->constant = m.all.constant;
    surrogate->exact = surrogate->noise < LH_EXACT_BELOW || m.all.style != LH_STYLE_NOISY;
    if (!surrogate->gp)
        state->fitted = 0;
    if (surrogate->gp && informative && inputs->thorough && !data->problem->space.has_time)
        surrogate->trend = lh_trend_of(surrogate->gp, &surrogate->warp, &m.all, data, surrogate->exact);
    if (surrogate->gp && informative &&
        (!surrogate->exact || (inputs->thorough && inputs->options.widens_exact)))
        make_ensemble(&m, surrogate);
    lh_arena_clear(&m.arena);
}
