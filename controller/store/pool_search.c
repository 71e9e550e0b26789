/* Journals before version 4 hold only a hash of their pool, so its file has to be found again. */
#include "common/base/file.h"
#include "controller/store/store.h"

#include <dirent.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_MEBIBYTES = 4 };

/* The config of a file that is about the campaign `name` and has candidates, or NULL. */
static lh_config *campaign_in(const char *path, const char *name) {
    lh_fault ignored;
    lh_text bytes = {0};
    struct stat status;
    bool read = stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                lh_file_read(path, MAX_MEBIBYTES, &bytes, &ignored) && bytes.size;
    lh_yaml *tree = read ? lh_yaml_parse(path, bytes.bytes, bytes.size, &ignored) : NULL;
    const char *own = lh_yaml_get_text(tree, "name");
    bool fits = own && strcmp(own, name) == 0 && lh_yaml_get(tree, "candidates");
    lh_config *config = fits ? lh_config_parse(path, bytes.bytes, bytes.size, &ignored) : NULL;
    lh_yaml_free(tree);
    free(bytes.bytes);
    return config;
}

static lh_config *search_in(const char *place, const json_t *definition, json_t *descriptors) {
    DIR *listing = opendir(place);
    lh_config *found = NULL;
    for (const struct dirent *entry; listing && !found && (entry = readdir(listing));) {
        if (fnmatch("*.y*ml", entry->d_name, FNM_CASEFOLD) != 0)
            continue;
        lh_fault ignored;
        char *path = lh_format("%s/%s", place, entry->d_name);
        lh_config *file = campaign_in(path, lh_field_text(definition, "name"));
        found = file ? lh_config_of_stored(definition, descriptors, &file->pool, &ignored) : NULL;
        if (found && found->pool_hash != strtoull(lh_field_text(definition, "pool"), NULL, 16)) {
            lh_config_free(found);
            found = NULL;
        }
        lh_config_free(file);
        free(path);
    }
    if (listing)
        closedir(listing);
    return found;
}

lh_config *lh_pool_search(const char *folder, const json_t *definition, json_t *descriptors) {
    char *parent = lh_format("%s/..", folder);
    lh_config *found = search_in(parent, definition, descriptors);
    free(parent);
    return found ? found : search_in(".", definition, descriptors);
}
