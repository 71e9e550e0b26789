/* A rising map from an output's own units to the model's, in which readings are near a standard normal.
 *
 * With u the place of a value in the span of the readings, it is log(1 + (e^bend - 1) u) / bend, then
 * standardised: straight at bend 0, like a logarithm above, and like its mirror image below. Beyond the
 * readings it goes on straight, so every limit has an image. No shift or scale of the output changes it. */
#ifndef LH_WARP_H
#define LH_WARP_H

typedef struct {
    double low, range; /* of the readings */
    double bend, growth /* e^bend - 1 */;
    double centre, scale;
} lh_warp;

/* With centre 0 and scale 1. */
lh_warp lh_warp_of(double low, double range, double bend);

double lh_warp_apply(const lh_warp *warp, double value);
double lh_warp_slope(const lh_warp *warp, double value);
double lh_warp_invert(const lh_warp *warp, double latent);

/* The mean and sd, in the output's units, of a normal latent. */
void lh_warp_moments(const lh_warp *warp, double latent_mean, double latent_sd, double *mean, double *sd);

#endif
