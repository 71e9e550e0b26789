#include "core/space/rounding.h"

#include "core/space/problem.h"
#include "core/tuning.h"

#include <stdlib.h>
#include <string.h>

/* The nearer and the farther of the two multiples of a power of ten that lie about `value`. */
static void bracket(const lh_axis *axis, double value, double resolution, double *nearer, double *farther) {
    *nearer = *farther = value;
    int exponent = (int)floor(log10(resolution * lh_axis_slope(axis, value)) + 1e-9);
    if (axis->levels || value == axis->low || value == axis->high || abs(exponent) > 22)
        return;
    /* Whole powers of ten are exact, so dividing by one gives the double nearest to the decimal. */
    double times = exponent < 0 ? pow(10, -exponent) : 1, over = exponent < 0 ? 1 : pow(10, exponent);
    double steps = value * times / over, nearest = round(steps);
    double other = nearest + (steps > nearest) - (steps < nearest);
    *nearer = lh_clamp(nearest * over / times + 0.0, axis->low, axis->high);
    *farther = lh_clamp(other * over / times + 0.0, axis->low, axis->high);
}

static double total_shortfall(const lh_space *space, const double *point, lh_shortfall *shortfall,
                              void *context) {
    double sum = 0;
    for (const lh_linear *rule = space->rules; rule != space->rules + space->rule_count; rule++)
        if (!lh_linear_holds(rule, space->dims, point))
            sum += 1 + fabs(lh_linear_slack(rule, space->dims, point)) / rule->reach;
    /* The rules come first, and any shortfall counts for less than one of them. */
    double own = shortfall && sum == 0 ? shortfall(context, point) : 0;
    return sum + own / (1 + own);
}

static void swap(double *a, double *b) {
    double held = *a;
    *a = *b;
    *b = held;
}

bool lh_space_round(const lh_space *space, const double *point, double resolution, lh_shortfall *shortfall,
                    void *context, double *rounded) {
    double trial[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++)
        bracket(&space->axes[j], point[j], resolution, &trial[j], &other[j]);
    double least = total_shortfall(space, trial, shortfall, context);
    for (size_t move = 0; least > 0 && move < LH_ROUNDING_MOVES; move++) {
        size_t best = space->dims;
        for (size_t j = 0; j < space->dims; j++) {
            if (trial[j] == other[j])
                continue;
            swap(&trial[j], &other[j]);
            double own = total_shortfall(space, trial, shortfall, context);
            swap(&trial[j], &other[j]);
            if (own < least) {
                least = own;
                best = j;
            }
        }
        if (best == space->dims)
            break;
        swap(&trial[best], &other[best]);
    }
    memmove(rounded, least == 0 ? trial : point, space->dims * sizeof *rounded);
    return least == 0;
}

bool lh_problem_round(const lh_problem *problem, const double *point, double *rounded) {
    const lh_space *space = &problem->space;
    if (space->pool_count) {
        memmove(rounded, point, space->dims * sizeof *rounded);
        return true;
    }
    return lh_space_round(space, point, 1e-4, NULL, NULL, rounded) ||
           lh_space_round(space, point, 1e-6, NULL, NULL, rounded);
}
