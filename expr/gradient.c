/* Gradients. The chain rule runs from the root down, and evaluates operands again in place of
 * keeping a tape: that costs a factor of the depth, but needs no memory. */
#include "expr/tree.h"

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

double lh_expr_gradient(const lh_expr *expr, const double *values, const double *previous, double *gradient) {
    double value = lh_expr_value(expr, values, previous);
    for (size_t j = 0; j < expr->name_count; j++)
        gradient[j] = 0;
    if (!isnan(value))
        add_slopes(&(point){values, previous, gradient}, expr->root, 1);
    return value;
}
