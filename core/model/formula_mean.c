#include "core/model/formula_mean.h"

#include "core/space/region.h"

enum { SCALE_POINTS = 48 }; /* random points at which the formula's spread is measured */
#define UNIT_SPREADS 1.5    /* mean deviations of the formula in one unit of the model */

lh_formula_mean lh_formula_mean_of(const lh_problem *problem, size_t output) {
    const lh_space *space = &problem->space;
    lh_scratch arena = {0};
    double *units = LH_TAKE(&arena, double, SCALE_POINTS * space->dims),
           *values = LH_TAKE(&arena, double, SCALE_POINTS);
    size_t count =
        lh_region_sample(&(lh_region){.space = space}, lh_random_new(&arena, 0), SCALE_POINTS, units);
    lh_formula_mean mean = {problem, output, lh_warp_of(0, 1, 0)};
    double average = 0, spread = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] = lh_formula_mean_at(&mean, units + i * space->dims, 0, NULL);
        average += values[i] / (double)count;
    }
    for (size_t i = 0; i < count; i++)
        spread += fabs(values[i] - average) / (double)count;
    if (isfinite(spread))
        mean.warp = lh_warp_of(
            average, spread > 1e-14 * fabs(average) ? UNIT_SPREADS * spread : fmax(fabs(average), 1), 0);
    return mean;
}

double lh_formula_mean_at(const lh_formula_mean *mean, const double *unit, double weight, double *gradient) {
    if (!mean)
        return 0;
    const lh_space *space = &mean->problem->space;
    double point[LH_MAX_PARAMETERS], slopes[LH_MAX_PARAMETERS];
    lh_space_from_unit(space, unit, point);
    lh_problem_apply_defaults(mean->problem, point);
    double value = lh_problem_formula_at(mean->problem, mean->output, point, gradient ? slopes : NULL);
    for (size_t j = 0; gradient && j < space->dims; j++)
        if (isfinite(slopes[j]))
            gradient[j] += weight * slopes[j] * lh_axis_slope(&space->axes[j], point[j]) / mean->warp.range;
    return (value - mean->warp.low) / mean->warp.range;
}
