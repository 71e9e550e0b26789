/* Linear expressions, by recursive descent:
 *
 *     sum = product {("+" | "-") product}      product = factor {("*" | "/") factor | name}
 *     factor = {"+" | "-"} (number | name | "(" sum ")") */
#include "controller/input/sections.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DEPTH = 16 };

typedef struct {
    double constant, coefficients[LH_MAX_PARAMETERS];
    bool varies;
} form;

typedef struct {
    const lh_problem_spec *spec;
    const char *at;
    lh_fault *fault;
} parser;

static bool accept(parser *p, const char *token) {
    p->at += strspn(p->at, " \t\n");
    bool found = strncmp(p->at, token, strlen(token)) == 0;
    p->at += found ? strlen(token) : 0;
    return found;
}

static bool word_character(char c) {
    return isalnum((unsigned char)c) || c == '_';
}

/* The longest parameter name that starts here. Names may hold spaces and signs. */
static size_t name_here(const parser *p, size_t *index) {
    size_t longest = 0;
    for (size_t j = 0; j < p->spec->parameter_count; j++) {
        const char *name = p->spec->parameters[j].name;
        size_t length = strlen(name);
        if (length > longest && strncmp(p->at, name, length) == 0 && !word_character(p->at[length]))
            longest = length, *index = j;
    }
    return longest;
}

static bool unexpected(parser *p) {
    int length = (int)strcspn(p->at, " +-*/()<>=");
    if (length == 0 || !isalpha((unsigned char)*p->at))
        return lh_fail(p->fault, "expected a number or a parameter at '%.40s'; only linear terms are allowed",
                       *p->at ? p->at : "the end");
    char *typed = lh_format("%.*s", length, p->at);
    lh_nearest nearest = {0};
    for (size_t j = 0; j < p->spec->parameter_count; j++)
        lh_nearest_offer(&nearest, typed, p->spec->parameters[j].name);
    lh_fail(
        p->fault,
        "'%.80s' is not a parameter (the nearest is '%s'); only terms linear in the parameters are allowed",
        typed, nearest.name);
    free(typed);
    return false;
}

static void add_scaled(const parser *p, form *sum, double factor, const form *term) {
    sum->constant += factor * term->constant;
    sum->varies |= term->varies;
    for (size_t j = 0; j < p->spec->parameter_count; j++)
        sum->coefficients[j] += factor * term->coefficients[j];
}

static bool parse_sum(parser *p, form *sum, int depth);

static bool parse_factor(parser *p, form *result, int depth) {
    double sign = 1;
    *result = (form){0};
    for (bool minus; (minus = accept(p, "-")) || accept(p, "+");)
        sign = minus ? -sign : sign;
    form own = {0};
    size_t index = 0, length = name_here(p, &index);
    if (length) {
        own.coefficients[index] = 1, own.varies = true;
        p->at += length;
    } else if (accept(p, "(")) {
        if (!parse_sum(p, &own, depth + 1))
            return false;
        if (!accept(p, ")"))
            return lh_fail(p->fault, "a bracket is not closed");
    } else {
        char *end = (char *)p->at;
        /* strtod alone would read 0x as hexadecimal, and inf as a number. */
        if ((isdigit((unsigned char)*p->at) || *p->at == '.') && strncasecmp(p->at, "0x", 2) != 0)
            own.constant = strtod(p->at, &end);
        if (end == p->at)
            return unexpected(p);
        p->at = end;
    }
    add_scaled(p, result, sign, &own);
    return true;
}

static bool parse_product(parser *p, form *product, int depth) {
    if (!parse_factor(p, product, depth))
        return false;
    for (size_t index;;) {
        bool divide = accept(p, "/");
        if (!divide && !accept(p, "*") && (product->varies || !name_here(p, &index)))
            return true;
        form factor, result = {0};
        if (!parse_factor(p, &factor, depth))
            return false;
        if (factor.varies && (divide || product->varies))
            return lh_fail(p->fault,
                           "it is not linear: a parameter may be multiplied or divided only by a number");
        if (divide && factor.constant == 0)
            return lh_fail(p->fault, "it divides by zero");
        if (factor.varies)
            add_scaled(p, &result, product->constant, &factor);
        else
            add_scaled(p, &result, divide ? 1 / factor.constant : factor.constant, product);
        *product = result;
    }
}

static bool parse_sum(parser *p, form *sum, int depth) {
    if (depth > MAX_DEPTH)
        return lh_fail(p->fault, "brackets nest deeper than the limit of %d", MAX_DEPTH);
    for (bool minus = false;;) {
        form term;
        if (!parse_product(p, &term, depth))
            return false;
        add_scaled(p, sum, minus ? -1 : 1, &term);
        if (!(minus = accept(p, "-")) && !accept(p, "+"))
            return true;
    }
}

static bool parse_relation(parser *p, lh_relation *relation) {
    static const struct {
        const char *sign;
        lh_relation relation;
    } signs[] = {{"<=", LH_AT_MOST},
                 {"\xe2\x89\xa4", LH_AT_MOST},
                 {">=", LH_AT_LEAST},
                 {"\xe2\x89\xa5", LH_AT_LEAST},
                 {"==", LH_EQUAL}};
    for (size_t i = 0; i < LH_COUNT(signs); i++)
        if (accept(p, signs[i].sign)) {
            *relation = signs[i].relation;
            return true;
        }
    return lh_fail(p->fault, "expected <=, >= or == at '%.40s'; only linear terms are allowed",
                   *p->at ? p->at : "the end");
}

bool lh_linear_parse(const lh_problem_spec *spec, const char *text, double *coefficients, double *constant,
                     lh_relation *relation, lh_fault *fault) {
    parser p = {spec, text, fault};
    form left = {0}, right = {0};
    if (!parse_sum(&p, &left, 0) || (relation && !(parse_relation(&p, relation) && parse_sum(&p, &right, 0))))
        return false;
    if (*p.at)
        return lh_fail(fault, "cannot read '%.40s': write linear terms, and at most one comparison a rule",
                       p.at);
    add_scaled(&p, &left, -1, &right);
    if (!left.varies)
        return lh_fail(fault, "it names no parameter");
    bool finite = isfinite(left.constant);
    for (size_t j = 0; j < spec->parameter_count; j++)
        finite = finite && isfinite(left.coefficients[j]);
    if (!finite)
        return lh_fail(fault, "its numbers are too large");
    memcpy(coefficients, left.coefficients, spec->parameter_count * sizeof *coefficients);
    *constant = left.constant;
    return true;
}
