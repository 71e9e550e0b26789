#include "core/space/region.h"

#include "core/space/lattice.h"
#include "core/space/polytope.h"
#include "core/tuning.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void lh_region_clear(lh_region *region) {
    free(region->removed);
    *region = (lh_region){.space = region->space};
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

bool lh_region_has(const lh_region *region, const double *unit) {
    size_t dims = region->space->dims;
    for (size_t j = 0; region->anchored && j < dims; j++)
        if (region->held[j] && unit[j] != region->anchor_unit[j])
            return false;
    for (size_t i = 0; i < region->removed_count; i++)
        if (covers(region->space, region->removed + i * (dims + 1), unit))
            return false;
    return true;
}

static bool snap_to_pool(const lh_region *region, double *unit, double *point) {
    const lh_space *space = region->space;
    size_t dims = space->dims, best = space->pool_count;
    double nearest = INFINITY;
    for (size_t row = 0; row < space->pool_count && nearest > 0; row++) {
        double distance = lh_space_distance(space, unit, space->pool_units + row * dims);
        if (distance < nearest && lh_region_has(region, space->pool_units + row * dims)) {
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

static bool snap(const lh_region *region, size_t budget, double *unit, double *point) {
    const lh_space *space = region->space;
    if (space->pool_count)
        return snap_to_pool(region, unit, point);
    lh_space_from_unit(space, unit, point);
    for (size_t j = 0; region->anchored && j < space->dims; j++)
        if (region->held[j])
            point[j] = region->anchor[j];
    /* Rounding from inside the rules spreads the correction over all axes, not just the last. */
    if (space->discrete_count && !lh_space_obeys(space, point))
        lh_polytope_project(space, region->held, point);
    snapping context = {region, unit};
    return lh_lattice_walk(space, region->held, point, budget, accept, &context) == LH_WALK_STOPPED;
}

bool lh_region_snap(const lh_region *region, double *unit, double *point) {
    return snap(region, LH_SNAP_BUDGET, unit, point);
}

/* `chain` is the state of the walk through the polytope. */
static void draw(const lh_region *region, gsl_rng *random, double *chain, double *unit) {
    const lh_space *space = region->space;
    double point[LH_MAX_PARAMETERS];
    /* Rejection, where it works, respects log scales and equal shares for levels. */
    for (int attempt = 0; attempt < (space->equality_count ? 1 : LH_REJECTION_ATTEMPTS); attempt++) {
        for (size_t j = 0; j < space->dims; j++)
            unit[j] = region->held[j] ? region->anchor_unit[j]
                                      : lh_axis_quantile(&space->axes[j], gsl_rng_uniform(random));
        if (!space->rule_count)
            return;
        lh_space_from_unit(space, unit, point);
        if (lh_space_obeys(space, point))
            return;
    }
    lh_polytope_hit_and_run(space, region->held, random, chain);
    for (size_t j = 0; j < space->dims; j++)
        if (!space->labels[j])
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
            const double *unit = space->pool_units + (first + (offset + i) % length) * dims;
            if (lh_region_has(region, unit)) {
                memcpy(units + found++ * dims, unit, dims * sizeof *unit);
                break;
            }
        }
    }
    return found;
}

size_t lh_region_sample(const lh_region *region, gsl_rng *random, size_t count, double *units) {
    const lh_space *space = region->space;
    if (space->pool_count)
        return sample_pool(region, random, count, units);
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

bool lh_region_find(const lh_region *region, gsl_rng *random, double *unit, double *point) {
    const lh_space *space = region->space;
    for (int attempt = 0; attempt < LH_FIND_ATTEMPTS; attempt++)
        if (lh_region_sample(region, random, 1, unit) && lh_region_snap(region, unit, point))
            return true;
        else if (space->pool_count)
            return false;
    lh_space_to_unit(space, space->centre, unit);
    return snap(region, LH_EXHAUSTION_BUDGET, unit, point);
}
