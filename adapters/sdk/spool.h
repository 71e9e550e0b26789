/* Results on their way to the controller: kept on the disk, sent in order, and removed once acknowledged. */
#ifndef LH_SPOOL_H
#define LH_SPOOL_H

#include "adapters/sdk/adapter.h"

/* Starts sending what an earlier process left in `folder`. */
lh_spool *lh_spool_open(const char *folder, const lh_client_options *remote, lh_fault *fault);

/* What is still unacknowledged stays on the disk. */
void lh_spool_close(lh_spool *spool);

/* Waits until all that was queued before the call is answered. False if that takes more than `seconds`. */
bool lh_spool_drain(lh_spool *spool, double seconds);

#endif
