/* Where experiments may be: axes, conditions, linear rules, tests and, if it is listed, the pool. Immutable
 * once built.
 *
 * Throughout the core a `point` is in user units, and a `unit` is the same place in the unit cube. */
#ifndef LH_SPACE_H
#define LH_SPACE_H

#include "core/numeric/arena.h"
#include "core/numeric/labels.h"
#include "core/space/axis.h"
#include "expr/expr.h"

enum { LH_LISTED_POINTS = 2048 }; /* a space of up to so many points is listed as a pool */
#define LH_SAME_SETTING 1e-9      /* in the unit cube: settings this near are equal */
#define LH_FIXED_ROUNDING 1e-4    /* in the unit cube: a typed value this near is the fixed one */

/* The most names in an expression's scope, and so the size of its gradient. */
enum { LH_MAX_NAMES = LH_MAX_PARAMETERS + LH_MAX_OUTPUTS };

/* coefficients . point <= bound, or == bound. */
typedef struct {
    const char *text;
    const double *coefficients;
    double bound;
    bool equality;
    bool strict;      /* the bound is moved slightly inwards, to exclude the one stated */
    double reach;     /* how far the left side can vary in the box */
    double tolerance; /* rounding error of the left side */
} lh_linear;

typedef struct lh_clause lh_clause;

/* A rule, or a term of one, that is not linear. */
typedef struct {
    const char *text;
    const lh_expr *expression; /* must have a value */
    const lh_clause *clause;
    bool uses_previous;
} lh_test;

/* Where `when` does not hold, the axis is inactive and has the value `otherwise`. */
typedef struct {
    size_t axis;
    const lh_expr *when;
    const lh_clause *on, *off;
    double otherwise;
} lh_condition;

/* What a parameter is to the campaign. */
typedef enum {
    LH_AXIS_CHOSEN,   /* plans choose it */
    LH_AXIS_FIXED,    /* a setting that is no longer varied */
    LH_AXIS_TASK,     /* a fixed label, whose other labels stand for other rigs or substances */
    LH_AXIS_FIDELITY, /* plans choose it, but answers are about one value */
    LH_AXIS_CONTEXT,  /* it is observed, and rows count at any value */
    LH_AXIS_TIME,     /* the clock of a rig that drifts, added as the last axis: see current.h */
} lh_axis_role;

typedef struct {
    size_t dims, discrete_count, shared_count;
    size_t user_dims; /* without the time */
    lh_axis_role roles[LH_MAX_PARAMETERS];
    lh_axis axes[LH_MAX_PARAMETERS];
    size_t labels[LH_MAX_PARAMETERS]; /* levels of an unordered axis, else 0 */
    lh_linear *rules;                 /* inequalities first */
    size_t rule_count, equality_count;
    lh_test *tests;
    size_t test_count;
    const lh_condition *conditions; /* each after those that it depends on */
    size_t condition_count;
    bool conditional[LH_MAX_PARAMETERS];
    bool ramped[LH_MAX_PARAMETERS];   /* named by a test that uses previous() */
    bool unlisted[LH_MAX_PARAMETERS]; /* a context or fidelity that is neither fixed nor in the pool */
    const double *known_points;       /* allowed points to walk from, unless the space is linear */
    size_t known_count;
    bool rare_branches;               /* some are seldom met by chance, as where an amount is exactly 0 */
    double centre[LH_MAX_PARAMETERS]; /* a point well inside the rules, steps aside */
    /* A fixed axis has its `fixed_value` in every new setting. For a fidelity, that is the target, whether or
     * not the axis is fixed. */
    bool fixed[LH_MAX_PARAMETERS];
    double fixed_value[LH_MAX_PARAMETERS];
    bool has_fidelity, has_time;
    size_t fidelity; /* its axis */
    lh_label_set label_sets[LH_MAX_LABEL_SETS];
    size_t label_set_count;
    const lh_expr *cost; /* or NULL */
    /* Every admissible point, if they were given or are few. */
    const double *pool_points, *pool_units;
    size_t pool_count;
} lh_space;

/* In both directions, an inactive parameter is at its default, whatever was given for it. */
void lh_space_to_unit(const lh_space *space, const double *point, double *unit);
void lh_space_from_unit(const lh_space *space, const double *unit, double *point);

