#include "core/search/acquisition_function.h"

#include "core/purposes/purpose.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum { GENZ_POINTS = 24 }; /* for a joint probability; few do, as nearby points err alike */

struct lh_acquisition_work {
    const lh_acquisition_function *acquisition;
    lh_predictor predictors[LH_MAX_SURROGATES];
    lh_moments moments[LH_MAX_SURROGATES];
    lh_factor *factors; /* a row of samples for each surrogate */
    lh_term *terms;     /* after a mean is taken, their slopes are those of the mean */
    double *by_mean;
};

lh_acquisition_work *lh_acquisition_work_new(lh_arena *arena, const lh_acquisition_function *acquisition) {
    const lh_model *model = acquisition->model;
    lh_acquisition_work *work = LH_TAKE(arena, lh_acquisition_work, 1);
    work->acquisition = acquisition;
    for (size_t c = 0; c < model->active_end; c++)
        work->predictors[c] = lh_predictor_new(arena, model->surrogates[c].gp);
    work->factors = LH_TAKE(arena, lh_factor, model->active_end * acquisition->sample_count);
    work->terms = LH_TAKE(arena, lh_term, acquisition->sample_count);
    work->by_mean = LH_TAKE(arena, double, acquisition->sample_count);
    return work;
}

void lh_acquisition_marginal(const lh_acquisition_function *acquisition, size_t c, const lh_moments *moments,
                             bool slopes, lh_marginal *marginal) {
    const lh_model *model = acquisition->model;
    const lh_surrogate *surrogate = &model->surrogates[c];
    bool judged_by_reading = acquisition->run_once && c >= model->goal_count && c < model->measured_end;
    marginal->sd = sqrt(moments[c].variance + (judged_by_reading ? surrogate->noise : 0));
    marginal->slopes = slopes;
    marginal->extra = NULL;
    if (acquisition->kind->prepare)
        acquisition->kind->prepare(marginal, surrogate->exact ? 0 : surrogate->noise);
}

void lh_acquisition_limit_factors(const lh_acquisition_function *acquisition, size_t c,
                                  const lh_moments *moments, bool slopes, lh_factor *row) {
    const lh_surrogate *surrogate = &acquisition->model->surrogates[c];
    lh_marginal marginal;
    lh_acquisition_marginal(acquisition, c, moments, slopes, &marginal);
    for (size_t k = 0; k < acquisition->sample_count; k++)
        if (k == 0 || surrogate->gp->fantasies > 1)
            row[k] = lh_factor_within(&marginal, moments[c].mean[k], surrogate->low, surrogate->high);
        else
            row[k] = row[0];
}

/* The mean of the terms, as a log if they are logs. Replaces each term's slopes by the result's. */
static double mean_of_terms(lh_term *terms, size_t count, bool logs) {
    double top = logs ? -INFINITY : 0, sum = 0;
    for (size_t k = 0; logs && k < count; k++)
        top = terms[k].value > top ? terms[k].value : top;
    for (size_t k = 0; k < count; k++) {
        if (logs)
            terms[k].value = exp(terms[k].value - top);
        sum += terms[k].value;
    }
    for (size_t k = 0; k < count; k++) {
        double share = logs ? terms[k].value / sum : 1 / (double)count;
        terms[k].by_log_z *= share;
        terms[k].by_extra *= share;
    }
    return logs ? top + log(sum / (double)count) : sum / (double)count;
}

/* For a pass-or-fail limit, or the latent of success: the log chance of passing, by which the acquisition is
 * scaled. That latent is also a factor of Z. But a run that fails says only on which side of the edge it was,
 * and so teaches less than Z supposes. */
static lh_partials log_passes(const lh_acquisition_function *acquisition, size_t c, const lh_moments *own,
                              bool slopes) {
    const lh_surrogate *surrogate = &acquisition->model->surrogates[c];
    if (c < acquisition->model->goal_count || !surrogate->binary || acquisition->kind->linear)
        return (lh_partials){0, 0, 0};
    lh_marginal marginal = {.sd = sqrt(own->variance + surrogate->noise), .slopes = slopes};
    lh_partials log_p = lh_factor_within(&marginal, own->mean[0], surrogate->low, surrogate->high).log_p;
    /* A failed run gives no readings at all, and with noise every reading is needed. */
    bool dear = surrogate->of_success && acquisition->kind->counts_noise;
    double power = dear ? LH_NOISY_SUCCESS_POWER : LH_SUCCESS_POWER;
    return (lh_partials){power * log_p.value, power * log_p.by_mean,
                         power * log_p.by_sd * sqrt(own->variance) / marginal.sd};
}

static double log_passes_all(const lh_acquisition_function *acquisition, const lh_moments *moments) {
    double sum = 0;
    for (size_t c = 0; c < acquisition->model->active_end; c++)
        sum += log_passes(acquisition, c, &moments[c], false).value;
    return sum;
}

