/* Where experiments may be: axes, linear rules and, if it is listed, the pool. Immutable once built.
 *
 * Throughout the core a `point` is in user units, and a `unit` is the same place in the unit cube. */
#ifndef LH_SPACE_H
#define LH_SPACE_H

#include "core/numeric/arena.h"
#include "core/space/axis.h"
#include "expr/expr.h"

/* Of an expression's scope, and so the size of its gradient. */
enum { LH_MAX_NAMES = LH_MAX_PARAMETERS + LH_MAX_OUTPUTS };

/* coefficients . point <= bound, or == bound. */
typedef struct {
    const char *text;
    const double *coefficients;
    double bound;
    bool equality;
    double reach;     /* how far the left side can vary in the box */
    double tolerance; /* rounding error of the left side */
} lh_linear;

typedef struct {
    size_t dims, discrete_count, shared_count;
    lh_axis axes[LH_MAX_PARAMETERS];
    size_t labels[LH_MAX_PARAMETERS]; /* levels of an unordered axis, else 0 */
    lh_linear *rules;                 /* inequalities first */
    size_t rule_count, equality_count;
    double centre[LH_MAX_PARAMETERS]; /* a point well inside the rules, steps aside */
    /* A fixed axis has its `pin` in every new setting. A context axis is observed: rows count at any value.
     */
    bool fixed[LH_MAX_PARAMETERS], context[LH_MAX_PARAMETERS];
    double pin[LH_MAX_PARAMETERS];
    const lh_expr *cost; /* or NULL */
    /* Every admissible point, if they were given or are few. */
    const double *pool_points, *pool_units;
    size_t pool_count;
} lh_space;

void lh_space_to_unit(const lh_space *space, const double *point, double *unit);
void lh_space_from_unit(const lh_space *space, const double *unit, double *point);

bool lh_space_differ(const lh_space *space, const double *a, const double *b);

/* Squared, in the unit cube; two different labels are 1 apart. */
double lh_space_distance(const lh_space *space, const double *unit, const double *other);

/* `rules` has room for it, and the axes are set. */
void lh_space_add_rule(lh_space *space, lh_arena *arena, const lh_rule *rule);

/* bound - coefficients . point */
double lh_linear_slack(const lh_linear *rule, size_t dims, const double *point);
bool lh_linear_holds(const lh_linear *rule, size_t dims, const double *point);
bool lh_space_obeys(const lh_space *space, const double *point);

/* `previous` may be NULL. */
static inline double lh_space_cost(const lh_space *space, const double *point, const double *previous) {
    return space->cost ? lh_expr_value(space->cost, point, previous) : 1;
}

#endif
