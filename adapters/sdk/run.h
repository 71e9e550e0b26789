/* A run as the SDK sees it. Each leaves a mark in the campaign's folder of the spool: ID.run from before it
 * starts, renamed ID.done once its final report is queued. So a later process can tell what never started. */
#ifndef LH_RUN_H
#define LH_RUN_H

#include "adapters/sdk/spool.h"

/* `home` is the adapter's spool folder. Copies the order and the uid. */
lh_run *lh_run_new(const lh_adapter *adapter, lh_spool *spool, const char *home, const char *uid,
                   const json_t *order, bool resumed);
void lh_run_free(lh_run *run);

/* Marks the run as started, calls the adapter, and queues its final report. */
void lh_run_perform(lh_run *run);

/* From any thread. The first reason counts. */
void lh_run_interrupt(lh_run *run, lh_stop reason);

/* A new reference to the orders that earlier processes left unfinished, each with `resumed` true if it may
 * have started. `held` is the list from `hello`. */
json_t *lh_runs_left(const char *home, const char *uid, const json_t *held);

#endif
