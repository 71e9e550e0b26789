#include "adapters/device/drivers/codec/pattern.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* Backtracking over many stars could take for ever. A reply that needs more tries counts as garbled. */
enum { MAX_TRIES = 200000, MAX_PATTERN = 1024 };

typedef enum { END, LITERAL, STAR, NUMBER, SKIPPED, SENT, CHOICE, LABEL, UNIT, MISSPELT } token_kind;

typedef struct {
    token_kind kind;
    const char *next;
    lh_field field;
} token;

static token token_at(const char *at) {
    static const struct {
        const char *text;
        token_kind kind;
    } named[] = {{"{=}", SENT}, {"{label}", LABEL}, {"{unit}", UNIT}};
    if (!*at)
        return (token){.kind = END, .next = at};
    token t = {.kind = *at == '*' ? STAR : LITERAL, .next = at + 1};
    if (*at != '{')
        return t;
    for (size_t i = 0; i < LH_COUNT(named); i++)
        if (strncmp(at, named[i].text, strlen(named[i].text)) == 0)
            return (token){.kind = named[i].kind, .next = at + strlen(named[i].text)};
    const char *spec = at + 1 + (at[1] == '_');
    size_t length = lh_field_parse(spec, &t.field);
    size_t inside = strcspn(at + 1, "{}");
    if (length) {
        t.kind = at[1] == '_' ? SKIPPED : NUMBER;
        t.next = spec + length;
    } else if (at[1 + inside] == '}' && (memchr(at + 1, '|', inside) || *spec == ':')) {
        t.kind = memchr(at + 1, '|', inside) ? CHOICE : MISSPELT;
        t.next = at + inside + 2;
    }
    return t;
}

bool lh_pattern_check(const char *pattern, unsigned *uses, lh_fault *fault) {
    static const unsigned flags[MISSPELT] = {[NUMBER] = LH_PATTERN_NUMBER,
                                             [SENT] = LH_PATTERN_SENT,
                                             [LABEL] = LH_PATTERN_LABEL,
                                             [UNIT] = LH_PATTERN_UNIT};
    *uses = 0;
    if (strlen(pattern) > MAX_PATTERN)
        return lh_fail(fault, "the form of a reply has at most %d characters", MAX_PATTERN);
    for (token t; (t = token_at(pattern)).kind != END; pattern = t.next) {
        if (t.kind == MISSPELT)
            return lh_fail(fault, "%.*s is no field; write one like {}, {:+07.2f}, {:.3e} or {:04X}",
                           (int)(t.next - pattern), pattern);
        *uses |= flags[t.kind];
    }
    return true;
}

typedef struct {
    const lh_pattern_scope *scope;
    const char *reply;
    long tries;
    lh_matched reading;
    double factor;
} matcher;

/* How far a match has come. It is passed by value, so backtracking undoes it. */
typedef struct {
    const char *pattern, *at;
    const char *star, *star_end; /* what the latest * took */
    double number, factor;
    const char *label;
} progress;

static bool match(matcher *m, progress p);

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_letter(char c) {
    return isalpha((unsigned char)c);
}

/* Whether `c` could be a digit damaged by line noise. NULs have been replaced by question marks. */
static bool is_noise(char c) {
    return c == '?' || (c != '\t' && c != '\0' && !isprint((unsigned char)c));
}

/* Whether the * before a number has swallowed that number's sign or first digits. */
static bool star_took_head(const matcher *m, const progress *p) {
    const char *first = p->at;
    while (first > m->reply && first[-1] == ' ')
        first--;
    if (!p->star || first <= p->star || first > p->star_end)
        return false;
    char last = first[-1];
    char before = (char)(first - 1 > m->reply ? first[-2] : ' ');
    if (first < p->at || *p->at == ' ')
        return last == '-' && before != '-';
    if (is_digit(last) || strchr(".-+", last))
        return true;
    if (last == ',') { /* a decimal comma or a mark of thousands, unless what follows rules out both */
        size_t digits = strspn(p->at, "0123456789");
        return is_digit(before) && digits && (p->at[digits] != '.' || digits == 3);
    }
    return (last == 'e' || last == 'E' || is_noise(last)) && (is_digit(before) || strchr(".-", before));
}

/* Whether the number seems to go on past `end`, so that only its start has been read. */
static bool has_tail(const char *end, const char *pattern) {
    if (*end == ',')
        return *pattern != ',' && token_at(pattern).kind != CHOICE;
    return *pattern == '*' && (*end == '.' || is_noise(*end)) && (is_digit(end[1]) || end[1] == '.');
}

