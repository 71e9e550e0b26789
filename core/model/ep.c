#include "core/model/ep.h"

#include "core/numeric/normal.h"

#include <math.h>

#define DAMPING 0.4          /* the share of a site's old value that an update keeps, for stability */
#define LEAST_PRECISION 1e-2 /* a site's lowest precision */
#define MOST_PRECISION 1e3   /* a site's highest precision, unless its cavity's is higher */

/* `mean`, measured from the bound, and `variance` are the cavity's. Returns the chance of label noise. */
static double update(lh_site *site, double mean, double variance, double noise) {
    double total = variance + noise + LH_NUGGET;
    double z = fmax(site->side * mean / sqrt(total), -20);
    double likelihood = site->flip_chance + (1 - site->flip_chance) * lh_normal_cdf(z);
    double slope =
        site->side * (1 - site->flip_chance) * exp(lh_normal_log_pdf(z)) / likelihood / sqrt(total);
    double curvature = slope * (slope + mean / total);
    /* An outcome that is probably label noise asks for a negative precision, which a GP cannot hold. */
    double precision = lh_clamp(curvature / fmax(1 - variance * curvature, 1e-3), LEAST_PRECISION,
                                fmax(MOST_PRECISION, 1 / total));
    double offset = mean + slope * (variance + 1 / precision);
    double old = DAMPING / site->variance, fresh = (1 - DAMPING) * precision;
    site->offset = (old * site->offset + fresh * offset) / (old + fresh);
    site->variance = 1 / (old + fresh);
    return site->flip_chance * lh_normal_cdf(-z) / likelihood;
}

double lh_ep_sweep(lh_fit *fit, const lh_hyper *hyper) {
    const lh_training *t = lh_fit_training(fit);
    lh_scratch arena = {0};
    double *means = LH_TAKE(&arena, double, t->count), *variances = LH_TAKE(&arena, double, t->count);
    double flips = 0, error;
    size_t worst;
    lh_warp warp = lh_fit_warp(t, hyper);
    bool fitted = lh_fit_leave_out(fit, hyper, means, variances, &worst, &error);
    for (size_t i = 0; fitted && i < t->count; i++) {
        const lh_example *e = &t->examples[i];
        if (e->site)
            flips += update(e->site, means[i] - lh_warp_apply(&warp, e->value), variances[i],
                            lh_fit_noise(t, e, hyper, &warp));
    }
    return flips;
}

void lh_ep_propagate(lh_fit *fit, const lh_hyper *hyper, int sweeps) {
    while (lh_fit_training(fit)->censored && sweeps-- > 0)
        lh_ep_sweep(fit, hyper);
}

double lh_ep_log_normaliser(lh_fit *fit, const lh_hyper *hyper) {
    const lh_training *t = lh_fit_training(fit);
    lh_scratch arena = {0};
    double *means = LH_TAKE(&arena, double, t->count), *variances = LH_TAKE(&arena, double, t->count);
    double sum = 0, error;
    size_t worst;
    lh_warp warp = lh_fit_warp(t, hyper);
    bool fitted = lh_fit_leave_out(fit, hyper, means, variances, &worst, &error);
    for (size_t i = 0; fitted && i < t->count; i++) {
        const lh_example *e = &t->examples[i];
        if (!e->site)
            continue;
        double mean = means[i] - lh_warp_apply(&warp, e->value);
        double reading_sd = sqrt(variances[i] + lh_fit_noise(t, e, hyper, &warp) + LH_NUGGET);
        double site_sd = sqrt(variances[i] + e->site->variance);
        sum += lh_normal_log_cdf(e->site->side * mean / reading_sd) -
               (lh_normal_log_pdf((e->site->offset - mean) / site_sd) - log(site_sd));
    }
    return sum;
}
