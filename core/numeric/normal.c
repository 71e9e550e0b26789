#include "core/numeric/normal.h"

#include "core/numeric/arena.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdbool.h>

/* Below this, erfc nears underflow and the asymptotic series is exact to rounding. */
#define FAR_TAIL (-30.0)

double lh_normal_cdf(double z) {
    return 0.5 * erfc(-z * M_SQRT1_2);
}

double lh_normal_log_pdf(double z) {
    return -0.5 * z * z - 0.9189385332046727418;
}

/* s in  cdf(z) = pdf(z) / -z * (1 - s / z^2). */
static double tail_series(double z) {
    double w = 1 / (z * z);
    return 1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w * (1 - 11 * w * (1 - 13 * w)))));
}

double lh_normal_log_cdf(double z) {
    if (z > 3)
        return z > 38 ? 0 : log1p(-lh_normal_cdf(-z));
    if (z > FAR_TAIL)
        return log(lh_normal_cdf(z));
    return lh_normal_log_pdf(z) + log((1 - tail_series(z) / (z * z)) / -z);
}

double lh_log_complement(double x) {
    return x > -M_LN2 ? log(-expm1(x)) : log1p(-exp(x));
}

double lh_normal_log_between(double a, double b) {
    if (isinf(a) || isinf(b))
        return lh_normal_log_cdf(isinf(a) ? b : -a);
    double middle = 0.5 * (a + b);
    if ((b - a) * (1 + fabs(middle)) < 1e-5)
        return lh_normal_log_pdf(middle) + log(fmax(b - a, 1e-300));
    /* Mirrored into the lower tail, where the difference does not cancel. */
    double near = lh_normal_log_cdf(middle > 0 ? -a : b), far = lh_normal_log_cdf(middle > 0 ? -b : a);
    return near + lh_log_complement(fmin(far - near, -1e-300));
}

double lh_normal_hazard(double z, double log_p) {
    double log_ratio = lh_normal_log_pdf(z) - log_p;
    /* So far out the difference is all rounding, and only the near end of the interval counts. */
    if (fabs(z) > 1e4)
        return log_ratio > 1e-12 * log_p ? fabs(z) : 0;
    return exp(log_ratio);
}

double lh_normal_log_excess(double z) {
    if (z > FAR_TAIL)
        return log(exp(lh_normal_log_pdf(z)) + z * lh_normal_cdf(z));
    return lh_normal_log_pdf(z) + log(tail_series(z) / (z * z));
}

/* A Cholesky factor that tolerates the singular covariances of perfectly correlated outputs. */
static void factorise(size_t dims, const double *covariance, double *factor) {
    for (size_t i = 0; i < dims; i++)
        for (size_t j = 0; j <= i; j++) {
            double rest = covariance[i * dims + j];
            for (size_t k = 0; k < j; k++)
                rest -= factor[i * dims + k] * factor[j * dims + k];
            factor[i * dims + j] =
                i == j ? sqrt(fmax(rest, 1e-8 * covariance[i * dims + i])) : rest / factor[j * dims + j];
        }
}

/* Square roots of primes: the generators of Richtmyer's lattice. */
static void lattice(size_t dims, double *generator) {
    for (size_t found = 0, n = 2; found < dims; n++) {
        bool prime = true;
        for (size_t k = 2; k * k <= n; k++)
            prime = prime && n % k;
        if (prime)
            generator[found++] = sqrt((double)n);
    }
}

/* The quantile `share` of Z given a < Z < b, an event of log probability `log_mass`. */
static double truncated_quantile(double a, double b, double log_mass, double share) {
    bool mirrored = a > -b; /* into the lower tail, where the cdf keeps its precision */
    double sign = mirrored ? -1 : 1, from = mirrored ? -b : a, to = mirrored ? -a : b;
    if (log_mass < -600)
        return sign * to;
    double p = lh_normal_cdf(from) + exp(log_mass) * (mirrored ? 1 - share : share);
    return sign * gsl_cdf_ugaussian_Pinv(lh_clamp(p, 1e-300, 1 - 1e-16));
}

double lh_normal_log_box(size_t dims, const double *covariance, const double *low, const double *high,
                         size_t points) {
    double factor[LH_MVN_MAX * LH_MVN_MAX], generator[LH_MVN_MAX], draw[LH_MVN_MAX];
    factorise(dims, covariance, factor);
    lattice(dims, generator);
    double top = -INFINITY, sum = 0;
    for (size_t n = 1; n <= points; n++) {
        double log_weight = 0;
        for (size_t i = 0; i < dims; i++) {
            double shift = 0, sd = factor[i * dims + i];
            for (size_t k = 0; k < i; k++)
                shift += factor[i * dims + k] * draw[k];
            double a = (low[i] - shift) / sd, b = (high[i] - shift) / sd;
            double log_mass = lh_normal_log_between(a, b), turns = (double)n * generator[i];
            log_weight += log_mass;
            if (i + 1 < dims)
                draw[i] = truncated_quantile(a, b, log_mass, fabs(2 * (turns - floor(turns)) - 1));
        }
        if (log_weight > top) {
            sum *= exp(top - log_weight);
            top = log_weight;
        }
        sum += exp(log_weight - top);
    }
    return top + log(sum / (double)points);
}
