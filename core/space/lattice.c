#include "core/space/lattice.h"

#include "core/space/polytope.h"

#include <math.h>
#include <string.h>

enum {
    PROJECTION_COST = 16, /* a failed projection uses up as much of the budget as so many levels */
    SNAP_EFFORT = 400,    /* steps of branch and bound for snapping a point */
};

/* A depth-first search over the discrete axes. Each rule narrows an axis to the levels that the axes still
 * open can make up for; the continuous axes take what is left. */
typedef struct {
    const lh_space *space;
    const double *wanted;
    double point[LH_MAX_PARAMETERS];
    bool set[LH_MAX_PARAMETERS];
    size_t order[LH_MAX_PARAMETERS], count; /* the axes to set */
    size_t switches; /* the first so many of them are switches: see lh_space_is_switch */
    lh_expr_interval box[LH_MAX_PARAMETERS];
    size_t budget, visits;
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
        double a = rule->coefficients[j] * (w->set[j] ? w->point[j] : w->box[j].low);
        double b = rule->coefficients[j] * (w->set[j] ? w->point[j] : w->box[j].high);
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
            w->budget -= lh_least(w->budget, PROJECTION_COST);
            return LH_WALK_COMPLETE;
        }
    } else if (!lh_space_obeys(space, w->point)) {
        return LH_WALK_COMPLETE;
    }
    w->visits++;
    return w->visit(w->context, w->point) ? LH_WALK_STOPPED : LH_WALK_COMPLETE;
}

/* The levels of axis j that the rules leave, as [*first, *end). */
static void open_levels(const walk *w, size_t j, size_t *first, size_t *end) {
    const lh_axis *axis = &w->space->axes[j];
    double low = axis->low, high = axis->high;
    for (size_t r = 0; r < w->space->rule_count; r++)
        narrow(w, &w->space->rules[r], j, &low, &high);
    *first = lh_axis_nearest(axis, low);
    if (lh_axis_level(axis, *first) < low)
        (*first)++;
    *end = lh_axis_nearest(axis, high);
    if (lh_axis_level(axis, *end) <= high)
        (*end)++;
}

// NOLINTBEGIN(misc-no-recursion): no deeper than the number of parameters

static lh_walk_end descend(walk *w, size_t depth);

/* Once the switches are set, narrows the box and projects the wanted point before setting the other axes. */
static lh_walk_end descend_switched(walk *w) {
    const lh_space *space = w->space;
    const double *wanted = w->wanted;
    double aim[LH_MAX_PARAMETERS] = {0};
    lh_walk_end result = LH_WALK_COMPLETE;
    lh_polytope_box(space, w->set, w->point, w->box);
    if (lh_polytope_narrow(space, w->box)) {
        for (size_t j = 0; j < space->dims; j++)
            aim[j] = w->set[j] ? w->point[j] : wanted[j];
        if (!lh_space_obeys(space, aim))
            lh_polytope_project(space, w->set, aim);
        w->wanted = aim;
        result = descend(w, w->switches);
        w->wanted = wanted;
    }
    lh_polytope_box(space, NULL, NULL, w->box);
    return result;
}

static lh_walk_end descend(walk *w, size_t depth) {
    const lh_space *space = w->space;
    if (depth == w->count)
        return finish(w);
    size_t j = w->order[depth], first, end;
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
        if (up)
            above++;
        else
            below--;
        w->point[j] = lh_axis_level(&space->axes[j], up ? above - 1 : below);
        bool last_switch = depth + 1 == w->switches && w->switches < w->count;
        result = last_switch ? descend_switched(w) : descend(w, depth + 1);
    }
    w->set[j] = false;
    return result;
}

// NOLINTEND(misc-no-recursion)

/* Switches come first. Under a sum, so do coarse steps, since finer ones can make up for them. */
static void order_axes(walk *w) {
    const lh_space *space = w->space;
    double rank[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        if (w->set[j] || !axis->levels)
            continue;
        rank[j] = 0;
        for (size_t r = space->rule_count - space->equality_count; r < space->rule_count; r++) {
            const lh_linear *rule = &space->rules[r];
            rank[j] = fmax(rank[j], fabs(rule->coefficients[j]) * lh_axis_spacing(axis) / rule->reach);
        }
        if (lh_space_is_switch(space, j)) {
            rank[j] = 2; /* above any step's share of a rule's reach */
            w->switches++;
        }
        size_t slot = w->count++;
        for (; slot > 0 && rank[w->order[slot - 1]] * (1 + 1e-9) < rank[j]; slot--)
            w->order[slot] = w->order[slot - 1];
        w->order[slot] = j;
    }
}

/* Returns how many points were visited in `visits`. */
static lh_walk_end run(const lh_space *space, const bool *held, double *point, size_t budget,
                       lh_visitor *visit, void *context, size_t *visits) {
    walk w = {.space = space, .wanted = point, .budget = budget, .visit = visit, .context = context};
    memcpy(w.point, point, space->dims * sizeof *point);
    memcpy(w.set, held, space->dims * sizeof *held);
    lh_polytope_box(space, NULL, NULL, w.box);
    order_axes(&w);
    lh_walk_end end = descend(&w, 0);
    if (end == LH_WALK_STOPPED)
        memcpy(point, w.point, space->dims * sizeof *point);
    *visits = w.visits;
    return end;
}

lh_walk_end lh_lattice_walk(const lh_space *space, const bool *held, double *point, size_t budget,
                            lh_visitor *visit, void *context) {
    size_t visits;
    return run(space, held, point, budget, visit, context, &visits);
}

lh_walk_end lh_lattice_find(const lh_space *space, const bool *held, double *point, size_t budget,
                            lh_visitor *visit, void *context) {
    size_t visits;
    lh_walk_end end = run(space, held, point, budget, visit, context, &visits);
    if (end != LH_WALK_GAVE_UP || visits ||
        lh_integer_solve(space, held, budget > LH_SNAP_BUDGET ? LH_PROOF_EFFORT : SNAP_EFFORT, point) !=
            LH_SOLVED)
        return end;
    return run(space, held, point, budget, visit, context, &visits);
}
