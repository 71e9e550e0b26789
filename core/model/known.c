#include "core/model/known.h"

#include "core/space/region.h"

lh_known lh_known_of(const lh_problem *problem, size_t output) {
    const lh_space *space = &problem->space;
    lh_arena arena = {0};
    double *units = LH_TAKE(&arena, double, LH_FORMULA_POINTS * space->dims),
           *values = LH_TAKE(&arena, double, LH_FORMULA_POINTS);
    size_t count =
        lh_region_sample(&(lh_region){.space = space}, lh_random_new(&arena, 0), LH_FORMULA_POINTS, units);
    lh_known known = {problem, output, lh_warp_of(0, 1, 0)};
    double mean = 0, spread = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] = lh_known_at(&known, units + i * space->dims, 0, NULL);
        mean += values[i] / (double)count;
    }
    for (size_t i = 0; i < count; i++)
        spread += fabs(values[i] - mean) / (double)count;
    if (isfinite(spread))
        known.warp = lh_warp_of(
            mean, spread > 1e-14 * fabs(mean) ? LH_FORMULA_SPREADS * spread : fmax(fabs(mean), 1), 0);
    lh_arena_clear(&arena);
    return known;
}

double lh_known_at(const lh_known *known, const double *unit, double weight, double *gradient) {
    if (!known)
        return 0;
    const lh_space *space = &known->problem->space;
    double point[LH_MAX_PARAMETERS], slopes[LH_MAX_PARAMETERS];
    lh_space_from_unit(space, unit, point);
    lh_problem_apply_defaults(known->problem, point);
    double value = lh_problem_formula_at(known->problem, known->output, point, gradient ? slopes : NULL);
    for (size_t j = 0; gradient && j < space->dims; j++)
        if (isfinite(slopes[j]))
            gradient[j] += weight * slopes[j] * lh_axis_slope(&space->axes[j], point[j]) / known->warp.range;
    return (value - known->warp.low) / known->warp.range;
}
