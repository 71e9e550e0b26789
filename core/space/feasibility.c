/* What a space holds: whether it is empty and why, some of its points, and all where they are few. */
#include "core/space/branch.h"
#include "core/space/polytope.h"
#include "core/space/problem.h"
#include "core/space/proof.h"

#include <stdio.h>
#include <string.h>

enum {
    FEASIBILITY_BUDGET = 200000, /* levels that a lattice walk may try in checking a new space */
    RARITY_POINTS = 256,         /* random points that measure how often a comparison holds */
    KNOWN_POINTS = 8,            /* allowed points that a space keeps, for searches to start from */
    QUICK_ATTEMPTS = 48,         /* attempts in the first search for allowed points */
    LONG_ATTEMPTS = 3000,        /* attempts in the last search before the space is refused */
    SHARE_POINTS = 200000,       /* the most random points that measure the allowed share */
    SHARE_HITS = 4000,           /* allowed points that are enough to measure that share */
};
#define RARE_SHARE 0.25 /* a comparison that holds at a smaller share of random points is rare */

static bool stop(void *context, const double *point) {
    (void)context;
    (void)point;
    return true;
}

static bool has_linear_point(lh_space *space) {
    lh_scratch arena = {0};
    const lh_space *linear = lh_space_unconditional(space, &arena);
    double point[LH_MAX_PARAMETERS];
    bool found = lh_polytope_centre(linear, space->centre);
    memcpy(point, space->centre, sizeof point);
    found = found &&
            lh_lattice_find(linear, space->fixed, point, FEASIBILITY_BUDGET, stop, NULL) == LH_WALK_STOPPED;
    return found;
}

static void draw_point(const lh_space *space, gsl_rng *random, double *point) {
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        double value = lh_axis_from_unit(axis, lh_axis_quantile(axis, gsl_rng_uniform(random)));
        point[j] = space->fixed[j] ? space->fixed_value[j] : lh_axis_setting(axis, value);
    }
}

/* Whether any comparison of the clause seldom holds at the points. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than the expression
static bool has_rare_part(const lh_space *space, const lh_clause *clause, const double *points) {
    for (size_t i = 0; clause->parts && i < clause->count; i++)
        if (has_rare_part(space, &clause->parts[i], points))
            return true;
    size_t held = 0;
    for (size_t i = 0; !clause->parts && i < RARITY_POINTS; i++)
        held += lh_clause_holds(clause, points + i * space->dims, NULL);
    return !clause->parts && (double)held < RARE_SHARE * RARITY_POINTS;
}

static bool has_rare_branches(const lh_space *space) {
    lh_scratch arena = {0};
    gsl_rng *random = lh_random_new(&arena, 0);
    double *points = LH_TAKE(&arena, double, RARITY_POINTS * space->dims);
    for (size_t i = 0; i < RARITY_POINTS; i++)
        draw_point(space, random, points + i * space->dims);
    bool thin = space->condition_count > 0;
    for (size_t t = 0; !thin && t < space->test_count; t++)
        thin = lh_clause_branches(space->tests[t].clause) &&
               has_rare_part(space, space->tests[t].clause, points);
    return thin;
}

/* Writes up to `wanted` allowed points, and returns how many. Starts from `hint`, unless it is NULL. */
static size_t search(const lh_space *space, const double *hint, size_t attempts, size_t wanted,
                     double *points) {
    lh_scratch arena = {0};
    lh_region whole = {.space = space};
    gsl_rng *random = lh_random_new(&arena, 0);
    lh_branch *branch = lh_branch_new(&arena, &whole, random);
    size_t found = 0;
    for (size_t attempt = 0; attempt < attempts && found < wanted; attempt++) {
        double *point = points + found * space->dims;
        if (hint && !attempt)
            memcpy(point, hint, space->dims * sizeof *point);
        else
            draw_point(space, random, point);
        lh_branch_choose(branch, attempt % 2 ? LH_ANY_BRANCH : LH_NEAREST_BRANCH, point);
        found += lh_branch_enter(branch, point);
    }
    return found;
}

static bool proved_empty(const lh_space *space, double *hint) {
    lh_region whole = {.space = space};
    return lh_proof_empty(&whole, hint) || lh_proof_used_up(&whole, NULL, FEASIBILITY_BUDGET);
}

static bool seems_empty(lh_space *space) {
    double point[LH_MAX_PARAMETERS];
    return lh_space_linear(space) ? !has_linear_point(space) : !search(space, NULL, QUICK_ATTEMPTS, 1, point);
}

