/* The normal distribution, in log space so that far tails keep their slope. */
#ifndef LH_NORMAL_H
#define LH_NORMAL_H

#include <stddef.h>

#define LH_Z_95 1.959963984540054 /* half the width of a 95% interval, in sd */

double lh_normal_cdf(double z);
double lh_normal_log_pdf(double z);
double lh_normal_log_cdf(double z);

/* log P(a < Z < b) for a < b; either may be infinite. */
double lh_normal_log_between(double a, double b);

/* pdf(z) / P, for the log probability of an interval that has z as an end. */
double lh_normal_hazard(double z, double log_p);

/* log E[max(Z + z, 0)]. */
double lh_normal_log_excess(double z);

/* log(1 - exp(x)) for x < 0. */
double lh_log_complement(double x);

#define LH_MVN_MAX 65

/* log P(low < X < high) for a zero-mean normal with a dims x dims covariance, by Genz's (1992) method on
 * `points` fixed quasi-random points. Smooth in its arguments, and exact for a diagonal covariance. */
double lh_normal_log_box(size_t dims, const double *covariance, const double *low, const double *high,
                         size_t points);

#endif
