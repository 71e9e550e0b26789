/* Whole files: read as people save them, and written so that they survive a power cut. Thread-safe. */
#ifndef LH_FILE_H
#define LH_FILE_H

#include "common/base/text.h"

/* Appends to `content`, which the caller frees even on failure. Refuses more than `limit` MiB. */
bool lh_file_read(const char *path, size_t limit, lh_text *content, lh_fault *fault);

/* Turns UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte-order mark, into UTF-8 with \n line
 * ends. Refuses other code pages, workbooks and other binary files, naming them as `name`. */
bool lh_text_decode(lh_text *content, const char *name, lh_fault *fault);

/* As lh_text_decode, but of another code page it keeps the ASCII, puts LH_ILLEGIBLE for every other byte, and
 * sets `illegible`. A caller that turns out to need such text fails with lh_fail_code_page. */
#define LH_ILLEGIBLE "\xef\xbf\xbd"
bool lh_text_decode_partly(lh_text *content, const char *name, bool *illegible, lh_fault *fault);
bool lh_fail_code_page(lh_fault *fault, const char *name);

/* Readers see the old file or the whole new one. It is on the disk when this returns. */
bool lh_file_write(const char *path, const void *bytes, size_t size, unsigned mode, lh_fault *fault);

/* Renames, and syncs the folder of `to`. */
bool lh_file_publish(const char *from, const char *to, lh_fault *fault);

/* Whether two paths, of which either may be NULL, lead to one existing file. */
bool lh_same_file(const char *a, const char *b);

/* Makes the folder, and any parents that it lacks. */
bool lh_folder_make(const char *path, lh_fault *fault);

/* Locks `path` until the descriptor is closed. -1, with errno EWOULDBLOCK, if it is locked already. */
int lh_file_lock(const char *path);

/* The caller frees these. lh_path_beside resolves `path` from the folder that holds `file`. */
char *lh_path_beside(const char *file, const char *path);
char *lh_path_absolute(const char *path);
char *lh_path_of_program(void);

/* `relative` in the share/labhelm of the running program, wherever that has been moved. NULL if it is not
 * there. The caller frees it. */
char *lh_shared_path(const char *relative);

#endif
