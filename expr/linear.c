/* Linear forms. A stored campaign's rules must give the same coefficients to the last bit, so the order of
 * the arithmetic is fixed: from left to right, and dividing by multiplying with the reciprocal. */
#include "expr/tree.h"

#include <math.h>
#include <stdint.h>

#define CONSTANT SIZE_MAX

static bool is_linear(const lh_node *node) {
    if (!node->varies || node->operation == OP_NAME)
        return !node->previous;
    if (node->operation != OP_SUM && node->operation != OP_PRODUCT)
        return false;
    bool varies = false;
    for (const lh_node *operand = node->first; operand; operand = operand->next) {
        if (!is_linear(operand) ||
            (node->operation == OP_PRODUCT && operand->varies && (varies || operand->inverse)))
            return false;
        varies |= operand->varies;
    }
    return true;
}

/* The coefficient of a name, or the constant term. It is never -0. */
static double coefficient(const lh_node *node, size_t name) {
    if (!node->varies && name != CONSTANT)
        return 0;
    if (node->operation == OP_NAME)
        return node->name == name;
    if (node->operation == OP_SUM) {
        double sum = 0;
        for (const lh_node *term = node->first; term; term = term->next)
            sum += (term->inverse ? -1 : 1) * coefficient(term, name);
        return sum;
    }
    if (node->operation == OP_PRODUCT) {
        double product = 1;
        for (const lh_node *factor = node->first; factor; factor = factor->next) {
            double own = coefficient(factor, factor->varies ? name : CONSTANT);
            product *= factor->inverse ? 1 / own : own;
        }
        return product + 0.0;
    }
    return lh_node_value(node, NULL, NULL) + 0.0;
}

double lh_node_constant(const lh_node *node) {
    return coefficient(node, CONSTANT);
}

bool lh_expr_is_linear(const lh_expr *expr) {
    const lh_node *root = expr->root;
    if (root->operation == OP_COMPARE)
        return is_linear(root->first) && is_linear(root->first->next);
    return root->type == TYPE_NUMBER && is_linear(root);
}

static double net_coefficient(const lh_node *root, size_t name) {
    if (root->operation == OP_COMPARE)
        return coefficient(root->first, name) - coefficient(root->first->next, name);
    return coefficient(root, name);
}

bool lh_expr_linear(const lh_expr *expr, double *coefficients, double *constant, lh_expr_relation *relation) {
    if (!lh_expr_is_linear(expr))
        return false;
    *relation = expr->root->relation;
    *constant = net_coefficient(expr->root, CONSTANT);
    bool finite = isfinite(*constant);
    for (size_t j = 0; j < expr->name_count; j++) {
        coefficients[j] = net_coefficient(expr->root, j);
        finite = finite && isfinite(coefficients[j]);
    }
    return finite;
}
