/* The grammar, by recursive descent. Each function returns NULL once it has filled in the error.
 *
 *     or = and {"or" and}                      and = not {"and" not}
 *     not = "not" not | sum [relation sum]     sum = product {("+" | "-") product}
 *     product = factor {("*" | "/") factor}    factor = {"+" | "-"} operand ["^" factor]
 *     operand = function "(" or {"," or} ")" | name ["." descriptor] | number | label | "(" or ")"
 *
 * The "*" may be left out between a constant and a name or a call. */
#include "expr/scan.h"

#include <math.h>
#include <string.h>

typedef lh_node *production(lh_parser *p);
static production parse_or, parse_factor;

lh_node *lh_node_new(lh_parser *p, lh_operation operation, lh_node_type type, const char *at) {
    lh_node *node = lh_expr_allocate(1, sizeof *node);
    *node =
        (lh_node){.operation = operation, .type = type, .start = (size_t)(at - p->text), .older = p->newest};
    p->newest = node;
    return node;
}

/* Adds an operand after `last`, or as the first, and returns it. */
static lh_node *append(lh_node *parent, lh_node *last, lh_node *operand) {
    if (last)
        last->next = operand;
    else
        parent->first = operand;
    parent->varies |= operand->varies;
    return operand;
}

static lh_node *parent_of(lh_parser *p, lh_node *first, lh_operation operation, lh_node_type type) {
    lh_node *parent = lh_node_new(p, operation, type, p->text + first->start);
    append(parent, NULL, first);
    return parent;
}

static lh_node *nested(lh_parser *p, production *parse) {
    if (p->depth == LH_EXPR_MAX_DEPTH)
        return lh_parse_error(p, p->at - 1, "it nests deeper than the limit of %d", LH_EXPR_MAX_DEPTH);
    p->depth++;
    lh_node *node = parse(p);
    p->depth--;
    return node;
}

static bool close_bracket(lh_parser *p, const char *opening, const char *expected) {
    if (lh_scan_sign(p, ")"))
        return true;
    if (*p->at)
        lh_unexpected(p, expected);
    else
        lh_parse_error(p, opening, "a bracket is not closed");
    return false;
}

static lh_node *parse_previous(lh_parser *p, const char *start) {
    if (!p->scope->allows_previous)
        return lh_parse_error(p, start, "previous() cannot be used here");
    lh_node *name = lh_parse_name(p);
    if (!name || !close_bracket(p, start, "')' after the one name that previous() takes"))
        return NULL;
    if (p->scope->names[name->name].definition)
        return lh_parse_error(p, start, "previous() takes a parameter, not a formula");
    name->previous = true;
    return name;
}

static lh_node_type argument_type(const lh_node *call, size_t index) {
    if (call->operation == OP_COUNT || (call->operation == OP_IF && index == 0))
        return TYPE_TEST;
    return call->type;
}

static lh_node *parse_call(lh_parser *p, const lh_function *function) {
    const char *start = p->at;
    lh_scan_sign(p, function->name);
    const char *opening = lh_scan_space(p);
    p->at++;
    if (function->operation == OP_NAME)
        return parse_previous(p, start);
    lh_node *call = lh_node_new(p, function->operation, TYPE_NUMBER, start);
    lh_node *last = NULL;
    size_t count = 0;
    do {
        lh_node *argument = nested(p, parse_or);
        if (!argument)
            return NULL;
        last = append(call, last, argument);
        if (call->operation == OP_IF && count == 1 && argument->type == TYPE_TEST)
            call->type = TYPE_TEST;
        count++;
    } while (lh_scan_sign(p, ","));
    if (!close_bracket(p, opening, "an operator, ',' or ')'"))
        return NULL;
    if (count < function->least || count > function->most)
        return lh_parse_error(p, start, "%s takes %zu argument%s, not %zu: %s", function->name,
                              function->least, function->least == 1 ? "" : "s", count, function->usage);
    size_t index = 0;
    for (const lh_node *argument = call->first; argument; argument = argument->next)
        if (!lh_require_type(p, argument, argument_type(call, index++)))
            return NULL;
    return call;
}

static lh_node *parse_label(lh_parser *p) {
    const char *closing = strchr(p->at + 1, *p->at);
    /* Within a label, its own kind of quote is written twice. */
    while (closing && closing[1] == *p->at)
        closing = strchr(closing + 2, *p->at);
    if (!closing)
        return lh_parse_error(p, p->at, "a quote is not closed");
    lh_node *label = lh_node_new(p, OP_LABEL, TYPE_LABEL, p->at);
    label->length = (size_t)(closing + 1 - p->at);
    p->at = closing + 1;
    return label;
}

