#include "core/search/local_search.h"

#include "core/space/branch.h"

#include <math.h>
#include <string.h>

enum {
    DISCRETE_SWEEPS = 3, /* the most passes over the discrete axes */
    LABEL_TRIALS = 24,   /* the most labels that a pass tries on one axis */
    SWAP_TRIALS = 12,    /* the most swaps of ingredients that a pass tries for one test */
    BRANCH_TRIALS = 3,   /* random branches of the rules that a pass tries */
};

typedef struct {
    const lh_local_search *search;
    const lh_region *region;
    double *unit; /* the best so far */
    lh_merit merit;
    lh_branch *branch; /* NULL in a linear space */
    /* The comparisons of the branch that the solver keeps to, inequalities first. */
    struct constraint {
        const lh_clause *comparison;
        double scale; /* turns its gap into a slack */
    } * constraints;
    size_t constraint_count, equality_count;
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
    if (space->rule_count || a->constraint_count)
        lh_space_from_unit(space, unit, point);
    /* The order is the branch's inequalities, the rules, then its equalities: all equalities come last. */
    size_t first_rule = a->search->inequalities + a->constraint_count - a->equality_count;
    for (size_t r = 0; r < space->rule_count; r++) {
        const lh_linear *rule = &space->rules[r];
        size_t row = first_rule + r;
        slack[row] = lh_linear_slack(rule, space->dims, point) / rule->reach;
        for (size_t j = 0; j < space->dims; j++)
            jacobian[row * space->dims + j] =
                -rule->coefficients[j] * lh_axis_slope(&space->axes[j], point[j]) / rule->reach;
    }
    for (size_t e = 0; e < a->constraint_count; e++) {
        const struct constraint *constraint = &a->constraints[e];
        size_t row = a->search->inequalities + e;
        if (row >= first_rule)
            row += space->rule_count;
        double *slopes = jacobian + row * space->dims;
        double gap = lh_clause_gap(constraint->comparison, space->dims, point, a->region->previous, slopes);
        slack[row] = isnan(gap) ? -1 : constraint->scale * gap;
        for (size_t j = 0; j < space->dims; j++)
            slopes[j] *= constraint->scale * lh_axis_slope(&space->axes[j], point[j]);
    }
    return value;
}

/* Adds the branch's equalities, or else its inequalities, that the moving axes could break. */
static void add_constraints(search_state *a, const double *point, const bool *moves, bool equalities) {
    const lh_space *space = a->region->space;
    for (size_t i = 0; i < a->branch->count; i++) {
        const lh_clause *c = a->branch->comparisons[i];
        if ((c->relation == LH_EXPR_EQUAL) != equalities)
            continue;
        double gradient[LH_MAX_PARAMETERS], reach = 0;
        double gap = lh_clause_gap(c, space->dims, point, a->region->previous, gradient);
        for (size_t j = 0; j < space->dims; j++)
            reach += moves[j] ? fabs(gradient[j] * lh_axis_slope(&space->axes[j], point[j])) : 0;
        if (!(reach > 0 && fabs(gap) < 1e6 * reach))
            continue;
        bool below = c->relation == LH_EXPR_BELOW || c->relation == LH_EXPR_AT_MOST ||
                     (c->relation == LH_EXPR_UNEQUAL && gap < 0);
        a->constraints[a->constraint_count++] = (struct constraint){c, (below ? -1 : 1) / reach};
        a->equality_count += equalities;
    }
}

