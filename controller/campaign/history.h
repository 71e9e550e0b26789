/* An experiment as replies and notices give it. */
#ifndef LH_HISTORY_H
#define LH_HISTORY_H

#include "controller/campaign/ledger.h"

/* A new reference to lh_view_experiment, with what an export needs beyond that to give the same answers. */
json_t *lh_view_with_history(const lh_config *config, const lh_experiment *experiment);

#endif
