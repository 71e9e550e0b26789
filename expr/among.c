/* A test that is made from a list of values, and not read from text. */
#include "expr/tree.h"

static lh_node *add_node(lh_node **newest, lh_node node) {
    node.older = *newest;
    *newest = lh_expr_allocate(1, sizeof node);
    **newest = node;
    return *newest;
}

static lh_node *add_comparison(lh_node **newest, lh_node name, lh_expr_relation relation, double value) {
    name.next = add_node(newest, (lh_node){.operation = OP_NUMBER, .type = name.type, .number = value});
    lh_node *left = add_node(newest, name);
    lh_node comparison = {.operation = OP_COMPARE, .type = TYPE_TEST, .relation = relation, .varies = true};
    comparison.first = left;
    return add_node(newest, comparison);
}

lh_expr *lh_expr_among(size_t name, size_t name_count, size_t label_count, const double *values, size_t count,
                       bool negated) {
    lh_node operand = {.operation = label_count ? OP_LOOKUP : OP_NAME,
                       .type = label_count ? TYPE_LABEL : TYPE_NUMBER,
                       .varies = true,
                       .name = name,
                       .label_count = label_count};
    lh_node *newest = NULL, *first = NULL;
    for (size_t i = count; i-- > 0;) {
        lh_node *comparison =
            add_comparison(&newest, operand, negated ? LH_EXPR_UNEQUAL : LH_EXPR_EQUAL, values[i]);
        comparison->next = first;
        first = comparison;
    }
    lh_node junction = {
        .operation = negated ? OP_AND : OP_OR, .type = TYPE_TEST, .varies = true, .first = first};
    const lh_node *root = count == 1 ? first : add_node(&newest, junction);
    return lh_expr_adopt(root, newest, name_count);
}