static bool match_number(matcher *m, progress p, const token *t) {
    const lh_field *field = t->kind == SENT ? &m->scope->sent_field : &t->field;
    double number, sent;
    size_t length = lh_field_scan(field, p.at, &number);
    if (!length || star_took_head(m, &p) || has_tail(p.at + length, p.pattern))
        return false;
    if (t->kind == SENT && (!lh_field_scan(field, m->scope->sent, &sent) || sent != number))
        return false;
    if (t->kind == NUMBER) {
        p.number = number;
        p.label = NULL;
    }
    p.at += length;
    return match(m, p);
}

static bool joined(char a, char b) {
    return (is_digit(a) && is_digit(b)) || (is_letter(a) && is_letter(b));
}

/* A * may not take a part of the word, or "10" would pass for "1", and "mg" for "g". */
static bool match_word(matcher *m, progress p, const char *word) {
    size_t length = strlen(word);
    if (strncmp(p.at, word, length) != 0)
        return false;
    if (length && ((p.star_end == p.at && p.at > p.star && joined(p.at[-1], *word)) ||
                   (*p.pattern == '*' && joined(word[length - 1], p.at[length]))))
        return false;
    p.at += length;
    return match(m, p);
}

static double number_in(const char *text) {
    double number;
    return text && lh_number_parse(text, &number) ? number : NAN;
}

static const char *text_of(const matcher *m, const lh_yaml *map, size_t i) {
    return map == m->scope->labels ? map->items[i].text : map->items[i].key;
}

/* Only the longest text that fits counts, or "g/l" could pass for "g". */
static bool match_entry(matcher *m, progress p, const lh_yaml *map) {
    const char *best = NULL;
    double number = NAN;
    for (size_t i = 0; map && i < map->count; i++) {
        const char *text = text_of(m, map, i);
        if (text && strncmp(p.at, text, strlen(text)) == 0 && (!best || strlen(text) > strlen(best))) {
            best = text;
            number = number_in(map->items[i].text);
        }
    }
    if (!best)
        return false;
    if (map == m->scope->units) {
        p.factor = number;
    } else {
        p.number = number;
        p.label = best;
    }
    return match_word(m, p, best);
}

static bool match_choice(matcher *m, progress p, const char *option) {
    for (const char *from = p.at;; option++) {
        size_t length = strcspn(option, "|}");
        p.at = from + strnlen(from, length);
        if (strncmp(from, option, length) == 0 && match(m, p))
            return true;
        option += length;
        if (*option == '}')
            return false;
    }
}

static bool match_star(matcher *m, progress p) {
    p.star = p.star_end == p.at ? p.star : p.at;
    for (; m->tries > 0; p.at++) {
        p.star_end = p.at;
        if (match(m, p))
            return true;
        if (!*p.at)
            break;
    }
    return false;
}

static bool match(matcher *m, progress p) {
    const lh_pattern_scope *scope = m->scope;
    token t;
    for (; (t = token_at(p.pattern)).kind == LITERAL; p.pattern++)
        if (*p.at++ != *p.pattern)
            return false;
    if (m->tries-- <= 0)
        return false;
    const char *inside = p.pattern + 1;
    p.pattern = t.next;
    const lh_yaml *words = scope->states ? scope->states : scope->labels;
    switch (t.kind) {
    case END:
        m->reading = (lh_matched){.number = p.number, .label = p.label};
        m->factor = p.factor;
        return !*p.at;
    case STAR:
        return match_star(m, p);
    case NUMBER:
        if (scope->states && !t.field.type)
            return match_entry(m, p, words);
        return match_number(m, p, &t) || (!t.field.type && !lh_field_scan(&t.field, p.at, &(double){0}) &&
                                          !star_took_head(m, &p) && match_entry(m, p, words));
    case SKIPPED:
        return match_number(m, p, &t);
    case SENT:
        if (!scope->sent)
            return false;
        return scope->sent_field.type || !isnan(number_in(scope->sent)) ? match_number(m, p, &t)
                                                                        : match_word(m, p, scope->sent);
    case CHOICE:
        return match_choice(m, p, inside);
    case LABEL:
        return match_entry(m, p, words);
    case UNIT:
        return match_entry(m, p, scope->units);
    default:
        return false;
    }
}

bool lh_pattern_match(const char *pattern, const char *reply, const lh_pattern_scope *scope,
                      lh_matched *reading) {
    matcher m = {.scope = scope, .reply = reply, .tries = MAX_TRIES};
    if (strlen(pattern) > MAX_PATTERN ||
        !match(&m, (progress){.pattern = pattern, .at = reply, .number = NAN, .factor = 1}))
        return false;
    double size = fabs(m.reading.number);
    *reading = m.reading;
    reading->number *= m.factor;
    /* A range, since some instruments print these codes from single precision. */
    reading->overflow = isinf(reading->number) || (size > 9.89e37 && size < 9.92e37);
    return true;
}
