/* When and how hard one output is refitted, and which of its readings are set aside. */
#include "core/model/ep.h"
#include "core/model/hmc.h"
#include "core/model/outliers.h"
#include "core/tuning.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { PAPER_PERIOD = 5 }; /* readings between the paper's refits */

typedef struct {
    lh_arena arena;
    const lh_fit_inputs *inputs;
    size_t output;
    lh_fit_state *state;
    bool *skip;
    lh_site *sites;
} refitting;

typedef struct {
    lh_training all, part; /* for the GP, and for its hyperparameters */
    lh_fit *fit;
} training_sets;

static training_sets gather(refitting *s) {
    const lh_fit_inputs *inputs = s->inputs;
    training_sets m = {.all = lh_training_gather(&s->arena, inputs->data, s->output, s->skip, s->sites)};
    if (inputs->paper)
        m.all.style = LH_STYLE_PAPER;
    m.all = lh_training_thin(&s->arena, &m.all, inputs->row_limit, inputs->focus);
    m.part = lh_training_thin(&s->arena, &m.all, LH_FIT_ROWS, inputs->focus);
    m.fit = lh_fit_new(&s->arena, &m.part);
    return m;
}

static size_t distance(size_t a, size_t b) {
    return a > b ? a - b : b - a;
}

static size_t warm_evaluations(const training_sets *m) {
    return m->part.count < LH_LARGE_FIT_FROM ? LH_WARM_EVALUATIONS : LH_LARGE_WARM_EVALUATIONS;
}

/* Fits from `start`, and keeps the result if it beats `*hyper`. */
static void try_start(training_sets *m, lh_hyper start, size_t evaluations, lh_hyper *hyper, double *score) {
    double reached = lh_fit_improve(m->fit, &start, evaluations);
    if (reached + lh_shape_log_prior(&m->part, start.shape) >
        *score + lh_shape_log_prior(&m->part, hyper->shape)) {
        *score = reached;
        *hyper = start;
    }
}

/* Towards the side on which the readings have their long tail; 0 if they have none. */
static double skew(const lh_training *t) {
    double above = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        above += (e->value - t->low) / t->range / (double)t->count;
    return !t->bends || fabs(above - 0.5) < LH_SKEWED_FROM ? 0 : copysign(1, 0.5 - above);
}

/* A warm start can stay in a poor mode, or with the wrong kernel: now and then it has to beat fresh ones. */
static double restart(training_sets *m, lh_hyper *hyper, double score, bool thorough) {
    size_t evaluations = thorough ? LH_THOROUGH_EVALUATIONS : LH_COLD_EVALUATIONS;
    lh_hyper start = lh_hyper_start(&m->part, hyper->shape);
    try_start(m, start, evaluations, hyper, &score);
    if (m->part.style == LH_STYLE_PAPER)
        return score;
    /* From low noise a fit threads every reading, and from a straight warp it takes a long tail for faults.
     */
    bool noisy = m->part.style == LH_STYLE_NOISY;
    start.theta[LH_BEND] = LH_BEND_START * skew(&m->part);
    if (noisy)
        start.theta[LH_NOISE] = log(LH_HIGH_NOISE_START);
    if (noisy || (thorough && start.theta[LH_BEND] != 0))
        try_start(m, start, evaluations, hyper, &score);
    start = *hyper;
    start.shape = hyper->shape == LH_RBF ? LH_MATERN : LH_RBF;
    try_start(m, start, thorough ? evaluations : LH_OTHER_KERNEL_EVALUATIONS, hyper, &score);
    return score;
}

typedef struct {
    size_t reading;
    double error; /* in sd */
} residual;

static residual worst_reading(refitting *s, training_sets *m, const lh_hyper *hyper) {
    double *means = LH_TAKE(&s->arena, double, 2 * m->part.count);
    residual o = {0};
    size_t worst;
    if (lh_fit_leave_out(m->fit, hyper, means, means + m->part.count, &worst, &o.error))
        o.reading = m->part.examples[worst].source;
    return o;
}

