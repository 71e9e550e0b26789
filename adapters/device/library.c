/* The device library: a YAML file for each model. */
#include "adapters/device/recipe.h"

#include "common/base/file.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SUFFIX ".yaml"

typedef struct {
    char *folder;
    char **names;
    size_t count;
} catalogue;

static bool has_suffix(const char *name) {
    size_t length = strlen(name);
    return length > strlen(SUFFIX) && strcmp(name + length - strlen(SUFFIX), SUFFIX) == 0;
}

static bool open_catalogue(catalogue *c, lh_fault *fault) {
    struct dirent **entries = NULL;
    *c = (catalogue){.folder = lh_shared_path("devices")};
    int count = c->folder ? scandir(c->folder, &entries, NULL, alphasort) : 0;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (has_suffix(name))
            *LH_PUSH(c->names, c->count) = lh_format("%.*s", (int)(strlen(name) - strlen(SUFFIX)), name);
        free(entries[i]);
    }
    free(entries);
    return c->count || lh_fail(fault, "the device library, share/labhelm/devices, is not installed");
}

static void close_catalogue(catalogue *c) {
    lh_strings_free(c->names, c->count);
    free(c->folder);
}

static char *find(const char *name, lh_fault *fault) {
    catalogue c;
    char *path = NULL;
    if (open_catalogue(&c, fault)) {
        lh_nearest nearest = {0};
        for (size_t i = 0; i < c.count && !path; i++) {
            lh_nearest_offer(&nearest, name, c.names[i]);
            if (strcmp(name, c.names[i]) == 0)
                path = lh_format("%s/%s" SUFFIX, c.folder, name);
        }
        if (!path)
            lh_fail(fault, "there is no model '%.80s'; the nearest is '%s', and --models lists them all",
                    name, nearest.name);
    }
    close_catalogue(&c);
    return path;
}

lh_yaml *lh_library_load(const lh_yaml *model, char **path, lh_fault *fault) {
    const char *name = NULL;
    if (!lh_yaml_text(model, &name, fault))
        return NULL;
    *path = has_suffix(name) ? lh_path_beside(model->file, name) : find(name, fault);
    lh_yaml *entry = *path ? lh_yaml_load(*path, fault) : NULL;
    if (entry && lh_yaml_map(entry, NULL, fault))
        return entry;
    lh_yaml_free(entry);
    lh_yaml_fail(model, fault, "%s", fault->message);
    return NULL;
}

static const char *text_of(const lh_yaml *entry, const char *key) {
    const lh_yaml *node = lh_yaml_get(entry, key);
    return node && node->text ? lh_text_trim(node->text) : "";
}

static bool print_model(const char *folder, const char *name, lh_fault *fault) {
    char *path = lh_format("%s/%s" SUFFIX, folder, name);
    lh_yaml *entry = lh_yaml_load(path, fault);
    bool loaded = entry != NULL;
    if (loaded) {
        const lh_yaml *values = lh_yaml_get(entry, "values");
        printf("%s: %s\n  values:", name, text_of(entry, "title"));
        for (size_t i = 0; values && values->kind == LH_YAML_MAP && i < values->count; i++)
            printf(" %s", values->items[i].key);
        printf("\n  source: %s\n  tried: %s\n", text_of(entry, "source"), text_of(entry, "tried"));
    }
    lh_yaml_free(entry);
    free(path);
    return loaded;
}

bool lh_library_list(lh_fault *fault) {
    catalogue c;
    bool good = open_catalogue(&c, fault);
    for (size_t i = 0; good && i < c.count; i++)
        good = print_model(c.folder, c.names[i], fault);
    close_catalogue(&c);
    return good;
}
