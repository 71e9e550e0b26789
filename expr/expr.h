/* The expression language of docs/expressions.md.
 *
 * A parsed expression is immutable, so threads may share it. Only parsing allocates; if memory runs out it
 * says so and aborts. No function depends on the locale.
 *
 * `values`, `previous`, `gradient`, `coefficients` and boxes have one entry for each name of the scope, in
 * its order. The value of a name with labels is the index of its label. A null `previous` means that there is
 * no earlier setting, so previous(x) is x.
 *
 * A test is 1 or 0, and compares exactly. Whatever cannot be evaluated is NaN, tests included, so ask
 * lh_expr_holds and never treat a value as a C condition. NaN comes of a value that is not finite, an index
 * of no label, an overflow, a division by zero, or an argument outside a function's domain. `if`, `and` and
 * `or` go from left to right, and ignore what they do not reach. */
#ifndef LH_EXPR_H
#define LH_EXPR_H

#include <stdbool.h>
#include <stddef.h>

/* Brackets, calls, powers and `not` inside each other; and bytes of text. */
enum { LH_EXPR_MAX_DEPTH = 32, LH_EXPR_MAX_LENGTH = 4 << 20 };

typedef struct lh_expr lh_expr;

typedef struct {
    const char *name;
    const double *values; /* one for each label */
} lh_expr_descriptor;

typedef struct {
    const char *name;
    const char *const *labels;
    size_t label_count; /* 0 for a number */
    const lh_expr_descriptor *descriptors;
    size_t descriptor_count;
    /* If set, the name stands for this number, which is read in its place. Then it is never `used`. */
    const char *definition;
} lh_expr_name;

typedef struct {
    const lh_expr_name *names;
    size_t name_count;
    bool allows_previous;
} lh_expr_scope;

typedef enum { LH_EXPR_NUMBER, LH_EXPR_TEST, LH_EXPR_EITHER } lh_expr_type;

typedef struct {
    size_t column;     /* in characters from the start of the text, the first being 1 */
    char message[512]; /* "at column 7, ..."; it quotes the text, and never cuts a character in two */
} lh_expr_error;

/* NULL, with the error filled in, if the text is no expression of the wanted type. The result keeps no
 * pointer into the text or the scope. */
lh_expr *lh_expr_parse(const char *text, const lh_expr_scope *scope, lh_expr_type wanted,
                       lh_expr_error *error);

/* The test that the name with index `name` has one of `values`, or if `negated` none of them. There is at
 * least one value. `label_count` is that of the name, in a scope of `name_count` names. */
lh_expr *lh_expr_among(size_t name, size_t name_count, size_t label_count, const double *values, size_t count,
                       bool negated);

void lh_expr_free(lh_expr *expr);

bool lh_expr_is_test(const lh_expr *expr);

/* Whether the text has this name, in any form; and whether it has it inside previous(). */
bool lh_expr_uses(const lh_expr *expr, size_t name);
bool lh_expr_uses_previous(const lh_expr *expr, size_t name);

/* The tests that `and` joins at the top; otherwise the expression is its own one term. A test holds just
 * where all its terms do. Terms belong to `expr` and are not freed. NULL past the last. */
size_t lh_expr_term_count(const lh_expr *expr);
const lh_expr *lh_expr_term(const lh_expr *expr, size_t index);

double lh_expr_value(const lh_expr *expr, const double *values, const double *previous);

/* False too where the test cannot be evaluated, and for a number. */
bool lh_expr_holds(const lh_expr *test, const double *values, const double *previous);

/* Returns the value. The gradient is that of the branch taken: zero for labels, tests and counts, infinite
 * where the slope is vertical, and all zero where the value is NaN. */
double lh_expr_gradient(const lh_expr *expr, const double *values, const double *previous, double *gradient);

typedef enum {
    LH_EXPR_NO_RELATION, /* a number */
    LH_EXPR_BELOW,
    LH_EXPR_AT_MOST,
    LH_EXPR_EQUAL,
    LH_EXPR_UNEQUAL,
    LH_EXPR_AT_LEAST,
    LH_EXPR_ABOVE
} lh_expr_relation;

/* Whether, as written, it is a linear number or one comparison of two. Labels, descriptors and previous()
 * are not linear. */
bool lh_expr_is_linear(const lh_expr *expr);

/* Writes it as coefficients . values + constant, which for a comparison is the left side less the right.
 * False if it is not linear, or if one of those numbers is not finite. */
bool lh_expr_linear(const lh_expr *expr, double *coefficients, double *constant, lh_expr_relation *relation);

typedef struct {
    double low, high;
} lh_expr_interval;

typedef struct {
    double low, high; /* may be infinite; both NaN if it is known that nothing in the box can be evaluated */
    bool may_fail;    /* if false, all of the box can be evaluated */
} lh_expr_range;

/* Encloses every value over the box, to within libm's rounding. It may be wider than the truth, above all
 * where a name occurs twice. A test with low 1 is nowhere false, and one with high 0 is nowhere true. A null
 * `previous` means the same box. */
lh_expr_range lh_expr_bounds(const lh_expr *expr, const lh_expr_interval *box,
                             const lh_expr_interval *previous);

#endif
