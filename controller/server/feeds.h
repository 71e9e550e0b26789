/* The instruments that a campaign subscribes to, kept connected. One thread. */
#ifndef LH_FEEDS_H
#define LH_FEEDS_H

#include "common/wire/socket.h"
#include "controller/campaign/campaign.h"
#include "controller/input/config.h"

typedef struct lh_feeds lh_feeds;

lh_feeds *lh_feeds_new(void *context);
void lh_feeds_free(lh_feeds *feeds);

/* Listens to the config's instruments and to no others. One that is unchanged keeps its connection. */
void lh_feeds_configure(lh_feeds *feeds, const lh_config *config);

/* Appends to a list that grows by LH_PUSH. The items hold until the feeds are configured or serviced. */
void lh_feeds_poll_items(const lh_feeds *feeds, zmq_pollitem_t **items, size_t *count);

/* Raises an alert for a connection that broke over the protocol, and makes it again. Returns when it is next
 * due, on the monotonic clock. */
double lh_feeds_service(lh_feeds *feeds, lh_campaign *campaign);

/* lh_socket_receive from each instrument in turn. */
bool lh_feeds_receive(lh_feeds *feeds, lh_frames *frames);

#endif
