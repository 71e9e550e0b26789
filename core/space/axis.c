#include "core/space/axis.h"

#include "core/numeric/arena.h"

#include <math.h>

static bool whole(double value) {
    return fabs(value) < 1e15 && fabs(value - round(value)) <= 4e-16 * fabs(value);
}

static void set_steps(lh_axis *axis, double step) {
    axis->first = axis->low;
    axis->stride = step;
    axis->divisor = 1;
    for (int decimals = 0; decimals <= 22; decimals++) {
        double scale = pow(10, decimals);
        if (whole(axis->low * scale) && whole(step * scale)) {
            axis->first = round(axis->low * scale);
            axis->stride = round(step * scale);
            axis->divisor = scale;
            break;
        }
    }
    axis->levels = (size_t)round((axis->high - axis->low) / step) + 1;
    if ((axis->first + (double)(axis->levels - 1) * axis->stride) / axis->divisor > axis->high + 1e-9 * step)
        axis->levels--;
    axis->high = lh_axis_level(axis, axis->levels - 1);
}

lh_axis lh_axis_of(const lh_parameter *parameter) {
    lh_axis axis = {.low = parameter->low, .high = parameter->high, .shared = parameter->shared};
    axis.unordered = parameter->kind == LH_CHOICES;
    axis.log_scale = parameter->log_scale && !axis.unordered;
    if (parameter->kind == LH_VALUES) {
        axis.values = parameter->values;
        axis.levels = parameter->count;
    } else if (axis.unordered || parameter->step > 0) {
        set_steps(&axis, axis.unordered ? 1 : parameter->step);
    }
    axis.origin = axis.log_scale ? log(axis.low) : axis.low;
    axis.span = (axis.log_scale ? log(axis.high) : axis.high) - axis.origin;
    if (axis.unordered)
        axis.span = 1;
    else if (!(axis.span > 0))
        axis.span = fmax(fabs(axis.origin), 1);
    return axis;
}

double lh_axis_to_unit(const lh_axis *axis, double value) {
    if (axis->log_scale)
        value = log(value > 0 ? value : axis->low / 10);
    double unit = (value - axis->origin) / axis->span;
    /* Rows far outside are as good as unrelated, and must not overflow the trend. */
    return axis->unordered ? unit : lh_clamp(unit, -100, 100);
}

double lh_axis_from_unit(const lh_axis *axis, double unit) {
    if (!axis->unordered && (unit <= 1e-12 || unit >= 1 - 1e-12))
        return unit < 0.5 ? axis->low : axis->high;
    double value = axis->origin + unit * axis->span;
    return lh_clamp(axis->log_scale ? exp(value) : value, axis->low, axis->high);
}

double lh_axis_slope(const lh_axis *axis, double value) {
    return axis->log_scale ? axis->span * value : axis->span;
}

double lh_axis_level(const lh_axis *axis, size_t level) {
    if (axis->values)
        return axis->values[level];
    return lh_clamp((axis->first + (double)level * axis->stride) / axis->divisor, axis->low, axis->high);
}

size_t lh_axis_nearest(const lh_axis *axis, double value) {
    if (!axis->values)
        return (size_t)lh_clamp(round((value * axis->divisor - axis->first) / axis->stride), 0,
                                (double)(axis->levels - 1));
    size_t below = 0, above = axis->levels - 1;
    while (above - below > 1) {
        size_t middle = (below + above) / 2;
        if (axis->values[middle] <= value)
            below = middle;
        else
            above = middle;
    }
    double a = axis->values[below], b = axis->values[above];
    double halfway = axis->log_scale ? sqrt(a) * sqrt(b) : a / 2 + b / 2;
    return value <= halfway ? below : above;
}

double lh_axis_setting(const lh_axis *axis, double value) {
    return axis->levels ? lh_axis_level(axis, lh_axis_nearest(axis, value))
                        : lh_clamp(value, axis->low, axis->high);
}

double lh_axis_spacing(const lh_axis *axis) {
    return axis->levels > 1 ? (axis->high - axis->low) / (double)(axis->levels - 1) : 0;
}

double lh_axis_tidy(const lh_axis *axis, double value) {
    double size = axis->log_scale ? value : fmax(fabs(axis->low), fabs(axis->high));
    if (!(size > 1e-14 && size < 1e8))
        return value;
    double times = pow(10, 8 - floor(log10(size))), decimal = round(value * times) / times + 0.0;
    return fabs(decimal - value) <= 2e-13 * size ? lh_clamp(decimal, axis->low, axis->high) : value;
}

double lh_axis_quantile(const lh_axis *axis, double share) {
    if (!axis->levels || (axis->log_scale && !axis->values))
        return share;
    return lh_axis_to_unit(axis, lh_axis_level(axis, (size_t)(share * (double)axis->levels)));
}

bool lh_axis_spans(const lh_axis *axis, double value) {
    double slack = 1e-15 * fabs(value);
    return isfinite(value) && value >= axis->low - slack && value <= axis->high + slack;
}

bool lh_axis_has(const lh_axis *axis, double value) {
    if (!lh_axis_spans(axis, value))
        return false;
    return !axis->levels || fabs(lh_axis_level(axis, lh_axis_nearest(axis, value)) - value) <=
                                1e-10 * (axis->high - axis->low) + 1e-15 * fabs(value);
}
