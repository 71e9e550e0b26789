/* When and how hard one output is refitted, and which of its readings are set aside. */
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
} refitting;

typedef struct {
    lh_training all, part; /* for the GP, and for its hyperparameters */
    lh_fit *fit;
} training_sets;

static training_sets gather(refitting *s) {
    const lh_fit_inputs *inputs = s->inputs;
    training_sets m = {.all = lh_training_gather(&s->arena, inputs->data, s->output, s->skip)};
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

static double kernel_log_prior(const lh_hyper *hyper) {
    return hyper->shape == LH_RBF ? LH_RBF_LOG_ODDS : 0;
}

/* A warm start can stay in a poor mode, or with the wrong kernel: now and then it has to beat fresh ones. */
static double restart(training_sets *m, lh_hyper *hyper, double score) {
    lh_hyper starts[] = {lh_hyper_start(&m->part, hyper->shape), *hyper};
    starts[1].shape = hyper->shape == LH_RBF ? LH_MATERN : LH_RBF;
    for (size_t i = 0; i < (m->part.style == LH_STYLE_PAPER ? 1 : 2); i++) {
        double reached =
            lh_fit_improve(m->fit, &starts[i], i ? LH_OTHER_KERNEL_EVALUATIONS : LH_COLD_EVALUATIONS);
        if (reached + kernel_log_prior(&starts[i]) > score + kernel_log_prior(hyper)) {
            score = reached;
            *hyper = starts[i];
        }
        if (i == 0 && starts[1].shape != hyper->shape) {
            lh_shape other = starts[1].shape;
            starts[1] = *hyper;
            starts[1].shape = other;
        }
    }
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
        if (e->value < low - fence || e->value > high + fence) {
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
        score = restart(m, &state->hyper, score);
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

/* The geometric mean, over single readings. */
static double typical_noise(const lh_training *t, const lh_hyper *hyper, const lh_warp *warp) {
    double sum = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        sum += log(lh_fit_noise(e, hyper, warp) / (e->share > 0 ? e->share : 1));
    return t->count ? exp(sum / (double)t->count) : LH_NUGGET;
}

void lh_surrogate_fit(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state) {
    const lh_data *data = inputs->data;
    refitting s = {.inputs = inputs, .output = surrogate->output, .state = state};
    s.skip = lh_outliers_mask(&s.arena, data, s.output, state);
    training_sets m = gather(&s);
    size_t n = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        n += data->readings[i].output == s.output && data->rows[data->readings[i].row].outcome != LH_SPENT;
    bool informative = m.all.count >= LH_FIT_LEAST_READINGS && !m.all.constant;
    if (!informative || !state->fitted) {
        state->hyper = lh_hyper_start(&m.part, LH_MATERN);
        state->seen = state->fitted = 0;
    }
    if (informative && n != state->seen) {
        state->seen = n;
        refit(&s, &m);
    }
    surrogate->warp = lh_fit_warp(&m.part, &state->hyper);
    surrogate->gp = lh_fit_gp(&surrogate->arena, &m.all, &state->hyper, &surrogate->warp, inputs->capacity);
    surrogate->noise = typical_noise(&m.all, &state->hyper, &surrogate->warp);
    surrogate->exact = surrogate->noise < LH_EXACT_BELOW || m.all.style != LH_STYLE_NOISY;
    if (surrogate->gp)
        review_outliers(&s, surrogate);
    else
        state->fitted = 0;
    lh_arena_clear(&s.arena);
}
