#include "core/search/terms.h"

#include "core/numeric/normal.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* Gauss-Legendre on [0, 1]. */
static const double node[LH_NODES] = {0.0198550717512319, 0.1016667612931866, 0.2372337950418355,
                                      0.4082826787521751, 0.5917173212478249, 0.7627662049581645,
                                      0.8983332387068134, 0.9801449282487681};
static const double weight[LH_NODES] = {0.0506142681451881, 0.1111905172266872, 0.1568533229389436,
                                        0.1813418916891810, 0.1813418916891810, 0.1568533229389436,
                                        0.1111905172266872, 0.0506142681451881};

/* An interval whose ends are this many sd away holds all the probability that a double can show. */
#define CERTAIN 8.5

void lh_marginal_set(lh_marginal *marginal, lh_term_kind kind, double sd, double noise, bool slopes) {
    marginal->kind = kind;
    marginal->slopes = slopes;
    marginal->sd = sd;
    marginal->exact = !(noise > 0);
    if (kind != LH_TERM_NOISY || marginal->exact)
        return;
    double variance = sd * sd, total = variance + noise, root = sqrt(noise * (total + variance));
    marginal->angle = atan2(variance, root);
    marginal->angle_by_sd = 2 * sd * noise / (total * root);
    for (int i = 0; i < LH_NODES; i++) {
        double sine = sin(node[i] * marginal->angle), decay = 1 / (1 + sine);
        marginal->decay[i] = decay;
        marginal->decay_by_angle[i] = -decay * decay * sqrt(1 - sine * sine) * node[i];
    }
}

static double quantile_of_log(double log_p) {
    if (log_p > -600)
        return log_p > -M_LN2 ? gsl_cdf_ugaussian_Qinv(fmax(-expm1(log_p), 1e-300))
                              : gsl_cdf_ugaussian_Pinv(exp(log_p));
    double z = -sqrt(-2 * log_p);
    for (int step = 0; step < 3; step++)
        z -= (lh_normal_log_cdf(z) - log_p) / (-z - 1 / z);
    return z;
}

/* log(1 + V / P^2), where V is the variance of P after a noisy reading and z = quantile of P. */
static lh_partials noisy_extra(const lh_marginal *s, double z, lh_partials log_p) {
    if (s->exact)
        return (lh_partials){-log_p.value, -log_p.by_mean, -log_p.by_sd};
    double square = z * z, last = s->decay[LH_NODES - 1], sum = 0, decay = 0, by_angle = 0;
    for (int i = 0; i < LH_NODES; i++) {
        double part = weight[i] * exp(square * (last - s->decay[i]));
        sum += part;
        decay += part * s->decay[i];
        by_angle += part * s->decay_by_angle[i];
    }
    double log_ratio = log(s->angle * sum / (2 * M_PI)) - square * last - 2 * log_p.value;
    lh_partials extra = {log_ratio > 35 ? log_ratio : log1p(exp(log_ratio)), 0, 0};
    if (s->slopes) {
        double share = exp(log_ratio - extra.value);
        double by_log_p = -2 - 2 * z * decay / sum / lh_normal_hazard(z, log_p.value);
        extra.by_mean = share * by_log_p * log_p.by_mean;
        extra.by_sd =
            share * (by_log_p * log_p.by_sd + (1 / s->angle - square * by_angle / sum) * s->angle_by_sd);
    }
    return extra;
}

lh_factor lh_factor_within(const lh_marginal *marginal, double mean, double low, double high) {
    double sd = marginal->sd, a = (low - mean) / sd, b = (high - mean) / sd;
    lh_factor f = {{0, 0, 0}, {0, 0, 0}};
    if (a < -CERTAIN && b > CERTAIN)
        return f;
    f.log_p.value = lh_normal_log_between(a, b);
    double z = isinf(a) ? b : -a;
    bool one_sided = isinf(a) || isinf(b);
    if (marginal->slopes || marginal->kind == LH_TERM_CMES) {
        /* The density at each end, over P. */
        double at_a = isinf(a) ? 0 : lh_normal_hazard(-a, f.log_p.value);
        double at_b = isinf(b) ? 0 : lh_normal_hazard(b, f.log_p.value);
        a = isinf(a) ? 0 : a;
        b = isinf(b) ? 0 : b;
        double r = a * at_a - b * at_b;
        f.log_p.by_mean = (at_a - at_b) / sd;
        f.log_p.by_sd = r / sd;
        if (marginal->kind == LH_TERM_CMES) {
            double from_a = (a * a - 1) * at_a, from_b = (b * b - 1) * at_b;
            f.extra = (lh_partials){r, (from_a - from_b) / sd - r * f.log_p.by_mean,
                                    (a * from_a - b * from_b) / sd - r * f.log_p.by_sd};
        }
    }
    if (marginal->kind == LH_TERM_NOISY)
        f.extra =
            noisy_extra(marginal, one_sided || marginal->exact ? z : quantile_of_log(f.log_p.value), f.log_p);
    return f;
}

lh_factor lh_factor_excess(double mean, double sd, double sign, double best) {
    double z = (sign * mean - best) / sd, log_excess = lh_normal_log_excess(z);
    double by_z = z < -1e3 ? -z - 2 / z : exp(lh_normal_log_cdf(z) - log_excess);
    return (lh_factor){{log(sd) + log_excess, sign * by_z / sd, (1 - z * by_z) / sd}, {0, 0, 0}};
}

static lh_term noisy_term(double log_z, double extra, double odds, double log_rest) {
    extra = fmax(extra, 1e-300);
    double q = 2 * (log_z - log_rest) + extra + lh_log_complement(-extra);
    double term = q > 35 ? q : log1p(exp(q)), by_q = q < -35 ? 1 : 1 / ((1 + exp(-q)) * term);
    return (lh_term){q < -35 ? q : log(term), 2 * by_q * (1 + odds), by_q / -expm1(-extra)};
}

lh_term lh_term_of(lh_term_kind kind, double log_z, double extra) {
    if (kind == LH_TERM_PLAIN || (kind == LH_TERM_BOUND && log_z < -35))
        return (lh_term){log_z, 1, 0};
    /* A certain success would be worth infinitely much. */
    const double most = -1e-14;
    bool capped = log_z > most;
    log_z = capped ? most : log_z;
    double log_rest = lh_log_complement(log_z), odds = exp(log_z - log_rest);
    lh_term term = {0, 0, 0};
    if (kind == LH_TERM_NOISY)
        term = noisy_term(log_z, extra, odds, log_rest);
    else if (kind == LH_TERM_CMES)
        term = (lh_term){0.5 * odds * extra - log_rest, odds * (0.5 * (1 + odds) * extra + 1), 0.5 * odds};
    else
        term = (lh_term){log(-log_rest), odds / -log_rest, 0};
    term.by_log_z *= !capped;
    return term;
}