/* Reads the definition of `name`, which is next in the text, as if it stood there in brackets. */
static lh_node *parse_definition(lh_parser *p, const lh_expr_name *name, size_t length) {
    const char *text = p->text, *at = p->at;
    for (size_t i = 0; i < p->defining_count; i++)
        if (p->defining[i] == name) {
            p->circular = name;
            return NULL;
        }
    lh_node *node = NULL;
    /* Definitions that each use the last twice would otherwise grow without bound. */
    p->expanded += strlen(name->definition);
    if (p->expanded <= LH_EXPR_MAX_LENGTH && p->defining_count < LH_EXPR_MAX_DEPTH) {
        p->defining[p->defining_count++] = name;
        p->text = name->definition;
        p->at = name->definition;
        node = nested(p, parse_or);
        node = node && !*lh_scan_space(p) && node->type == TYPE_NUMBER ? node : NULL;
        p->defining_count--;
    }
    p->text = text;
    p->at = at + length;
    if (node)
        node->start = (size_t)(at - text);
    else if (p->circular)
        lh_parse_error(p, at, "'%.*s' is defined in terms of itself", LH_QUOTED_ALL(p->circular->name));
    else
        lh_parse_error(p, at, "the formula of '%.*s' is wrong, or too long to use here",
                       LH_QUOTED_ALL(name->name));
    return node;
}

static lh_node *parse_operand(lh_parser *p) {
    const char *start = lh_scan_space(p);
    const lh_function *function = lh_function_here(p);
    if (function)
        return parse_call(p, function);
    size_t index, length = lh_name_here(p, start, &index);
    if (length)
        return p->scope->names[index].definition ? parse_definition(p, &p->scope->names[index], length)
                                                 : lh_parse_name(p);
    if (*start == '"' || *start == '\'')
        return parse_label(p);
    if (lh_scan_sign(p, "(")) {
        lh_node *inner = nested(p, parse_or);
        return inner && close_bracket(p, start, "an operator or ')'") ? inner : NULL;
    }
    lh_node *node = lh_node_new(p, OP_NUMBER, TYPE_NUMBER, start);
    if (!lh_scan_number(p, &node->number))
        return lh_no_operand(p);
    if (!isfinite(node->number))
        return lh_parse_error(p, start, "the number is too large");
    return node;
}

static lh_node *parse_power(lh_parser *p) {
    lh_node *base = parse_operand(p);
    if (!base || *lh_scan_space(p) != '^' || (!base->varies && lh_factor_here(p)))
        return base;
    p->at++;
    if (!lh_require_type(p, base, TYPE_NUMBER))
        return NULL;
    lh_node *exponent = nested(p, parse_factor);
    if (!lh_require_type(p, exponent, TYPE_NUMBER))
        return NULL;
    lh_node *power = parent_of(p, base, OP_POWER, TYPE_NUMBER);
    append(power, base, exponent);
    return power;
}

static lh_node *parse_factor(lh_parser *p) {
    const char *start = lh_scan_space(p);
    bool negative = false, has_sign = false;
    for (char sign; (sign = lh_scan_unary(p));) {
        negative ^= sign == '-';
        has_sign = true;
    }
    lh_node *node = parse_power(p);
    if (!has_sign)
        return node;
    if (!lh_require_type(p, node, TYPE_NUMBER))
        return NULL;
    lh_node *sum = lh_node_new(p, OP_SUM, TYPE_NUMBER, start);
    append(sum, NULL, node)->inverse = negative;
    return sum;
}

/* Adds an operand, of the chain's own type, to `chain`. Until there are two, `chain` is `last`. */
static lh_node *extend(lh_parser *p, lh_node **chain, lh_node *last, lh_operation operation,
                       production *parse) {
    lh_node_type type = operation == OP_AND || operation == OP_OR ? TYPE_TEST : TYPE_NUMBER;
    if (!lh_require_type(p, last, type))
        return NULL;
    if (*chain == last)
        *chain = parent_of(p, last, operation, type);
    lh_node *operand = parse(p);
    return lh_require_type(p, operand, type) ? append(*chain, last, operand) : NULL;
}

/* As in `2 x`. An unknown word counts too, so that it is reported as a mistyped name. */
static bool multiplies_next(lh_parser *p, const lh_node *product) {
    return !product->varies && product->type == TYPE_NUMBER && (lh_factor_here(p) || lh_unknown_word_here(p));
}

