/* The handle: its memory, its names and its terms. */
#include "expr/tree.h"

#include <stdio.h>
#include <stdlib.h>

void *lh_expr_allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) {
        (void)fputs("labhelm: out of memory while reading an expression\n", stderr);
        abort();
    }
    return memory;
}

/* Returns the new count. With null `terms` it only counts. */
static size_t list_terms(const lh_node *node, size_t name_count, lh_expr *terms, size_t count) {
    if (node->operation != OP_AND) {
        if (terms)
            terms[count] = (lh_expr){.root = node, .name_count = name_count, .term_count = 1};
        return count + 1;
    }
    for (const lh_node *operand = node->first; operand; operand = operand->next)
        count = list_terms(operand, name_count, terms, count);
    return count;
}

lh_expr *lh_expr_adopt(const lh_node *root, lh_node *newest, size_t name_count) {
    lh_expr *expr = lh_expr_allocate(1, sizeof *expr);
    *expr = (lh_expr){root, name_count, newest, NULL, list_terms(root, name_count, NULL, 0)};
    if (expr->term_count > 1) {
        expr->terms = lh_expr_allocate(expr->term_count, sizeof *expr->terms);
        list_terms(root, name_count, expr->terms, 0);
    }
    return expr;
}

void lh_node_free(lh_node *newest) {
    while (newest) {
        lh_node *older = newest->older;
        free(newest->table);
        free(newest);
        newest = older;
    }
}

void lh_expr_free(lh_expr *expr) {
    if (!expr)
        return;
    lh_node_free(expr->newest);
    free(expr->terms);
    free(expr);
}

bool lh_expr_is_test(const lh_expr *expr) {
    return expr->root->type == TYPE_TEST;
}

static bool uses(const lh_node *node, size_t name, bool only_previous) {
    if (node->operation == OP_NAME || node->operation == OP_LOOKUP)
        return node->name == name && (node->previous || !only_previous);
    for (const lh_node *operand = node->first; operand; operand = operand->next)
        if (uses(operand, name, only_previous))
            return true;
    return false;
}

bool lh_expr_uses(const lh_expr *expr, size_t name) {
    return uses(expr->root, name, false);
}

bool lh_expr_uses_previous(const lh_expr *expr, size_t name) {
    return uses(expr->root, name, true);
}

size_t lh_expr_term_count(const lh_expr *expr) {
    return expr->term_count;
}

const lh_expr *lh_expr_term(const lh_expr *expr, size_t index) {
    if (index >= expr->term_count)
        return NULL;
    return expr->terms ? &expr->terms[index] : expr;
}
