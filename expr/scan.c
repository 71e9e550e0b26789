#include "expr/scan.h"

#include "expr/nearest.h"

#include <locale.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const lh_function functions[] = {
    {"abs", OP_ABS, 1, 1, "abs(number)"},
    {"sqrt", OP_SQRT, 1, 1, "sqrt(number)"},
    {"exp", OP_EXP, 1, 1, "exp(number)"},
    {"log", OP_LOG, 1, 1, "log(number)"},
    {"log10", OP_LOG10, 1, 1, "log10(number)"},
    {"min", OP_MIN, 1, SIZE_MAX, "min(number, ...)"},
    {"max", OP_MAX, 1, SIZE_MAX, "max(number, ...)"},
    {"if", OP_IF, 3, 3, "if(test, value if true, value if false)"},
    {"count", OP_COUNT, 1, SIZE_MAX, "count(test, ...)"},
    {"previous", OP_NAME, 1, 1, "previous(name)"},
    {0},
};

/* A sign stands before any shorter one that it begins with. */
static const struct {
    const char *sign;
    lh_expr_relation relation;
} relations[] = {{"<=", LH_EXPR_AT_MOST},    {"≤", LH_EXPR_AT_MOST}, {">=", LH_EXPR_AT_LEAST},
                 {"≥", LH_EXPR_AT_LEAST},    {"==", LH_EXPR_EQUAL},  {"!=", LH_EXPR_UNEQUAL},
                 {"≠", LH_EXPR_UNEQUAL},     {"<", LH_EXPR_BELOW},   {">", LH_EXPR_ABOVE},
                 {NULL, LH_EXPR_NO_RELATION}};

static bool starts_with(const char *at, const char *start) {
    return strncmp(at, start, strlen(start)) == 0;
}

