/* One parameter: user units <-> the unit interval, and its levels if it is discrete. Immutable. */
#ifndef LH_AXIS_H
#define LH_AXIS_H

#include <labhelm.h>

typedef struct {
    double low, high; /* user units; choices run from 0 to levels - 1 */
    size_t levels;    /* 0 if continuous */
    bool unordered, log_scale, shared;
    const double *values; /* sorted and borrowed, or NULL */
    /* Level k is (first + k * stride) / divisor. These are whole numbers where the step is a decimal, so
     * that a level is the double nearest to 0.35, not a sum that has drifted from it. */
    double first, stride, divisor;
    double origin, span; /* of the unit interval, after any logarithm */
} lh_axis;

/* `parameter` is already checked, with its span filled in. */
lh_axis lh_axis_of(const lh_parameter *parameter);

/* A choice keeps its index. A value outside the bounds maps outside [0, 1]. */
double lh_axis_to_unit(const lh_axis *axis, double value);
double lh_axis_from_unit(const lh_axis *axis, double unit); /* inside the bounds, not rounded */
double lh_axis_slope(const lh_axis *axis, double value);    /* d value / d unit */

double lh_axis_level(const lh_axis *axis, size_t level);
size_t lh_axis_nearest(const lh_axis *axis, double value);

/* The nearest value that the axis has. */
double lh_axis_setting(const lh_axis *axis, double value);

/* The mean distance between its levels; 0 if it is continuous. */
double lh_axis_spacing(const lh_axis *axis);

/* Rounds `value` to a short decimal if it differs from one only by rounding error. */
double lh_axis_tidy(const lh_axis *axis, double value);

/* Whether `value` is within the axis's bounds, and whether it is on one of its levels. */
bool lh_axis_spans(const lh_axis *axis, double value);
bool lh_axis_has(const lh_axis *axis, double value);

/* The unit coordinate at quantile `share` in [0, 1) of an even spread: each level gets an equal part. */
double lh_axis_quantile(const lh_axis *axis, double share);

#endif