/* Keeps the search to the branch that it is in. */
static void keep_to_branch(search_state *a, lh_arena *arena, const double *trial, bool *moves) {
    const lh_space *space = a->region->space;
    double point[LH_MAX_PARAMETERS];
    lh_space_from_unit(space, trial, point);
    for (size_t j = 0; j < space->dims; j++)
        point[j] = lh_axis_tidy(&space->axes[j], point[j]);
    lh_branch_choose(a->branch, LH_NEAREST_BRANCH, point);
    lh_branch_linearise(a->branch, point);
    for (size_t j = 0; j < space->dims; j++)
        moves[j] &= !a->branch->held[j];
    a->constraints = LH_TAKE(arena, struct constraint, a->branch->count);
    a->constraint_count = a->equality_count = 0;
    add_constraints(a, point, moves, false);
    add_constraints(a, point, moves, true);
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

static bool is_held(const search_state *a, size_t j) {
    return a->region->held[j] || a->region->space->fixed[j];
}

/* Moves an end that lies beside a removed point back towards the start, until it is just clear. */
static void back_off(const search_state *a, const double *start, double *end) {
    enum { HALVINGS = 8 };
    size_t dims = a->region->space->dims;
    double clear[LH_MAX_PARAMETERS], middle[LH_MAX_PARAMETERS];
    if (!lh_region_is_removed(a->region, end) || lh_region_is_removed(a->region, start))
        return;
    memcpy(clear, start, dims * sizeof *start);
    for (int halving = 0; halving < HALVINGS; halving++) {
        for (size_t j = 0; j < dims; j++)
            middle[j] = a->region->space->axes[j].levels ? end[j] : (clear[j] + end[j]) / 2;
        if (lh_region_is_removed(a->region, middle))
            memcpy(end, middle, dims * sizeof *middle);
        else
            memcpy(clear, middle, dims * sizeof *middle);
    }
    memcpy(end, clear, dims * sizeof *end);
}

/* A gradient search along the continuous axes. If `stepped`, stepped axes are treated as continuous too. */
static void follow_gradient(search_state *a, bool stepped) {
    const lh_space *space = a->region->space;
    const lh_local_search *search = a->search;
    double trial[LH_MAX_PARAMETERS], low[LH_MAX_PARAMETERS], high[LH_MAX_PARAMETERS];
    bool moves[LH_MAX_PARAMETERS];
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        moves[j] = !is_held(a, j) && !axis->unordered && (stepped || !axis->levels) && axis->low < axis->high;
        trial[j] = a->region->held[j] ? a->region->anchor_unit[j] : a->unit[j];
        if (space->fixed[j])
            trial[j] = lh_axis_to_unit(axis, space->fixed_value[j]);
    }
    lh_scratch arena = {0};
    if (a->branch)
        keep_to_branch(a, &arena, trial, moves);
    for (size_t j = 0; j < space->dims; j++) {
        low[j] = moves[j] ? 0 : trial[j];
        high[j] = moves[j] ? 1 : trial[j];
    }
    size_t equalities = space->equality_count + a->equality_count;
    lh_program program = {.function = with_rules,
                          .context = a,
                          .dims = space->dims,
                          .inequalities =
                              search->inequalities + space->rule_count + a->constraint_count - equalities,
                          .equalities = equalities,
                          .low = low,
                          .high = high,
                          .solver = search->solver,
                          .evaluations = search->evaluations,
                          .first_step = search->first_step,
                          .tolerance = search->tolerance};
    double start[LH_MAX_PARAMETERS];
    memcpy(start, trial, space->dims * sizeof *trial);
    lh_maximise(&program, trial);
    if (search->backs_off)
        back_off(a, start, trial);
    keep_if_better(a, trial);
}

/* Tries the other labels of an unordered axis, or the two neighbours on a stepped one. */
static bool try_levels(search_state *a, size_t j) {
    const lh_space *space = a->region->space;
    const lh_axis *axis = &space->axes[j];
    size_t own = lh_axis_nearest(axis, lh_axis_from_unit(axis, a->unit[j]));
    size_t trials = axis->unordered ? lh_least(axis->levels - 1, LABEL_TRIALS) : 2;
    bool moved = false;
    for (size_t t = 0; t < trials; t++) {
        size_t level = t == 0 ? own - 1 : own + 1; /* below 0, it wraps round to one that is too large */
        if (axis->unordered)
            level = (own + 1 + t * (axis->levels - 1) / trials) % axis->levels;
        if (level >= axis->levels)
            continue;
        double trial[LH_MAX_PARAMETERS];
        memcpy(trial, a->unit, space->dims * sizeof *trial);
        trial[j] = lh_axis_to_unit(axis, lh_axis_level(axis, level));
        moved |= keep_if_better(a, trial);
    }
    return moved;
}

