#include "core/space/branch.h"

#include "core/numeric/rank.h"
#include "core/space/lattice.h"
#include "core/space/polytope.h"

#include <math.h>
#include <string.h>

enum {
    RANDOM_BRANCHES = 3, /* about so many tests take a random branch at once */
    NEWTON_STEPS = 24,   /* the most steps towards a branch */
    BRANCH_VISITS = 16,  /* grid points that are tried at each Newton step */
    REDRAWS = 24,        /* random draws for a comparison that has no slope to follow */
    SHRINK_STEPS = 12,   /* how often a move that leaves the region is shortened */
};
#define NEWTON_OVERSHOOT 0.02  /* how far past a curved edge a Newton step aims, as a share of the gap */
#define CURVED_INSET 1e-9      /* the margin inside a curved or stepped comparison, in box widths */
#define STRICT_INSET 1e-4      /* the margin inside a strict linear comparison, in box widths */
#define TANGENT_SHORTFALL 0.25 /* a tangent that misses the box moves this share of the way into it */

lh_branch *lh_branch_new(lh_arena *arena, const lh_region *region, gsl_rng *random) {
    const lh_space *space = region->space;
    lh_branch *b = LH_TAKE(arena, lh_branch, 1);
    size_t room = 2;
    for (size_t t = 0; t < space->test_count; t++)
        room += lh_clause_size(space->tests[t].clause);
    for (size_t c = 0; c < space->condition_count; c++)
        room += lh_clause_size(space->conditions[c].on) + lh_clause_size(space->conditions[c].off);
    b->region = region;
    b->random = random;
    b->comparisons = LH_TAKE(arena, const lh_clause *, room);
    b->ignored = LH_TAKE(arena, bool, room);
    b->coefficients = LH_TAKE(arena, double, 2 * room * space->dims);
    b->tangent = *space;
    b->tangent.rules = LH_TAKE(arena, lh_linear, space->rule_count + 2 * room);
    lh_region_hold(region, b->given, b->wanted);
    if (space->cost) {
        b->least_cost = lh_clause_limit(space, space->cost, LH_EXPR_AT_LEAST, 0);
        b->most_cost = lh_clause_limit(space, space->cost, LH_EXPR_AT_MOST, region->allowance);
    }
    return b;
}

/* Gives parameters that have become inactive their defaults, and the others their values back. */
static void redo_defaults(lh_branch *b, double *point) {
    const lh_space *space = b->region->space;
    for (size_t j = 0; j < space->dims; j++)
        if (b->inactive[j])
            point[j] = b->wanted[j];
    lh_space_apply_defaults(space, point, b->inactive);
}

static bool movable(const lh_branch *b, size_t j) {
    return !b->given[j] && !b->inactive[j];
}

/* The length of a gradient, in widths of the box, along the axes that can move. */
static double steepness(const lh_branch *b, const double *gradient) {
    const lh_space *space = b->region->space;
    double sum = 0;
    for (size_t j = 0; j < space->dims; j++) {
        double rise = movable(b, j) ? gradient[j] * (space->axes[j].high - space->axes[j].low) : 0;
        sum += rise * rise;
    }
    return sqrt(sum);
}

// NOLINTBEGIN(misc-no-recursion): no deeper than the expression

static double distance(lh_branch *b, const lh_clause *clause, const double *point);

/* The parts of a clause, nearest first. Ties fall at random. */
static lh_ranked *rank_parts(lh_branch *b, lh_arena *arena, const lh_clause *clause, const double *point) {
    lh_ranked *order = LH_TAKE(arena, lh_ranked, clause->count);
    for (size_t i = 0; i < clause->count; i++)
        order[i] = (lh_ranked){distance(b, &clause->parts[i], point) + 1e-18 * gsl_rng_uniform(b->random), i};
    lh_rank(order, clause->count);
    return order;
}

