#include "core/search/factors.h"

#include "core/numeric/normal.h"

#include <math.h>

/* An interval whose ends are this many sd away holds all the probability that a double can show. */
#define CERTAIN 8.5
#define MOST_LOG_Z (-1e-14)

lh_factor lh_factor_within(const lh_marginal *marginal, double mean, double low, double high) {
    double sd = marginal->sd, a = (low - mean) / sd, b = (high - mean) / sd;
    lh_factor f = {{0, 0, 0}, {0, 0, 0}};
    if (a < -CERTAIN && b > CERTAIN)
        return f;
    lh_interval interval = {a, b, 0, 0};
    f.log_p.value = lh_normal_log_between(a, b);
    if (marginal->slopes) {
        interval.at_from = isinf(a) ? 0 : lh_normal_hazard(-a, f.log_p.value);
        interval.at_to = isinf(b) ? 0 : lh_normal_hazard(b, f.log_p.value);
        f.log_p.by_mean = (interval.at_from - interval.at_to) / sd;
        f.log_p.by_sd = ((isinf(a) ? 0 : a * interval.at_from) - (isinf(b) ? 0 : b * interval.at_to)) / sd;
    }
    if (marginal->extra)
        f.extra = marginal->extra(marginal, interval, f.log_p);
    return f;
}

lh_factor lh_factor_excess(double mean, double sd, double sign, double best) {
    double z = (sign * mean - best) / sd, log_excess = lh_normal_log_excess(z);
    double by_z = z < -1e3 ? -z - 2 / z : exp(lh_normal_log_cdf(z) - log_excess);
    return (lh_factor){{log(sd) + log_excess, sign * by_z / sd, (1 - z * by_z) / sd}, {0, 0, 0}};
}

lh_odds lh_odds_of(double log_z) {
    bool capped = log_z > MOST_LOG_Z;
    lh_odds z = {.log_z = capped ? MOST_LOG_Z : log_z, .slope = capped ? 0 : 1};
    z.log_rest = lh_log_complement(z.log_z);
    z.odds = exp(z.log_z - z.log_rest);
    return z;
}
