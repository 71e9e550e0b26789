#include "core/space/region.h"

#include "core/space/branch.h"
#include "core/space/lattice.h"
#include "core/space/polytope.h"
#include "core/space/proof.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    REJECTION_ATTEMPTS = 4, /* random draws before hit-and-run */
    FIND_ATTEMPTS = 16,     /* random draws before an exhaustive search */
    TEST_REJECTIONS = 48,   /* random draws before a branch is entered on purpose */
    SNAP_BRANCHES = 3,      /* branches that are tried for one point */
    FAILED_DRAWS = 32,      /* sampling gives up if its first so many draws all fail */
};

void lh_region_clear(lh_region *region) {
    free(region->removed);
    free(region->groups);
    *region = (lh_region){.space = region->space,
                          .previous = region->previous,
                          .budgeted = region->budgeted,
                          .allowance = region->allowance};
}

void lh_region_remove(lh_region *region, const double *unit, double radius) {
    size_t dims = region->space->dims;
    if (region->removed_count == region->removed_capacity) {
        region->removed_capacity = 2 * region->removed_capacity + 64;
        region->removed = lh_resize(region->removed, region->removed_capacity, (dims + 1) * sizeof *unit);
    }
    double *entry = region->removed + region->removed_count++ * (dims + 1);
    memcpy(entry, unit, dims * sizeof *unit);
    entry[dims] = region->space->pool_count ? 1e-9 : radius;
}

void lh_region_anchor(lh_region *region, const double *point) {
    const lh_space *space = region->space;
    region->anchored = space->shared_count > 0;
    memcpy(region->anchor, point, space->dims * sizeof *point);
    lh_space_to_unit(space, point, region->anchor_unit);
    for (size_t j = 0; j < space->dims; j++)
        region->held[j] = space->axes[j].shared;
}

static bool covers(const lh_space *space, const double *entry, const double *unit) {
    for (size_t j = 0; j < space->dims; j++)
        if (fabs(entry[j] - unit[j]) > (space->axes[j].levels ? 1e-10 : entry[space->dims]))
            return false;
    return true;
}

bool lh_region_is_removed(const lh_region *region, const double *unit) {
    for (size_t i = 0; i < region->removed_count; i++)
        if (covers(region->space, region->removed + i * (region->space->dims + 1), unit))
            return true;
    return false;
}

void lh_region_hold(const lh_region *region, bool *held, double *point) {
    const lh_space *space = region->space;
    for (size_t j = 0; j < space->dims; j++) {
        held[j] = space->fixed[j] || region->held[j];
        if (held[j])
            point[j] = space->fixed[j] ? space->fixed_value[j] : region->anchor[j];
    }
}

static uint64_t shared_hash(const lh_space *space, const double *unit) {
    uint64_t hash = 0;
    for (size_t j = 0; j < space->dims; j++)
        if (space->axes[j].shared)
            hash = lh_fingerprint(hash, unit + j, 1);
    return hash;
}

