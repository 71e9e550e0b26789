#include "core/space/rounding.h"

#include "core/space/problem.h"

#include <stdlib.h>
#include <string.h>

enum { ROUNDING_MOVES = 8 }; /* the most times that the direction of rounding is changed */

/* The nearer and the farther of the two multiples of a power of ten that lie about `value`. */
static void bracket(const lh_axis *axis, double value, double resolution, double *nearer, double *farther) {
    *nearer = *farther = value;
    int exponent = (int)floor(log10(resolution * lh_axis_slope(axis, value)) + 1e-9);
    if (axis->levels || value == axis->low || value == axis->high || abs(exponent) > 22)
        return;
    /* Whole powers of ten are exact, so dividing by one gives the double nearest to the decimal. */
    double times = exponent < 0 ? pow(10, -exponent) : 1, over = exponent < 0 ? 1 : pow(10, exponent);
    double steps = value * times / over, nearest = round(steps);
    double other = steps == nearest ? nearest : nearest + copysign(1, steps - nearest);
    *nearer = lh_clamp(nearest * over / times + 0.0, axis->low, axis->high);
    *farther = lh_clamp(other * over / times + 0.0, axis->low, axis->high);
}

static double total_shortfall(const lh_space *space, const double *point, const bool *inactive,
                              lh_shortfall *shortfall, void *context) {
    double sum = 0;
    for (const lh_linear *rule = space->rules; rule != space->rules + space->rule_count; rule++)
        if (!lh_linear_holds(rule, space->dims, point))
            sum += 1 + fabs(lh_linear_slack(rule, space->dims, point)) / rule->reach;
    for (size_t t = 0; t < space->test_count; t++)
        sum += !space->tests[t].uses_previous && !lh_test_holds(&space->tests[t], point, NULL);
    for (size_t c = 0; c < space->condition_count; c++)
        sum += lh_expr_holds(space->conditions[c].when, point, NULL) == inactive[space->conditions[c].axis];
    sum += !(lh_space_cost(space, point, NULL) >= 0);
    /* The rules come first, and any shortfall counts for less than one of them. */
    double own = shortfall && sum == 0 ? shortfall(context, point) : 0;
    return sum + own / (1 + own);
}

static void swap(double *a, double *b) {
    double held = *a;
    *a = *b;
    *b = held;
}

/* Rounds settings a and b the other way; they may be the same. */
static void flip(double *trial, double *other, size_t a, size_t b) {
    swap(&trial[a], &other[a]);
    if (b != a)
        swap(&trial[b], &other[b]);
}

static bool round_except(const lh_space *space, const bool *kept, const double *point, double resolution,
                         lh_shortfall *shortfall, void *context, double *rounded) {
    double trial[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    memcpy(trial, point, space->dims * sizeof *point);
    lh_space_apply_defaults(space, trial, inactive);
    memcpy(other, trial, space->dims * sizeof *point);
    for (size_t j = 0; j < space->dims; j++)
        if (!space->fixed[j] && !inactive[j] && !(kept && kept[j]))
            bracket(&space->axes[j], point[j], resolution, &trial[j], &other[j]);
    double least = total_shortfall(space, trial, inactive, shortfall, context);
    for (size_t move = 0; least > 0 && move < ROUNDING_MOVES; move++) {
        size_t best_a = space->dims, best_b = 0;
        /* Under an equality, one setting can go up only if another goes down. */
        for (size_t a = 0; a < space->dims; a++)
            for (size_t b = a; b < (space->equality_count ? space->dims : a + 1); b++) {
                if (trial[a] == other[a] || trial[b] == other[b])
                    continue;
                flip(trial, other, a, b);
                double own = total_shortfall(space, trial, inactive, shortfall, context);
                flip(trial, other, a, b);
                if (own < least) {
                    least = own;
                    best_a = a;
                    best_b = b;
                }
            }
        if (best_a == space->dims)
            break;
        flip(trial, other, best_a, best_b);
    }
    memmove(rounded, least == 0 ? trial : point, space->dims * sizeof *rounded);
    return least == 0;
}

bool lh_space_round(const lh_space *space, const double *point, double resolution, lh_shortfall *shortfall,
                    void *context, double *rounded) {
    return round_except(space, NULL, point, resolution, shortfall, context, rounded);
}

bool lh_problem_round(const lh_problem *problem, const double *point, double *rounded) {
    const lh_space *space = &problem->space;
    if (space->pool_count) {
        memmove(rounded, point, space->dims * sizeof *rounded);
        return true;
    }
    /* The settings before and after are not known here, so an axis under a ramp rule is not rounded. */
    for (int digits = 4; digits <= 9; digits++)
        if (round_except(space, space->ramped, point, pow(10, -digits), NULL, NULL, rounded))
            return true;
    return false;
}
