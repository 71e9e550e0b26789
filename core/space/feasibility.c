/* What a space holds: whether it is empty and why, and the list of its points where that is short. */
#include "core/space/lattice.h"
#include "core/space/polytope.h"
#include "core/space/problem.h"
#include "core/tuning.h"

#include <stdio.h>
#include <string.h>

static bool stop(void *context, const double *point) {
    (void)context;
    (void)point;
    return true;
}

static bool has_point(lh_space *space) {
    double point[LH_MAX_PARAMETERS];
    if (!lh_polytope_centre(space, space->centre))
        return false;
    memcpy(point, space->centre, sizeof point);
    return lh_lattice_walk(space, NULL, point, LH_FEASIBILITY_BUDGET, stop, NULL) == LH_WALK_STOPPED;
}

/* Drops each rule without which the space is still empty: what remains is a conflict. */
static bool report_conflict(lh_space *space, lh_error *error) {
    for (size_t r = space->rule_count; r-- > 0;) {
        lh_linear *slot = &space->rules[r], rule = *slot;
        size_t after = (--space->rule_count - r) * sizeof rule;
        memmove(slot, slot + 1, after);
        space->equality_count -= rule.equality;
        if (has_point(space)) {
            memmove(slot + 1, slot, after);
            *slot = rule;
            space->rule_count++;
            space->equality_count += rule.equality;
        }
    }
    char names[sizeof error->message] = "";
    for (size_t r = 0, used = 0; r < space->rule_count && used < sizeof names; r++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s'%s'", r ? " and " : "",
                                 space->rules[r].text);
    return lh_refuse(error, "no setting within the ranges%s satisfies %s%s",
                     space->discrete_count ? " and steps" : "", names,
                     space->rule_count > 1 ? " together" : "");
}

typedef struct {
    double *points;
    size_t count, dims;
} listing;

static bool list(void *context, const double *point) {
    listing *l = context;
    if (l->count == LH_LISTED_POINTS)
        return true;
    memcpy(l->points + l->count++ * l->dims, point, l->dims * sizeof *point);
    return false;
}

bool lh_space_check_feasible(lh_space *space, lh_arena *arena, lh_error *error) {
    if (!has_point(space))
        return report_conflict(space, error);
    if (space->discrete_count < space->dims)
        return true;
    lh_arena scratch = {0};
    listing found = {LH_TAKE(&scratch, double, LH_LISTED_POINTS * space->dims), 0, space->dims};
    double point[LH_MAX_PARAMETERS];
    memcpy(point, space->centre, sizeof point);
    if (lh_lattice_walk(space, NULL, point, LH_FEASIBILITY_BUDGET, list, &found) == LH_WALK_COMPLETE)
        lh_space_set_pool(space, arena, found.points, found.count);
    lh_arena_clear(&scratch);
    return true;
}

static bool admissible(const lh_space *space, const double *point) {
    for (size_t j = 0; j < space->dims; j++)
        if (!lh_axis_has(&space->axes[j], point[j]))
            return false;
    return lh_space_obeys(space, point);
}

void lh_space_set_pool(lh_space *space, lh_arena *arena, const double *points, size_t count) {
    lh_arena scratch = {0};
    size_t dims = space->dims, slots = 2 * count + 1, kept = 0;
    uint32_t *table = LH_TAKE(&scratch, uint32_t, slots); /* open addressing; a kept row + 1 */
    double *pool = LH_TAKE(arena, double, count *dims), *units = LH_TAKE(arena, double, count *dims);
    for (const double *point = points; point < points + count * dims; point += dims) {
        if (!admissible(space, point))
            continue;
        double *row = pool + kept * dims;
        for (size_t j = 0; j < dims; j++)
            row[j] = point[j] + 0.0; /* -0 becomes 0 */
        size_t slot = lh_fingerprint(0, row, dims) % slots;
        while (table[slot] && lh_space_differ(space, pool + (table[slot] - 1) * dims, row))
            slot = (slot + 1) % slots;
        if (!table[slot]) {
            lh_space_to_unit(space, row, units + kept * dims);
            table[slot] = (uint32_t)++kept;
        }
    }
    space->pool_points = pool;
    space->pool_units = units;
    space->pool_count = kept;
    lh_arena_clear(&scratch);
}
