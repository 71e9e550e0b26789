/* Gradients and margins. The chain rule runs from the root down, and evaluates operands again in place of
 * keeping a tape: that costs a factor of the depth, but needs no memory. */
#include "expr/tree.h"

#include <float.h>
#include <math.h>

typedef struct {
    const double *values, *previous;
    double *gradient;
} point;

static double value_at(const point *at, const lh_node *node) {
    return lh_node_value(node, at->values, at->previous);
}

static void add_slopes(const point *at, const lh_node *node, double weight);

static void add_product_slopes(const point *at, const lh_node *node, double weight) {
    double nonzero = 1;
    size_t zeros = 0;
    for (const lh_node *factor = node->first; factor; factor = factor->next) {
        double value = value_at(at, factor);
        if (value == 0)
            zeros++;
        else
            nonzero = factor->inverse ? nonzero / value : nonzero * value;
    }
    for (const lh_node *factor = node->first; factor && zeros < 2; factor = factor->next) {
        if (!factor->varies)
            continue;
        double value = value_at(at, factor);
        if (value == 0)
            add_slopes(at, factor, weight * nonzero);
        else if (zeros == 0)
            add_slopes(at, factor, (factor->inverse ? -weight : weight) * (nonzero / value));
    }
}

/* Adds `weight` times the gradient of a node that can be evaluated. */
static void add_slopes(const point *at, const lh_node *node, double weight) {
    if (!node->varies || weight == 0 || isnan(weight))
        return;
    const lh_node *first = node->first;
    switch (node->operation) {
    case OP_NAME:
        if (!node->previous || !at->previous)
            at->gradient[node->name] += weight;
        break;
    case OP_SUM:
        for (const lh_node *term = first; term; term = term->next)
            add_slopes(at, term, term->inverse ? -weight : weight);
        break;
    case OP_PRODUCT:
        add_product_slopes(at, node, weight);
        break;
    case OP_POWER: {
        double base = value_at(at, first), exponent = value_at(at, first->next);
        add_slopes(at, first, weight * exponent * pow(base, exponent - 1));
        if (first->next->varies && base > 0)
            add_slopes(at, first->next, weight * pow(base, exponent) * log(base));
        break;
    }
    case OP_ABS:
        add_slopes(at, first, value_at(at, first) < 0 ? -weight : weight);
        break;
    case OP_SQRT:
        add_slopes(at, first, weight / (2 * fabs(value_at(at, node))));
        break;
    case OP_EXP:
        add_slopes(at, first, weight * value_at(at, node));
        break;
    case OP_LOG:
        add_slopes(at, first, weight / value_at(at, first));
        break;
    case OP_LOG10:
        add_slopes(at, first, weight / (M_LN10 * value_at(at, first)));
        break;
    case OP_MIN:
    case OP_MAX: {
        double extreme = value_at(at, node);
        while (first->next && value_at(at, first) != extreme)
            first = first->next;
        add_slopes(at, first, weight);
        break;
    }
    case OP_IF:
        add_slopes(at, value_at(at, first) == 1 ? first->next : first->next->next, weight);
        break;
    default:
        break;
    }
}

static void clear(const lh_expr *expr, double *gradient) {
    for (size_t j = 0; j < expr->name_count; j++)
        gradient[j] = 0;
}

double lh_expr_gradient(const lh_expr *expr, const double *values, const double *previous, double *gradient) {
    double value = lh_expr_value(expr, values, previous);
    clear(expr, gradient);
    if (!isnan(value))
        add_slopes(&(point){values, previous, gradient}, expr->root, 1);
    return value;
}

/* The comparison that sets the margin, and the margin's slope in its left side. Labels are infinitely far
 * from changing, so that they never mask a comparison that a solver could move. */
typedef struct {
    double size, slope;
    const lh_node *comparison;
} margin;

static margin comparison_margin(const point *at, const lh_node *node, bool negated) {
    lh_expr_relation relation = negated ? lh_relation_opposite(node->relation) : node->relation;
    double left = value_at(at, node->first), right = value_at(at, node->first->next);
    if (isnan(left) || isnan(right))
        return (margin){.size = NAN};
    bool holds = lh_relation_holds(relation, left, right);
    if (node->first->type == TYPE_LABEL)
        return (margin){.size = holds ? INFINITY : -INFINITY};
    bool rises = relation == LH_EXPR_AT_LEAST || relation == LH_EXPR_ABOVE ||
                 (relation == LH_EXPR_EQUAL && left < right) ||
                 (relation == LH_EXPR_UNEQUAL && left >= right);
    double distance = fmin(fabs(left - right), DBL_MAX);
    return (margin){holds ? distance : -fmax(distance, DBL_MIN), rises ? 1 : -1, node};
}

static margin test_margin(const point *at, const lh_node *node, bool negated) {
    const lh_node *first = node->first;
    if (node->operation == OP_COMPARE)
        return comparison_margin(at, node, negated);
    if (node->operation == OP_NOT)
        return test_margin(at, first, !negated);
    if (node->operation == OP_IF) {
        double test = value_at(at, first);
        if (isnan(test))
            return (margin){.size = NAN};
        return test_margin(at, test == 1 ? first->next : first->next->next, negated);
    }
    bool needs_all = (node->operation == OP_AND) != negated;
    margin result = test_margin(at, first, negated);
    for (const lh_node *operand = first->next; operand && !isnan(result.size); operand = operand->next) {
        margin own = test_margin(at, operand, negated);
        bool reached = (result.size >= 0) == needs_all;
        if ((isnan(own.size) && reached) || (needs_all ? own.size < result.size : own.size > result.size))
            result = own;
    }
    return result;
}

double lh_expr_margin(const lh_expr *test, const double *values, const double *previous, double *gradient) {
    const point at = {values, previous, gradient};
    margin result = lh_expr_is_test(test) ? test_margin(&at, test->root, false) : (margin){.size = NAN};
    if (gradient)
        clear(test, gradient);
    if (gradient && result.comparison) {
        add_slopes(&at, result.comparison->first, result.slope);
        add_slopes(&at, result.comparison->first->next, -result.slope);
    }
    return isinf(result.size) ? copysign(1, result.size) : result.size;
}
