#include "core/acquire/local_search.h"

#include "core/tuning.h"

#include <math.h>
#include <string.h>

typedef struct {
    const lh_local_search *search;
    const lh_region *region;
    double *unit; /* the best so far */
    lh_merit merit;
} search_state;

lh_merit lh_local_search_merit(const lh_local_search *search, const double *unit) {
    double slack[LH_MAX_SLACKS];
    double value = search->function(search->context, unit, NULL, slack, NULL);
    return lh_merit_of(value, slack, search->inequalities, 0);
}

static double with_rules(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian) {
    const search_state *a = context;
    const lh_space *space = a->region->space;
    double value = a->search->function(a->search->context, unit, gradient, slack, jacobian);
    double point[LH_MAX_PARAMETERS];
    if (space->rule_count)
        lh_space_from_unit(space, unit, point);
    for (size_t r = 0; r < space->rule_count; r++) {
        const lh_linear *rule = &space->rules[r];
        size_t row = a->search->inequalities + r;
        slack[row] = lh_linear_slack(rule, space->dims, point) / rule->reach;
        for (size_t j = 0; j < space->dims; j++)
            jacobian[row * space->dims + j] =
                -rule->coefficients[j] * lh_axis_slope(&space->axes[j], point[j]) / rule->reach;
    }
    return value;
}

/* Keeps the point of the region nearest to `trial`, if it is better. */
static bool keep_if_better(search_state *a, double *trial) {
    const lh_space *space = a->region->space;
    double point[LH_MAX_PARAMETERS];
    if (!lh_region_snap(a->region, trial, point))
        return false;
    if (isfinite(a->merit.violation) && !lh_space_differ(space, trial, a->unit))
        return false;
    lh_merit merit = lh_local_search_merit(a->search, trial);
    if (!lh_merit_beats(merit, a->merit))
        return false;
    a->merit = merit;
    memcpy(a->unit, trial, space->dims * sizeof *trial);
    return true;
}

/* A gradient search along the continuous axes and, if `stepped`, along the stepped ones as if they were. */
static void follow_gradient(search_state *a, bool stepped) {
    const lh_space *space = a->region->space;
    const lh_local_search *search = a->search;
    double trial[LH_MAX_PARAMETERS], low[LH_MAX_PARAMETERS], high[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        bool moves =
            !a->region->held[j] && !axis->unordered && (stepped || !axis->levels) && axis->low < axis->high;
        trial[j] = a->region->held[j] ? a->region->anchor_unit[j] : a->unit[j];
        low[j] = moves ? 0 : trial[j];
        high[j] = moves ? 1 : trial[j];
    }
    lh_program program = {.function = with_rules,
                          .context = a,
                          .dims = space->dims,
                          .inequalities = search->inequalities + space->rule_count - space->equality_count,
                          .equalities = space->equality_count,
                          .low = low,
                          .high = high,
                          .solver = search->solver,
                          .evaluations = search->evaluations,
                          .first_step = search->first_step,
                          .tolerance = search->tolerance};
    lh_maximise(&program, trial);
    keep_if_better(a, trial);
}

/* Tries the other labels of an unordered axis, or the two neighbours on a stepped one. */
static bool try_levels(search_state *a, size_t j) {
    const lh_space *space = a->region->space;
    const lh_axis *axis = &space->axes[j];
    size_t own = lh_axis_nearest(axis, lh_axis_from_unit(axis, a->unit[j]));
    size_t trials = axis->unordered ? lh_least(axis->levels - 1, LH_LABEL_TRIALS) : 2;
    bool moved = false;
    for (size_t t = 0; t < trials; t++) {
        /* Below level 0, the index wraps round to one that is too large. */
        size_t level =
            axis->unordered ? (own + 1 + t * (axis->levels - 1) / trials) % axis->levels : own + 2 * t - 1;
        if (level >= axis->levels)
            continue;
        double trial[LH_MAX_PARAMETERS];
        memcpy(trial, a->unit, space->dims * sizeof *trial);
        trial[j] = lh_axis_to_unit(axis, lh_axis_level(axis, level));
        moved |= keep_if_better(a, trial);
    }
    return moved;
}

lh_merit lh_local_search_run(const lh_local_search *search, const lh_region *region, double *unit) {
    const lh_space *space = region->space;
    search_state a = {search, region, unit, {-INFINITY, INFINITY}};
    double start[LH_MAX_PARAMETERS];
    memcpy(start, unit, space->dims * sizeof *unit);
    follow_gradient(&a, true);
    /* Rounding can lose more than the gradient search gained. */
    if (space->discrete_count || isinf(a.merit.violation))
        keep_if_better(&a, start);
    for (int sweep = 0; space->discrete_count && sweep < LH_DISCRETE_SWEEPS; sweep++) {
        bool moved = false;
        for (size_t j = 0; j < space->dims; j++)
            if (space->axes[j].levels && !region->held[j])
                moved |= try_levels(&a, j);
        if (space->discrete_count < space->dims && (moved || sweep == 0))
            follow_gradient(&a, false);
        if (!moved)
            break;
    }
    return a.merit;
}
