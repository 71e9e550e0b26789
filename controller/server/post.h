/* The controller's ZeroMQ sockets, and the way back to each sender. One thread. */
#ifndef LH_POST_H
#define LH_POST_H

#include "common/wire/socket.h"
#include "controller/campaign/campaign.h"
#include "controller/server/gate.h"

typedef struct lh_post lh_post;

enum { LH_POST_SOCKETS = 4 + LH_GATE_SOCKETS };

lh_post *lh_post_open(const lh_config *config, const char *control, const char *status, lh_fault *fault);
void lh_post_close(lh_post *post);

/* Listens to the config's instruments and to no others, and admits its clients and these children. */
void lh_post_configure(lh_post *post, const lh_config *config, const lh_key_holder *children,
                       size_t child_count);

/* The ZeroMQ context in which the dashboard's socket is bound. */
void *lh_post_context(const lh_post *post);

/* Fills LH_POST_SOCKETS items. */
void lh_post_poll_items(const lh_post *post, zmq_pollitem_t *items);

/* Sees to handshakes and new subscribers. */
void lh_post_attend(lh_post *post, lh_campaign *campaign);

/* The next request, from the control socket or an instrument: a new reference, or NULL when none is waiting.
 * What cannot be a request is refused here. Each ticket is owed one lh_post_deliver. */
json_t *lh_post_receive(lh_post *post, lh_campaign *campaign, lh_ticket *ticket);

/* Sends a reply or a notice, and never waits. An instrument hears no reply, so its refusal becomes an alert.
 */
void lh_post_deliver(lh_post *post, lh_campaign *campaign, const lh_letter *letter);

#endif
