/* Interval arithmetic. Rounding is monotonic, so the operations of value.c, done in the same order on the
 * ends, enclose what it computes. Ends stay finite until the last step, and low > high means no value. */
#include "expr/tree.h"

#include <float.h>
#include <math.h>

typedef lh_expr_range range;

static const range nothing = {INFINITY, -INFINITY, false};

static bool is_empty(range r) {
    return r.low > r.high;
}

static void include(range *r, double value) {
    r->may_fail |= !isfinite(value);
    if (isnan(value))
        return;
    value = fmax(-DBL_MAX, fmin(value, DBL_MAX));
    r->low = fmin(r->low, value);
    r->high = fmax(r->high, value);
}

static range between(double a, double b) {
    range r = nothing;
    include(&r, a);
    include(&r, b);
    return r;
}

static range join(range a, range b) {
    return (range){fmin(a.low, b.low), fmax(a.high, b.high), a.may_fail || b.may_fail};
}

static range negated(range r) {
    return (range){-r.high, -r.low, r.may_fail};
}

static range from(range r, double least) {
    return (range){r.low > least ? r.low : least, r.high, false};
}

static range truth(bool may_be_false, bool may_be_true) {
    range r = nothing;
    if (may_be_false)
        include(&r, 0);
    if (may_be_true)
        include(&r, 1);
    return r;
}

static double times(double a, double b) {
    return a * b;
}

static double over(double a, double b) {
    return a / b;
}

/* For an operation that is monotonic in each operand. */
static range corners(double operation(double, double), range a, range b) {
    if (is_empty(a) || is_empty(b))
        return nothing;
    return join(between(operation(a.low, b.low), operation(a.low, b.high)),
                between(operation(a.high, b.low), operation(a.high, b.high)));
}

static range quotient(range a, range b) {
    range r = join(corners(over, a, from(b, DBL_TRUE_MIN)),
                   negated(corners(over, a, from(negated(b), DBL_TRUE_MIN))));
    r.may_fail |= b.low <= 0 && b.high >= 0;
    return r;
}

/* A negative base has a power only where the exponent is whole. */
static range power(range base, range exponent) {
    range r = corners(pow, from(base, 0), exponent);
    if (base.low >= 0)
        return r;
    range whole = {ceil(exponent.low), floor(exponent.high), false};
    range size = corners(pow, from(negated(base), 0), whole);
    if (whole.low < whole.high)
        size = join(size, negated(size));
    else if (fmod(whole.low, 2) != 0)
        size = negated(size);
    r.may_fail |= exponent.low != exponent.high || is_empty(whole);
    return join(r, size);
}

static bool may_hold(lh_expr_relation relation, range a, range b) {
    if (relation == LH_EXPR_EQUAL)
        return a.low <= b.high && b.low <= a.high;
    return lh_relation_holds(relation, a.low, b.high) || lh_relation_holds(relation, a.high, b.low);
}

static range combine(const lh_node *node, range a, const lh_node *operand, range b) {
    if (node->operation == OP_AND)
        return truth(a.low == 0 || b.low == 0, b.high == 1);
    if (node->operation == OP_OR)
        return truth(b.low == 0, a.high == 1 || b.high == 1);
    if (is_empty(b))
        return nothing;
    switch (node->operation) {
    case OP_PRODUCT:
        return operand->inverse ? quotient(a, b) : corners(times, a, b);
    case OP_POWER:
        return power(a, b);
    case OP_MIN:
        return corners(fmin, a, b);
    case OP_MAX:
        return corners(fmax, a, b);
    case OP_COMPARE:
        return truth(may_hold(lh_relation_opposite(node->relation), a, b), may_hold(node->relation, a, b));
    default:
        b = operand->inverse ? negated(b) : b;
        return between(a.low + b.low, a.high + b.high);
    }
}

/* For a rising function that has no value below `least`. */
static range rising(double function(double), range a, double least) {
    range r = a.high < least ? nothing : between(function(fmax(a.low, least)), function(a.high));
    r.may_fail |= a.low < least;
    return r;
}

static range name_bounds(const lh_node *node, lh_expr_interval side) {
    range r = nothing;
    if (node->operation == OP_NAME && side.low <= side.high)
        r = between(side.low, side.high);
    for (size_t i = 0; i < node->label_count; i++)
        if ((double)i >= side.low && (double)i <= side.high)
            include(&r, node->table ? node->table[i] : (double)i);
    r.may_fail |=
        is_empty(r) || (node->label_count && (side.low < 0 || side.high >= (double)node->label_count));
    return r;
}

static range bounds(const lh_node *node, const lh_expr_interval *box, const lh_expr_interval *previous) {
    if (node->operation == OP_NUMBER)
        return between(node->number, node->number);
    const lh_node *first = node->first;
    if (!first)
        return name_bounds(node, (node->previous && previous ? previous : box)[node->name]);
    range r = bounds(first, box, previous);
    bool may_fail = r.may_fail;
    if (is_empty(r))
        return r;
    switch (node->operation) {
    case OP_ABS:
        r = between(fmax(0, fmax(r.low, -r.high)), fmax(-r.low, r.high));
        break;
    case OP_SQRT:
        r = rising(sqrt, r, 0);
        break;
    case OP_EXP:
        r = rising(exp, r, -DBL_MAX);
        break;
    case OP_LOG:
        r = rising(log, r, DBL_TRUE_MIN);
        break;
    case OP_LOG10:
        r = rising(log10, r, DBL_TRUE_MIN);
        break;
    case OP_NOT:
        r = between(1 - r.high, 1 - r.low);
        break;
    case OP_IF:
        r = join(r.high == 1 ? bounds(first->next, box, previous) : nothing,
                 r.low == 0 ? bounds(first->next->next, box, previous) : nothing);
        break;
    default:
        r = first->inverse ? negated(r) : r;
        for (const lh_node *operand = first->next; operand && !is_empty(r); operand = operand->next) {
            if ((node->operation == OP_AND && r.high == 0) || (node->operation == OP_OR && r.low == 1))
                break;
            range own = bounds(operand, box, previous);
            r = combine(node, r, operand, own);
            may_fail |= own.may_fail || r.may_fail;
        }
    }
    r.may_fail |= may_fail;
    return r;
}

lh_expr_range lh_expr_bounds(const lh_expr *expr, const lh_expr_interval *box,
                             const lh_expr_interval *previous) {
    range r = bounds(expr->root, box, previous);
    if (is_empty(r))
        return (range){NAN, NAN, true};
    return (range){r.low == -DBL_MAX ? -INFINITY : r.low + 0.0, r.high == DBL_MAX ? INFINITY : r.high + 0.0,
                   r.may_fail};
}
