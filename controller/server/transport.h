/* The controller's ZeroMQ sockets, and the route of each reply. One thread. */
#ifndef LH_TRANSPORT_H
#define LH_TRANSPORT_H

#include "common/wire/socket.h"
#include "controller/campaign/campaign.h"
#include "controller/server/auth.h"

typedef struct lh_transport lh_transport;

lh_transport *lh_transport_open(const lh_config *config, const char *control, const char *status,
                                lh_fault *fault);
void lh_transport_close(lh_transport *transport);

/* Listens to the config's instruments and to no others, and admits its clients and these children. */
void lh_transport_configure(lh_transport *transport, const lh_config *config, const lh_key_holder *children,
                            size_t child_count);

/* The ZeroMQ context in which the dashboard's socket is bound. */
void *lh_transport_context(const lh_transport *transport);

/* Appends to a list that grows by LH_PUSH. The items hold until the transport is configured or serviced. */
void lh_transport_poll_items(const lh_transport *transport, zmq_pollitem_t **items, size_t *count);

/* Handles handshakes, new subscribers and broken feeds. Returns the monotonic time of its next turn. */
double lh_transport_service(lh_transport *transport, lh_campaign *campaign);

/* The next request, from the control socket or an instrument: a new reference, or NULL when none is waiting.
 * What cannot be a request is refused here. Each ticket is owed one lh_transport_deliver. */
json_t *lh_transport_receive(lh_transport *transport, lh_campaign *campaign, lh_ticket *ticket);

/* Sends a reply or a notice without waiting. A refusal to an instrument becomes an alert instead. */
void lh_transport_deliver(lh_transport *transport, lh_campaign *campaign, const lh_outgoing *outgoing);

#endif
