#include "core/acquire/criterion.h"

#include "core/numeric/normal.h"

#include <math.h>
#include <string.h>

/* Genz points for each sample of a coupled model. Their error is the same at nearby units, so few will do. */
enum { COUPLED_POINTS = 24 };

struct lh_appraiser {
    const lh_criterion *criterion;
    lh_probe probes[LH_MAX_CHANNELS];
    lh_moments moments[LH_MAX_CHANNELS];
    lh_factor *factors; /* a row of samples for each channel */
    lh_term *terms;     /* after a mean is taken, their slopes are those of the mean */
    double *by_mean;
};

lh_appraiser *lh_appraiser_new(lh_arena *arena, const lh_criterion *criterion) {
    const lh_model *model = criterion->model;
    lh_appraiser *a = LH_TAKE(arena, lh_appraiser, 1);
    a->criterion = criterion;
    for (size_t c = 0; c < model->active_end; c++)
        a->probes[c] = lh_probe_new(arena, model->channels[c].gp);
    a->factors = LH_TAKE(arena, lh_factor, model->active_end * criterion->samples);
    a->terms = LH_TAKE(arena, lh_term, criterion->samples);
    a->by_mean = LH_TAKE(arena, double, criterion->samples);
    return a;
}

/* The values of the objective's channel that beat `bar` and keep its own limits. */
static void winning_interval(const lh_model *model, double bar, double *low, double *high) {
    double from = -INFINITY, to = INFINITY;
    if (model->goal == LH_TARGET) {
        from = model->target + bar;
        to = model->target - bar;
    } else
        *(model->goal == LH_MAXIMIZE ? &from : &to) = model->goal == LH_MAXIMIZE ? bar : -bar;
    *low = fmax(from, model->channels[0].low);
    *high = fmin(to, model->channels[0].high);
}

static lh_factor objective_factor(const lh_criterion *criterion, const lh_spread *spread, double mean,
                                  size_t k) {
    const lh_model *model = criterion->model;
    double low, high, bar = criterion->bar[k];
    winning_interval(model, bar, &low, &high);
    bool expected = criterion->kind == LH_TERM_PLAIN && isfinite(bar);
    if (expected && isinf(high - low))
        return lh_factor_excess(mean, spread->sd, model->goal == LH_MAXIMIZE ? 1 : -1, bar);
    lh_factor factor = lh_factor_within(spread, mean, low, high);
    /* Where the gain has a ceiling, take it to be half of the most that is left. */
    if (expected)
        factor.log_p.value += log((high - low) / (model->goal == LH_TARGET ? 4 : 2));
    return factor;
}

/* Replaces each term's slopes by those of the log of the mean of the terms, which it returns. */
static double log_mean(lh_term *terms, size_t count, bool logs) {
    double top = logs ? -INFINITY : 0, sum = 0;
    for (size_t k = 0; logs && k < count; k++)
        top = terms[k].value > top ? terms[k].value : top;
    for (size_t k = 0; k < count; k++)
        sum += terms[k].value = logs ? exp(terms[k].value - top) : terms[k].value;
    for (size_t k = 0; k < count; k++) {
        double share = logs ? terms[k].value / sum : 1 / (double)count;
        terms[k].by_log_z *= share;
        terms[k].by_extra *= share;
    }
    return logs ? top + log(sum / (double)count) : sum / (double)count;
}

/* The log chance that a run gives a result, by which its worth is scaled. */
static lh_sloped log_success(const lh_criterion *criterion, const lh_moments *moments, bool slopes) {
    const lh_channel *success = lh_model_success(criterion->model);
    if (!success || criterion->kind == LH_TERM_CMES)
        return (lh_sloped){0, 0, 0};
    const lh_moments *own = &moments[criterion->model->measured_end];
    lh_spread spread;
    lh_spread_set(&spread, LH_TERM_PLAIN, sqrt(own->variance + success->noise), 0, slopes);
    lh_sloped log_p = lh_factor_within(&spread, own->mean[0], 0, INFINITY).log_p;
    /* Less than 1, since the latent is also one of the limits. */
    const double power = 0.4;
    return (lh_sloped){power * log_p.value, power * log_p.by_mean,
                       power * log_p.by_sd * sqrt(own->variance) / spread.sd};
}

static double appraise(lh_appraiser *a, const lh_moments *moments, bool slopes) {
    const lh_criterion *criterion = a->criterion;
    const lh_model *model = criterion->model;
    size_t samples = criterion->samples;
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_channel *channel = &model->channels[c];
        lh_factor *row = a->factors + c * samples;
        bool branched = channel->gp->branches > 1;
        lh_spread spread;
        double scatter = criterion->pooled && c > 0 && c < model->measured_end ? channel->noise : 0;
        lh_spread_set(&spread, criterion->kind, sqrt(moments[c].variance + scatter),
                      channel->exact ? 0 : channel->noise, slopes);
        for (size_t k = 0; k < samples; k++) {
            double mean = moments[c].mean[branched ? k : 0];
            if (c == 0)
                row[k] = objective_factor(criterion, &spread, mean, k);
            else
                row[k] =
                    k && !branched ? row[0] : lh_factor_within(&spread, mean, channel->low, channel->high);
        }
    }
    for (size_t k = 0; k < samples; k++) {
        double log_z = 0, extra = 0;
        for (const lh_factor *f = a->factors + k; f < a->factors + model->active_end * samples;
             f += samples) {
            log_z += f->log_p.value;
            extra += f->extra.value;
        }
        a->terms[k] = lh_term_of(criterion->kind, log_z, extra);
    }
    return log_mean(a->terms, samples, criterion->kind != LH_TERM_CMES);
}

