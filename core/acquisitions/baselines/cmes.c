/* CMES: max-value entropy search carried over to limits. A term is Z R / (2 (1 - Z)) - log(1 - Z), where R is
 * the sum of the factors' extras. */
#include "core/search/batch.h"

static lh_partials extra_of(const lh_marginal *marginal, lh_interval interval, lh_partials log_p) {
    double a = isinf(interval.from) ? 0 : interval.from, b = isinf(interval.to) ? 0 : interval.to;
    double r = a * interval.at_from - b * interval.at_to;
    double from_a = (a * a - 1) * interval.at_from, from_b = (b * b - 1) * interval.at_to;
    return (lh_partials){r, (from_a - from_b) / marginal->sd - r * log_p.by_mean,
                         (a * from_a - b * from_b) / marginal->sd - r * log_p.by_sd};
}

/* R is made of the densities that come with the slopes. */
static void prepare(lh_marginal *marginal, double noise) {
    (void)noise;
    marginal->slopes = true;
    marginal->extra = extra_of;
}

static lh_term term(double log_z, double r) {
    lh_odds z = lh_odds_of(log_z);
    return (lh_term){0.5 * z.odds * r - z.log_rest, z.odds * (0.5 * (1 + z.odds) * r + 1) * z.slope,
                     0.5 * z.odds};
}

const lh_acquisition_kind lh_cmes = {
    .pick = lh_batch_maximise, .term = term, .prepare = prepare, .linear = true};
