#include "core/space/proof.h"

#include "core/space/clause.h"
#include "core/space/lattice.h"
#include "core/space/polytope.h"
#include "core/space/route.h"

#include <math.h>
#include <string.h>

enum {
    PROOF_BOXES = 20000, /* the most boxes that a proof by interval bounds examines */
    PROOF_DEPTH = 256,   /* the most boxes that may wait to be examined */
};
#define PROOF_RESOLUTION 1e-9 /* an axis is not split below this share of its range */

typedef struct {
    const lh_space *space;
    lh_visitor *visit;
    void *context;
} enumeration;

static bool visit_listable(void *context, const double *point) {
    const enumeration *e = context;
    const lh_space *space = e->space;
    double setting[LH_MAX_PARAMETERS];
    memcpy(setting, point, space->dims * sizeof *point);
    if (!lh_space_may_list(space, setting))
        return false;
    /* All levels of an inactive parameter are one setting, which the lowest stands for. */
    for (size_t c = 0; c < space->condition_count; c++) {
        size_t j = space->conditions[c].axis;
        if (!space->fixed[j] && point[j] != space->axes[j].low &&
            !lh_expr_holds(space->conditions[c].when, setting, NULL))
            return false;
    }
    return e->visit(e->context, setting);
}

lh_walk_end lh_proof_enumerate(const lh_space *space, size_t budget, lh_visitor *visit, void *context) {
    lh_scratch arena = {0};
    double point[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++)
        point[j] = space->fixed[j] ? space->fixed_value[j] : space->centre[j];
    enumeration e = {space, visit, context};
    return lh_lattice_walk(lh_space_unconditional(space, &arena), space->fixed, point, budget, visit_listable,
                           &e);
}

typedef struct {
    const lh_region *region;
    lh_expr_interval previous[LH_MAX_PARAMETERS];
    bool matters[LH_MAX_PARAMETERS];
} prover;

/* Narrows the box by the rules, and says whether a point may be left in it. */
static bool may_hold_point(const prover *p, lh_expr_interval *box) {
    const lh_region *region = p->region;
    const lh_space *space = region->space;
    const lh_expr_interval *previous = region->previous ? p->previous : NULL;
    lh_expr_interval seen[LH_MAX_PARAMETERS];
    memcpy(seen, box, space->dims * sizeof *box);
    for (size_t i = 0; i < space->condition_count; i++) {
        const lh_condition *c = &space->conditions[i];
        lh_expr_range active = lh_expr_bounds(c->when, seen, NULL);
        lh_expr_interval *own = &seen[c->axis];
        if (!(active.high > 0))
            *own = (lh_expr_interval){c->otherwise, c->otherwise};
        else if (active.low < 1 || active.may_fail)
            *own = (lh_expr_interval){fmin(own->low, c->otherwise), fmax(own->high, c->otherwise)};
    }
    if (!lh_polytope_narrow(space, seen))
        return false;
    for (size_t j = 0; j < space->dims; j++) {
        /* Narrowing rounds, and a label's or a step's interval must end on one. */
        double margin = 1e-12 * fmax(fabs(box[j].low), fabs(box[j].high));
        lh_expr_interval widened = {seen[j].low - margin, seen[j].high + margin};
        if (!space->conditional[j]) {
            if (!space->axes[j].levels)
                box[j] = (lh_expr_interval){fmax(box[j].low, widened.low), fmin(box[j].high, widened.high)};
            seen[j] = box[j];
        } else if (!space->labels[j]) {
            seen[j] = widened;
        }
    }
    for (size_t t = 0; t < space->test_count; t++)
        if (!lh_clause_may_hold(space->tests[t].clause, seen, previous))
            return false;
    if (!space->cost)
        return true;
    lh_expr_range cost = lh_expr_bounds(space->cost, seen, previous);
    return cost.high >= 0 && !(region->budgeted && cost.low > region->allowance);
}

/* The axis to split: the widest that matters, as a share of its range. `dims` if none can be split. */
static size_t widest_axis(const prover *p, const lh_expr_interval *box) {
    const lh_space *space = p->region->space;
    size_t widest = space->dims;
    double most = PROOF_RESOLUTION;
    for (size_t j = 0; j < space->dims; j++) {
        double share = (box[j].high - box[j].low) / (space->axes[j].high - space->axes[j].low);
        if (p->matters[j] && share > most) {
            most = share;
            widest = j;
        }
    }
    return widest;
}