static size_t relation_index(const char *at) {
    size_t i = 0;
    while (relations[i].sign && !starts_with(at, relations[i].sign))
        i++;
    return i;
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool continues_character(char c) {
    return ((unsigned char)c & 0xc0) == 0x80;
}

/* In bytes. Text from a word processor has no-break, thin and narrow no-break spaces. */
static size_t space_length(const char *at) {
    static const char *const wide[] = {"\u00a0", "\u2009", "\u202f", NULL};
    for (size_t i = 0; (unsigned char)*at >= 0x80 && wide[i]; i++)
        if (starts_with(at, wide[i]))
            return strlen(wide[i]);
    return *at && strchr(" \t\n\r", *at);
}

static bool is_wide_operator(const char *at) {
    return starts_with(at, "−") || starts_with(at, "–") || starts_with(at, "—") || starts_with(at, "×");
}

bool lh_in_word(const char *at) {
    if ((unsigned char)*at >= 0x80)
        return !relations[relation_index(at)].sign && !space_length(at) && !is_wide_operator(at);
    return is_digit(*at) || *at == '_' || (*at >= 'a' && *at <= 'z') || (*at >= 'A' && *at <= 'Z');
}

/* What other languages, and word processors, lead people to write. */
typedef struct {
    const char *typed, *meant;
} common_slip;

static const common_slip *slip_here(const char *at) {
    static const common_slip slips[] = {
        {"=<", "<="}, {"=>", ">="}, {"=", "=="},    {"&&", "and"}, {"&", "and"},   {"||", "or"},
        {"|", "or"},  {"!", "not"}, {"AND", "and"}, {"OR", "or"},  {"NOT", "not"}, {"×", "*"},
        {"−", "-"},   {"–", "-"},   {"—", "-"},     {"“", "\""},   {"‘", "'"},     {0}};
    for (const common_slip *h = slips; h->typed && !relations[relation_index(at)].sign; h++)
        if (*h->typed >= 'A' && *h->typed <= 'Z' ? lh_word_here(at, h->typed) > 0 : starts_with(at, h->typed))
            return h;
    return NULL;
}

static const char *after_space(const char *at) {
    while (space_length(at))
        at += space_length(at);
    return at;
}

const char *lh_scan_space(lh_parser *p) {
    p->at = after_space(p->at);
    return p->at;
}

bool lh_scan_sign(lh_parser *p, const char *sign) {
    if (!starts_with(lh_scan_space(p), sign))
        return false;
    p->at += strlen(sign);
    return true;
}

size_t lh_word_here(const char *at, const char *word) {
    if (*at != *word)
        return 0;
    size_t length = strlen(word);
    return strncmp(at, word, length) == 0 && !lh_in_word(at + length) ? length : 0;
}

size_t lh_name_here(const lh_parser *p, const char *at, size_t *index) {
    size_t longest = 0;
    for (size_t j = 0; j < p->scope->name_count; j++) {
        size_t length = lh_word_here(at, p->scope->names[j].name);
        if (length > longest && index)
            *index = j;
        longest = length > longest ? length : longest;
    }
    return longest;
}

/* A bracket never follows a name, so `min(` is the function even where min is a name too. */
const lh_function *lh_function_here(const lh_parser *p) {
    for (const lh_function *function = functions; function->name; function++) {
        size_t length = lh_word_here(p->at, function->name);
        if (length && *after_space(p->at + length) == '(' && lh_name_here(p, p->at, NULL) <= length)
            return function;
    }
    return NULL;
}

/* Where the word is a name too, it is the name if an operator or the end follows. */
static bool keyword_here(const lh_parser *p, const char *word) {
    size_t length = lh_word_here(p->at, word);
    if (!length)
        return false;
    size_t name = lh_name_here(p, p->at, NULL);
    if (name != length)
        return name < length;
    const char *next = after_space(p->at + length);
    return *next && !strchr("+-*/^),.", *next) && !relations[relation_index(next)].sign;
}

bool lh_scan_keyword(lh_parser *p, const char *word) {
    lh_scan_space(p);
    return keyword_here(p, word) && lh_scan_sign(p, word);
}

bool lh_factor_here(lh_parser *p) {
    lh_scan_space(p);
    return (lh_name_here(p, p->at, NULL) || lh_function_here(p)) && !keyword_here(p, "and") &&
           !keyword_here(p, "or");
}

bool lh_unknown_word_here(lh_parser *p) {
    const char *at = lh_scan_space(p);
    return lh_in_word(at) && !is_digit(*at) && !slip_here(at) && !lh_name_here(p, at, NULL) &&
           !lh_function_here(p) && !lh_word_here(at, "and") && !lh_word_here(at, "or");
}

/* A name such as -logP is meant only where the sign has nothing else to act on. */
char lh_scan_unary(lh_parser *p) {
    char sign = *lh_scan_space(p);
    if (sign != '-' && sign != '+')
        return 0;
    const char *next = after_space(p->at + 1);
    bool has_operand = (*next && strchr("+-(.0123456789", *next)) || lh_name_here(p, next, NULL);
    if (!has_operand && lh_name_here(p, p->at, NULL))
        return 0;
    p->at++;
    return sign;
}

lh_expr_relation lh_scan_relation(lh_parser *p) {
    size_t i = relation_index(lh_scan_space(p));
    if (relations[i].sign)
        p->at += strlen(relations[i].sign);
    return relations[i].relation;
}

bool lh_scan_number(lh_parser *p, double *number) {
    /* strtod alone would read 0x as hexadecimal, and inf as a number. */
    if (!is_digit(p->at[*p->at == '.']) || starts_with(p->at, "0x") || starts_with(p->at, "0X"))
        return false;
    /* A program that links the library may have set a locale with a decimal comma. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return false;
    char *end;
    *number = strtod_l(p->at, &end, plain);
    freelocale(plain);
    p->at = end;
    return true;
}

int lh_quoted_length(const char *text, size_t length) {
    size_t most = sizeof(lh_word) - 4;
    size_t kept = strnlen(text, length < most ? length : most);
    while (kept > 0 && continues_character(text[kept]))
        kept--;
    return (int)kept;
}

lh_word lh_word_at(const char *at) {
    lh_word typed;
    size_t length = 0;
    while (length < sizeof typed && lh_in_word(at + length))
        length++;
    (void)snprintf(typed.text, sizeof typed.text, "%.*s", LH_QUOTED(at, length));
    return typed;
}

lh_node *lh_parse_error(lh_parser *p, const char *at, const char *format, ...) {
    lh_expr_error *error = p->error;
    error->column = 1;
    for (const char *c = p->text; c < at; c++)
        error->column += !continues_character(*c);
    int used = snprintf(error->message, sizeof error->message, "at column %zu, ", error->column);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message + used, sizeof error->message - (size_t)used, format, arguments);
    va_end(arguments);
    return NULL;
}

lh_node *lh_unexpected(lh_parser *p, const char *expected) {
    const char *at = lh_scan_space(p);
    const common_slip *wrong = slip_here(at);
    if (wrong)
        return lh_parse_error(p, at, "write %s in place of %s", wrong->meant, wrong->typed);
    if (*at)
        return lh_parse_error(p, at, "expected %s, not '%.*s'", expected, LH_QUOTED(at, 40));
    return lh_parse_error(p, at, "expected %s, but the text ends", expected);
}

/* A name may hold spaces and signs, so each is set against as many words as it could have been typed for. */
static const char *nearest_name(const lh_parser *p, lh_word *typed) {
    lh_nearest best = {0};
    for (size_t j = 0; j < p->scope->name_count; j++)
        lh_nearest_offer(&best, typed->text, p->scope->names[j].name);
    for (size_t length = strlen(typed->text) + 1; length < sizeof *typed && p->at[length - 1]; length++) {
        if (lh_in_word(p->at + length) || !lh_in_word(p->at + length - 1))
            continue;
        lh_word longer;
        (void)snprintf(longer.text, sizeof longer.text, "%.*s", LH_QUOTED(p->at, length));
        size_t distance = best.distance;
        for (size_t j = 0; j < p->scope->name_count; j++)
            lh_nearest_offer(&best, longer.text, p->scope->names[j].name);
        if (best.distance < distance)
            *typed = longer;
    }
    return best.name;
}

/* The name that has this word among its labels. */
static const char *owner_of_label(const lh_parser *p, const char *word) {
    for (size_t j = 0; j < p->scope->name_count; j++)
        for (size_t i = 0; i < p->scope->names[j].label_count; i++)
            if (strcmp(p->scope->names[j].labels[i], word) == 0)
                return p->scope->names[j].name;
    return NULL;
}

lh_node *lh_no_operand(lh_parser *p) {
    const char *at = p->at;
    lh_word typed = lh_word_at(at);
    if (*at == '*' && at > p->text && at[-1] == '*')
        return lh_parse_error(p, at - 1, "write ^ in place of **");
    if (!*typed.text || slip_here(at) || keyword_here(p, "and") || keyword_here(p, "or") ||
        keyword_here(p, "not"))
        return lh_unexpected(p, "a number or a name");
    bool called = *after_space(at + strlen(typed.text)) == '(';
    lh_nearest function = {0};
    for (const lh_function *f = functions; f->name; f++)
        lh_nearest_offer(&function, typed.text, f->name);
    const char *owner = owner_of_label(p, typed.text);
    lh_word words = typed;
    const char *name = nearest_name(p, &words);
    if (owner)
        return lh_parse_error(p, at, "'%s' is a label of '%.*s', so it needs quotes: \"%s\"", typed.text,
                              LH_QUOTED_ALL(owner), typed.text);
    if (called && strcmp(words.text, typed.text) == 0)
        return lh_parse_error(p, at, "'%s' is not a function (the nearest is '%s')", typed.text,
                              function.name);
    if (function.name && strcmp(function.name, words.text) == 0)
        return lh_parse_error(p, at, "'%s' is a function, so brackets must follow it", typed.text);
    if (name)
        return lh_parse_error(p, at, "'%s' is not a known name (the nearest is '%.*s')", words.text,
                              LH_QUOTED_ALL(name));
    return lh_parse_error(p, at, "'%s' is not a number, and there are no names here", typed.text);
}