static bool still_empty(lh_space *space, bool proved) {
    double hint[LH_MAX_PARAMETERS];
    return seems_empty(space) && (!proved || proved_empty(space, hint));
}

/* Drops each rule without which the space is still empty: what remains is a conflict. */
static void keep_conflict(lh_space *space, bool proved) {
    const lh_expr *cost = space->cost;
    space->cost = NULL;
    if (cost && !still_empty(space, proved))
        space->cost = cost;
    for (size_t t = space->test_count; t-- > 0;) {
        lh_test *slot = &space->tests[t], test = *slot;
        space->test_count--;
        size_t after = (space->test_count - t) * sizeof test;
        memmove(slot, slot + 1, after);
        if (!still_empty(space, proved)) {
            memmove(slot + 1, slot, after);
            *slot = test;
            space->test_count++;
        }
    }
    for (size_t r = space->rule_count; r-- > 0;) {
        lh_linear *slot = &space->rules[r], rule = *slot;
        space->rule_count--;
        size_t after = (space->rule_count - r) * sizeof rule;
        memmove(slot, slot + 1, after);
        space->equality_count -= rule.equality;
        if (!still_empty(space, proved)) {
            memmove(slot + 1, slot, after);
            *slot = rule;
            space->rule_count++;
            space->equality_count += rule.equality;
        }
    }
}

static const char *rule_text(const lh_space *space, size_t i) {
    if (i < space->rule_count)
        return space->rules[i].text;
    i -= space->rule_count;
    return i < space->test_count ? space->tests[i].text : "cost >= 0";
}

