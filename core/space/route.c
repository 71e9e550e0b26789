#include "core/space/route.h"

#include "core/space/region.h"

#include <string.h>

enum { ROUTE_SWEEPS = 4 }; /* the most passes of 2-opt over a route */

bool lh_route_depends_on(const lh_space *space, size_t parameter) {
    return space->cost && lh_expr_uses_previous(space->cost, parameter);
}

bool lh_route_matters(const lh_space *space) {
    for (size_t j = 0; j < space->dims; j++)
        if (lh_route_depends_on(space, j))
            return true;
    return false;
}

typedef struct {
    size_t count;
    double *legs; /* [from * count + to]; the start is from == count */
} route;

static double length_of(const route *r, const size_t *order) {
    double sum = 0;
    for (size_t i = 0; i < r->count; i++)
        sum += r->legs[(i ? order[i - 1] : r->count) * r->count + order[i]];
    return sum;
}

static void reverse(size_t *order, size_t first, size_t last) {
    for (; first < last; first++, last--) {
        size_t held = order[first];
        order[first] = order[last];
        order[last] = held;
    }
}

static void nearest_first(const route *r, size_t *order) {
    for (size_t i = 0; i < r->count; i++) {
        const double *legs = r->legs + (i ? order[i - 1] : r->count) * r->count;
        size_t nearest = i;
        for (size_t j = i; j < r->count; j++)
            if (legs[order[j]] < legs[order[nearest]])
                nearest = j;
        reverse(order, i, nearest);
    }
}

/* 2-opt. A leg may cost more one way than the other, as cooling does, so each trial is summed whole. */
static double two_opt(const route *r, size_t *order) {
    double best = length_of(r, order);
    for (size_t sweep = 0, improved = 1; improved && sweep < ROUTE_SWEEPS; sweep++) {
        improved = 0;
        for (size_t first = 0; first < r->count; first++)
            for (size_t last = first + 1; last < r->count; last++) {
                reverse(order, first, last);
                double length = length_of(r, order);
                if (length < best * (1 - 1e-12)) {
                    best = length;
                    improved++;
                } else {
                    reverse(order, first, last);
                }
            }
    }
    return best;
}

static void shorten(const lh_space *space, const double *previous, bool strict, double *points, size_t count,
                    size_t *places) {
    if (count < 2 || count > LH_MAX_BATCH || !lh_route_matters(space))
        return;
    lh_scratch arena = {0};
    size_t dims = space->dims, *given = LH_TAKE(&arena, size_t, count),
           *greedy = LH_TAKE(&arena, size_t, count);
    const double *copies = lh_arena_copy(&arena, points, count, dims * sizeof *points);
    route r = {count, LH_TAKE(&arena, double, (count + 1) * count)};
    lh_region after = {.space = space};
    for (size_t from = 0; from <= count; from++)
        for (size_t to = 0; to < count; to++) {
            const double *before = from < count ? copies + from * dims : previous;
            double cost = lh_space_cost(space, copies + to * dims, before);
            double unit[LH_MAX_PARAMETERS];
            lh_space_to_unit(space, copies + to * dims, unit);
            after.previous = before;
            bool allowed = cost >= 0 && (!strict || lh_region_has(&after, unit));
            r.legs[from * count + to] = allowed ? cost : INFINITY;
            given[to] = greedy[to] = to;
        }
    nearest_first(&r, greedy);
    const size_t *order = two_opt(&r, greedy) < two_opt(&r, given) ? greedy : given;
    for (size_t i = 0; i < count; i++)
        memcpy(points + i * dims, copies + order[i] * dims, dims * sizeof *points);
    memcpy(places, order, count * sizeof *places);
}

void lh_route_shorten(const lh_problem *problem, const double *previous, double *points, size_t count,
                      size_t *places) {
    for (size_t i = 0; i < count; i++)
        places[i] = i;
    shorten(&problem->space, previous, true, points, count, places);
}

void lh_route_shorten_design(const lh_problem *problem, double *units, size_t count) {
    const lh_space *space = &problem->space;
    if (!lh_route_matters(space))
        return;
    for (double *unit = units; unit < units + count * space->dims; unit += space->dims)
        lh_space_from_unit(space, unit, unit);
    shorten(space, NULL, false, units, count, (size_t[LH_MAX_BATCH]){0});
    for (double *unit = units; unit < units + count * space->dims; unit += space->dims)
        lh_space_to_unit(space, unit, unit);
}
