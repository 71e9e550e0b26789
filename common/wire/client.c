#include "common/wire/client.h"

#include "common/wire/keys.h"
#include "common/wire/socket.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Seconds after which a reply is taken to be lost. */
#define RESEND_AFTER 5.0

struct lh_client {
    char *endpoint, *adapter;
    void *context, *socket, *monitor;
    int alarm;
    json_int_t serial;
    bool keyed;
    lh_key_pair own;
    lh_key server;
    int handshake_failure; /* the last monitor event of this call that tells of a failed handshake */
};

lh_option *lh_client_option_list(lh_client_options *options, lh_option *list) {
    *list++ =
        (lh_option){"control", "ENDPOINT", "the controller; default $LABHELM_CONTROL, or " LH_DEFAULT_CONTROL,
                    .text = &options->endpoint};
    *list++ = (lh_option){"key", "FILE", "our secret key; default $LABHELM_KEY", .text = &options->key};
    *list++ = (lh_option){"server-key", "FILE", "the controller's public key; default $LABHELM_SERVER_KEY",
                          .text = &options->server_key};
    return list;
}

static const char *setting(const char *given, const char *variable) {
    const char *value = given ? given : getenv(variable);
    return given || (value && *value) ? value : NULL;
}

const char *lh_client_endpoint_of(const lh_client_options *options) {
    const char *endpoint = setting(options->endpoint, "LABHELM_CONTROL");
    return endpoint ? endpoint : LH_DEFAULT_CONTROL;
}

static bool read_keys(lh_client *client, const lh_client_options *options, lh_fault *fault) {
    const char *own = setting(options->key, "LABHELM_KEY"),
               *server = setting(options->server_key, "LABHELM_SERVER_KEY");
    client->keyed = own && server;
    if (client->keyed)
        return lh_key_pair_read(own, &client->own, fault) && lh_key_read(server, &client->server, fault);
    return (!own && !server) || lh_fail(fault, "--key and --server-key go together: give both");
}

bool lh_client_secure(const lh_client_options *options, void *socket, lh_fault *fault) {
    lh_client keys = {0};
    bool read = read_keys(&keys, options, fault);
    if (read && keys.keyed)
        lh_socket_use_keys(socket, &keys.own, &keys.server);
    return read;
}

/* The monitor tells at once of a controller that went away with our request. */
static bool connect_afresh(lh_client *client, lh_fault *fault) {
    lh_socket_close_monitored(&client->socket, &client->monitor);
    char *events = lh_format("inproc://events-%" JSON_INTEGER_FORMAT, ++client->serial);
    client->socket = lh_socket_new(client->context, ZMQ_DEALER);
    client->monitor = lh_socket_new(client->context, ZMQ_PAIR);
    zmq_setsockopt(client->socket, ZMQ_MAXMSGSIZE, &(int64_t){-1}, sizeof(int64_t));
    lh_socket_set(client->socket, ZMQ_IPV6, strchr(client->endpoint, '[') != NULL);
    if (client->keyed)
        lh_socket_use_keys(client->socket, &client->own, &client->server);
    bool connected =
        zmq_socket_monitor(client->socket, events, ZMQ_EVENT_DISCONNECTED | LH_HANDSHAKE_FAILED) == 0 &&
        zmq_connect(client->monitor, events) == 0 && zmq_connect(client->socket, client->endpoint) == 0;
    if (!connected) {
        lh_fail(fault, "cannot connect to %s: %s", client->endpoint, zmq_strerror(errno));
        lh_socket_close_monitored(&client->socket, &client->monitor);
    }
    free(events);
    return connected;
}

lh_client *lh_client_new(const lh_client_options *options, lh_fault *fault) {
    lh_client *client = lh_alloc(1, sizeof *client);
    client->endpoint = lh_strdup(lh_client_endpoint_of(options));
    client->adapter = lh_strdup(options->adapter);
    client->context = zmq_ctx_new();
    client->alarm = -1;
    if (lh_endpoint_check(client->endpoint, fault) && read_keys(client, options, fault) &&
        connect_afresh(client, fault))
        return client;
    lh_client_free(client);
    return NULL;
}

void lh_client_free(lh_client *client) {
    if (!client)
        return;
    lh_socket_close_monitored(&client->socket, &client->monitor);
    while (zmq_ctx_term(client->context) != 0 && errno == EINTR)
        continue;
    free(client->endpoint);
    free(client->adapter);
    free(client);
}

