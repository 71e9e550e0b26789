#include "adapters/sdk/capabilities.h"

#include <stdlib.h>

/* Cuts `text` up. False if a value is empty, or is not UTF-8. */
static bool add_values(json_t *list, char *text) {
    for (char *from = text, *to = text;; from++) {
        if (*from && *from != ',') {
            from += from[0] == '\\' && from[1] == ',';
            *to++ = *from;
            continue;
        }
        if (to == text || json_array_append_new(list, json_stringn(text, (size_t)(to - text))) != 0)
            return false;
        if (!*from)
            return true;
        to = text;
    }
}

static bool add_word(json_t *runs, const char *word) {
    char *name = lh_strdup(word), *values = lh_assignment_split(name);
    bool good = values && *name && add_values(lh_member(runs, name, json_array), values);
    free(name);
    return good;
}

json_t *lh_adapter_capabilities(const lh_adapter *adapter, lh_fault *fault) {
    json_t *runs = json_object();
    for (const char *const *word = adapter->runs; *word; word++)
        if (!add_word(runs, *word)) {
            lh_fail(fault, "--runs needs NAME=VALUE[,VALUE...], not '%.200s'", *word);
            json_decref(runs);
            return NULL;
        }
    return runs;
}
