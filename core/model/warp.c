#include "core/model/warp.h"

#include "core/numeric/arena.h"

#include <math.h>

lh_warp lh_warp_of(double low, double range, double bend) {
    return (lh_warp){low, range, bend, expm1(bend), 0, 1};
}

static double curve(const lh_warp *warp, double u) {
    return warp->bend == 0 ? u : log1p(warp->growth * u) / warp->bend;
}

static double curve_slope(const lh_warp *warp, double u) {
    return warp->bend == 0 ? 1 : warp->growth / (warp->bend * (1 + warp->growth * u));
}

double lh_warp_apply(const lh_warp *warp, double value) {
    double u = (value - warp->low) / warp->range, inside = lh_clamp(u, 0, 1);
    double beyond = u == inside ? 0 : (u - inside) * curve_slope(warp, inside);
    return (curve(warp, inside) + beyond - warp->centre) / warp->scale;
}

double lh_warp_slope(const lh_warp *warp, double value) {
    return curve_slope(warp, lh_clamp((value - warp->low) / warp->range, 0, 1)) / warp->range / warp->scale;
}

double lh_warp_invert(const lh_warp *warp, double latent) {
    double w = warp->centre + warp->scale * latent, inside = lh_clamp(w, 0, 1);
    double u = warp->bend == 0 ? inside : expm1(warp->bend * inside) / warp->growth;
    return warp->low + warp->range * (u + (w - inside) / curve_slope(warp, u));
}

void lh_warp_moments(const lh_warp *warp, double latent_mean, double latent_sd, double *mean, double *sd) {
    /* The trapezoid rule converges fast under a Gaussian weight. */
    double median = lh_warp_invert(warp, latent_mean), total = 0, first = 0, second = 0;
    for (int node = -14; node <= 14; node++) {
        double z = 0.5 * node, weight = exp(-0.5 * z * z);
        double gap = (lh_warp_invert(warp, latent_mean + z * latent_sd) - median) / warp->range;
        total += weight;
        first += weight * gap;
        second += weight * gap * gap;
    }
    first /= total;
    *mean = median + warp->range * first;
    *sd = warp->range * sqrt(fmax(second / total - first * first, 0));
}
