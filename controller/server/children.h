/* The adapters that the controller starts, watches and restarts. One thread. */
#ifndef LH_CHILDREN_H
#define LH_CHILDREN_H

#include "controller/campaign/campaign.h"

typedef struct lh_children lh_children;

/* Copies what it needs, and starts nothing yet. NULL if a program cannot be found. */
lh_children *lh_children_new(const lh_config *config, const char *state, const char *control,
                             lh_fault *fault);

/* Gives each a key of its own, kept in its folder so that it still works after a restart. */
bool lh_children_give_keys(lh_children *children, const lh_key *server, lh_fault *fault);

/* Those keys; none if they were not given. */
const lh_key_holder *lh_children_keys(const lh_children *children, size_t *count);

/* Asks each to stop, and starts no more. Returns whether to go on waiting for them, answering their last
 * requests. */
bool lh_children_stop(lh_children *children, double now);

/* Asks each to stop, waits a while for it, and then ends it. Accepts NULL. */
void lh_children_free(lh_children *children);

/* Notes those that have exited, and starts those that are due unless the campaign is finished. Returns the
 * steady time at which one more will be. */
double lh_children_supervise(lh_children *children, lh_campaign *campaign, double now);

size_t lh_children_running(const lh_children *children);

/* Whether there are some, and each has refused its command line again and again. */
bool lh_children_all_failed(const lh_children *children);

#endif