/* Lets an ingredient that is absent take the place of one that is present, among those that a test chooses
 * from. */
static bool try_swaps(search_state *a, const lh_clause *clause) {
    const lh_space *space = a->region->space;
    size_t absent[LH_MAX_PARAMETERS], present[LH_MAX_PARAMETERS], absent_count = 0, present_count = 0;
    double start[LH_MAX_PARAMETERS], trial[LH_MAX_PARAMETERS];
    memcpy(start, a->unit, space->dims * sizeof *start);
    for (size_t j = 0; j < space->dims; j++) {
        if (!clause->uses[j] || space->labels[j] || is_held(a, j))
            continue;
        if (start[j] <= 0)
            absent[absent_count++] = j;
        else
            present[present_count++] = j;
    }
    size_t pairs = absent_count * present_count, trials = lh_least(pairs, SWAP_TRIALS);
    size_t offset = lh_random_index(a->branch->random, pairs);
    bool moved = false;
    for (size_t t = 0; t < trials; t++) {
        size_t pair = (offset + t * pairs / trials) % pairs;
        size_t in = absent[pair / present_count], out = present[pair % present_count];
        memcpy(trial, start, space->dims * sizeof *trial);
        trial[in] = start[out];
        trial[out] = 0;
        moved |= keep_if_better(a, trial);
    }
    return moved;
}

static bool try_branches(search_state *a) {
    const lh_space *space = a->region->space;
    bool moved = false;
    for (size_t t = 0; t < space->test_count; t++)
        if (lh_clause_branches(space->tests[t].clause))
            moved |= try_swaps(a, space->tests[t].clause);
    for (int attempt = 0; attempt < BRANCH_TRIALS; attempt++) {
        double point[LH_MAX_PARAMETERS], trial[LH_MAX_PARAMETERS];
        lh_space_from_unit(space, a->unit, point);
        lh_branch_choose(a->branch, LH_ANY_BRANCH, point);
        if (!lh_branch_enter(a->branch, point))
            continue;
        lh_space_to_unit(space, point, trial);
        moved |= keep_if_better(a, trial);
    }
    return moved;
}

lh_merit lh_local_search_run(const lh_local_search *search, const lh_region *region, double *unit) {
    const lh_space *space = region->space;
    search_state a = {.search = search, .region = region, .unit = unit, .merit = {-INFINITY, INFINITY}};
    lh_scratch arena = {0};
    if (!lh_space_linear(space))
        a.branch = lh_branch_new(&arena, region, lh_random_new(&arena, lh_fingerprint(0, unit, space->dims)));
    bool branching = a.branch && !space->pool_count && space->rare_branches;
    double start[LH_MAX_PARAMETERS];
    memcpy(start, unit, space->dims * sizeof *unit);
    follow_gradient(&a, true);
    /* Rounding can lose more than the gradient search gained. */
    if (space->discrete_count || a.branch || isinf(a.merit.violation))
        keep_if_better(&a, start);
    for (int sweep = 0; (space->discrete_count || branching) && sweep < DISCRETE_SWEEPS; sweep++) {
        bool moved = branching && try_branches(&a);
        for (size_t j = 0; j < space->dims; j++)
            if (space->axes[j].levels && !is_held(&a, j))
                moved |= try_levels(&a, j);
        if (space->discrete_count < space->dims && (moved || (sweep == 0 && space->discrete_count)))
            follow_gradient(&a, false);
        if (!moved)
            break;
    }
    return a.merit;
}
