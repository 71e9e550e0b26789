/* Files that are installed with the adapters. Thread-safe. */
#ifndef LH_SHARED_H
#define LH_SHARED_H

/* `relative` in the share/labhelm of the running program, wherever that has been moved. NULL if it is not
 * there. The caller frees it. */
char *lh_shared_path(const char *relative);

#endif