/* How far the point must move for the clause to hold. Negative if it holds: minus the room that is left. */
static double distance(lh_branch *b, const lh_clause *clause, const double *point) {
    const lh_space *space = b->region->space;
    if (clause->parts) {
        if (clause->needed == 0 || clause->needed > clause->count)
            return clause->needed ? INFINITY : -1;
        lh_scratch arena = {0};
        const lh_ranked *order = rank_parts(b, &arena, clause, point);
        double sum = order[clause->needed - 1].key;
        for (size_t i = 0; i + 1 < clause->needed; i++)
            sum += fmax(order[i].key, 0);
        return sum;
    }
    double gradient[LH_MAX_PARAMETERS];
    double gap = lh_clause_gap(clause, space->dims, point, b->region->previous, gradient);
    double length = fmin(fabs(gap) / steepness(b, gradient), 1);
    if (lh_clause_holds(clause, point, b->region->previous))
        return -length;
    for (size_t j = 0; j < space->dims; j++)
        if (clause->uses[j] && !b->given[j])
            return length + 1e-15;
    return INFINITY;
}

/* How many parts are to hold, so that each subset that is large enough is as likely as any other. */
static size_t random_size(gsl_rng *random, const lh_clause *clause) {
    size_t size = clause->needed;
    double weight = 1, total = 1;
    for (size_t more = size + 1; more <= clause->count && total < 1e300; more++) {
        weight *= (double)(clause->count - more + 1) / (double)more;
        total += weight;
        if (gsl_rng_uniform(random) * total < weight)
            size = more;
    }
    return size;
}

static void gather(lh_branch *b, const lh_clause *clause, lh_branch_choice choice, const double *point) {
    if (!clause->parts) {
        b->comparisons[b->count++] = clause;
    } else if (clause->needed >= clause->count || choice == LH_ANY_BRANCH) {
        size_t left = random_size(b->random, clause);
        for (size_t i = 0; i < clause->count && left; i++)
            if (lh_random_index(b->random, clause->count - i) < left) {
                gather(b, &clause->parts[i], choice, point);
                left--;
            }
    } else {
        lh_scratch arena = {0};
        const lh_ranked *order = rank_parts(b, &arena, clause, point);
        for (size_t i = 0; i < clause->needed; i++)
            gather(b, &clause->parts[order[i].index], choice, point);
    }
}

// NOLINTEND(misc-no-recursion)

void lh_branch_choose(lh_branch *b, lh_branch_choice choice, double *point) {
    const lh_space *space = b->region->space;
    for (size_t j = 0; j < space->dims; j++) {
        if (!b->given[j])
            b->wanted[j] = lh_axis_setting(&space->axes[j], point[j]);
        point[j] = b->wanted[j];
    }
    lh_space_apply_defaults(space, point, b->inactive);
    b->count = 0;
    for (size_t c = 0; choice == LH_ANY_BRANCH && c < space->condition_count; c++) {
        size_t way = lh_random_index(b->random, 4);
        if (way < 2)
            gather(b, way ? space->conditions[c].on : space->conditions[c].off, choice, point);
    }
    /* Random branches of many tests can seldom hold together, so most tests take their nearest branch. */
    size_t branching = 0;
    for (size_t t = 0; t < space->test_count; t++)
        branching += lh_clause_branches(space->tests[t].clause);
    for (size_t t = 0; t < space->test_count; t++)
        gather(b, space->tests[t].clause,
               lh_random_index(b->random, branching) < RANDOM_BRANCHES ? choice : LH_NEAREST_BRANCH, point);
    if (space->cost)
        b->comparisons[b->count++] = &b->least_cost;
    if (space->cost && b->region->budgeted)
        b->comparisons[b->count++] = &b->most_cost;
}

static bool has_slope(const lh_branch *b, const lh_clause *c, const double *point) {
    double gradient[LH_MAX_PARAMETERS];
    return !isnan(lh_clause_gap(c, b->tangent.dims, point, b->region->previous, gradient)) &&
           steepness(b, gradient) > 0;
}

/* Where a comparison has no slope to follow, as with labels or outside a function's domain, its parameters
 * are drawn again. */
static bool redraw(lh_branch *b, const lh_clause *c, double *point) {
    const lh_space *space = b->region->space;
    size_t axes[LH_MAX_PARAMETERS], count = 0, trials = REDRAWS;
    for (size_t j = 0; j < space->dims; j++)
        if (c->uses[j] && movable(b, j)) {
            axes[count++] = j;
            trials += 2 * lh_least(space->labels[j], LH_LISTED_POINTS);
        }
    for (size_t trial = 0; count && trial < trials; trial++) {
        size_t j = axes[lh_random_index(b->random, count)];
        const lh_axis *axis = &space->axes[j];
        bool at_low_end = !axis->unordered && lh_random_index(b->random, 3) == 0;
        double share = at_low_end ? 0 : gsl_rng_uniform(b->random);
        point[j] = lh_axis_setting(axis, lh_axis_from_unit(axis, lh_axis_quantile(axis, share)));
        if (lh_clause_holds(c, point, b->region->previous) || has_slope(b, c, point))
            return true;
    }
    return false;
}

