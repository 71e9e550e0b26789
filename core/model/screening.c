#include "core/model/screening.h"

#include "core/model/ep.h"
#include "core/model/outliers.h"
#include "core/tuning.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum {
    FIT_ROWS = 200,              /* the most rows to which hyperparameters are fitted */
    WARM_EVALUATIONS = 20,       /* evaluations in a fit that starts from the last one */
    LARGE_WARM_EVALUATIONS = 12, /* replaces WARM_EVALUATIONS from LARGE_FIT_FROM rows on */
    LARGE_FIT_FROM = 50,         /* rows from which a warm fit gets fewer evaluations */
};

static void gather(lh_refit *refit, lh_arena *arena) {
    const lh_fit_inputs *inputs = refit->inputs;
    refit->all = lh_training_gather(arena, inputs->data, refit->output, refit->believed, refit->sites);
    if (inputs->options.paper_priors)
        refit->all.style = LH_STYLE_PAPER;
    refit->all = lh_training_thin(arena, &refit->all, inputs->row_limit, inputs->focus);
    refit->part = lh_training_thin(arena, &refit->all, FIT_ROWS, inputs->focus);
    refit->fit = lh_fit_new(arena, &refit->part);
}

void lh_refit_gather(lh_refit *refit) {
    gather(refit, &refit->arena);
}

size_t lh_refit_warm_evaluations(const lh_refit *refit) {
    return refit->part.count < LARGE_FIT_FROM ? WARM_EVALUATIONS : LARGE_WARM_EVALUATIONS;
}

/* A copy without some readings. It lives in the original's arena, and has sites of its own. */
static lh_refit without(lh_refit *refit, const size_t *readings, size_t count) {
    size_t total = refit->inputs->data->reading_count;
    lh_refit rest = *refit;
    rest.believed = lh_arena_copy(&refit->arena, refit->believed, total, sizeof *rest.believed);
    for (size_t i = 0; i < count; i++)
        rest.believed[readings[i]] = NAN;
    if (refit->sites)
        rest.sites = lh_arena_copy(&refit->arena, refit->sites, total, sizeof *rest.sites);
    gather(&rest, &refit->arena);
    return rest;
}

lh_residual lh_screen_worst(lh_refit *refit, const lh_hyper *hyper) {
    double *means = LH_TAKE(&refit->arena, double, 2 * refit->part.count);
    lh_residual found = {0, 0};
    size_t worst;
    if (lh_fit_leave_out(refit->fit, hyper, means, means + refit->part.count, &worst, &found.error))
        found.reading = refit->part.examples[worst].source;
    return found;
}

static lh_predictor predictor_at(lh_refit *refit, const lh_gp *gp, size_t reading) {
    const lh_data *data = refit->inputs->data;
    lh_predictor predictor = lh_predictor_new(&refit->arena, gp);
    lh_predictor_at(&predictor, lh_data_unit(data, data->readings[reading].row));
    return predictor;
}

/* What `gp` expects of a reading, and how many sd the reading is from that. */
static double standardised_error(lh_refit *refit, const lh_gp *gp, const lh_warp *warp, double noise,
                                 size_t reading, double *expected) {
    lh_predictor predictor = predictor_at(refit, gp, reading);
    double latent = lh_warp_apply(warp, refit->inputs->data->readings[reading].value);
    *expected = lh_warp_invert(warp, predictor.mean[0]);
    return fabs(latent - predictor.mean[0]) / sqrt(predictor.variance + noise);
}

/* Improves `hyper`, and returns a log posterior that compares with that of other readings. */
static double evidence(lh_fit *fit, lh_hyper *hyper, size_t evaluations) {
    if (!lh_fit_training(fit)->censored)
        return lh_fit_improve(fit, hyper, evaluations);
    double score = -INFINITY;
    for (int round = 0; round < LH_EP_COLD_ROUNDS; round++) {
        lh_ep_propagate(fit, hyper, LH_EP_SWEEPS_AFTER);
        score = lh_fit_improve(fit, hyper, LH_EP_EVALUATIONS);
    }
    return score + lh_ep_log_normaliser(fit, hyper);
}

/* Whether a value is too far beyond the others for a warp to explain, and they have no long tail there. */
static bool is_wild(const lh_training *others, double value, lh_arena *arena) {
    double place = (value - others->low) / others->range;
    if (others->constant || others->count < LH_OUTLIERS_FROM || fabs(place - 0.5) < LH_WILD_RANGES)
        return false;
    double *values = LH_TAKE(arena, double, others->count);
    for (size_t i = 0; i < others->count; i++)
        values[i] = others->examples[i].value;
    double middle = (gsl_stats_median(values, 1, others->count) - others->low) / others->range;
    return (place > 0 ? middle : 1 - middle) > LH_LONG_TAIL_MEDIAN;
}

static bool is_listed(const lh_fit_state *state, size_t reading) {
    for (size_t w = 0; w < state->outlier_count; w++)
        if (state->outliers[w].reading == reading)
            return true;
    return false;
}

