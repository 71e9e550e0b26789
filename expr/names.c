/* Names, their descriptors and their labels, and the types that they give an expression. */
#include "expr/nearest.h"
#include "expr/scan.h"

#include <stdlib.h>
#include <string.h>

static bool parse_descriptor(lh_parser *p, const lh_expr_name *name, lh_node *node) {
    size_t longest;
    const lh_expr_descriptor *found =
        lh_descriptor_here(p->at, name->descriptors, name->descriptor_count, &longest);
    if (!found && longest) {
        lh_parse_error(p, p->at, "'%.*s' has several descriptors like '%.*s': spell one as its heading does",
                       LH_QUOTED_ALL(name->name), LH_QUOTED(p->at, longest));
        return false;
    }
    if (!found || !name->label_count) {
        lh_word typed = lh_word_at(p->at);
        lh_nearest nearest = {0};
        for (size_t d = 0; name->label_count && d < name->descriptor_count; d++)
            lh_nearest_offer(&nearest, typed.text, name->descriptors[d].name);
        if (nearest.name)
            lh_parse_error(p, p->at, "'%.*s' has no descriptor '%s' (the nearest is '%.*s')",
                           LH_QUOTED_ALL(name->name), typed.text, LH_QUOTED_ALL(nearest.name));
        else
            lh_parse_error(p, p->at, "'%.*s' has no descriptors", LH_QUOTED_ALL(name->name));
        return false;
    }
    p->at += longest;
    node->type = TYPE_NUMBER;
    node->table = lh_expr_allocate(name->label_count, sizeof *node->table);
    memcpy(node->table, found->values, name->label_count * sizeof *node->table);
    return true;
}

lh_node *lh_parse_name(lh_parser *p) {
    lh_node *node = lh_node_new(p, OP_NAME, TYPE_NUMBER, lh_scan_space(p));
    node->length = lh_name_here(p, p->at, &node->name);
    if (!node->length)
        return lh_no_operand(p);
    const lh_expr_name *name = &p->scope->names[node->name];
    p->at += node->length;
    node->varies = true;
    node->label_count = name->label_count;
    if (name->label_count) {
        node->operation = OP_LOOKUP;
        node->type = TYPE_LABEL;
    }
    if (*p->at != '.')
        return node;
    p->at++;
    return parse_descriptor(p, name, node) ? node : NULL;
}

/* The index of the label, or -1. */
static double label_index(const lh_expr_name *name, const char *label, size_t length) {
    for (size_t i = 0; i < name->label_count; i++)
        if (strncmp(name->labels[i], label, length) == 0 && name->labels[i][length] == '\0')
            return (double)i;
    return -1;
}

static bool resolve_label(lh_parser *p, const lh_expr_name *name, lh_node *label) {
    const char *quote = p->text + label->start;
    char *text = lh_expr_allocate(label->length, 1);
    size_t length = 0;
    for (size_t i = 1; i + 1 < label->length; i += quote[i] == *quote ? 2 : 1)
        text[length++] = quote[i];
    label->operation = OP_NUMBER;
    label->number = label_index(name, text, length);
    lh_word typed = {0};
    memcpy(typed.text, text, (size_t)lh_quoted_length(text, length));
    free(text);
    if (label->number >= 0)
        return true;
    const char *meant = lh_nearest_among(typed.text, name->labels, name->label_count);
    lh_parse_error(p, quote, "'%.*s' has no label \"%s\" (the nearest is \"%.*s\")",
                   LH_QUOTED_ALL(name->name), typed.text, LH_QUOTED_ALL(meant));
    return false;
}

bool lh_match_labels(lh_parser *p, lh_node *left, lh_node *right, lh_expr_relation relation) {
    lh_node *choice = left->operation == OP_LOOKUP && left->type == TYPE_LABEL ? left : right;
    lh_node *other = choice == left ? right : left;
    if (choice->operation != OP_LOOKUP || choice->type != TYPE_LABEL) {
        lh_parse_error(p, p->text + left->start, "a label can be compared only with a name that has choices");
        return false;
    }
    const lh_expr_name *name = &p->scope->names[choice->name];
    if (other->type != TYPE_LABEL || (relation != LH_EXPR_EQUAL && relation != LH_EXPR_UNEQUAL))
        return lh_require_type(p, choice, TYPE_NUMBER);
    if (other->operation == OP_LABEL)
        return resolve_label(p, name, other);
    if (other->name == choice->name)
        return true;
    const char *const *labels = p->scope->names[other->name].labels;
    other->table = lh_expr_allocate(other->label_count, sizeof *other->table);
    for (size_t i = 0; i < other->label_count; i++)
        other->table[i] = label_index(name, labels[i], strlen(labels[i]));
    return true;
}

bool lh_require_type(lh_parser *p, const lh_node *node, lh_node_type type) {
    if (!node || node->type == type)
        return node != NULL;
    const char *at = p->text + node->start;
    const char *wanted = type == TYPE_TEST ? "a test" : "a number";
    if (node->operation == OP_LABEL)
        lh_parse_error(p, at, "%.*s is a label, where %s is needed", LH_QUOTED(at, node->length), wanted);
    else if (node->type == TYPE_LABEL)
        lh_parse_error(
            p, at,
            "'%.*s' has choices, so it is not %s: compare it by == or != with a label, as in == \"%.*s\"",
            LH_QUOTED(at, node->length), wanted, LH_QUOTED_ALL(p->scope->names[node->name].labels[0]));
    else if (type == TYPE_TEST)
        lh_parse_error(p, at, "there is a number where a test is needed: compare it, as with <=, >= or ==");
    else
        lh_parse_error(p, at,
                       "there is a test where a number is needed: if(test, a, b) or count(test) makes one");
    return false;
}
