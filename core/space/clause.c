#include "core/space/clause.h"

#include "core/numeric/random.h"
#include "expr/tree.h"

#include <math.h>

enum {
    CLAUSE_DOUBLINGS = 4, /* the deepest nesting of forms, such as `if`, whose operands are read twice */
    CURVED = 2,           /* the degree of what is not piecewise linear */
};
#define TEST_ROUNDING 1e-12 /* the relative gap within which 3 * 0.1 equals 0.3 */

// NOLINTBEGIN(misc-no-recursion): no deeper than the expression

/* 0 for what is piecewise constant in the free parameters, or in the `continuous` ones; 1 for what is
 * piecewise linear; else CURVED. */
static int degree(const lh_space *space, const lh_node *node, bool continuous) {
    if (node->operation == OP_NAME)
        return !space->fixed[node->name] &&
               !(continuous && (space->axes[node->name].levels || lh_space_is_observed(space, node->name)));
    if (node->type == TYPE_TEST || node->operation == OP_COUNT)
        return 0;
    int most = 0, sum = 0;
    for (const lh_node *operand = node->first; operand; operand = operand->next) {
        int own = degree(space, operand, continuous);
        most = own > most ? own : most;
        sum += operand->inverse ? CURVED * own : own;
    }
    switch (node->operation) {
    case OP_PRODUCT:
        return sum < CURVED ? sum : CURVED;
    case OP_SUM:
    case OP_ABS:
    case OP_MIN:
    case OP_MAX:
    case OP_IF:
        return most;
    default:
        return most ? CURVED : 0;
    }
}

static int gap_degree(const lh_space *space, const lh_clause *c, bool continuous) {
    int left = degree(space, c->left->root, continuous);
    int right = c->right ? degree(space, c->right->root, continuous) : 0;
    return left > right ? left : right;
}

static void mark_names(const lh_node *node, bool *uses) {
    if (node->operation == OP_NAME || node->operation == OP_LOOKUP)
        uses[node->name] = true;
    for (const lh_node *operand = node->first; operand; operand = operand->next)
        mark_names(operand, uses);
}

/* Fills in `uses`, `curved` and `rounded`. Only an equality, or a step on an edge, needs a tolerance. */
static lh_clause classified(const lh_space *space, lh_clause c) {
    mark_names(c.left->root, c.uses);
    if (c.right)
        mark_names(c.right->root, c.uses);
    c.curved = gap_degree(space, &c, false) == CURVED;
    bool computed = c.left->root->first || (c.right && c.right->root->first);
    c.rounded = computed && (c.relation == LH_EXPR_EQUAL || gap_degree(space, &c, true) == 0);
    return c;
}

lh_clause lh_clause_limit(const lh_space *space, const lh_expr *number, lh_expr_relation relation,
                          double limit) {
    return classified(space, (lh_clause){.left = number, .offset = limit, .relation = relation});
}

typedef struct {
    const lh_space *space;
    lh_arena *arena;
    int doublings; /* forms above this node that read their operands twice */
} reader;

static const lh_expr *side(reader r, const lh_node *node) {
    lh_expr *view = LH_TAKE(r.arena, lh_expr, 1);
    *view = (lh_expr){.root = node, .name_count = r.space->dims};
    return view;
}

static lh_clause comparison(reader r, const lh_node *left, lh_expr_relation relation, double weight,
                            const lh_node *right) {
    return classified(
        r.space,
        (lh_clause){.left = side(r, left), .right = side(r, right), .weight = weight, .relation = relation});
}

static lh_clause joined(reader r, const lh_clause *parts, size_t count, size_t needed) {
    lh_clause c = {.parts = parts, .count = count, .needed = needed};
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < r.space->dims; j++)
            c.uses[j] |= parts[i].uses[j];
    return c;
}

static lh_clause pair(reader r, lh_clause a, lh_clause b, size_t needed) {
    return joined(r, lh_arena_copy(r.arena, (lh_clause[]){a, b}, 2, sizeof a), 2, needed);
}

static size_t operand_count(const lh_node *node) {
    size_t count = 0;
    for (const lh_node *operand = node->first; operand; operand = operand->next)
        count++;
    return count;
}

static lh_clause read_test(reader r, const lh_node *node, bool negated);

