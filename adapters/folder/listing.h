/* The folders that requests and results pass through. Thread-safe. */
#ifndef LH_FOLDER_LISTING_H
#define LH_FOLDER_LISTING_H

#include "common/wire/message.h"

/* A new reference to {path under the folder: a stamp that changes with the file, but not with its name}, or
 * NULL with errno set. Hidden, lock and temporary files are left out. */
json_t *lh_listing(const char *folder);

/* False, with the reason, if the folder is not there or lies on a share that /etc/fstab lists and that is not
 * mounted. With `make`, a missing one is made unless it would lie on such a share. */
bool lh_folder_ready(const char *folder, bool make, lh_fault *fault);

/* How the paths under `inner` begin in a listing of `outer`, or NULL if it lies elsewhere. The caller frees
 * it. */
char *lh_prefix_within(const char *inner, const char *outer);

#endif