bool lh_space_differ(const lh_space *space, const double *a, const double *b);

/* Squared, in the unit cube; two different labels are on average 1 apart, and time does not count. */
double lh_space_distance(const lh_space *space, const double *unit, const double *other);

/* Adds a rule, copying its coefficients. `rules` must have room for it, and the axes must be set. */
void lh_space_add_rule(lh_space *space, lh_arena *arena, const lh_rule *rule, bool strict);

/* lh_space_add_rule, but borrowing the coefficients. Works out the rule's reach and tolerance. */
void lh_space_insert_rule(lh_space *space, lh_linear rule);

/* Whether the axis is a context or the time, which plans take as they find it. */
static inline bool lh_space_is_observed(const lh_space *space, size_t axis) {
    return space->roles[axis] == LH_AXIS_CONTEXT || space->roles[axis] == LH_AXIS_TIME;
}

/* Whether other values of the axis stand for another rig, substance or simulator, with a noise, a scale and a
 * clock of its own. */
static inline bool lh_space_is_task(const lh_space *space, size_t axis) {
    return space->roles[axis] == LH_AXIS_TASK || space->roles[axis] == LH_AXIS_FIDELITY;
}

/* Whether answers are about the axis's `fixed_value`, and rows at other values only inform them. */
static inline bool lh_space_has_target(const lh_space *space, size_t axis) {
    return space->roles[axis] == LH_AXIS_FIXED || lh_space_is_task(space, axis);
}

/* Whether the unit is at the target of every axis that has one. */
bool lh_space_on_target(const lh_space *space, const double *unit);

/* Whether the unit is of another task or fidelity than the campaign's own. */
bool lh_space_is_foreign(const lh_space *space, const double *unit);

/* Writes the values of the fidelity that plans choose from, and returns how many: of a long list or a range,
 * a few. */
enum { LH_MAX_FIDELITIES = 9 };
size_t lh_space_fidelities(const lh_space *space, double *values);

/* Whether a linear rule names the axis; and whether a linear rule or a test does. */
bool lh_space_in_rule(const lh_space *space, size_t axis);
bool lh_space_constrains(const lh_space *space, size_t axis);

/* Whether it has two levels and a linear rule names it, as when it turns an ingredient on and off. */
static inline bool lh_space_is_switch(const lh_space *space, size_t axis) {
    return space->axes[axis].levels == 2 && lh_space_in_rule(space, axis);
}

/* Whether bounds, steps and linear rules are all that there is to it. */
static inline bool lh_space_linear(const lh_space *space) {
    return !space->test_count && !space->condition_count && !space->cost;
}

/* Whether a test uses previous(). */
bool lh_space_has_ramp(const lh_space *space);

/* Whether every axis that is not fixed has levels. */
bool lh_space_countable(const lh_space *space);

/* A linear space that encloses this one: it has only the linear rules that name no conditional axis. */
lh_space *lh_space_unconditional(const lh_space *space, lh_arena *arena);

/* bound - coefficients . point */
double lh_linear_slack(const lh_linear *rule, size_t dims, const double *point);
bool lh_linear_holds(const lh_linear *rule, size_t dims, const double *point);
bool lh_space_obeys(const lh_space *space, const double *point); /* the linear rules */

/* Gives inactive parameters their defaults, and marks them in `inactive` unless that is NULL. */
void lh_space_apply_defaults(const lh_space *space, double *point, bool *inactive);

/* `point` has its defaults, and `previous` may be NULL. The second gives a broken rule's text, or NULL. */
bool lh_test_holds(const lh_test *test, const double *point, const double *previous);
const char *lh_space_broken_rule(const lh_space *space, const double *point, const double *previous);

/* Gives `point` its defaults, and says whether a pool may list it. Ignores what is not known until a plan is
 * made: the setting before, the cost, and an unlisted context. */
bool lh_space_may_list(const lh_space *space, double *point);

/* Whether the space allows a run that was made, apart from its context, rounding and a small overshoot. */
bool lh_space_could_repeat(const lh_space *space, const double *asked, const double *reached_unit);

/* `previous` may be NULL. */
static inline double lh_space_cost(const lh_space *space, const double *point, const double *previous) {
    return space->cost ? lh_expr_value(space->cost, point, previous) : 1;
}

#endif