bool lh_screen_without(lh_refit *refit, const size_t *readings, size_t count, lh_hyper start, double *score) {
    lh_fit_state *state = refit->state;
    const lh_data *data = refit->inputs->data;
    if (state->outlier_count + count > lh_least(LH_MAX_OUTLIERS, 1 + refit->all.count / LH_OUTLIERS_ONE_IN))
        return false;
    for (size_t i = 0; i < count; i++)
        if (is_listed(state, readings[i]))
            return false;
    lh_refit rest = without(refit, readings, count);
    if (rest.all.constant)
        return false;
    if (refit->part.censored)
        *score = evidence(refit->fit, &state->hyper, 0);
    double score_without =
        evidence(rest.fit, &start, state->fitted ? lh_refit_warm_evaluations(refit) : LH_COLD_EVALUATIONS);
    /* A thinned set takes other rows in the readings' place, so scores compare row for row. */
    double total = score_without * (double)(refit->part.count - count) / (double)rest.part.count;
    lh_warp warp = lh_fit_warp(&rest.part, &start);
    const lh_gp *gp = lh_fit_gp(&refit->arena, &rest.part, &start, &warp, (lh_gp_capacity){0, 1});
    double noise = lh_fit_typical_noise(&rest.part, &start, &warp).own;
    bool wild = count == 1 && is_wild(&rest.all, data->readings[readings[0]].value, &refit->arena);
    for (size_t i = 0; i < count; i++) {
        double value = data->readings[readings[i]].value, expected;
        /* A small miss by an overconfident model is information, not a fault. */
        if (!gp ||
            (standardised_error(refit, gp, &warp, 0, readings[i], &expected) < LH_OUTLIER_SDS && !wild) ||
            fabs(value - expected) < LH_OUTLIER_RANGE_SHARE * rest.all.range ||
            !lh_outlier_judge(data, readings[i], expected, &state->outliers[state->outlier_count + i]))
            return false;
        double sd =
            sqrt(predictor_at(refit, gp, readings[i]).variance + noise) / lh_warp_slope(&warp, expected);
        total += lh_outlier_log_density(&rest.all, value, expected, sd);
    }
    if (!(total > *score) && !wild)
        return false;
    state->outlier_count += count;
    state->hyper = start;
    rest.arena = refit->arena;
    *refit = rest;
    *score = score_without;
    return true;
}

/* Tries without all the readings that lie far beyond the bulk, which leaves out `trim` at each end. */
static bool screen_beyond(lh_refit *refit, size_t trim, double *score) {
    size_t n = refit->part.count, count = 0, readings[LH_MAX_EXTREMES];
    double *sorted = LH_TAKE(&refit->arena, double, n);
    for (size_t i = 0; i < n; i++)
        sorted[i] = refit->part.examples[i].value;
    gsl_sort(sorted, 1, n);
    double low = sorted[trim], high = sorted[n - 1 - trim], fence = LH_EXTREME_FENCE * (high - low);
    for (const lh_example *e = refit->part.examples; fence > 0 && e < refit->part.examples + n; e++)
        if (!e->site && (e->value < low - fence || e->value > high + fence) &&
            !is_listed(refit->state, e->source)) {
            if (count == LH_MAX_EXTREMES)
                return false; /* so many are a skewed output, not faults */
            readings[count++] = e->source;
        }
    return count && lh_screen_without(refit, readings, count,
                                      lh_hyper_start(&refit->part, refit->state->hyper.shape), score);
}

void lh_screen_extremes(lh_refit *refit, double *score) {
    size_t trim = refit->part.count / LH_BULK_TRIM_ONE_IN;
    /* Where most runs crowd in one place the bulk is narrow, so a wider one is tried too. */
    if (!screen_beyond(refit, trim, score) && trim > 1)
        screen_beyond(refit, 1, score);
}

/* The believed readings of one run. A bound counts as its value. */
typedef struct {
    size_t count;
    size_t lowest, highest; /* readings */
    double low, high, sum;
} run_readings;

static run_readings *readings_by_run(lh_refit *refit) {
    const lh_data *data = refit->inputs->data;
    run_readings *runs = LH_TAKE(&refit->arena, run_readings, data->count);
    for (size_t i = 0; i < data->reading_count; i++) {
        double value = refit->believed[i];
        if (!lh_data_counts(data, &data->readings[i], refit->output) || isnan(value))
            continue;
        run_readings *run = &runs[data->readings[i].row];
        if (!run->count || value < run->low) {
            run->low = value;
            run->lowest = i;
        }
        if (!run->count || value > run->high) {
            run->high = value;
            run->highest = i;
        }
        run->count++;
        run->sum += value;
    }
    return runs;
}

/* The median spread within a run; 0 if too few runs have replicates. */
static double usual_spread(const run_readings *runs, size_t rows, lh_arena *arena) {
    double *spreads = LH_TAKE(arena, double, rows);
    size_t count = 0;
    for (const run_readings *run = runs; run < runs + rows; run++)
        if (run->count > 1)
            spreads[count++] = run->high - run->low;
    return count >= LH_USUAL_SPREAD_FROM ? gsl_stats_median(spreads, 1, count) : 0;
}