static lh_node *parse_product(lh_parser *p) {
    lh_node *product = parse_factor(p);
    for (lh_node *last = product; last;) {
        bool divide = lh_scan_sign(p, "/");
        if (!divide && !lh_scan_sign(p, "*") && !multiplies_next(p, product))
            return product;
        last = extend(p, &product, last, OP_PRODUCT, parse_factor);
        if (!last)
            break;
        last->inverse = divide;
        if (divide && !last->varies && lh_node_constant(last) == 0) {
            lh_parse_error(p, p->text + last->start, "it divides by zero");
            break;
        }
    }
    return NULL;
}

static lh_node *parse_sum(lh_parser *p) {
    lh_node *sum = parse_product(p);
    for (lh_node *last = sum; last;) {
        bool minus = lh_scan_sign(p, "-");
        if (!minus && !lh_scan_sign(p, "+"))
            return sum;
        last = extend(p, &sum, last, OP_SUM, parse_product);
        if (last)
            last->inverse = minus;
    }
    return NULL;
}

static lh_node *parse_comparison(lh_parser *p) {
    lh_node *left = parse_sum(p);
    if (!left)
        return NULL;
    lh_expr_relation relation = lh_scan_relation(p);
    if (!relation && *p->at == '=')
        return lh_unexpected(p, "an operator");
    if (!relation)
        return left;
    lh_node *right = parse_sum(p);
    if (!right)
        return NULL;
    const char *after = lh_scan_space(p);
    if (lh_scan_relation(p))
        return lh_parse_error(p, after,
                              "comparisons cannot be chained: write a < b < c as two, a < b and b < c");
    bool of_labels = left->type == TYPE_LABEL || right->type == TYPE_LABEL;
    if (of_labels && !lh_match_labels(p, left, right, relation))
        return NULL;
    if (!of_labels && !(lh_require_type(p, left, TYPE_NUMBER) && lh_require_type(p, right, TYPE_NUMBER)))
        return NULL;
    lh_node *comparison = parent_of(p, left, OP_COMPARE, TYPE_TEST);
    append(comparison, left, right);
    comparison->relation = relation;
    return comparison;
}

static lh_node *parse_not(lh_parser *p) {
    const char *start = lh_scan_space(p);
    if (!lh_scan_keyword(p, "not"))
        return parse_comparison(p);
    lh_node *test = nested(p, parse_not);
    if (!lh_require_type(p, test, TYPE_TEST))
        return NULL;
    lh_node *negation = lh_node_new(p, OP_NOT, TYPE_TEST, start);
    append(negation, NULL, test);
    return negation;
}

static lh_node *parse_junction(lh_parser *p, const char *word, lh_operation operation, production *parse) {
    lh_node *junction = parse(p);
    for (lh_node *last = junction; last; last = extend(p, &junction, last, operation, parse))
        if (!lh_scan_keyword(p, word))
            return junction;
    return NULL;
}

static lh_node *parse_and(lh_parser *p) {
    return parse_junction(p, "and", OP_AND, parse_not);
}

static lh_node *parse_or(lh_parser *p) {
    return parse_junction(p, "or", OP_OR, parse_and);
}

static lh_node *parse_whole(lh_parser *p, lh_expr_type wanted) {
    if (strnlen(p->text, LH_EXPR_MAX_LENGTH + 1) > LH_EXPR_MAX_LENGTH)
        return lh_parse_error(p, p->text, "it is longer than the limit of %d MiB", LH_EXPR_MAX_LENGTH >> 20);
    lh_node *root = parse_or(p);
    if (!root)
        return NULL;
    if (*lh_scan_space(p))
        return lh_unexpected(p, "an operator or the end");
    bool test = wanted == LH_EXPR_TEST || (wanted == LH_EXPR_EITHER && root->type == TYPE_TEST);
    return lh_require_type(p, root, test ? TYPE_TEST : TYPE_NUMBER) ? root : NULL;
}

lh_expr *lh_expr_parse(const char *text, const lh_expr_scope *scope, lh_expr_type wanted,
                       lh_expr_error *error) {
    lh_parser p = {.text = text, .at = text, .scope = scope, .error = error};
    const lh_node *root = parse_whole(&p, wanted);
    if (root)
        return lh_expr_adopt(root, p.newest, scope->name_count);
    lh_node_free(p.newest);
    return NULL;
}