double lh_appraise_moments(lh_appraiser *appraiser, const lh_moments *moments) {
    double value =
        appraise(appraiser, moments, false) + log_success(appraiser->criterion, moments, false).value;
    return isnan(value) ? -INFINITY : value;
}

static void look(lh_appraiser *a, const double *unit) {
    for (size_t c = 0; c < a->criterion->model->active_end; c++) {
        lh_probe_look(&a->probes[c], unit);
        a->moments[c] = (lh_moments){a->probes[c].mean, a->probes[c].variance};
    }
}

static double appraise_coupled(lh_appraiser *a, const double *unit) {
    const lh_criterion *criterion = a->criterion;
    const lh_model *model = criterion->model;
    double low[LH_MAX_CHANNELS], high[LH_MAX_CHANNELS];
    look(a, unit);
    for (size_t c = 1; c < model->active_end; c++) {
        low[c] = model->channels[c].low;
        high[c] = model->channels[c].high;
    }
    for (size_t k = 0; k < criterion->samples; k++) {
        winning_interval(model, criterion->bar[k], &low[0], &high[0]);
        double log_z = lh_model_log_box(model, a->probes, unit, k, low, high, COUPLED_POINTS);
        a->terms[k] = lh_term_of(LH_TERM_BOUND, log_z, 0);
    }
    return log_mean(a->terms, criterion->samples, true) + log_success(criterion, a->moments, false).value;
}

/* The multivariate normal CDF has no cheap derivative. */
static double differentiate_coupled(lh_appraiser *a, const double *unit, double *gradient) {
    const lh_space *space = &a->criterion->model->problem->space;
    const double step = 1e-6;
    double value = appraise_coupled(a, unit), moved[LH_MAX_PARAMETERS];
    memcpy(moved, unit, space->dims * sizeof *unit);
    for (size_t j = 0; j < space->dims; j++) {
        moved[j] += step;
        gradient[j] = space->labels[j] ? 0 : (appraise_coupled(a, moved) - value) / step;
        moved[j] = unit[j];
    }
    return value;
}

double lh_edge_cost(const lh_criterion *criterion, const double *unit, double *gradient) {
    const lh_space *space = &criterion->model->problem->space;
    double sum = 0;
    for (size_t j = 0; criterion->edge > 0 && j < space->dims; j++) {
        double t = space->labels[j] ? 0 : 2 * unit[j] - 1, t2 = t * t, t7 = t2 * t2 * t2 * t;
        sum += criterion->edge * t7 * t;
        if (gradient)
            gradient[j] -= criterion->edge * 16 * t7;
    }
    return sum;
}

double lh_appraise(void *context, const double *unit, double *gradient, double *slack, double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_appraiser *a = context;
    const lh_criterion *criterion = a->criterion;
    const lh_model *model = criterion->model;
    if (model->coupled && criterion->kind == LH_TERM_BOUND) {
        double coupled = gradient ? differentiate_coupled(a, unit, gradient) : appraise_coupled(a, unit);
        return coupled - lh_edge_cost(criterion, unit, gradient);
    }
    look(a, unit);
    if (!gradient)
        return lh_appraise_moments(a, a->moments) - lh_edge_cost(criterion, unit, NULL);
    double value = appraise(a, a->moments, true);
    lh_sloped success = log_success(criterion, a->moments, true);
    memset(gradient, 0, model->problem->space.dims * sizeof *gradient);
    for (size_t c = 0; c < model->active_end; c++) {
        lh_probe *probe = &a->probes[c];
        bool branched = probe->gp->branches > 1, own = c == model->measured_end;
        double by_sd = own ? success.by_sd : 0, size = fabs(by_sd);
        memset(a->by_mean, 0, criterion->samples * sizeof *a->by_mean);
        a->by_mean[0] = own ? success.by_mean : 0;
        for (size_t k = 0; k < criterion->samples; k++) {
            const lh_factor *f = &a->factors[c * criterion->samples + k];
            const lh_term *t = &a->terms[k];
            a->by_mean[branched ? k : 0] += t->by_log_z * f->log_p.by_mean + t->by_extra * f->extra.by_mean;
            by_sd += t->by_log_z * f->log_p.by_sd + t->by_extra * f->extra.by_sd;
            size += fabs(f->log_p.by_mean) + fabs(f->log_p.by_sd);
        }
        /* Most limits are certain to hold, and then pull nowhere. */
        if (size > 0)
            lh_probe_pull(probe, unit, a->by_mean, by_sd / (2 * sqrt(probe->variance)), gradient);
    }
    return value + success.value - lh_edge_cost(criterion, unit, gradient);
}
