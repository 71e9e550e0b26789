#include "common/yaml/yaml.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool lh_yaml_fail(const lh_yaml *node, lh_fault *fault, const char *format, ...) {
    char cause[sizeof fault->message];
    LH_FORMAT_ARGUMENTS(cause, format);
    return lh_fail(fault, "%s:%zu: %s", node->file, node->line, cause);
}

const lh_yaml *lh_yaml_get(const lh_yaml *map, const char *key) {
    for (size_t i = 0; map && map->kind == LH_YAML_MAP && i < map->count; i++)
        if (strcmp(map->items[i].key, key) == 0)
            return &map->items[i];
    return NULL;
}

const char *lh_yaml_get_text(const lh_yaml *map, const char *key) {
    const lh_yaml *node = lh_yaml_get(map, key);
    return node ? node->text : NULL;
}

static bool blank(const lh_yaml *node) {
    return node->text && !node->quoted && !node->text[0];
}

static bool expected(const lh_yaml *node, const char *what, lh_fault *fault) {
    const char *name = node->key ? node->key : "this";
    if (node->text && node->text[0])
        return lh_yaml_fail(node, fault, "%s must be %s, not '%.80s'", name, what, node->text);
    return lh_yaml_fail(node, fault, "%s must be %s", name, what);
}

bool lh_yaml_map(const lh_yaml *node, const char *const *known, lh_fault *fault) {
    if (!node || blank(node))
        return true;
    if (node->kind != LH_YAML_MAP)
        return expected(node, "a map, written as key: value", fault);
    for (size_t i = 0; known && i < node->count; i++) {
        const lh_yaml *item = &node->items[i];
        if (lh_name_index(known, item->key) < 0)
            return lh_yaml_fail(item, fault, "unknown key '%.80s'; the nearest known key is '%s'", item->key,
                                lh_nearest_among(item->key, known, SIZE_MAX));
    }
    return true;
}

bool lh_yaml_list(const lh_yaml *node, lh_fault *fault) {
    return !node || blank(node) || node->kind == LH_YAML_LIST ||
           expected(node, "a list, written as [a, b]", fault);
}

bool lh_yaml_text(const lh_yaml *node, const char **text, lh_fault *fault) {
    if (!node)
        return true;
    if (!node->text || blank(node))
        return expected(node, "text", fault);
    *text = node->text;
    return true;
}

bool lh_yaml_number(const lh_yaml *node, double *number, lh_fault *fault) {
    return !node || (node->text && lh_number_parse(node->text, number)) ||
           expected(node, "a finite number", fault);
}

bool lh_yaml_positive(const lh_yaml *node, double *number, lh_fault *fault) {
    return lh_yaml_number(node, number, fault) && (!node || *number > 0 || expected(node, "above 0", fault));
}

bool lh_yaml_whole(const lh_yaml *node, size_t least, size_t most, size_t *whole, lh_fault *fault) {
    double number;
    if (!node)
        return true;
    if (node->text && lh_number_parse(node->text, &number) && number == floor(number) &&
        number >= (double)least && number <= (double)most) {
        *whole = (size_t)number;
        return true;
    }
    char what[96];
    (void)snprintf(what, sizeof what, "a whole number from %zu to %zu", least, most);
    return expected(node, what, fault);
}

bool lh_yaml_flag(const lh_yaml *node, bool *flag, lh_fault *fault) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", NULL};
    int index = node ? lh_word_index(words, node->text) : -1;
    if (index >= 0)
        *flag = index % 2;
    return !node || index >= 0 || expected(node, "true or false", fault);
}

bool lh_yaml_interval(const lh_yaml *node, double *low, double *high, lh_fault *fault) {
    if (!node)
        return true;
    if (node->kind != LH_YAML_LIST || node->count != 2)
        return expected(node, "two numbers with decimal points, written as [low, high]", fault);
    return lh_yaml_number(&node->items[0], low, fault) && lh_yaml_number(&node->items[1], high, fault) &&
           (*low < *high || lh_yaml_fail(node, fault, "the %s [%g, %g] is empty: the lower end comes first",
                                         node->key, *low, *high));
}

bool lh_yaml_word(const lh_yaml *node, const char *const *words, int *index, lh_fault *fault) {
    if (!node)
        return true;
    int found = lh_word_index(words, node->text);
    if (found >= 0) {
        *index = found;
        return true;
    }
    lh_text what = {0};
    for (int i = 0; words[i]; i++) {
        if (i)
            lh_text_put(&what, words[i + 1] ? ", " : " or ");
        lh_text_put(&what, words[i]);
    }
    expected(node, what.bytes, fault);
    free(what.bytes);
    return false;
}