static bool report_conflict(lh_problem *problem, bool proved, lh_error *error) {
    lh_space *space = &problem->space;
    keep_conflict(space, proved);
    char names[sizeof error->message] = "", pins[sizeof error->message] = "";
    size_t named = 0, count = space->rule_count + space->test_count + (space->cost != NULL);
    for (size_t i = 0, used = 0; i < count && used < sizeof names; i++) {
        size_t first = 0;
        while (rule_text(space, first) != rule_text(space, i))
            first++;
        if (first == i)
            used += (size_t)snprintf(names + used, sizeof names - used, "%s'%s'", named++ ? " and " : "",
                                     rule_text(space, i));
    }
    for (size_t j = 0, used = 0; j < space->dims && used < sizeof pins; j++) {
        if (space->fixed[j] && lh_space_constrains(space, j))
            used += (size_t)snprintf(pins + used, sizeof pins - used, "%s '%s' is %s",
                                     used ? " and" : ", while", problem->spec.parameters[j].name,
                                     lh_space_is_observed(space, j) ? "as it is now" : "fixed");
    }
    const char *steps = space->discrete_count ? " and steps" : "", *together = named > 1 ? " together" : "";
    if (proved)
        return lh_refuse(error, "no setting within the ranges%s satisfies %s%s%s", steps, names, together,
                         pins);
    return lh_refuse(error,
                     "a search of the ranges%s found no setting that meets %s%s%s. One may exist: narrow the "
                     "ranges to where it lies, or loosen a rule",
                     steps, names, together, pins);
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

/* Makes a small space a pool. Adds allowed points that it meets to `known_points`, unless that is NULL. */
static void list_points(lh_space *space, lh_arena *arena, double *known_points) {
    lh_scratch scratch = {0};
    listing found = {LH_TAKE(&scratch, double, LH_LISTED_POINTS * space->dims), 0, space->dims};
    if (lh_proof_enumerate(space, FEASIBILITY_BUDGET, list, &found) == LH_WALK_COMPLETE && found.count)
        lh_space_set_pool(space, arena, found.points, found.count);
    lh_region whole = {.space = space};
    for (size_t i = 0; known_points && i < found.count && space->known_count < KNOWN_POINTS; i++) {
        double *point = known_points + space->known_count * space->dims;
        memcpy(point, found.points + i * space->dims, space->dims * sizeof *point);
        space->known_count += lh_region_accepts(&whole, point);
    }
}

static bool check_candidates(lh_problem *problem, lh_error *error) {
    lh_space *space = &problem->space;
    size_t given = problem->spec.candidate_count;
    double hint[LH_MAX_PARAMETERS];
    size_t passed = lh_space_set_pool(space, &problem->arena, problem->spec.candidates, given);
    problem->candidate_share = (double)passed / (double)given;
    problem->spec.candidates = space->pool_points;
    problem->spec.candidate_count = space->pool_count;
    if (!space->pool_count && proved_empty(space, hint))
        return report_conflict(problem, true, error);
    bool pinned = false;
    for (size_t j = 0; j < space->dims; j++)
        pinned |= space->fixed[j];
    if (!space->pool_count)
        return lh_refuse(error, "none of the %zu candidates is within the ranges, steps and rules%s", given,
                         pinned ? ", and has the fixed values" : "");
    if (!lh_space_linear(space) || !lh_polytope_centre(space, space->centre))
        memcpy(space->centre, space->pool_points, space->dims * sizeof *space->centre);
    return true;
}

bool lh_problem_check_feasible(lh_problem *problem, lh_error *error) {
    lh_space *space = &problem->space;
    if (problem->spec.candidates)
        return check_candidates(problem, error);
    double hint[LH_MAX_PARAMETERS];
    if (!has_linear_point(space))
        return report_conflict(problem, proved_empty(space, hint), error);
    double *known_points = NULL;
    if (!lh_space_linear(space)) {
        space->rare_branches = has_rare_branches(space);
        known_points = LH_TAKE(&problem->arena, double, KNOWN_POINTS * space->dims);
        space->known_points = known_points;
        space->known_count = search(space, NULL, QUICK_ATTEMPTS, KNOWN_POINTS, known_points);
    }
    if (lh_space_countable(space))
        list_points(space, &problem->arena, known_points);
    if (!known_points)
        return true;
    if (!space->known_count) {
        bool proved = proved_empty(space, hint);
        if (!proved)
            space->known_count = search(space, hint, LONG_ATTEMPTS, KNOWN_POINTS, known_points);
        if (!space->known_count) {
            space->pool_count = 0;
            return report_conflict(problem, proved, error);
        }
    }
    if (lh_space_broken_rule(space, space->centre, NULL))
        memcpy(space->centre, known_points, space->dims * sizeof *known_points);
    return true;
}

size_t lh_space_set_pool(lh_space *space, lh_arena *arena, const double *points, size_t count) {
    lh_scratch scratch = {0};
    size_t dims = space->dims, slots = 2 * count + 1, kept = 0, passed = 0;
    uint32_t *table = LH_TAKE(&scratch, uint32_t, slots); /* open addressing; a kept row + 1 */
    double *pool = LH_TAKE(arena, double, count *dims), *units = LH_TAKE(arena, double, count *dims);
    for (const double *point = points; point < points + count * dims; point += dims) {
        double *row = pool + kept * dims;
        for (size_t j = 0; j < dims; j++) {
            const lh_axis *axis = &space->axes[j];
            row[j] = point[j] + 0.0; /* -0 becomes 0 */
            if (isnan(points[j]))
                row[j] = space->fixed[j] ? space->fixed_value[j]
                                         : lh_axis_setting(axis, axis->low / 2 + axis->high / 2);
        }
        if (!lh_space_may_list(space, row))
            continue;
        passed++;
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
    return passed;
}

double lh_problem_allowed_share(const lh_problem *problem) {
    const lh_space *space = &problem->space;
    if (problem->spec.candidates)
        return problem->candidate_share;
    if (space->rule_count == space->equality_count && !space->test_count)
        return 1;
    lh_scratch arena = {0};
    lh_space *given = lh_space_unconditional(space, &arena);
    given->rules += given->rule_count - given->equality_count;
    given->rule_count = given->equality_count;
    given->pool_count = 0;
    lh_polytope_centre(given, given->centre);
    lh_region region = {.space = given};
    gsl_rng *random = lh_random_new(&arena, 0);
    enum { ROUND = 500 };
    double *units = LH_TAKE(&arena, double, ROUND * space->dims), point[LH_MAX_PARAMETERS];
    size_t tried = 0, allowed = 0, most = SHARE_POINTS / (given->rule_count ? space->dims + 4 : 1);
    for (size_t drawn = 0; drawn < most && allowed < SHARE_HITS; drawn += ROUND) {
        size_t count = lh_region_sample(&region, random, ROUND, units);
        for (size_t i = 0; i < count; i++) {
            if (!lh_region_snap(&region, units + i * space->dims, point))
                continue;
            lh_space_apply_defaults(space, point, NULL);
            allowed += !lh_space_broken_rule(space, point, NULL);
            tried++;
        }
    }
    return allowed ? (double)allowed / (double)tried : 0;
}
