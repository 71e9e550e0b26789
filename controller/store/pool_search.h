/* Journals before version 4 hold only a hash of their pool, so its file has to be found again. */
#ifndef LH_POOL_SEARCH_H
#define LH_POOL_SEARCH_H

#include "controller/input/config.h"

/* The config of `definition` with its pool, if a campaign file beside the state `folder`, or in the working
 * folder, has that very pool. Otherwise NULL. The caller frees it. */
lh_config *lh_pool_search(const char *folder, const json_t *definition, json_t *descriptors);

#endif
