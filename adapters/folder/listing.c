#include "adapters/folder/listing.h"

#include "common/base/file.h"

#include <dirent.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { MAX_DEPTH = 6 };

static int is_shown(const struct dirent *entry) {
    static const char *const temporary[] = {".tmp", ".part", ".partial", ".lock", ".swp", ".bak", NULL};
    const char *name = entry->d_name;
    return lh_word_index(temporary, strrchr(name, '.')) < 0 && !strchr(".~", name[0]) &&
           name[strlen(name) - 1] != '~';
}

/* `skip` is the length of the top folder's path, with its slash. */
static bool walk(const char *folder, size_t skip, int depth, json_t *stamps) { /* NOLINT(misc-no-recursion) */
    struct dirent **entries;
    int count = scandir(folder, &entries, is_shown, versionsort);
    if (count < 0)
        return false;
    for (int i = 0; i < count; i++) {
        char *path = lh_format("%s/%s", folder, entries[i]->d_name);
        struct stat s;
        if (stat(path, &s) == 0 && S_ISREG(s.st_mode))
            json_object_set_new_nocheck(stamps, path + skip,
                                        json_sprintf("%lld %lld.%ld %llu", (long long)s.st_size,
                                                     (long long)s.st_mtim.tv_sec, s.st_mtim.tv_nsec,
                                                     (unsigned long long)s.st_ino));
        else if (depth < MAX_DEPTH && lstat(path, &s) == 0 && S_ISDIR(s.st_mode))
            walk(path, skip, depth + 1, stamps);
        free(path);
        free(entries[i]);
    }
    free(entries);
    return true;
}

json_t *lh_listing(const char *folder) {
    json_t *stamps = json_object();
    if (walk(folder, strlen(folder) + 1, 0, stamps))
        return stamps;
    json_decref(stamps);
    return NULL;
}

/* The length of the longest mount point in a table of file systems that `path` lies on. */
static size_t mount_point(const char *table, const char *path) {
    FILE *file = setmntent(table, "re");
    struct mntent entry;
    char buffer[4096];
    size_t longest = 0;
    while (file && getmntent_r(file, &entry, buffer, sizeof buffer)) {
        size_t length = strlen(entry.mnt_dir);
        while (length && entry.mnt_dir[length - 1] == '/')
            length--;
        if (length > longest && strncmp(path, entry.mnt_dir, length) == 0 && strchr("/", path[length]))
            longest = length;
    }
    if (file)
        endmntent(file);
    return longest;
}

bool lh_folder_ready(const char *folder, bool make, lh_fault *fault) {
    char *path = lh_path_absolute(folder);
    size_t listed = mount_point("/etc/fstab", path);
    struct stat s;
    /* A mount point may be a link to the real one. */
    char *point = lh_format("%.*s", (int)listed, path);
    bool mounted = listed <= mount_point("/proc/self/mounts", path) ||
                   (lstat(point, &s) == 0 && S_ISLNK(s.st_mode)) ||
                   lh_fail(fault, "%s is not mounted", point);
    free(point);
    free(path);
    return mounted && (!make || lh_folder_make(folder, fault)) &&
           (stat(folder, &s) == 0 || lh_fail(fault, "cannot find the folder %s: %m", folder));
}

char *lh_prefix_within(const char *inner, const char *outer) {
    char *a = inner ? realpath(inner, NULL) : NULL, *b = realpath(outer, NULL), *prefix = NULL;
    if (a && b && strncmp(a, b, strlen(b)) == 0 && a[strlen(b)] == '/')
        prefix = lh_format("%s/", a + strlen(b) + 1);
    free(a);
    free(b);
    return prefix;
}