void lh_client_set_alarm(lh_client *client, int descriptor) {
    client->alarm = descriptor;
}

void lh_request_add_key(json_t *request) {
    json_object_set_new(request, "key", json_sprintf("%016llx", (unsigned long long)lh_entropy()));
}

typedef enum { ANSWERED, UNANSWERED, CUT_OFF, ALARMED } outcome;

static outcome await_reply(lh_client *client, json_int_t id, double deadline, json_t **reply) {
    zmq_pollitem_t items[] = {{client->socket, 0, ZMQ_POLLIN, 0},
                              {client->monitor, 0, ZMQ_POLLIN, 0},
                              {NULL, client->alarm, ZMQ_POLLIN, 0}};
    while (lh_monotonic() < deadline) {
        zmq_poll(items, client->alarm < 0 ? 2 : 3, lh_timeout_until(deadline));
        for (lh_frames frames; lh_socket_receive(client->socket, &frames);) {
            lh_fault ignored;
            zmq_msg_t *body = &frames.parts[frames.count - 1];
            *reply = lh_reply_decode(zmq_msg_data(body), zmq_msg_size(body), &ignored);
            lh_frames_close(&frames);
            /* A frame that could not be read at all is refused without an id. */
            if (*reply && lh_field_number(*reply, "id", (double)id) == (double)id)
                return ANSWERED;
            json_decref(*reply);
        }
        if (items[2].revents)
            return ALARMED;
        if (items[1].revents) {
            for (int event; (event = lh_monitor_event(client->monitor));)
                client->handshake_failure = event & LH_HANDSHAKE_FAILED ? event : client->handshake_failure;
            return CUT_OFF;
        }
    }
    return UNANSWERED;
}

json_t *lh_reply_unless_refused(json_t *reply, lh_fault *fault) {
    static const char *const codes[] = {"bad_request",    "bad_version", "unknown_op", "unknown_experiment",
                                        "unknown_output", "key_reused",  "forbidden",  "too_large",
                                        "storage",        NULL};
    if (lh_field_flag(reply, "ok"))
        return reply;
    const json_t *error = json_object_get(reply, "error");
    const char *message = lh_field_text(error, "message");
    int code = lh_name_index(codes, lh_field_text(error, "code"));
    lh_fail_as(fault, codes[code < 0 ? 0 : code], "%s", message ? message : "refused");
    json_decref(reply);
    return NULL;
}

/* A controller that does not trust us says nothing, but how the handshake broke hints at why. */
static void explain_silence(const lh_client *client, lh_fault *fault) {
    const char *hint = "give --key and --server-key if it uses keys";
    if (client->handshake_failure == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)
        hint = "it does not list our key: add our .pub file to its keys, and reload";
    else if (client->keyed)
        hint = "either --server-key is not its public key, or it uses no keys";
    lh_fail(fault, "the handshake with %s failed: %s", client->endpoint, hint);
}

json_t *lh_client_call(lh_client *client, const json_t *request, double patience, lh_fault *fault) {
    double wait = lh_field_number(request, "wait", 0), deadline = lh_monotonic() + wait + patience;
    json_int_t id = ++client->serial;
    json_auto_t *full =
        json_pack("{si sI ss*}", "v", LH_PROTOCOL_VERSION, "id", id, "adapter", client->adapter);
    json_object_update_new(full, json_deep_copy(request));
    json_t *reply = NULL;
    outcome result = UNANSWERED;
    client->handshake_failure = 0;
    lh_fail(fault, "no controller answers at %s", client->endpoint);
    while (result != ANSWERED && result != ALARMED && lh_monotonic() < deadline &&
           (client->socket || connect_afresh(client, fault))) {
        lh_socket_send(client->socket, full, NULL);
        result = await_reply(client, id, fmin(deadline, lh_monotonic() + wait + RESEND_AFTER), &reply);
        /* An old socket would deliver its stale requests to the next controller. */
        if (result != ANSWERED)
            lh_socket_close_monitored(&client->socket, &client->monitor);
        if (result == CUT_OFF)
            zmq_poll(NULL, 0, client->handshake_failure ? 250 : 50);
    }
    if (result != ANSWERED && client->handshake_failure)
        explain_silence(client, fault);
    return result == ANSWERED ? lh_reply_unless_refused(reply, fault) : NULL;
}
