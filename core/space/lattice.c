#include "core/space/lattice.h"

#include "core/space/polytope.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

/* A depth-first search over the discrete axes. Each rule narrows an axis to the levels that the axes still
 * open can make up for; the continuous axes take what is left. */
typedef struct {
    const lh_space *space;
    const double *wanted;
    double point[LH_MAX_PARAMETERS];
    bool set[LH_MAX_PARAMETERS];
    size_t budget;
    lh_visitor *visit;
    void *context;
} walk;

static void narrow(const walk *w, const lh_linear *rule, size_t axis, double *low, double *high) {
    double own = rule->coefficients[axis], least = 0, most = 0;
    if (own == 0)
        return;
    for (size_t j = 0; j < w->space->dims; j++) {
        if (j == axis)
            continue;
        double a = rule->coefficients[j] * (w->set[j] ? w->point[j] : w->space->axes[j].low);
        double b = rule->coefficients[j] * (w->set[j] ? w->point[j] : w->space->axes[j].high);
        least += a < b ? a : b;
        most += a < b ? b : a;
    }
    double top = (rule->bound + rule->tolerance - least) / own;
    double bottom = (rule->equality ? rule->bound - rule->tolerance - most : -INFINITY) / own;
    *low = fmax(*low, own > 0 ? bottom : top);
    *high = fmin(*high, own > 0 ? top : bottom);
}

static lh_walk_end finish(walk *w) {
    const lh_space *space = w->space;
    if (space->discrete_count < space->dims) {
        for (size_t j = 0; j < space->dims; j++)
            if (!w->set[j])
                w->point[j] = w->wanted[j];
        if (space->rule_count && !lh_polytope_project(space, w->set, w->point)) {
            w->budget -= lh_least(w->budget, LH_PROJECTION_COST);
            return LH_WALK_COMPLETE;
        }
    } else if (!lh_space_obeys(space, w->point)) {
        return LH_WALK_COMPLETE;
    }
    return w->visit(w->context, w->point) ? LH_WALK_STOPPED : LH_WALK_COMPLETE;
}

/* The levels of axis j that the rules leave, as [*first, *end). */
static void open_levels(const walk *w, size_t j, size_t *first, size_t *end) {
    const lh_axis *axis = &w->space->axes[j];
    double low = axis->low, high = axis->high;
    for (size_t r = 0; r < w->space->rule_count; r++)
        narrow(w, &w->space->rules[r], j, &low, &high);
    *first = lh_axis_nearest(axis, low);
    *first += lh_axis_level(axis, *first) < low;
    *end = lh_axis_nearest(axis, high);
    *end += lh_axis_level(axis, *end) <= high;
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than the number of parameters
static lh_walk_end descend(walk *w, size_t j) {
    const lh_space *space = w->space;
    while (j < space->dims && (w->set[j] || !space->axes[j].levels))
        j++;
    if (j == space->dims)
        return finish(w);
    size_t first, end;
    open_levels(w, j, &first, &end);
    if (first >= end)
        return LH_WALK_COMPLETE;
    /* The levels tried so far are [below, above). */
    size_t start = lh_most(first, lh_least(lh_axis_nearest(&space->axes[j], w->wanted[j]), end - 1));
    size_t below = start, above = start;
    lh_walk_end result = LH_WALK_COMPLETE;
    w->set[j] = true;
    while (result == LH_WALK_COMPLETE && (below > first || above < end)) {
        if (w->budget == 0)
            return LH_WALK_GAVE_UP;
        w->budget--;
        bool up = above < end && (below == first || above - start <= start - below);
        w->point[j] = lh_axis_level(&space->axes[j], up ? above++ : --below);
        result = descend(w, j + 1);
    }
    w->set[j] = false;
    return result;
}

lh_walk_end lh_lattice_walk(const lh_space *space, const bool *held, double *point, size_t budget,
                            lh_visitor *visit, void *context) {
    walk w = {.space = space, .wanted = point, .budget = budget, .visit = visit, .context = context};
    memcpy(w.point, point, space->dims * sizeof *point);
    if (held)
        memcpy(w.set, held, space->dims * sizeof *held);
    lh_walk_end end = descend(&w, 0);
    if (end == LH_WALK_STOPPED)
        memcpy(point, w.point, space->dims * sizeof *point);
    return end;
}