/* What `gp` expects of a reading, and how many sd the reading is from that. */
static double standardised_error(refitting *s, const lh_gp *gp, const lh_warp *warp, double noise,
                                 size_t reading, double *expected) {
    const lh_reading *r = &s->inputs->data->readings[reading];
    lh_predictor predictor = lh_predictor_new(&s->arena, gp);
    lh_predictor_at(&predictor, lh_data_unit(s->inputs->data, r->row));
    *expected = lh_warp_invert(warp, predictor.mean[0]);
    return fabs(lh_warp_apply(warp, r->value) - predictor.mean[0]) / sqrt(predictor.variance + noise);
}

static void mark_skipped(refitting *s, const size_t *readings, size_t count, bool skipped) {
    for (size_t i = 0; i < count; i++)
        s->skip[readings[i]] = skipped;
}

/* Sets readings aside if "the rest, and these faults" explains the data better than `*score` does. */
static bool try_without(refitting *s, training_sets *m, const size_t *readings, size_t count, lh_hyper hyper,
                        double *score) {
    lh_fit_state *state = s->state;
    const lh_data *data = s->inputs->data;
    if (state->outlier_count + count > lh_least(LH_MAX_OUTLIERS, 1 + m->all.count / LH_OUTLIERS_ONE_IN))
        return false;
    mark_skipped(s, readings, count, true);
    training_sets rest = gather(s);
    mark_skipped(s, readings, count, false);
    if (rest.all.constant)
        return false;
    double score_without =
        lh_fit_improve(rest.fit, &hyper, state->fitted ? warm_evaluations(m) : LH_COLD_EVALUATIONS);
    /* A thinned set takes other rows in the readings' place, so scores compare row for row. */
    double total = score_without * (double)(m->part.count - count) / (double)rest.part.count;
    for (size_t i = 0; i < count; i++)
        total += lh_outlier_log_density(&rest.all, data->readings[readings[i]].value);
    if (!(total > *score))
        return false;
    lh_warp warp = lh_fit_warp(&rest.part, &hyper);
    const lh_gp *gp = lh_fit_gp(&s->arena, &rest.part, &hyper, &warp, (lh_gp_capacity){0, 1});
    for (size_t i = 0; i < count; i++) {
        double expected;
        /* A small miss by an overconfident model is information, not a fault. */
        if (!gp || standardised_error(s, gp, &warp, 0, readings[i], &expected) < LH_OUTLIER_SDS ||
            fabs(data->readings[readings[i]].value - expected) < LH_OUTLIER_RANGE_SHARE * rest.all.range ||
            !lh_outlier_describe(data, readings[i], expected, &state->outliers[state->outlier_count + i]))
            return false;
    }
    state->outlier_count += count;
    state->hyper = hyper;
    mark_skipped(s, readings, count, true);
    *m = rest;
    *score = score_without;
    return true;
}

/* Faults that the fit has already bent to excuse hide each other, but they still lie far from the bulk. */
static void try_extremes(refitting *s, training_sets *m, double *score) {
    size_t n = m->part.count, count = 0, readings[LH_MAX_EXTREMES];
    double *sorted = LH_TAKE(&s->arena, double, n);
    for (size_t i = 0; i < n; i++)
        sorted[i] = m->part.examples[i].value;
    gsl_sort(sorted, 1, n);
    double low = sorted[n / LH_BULK_TRIM_ONE_IN], high = sorted[n - 1 - n / LH_BULK_TRIM_ONE_IN],
           fence = LH_EXTREME_FENCE * (high - low);
    for (const lh_example *e = m->part.examples; fence > 0 && e < m->part.examples + n; e++)
        if (!e->site && (e->value < low - fence || e->value > high + fence)) {
            if (count == LH_MAX_EXTREMES)
                return; /* so many are a skewed output, not faults */
            readings[count++] = e->source;
        }
    if (count)
        try_without(s, m, readings, count, lh_hyper_start(&m->part, s->state->hyper.shape), score);
}

