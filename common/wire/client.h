/* Requests to a controller, sent again until they are answered. A client belongs to one thread. */
#ifndef LH_CLIENT_H
#define LH_CLIENT_H

#include "common/base/options.h"
#include "common/wire/message.h"

typedef struct lh_client lh_client;

typedef struct {
    const char *endpoint; /* NULL: $LABHELM_CONTROL, or the default */
    const char *adapter;  /* sent with each request; may be NULL */
    /* Files of our secret key and the controller's public one. NULL: $LABHELM_KEY and $LABHELM_SERVER_KEY. */
    const char *key, *server_key;
} lh_client_options;

/* Fills three options, --control, --key and --server-key, and returns the place after them. */
lh_option *lh_client_option_list(lh_client_options *options, lh_option *list);

const char *lh_client_endpoint_of(const lh_client_options *options);

/* Gives another socket the keys that a client with these options would use. */
bool lh_client_secure(const lh_client_options *options, void *socket, lh_fault *fault);

lh_client *lh_client_new(const lh_client_options *options, lh_fault *fault);
void lh_client_free(lh_client *client);

/* Calls give up as soon as this descriptor is readable. */
void lh_client_set_alarm(lh_client *client, int descriptor);

/* Gives `request` a key that no other has, so that it can be sent again safely. */
void lh_request_add_key(json_t *request);

/* Returns `reply`; or, if it is a refusal, releases it and returns NULL with its code and message. */
json_t *lh_reply_unless_refused(json_t *reply, lh_fault *fault);

/* Returns a new reference to the reply. If that is a refusal, or none comes within `patience` seconds beyond
 * the request's own `wait`, returns NULL; the fault then has the refusal's code, or none. */
json_t *lh_client_call(lh_client *client, const json_t *request, double patience, lh_fault *fault);

#endif
