#include "common/yaml/yaml.h"

static void merge(lh_yaml *out, const lh_yaml *base, const lh_yaml *over, const char *const *whole) {
    bool mixes = base && base->kind == LH_YAML_MAP && over->kind == LH_YAML_MAP &&
                 !(over->key && lh_name_index(whole, over->key) >= 0);
    *out = (lh_yaml){over->kind, over->file, over->line, .quoted = over->quoted};
    out->key = over->key ? lh_strdup(over->key) : NULL;
    out->text = over->text ? lh_strdup(over->text) : NULL;
    for (size_t i = 0; mixes && i < base->count; i++) {
        const lh_yaml *own = lh_yaml_get(over, base->items[i].key);
        merge(LH_PUSH(out->items, out->count), own ? &base->items[i] : NULL, own ? own : &base->items[i],
              whole);
    }
    for (size_t i = 0; i < over->count; i++)
        if (!mixes || !lh_yaml_get(base, over->items[i].key))
            merge(LH_PUSH(out->items, out->count), NULL, &over->items[i], whole);
}

lh_yaml *lh_yaml_merge(const lh_yaml *base, const lh_yaml *over, const char *const *whole) {
    lh_yaml *root = lh_alloc(1, sizeof *root);
    merge(root, base, over, whole);
    return root;
}