/* Adds sign * gap <= room, or == room, to first order. */
static void add_tangent(lh_branch *b, const lh_clause *c, const double *point, double gap,
                        const double *gradient, double sign, double room, bool equality) {
    lh_space *tangent = &b->tangent;
    double *coefficients =
        b->coefficients + (tangent->rule_count - b->region->space->rule_count) * tangent->dims;
    double here = 0, least = 0, most = 0;
    for (size_t j = 0; j < tangent->dims; j++) {
        double slope = movable(b, j) ? sign * gradient[j] : 0;
        coefficients[j] = slope;
        here += slope * point[j];
        least += slope * (slope > 0 ? tangent->axes[j].low : tangent->axes[j].high);
        most += slope * (slope > 0 ? tangent->axes[j].high : tangent->axes[j].low);
    }
    double bound = here - sign * gap + room;
    /* A tangent may miss the box where its curve does not. */
    if (c->curved && bound < least)
        bound = least + TANGENT_SHORTFALL * (here - least);
    if (equality || bound <= most)
        lh_space_insert_rule(
            tangent,
            (lh_linear){.text = "", .coefficients = coefficients, .bound = bound, .equality = equality});
}

static void add_comparison(lh_branch *b, const lh_clause *c, const double *point) {
    const lh_space *space = b->region->space;
    double gradient[LH_MAX_PARAMETERS], spacing = 0;
    double gap = lh_clause_gap(c, space->dims, point, b->region->previous, gradient);
    double slope = steepness(b, gradient);
    if (!isfinite(gap) || !(slope > 0 && slope < 1e100))
        return;
    bool continuous = false, holds = lh_clause_holds(c, point, b->region->previous);
    for (size_t j = 0; j < space->dims; j++)
        if (gradient[j] != 0 && movable(b, j)) {
            continuous |= !space->axes[j].levels;
            spacing += fabs(gradient[j]) * lh_axis_spacing(&space->axes[j]);
        }
    if (c->relation == LH_EXPR_EQUAL) {
        bool banded = c->curved && !continuous;
        b->banded |= banded;
        add_tangent(b, c, point, gap, gradient, 1, banded ? spacing : 0, !banded);
        if (banded)
            add_tangent(b, c, point, gap, gradient, -1, spacing, false);
        return;
    }
    bool below = c->relation == LH_EXPR_BELOW || c->relation == LH_EXPR_AT_MOST;
    if (c->relation == LH_EXPR_UNEQUAL)
        below = gap == 0 ? lh_random_index(b->random, 2) : gap < 0;
    /* "More than zero" should be an amount that can be dosed. And Newton's method stays outside a convex set,
     * unless it aims a little inside. */
    double inset = 0;
    if (c->relation != LH_EXPR_AT_MOST && c->relation != LH_EXPR_AT_LEAST)
        inset = slope * (continuous && !c->curved ? STRICT_INSET : CURVED_INSET);
    else if (c->curved && continuous)
        inset = slope * CURVED_INSET;
    if (holds)
        inset = fmin(inset, fabs(gap));
    else if (c->curved && continuous)
        inset += NEWTON_OVERSHOOT * fabs(gap);
    add_tangent(b, c, point, gap, gradient, below ? 1 : -1, -inset, false);
}

bool lh_branch_linearise(lh_branch *b, double *point) {
    const lh_space *space = b->region->space;
    b->tangent.rule_count = space->rule_count;
    b->tangent.equality_count = space->equality_count;
    memcpy(b->tangent.rules, space->rules, space->rule_count * sizeof *space->rules);
    b->banded = false;
    for (size_t i = 0; i < b->count; i++)
        if (!b->ignored[i])
            add_comparison(b, b->comparisons[i], point);
    for (size_t j = 0; j < space->dims; j++)
        b->held[j] = !movable(b, j) || space->labels[j];
    return lh_polytope_pin(&b->tangent, b->held, point);
}

