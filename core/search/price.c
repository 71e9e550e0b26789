#include "core/search/price.h"

#include "core/tuning.h"

static void settings_at(const lh_price *price, const double *unit, double *point) {
    lh_space_from_unit(&price->problem->space, unit, point);
    lh_problem_apply_defaults(price->problem, point);
}

void lh_price_scale(lh_price *price, const double *units, size_t count) {
    const lh_space *space = &price->problem->space;
    double point[LH_MAX_PARAMETERS], mean = 0, least = INFINITY;
    for (size_t i = 0; space->cost && i < count; i++) {
        settings_at(price, units + i * space->dims, point);
        mean += fmax(lh_space_cost(space, point, price->previous), 0) / (double)count;
        least = fmin(least, lh_space_cost(space, point, NULL));
    }
    price->least_cost = fmax(LH_LEAST_COST_SHARE * mean - fmax(least, 0), 0) + 1e-300;
}

static double log_cost(const lh_price *price, const double *point, const double *previous, double power,
                       double *gradient) {
    const lh_space *space = &price->problem->space;
    double slopes[LH_MAX_NAMES];
    double cost = price->least_cost + (gradient ? lh_expr_gradient(space->cost, point, previous, slopes)
                                                : lh_expr_value(space->cost, point, previous));
    for (size_t j = 0; gradient && cost > 0 && j < space->dims; j++)
        if (isfinite(slopes[j]))
            gradient[j] -= power * slopes[j] * lh_axis_slope(&space->axes[j], point[j]) / cost;
    return power * log(cost);
}

double lh_price_at(const lh_price *price, const double *unit, double *gradient) {
    const lh_space *space = &price->problem->space;
    double sum = 0;
    for (size_t j = 0; price->boundary_weight > 0 && j < space->dims; j++) {
        /* The penalty is t^8, with t from -1 on one face to 1 on the other. */
        double t = space->labels[j] || space->fixed[j] ? 0 : lh_clamp(2 * unit[j] - 1, -1, 1);
        double t2 = t * t, t7 = t2 * t2 * t2 * t;
        sum += price->boundary_weight * t7 * t;
        if (gradient)
            gradient[j] -= price->boundary_weight * 16 * t7;
    }
    if (!space->cost)
        return sum;
    double point[LH_MAX_PARAMETERS];
    settings_at(price, unit, point);
    /* Moving counts for more than running: a run that is put off until the rig passes by is not lost. */
    double travel = price->previous ? LH_TRAVEL_POWER : 0;
    sum += log_cost(price, point, NULL, 1 - travel, gradient);
    if (travel > 0)
        sum += log_cost(price, point, price->previous, travel, gradient);
    return isfinite(sum) ? sum : INFINITY;
}