static double evaluate(lh_acquisition_work *work, const lh_moments *moments, bool slopes) {
    const lh_acquisition_function *acquisition = work->acquisition;
    const lh_model *model = acquisition->model;
    size_t sample_count = acquisition->sample_count;
    for (size_t c = model->goal_count; c < model->active_end; c++)
        lh_acquisition_limit_factors(acquisition, c, moments, slopes, work->factors + c * sample_count);
    model->purpose->goal_factors(acquisition, moments, slopes, work->factors);
    for (size_t k = 0; k < sample_count; k++) {
        double log_z = 0, extra = 0;
        for (const lh_factor *f = work->factors + k; f < work->factors + model->active_end * sample_count;
             f += sample_count) {
            log_z += f->log_p.value;
            extra += f->extra.value;
        }
        work->terms[k] = acquisition->kind->term(log_z, extra);
    }
    return mean_of_terms(work->terms, sample_count, !acquisition->kind->linear);
}

double lh_acquisition_from_moments(lh_acquisition_work *work, const lh_moments *moments) {
    double value = evaluate(work, moments, false) + log_passes_all(work->acquisition, moments);
    return isnan(value) ? -INFINITY : value;
}

static void predict(lh_acquisition_work *work, const double *unit) {
    for (size_t c = 0; c < work->acquisition->model->active_end; c++) {
        lh_predictor_at(&work->predictors[c], unit);
        work->moments[c] = (lh_moments){work->predictors[c].mean, work->predictors[c].variance};
    }
}

static double evaluate_coupled(lh_acquisition_work *work, const double *unit) {
    const lh_acquisition_function *acquisition = work->acquisition;
    const lh_model *model = acquisition->model;
    double low[LH_MAX_SURROGATES], high[LH_MAX_SURROGATES];
    predict(work, unit);
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        for (size_t c = 0; c < model->active_end; c++) {
            low[c] = model->surrogates[c].low;
            high[c] = model->surrogates[c].high;
        }
        model->purpose->narrow_box(acquisition, k, low, high);
        double log_z = lh_model_log_box(model, work->predictors, unit, k, low, high, GENZ_POINTS);
        work->terms[k] = acquisition->kind->term(log_z, 0);
    }
    return mean_of_terms(work->terms, acquisition->sample_count, true) +
           log_passes_all(acquisition, work->moments);
}

/* The multivariate normal CDF has no cheap derivative. */
static double differentiate_coupled(lh_acquisition_work *work, const double *unit, double *gradient) {
    const lh_space *space = &work->acquisition->model->problem->space;
    const double step = 1e-6;
    double value = evaluate_coupled(work, unit), moved[LH_MAX_PARAMETERS];
    memcpy(moved, unit, space->dims * sizeof *unit);
    for (size_t j = 0; j < space->dims; j++) {
        moved[j] += step;
        gradient[j] = space->labels[j] ? 0 : (evaluate_coupled(work, moved) - value) / step;
        moved[j] = unit[j];
    }
    return value;
}

double lh_acquisition_priced(const lh_acquisition_function *acquisition, const double *unit, double value,
                             double *gradient) {
    if (!acquisition->price.problem)
        return value;
    if (!acquisition->kind->linear)
        return value - lh_price_at(&acquisition->price, unit, gradient);
    double by_log[LH_MAX_PARAMETERS] = {0}, factor = exp(-lh_price_at(&acquisition->price, unit, by_log));
    for (size_t j = 0; gradient && j < acquisition->model->problem->space.dims; j++)
        gradient[j] = factor * (gradient[j] + value * by_log[j]);
    return factor * value;
}

double lh_acquisition_at(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_acquisition_work *work = context;
    const lh_acquisition_function *acquisition = work->acquisition;
    const lh_model *model = acquisition->model;
    if (model->coupled && acquisition->kind->joint) {
        double coupled =
            gradient ? differentiate_coupled(work, unit, gradient) : evaluate_coupled(work, unit);
        return lh_acquisition_priced(acquisition, unit, coupled, gradient);
    }
    predict(work, unit);
    if (!gradient)
        return lh_acquisition_priced(acquisition, unit, lh_acquisition_from_moments(work, work->moments),
                                     NULL);
    double value = evaluate(work, work->moments, true);
    memset(gradient, 0, model->problem->space.dims * sizeof *gradient);
    for (size_t c = 0; c < model->active_end; c++) {
        lh_predictor *predictor = &work->predictors[c];
        bool fantasised = predictor->gp->fantasies > 1;
        lh_partials passes = log_passes(acquisition, c, &work->moments[c], true);
        value += passes.value;
        double by_sd = passes.by_sd, size = fabs(by_sd);
        memset(work->by_mean, 0, acquisition->sample_count * sizeof *work->by_mean);
        work->by_mean[0] = passes.by_mean;
        for (size_t k = 0; k < acquisition->sample_count; k++) {
            const lh_factor *f = &work->factors[c * acquisition->sample_count + k];
            const lh_term *t = &work->terms[k];
            work->by_mean[fantasised ? k : 0] +=
                t->by_log_z * f->log_p.by_mean + t->by_extra * f->extra.by_mean;
            by_sd += t->by_log_z * f->log_p.by_sd + t->by_extra * f->extra.by_sd;
            size += fabs(f->log_p.by_mean) + fabs(f->log_p.by_sd);
        }
        /* Most limits are certain to hold, and then add no gradient. */
        if (size > 0)
            lh_predictor_gradient(predictor, unit, work->by_mean, by_sd / (2 * sqrt(predictor->variance)),
                                  gradient);
    }
    return lh_acquisition_priced(acquisition, unit, value, gradient);
}
