/* A test as the search needs it: comparisons, joined by "at least so many of these". `not` is pushed down
 * into the comparisons. Immutable. `previous` may be NULL throughout. */
#ifndef LH_CLAUSE_H
#define LH_CLAUSE_H

#include "core/space/space.h"

struct lh_clause {
    const lh_clause *parts; /* NULL in a comparison */
    size_t count, needed;
    /* A comparison relates its gap, left - weight * right - offset, to 0. `right` may be NULL. */
    const lh_expr *left, *right;
    double weight, offset;
    lh_expr_relation relation;
    bool curved;  /* not piecewise linear */
    bool rounded; /* its sides count as equal to within their rounding error */
    bool uses[LH_MAX_PARAMETERS];
};

/* The clause borrows the expression, which names parameters alone. The space's axes are set. */
const lh_clause *lh_clause_of(const lh_space *space, lh_arena *arena, const lh_expr *test, bool negated);
lh_clause lh_clause_limit(const lh_space *space, const lh_expr *number, lh_expr_relation relation,
                          double limit);

/* How many comparisons the clause has; and whether it can hold in more than one way. */
size_t lh_clause_size(const lh_clause *clause);
bool lh_clause_branches(const lh_clause *clause);

/* Whether it has an equality that is nonlinear in the continuous parameters. */
bool lh_clause_has_curved_equality(const lh_space *space, const lh_clause *clause);

bool lh_clause_holds(const lh_clause *clause, const double *point, const double *previous);

/* Adds to `hash` which of its comparisons hold. */
uint64_t lh_clause_pattern(const lh_clause *clause, const double *point, uint64_t hash);

/* False only if it holds nowhere in the box. */
bool lh_clause_may_hold(const lh_clause *clause, const lh_expr_interval *box,
                        const lh_expr_interval *previous);

/* The gap of a comparison, NaN if it is undefined, and its gradient by each of `dims` parameters. */
double lh_clause_gap(const lh_clause *comparison, size_t dims, const double *point, const double *previous,
                     double *gradient);

#endif
