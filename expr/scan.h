/* Reading an expression's text. There is no separate pass for tokens: a name may hold any character, so what
 * stands at a place depends on what the grammar expects there. */
#ifndef LH_EXPR_SCAN_H
#define LH_EXPR_SCAN_H

#include "expr/tree.h"

typedef struct {
    const char *text, *at;
    const lh_expr_scope *scope;
    lh_expr_error *error;
    lh_node *newest;
    int depth;
    const lh_expr_name *defining[LH_EXPR_MAX_DEPTH]; /* whose formulas are being read, outermost first */
    const lh_expr_name *circular;                    /* a name met inside its own formula */
    size_t defining_count, expanded;                 /* `expanded` counts the bytes of formulas read */
} lh_parser;

typedef struct {
    const char *name;
    lh_operation operation; /* OP_NAME for previous() */
    size_t least, most;     /* arguments */
    const char *usage;
} lh_function;

/* Passes over white space, and returns the place. */
const char *lh_scan_space(lh_parser *p);
bool lh_scan_sign(lh_parser *p, const char *sign);

/* Takes `and`, `or` or `not`, unless a name is meant. */
bool lh_scan_keyword(lh_parser *p, const char *word);

/* Takes a sign that is no part of a name, and returns it, or 0. */
char lh_scan_unary(lh_parser *p);
lh_expr_relation lh_scan_relation(lh_parser *p);
bool lh_scan_number(lh_parser *p, double *number);

/* The functions named _here consume nothing. A length of 0 means no match. */
size_t lh_word_here(const char *at, const char *word);
size_t lh_name_here(const lh_parser *p, const char *at, size_t *index);
const lh_function *lh_function_here(const lh_parser *p);

/* Whether the character here could be part of a word. */
bool lh_in_word(const char *at);

/* The descriptor with the longest name that stands here as it is spelled; with none, the only one that
 * differs just in case and in what joins its words. NULL if there is none, and then `length` is not 0 if
 * several do. */
const lh_expr_descriptor *lh_descriptor_here(const char *at, const lh_expr_descriptor *descriptors,
                                             size_t count, size_t *length);

/* Whether a name or a call follows, which a number before it would multiply. */
bool lh_factor_here(lh_parser *p);

/* Whether a word follows that is neither a name, a call nor a keyword. */
bool lh_unknown_word_here(lh_parser *p);

/* For "%.*s": how much of `length` bytes, or of a shorter string, a message quotes. */
int lh_quoted_length(const char *text, size_t length);
#define LH_QUOTED(text, length) lh_quoted_length(text, length), (text)
#define LH_QUOTED_ALL(text) LH_QUOTED(text, (size_t)-1)

/* The word that starts here, cut to fit. */
typedef struct {
    char text[84];
} lh_word;
lh_word lh_word_at(const char *at);

/* These fill in the error, and return NULL. lh_no_operand and lh_unexpected explain what stands here in place
 * of an operand, or of `expected`. */
lh_node *lh_parse_error(lh_parser *p, const char *at, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
lh_node *lh_no_operand(lh_parser *p);
lh_node *lh_unexpected(lh_parser *p, const char *expected);

/* A name, with its descriptor if it has one; it must stand here. NULL on error. */
lh_node *lh_parse_name(lh_parser *p);

/* Gives both sides of a comparison of labels the same numbering. False on error. */
bool lh_match_labels(lh_parser *p, lh_node *left, lh_node *right, lh_expr_relation relation);

/* False, with an error, unless the node is there and has this type. */
bool lh_require_type(lh_parser *p, const lh_node *node, lh_node_type type);

lh_node *lh_node_new(lh_parser *p, lh_operation operation, lh_node_type type, const char *at);

#endif
