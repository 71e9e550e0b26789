/* What in a valid campaign file is unlikely to be meant. */
#include "controller/input/sections.h"

#include "common/table/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { WARNINGS_OF_A_KIND = 5 };

static const char digits[] = "0123456789";

/* Whether two items of a list were typed as one, with a bare comma in it: 1,4-dioxane, N,N-DMF, 1,200, 0,5.
 * Where other commas have a space after them, that is plain. In [1,2,4] only the items' shapes can tell. */
static bool split_at_comma(const lh_yaml *list, const lh_yaml *first) {
    const lh_yaml *second = first + 1;
    if (first->quoted || second->quoted || !*first->text || !second->after_bare_comma)
        return false;
    const char *rest = second->text + strspn(second->text, "0123456789NOS',");
    bool locant = strchr("0123456789NOS'", first->text[strlen(first->text) - 1]) && rest > second->text &&
                  *rest == '-' &&
                  (strlen(first->text) <= 2 || strchr("-(", first->text[strlen(first->text) - 2]));
    bool numbers = !first->text[strspn(first->text, "-0123456789")] && isdigit((unsigned char)*second->text);
    bool padded = second->text[0] == '0' && strspn(second->text, digits) > 1, spaced = false;
    for (size_t i = 1; i < list->count; i++)
        spaced |= !list->items[i].after_bare_comma;
    return locant || (numbers && (spaced || padded));
}

static void warn_of_commas(const lh_yaml *list, const char *name) {
    for (size_t i = 0; list && i + 1 < list->count; i++) {
        const lh_yaml *item = &list->items[i];
        const char *first = item[0].text, *second = item[1].text;
        if (!split_at_comma(list, item))
            continue;
        if (strcmp(list->key, "choices") == 0)
            lh_log("warning: %s:%zu: in '%s', %s,%s is read as two choices, '%s' and '%s': if it is one, put "
                   "it in "
                   "quotes, as \"%s,%s\"",
                   item->file, item->line, name, first, second, first, second, first, second);
        else
            lh_log("warning: %s:%zu: in '%s', %s,%s is read as two numbers, %s and %s: if it is one, write "
                   "%s%s%s",
                   item->file, item->line, name, first, second, first, second, first,
                   strspn(second, digits) == 3 && strcmp(first, "0") != 0 ? "" : ".", second);
    }
}

/* A key that is equal for labels that differ only in case, Unicode form, spaces and a final full stop. The
 * caller frees it. */
static char *loose_key(const char *label) {
    char *key = lh_label_key(label), *end = key;
    for (const char *c = key; *c; c++)
        if (!isspace((unsigned char)*c) && (*c != '.' || c[1]))
            *end++ = *c;
    *end = '\0';
    return key;
}

static void warn_of_spellings(const lh_config *config, size_t j) {
    const lh_parameter_text *text = &config->parameters[j];
    const char *spelling;
    json_t *label, *firsts = json_object();
    size_t warned = 0;
    json_object_foreach(text->spellings, spelling, label) {
        if (warned++ < WARNINGS_OF_A_KIND)
            lh_log("warning: %s: '%s' and '%s' are read as one %s: to keep them apart, list its choices",
                   config->pool_file, json_string_value(label), spelling, config->names[j]);
    }
    for (size_t i = 0; text->spellings && text->labels[i]; i++) {
        char *key = loose_key(text->labels[i]);
        if (!json_object_get(firsts, key))
            json_object_set_new(firsts, key, json_string(text->labels[i]));
        else if (warned++ < WARNINGS_OF_A_KIND)
            lh_log("warning: %s: '%s' and '%s' are kept apart: if they are one %s, spell them alike",
                   config->pool_file, lh_field_text(firsts, key), text->labels[i], config->names[j]);
        free(key);
    }
    if (warned > WARNINGS_OF_A_KIND)
        lh_log("warning: %s: %zu more labels of '%s' are spelt much like another", config->pool_file,
               warned - WARNINGS_OF_A_KIND, config->names[j]);
    json_decref(firsts);
}

static void warn_if_cost_ignores_fidelity(const lh_config *config) {
    int j = lh_config_fidelity(config);
    if (j < 0)
        return;
    lh_fault ignored;
    lh_expr *cost =
        config->cost ? lh_config_expression(config, config->spec, config->cost, LH_IN_COST, &ignored) : NULL;
    const lh_yaml *node = &lh_yaml_get(config->source, "parameters")->items[j];
    if (!cost || !lh_expr_uses(cost, (size_t)j))
        lh_log("warning: %s:%zu: '%s' is a fidelity, but cost does not name it, so no value is cheaper and "
               "nothing is saved: give a cost that depends on it",
               node->file, node->line, node->key);
    lh_expr_free(cost);
}

void lh_config_warn(const lh_config *config) {
    warn_if_cost_ignores_fidelity(config);
    const lh_yaml *parameters = lh_yaml_get(config->source, "parameters");
    for (size_t j = 0; j < parameters->count; j++) {
        warn_of_commas(lh_yaml_get(&parameters->items[j], "choices"), config->names[j]);
        warn_of_commas(lh_yaml_get(&parameters->items[j], "values"), config->names[j]);
        warn_of_spellings(config, j);
    }
}
