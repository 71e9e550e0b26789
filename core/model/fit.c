#include "core/model/fit.h"

#include "core/numeric/optimise.h"
#include "core/tuning.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { LBFGS_ABOVE = 32 }; /* more variables go to L-BFGS: SLSQP takes better steps, but in cubic time */
#define FIRST_STEP 0.5     /* the length of a fit's first step, in log hyperparameters */

/* The examples as the GP sees them under one warp. */
typedef struct {
    double *value, *noise;
    double log_jacobian;
} warped_examples;

struct lh_fit {
    lh_training training;
    lh_prior prior;
    lh_shape shape;
    lh_likelihood likelihood;
    warped_examples now, nudged;
    double *slope_at; /* where each example's Jacobian is taken */
};

static warped_examples warped_examples_new(lh_arena *arena, size_t count) {
    return (warped_examples){LH_TAKE(arena, double, count), LH_TAKE(arena, double, count), 0};
}

static double pessimism(const lh_training *t) {
    if (t->style == LH_STYLE_PAPER)
        return 0;
    return lh_noisy_priors(t) ? LH_NOISY_PRIOR_PESSIMISM : LH_PRIOR_PESSIMISM;
}

/* Also writes the warped values, unless `warped` is NULL. */
static lh_warp standardised(const lh_training *t, double bend, double *warped) {
    lh_warp warp = t->style == LH_STYLE_LATENT ? lh_warp_of(0, 1, 0) : lh_warp_of(t->low, t->range, bend);
    double sum = 0, squares = 0, n = (double)t->count;
    for (size_t i = 0; i < t->count; i++) {
        double w = lh_warp_apply(&warp, t->examples[i].value);
        sum += w;
        squares += w * w;
        if (warped)
            warped[i] = w;
    }
    if (t->style == LH_STYLE_LATENT || t->constant)
        return warp;
    warp.centre = sum / n;
    warp.scale = sqrt(fmax(squares / n - warp.centre * warp.centre, 1e-6));
    /* Most readings come from good settings, so away from them the objective is expected to be worse. */
    warp.centre -= pessimism(t) * t->direction * warp.scale;
    for (size_t i = 0; warped && i < t->count; i++)
        warped[i] = (warped[i] - warp.centre) / warp.scale;
    return warp;
}

lh_warp lh_fit_warp(const lh_training *training, const lh_hyper *hyper) {
    return standardised(training, training->constant ? 0 : hyper->theta[LH_BEND], NULL);
}

static lh_noise learned_noise_of(const lh_training *t, const double *theta) {
    return (lh_noise){exp(theta[LH_NOISE]), exp(theta[lh_hyper_foreign_noise(t->space)])};
}

static double learned_part(const lh_example *example, lh_noise learned) {
    return example->share * (example->foreign ? learned.foreign : learned.own);
}

static double noise_of(const lh_example *example, lh_noise learned, const lh_warp *warp) {
    if (example->share > 0 && example->variance == 0)
        return learned_part(example, learned);
    double slope = lh_warp_slope(warp, example->value);
    return fmin(example->variance * slope * slope, 1e6) + fmax(learned_part(example, learned), LH_NUGGET);
}

/* Turns an example's warped `value` into what the GP observes, and writes its noise variance. */
static void observe(const lh_example *example, lh_noise learned, const lh_warp *warp, double *value,
                    double *noise) {
    if (example->site)
        *value += example->site->offset;
    *noise = example->site ? example->site->variance : noise_of(example, learned, warp);
}

double lh_fit_noise(const lh_training *training, const lh_example *example, const lh_hyper *hyper,
                    const lh_warp *warp) {
    return noise_of(example, learned_noise_of(training, hyper->theta), warp);
}

/* The geometric mean over the own examples, or over the foreign ones. */
static double typical_noise(const lh_training *t, lh_noise learned, const lh_warp *warp, bool foreign) {
    double sum = 0, count = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        if (e->foreign == foreign) {
            sum += log(noise_of(e, learned, warp) / (e->share > 0 ? e->share : 1));
            count++;
        }
    if (count > 0)
        return exp(sum / count);
    return foreign ? learned.foreign : learned.own;
}

