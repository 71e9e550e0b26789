/* Values. Every node gives a finite number or NaN, so that no later step can hide an overflow. */
#include "expr/tree.h"

#include <math.h>

static double finite_or_nan(double value) {
    return isfinite(value) ? value : NAN;
}

bool lh_relation_holds(lh_expr_relation relation, double left, double right) {
    switch (relation) {
    case LH_EXPR_BELOW:
        return left < right;
    case LH_EXPR_AT_MOST:
        return left <= right;
    case LH_EXPR_EQUAL:
        return left == right;
    case LH_EXPR_UNEQUAL:
        return left != right;
    case LH_EXPR_AT_LEAST:
        return left >= right;
    default:
        return left > right;
    }
}

lh_expr_relation lh_relation_opposite(lh_expr_relation relation) {
    static const lh_expr_relation opposites[] = {
        [LH_EXPR_BELOW] = LH_EXPR_AT_LEAST, [LH_EXPR_AT_MOST] = LH_EXPR_ABOVE,
        [LH_EXPR_EQUAL] = LH_EXPR_UNEQUAL,  [LH_EXPR_UNEQUAL] = LH_EXPR_EQUAL,
        [LH_EXPR_AT_LEAST] = LH_EXPR_BELOW, [LH_EXPR_ABOVE] = LH_EXPR_AT_MOST};
    return opposites[relation];
}

static double look_up(const lh_node *node, double index) {
    if (!(index >= 0 && index < (double)node->label_count) || index != floor(index))
        return NAN;
    return node->table ? node->table[(size_t)index] : index;
}

/* Takes one more operand into the result of those before it. */
static double combine(const lh_node *node, double result, const lh_node *operand, double value) {
    switch (node->operation) {
    case OP_PRODUCT:
        return operand->inverse ? result / value : result * value;
    case OP_POWER:
        return pow(result, value);
    case OP_MIN:
        return value < result ? value : result;
    case OP_MAX:
        return value > result ? value : result;
    case OP_COMPARE:
        return lh_relation_holds(node->relation, result, value);
    case OP_AND:
    case OP_OR:
        return value;
    default:
        return operand->inverse ? result - value : result + value;
    }
}

static double evaluate(const lh_node *node, const double *values, const double *previous) {
    if (node->operation == OP_NUMBER)
        return node->number;
    if (!node->first) {
        double value = (node->previous && previous ? previous : values)[node->name];
        return node->operation == OP_NAME ? value : look_up(node, value);
    }
    const lh_node *first = node->first;
    double result = lh_node_value(first, values, previous);
    if (isnan(result))
        return NAN;
    switch (node->operation) {
    case OP_ABS:
        return fabs(result);
    case OP_SQRT:
        return sqrt(result);
    case OP_EXP:
        return exp(result);
    case OP_LOG:
        return log(result);
    case OP_LOG10:
        return log10(result);
    case OP_NOT:
        return 1 - result;
    case OP_IF:
        return lh_node_value(result == 1 ? first->next : first->next->next, values, previous);
    default:
        break;
    }
    result = first->inverse ? -result : result;
    for (const lh_node *operand = first->next; operand; operand = operand->next) {
        if ((node->operation == OP_AND && result == 0) || (node->operation == OP_OR && result == 1))
            break;
        double value = lh_node_value(operand, values, previous);
        if (isnan(value))
            return NAN;
        result = combine(node, result, operand, value);
    }
    return result;
}

double lh_node_value(const lh_node *node, const double *values, const double *previous) {
    return finite_or_nan(evaluate(node, values, previous));
}

double lh_expr_value(const lh_expr *expr, const double *values, const double *previous) {
    return lh_node_value(expr->root, values, previous) + 0.0; /* turns -0 into 0 */
}

bool lh_expr_holds(const lh_expr *test, const double *values, const double *previous) {
    return lh_expr_is_test(test) && lh_node_value(test->root, values, previous) == 1;
}
