/* Who may connect, and what each may ask. Without keys it lets everyone do everything. One thread. */
#ifndef LH_GATE_H
#define LH_GATE_H

#include "common/wire/socket.h"
#include "controller/input/config.h"

typedef struct lh_gate lh_gate;

enum { LH_GATE_SOCKETS = 3 };

/* Guards the two sockets, which are not bound yet. */
lh_gate *lh_gate_open(void *context, const lh_config *config, void *control, void *status);

/* Before those sockets are closed. */
void lh_gate_close(lh_gate *gate);

/* Replaces the list by the config's clients, followed by the adapters that the controller starts. */
void lh_gate_list(lh_gate *gate, const lh_config *config, const lh_key_holder *children, size_t child_count);

void lh_gate_poll_items(const lh_gate *gate, zmq_pollitem_t *items);

/* Answers handshakes, and logs those that fail. */
void lh_gate_attend(lh_gate *gate);

/* `key` is the sender's public key, or NULL. Sets the request's `adapter` to what that key may be called. */
bool lh_gate_permits(const lh_gate *gate, const char *key, json_t *request, lh_fault *fault);

/* False if the request is made in the name of a key's holder. For senders that have no key of ours. */
bool lh_gate_permits_name(const lh_gate *gate, const json_t *request, lh_fault *fault);

#endif