lh_noise lh_fit_typical_noise(const lh_training *t, const lh_hyper *hyper, const lh_warp *warp) {
    lh_noise learned = learned_noise_of(t, hyper->theta);
    return (lh_noise){typical_noise(t, learned, warp, false), typical_noise(t, learned, warp, true)};
}

static void warp_examples(const lh_fit *fit, double bend, lh_noise learned, warped_examples *v) {
    const lh_training *t = &fit->training;
    lh_warp warp = standardised(t, bend, v->value);
    double product = 1;
    size_t densities = 0;
    v->log_jacobian = 0;
    for (size_t i = 0; i < t->count; i++) {
        observe(&t->examples[i], learned, &warp, &v->value[i], &v->noise[i]);
        /* A bound has a probability, not a density. */
        if (!t->examples[i].site) {
            product *= lh_warp_slope(&warp, fit->slope_at[i]) * warp.range;
            densities++;
        }
        if (i % 16 == 15 || i + 1 == t->count) { /* one logarithm for 16 factors, which cannot overflow */
            v->log_jacobian += log(product);
            product = 1;
        }
    }
    v->log_jacobian -= (double)densities * log(warp.range);
}

/* A warp could make the density at an extreme reading as high as it likes, the more so where many are tied
 * there. So the Jacobian of k tied extremes is taken halfway to the kth reading beyond them. */
static void place_slopes(lh_fit *fit, lh_arena *arena) {
    const lh_training *t = &fit->training;
    size_t n = t->count, lowest = 0, highest = 0;
    double *sorted = LH_TAKE(arena, double, n);
    for (size_t i = 0; i < n; i++)
        sorted[i] = t->examples[i].value;
    gsl_sort(sorted, 1, n);
    for (size_t i = 0; i < n; i++) {
        lowest += sorted[i] == sorted[0];
        highest += sorted[i] == sorted[n - 1];
    }
    fit->slope_at = LH_TAKE(arena, double, n);
    for (size_t i = 0; i < n; i++) {
        double value = t->examples[i].value, beside = value;
        if (value == sorted[0])
            beside = sorted[lh_least(2 * lowest - 1, n - 1)];
        else if (value == sorted[n - 1])
            beside = sorted[n - lh_least(2 * highest, n)];
        fit->slope_at[i] = value / 2 + beside / 2;
    }
}

lh_fit *lh_fit_new(lh_arena *arena, const lh_training *training) {
    lh_fit *fit = LH_TAKE(arena, lh_fit, 1);
    fit->training = *training;
    lh_prior_of(training, &fit->prior);
    fit->now = warped_examples_new(arena, training->count);
    fit->nudged = warped_examples_new(arena, training->count);
    place_slopes(fit, arena);
    lh_observations observations = {
        .points = lh_training_points(arena, training), .value = fit->now.value, .noise = fit->now.noise};
    lh_likelihood_init(&fit->likelihood, arena, &observations, training->space->dims);
    return fit;
}

/* The derivative by the bend, by a finite difference of values, noise and Jacobian, in linear time. */
static double by_bend(lh_fit *fit, const double *theta) {
    const double step = 1e-7;
    warp_examples(fit, theta[LH_BEND] + step, learned_noise_of(&fit->training, theta), &fit->nudged);
    double change = fit->nudged.log_jacobian - fit->now.log_jacobian;
    for (size_t i = 0; i < fit->training.count; i++)
        change += lh_likelihood_by_noise(&fit->likelihood, i) * (fit->nudged.noise[i] - fit->now.noise[i]) -
                  fit->likelihood.alpha[i] * (fit->nudged.value[i] - fit->now.value[i]);
    return change / step;
}