static int compare_hashes(const void *a, const void *b) {
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static bool is_free(const lh_region *region, const double *unit) {
    if (region->groups && !region->anchored) {
        uint64_t group = shared_hash(region->space, unit);
        if (!bsearch(&group, region->groups, region->group_count, sizeof group, compare_hashes))
            return false;
    }
    return !lh_region_is_removed(region, unit);
}

static bool affordable(const lh_region *region, const double *point) {
    if (!region->space->cost && !region->budgeted)
        return true;
    double cost = lh_space_cost(region->space, point, region->previous);
    return cost >= 0 && (!region->budgeted || cost <= region->allowance);
}

/* The tests and the cost, for a point that has its defaults. A pool has passed most tests already. */
static bool passes(const lh_region *region, const double *point) {
    const lh_space *space = region->space;
    for (size_t t = 0; t < space->test_count; t++)
        if ((!space->pool_count || space->tests[t].uses_previous) &&
            !lh_test_holds(&space->tests[t], point, region->previous))
            return false;
    return affordable(region, point);
}

/* Whether each active axis that is held has its value. `point` is NULL if there are no conditions. */
static bool keeps_held(const lh_region *region, const double *unit, const double *point) {
    const lh_space *space = region->space;
    for (size_t j = 0; j < space->dims; j++) {
        bool kept =
            space->fixed[j]
                ? fabs(unit[j] - lh_axis_to_unit(&space->axes[j], space->fixed_value[j])) <= LH_SAME_SETTING
                : !region->held[j] || unit[j] == region->anchor_unit[j];
        for (size_t c = 0; !kept && point && c < space->condition_count; c++)
            kept = space->conditions[c].axis == j && !lh_expr_holds(space->conditions[c].when, point, NULL);
        if (!kept)
            return false;
    }
    return true;
}

/* Copies `point` to `setting` with its defaults and, if `tidy`, with short decimals. False if an active
 * parameter is held at a default that is none of its settings. */
static bool make_setting(const lh_region *region, const double *point, bool tidy, double *setting) {
    const lh_space *space = region->space;
    bool inactive[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++) {
        bool loose = tidy && !space->axes[j].levels && !space->fixed[j] && !region->held[j];
        setting[j] = loose ? lh_axis_tidy(&space->axes[j], point[j]) : point[j];
    }
    lh_space_apply_defaults(space, setting, inactive);
    for (size_t j = 0; region->anchored && j < space->dims; j++)
        if (region->held[j] && !space->fixed[j] && !inactive[j] && !lh_axis_has(&space->axes[j], setting[j]))
            return false;
    return true;
}

bool lh_region_accepts(const lh_region *region, double *point) {
    const lh_space *space = region->space;
    double tidy[LH_MAX_PARAMETERS], plain[LH_MAX_PARAMETERS], unit[LH_MAX_PARAMETERS];
    if (!make_setting(region, point, true, tidy))
        return false;
    const double *setting = tidy;
    if (!lh_space_obeys(space, tidy) || !passes(region, tidy)) {
        if (!make_setting(region, point, false, plain) || !lh_space_differ(space, tidy, plain) ||
            !lh_space_obeys(space, plain) || !passes(region, plain))
            return false;
        setting = plain;
    }
    lh_space_to_unit(space, setting, unit);
    if (!is_free(region, unit))
        return false;
    memcpy(point, setting, space->dims * sizeof *point);
    return true;
}

/* On its steps and with the held values, but without defaults. */
static void point_at(const lh_region *region, const double *unit, double *point) {
    const lh_space *space = region->space;
    bool held[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_axis_setting(&space->axes[j], lh_axis_from_unit(&space->axes[j], unit[j]));
    lh_region_hold(region, held, point);
}

bool lh_region_has(const lh_region *region, const double *unit) {
    if (lh_space_linear(region->space))
        return keeps_held(region, unit, NULL) && affordable(region, NULL) && is_free(region, unit);
    double point[LH_MAX_PARAMETERS], setting[LH_MAX_PARAMETERS];
    point_at(region, unit, point);
    bool passed = (make_setting(region, point, true, setting) && passes(region, setting)) ||
                  (make_setting(region, point, false, setting) && passes(region, setting));
    return passed && keeps_held(region, unit, setting) && is_free(region, unit);
}

static bool has_row(const lh_region *region, size_t row) {
    const lh_space *space = region->space;
    const double *unit = space->pool_units + row * space->dims,
                 *point = space->pool_points + row * space->dims;
    return (!region->anchored || keeps_held(region, unit, point)) && passes(region, point) &&
           is_free(region, unit);
}

void lh_region_reserve(lh_region *region, size_t count) {
    const lh_space *space = region->space;
    if (!space->pool_count || !space->shared_count || region->anchored || region->groups || count < 2)
        return;
    uint64_t *groups = lh_resize(NULL, space->pool_count, sizeof *groups);
    size_t rows = 0, enough = 1, kept = 0;
    for (size_t row = 0; row < space->pool_count; row++)
        if (has_row(region, row))
            groups[rows++] = shared_hash(space, space->pool_units + row * space->dims);
    qsort(groups, rows, sizeof *groups, compare_hashes);
    for (size_t first = 0, end = 0; first < rows; first = end) {
        while (end < rows && groups[end] == groups[first])
            end++;
        size_t size = lh_least(end - first, count);
        if (size > enough) {
            enough = size;
            kept = 0;
        }
        if (size == enough)
            groups[kept++] = groups[first];
    }
    region->groups = groups;
    region->group_count = kept;
}

static bool snap_to_pool(const lh_region *region, double *unit, double *point) {
    const lh_space *space = region->space;
    size_t dims = space->dims, best = space->pool_count;
    double nearest = INFINITY;
    for (size_t row = 0; row < space->pool_count && nearest > 0; row++) {
        double distance = lh_space_distance(space, unit, space->pool_units + row * dims);
        if (distance < nearest && has_row(region, row)) {
            nearest = distance;
            best = row;
        }
    }
    if (best == space->pool_count)
        return false;
    memcpy(unit, space->pool_units + best * dims, dims * sizeof *unit);
    memcpy(point, space->pool_points + best * dims, dims * sizeof *point);
    return true;
}

typedef struct {
    const lh_region *region;
    double *unit;
} snapping;

static bool accept(void *context, const double *point) {
    snapping *s = context;
    lh_space_to_unit(s->region->space, point, s->unit);
    return lh_region_has(s->region, s->unit);
}

/* Walks towards `target`, or at random if that is NULL, from the previous setting, the batch's first, or a
 * known point of the space. This reaches regions that are too small or curved to find from outside. */
static bool walk_from_known(lh_branch *branch, const double *target, double *point) {
    const lh_region *region = branch->region;
    const lh_space *space = region->space;
    const double *known = NULL;
    if (space->known_count)
        known = space->known_points + lh_random_index(branch->random, space->known_count) * space->dims;
    const double *starts[] = {region->previous, region->anchored ? region->anchor : NULL, known};
    for (size_t s = 0; s < sizeof starts / sizeof *starts; s++) {
        if (!starts[s])
            continue;
        /* The start itself may well have been run. */
        lh_region with_start = *region;
        with_start.removed_count = 0;
        memcpy(point, starts[s], space->dims * sizeof *point);
        branch->region = &with_start;
        lh_branch_choose(branch, LH_NEAREST_BRANCH, point);
        bool entered = lh_branch_enter(branch, point);
        branch->region = region;
        if (entered)
            lh_branch_advance(branch, target, point);
        if (entered && lh_region_accepts(region, point))
            return true;
    }
    return false;
}

static bool snap_to_branch(const lh_region *region, double *unit, double *point) {
    const lh_space *space = region->space;
    double wanted[LH_MAX_PARAMETERS], reached[LH_MAX_PARAMETERS];
    point_at(region, unit, wanted);
    memcpy(point, wanted, space->dims * sizeof *point);
    bool found = lh_region_accepts(region, point);
    if (!found) {
        lh_scratch arena = {0};
        lh_branch *branch =
            lh_branch_new(&arena, region, lh_random_new(&arena, lh_fingerprint(0, unit, space->dims)));
        for (int attempt = 0; !found && attempt < SNAP_BRANCHES; attempt++) {
            memcpy(point, wanted, space->dims * sizeof *point);
            lh_branch_choose(branch, attempt ? LH_ANY_BRANCH : LH_NEAREST_BRANCH, point);
            found = lh_branch_enter(branch, point);
        }
        found = found || walk_from_known(branch, wanted, point);
    }
    if (!found)
        return false;
    /* A unit that was right stays as it is, to the last digit. */
    lh_space_to_unit(space, point, reached);
    for (size_t j = 0; j < space->dims; j++)
        if (space->axes[j].levels || region->held[j] || fabs(reached[j] - unit[j]) > 1e-14 || reached[j] == 0)
            unit[j] = reached[j];
    return true;
}

static bool snap(const lh_region *region, size_t budget, double *unit, double *point) {
    const lh_space *space = region->space;
    if (space->pool_count)
        return snap_to_pool(region, unit, point);
    if (!lh_space_linear(space))
        return snap_to_branch(region, unit, point);
    if (!affordable(region, NULL))
        return false;
    bool held[LH_MAX_PARAMETERS];
    lh_space_from_unit(space, unit, point);
    lh_region_hold(region, held, point);
    /* Rounding from inside the rules spreads the correction over all axes, not just the last. */
    if (space->discrete_count && !lh_space_obeys(space, point))
        lh_polytope_project(space, held, point);
    snapping context = {region, unit};
    return lh_lattice_find(space, held, point, budget, accept, &context) == LH_WALK_STOPPED;
}

bool lh_region_snap(const lh_region *region, double *unit, double *point) {
    return snap(region, LH_SNAP_BUDGET, unit, point);
}

static void draw_from_box(const lh_region *region, gsl_rng *random, double *unit) {
    const lh_space *space = region->space;
    for (size_t j = 0; j < space->dims; j++)
        if (space->fixed[j])
            unit[j] = lh_axis_to_unit(&space->axes[j], space->fixed_value[j]);
        else
            unit[j] = region->held[j] ? region->anchor_unit[j]
                                      : lh_axis_quantile(&space->axes[j], gsl_rng_uniform(random));
}

/* `chain` is the state of the walk through the polytope. */
static void draw(const lh_region *region, gsl_rng *random, double *chain, double *unit) {
    const lh_space *space = region->space;
    double point[LH_MAX_PARAMETERS];
    /* Rejection, where it works, respects log scales and equal shares for levels. */
    for (int attempt = 0; attempt < (space->equality_count ? 1 : REJECTION_ATTEMPTS); attempt++) {
        draw_from_box(region, random, unit);
        if (!space->rule_count)
            return;
        lh_space_from_unit(space, unit, point);
        if (lh_space_obeys(space, point))
            return;
    }
    bool held[LH_MAX_PARAMETERS];
    lh_region_hold(region, held, chain);
    lh_polytope_hit_and_run(space, held, random, chain);
    /* Switches keep their draw: the chain hovers between their levels, and would round to few patterns. */
    for (size_t j = 0; j < space->dims; j++)
        if (!space->labels[j] && !lh_space_is_switch(space, j))
            unit[j] = lh_axis_to_unit(&space->axes[j], chain[j]);
}

/* One row from each of `count` equal stretches of the pool, so that none comes twice. */
static size_t sample_pool(const lh_region *region, gsl_rng *random, size_t count, double *units) {
    const lh_space *space = region->space;
    size_t dims = space->dims, found = 0;
    count = lh_least(count, space->pool_count);
    for (size_t part = 0; part < count; part++) {
        size_t first = part * space->pool_count / count;
        size_t length = (part + 1) * space->pool_count / count - first;
        size_t offset = lh_random_index(random, length);
        for (size_t i = 0; i < length; i++) {
            size_t row = first + (offset + i) % length;
            if (has_row(region, row)) {
                memcpy(units + found++ * dims, space->pool_units + row * dims, dims * sizeof *units);
                break;
            }
        }
    }
    return found;
}

/* Rejection sampling is uniform, but never meets a branch without volume. If it fails, or `rejecting` is
 * false, the point is moved into a random branch. */
static bool draw_from_branches(lh_branch *branch, bool rejecting, double *point) {
    const lh_region *region = branch->region;
    const lh_space *space = region->space;
    double unit[LH_MAX_PARAMETERS], setting[LH_MAX_PARAMETERS];
    for (int attempt = 0; rejecting && attempt < TEST_REJECTIONS; attempt++) {
        draw_from_box(region, branch->random, unit);
        point_at(region, unit, point);
        if (make_setting(region, point, false, setting) && passes(region, setting) &&
            lh_region_accepts(region, point))
            return true;
    }
    for (int attempt = 1; attempt <= SNAP_BRANCHES; attempt++) {
        draw_from_box(region, branch->random, unit);
        point_at(region, unit, point);
        lh_branch_choose(branch, attempt < SNAP_BRANCHES ? LH_ANY_BRANCH : LH_NEAREST_BRANCH, point);
        if (lh_branch_enter(branch, point)) {
            lh_branch_advance(branch, NULL, point);
            return true;
        }
    }
    return space->known_count && walk_from_known(branch, NULL, point);
}

static size_t sample_branches(const lh_region *region, gsl_rng *random, size_t count, double *units) {
    const lh_space *space = region->space;
    lh_scratch arena = {0};
    lh_branch *branch = lh_branch_new(&arena, region, random);
    size_t found = 0;
    for (size_t i = 0; i < count && (found || i < FAILED_DRAWS); i++) {
        double point[LH_MAX_PARAMETERS];
        bool rejecting = !space->equality_count && (!space->rare_branches || lh_random_index(random, 2));
        if (draw_from_branches(branch, rejecting, point))
            lh_space_to_unit(space, point, units + found++ * space->dims);
    }
    return found;
}

size_t lh_region_sample(const lh_region *region, gsl_rng *random, size_t count, double *units) {
    const lh_space *space = region->space;
    if (space->pool_count)
        return sample_pool(region, random, count, units);
    if (!lh_space_linear(space))
        return sample_branches(region, random, count, units);
    double chain[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    memcpy(chain, region->anchored ? region->anchor : space->centre, space->dims * sizeof *chain);
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        double *unit = units + found * space->dims;
        draw(region, random, chain, unit);
        found += lh_region_snap(region, unit, point);
    }
    return found;
}

static bool take_if_left(void *context, const double *point) {
    snapping *s = context;
    const lh_space *space = s->region->space;
    double setting[LH_MAX_PARAMETERS];
    memcpy(setting, point, space->dims * sizeof *point);
    lh_space_to_unit(space, setting, s->unit);
    return keeps_held(s->region, s->unit, setting) && lh_region_accepts(s->region, setting);
}

bool lh_region_find(const lh_region *region, gsl_rng *random, double *unit, double *point) {
    const lh_space *space = region->space;
    for (int attempt = 0; attempt < FIND_ATTEMPTS; attempt++)
        if (lh_region_sample(region, random, 1, unit) && lh_region_snap(region, unit, point))
            return true;
        else if (space->pool_count)
            return false;
    if (!lh_space_linear(space) && lh_space_countable(space) &&
        lh_proof_enumerate(space, LH_EXHAUSTION_BUDGET, take_if_left, &(snapping){region, unit}) ==
            LH_WALK_STOPPED)
        return lh_region_snap(region, unit, point);
    lh_space_to_unit(space, space->centre, unit);
    return snap(region, LH_EXHAUSTION_BUDGET, unit, point);
}
