/* The adapters that the controller starts, watches and restarts. One thread. */
#ifndef LH_CHILDREN_H
#define LH_CHILDREN_H

#include "controller/campaign/campaign.h"

typedef struct lh_children lh_children;

/* Copies what it needs, and starts nothing yet. NULL if a program cannot be found. Each will have
 * `grace` seconds to stop, or as long as it asks for with EXTEND_TIMEOUT_USEC. */
lh_children *lh_children_new(const lh_config *config, const char *state, const char *control, double grace,
                             lh_fault *fault);

/* Gives each a key of its own, kept in its folder so that it still works after a restart. */
bool lh_children_give_keys(lh_children *children, const lh_key *server, lh_fault *fault);

/* The keys from lh_children_give_keys; none if it was not called. */
const lh_key_holder *lh_children_keys(const lh_children *children, size_t *count);

/* Asks each to stop, and starts no more. Go on supervising until none is running. */
void lh_children_stop(lh_children *children, double now);

/* Asks each to stop, and waits until it has or is killed. Accepts NULL. */
void lh_children_free(lh_children *children);

/* Notes those that have exited, and starts those that are due unless the campaign is finished, and kills
 * those whose time to stop has run out. Returns the steady time at which to call again. */
double lh_children_supervise(lh_children *children, lh_campaign *campaign, double now);

/* Readable when there is something to supervise, or -1. */
int lh_children_descriptor(const lh_children *children);

void lh_children_log_waiting(const lh_children *children, double now);

/* The name of one that ended without its rig known to be safe, or NULL. */
const char *lh_children_unsafe(const lh_children *children);

size_t lh_children_running(const lh_children *children);

/* Whether there are some, and each has refused its command line again and again. */
bool lh_children_all_failed(const lh_children *children);

/* notify.c */

/* A socket that never blocks, or -1. `*address`, which the caller frees, is for NOTIFY_SOCKET. */
int lh_notify_open(char **address);

/* Reads what has come from processes of our own user. Returns the most seconds asked for, or 0. */
double lh_notify_read(int socket);

#endif