static double log_hyper_posterior(void *context, const double *theta, double *gradient, double *slack,
                                  double *jacobian) {
    (void)slack;
    (void)jacobian;
    lh_fit *fit = context;
    const lh_training *t = &fit->training;
    lh_kernel kernel = lh_hyper_kernel(t, fit->shape, theta), by_kernel;
    lh_noise learned = learned_noise_of(t, theta);
    warp_examples(fit, theta[LH_BEND], learned, &fit->now);
    double value = lh_likelihood_at(&fit->likelihood, &kernel);
    if (!isfinite(value))
        return -INFINITY;
    lh_likelihood_gradient(&fit->likelihood, &kernel, &by_kernel, NULL);
    lh_hyper_chain(t->space, &by_kernel, gradient);
    size_t foreign_noise = lh_hyper_foreign_noise(t->space);
    for (size_t i = 0; i < t->count; i++)
        if (!t->examples[i].site)
            gradient[t->examples[i].foreign ? foreign_noise : LH_NOISE] +=
                lh_likelihood_by_noise(&fit->likelihood, i) * learned_part(&t->examples[i], learned);
    if (fit->prior.low[LH_BEND] < fit->prior.high[LH_BEND])
        gradient[LH_BEND] = by_bend(fit, theta);
    return value + fit->now.log_jacobian + lh_prior_at(&fit->prior, theta, gradient);
}

const lh_training *lh_fit_training(const lh_fit *fit) {
    return &fit->training;
}

double lh_fit_at(lh_fit *fit, const lh_hyper *hyper, double *gradient) {
    fit->shape = hyper->shape;
    return log_hyper_posterior(fit, hyper->theta, gradient, NULL, NULL);
}

double lh_fit_improve(lh_fit *fit, lh_hyper *hyper, size_t evaluations) {
    fit->shape = hyper->shape;
    lh_program program = {.function = log_hyper_posterior,
                          .context = fit,
                          .dims = fit->prior.count,
                          .low = fit->prior.low,
                          .high = fit->prior.high,
                          .solver = fit->prior.count > LBFGS_ABOVE ? LH_LBFGS : LH_SLSQP,
                          .evaluations = evaluations,
                          .first_step = FIRST_STEP,
                          .tolerance = LH_FIT_TOLERANCE};
    return lh_maximise(&program, hyper->theta).value;
}

bool lh_fit_leave_out(lh_fit *fit, const lh_hyper *hyper, double *means, double *variances, size_t *worst,
                      double *error) {
    lh_kernel kernel = lh_hyper_kernel(&fit->training, hyper->shape, hyper->theta);
    warp_examples(fit, hyper->theta[LH_BEND], learned_noise_of(&fit->training, hyper->theta), &fit->now);
    if (!isfinite(lh_likelihood_at(&fit->likelihood, &kernel)))
        return false;
    *error = 0;
    *worst = 0;
    for (size_t i = 0; i < fit->training.count; i++) {
        double precision = lh_likelihood_precision(&fit->likelihood, i), alpha = fit->likelihood.alpha[i];
        means[i] = fit->now.value[i] - alpha / precision;
        variances[i] = fmax(1 / precision - fit->now.noise[i], 0);
        if (!fit->training.examples[i].site && fabs(alpha) / sqrt(precision) > *error) {
            *error = fabs(alpha) / sqrt(precision);
            *worst = i;
        }
    }
    return true;
}

lh_gp *lh_fit_gp(lh_arena *arena, const lh_training *training, const lh_hyper *hyper, const lh_warp *warp,
                 lh_gp_capacity capacity) {
    lh_scratch scratch = {0};
    lh_noise learned = learned_noise_of(training, hyper->theta);
    double widening = exp(2 * hyper->log_widening);
    warped_examples v = warped_examples_new(&scratch, training->count);
    for (size_t i = 0; i < training->count; i++) {
        v.value[i] = lh_warp_apply(warp, training->examples[i].value);
        observe(&training->examples[i], learned, warp, &v.value[i], &v.noise[i]);
        v.noise[i] *= widening;
    }
    lh_observations seen = {
        .points = lh_training_points(&scratch, training), .value = v.value, .noise = v.noise};
    lh_kernel kernel = lh_hyper_kernel(training, hyper->shape, hyper->theta);
    kernel.signal *= widening;
    kernel.bias *= widening;
    kernel.linear *= widening;
    kernel.quadratic *= widening;
    for (size_t s = 0; s < kernel.set_count; s++)
        kernel.offset[s] *= widening;
    for (size_t slot = 0; slot < LH_MAX_TASK_SLOTS; slot++)
        kernel.scatter[slot] *= widening;
    return lh_gp_new(arena, &kernel, &seen, 0, capacity);
}