static lh_clause at_least(reader r, const lh_node *node, bool negated, double needed) {
    size_t count = 0;
    lh_clause *parts = LH_TAKE(r.arena, lh_clause, operand_count(node));
    for (const lh_node *operand = node->first; operand; operand = operand->next)
        parts[count++] = read_test(r, operand, negated);
    return joined(r, parts, count, (size_t)lh_clamp(needed, 0, (double)count + 1));
}

static lh_clause read_count(reader r, const lh_node *node, lh_expr_relation relation, double k) {
    double count = (double)operand_count(node);
    r.doublings += relation == LH_EXPR_EQUAL || relation == LH_EXPR_UNEQUAL;
    switch (relation) {
    case LH_EXPR_AT_LEAST:
        return at_least(r, node, false, ceil(k));
    case LH_EXPR_ABOVE:
        return at_least(r, node, false, floor(k) + 1);
    case LH_EXPR_AT_MOST:
        return at_least(r, node, true, count - floor(k));
    case LH_EXPR_BELOW:
        return at_least(r, node, true, count - ceil(k) + 1);
    case LH_EXPR_EQUAL:
        return pair(r, read_count(r, node, LH_EXPR_AT_LEAST, k), read_count(r, node, LH_EXPR_AT_MOST, k), 2);
    default:
        return pair(r, read_count(r, node, LH_EXPR_ABOVE, k), read_count(r, node, LH_EXPR_BELOW, k), 1);
    }
}

static lh_expr_relation mirrored(lh_expr_relation relation) {
    static const lh_expr_relation mirrors[] = {
        [LH_EXPR_BELOW] = LH_EXPR_ABOVE,      [LH_EXPR_AT_MOST] = LH_EXPR_AT_LEAST,
        [LH_EXPR_EQUAL] = LH_EXPR_EQUAL,      [LH_EXPR_UNEQUAL] = LH_EXPR_UNEQUAL,
        [LH_EXPR_AT_LEAST] = LH_EXPR_AT_MOST, [LH_EXPR_ABOVE] = LH_EXPR_BELOW};
    return mirrors[relation];
}

/* A product is zero where one of its factors is. */
static lh_clause read_zero_product(reader r, const lh_node *product, const lh_node *zero) {
    size_t count = 0;
    lh_clause *parts = LH_TAKE(r.arena, lh_clause, operand_count(product));
    for (const lh_node *factor = product->first; factor; factor = factor->next)
        if (!factor->inverse)
            parts[count++] = comparison(r, factor, LH_EXPR_EQUAL, 1, zero);
    return joined(r, parts, count, 1);
}

static lh_clause read_comparison(reader r, const lh_node *left, lh_expr_relation relation,
                                 const lh_node *right) {
    if (right->varies && (!left->varies || (right->operation == OP_ABS && left->operation != OP_ABS)))
        return read_comparison(r, right, mirrored(relation), left);
    double constant = right->varies ? NAN : lh_node_value(right, NULL, NULL);
    if (left->operation == OP_COUNT && !isnan(constant) && r.doublings < CLAUSE_DOUBLINGS)
        return read_count(r, left, relation, constant);
    if (left->operation == OP_PRODUCT && relation == LH_EXPR_EQUAL && constant == 0)
        return read_zero_product(r, left, right);
    if (left->operation == OP_ABS && relation != LH_EXPR_EQUAL && relation != LH_EXPR_UNEQUAL)
        return pair(r, comparison(r, left->first, relation, 1, right),
                    comparison(r, left->first, mirrored(relation), -1, right),
                    relation == LH_EXPR_BELOW || relation == LH_EXPR_AT_MOST ? 2 : 1);
    return comparison(r, left, relation, 1, right);
}

static lh_clause read_test(reader r, const lh_node *node, bool negated) {
    const lh_node *first = node->first;
    if (node->operation == OP_NOT)
        return read_test(r, first, !negated);
    if (node->operation == OP_COMPARE)
        return read_comparison(r, first, negated ? lh_relation_opposite(node->relation) : node->relation,
                               first->next);
    if (node->operation != OP_IF) {
        bool needs_all = (node->operation == OP_AND) != negated; /* by De Morgan's laws */
        return at_least(r, node, negated, needs_all ? (double)operand_count(node) : 1);
    }
    if (r.doublings++ >= CLAUSE_DOUBLINGS)
        return lh_clause_limit(r.space, side(r, node), LH_EXPR_EQUAL, !negated);
    return pair(r, pair(r, read_test(r, first, false), read_test(r, first->next, negated), 2),
                pair(r, read_test(r, first, true), read_test(r, first->next->next, negated), 2), 1);
}

