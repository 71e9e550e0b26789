#include "core/space/space.h"

#include <math.h>
#include <string.h>

void lh_space_to_unit(const lh_space *space, const double *point, double *unit) {
    for (size_t j = 0; j < space->dims; j++)
        unit[j] = lh_axis_to_unit(&space->axes[j], point[j]);
}

void lh_space_from_unit(const lh_space *space, const double *unit, double *point) {
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_axis_from_unit(&space->axes[j], unit[j]);
}

double lh_space_distance(const lh_space *space, const double *unit, const double *other) {
    double sum = 0;
    for (size_t j = 0; j < space->dims; j++) {
        double gap = unit[j] - other[j];
        sum += space->labels[j] ? gap != 0 : gap * gap;
    }
    return sum;
}

void lh_space_add_rule(lh_space *space, lh_arena *arena, const lh_rule *rule) {
    double sign = rule->relation == LH_AT_LEAST ? -1 : 1;
    double *coefficients = LH_TAKE(arena, double, space->dims), size = fabs(rule->bound);
    lh_linear added = {rule->text, coefficients, sign * rule->bound, rule->relation == LH_EQUAL, 0, 0};
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        coefficients[j] = sign * rule->coefficients[j];
        added.reach += fabs(coefficients[j]) * (axis->high - axis->low);
        size += fabs(coefficients[j]) * fmax(fabs(axis->low), fabs(axis->high));
    }
    added.reach = added.reach > 0 ? added.reach : 1;
    added.tolerance = 1e-14 * size;
    size_t slot = space->rule_count - (added.equality ? 0 : space->equality_count);
    memmove(space->rules + slot + 1, space->rules + slot, (space->rule_count - slot) * sizeof added);
    space->rules[slot] = added;
    space->rule_count++;
    space->equality_count += added.equality;
}

double lh_linear_slack(const lh_linear *rule, size_t dims, const double *point) {
    double sum = 0;
    for (size_t j = 0; j < dims; j++)
        sum += rule->coefficients[j] * point[j];
    return rule->bound - sum;
}

bool lh_linear_holds(const lh_linear *rule, size_t dims, const double *point) {
    double slack = lh_linear_slack(rule, dims, point);
    return slack >= -rule->tolerance && (!rule->equality || slack <= rule->tolerance);
}

bool lh_space_obeys(const lh_space *space, const double *point) {
    for (size_t r = 0; r < space->rule_count; r++)
        if (!lh_linear_holds(&space->rules[r], space->dims, point))
            return false;
    return true;
}

bool lh_space_differ(const lh_space *space, const double *a, const double *b) {
    for (size_t j = 0; j < space->dims; j++)
        if (a[j] != b[j])
            return true;
    return false;
}