typedef struct {
    lh_branch *branch;
    size_t visits, most_visits;
    double first[LH_MAX_PARAMETERS], found[LH_MAX_PARAMETERS];
    bool arrived;
} arrival;

static bool arrive(void *context, const double *point) {
    arrival *a = context;
    const lh_branch *b = a->branch;
    const lh_space *space = b->region->space;
    if (a->visits++ == 0)
        memcpy(a->first, point, space->dims * sizeof *point);
    for (size_t j = 0; j < space->dims; j++)
        a->found[j] = b->inactive[j] ? b->wanted[j] : point[j];
    a->arrived = lh_region_accepts(b->region, a->found);
    return a->arrived || a->visits >= a->most_visits;
}

typedef enum { ARRIVED, NEARER, STUCK } progress;

/* Projects `point` on the linearised rules, and rounds it to its steps. */
static progress step(lh_branch *b, double *point) {
    const lh_space *tangent = &b->tangent;
    arrival a;
    a.branch = b;
    a.visits = 0;
    a.arrived = false;
    a.most_visits = b->banded ? LH_SNAP_BUDGET : BRANCH_VISITS;
    for (size_t j = 0; j < tangent->dims; j++)
        if (!b->held[j] && !tangent->axes[j].levels)
            a.most_visits = 1;
    if (tangent->discrete_count && !lh_space_obeys(tangent, point) &&
        !lh_polytope_project(tangent, b->held, point))
        return STUCK;
    lh_lattice_find(tangent, b->held, point, LH_SNAP_BUDGET, arrive, &a);
    if (a.visits)
        memcpy(point, a.arrived ? a.found : a.first, tangent->dims * sizeof *point);
    if (a.arrived)
        return ARRIVED;
    return a.visits ? NEARER : STUCK;
}

static bool enter(lh_branch *b, double *point) {
    const lh_space *space = b->region->space;
    for (int iteration = 0; iteration < NEWTON_STEPS; iteration++) {
        double before[LH_MAX_PARAMETERS];
        memcpy(before, point, space->dims * sizeof *point);
        for (size_t i = 0; i < b->count; i++) {
            const lh_clause *c = b->comparisons[i];
            if (lh_clause_holds(c, point, b->region->previous))
                continue;
            b->ignored[i] = false;
            if (has_slope(b, c, point))
                continue;
            if (!redraw(b, c, point))
                return false;
            redo_defaults(b, point);
        }
        progress made = lh_branch_linearise(b, point) ? step(b, point) : STUCK;
        if (made == ARRIVED)
            lh_space_apply_defaults(space, point, b->inactive);
        if (made != NEARER)
            return made == ARRIVED;
        redo_defaults(b, point);
        if (!lh_space_differ(space, before, point))
            break;
    }
    return false;
}

bool lh_branch_enter(lh_branch *b, double *point) {
    for (size_t i = 0; i < b->count; i++)
        b->ignored[i] = b->comparisons[i]->curved;
    bool entered = enter(b, point);
    memset(b->ignored, 0, b->count * sizeof *b->ignored);
    return entered;
}

void lh_branch_advance(lh_branch *b, const double *target, double *point) {
    const lh_space *tangent = &b->tangent;
    double start[LH_MAX_PARAMETERS], end[LH_MAX_PARAMETERS], trial[LH_MAX_PARAMETERS];
    memcpy(start, point, tangent->dims * sizeof *point);
    if (!lh_branch_linearise(b, start))
        return;
    memcpy(end, target ? target : start, tangent->dims * sizeof *point);
    if (!target) {
        /* An axis that no rule names was drawn evenly on its own scale already, so it stays. */
        bool still[LH_MAX_PARAMETERS];
        for (size_t j = 0; j < tangent->dims; j++)
            still[j] = b->held[j] || !lh_space_in_rule(tangent, j);
        lh_polytope_hit_and_run(tangent, still, b->random, end);
    }
    double share = 1;
    for (int shrink = 0; shrink < SHRINK_STEPS; shrink++) {
        for (size_t j = 0; j < tangent->dims; j++)
            trial[j] = b->held[j] ? start[j] : start[j] + share * (end[j] - start[j]);
        if (step(b, trial) == ARRIVED) {
            memcpy(point, trial, tangent->dims * sizeof *point);
            return;
        }
        share *= gsl_rng_uniform(b->random);
    }
}
