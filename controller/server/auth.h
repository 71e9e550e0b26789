/* Who may connect, and what each may ask. Without keys it lets everyone do everything. One thread. */
#ifndef LH_AUTH_H
#define LH_AUTH_H

#include "common/wire/socket.h"
#include "controller/input/config.h"

typedef struct lh_auth lh_auth;

/* Guards the two sockets, which are not bound yet. */
lh_auth *lh_auth_open(void *context, const lh_config *config, void *control, void *status);

/* Before those sockets are closed. */
void lh_auth_close(lh_auth *auth);

/* Replaces the list by the config's clients, followed by the adapters that the controller starts. A
 * subscriber whose key is no longer listed is cut off. */
void lh_auth_set_keys(lh_auth *auth, const lh_config *config, const lh_key_holder *children,
                      size_t child_count);

/* Remembers the connection that a subscription came by, or cuts it off and returns false. */
bool lh_auth_admit_subscriber(lh_auth *auth, const zmq_msg_t *subscription);

/* Appends to a list that grows by LH_PUSH. */
void lh_auth_poll_items(const lh_auth *auth, zmq_pollitem_t **items, size_t *count);

/* Answers handshakes, and logs those that fail. */
void lh_auth_service(lh_auth *auth);

/* `key` is the sender's public key, or NULL. Sets the request's `adapter` to what that key may be called. */
bool lh_auth_permits(const lh_auth *auth, const char *key, json_t *request, lh_fault *fault);

/* False if the request is made in the name of a key's holder. For senders that have no key of ours. */
bool lh_auth_permits_name(const lh_auth *auth, const json_t *request, lh_fault *fault);

#endif
