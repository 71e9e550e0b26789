#include "core/space/space.h"

#include "core/space/clause.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum { RANGE_FIDELITIES = 5 }; /* so many fidelities are tried in a continuous range */
#define DEFAULT_REACH 0.5      /* how far outside the unit cube a default may lie; more distorts the trend */

void lh_space_to_unit(const lh_space *space, const double *point, double *unit) {
    double setting[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    if (space->condition_count) {
        point = memcpy(setting, point, space->dims * sizeof *point);
        lh_space_apply_defaults(space, setting, inactive);
    }
    for (size_t j = 0; j < space->dims; j++) {
        unit[j] = lh_axis_to_unit(&space->axes[j], point[j]);
        if (space->condition_count && inactive[j] && !space->labels[j])
            unit[j] = lh_clamp(unit[j], -DEFAULT_REACH, 1 + DEFAULT_REACH);
    }
}

void lh_space_from_unit(const lh_space *space, const double *unit, double *point) {
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_axis_from_unit(&space->axes[j], unit[j]);
    if (!space->condition_count)
        return;
    /* Conditions compare exactly, so they must not see the rounding error of the unit cube. */
    double setting[LH_MAX_PARAMETERS];
    bool inactive[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++)
        setting[j] = lh_axis_setting(&space->axes[j], lh_axis_tidy(&space->axes[j], point[j]));
    lh_space_apply_defaults(space, setting, inactive);
    for (size_t j = 0; j < space->dims; j++)
        if (inactive[j])
            point[j] = setting[j];
}

double lh_space_distance(const lh_space *space, const double *unit, const double *other) {
    double sum = 0;
    for (size_t j = 0; j < space->user_dims; j++) {
        double gap = unit[j] - other[j];
        sum += space->labels[j] ? gap != 0 : gap * gap;
    }
    for (const lh_label_set *set = space->label_sets; set < space->label_sets + space->label_set_count;
         set++) {
        size_t a = (size_t)unit[set->axis], b = (size_t)other[set->axis];
        if (set->gram && a != b)
            sum += LH_DESCRIPTOR_SPREAD * (lh_label_distance(set, a, b) - 1);
    }
    return sum;
}

void lh_space_add_rule(lh_space *space, lh_arena *arena, const lh_rule *rule, bool strict) {
    double sign = rule->relation == LH_AT_LEAST ? -1 : 1;
    double *coefficients = LH_TAKE(arena, double, space->dims);
    for (size_t j = 0; j < space->dims; j++)
        coefficients[j] = sign * rule->coefficients[j];
    lh_space_insert_rule(space, (lh_linear){.text = rule->text,
                                            .coefficients = coefficients,
                                            .bound = sign * rule->bound,
                                            .equality = rule->relation == LH_EQUAL,
                                            .strict = strict});
}

void lh_space_insert_rule(lh_space *space, lh_linear rule) {
    double size = fabs(rule.bound), reach = 0;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        reach += fabs(rule.coefficients[j]) * (axis->high - axis->low);
        size += fabs(rule.coefficients[j]) * fmax(fabs(axis->low), fabs(axis->high));
    }
    rule.reach = reach > 0 ? reach : 1;
    rule.tolerance = 1e-14 * size;
    if (rule.strict)
        rule.bound -= 8 * rule.tolerance + 1e-11 * rule.reach;
    size_t slot = space->rule_count - (rule.equality ? 0 : space->equality_count);
    memmove(space->rules + slot + 1, space->rules + slot, (space->rule_count - slot) * sizeof rule);
    space->rules[slot] = rule;
    space->rule_count++;
    space->equality_count += rule.equality;
}

bool lh_space_in_rule(const lh_space *space, size_t axis) {
    for (size_t r = 0; r < space->rule_count; r++)
        if (space->rules[r].coefficients[axis] != 0)
            return true;
    return false;
}
bool lh_space_constrains(const lh_space *space, size_t axis) {
    for (size_t t = 0; t < space->test_count; t++)
        if (space->tests[t].clause->uses[axis])
            return true;
    return lh_space_in_rule(space, axis);
}

bool lh_space_has_ramp(const lh_space *space) {
    for (size_t t = 0; t < space->test_count; t++)
        if (space->tests[t].uses_previous)
            return true;
    return false;
}

bool lh_space_countable(const lh_space *space) {
    for (size_t j = 0; j < space->dims; j++)
        if (!space->fixed[j] && !space->axes[j].levels)
            return false;
    return true;
}

lh_space *lh_space_unconditional(const lh_space *space, lh_arena *arena) {
    lh_space *linear = lh_arena_copy(arena, space, 1, sizeof *space);
    linear->rules = LH_TAKE(arena, lh_linear, space->rule_count);
    linear->rule_count = linear->equality_count = linear->test_count = linear->condition_count = 0;
    linear->cost = NULL;
    for (size_t r = 0; r < space->rule_count; r++) {
        bool kept = true;
        for (size_t c = 0; c < space->condition_count; c++)
            kept &= space->rules[r].coefficients[space->conditions[c].axis] == 0;
        if (kept) {
            linear->rules[linear->rule_count++] = space->rules[r];
            linear->equality_count += space->rules[r].equality;
        }
    }
    return linear;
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

static bool is_off_target(const lh_space *space, const double *unit, size_t j) {
    return fabs(unit[j] - lh_axis_to_unit(&space->axes[j], space->fixed_value[j])) > LH_FIXED_ROUNDING;
}

bool lh_space_on_target(const lh_space *space, const double *unit) {
    for (size_t j = 0; j < space->dims; j++)
        if (lh_space_has_target(space, j) && is_off_target(space, unit, j))
            return false;
    return true;
}

bool lh_space_is_foreign(const lh_space *space, const double *unit) {
    for (size_t j = 0; j < space->dims; j++)
        if (lh_space_is_task(space, j) && is_off_target(space, unit, j))
            return true;
    return false;
}

size_t lh_space_fidelities(const lh_space *space, double *values) {
    const lh_axis *axis = &space->axes[space->fidelity];
    size_t steps = axis->levels ? lh_least(axis->levels, LH_MAX_FIDELITIES - 1) : RANGE_FIDELITIES, count = 1;
    values[0] = space->fixed_value[space->fidelity];
    for (size_t i = 0; steps > 1 && i < steps; i++) {
        values[count] = axis->levels
                            ? lh_axis_level(axis, i * (axis->levels - 1) / (steps - 1))
                            : lh_axis_tidy(axis, lh_axis_from_unit(axis, (double)i / (double)(steps - 1)));
        count += values[count] != values[0]; /* the target is first already */
    }
    return count;
}