static void refit(refitting *s, training_sets *m) {
    lh_fit_state *state = s->state;
    size_t n = state->seen, new_readings = distance(n, state->fitted);
    bool cold = !state->fitted, screening = n >= LH_OUTLIERS_FROM && !s->inputs->paper;
    lh_hyper before = state->hyper;
    /* Judged before the fit, which would bend to excuse a fault. */
    residual worst = screening && !cold ? worst_reading(s, m, &before) : (residual){0};
    bool suspicious = worst.error > LH_SUSPECT_SDS;
    bool due =
        s->inputs->paper ? new_readings >= PAPER_PERIOD : LH_REFIT_ONE_IN * new_readings >= n || suspicious;
    if (!cold && !due)
        return;
    double score = cold ? -INFINITY : lh_fit_improve(m->fit, &state->hyper, warm_evaluations(m));
    size_t one_in = n < LH_SETTLED_FROM ? LH_RESTART_ONE_IN : LH_SETTLED_RESTART_ONE_IN;
    if (cold || s->inputs->paper || !isfinite(score) || one_in * distance(n, state->restarted) >= n) {
        score = restart(m, &state->hyper, score, s->inputs->thorough);
        state->restarted = n;
        if (screening && !suspicious) {
            worst = worst_reading(s, m, &state->hyper);
            suspicious = worst.error > LH_SUSPECT_REFITTED_SDS;
        }
    }
    while (suspicious && try_without(s, m, &worst.reading, 1, before, &score)) {
        worst = worst_reading(s, m, &state->hyper);
        suspicious = worst.error > LH_SUSPECT_REFITTED_SDS;
    }
    if (screening && state->restarted == n)
        try_extremes(s, m, &score);
    state->fitted = n;
}

/* Readings that the model now agrees with are taken back at the next fit. */
static void review_outliers(refitting *s, const lh_surrogate *surrogate) {
    lh_fit_state *state = s->state;
    size_t kept = 0;
    for (size_t w = 0; w < state->outlier_count; w++) {
        lh_outlier outlier = state->outliers[w];
        if (standardised_error(s, surrogate->gp, &surrogate->warp, surrogate->noise, outlier.reading,
                               &outlier.expected) > LH_OUTLIER_RELEASE_SDS)
            state->outliers[kept++] = outlier;
    }
    state->outlier_count = kept;
}

/* Of one more run: the geometric mean over the examples. */
static double typical_noise(const lh_training *t, const lh_hyper *hyper, const lh_warp *warp) {
    double sum = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        sum += log(lh_fit_noise(e, hyper, warp) / (e->share > 0 ? e->share : 1));
    return t->count ? exp(sum / (double)t->count) : LH_NUGGET;
}

static void propagate(lh_fit *fit, const lh_hyper *hyper, int sweeps) {
    while (lh_fit_training(fit)->censored && sweeps-- > 0)
        lh_ep_sweep(fit, hyper);
}

/* Sites and hyperparameters each depend on the other, so they take turns. */
static void settle_sites(refitting *s, training_sets *m, bool refitted) {
    lh_hyper *hyper = &s->state->hyper;
    for (int round = s->inputs->thorough ? LH_CLASSIFIER_COLD_ROUNDS : 1; refitted && round > 0; round--) {
        propagate(m->fit, hyper, LH_EP_SWEEPS_AFTER);
        lh_fit_improve(m->fit, hyper, LH_CLASSIFIER_EVALUATIONS);
    }
    lh_training all = m->all;
    propagate(all.count > m->part.count ? lh_fit_new(&s->arena, &all) : m->fit, hyper, LH_EP_SWEEPS_BEFORE);
}

