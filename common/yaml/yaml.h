/* Strict YAML with line numbers: one document, no aliases, no repeated keys, bounded depth and size.
 * A scalar gets its type from the reader that asks for it, so `no` can be a label and `1e-3` a number. */
#ifndef LH_YAML_H
#define LH_YAML_H

#include "common/base/text.h"

typedef enum { LH_YAML_SCALAR, LH_YAML_LIST, LH_YAML_MAP } lh_yaml_kind;

typedef struct lh_yaml {
    lh_yaml_kind kind;
    const char *file; /* borrowed */
    size_t line;      /* of its key, if it has one */
    char *key;        /* in a map */
    char *text;       /* of a scalar */
    bool quoted;
    bool after_bare_comma; /* of a list's item: only a comma parts it from the one before */
    struct lh_yaml *items;
    size_t count;
} lh_yaml;

/* NULL with "file:line: cause" in the fault. `file` must outlive the tree. */
lh_yaml *lh_yaml_load(const char *file, lh_fault *fault);
lh_yaml *lh_yaml_parse(const char *file, const void *bytes, size_t size, lh_fault *fault);
void lh_yaml_free(lh_yaml *root);

/* A new tree: `over`, with whatever its maps lack taken from those of `base`. A map under one of the keys
 * `whole`, which ends with NULL, takes nothing. Each node keeps its file and line. */
lh_yaml *lh_yaml_merge(const lh_yaml *base, const lh_yaml *over, const char *const *whole);

/* Puts the node's file and line before the message, and returns false. */
bool lh_yaml_fail(const lh_yaml *node, lh_fault *fault, const char *format, ...) LH_PRINTF(3);

/* NULL if `map` is NULL or lacks the key. */
const lh_yaml *lh_yaml_get(const lh_yaml *map, const char *key);

/* The text under a key; NULL if the key is absent, or holds a list or a map. */
const char *lh_yaml_get_text(const lh_yaml *map, const char *key);

/* Each of these accepts NULL, for an absent key, and then leaves its result alone. */

/* A map, or nothing, with only the keys in `known`, which ends with NULL. NULL allows any key. */
bool lh_yaml_map(const lh_yaml *node, const char *const *known, lh_fault *fault);
bool lh_yaml_list(const lh_yaml *node, lh_fault *fault);
bool lh_yaml_text(const lh_yaml *node, const char **text, lh_fault *fault);
bool lh_yaml_number(const lh_yaml *node, double *number, lh_fault *fault);
bool lh_yaml_positive(const lh_yaml *node, double *number, lh_fault *fault);
bool lh_yaml_whole(const lh_yaml *node, size_t least, size_t most, size_t *whole, lh_fault *fault);
bool lh_yaml_flag(const lh_yaml *node, bool *flag, lh_fault *fault);

/* [low, high], with low below high. */
bool lh_yaml_interval(const lh_yaml *node, double *low, double *high, lh_fault *fault);

/* The index of one of `words`, which ends with NULL. */
bool lh_yaml_word(const lh_yaml *node, const char *const *words, int *index, lh_fault *fault);

#endif