/* The other runs say which of a run's readings is the odd one. Returns whether it was set aside. */
static bool screen_run(lh_refit *refit, const run_readings *run, size_t row) {
    const lh_data *data = refit->inputs->data;
    size_t *own = LH_TAKE(&refit->arena, size_t, run->count), count = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        if (data->readings[i].row == row && data->readings[i].output == refit->output &&
            !isnan(refit->believed[i]))
            own[count++] = i;
    lh_refit rest = without(refit, own, count);
    if (rest.all.count < LH_FIT_LEAST_READINGS || rest.all.constant)
        return false;
    lh_hyper hyper = lh_hyper_start(&rest.part, LH_MATERN);
    evidence(rest.fit, &hyper, LH_COLD_EVALUATIONS);
    lh_warp warp = lh_fit_warp(&rest.part, &hyper);
    const lh_gp *gp = lh_fit_gp(&refit->arena, &rest.part, &hyper, &warp, (lh_gp_capacity){0, 1});
    if (!gp)
        return false;
    lh_noise noises = lh_fit_typical_noise(&rest.part, &hyper, &warp);
    bool foreign = lh_data_is_foreign(data, row);
    double noise = foreign ? noises.foreign : noises.own, expected;
    standardised_error(refit, gp, &warp, noise, run->highest, &expected);
    size_t odd = run->high - expected > expected - run->low ? run->highest : run->lowest;
    double value = data->readings[odd].value, others = (run->sum - value) / (double)(count - 1);
    bool gross = fabs(value - others) > LH_GROSS_REPLICATE_RANGES * rest.all.range;
    bool absurd = rest.all.count >= LH_OUTLIERS_FROM &&
                  standardised_error(refit, gp, &warp, noise, odd, &expected) > LH_OUTLIER_SDS;
    lh_outlier *outlier = &refit->state->outliers[refit->state->outlier_count];
    if (data->readings[odd].side || !(gross || absurd) ||
        fabs(others - expected) > LH_SIBLING_NEARNESS * fabs(value - expected) ||
        !lh_outlier_judge(data, odd, others, outlier))
        return false;
    refit->state->outlier_count++;
    refit->believed[odd] = NAN;
    return true;
}

/* The range of the readings of all runs but one. */
static double range_beside(const run_readings *runs, size_t rows, size_t row) {
    double low = INFINITY, high = -INFINITY;
    for (size_t other = 0; other < rows; other++)
        if (other != row && runs[other].count) {
            low = fmin(low, runs[other].low);
            high = fmax(high, runs[other].high);
        }
    return high - low;
}

void lh_screen_replicates(lh_refit *refit) {
    const lh_data *data = refit->inputs->data;
    bool *judged = LH_TAKE(&refit->arena, bool, data->count), changed = false;
    /* The widest first, since it distorts the range by which the others are judged. */
    for (int trial = 0; trial < LH_MAX_EXTREMES && refit->state->outlier_count < LH_MAX_OUTLIERS; trial++) {
        const run_readings *runs = readings_by_run(refit);
        size_t row = 0;
        double widest = 0;
        for (size_t r = 0; r < data->count; r++)
            if (!judged[r] && runs[r].high - runs[r].low > widest) {
                widest = runs[r].high - runs[r].low;
                row = r;
            }
        if (widest <= LH_ODD_REPLICATE_SPREADS * usual_spread(runs, data->count, &refit->arena) ||
            widest <= LH_OUTLIER_RANGE_SHARE * range_beside(runs, data->count, row))
            break;
        judged[row] = true;
        changed |= screen_run(refit, &runs[row], row);
    }
    if (changed)
        lh_refit_gather(refit);
}

bool lh_screen_review(lh_refit *refit, const lh_surrogate *surrogate) {
    lh_fit_state *state = refit->state;
    const lh_data *data = refit->inputs->data;
    if (!state->outlier_count)
        return false;
    size_t kept = 0;
    for (size_t w = 0; w < state->outlier_count; w++) {
        lh_outlier outlier = state->outliers[w];
        /* One that is in the model already would only be compared with itself. */
        bool believed = !isnan(refit->believed[outlier.reading]);
        double noise = lh_surrogate_noise_at(surrogate, &data->problem->space,
                                             lh_data_unit(data, data->readings[outlier.reading].row));
        if (believed ||
            standardised_error(refit, surrogate->gp, &surrogate->warp, noise, outlier.reading,
                               &outlier.expected) > LH_OUTLIER_RELEASE_SDS ||
            is_wild(&refit->all, data->readings[outlier.reading].value, &refit->arena))
            state->outliers[kept++] = outlier;
    }
    state->outlier_count = kept;
    lh_outliers_drop_agreeing(data, state);
    double *believed = lh_outliers_believed(&refit->arena, data, refit->output, state);
    bool changed = false;
    for (size_t i = 0; i < data->reading_count; i++)
        changed |= isnan(believed[i]) != isnan(refit->believed[i]);
    if (!changed)
        return false;
    refit->believed = believed;
    lh_refit_gather(refit);
    return true;
}