static void split(const lh_axis *axis, lh_expr_interval *lower, lh_expr_interval *upper) {
    lower->high = upper->low = lower->low / 2 + upper->high / 2;
    if (axis->levels) {
        size_t level = (lh_axis_nearest(axis, lower->low) + lh_axis_nearest(axis, upper->high)) / 2;
        lower->high = lh_axis_level(axis, level);
        upper->low = lh_axis_level(axis, level + 1);
    }
}

static bool bisect(const prover *p, lh_arena *arena, const bool *held, double *hint) {
    const lh_space *space = p->region->space;
    size_t dims = space->dims, depth = 1;
    lh_expr_interval *stack = LH_TAKE(arena, lh_expr_interval, PROOF_DEPTH * dims);
    lh_polytope_box(space, held, hint, stack);
    for (size_t boxes = 0; depth; boxes++) {
        lh_expr_interval *box = stack + (depth - 1) * dims;
        if (!may_hold_point(p, box)) {
            depth--;
            continue;
        }
        size_t j = widest_axis(p, box);
        if (j == dims || depth == PROOF_DEPTH || boxes >= PROOF_BOXES) {
            for (size_t i = 0; i < dims; i++)
                hint[i] = box[i].low / 2 + box[i].high / 2;
            return false;
        }
        memcpy(box + dims, box, dims * sizeof *box);
        split(&space->axes[j], &box[dims + j], &box[j]);
        depth++;
    }
    return true;
}

bool lh_proof_empty(const lh_region *region, double *hint) {
    const lh_space *space = region->space;
    prover p = {.region = region};
    bool held[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++) {
        hint[j] = space->axes[j].low;
        p.matters[j] = lh_space_constrains(space, j) || (space->cost && lh_expr_uses(space->cost, j));
        for (size_t c = 0; c < space->condition_count; c++)
            p.matters[j] |= space->conditions[c].on->uses[j];
        if (region->previous)
            p.previous[j] = (lh_expr_interval){region->previous[j], region->previous[j]};
    }
    lh_region_hold(region, held, hint);
    lh_scratch arena = {0};
    return lh_integer_solve(lh_space_unconditional(space, &arena), held, LH_PROOF_EFFORT, hint) ==
               LH_NONE_EXISTS ||
           bisect(&p, &arena, held, hint);
}

/* Whether the equalities determine the continuous axes once the discrete ones are set. */
static bool finite_space(const lh_space *space, lh_arena *arena) {
    const lh_space *linear = lh_space_unconditional(space, arena);
    size_t dims = space->dims, unknown = 0;
    double *normals = LH_TAKE(arena, double, linear->equality_count *dims), width[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < dims; j++) {
        width[j] = space->fixed[j] || space->axes[j].levels ? 0 : space->axes[j].high - space->axes[j].low;
        unknown += width[j] > 0;
    }
    return lh_polytope_normals(linear, width, normals) == unknown;
}

static bool may_have_cost(const lh_space *space, const double *point) {
    return lh_space_cost(space, point, NULL) >= 0 || lh_route_matters(space);
}

static bool is_left(void *context, const double *point) {
    const lh_region *region = context;
    const lh_space *space = region->space;
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(space, point, unit);
    return !lh_region_is_removed(region, unit) && may_have_cost(space, point);
}

bool lh_proof_used_up(const lh_region *region, gsl_rng *random, size_t budget) {
    const lh_space *space = region->space;
    lh_region own = *region;
    for (size_t row = 0; row < space->pool_count; row++)
        if (is_left(&own, space->pool_points + row * space->dims))
            return false;
    if (space->pool_count)
        return true;
    lh_scratch arena = {0};
    double unit[LH_MAX_PARAMETERS];
    return finite_space(space, &arena) && !(random && lh_region_sample(region, random, 1, unit)) &&
           lh_proof_enumerate(space, budget, is_left, &own) == LH_WALK_COMPLETE;
}