const lh_clause *lh_clause_of(const lh_space *space, lh_arena *arena, const lh_expr *test, bool negated) {
    lh_clause clause = read_test((reader){space, arena, 0}, test->root, negated);
    return lh_arena_copy(arena, &clause, 1, sizeof clause);
}

size_t lh_clause_size(const lh_clause *clause) {
    size_t size = clause->parts ? 0 : 1;
    for (size_t i = 0; clause->parts && i < clause->count; i++)
        size += lh_clause_size(&clause->parts[i]);
    return size;
}

bool lh_clause_branches(const lh_clause *clause) {
    bool branches = clause->needed < clause->count;
    for (size_t i = 0; !branches && i < clause->count; i++)
        branches = lh_clause_branches(&clause->parts[i]);
    return branches;
}

bool lh_clause_has_curved_equality(const lh_space *space, const lh_clause *clause) {
    if (!clause->parts)
        return clause->relation == LH_EXPR_EQUAL && gap_degree(space, clause, true) == CURVED;
    for (size_t i = 0; i < clause->count; i++)
        if (lh_clause_has_curved_equality(space, &clause->parts[i]))
            return true;
    return false;
}

bool lh_clause_holds(const lh_clause *clause, const double *point, const double *previous) {
    if (clause->parts) {
        size_t held = 0;
        for (size_t i = 0; held < clause->needed && held + clause->count - i >= clause->needed; i++)
            held += lh_clause_holds(&clause->parts[i], point, previous);
        return held >= clause->needed;
    }
    double left = lh_expr_value(clause->left, point, previous);
    double right =
        clause->offset + (clause->right ? clause->weight * lh_expr_value(clause->right, point, previous) : 0);
    if (clause->rounded && fabs(left - right) <= TEST_ROUNDING * fabs(left))
        left = right;
    return !isnan(left) && !isnan(right) && lh_relation_holds(clause->relation, left, right);
}

uint64_t lh_clause_pattern(const lh_clause *clause, const double *point, uint64_t hash) {
    if (!clause->parts)
        return lh_stream(hash, lh_clause_holds(clause, point, NULL));
    for (size_t i = 0; i < clause->count; i++)
        hash = lh_clause_pattern(&clause->parts[i], point, hash);
    return hash;
}

bool lh_clause_may_hold(const lh_clause *clause, const lh_expr_interval *box,
                        const lh_expr_interval *previous) {
    if (clause->parts) {
        size_t open = 0;
        for (size_t i = 0; open < clause->needed && i < clause->count; i++)
            open += lh_clause_may_hold(&clause->parts[i], box, previous);
        return open >= clause->needed;
    }
    lh_expr_range left = lh_expr_bounds(clause->left, box, previous);
    lh_expr_range right = clause->right ? lh_expr_bounds(clause->right, box, previous) : (lh_expr_range){0};
    if (isnan(left.low) || isnan(right.low))
        return false;
    double low = clause->offset + (clause->weight < 0 ? -right.high : right.low);
    double high = clause->offset + (clause->weight < 0 ? -right.low : right.high);
    if (clause->rounded || clause->curved) {
        low -= 2 * TEST_ROUNDING * fabs(low);
        high += 2 * TEST_ROUNDING * fabs(high);
    }
    switch (clause->relation) {
    case LH_EXPR_BELOW:
    case LH_EXPR_AT_MOST:
        return lh_relation_holds(clause->relation, left.low, high);
    case LH_EXPR_EQUAL:
        return left.low <= high && left.high >= low;
    case LH_EXPR_UNEQUAL:
        return left.low < high || left.high > low;
    default:
        return lh_relation_holds(clause->relation, left.high, low);
    }
}

// NOLINTEND(misc-no-recursion)

double lh_clause_gap(const lh_clause *comparison, size_t dims, const double *point, const double *previous,
                     double *gradient) {
    double slopes[LH_MAX_NAMES];
    double gap = lh_expr_gradient(comparison->left, point, previous, slopes) - comparison->offset;
    for (size_t j = 0; j < dims; j++)
        gradient[j] = slopes[j];
    if (comparison->right) {
        gap -= comparison->weight * lh_expr_gradient(comparison->right, point, previous, slopes);
        for (size_t j = 0; j < dims; j++)
            gradient[j] -= comparison->weight * slopes[j];
    }
    for (size_t j = 0; j < dims; j++)
        if (!isfinite(gradient[j]))
            gradient[j] = 0;
    return gap;
}
