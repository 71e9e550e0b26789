/* The parameters that a recipe seems to name, so that it can be checked and rehearsed with no campaign. */
#include "adapters/device/binding.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* What ends a word, besides the signs and spaces that are not ASCII. */
#define BREAKS "+-*/^(),<>=!\"' \t\n"

typedef struct {
    const lh_recipe *recipe;
    json_t *given, *parameters;
} guesser;

static size_t sign_length(const char *at) {
    static const char *const signs[] = {"≤", "≥", "≠", "−", "×", "\u00a0", "\u2009", "\u202f", NULL};
    return *at && strchr(BREAKS, *at) ? 1 : lh_prefix_length(at, signs);
}

static size_t word_length(const char *at) {
    size_t length = 0;
    while (at[length] && !sign_length(at + length))
        length++;
    return length;
}

/* An operator, or a function with its bracket. */
static bool is_keyword(const char *at) {
    static const char *const operators[] = {"and", "or", "not", NULL};
    static const char *const functions[] = {"abs",   "min", "max",   "sqrt",     "exp", "log",
                                            "log10", "if",  "count", "previous", NULL};
    size_t length = word_length(at);
    char *word = lh_format("%.*s", (int)length, at);
    bool called = at[length + strspn(at + length, " ")] == '(';
    bool found = lh_name_index(operators, word) >= 0 || (called && lh_name_index(functions, word) >= 0);
    free(word);
    return found;
}

/* A name runs on over single spaces, as in `flow rate` and `Load (Mean)`. */
static size_t name_length(const char *at) {
    size_t length = word_length(at);
    while (at[length] == ' ') {
        const char *next = at + length + 1;
        size_t more = is_keyword(next) ? 0 : word_length(next);
        if (*next == '(' && strchr(next, ')'))
            more = strcspn(next, ")") + 1;
        if (!more)
            break;
        length += 1 + more;
    }
    return length;
}

static size_t longer_match(const char *at, const char *name, size_t longest) {
    size_t length = strlen(name);
    return length > longest && strncmp(at, name, length) == 0 && !word_length(at + length) ? length : longest;
}

static size_t known_length(const guesser *g, const char *at) {
    size_t longest = 0;
    for (void *i = json_object_iter(g->given); i; i = json_object_iter_next(g->given, i))
        longest = longer_match(at, json_object_iter_key(i), longest);
    const lh_yaml *lets = lh_yaml_get(g->recipe->source, "let");
    for (size_t i = 0; lets && i < lets->count; i++)
        longest = longer_match(at, lets->items[i].key, longest);
    return longest;
}

/* Its definition; NULL for a `let`. */
static json_t *add_name(guesser *g, const char *at, size_t length) {
    char *name = lh_format("%.*s", (int)length, at);
    bool is_let = lh_yaml_get(lh_yaml_get(g->recipe->source, "let"), name);
    json_t *definition = is_let ? NULL : lh_member(g->parameters, name, json_object);
    free(name);
    return definition;
}

/* Takes the reference to `item`. */
static void add_item(json_t *definition, const char *list, json_t *item) {
    json_t *items = lh_member(definition, list, json_array);
    bool found = false;
    for (size_t i = 0; i < json_array_size(items); i++)
        found |= json_equal(json_array_get(items, i), item);
    if (!found)
        json_array_append(items, item);
    json_decref(item);
}

/* A name that is compared with a label has that among its choices. */
static void scan(guesser *g, const char *at) {
    json_t *name = NULL, *label = NULL;
    while (*at) {
        size_t length = known_length(g, at);
        bool quote = *at == '"' || *at == '\'';
        if (!length && (isdigit((unsigned char)*at) || *at == '.')) {
            char *end;
            (void)strtod(at, &end);
            length = end > at ? (size_t)(end - at) : 1;
        } else if (quote && strchr(at + 1, *at)) {
            length = (size_t)(strchr(at + 1, *at) - at) + 1;
            json_decref(label);
            label = json_stringn(at + 1, length - 2);
        } else if (length || (!sign_length(at) && !is_keyword(at))) {
            length = length ? length : name_length(at);
            name = add_name(g, at, length);
        } else {
            length = sign_length(at) ? sign_length(at) : word_length(at);
            name = strchr("=! ", *at) || (unsigned char)*at > 127 ? name : NULL;
        }
        if (name && label) {
            add_item(name, "choices", label);
            name = NULL;
            label = NULL;
        }
        at += length;
    }
    json_decref(label);
}

/* A parameter that is set as it stands can take whatever its value can. */
static void learn_domain(json_t *definition, const lh_quantity *q) {
    bool numeric = true;
    double number;
    for (size_t i = 0; q->labels && i < q->labels->count; i++)
        numeric &= lh_number_parse(q->labels->items[i].key, &number);
    for (size_t i = 0; q->labels && i < q->labels->count; i++) {
        const char *label = q->labels->items[i].key;
        add_item(definition, numeric ? "values" : "choices",
                 numeric ? json_real(strtod(label, NULL)) : json_string(label));
    }
    if (!q->labels && !json_object_get(definition, "range"))
        json_object_set_new(definition, "range", json_pack("[ff]", q->low, q->high));
}

static void guess_operand(guesser *g, const lh_operand *operand) {
    const char *text = operand->node->text;
    const lh_quantity *q = operand->value ? &operand->value->quantity : NULL;
    char *unit;
    (void)strtod(text, &unit);
    bool timed = operand->kind == LH_SECONDS || operand->kind == LH_POSITIVE_SECONDS;
    if ((q && lh_yaml_get(q->labels, text)) ||
        (timed && unit != text && !known_length(g, unit + strspn(unit, " ")) &&
         !isnan(lh_seconds_in(unit + strspn(unit, " ")))))
        return;
    scan(g, text);
    if (q && json_object_get(g->parameters, text))
        learn_domain(json_object_get(g->parameters, text), q);
}

lh_binding *lh_binding_guess(const lh_recipe *recipe, json_t *given, lh_fault *fault) {
    guesser g = {recipe, given, json_object()};
    for (size_t i = 0; i < recipe->operand_count; i++)
        if (recipe->operands[i].node)
            guess_operand(&g, &recipe->operands[i]);
    const char *name;
    json_t *setting;
    json_object_foreach(given, name, setting) {
        json_t *definition = json_object_get(g.parameters, name);
        if (json_is_string(setting) && json_object_get(definition, "choices"))
            add_item(definition, "choices", json_incref(setting));
    }
    const lh_operand *wrong = NULL;
    lh_binding *binding = lh_binding_new(recipe, g.parameters, &wrong, fault);
    /* In a one-device recipe any text may be a parameter's name, which only the campaign can tell. */
    while (!binding && recipe->one_device && wrong >= recipe->operands + recipe->let_count &&
           !json_object_get(g.parameters, wrong->node->text) &&
           add_name(&g, wrong->node->text, strlen(wrong->node->text)))
        binding = lh_binding_new(recipe, g.parameters, &wrong, fault);
    json_decref(g.parameters);
    return binding;
}
