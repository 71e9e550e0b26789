/* The order of running. An experiment joins the end of it when it is handed out, told
 * or imported, and an `order` record may then move it to its place in time. */
#ifndef LH_ORDER_H
#define LH_ORDER_H

#include "controller/campaign/ledger/ledger.h"

/* For lh_ledger_apply. The first does nothing to an experiment that has its turn. The second is false if the
 * record does not fit. */
void lh_order_append(lh_ledger *ledger, lh_experiment *experiment);
bool lh_order_apply(lh_ledger *ledger, const json_t *record);

/* All the experiments: in the order of running, then those that were never started, with the open ones last.
 * The caller frees the array. */
const lh_experiment **lh_order_all(const lh_ledger *ledger);

#endif
