#include "core/space/design.h"

#include "core/space/clause.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum {
    HYPERCUBE_DRAWS = 16,        /* hypercubes are drawn so often, and the best spread is kept */
    HYPERCUBE_DRAWS_UP_TO = 200, /* a hypercube of more points is drawn only once */
    GAP_TRIALS = 24,             /* points tried for the largest gap; the best of very many is a corner */
    GAP_ROWS = 2000,             /* gaps are measured from so many of the newest rows */
};

double lh_design_clearance(const lh_space *space, const double *unit, const double *taken, size_t count) {
    double nearest = INFINITY;
    for (size_t i = count - lh_least(count, GAP_ROWS); i < count; i++)
        nearest = fmin(nearest, lh_space_distance(space, unit, taken + i * space->dims));
    return nearest;
}

void lh_design_hypercube(const lh_space *space, gsl_rng *random, size_t count, double *units) {
    lh_scratch arena = {0};
    size_t dims = space->dims, draws = count <= HYPERCUBE_DRAWS_UP_TO ? HYPERCUBE_DRAWS : 1;
    double *trial = LH_TAKE(&arena, double, count *dims), *shares = LH_TAKE(&arena, double, count);
    double widest = -1;
    for (size_t draw = 0; draw < draws; draw++) {
        for (size_t j = 0; j < dims; j++) {
            for (size_t i = 0; i < count; i++)
                shares[i] = ((double)i + gsl_rng_uniform(random)) / (double)count;
            gsl_ran_shuffle(random, shares, count, sizeof *shares);
            for (size_t i = 0; i < count; i++)
                trial[i * dims + j] = space->fixed[j]
                                          ? lh_axis_to_unit(&space->axes[j], space->fixed_value[j])
                                          : lh_axis_quantile(&space->axes[j], shares[i]);
        }
        double gap = INFINITY;
        for (size_t i = 1; draws > 1 && i < count; i++)
            gap = fmin(gap, lh_design_clearance(space, trial + i * dims, trial, i));
        if (gap > widest) {
            widest = gap;
            memcpy(units, trial, count * dims * sizeof *units);
        }
    }
}

static double ramp_distance(const lh_space *space, const double *unit, const double *other) {
    double sum = 0;
    for (size_t j = 0; j < space->dims; j++)
        if (space->ramped[j])
            sum += space->labels[j] ? unit[j] != other[j] : pow(unit[j] - other[j], 2);
    return sum;
}

/* A ramp rule limits each move, so the nearby gaps would keep the design in one place. The trials aim instead
 * at the gap of the whole space with the best ratio of size to distance, which stays the best on the way. */
static void head_for_gap(const lh_region *region, gsl_rng *random, const double *taken, size_t count,
                         double *trials, size_t found) {
    const lh_space *space = region->space;
    size_t dims = space->dims;
    lh_scratch arena = {0};
    double *goals = LH_TAKE(&arena, double, GAP_TRIALS *dims), here[LH_MAX_PARAMETERS], best = 0;
    const double *goal = NULL;
    lh_space_to_unit(space, region->previous, here);
    size_t goal_count = lh_region_sample(&(lh_region){.space = space}, random, GAP_TRIALS, goals);
    for (const double *own = goals; own < goals + goal_count * dims; own += dims) {
        double gap = INFINITY;
        for (size_t i = count - lh_least(count, GAP_ROWS); i < count; i++)
            gap = fmin(gap, ramp_distance(space, own, taken + i * dims));
        double worth = gap / (ramp_distance(space, own, here) + LH_RAMP_NEARNESS);
        if (worth > best) {
            best = worth;
            goal = own;
        }
    }
    for (double *trial = trials; goal && trial < trials + found * dims; trial += dims) {
        double unit[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
        for (size_t j = 0; j < dims; j++)
            unit[j] = space->ramped[j] ? goal[j] : trial[j];
        if (lh_region_snap(region, unit, point))
            memcpy(trial, unit, dims * sizeof *unit);
    }
}

/* A fingerprint of the unit's branch: its switches, its active parameters and the way that its tests hold.
 * 0 in a space that has none of those. */
static uint64_t branch_of(const lh_space *space, const double *unit) {
    double point[LH_MAX_PARAMETERS];
    uint64_t hash = 0;
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        point[j] = lh_axis_setting(axis, lh_axis_tidy(axis, lh_axis_from_unit(axis, unit[j])));
        if (lh_space_is_switch(space, j))
            hash = lh_stream(hash, unit[j] > 0.5);
    }
    lh_space_apply_defaults(space, point, NULL);
    for (size_t c = 0; c < space->condition_count; c++)
        hash = lh_stream(hash, lh_expr_holds(space->conditions[c].when, point, NULL));
    for (size_t t = 0; t < space->test_count; t++)
        if (lh_clause_branches(space->tests[t].clause))
            hash = lh_clause_pattern(space->tests[t].clause, point, hash);
    return hash;
}

/* Keeps only the trials in branches that no run has been in, if there are any. Returns how many are left. */
static size_t prefer_new_branches(const lh_space *space, const double *taken, size_t count, double *trials,
                                  size_t found) {
    uint64_t seen[GAP_ROWS];
    size_t dims = space->dims, rows = lh_least(count, GAP_ROWS), kept = 0;
    if (!found || !branch_of(space, trials))
        return found;
    for (size_t row = 0; row < rows; row++)
        seen[row] = branch_of(space, taken + (count - rows + row) * dims);
    for (size_t i = 0; i < found; i++) {
        uint64_t own = branch_of(space, trials + i * dims);
        size_t row = 0;
        while (row < rows && seen[row] != own)
            row++;
        if (row == rows)
            memmove(trials + kept++ * dims, trials + i * dims, dims * sizeof *trials);
    }
    return kept ? kept : found;
}

bool lh_design_fill(const lh_region *region, gsl_rng *random, const double *taken, size_t count, double *unit,
                    double *point) {
    const lh_space *space = region->space;
    double trials[GAP_TRIALS * LH_MAX_PARAMETERS], widest = -1;
    size_t found = lh_region_sample(region, random, GAP_TRIALS, trials);
    if (region->previous && count && lh_space_has_ramp(space))
        head_for_gap(region, random, taken, count, trials, found);
    found = prefer_new_branches(space, taken, count, trials, found);
    /* With nothing taken all trials tie, and a pool yields them in the order of its rows. */
    size_t first = lh_random_index(random, found);
    for (size_t i = 0; i < found; i++) {
        const double *trial = trials + (first + i) % found * space->dims;
        double gap = lh_design_clearance(space, trial, taken, count);
        if (gap > widest) {
            widest = gap;
            memcpy(unit, trial, space->dims * sizeof *unit);
        }
    }
    return (found && lh_region_snap(region, unit, point)) || lh_region_find(region, random, unit, point);
}

size_t lh_design_spread(const lh_space *space, gsl_rng *random, size_t count, double *units) {
    lh_region region = {.space = space};
    double point[LH_MAX_PARAMETERS];
    size_t found = 0;
    while (found < count && lh_design_fill(&region, random, units, found, units + found * space->dims, point))
        lh_region_remove(&region, units + found++ * space->dims, LH_NEAR_POINT);
    lh_region_clear(&region);
    return found;
}
