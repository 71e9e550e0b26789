/* A parsed expression, inside the module. A chain such as a sum is one node with many operands, so recursion
 * is bounded by the depth of the text and not by its length. */
#ifndef LH_EXPR_TREE_H
#define LH_EXPR_TREE_H

#include "expr/expr.h"

typedef enum {
    OP_NUMBER,
    OP_NAME,
    OP_LOOKUP, /* a name with labels, through a table: a descriptor, or a code for comparing labels */
    OP_LABEL,  /* in quotes; comparing it makes it a number */
    OP_SUM,
    OP_PRODUCT,
    OP_POWER,
    OP_ABS,
    OP_SQRT,
    OP_EXP,
    OP_LOG,
    OP_LOG10,
    OP_MIN,
    OP_MAX,
    OP_IF,
    OP_COUNT,
    OP_COMPARE,
    OP_NOT,
    OP_AND,
    OP_OR
} lh_operation;

typedef enum { TYPE_NUMBER, TYPE_TEST, TYPE_LABEL } lh_node_type;

typedef struct lh_node lh_node;
struct lh_node {
    lh_operation operation;
    lh_node_type type;
    lh_expr_relation relation;
    bool inverse;          /* its sum subtracts it, or its product divides by it */
    bool previous;         /* a name inside previous() */
    bool varies;           /* there is a name in it */
    lh_node *first, *next; /* its first operand; its parent's next */
    double number;
    size_t name, label_count;
    double *table;        /* owned; NULL stands for the index itself */
    size_t start, length; /* bytes of the text; the length is set for labels and names */
    lh_node *older;       /* chains all nodes, for freeing */
};

struct lh_expr {
    const lh_node *root;
    size_t name_count;
    lh_node *newest;
    lh_expr *terms; /* NULL if it is its own one term */
    size_t term_count;
};

/* Zeroed. */
void *lh_expr_allocate(size_t count, size_t size);

/* Takes over the chain of nodes from `newest`, which lh_node_free otherwise releases. */
lh_expr *lh_expr_adopt(const lh_node *root, lh_node *newest, size_t name_count);
void lh_node_free(lh_node *newest);

double lh_node_value(const lh_node *node, const double *values, const double *previous);
bool lh_relation_holds(lh_expr_relation relation, double left, double right);

/* The relation that holds where this one does not. */
lh_expr_relation lh_relation_opposite(lh_expr_relation relation);

/* The constant term of a linear number. */
double lh_node_constant(const lh_node *node);

#endif
