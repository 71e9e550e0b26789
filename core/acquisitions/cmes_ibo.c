/* CMES-IBO: a lower bound on what a run tells about the max-value. A term is -log(1 - Z). With noise it is
 * log(1 + Var[Z after a reading] / (1 - Z)^2), which comes to the same where readings are exact. */
#include "core/numeric/normal.h"
#include "core/search/batch.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* Past this, 1 + exp(x) is one of its two parts to within rounding. */
#define FAR 35

/* Gauss-Legendre on [0, 1]. */
static const double node[LH_NODES] = {0.0198550717512319, 0.1016667612931866, 0.2372337950418355,
                                      0.4082826787521751, 0.5917173212478249, 0.7627662049581645,
                                      0.8983332387068134, 0.9801449282487681};
static const double weight[LH_NODES] = {0.0506142681451881, 0.1111905172266872, 0.1568533229389436,
                                        0.1813418916891810, 0.1813418916891810, 0.1568533229389436,
                                        0.1111905172266872, 0.0506142681451881};

static double quantile_of_log(double log_p) {
    if (log_p > -600)
        return log_p > -M_LN2 ? gsl_cdf_ugaussian_Qinv(fmax(-expm1(log_p), 1e-300))
                              : gsl_cdf_ugaussian_Pinv(exp(log_p));
    double z = -sqrt(-2 * log_p);
    for (int step = 0; step < 3; step++)
        z -= (lh_normal_log_cdf(z) - log_p) / (-z - 1 / z);
    return z;
}

/* A factor's extra is log(1 + V / P^2), where V is the variance of its chance P after a reading. */
static lh_partials exact_extra(const lh_marginal *marginal, lh_interval interval, lh_partials log_p) {
    (void)marginal;
    (void)interval;
    return (lh_partials){-log_p.value, -log_p.by_mean, -log_p.by_sd};
}

/* An interval with two ends counts as the half-line that has the same chance. */
static lh_partials noisy_extra(const lh_marginal *s, lh_interval interval, lh_partials log_p) {
    double z = isinf(interval.from) ? interval.to : -interval.from;
    if (!isinf(interval.from) && !isinf(interval.to))
        z = quantile_of_log(log_p.value);
    double square = z * z, last = s->decay[LH_NODES - 1], sum = 0, decay = 0, by_angle = 0;
    for (int i = 0; i < LH_NODES; i++) {
        double part = weight[i] * exp(square * (last - s->decay[i]));
        sum += part;
        decay += part * s->decay[i];
        by_angle += part * s->decay_by_angle[i];
    }
    double log_ratio = log(s->angle * sum / (2 * M_PI)) - square * last - 2 * log_p.value;
    lh_partials extra = {log_ratio > FAR ? log_ratio : log1p(exp(log_ratio)), 0, 0};
    if (s->slopes) {
        double share = exp(log_ratio - extra.value);
        double by_log_p = -2 - 2 * z * decay / sum / lh_normal_hazard(z, log_p.value);
        extra.by_mean = share * by_log_p * log_p.by_mean;
        extra.by_sd =
            share * (by_log_p * log_p.by_sd + (1 / s->angle - square * by_angle / sum) * s->angle_by_sd);
    }
    return extra;
}

/* V is an integral over an angle, from 0 to asin(sd^2 / (sd^2 + noise)). */
static void prepare_noise(lh_marginal *marginal, double noise) {
    marginal->extra = noise > 0 ? noisy_extra : exact_extra;
    if (!(noise > 0))
        return;
    double variance = marginal->sd * marginal->sd, total = variance + noise;
    double root = sqrt(noise * (total + variance));
    marginal->angle = atan2(variance, root);
    marginal->angle_by_sd = 2 * marginal->sd * noise / (total * root);
    for (int i = 0; i < LH_NODES; i++) {
        double sine = sin(node[i] * marginal->angle), decay = 1 / (1 + sine);
        marginal->decay[i] = decay;
        marginal->decay_by_angle[i] = -decay * decay * sqrt(1 - sine * sine) * node[i];
    }
}

static lh_term noisy_term(double log_z, double extra) {
    lh_odds z = lh_odds_of(log_z);
    extra = fmax(extra, 1e-300);
    double q = 2 * (z.log_z - z.log_rest) + extra + lh_log_complement(-extra);
    double term = q > FAR ? q : log1p(exp(q)), by_q = q < -FAR ? 1 : 1 / ((1 + exp(-q)) * term);
    return (lh_term){q < -FAR ? q : log(term), 2 * by_q * (1 + z.odds) * z.slope, by_q / -expm1(-extra)};
}

static lh_term exact_term(double log_z, double extra) {
    (void)extra;
    if (log_z < -FAR)
        return (lh_term){log_z, 1, 0};
    lh_odds z = lh_odds_of(log_z);
    return (lh_term){log(-z.log_rest), z.odds / -z.log_rest * z.slope, 0};
}

static const lh_acquisition_kind noisy_cmes_ibo = {
    .pick = lh_batch_maximise, .term = noisy_term, .prepare = prepare_noise, .counts_noise = true};

const lh_acquisition_kind lh_cmes_ibo = {
    .pick = lh_batch_maximise, .term = exact_term, .joint = true, .with_noise = &noisy_cmes_ibo};