/* Together they take no more memory than one GP of the most rows. */
static size_t ensemble_size(const lh_fit_inputs *inputs, size_t rows) {
    size_t side = rows + inputs->capacity.rows;
    return rows > LH_ENSEMBLE_ROWS
               ? 1
               : lh_least(inputs->members, inputs->row_limit * inputs->row_limit / (side * side));
}

/* Replaces the GP at the mode by an ensemble: the mode again, and draws from the posterior. */
static void make_ensemble(refitting *s, const training_sets *m, lh_surrogate *surrogate) {
    const lh_fit_inputs *inputs = s->inputs;
    size_t size = ensemble_size(inputs, m->all.count);
    if (size < 2)
        return;
    lh_hyper *hypers = LH_TAKE(&s->arena, lh_hyper, size);
    hypers[0] = s->state->hyper;
    hypers[0].log_widening = inputs->thorough ? log(LH_ANSWER_WIDENING) : 0;
    lh_hyper_draw(m->fit, &hypers[0], lh_random_new(&s->arena, lh_stream(inputs->seed, s->output)),
                  inputs->thorough ? LH_THOROUGH_HMC_SPACING : LH_HMC_SPACING, size - 1, hypers + 1);
    lh_gp **link = &surrogate->gp;
    double members = 0;
    for (size_t i = 0; i < size; i++) {
        lh_gp *member = lh_fit_gp(&surrogate->arena, &m->all, &hypers[i], &surrogate->warp, inputs->capacity);
        if (!member)
            continue;
        *link = member;
        link = &member->next;
        surrogate->noise +=
            (typical_noise(&m->all, &hypers[i], &surrogate->warp) - surrogate->noise) / ++members;
    }
}

void lh_surrogate_fit(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state) {
    const lh_data *data = inputs->data;
    refitting s = {.inputs = inputs, .output = surrogate->output, .state = state};
    if (state->binary)
        *state = (lh_fit_state){0};
    size_t n = 0;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        n += r->output == s.output && data->rows[r->row].outcome != LH_SPENT;
        if (r->output == s.output && r->side && !s.sites)
            s.sites = LH_TAKE(&s.arena, lh_site, data->reading_count);
    }
    s.skip = lh_outliers_mask(&s.arena, data, s.output, state);
    training_sets m = gather(&s);
    bool informative = m.all.count >= LH_FIT_LEAST_READINGS && !m.all.constant;
    if (!informative || !state->fitted) {
        state->hyper = lh_hyper_start(&m.part, LH_MATERN);
        state->seen = state->fitted = 0;
    }
    propagate(m.fit, &state->hyper, LH_EP_SWEEPS_BEFORE);
    bool news = informative && n != state->seen;
    if (news) {
        state->seen = n;
        refit(&s, &m);
    }
    if (m.all.censored) {
        settle_sites(&s, &m, news && state->fitted == n);
        surrogate->censored = LH_TAKE(&surrogate->arena, bool, m.all.count);
        for (size_t i = 0; i < m.all.count; i++)
            surrogate->censored[i] = m.all.examples[i].site != NULL;
    }
    surrogate->constant = m.all.constant;
    surrogate->warp = lh_fit_warp(&m.part, &state->hyper);
    surrogate->gp = lh_fit_gp(&surrogate->arena, &m.all, &state->hyper, &surrogate->warp, inputs->capacity);
    surrogate->noise = typical_noise(&m.all, &state->hyper, &surrogate->warp);
    surrogate->exact = surrogate->noise < LH_EXACT_BELOW || m.all.style != LH_STYLE_NOISY;
    if (surrogate->gp)
        review_outliers(&s, surrogate);
    else
        state->fitted = 0;
    if (surrogate->gp && informative && inputs->thorough && !data->problem->space.timed)
        surrogate->trend = lh_trend_of(surrogate->gp, &surrogate->warp, &m.all, data);
    if (surrogate->gp && informative && !surrogate->exact)
        make_ensemble(&s, &m, surrogate);
    lh_arena_clear(&s.arena);
}
