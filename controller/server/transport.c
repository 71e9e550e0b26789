#include "controller/server/transport.h"

#include "controller/campaign/operations.h"
#include "controller/server/feeds.h"
#include "controller/web/web.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* Broadcasts that are held while the journal cannot be written: nobody else will send them again. */
enum { MAX_HELD = 10000 };

typedef struct {
    void *socket;
    lh_frames frames; /* all but the body; none for a broadcast */
    lh_envelope envelope;
    json_t *broadcast;
} route;

struct lh_transport {
    void *context, *control, *status, *inner;
    lh_auth *auth;
    lh_feeds *feeds;
    route **routes; /* by ticket - 1; NULL if free */
    size_t route_count, first_free;
    json_t *held;
    double retry_at;
};

/* ZeroMQ would take over a live ipc path without a word. */
static bool ipc_in_use(const char *endpoint) {
    if (strncmp(endpoint, "ipc://", 6) != 0)
        return false;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path, endpoint + 6, sizeof address.sun_path - 1);
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool answered = probe >= 0 && connect(probe, (struct sockaddr *)&address, sizeof address) == 0;
    if (probe >= 0)
        close(probe);
    return answered;
}

/* ZeroMQ deletes whatever has the path, even for an abstract name. */
static bool ipc_is_a_file(const char *endpoint) {
    struct stat status;
    return strncmp(endpoint, "ipc://", 6) == 0 && lstat(endpoint + 6, &status) == 0 &&
           !(stat(endpoint + 6, &status) == 0 && S_ISSOCK(status.st_mode));
}

static bool listen_on(void *socket, const char *endpoint, lh_fault *fault) {
    if (ipc_is_a_file(endpoint))
        return lh_fail(
            fault,
            "cannot listen on %s: %s exists and is not a socket, so it is left as it is: choose another path",
            endpoint, endpoint + 6);
    bool named = strncmp(endpoint, "tcp://localhost:", 16) == 0, taken = ipc_in_use(endpoint);
    char *address = named ? lh_format("tcp://127.0.0.1:%s", endpoint + 16) : lh_strdup(endpoint);
    lh_socket_set(socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
    lh_socket_set(socket, ZMQ_BACKLOG, 1024);
    lh_socket_set(socket, ZMQ_LINGER, 300); /* for the last replies */
    bool bound = !taken && zmq_bind(socket, address) == 0;
    if (taken || (!bound && errno == EADDRINUSE))
        lh_fail(
            fault,
            "%s is already in use, perhaps by another controller: choose another with --control or --status",
            endpoint);
    else if (!bound)
        lh_fail(fault, "cannot listen on %s: %s", endpoint, zmq_strerror(errno));
    free(address);
    return bound;
}

lh_transport *lh_transport_open(const lh_config *config, const char *control, const char *status,
                                lh_fault *fault) {
    lh_transport *transport = lh_alloc(1, sizeof *transport);
    transport->context = zmq_ctx_new();
    transport->control = lh_socket_new(transport->context, ZMQ_ROUTER);
    transport->status = lh_socket_new(transport->context, ZMQ_XPUB);
    transport->feeds = lh_feeds_new(transport->context);
    transport->held = json_array();
    transport->inner = lh_socket_new(transport->context, ZMQ_ROUTER);
    zmq_bind(transport->inner, LH_INNER_ENDPOINT);
    transport->auth = lh_auth_open(transport->context, config, transport->control, transport->status);
    /* A client picks its own routing id, so with keys it must not be able to take over another's. */
    lh_socket_set(transport->control, ZMQ_ROUTER_HANDOVER, !config->keyed);
    lh_socket_set(transport->control, ZMQ_SNDHWM, 10000);
    lh_socket_set(transport->status, ZMQ_XPUB_VERBOSE, 1);
    if (listen_on(transport->control, control, fault) && listen_on(transport->status, status, fault))
        return transport;
    lh_transport_close(transport);
    return NULL;
}

static void release(lh_transport *transport, size_t index) {
    route *r = transport->routes[index];
    if (!r)
        return;
    lh_frames_close(&r->frames);
    json_decref(r->broadcast);
    free(r->envelope.id.bytes);
    free(r);
    transport->routes[index] = NULL;
    transport->first_free = index < transport->first_free ? index : transport->first_free;
}

void lh_transport_close(lh_transport *transport) {
    if (!transport)
        return;
    for (size_t i = 0; i < transport->route_count; i++)
        release(transport, i);
    lh_auth_close(transport->auth);
    zmq_close(transport->inner);
    zmq_close(transport->control);
    zmq_close(transport->status);
    lh_feeds_free(transport->feeds);
    while (zmq_ctx_term(transport->context) != 0 && errno == EINTR)
        continue;
    json_decref(transport->held);
    free(transport->routes);
    free(transport);
}

void lh_transport_configure(lh_transport *transport, const lh_config *config, const lh_key_holder *children,
                            size_t child_count) {
    lh_feeds_configure(transport->feeds, config);
    lh_auth_set_keys(transport->auth, config, children, child_count);
}

void *lh_transport_context(const lh_transport *transport) {
    return transport->context;
}

void lh_transport_poll_items(const lh_transport *transport, zmq_pollitem_t **items, size_t *count) {
    void *sockets[] = {transport->control, transport->status, transport->inner};
    for (size_t i = 0; i < LH_COUNT(sockets); i++)
        *LH_PUSH(*items, *count) = (zmq_pollitem_t){sockets[i], 0, ZMQ_POLLIN, 0};
    lh_auth_poll_items(transport->auth, items, count);
    lh_feeds_poll_items(transport->feeds, items, count);
}

double lh_transport_service(lh_transport *transport, lh_campaign *campaign) {
    lh_auth_service(transport->auth);
    for (lh_frames frames; lh_socket_receive(transport->status, &frames); lh_frames_close(&frames))
        if (zmq_msg_size(&frames.parts[0]) && *(const char *)zmq_msg_data(&frames.parts[0]) == 1 &&
            lh_auth_admit_subscriber(transport->auth, &frames.parts[0]))
            lh_campaign_announce(campaign);
    return lh_feeds_service(transport->feeds, campaign);
}

static lh_ticket ticket_for(lh_transport *transport, route *r) {
    while (transport->first_free < transport->route_count && transport->routes[transport->first_free])
        transport->first_free++;
    if (transport->first_free == transport->route_count)
        transport->routes = lh_grow(transport->routes, transport->route_count++, sizeof(route *));
    transport->routes[transport->first_free] = r;
    return transport->first_free + 1;
}

/* Whether exactly one frame follows the address, which is the identity and, from a REQ socket, all up to an
 * empty delimiter. */
static bool one_body(lh_frames *frames) {
    return !frames->overflowed &&
           (frames->count == 2 || zmq_msg_size(&frames->parts[frames->count - 2]) == 0);
}

static json_t *from_control(const lh_transport *transport, route *r, lh_fault *fault) {
    bool single = one_body(&r->frames);
    json_t *request = lh_frames_decode(&r->frames, &r->envelope, fault);
    const char *key = zmq_msg_gets(&r->frames.parts[r->frames.count - 1], "User-Id");
    bool allowed =
        !request || r->socket == transport->inner || lh_auth_permits(transport->auth, key, request, fault);
    /* Keep only the frames that address the reply. */
    size_t address = r->frames.count - 1;
    if (!single)
        address = zmq_msg_size(&r->frames.parts[1]) == 0 ? 2 : 1;
    while (r->frames.count > address)
        zmq_msg_close(&r->frames.parts[--r->frames.count]);
    if (single && allowed)
        return request;
    json_decref(request);
    if (!single)
        lh_fail(fault, "a request is one frame, not several");
    return NULL;
}

static json_t *from_instrument(const lh_transport *transport, route *r, lh_fault *fault) {
    r->broadcast = lh_frames_decode(&r->frames, NULL, fault);
    lh_frames_close(&r->frames);
    if (!r->broadcast)
        return NULL;
    const lh_operation *op = lh_operation_of(r->broadcast);
    if (!op || !(op->via & LH_VIA_INSTRUMENT)) {
        lh_fail_as(fault, "forbidden", "an instrument may send only report and tell");
        return NULL;
    }
    if (!json_object_get(r->broadcast, "adapter"))
        json_object_set_new(r->broadcast, "adapter", json_string("subscribed"));
    return lh_auth_permits_name(transport->auth, r->broadcast, fault) ? json_incref(r->broadcast) : NULL;
}

static bool receive_on(void *socket, route *r) {
    r->socket = socket;
    return lh_socket_receive(socket, &r->frames);
}

static json_t *from_held(lh_transport *transport, route *r) {
    r->broadcast = json_incref(json_array_get(transport->held, 0));
    json_array_remove(transport->held, 0);
    return json_incref(r->broadcast);
}

json_t *lh_transport_receive(lh_transport *transport, lh_campaign *campaign, lh_ticket *ticket) {
    /* Bounded, so that a flood of nonsense cannot keep the loop from its other work. */
    for (int refused = 0; refused < 256; refused++) {
        route *r = lh_alloc(1, sizeof *r);
        json_t *request = NULL;
        lh_fault fault;
        if (json_array_size(transport->held) && lh_monotonic() >= transport->retry_at) {
            request = from_held(transport, r);
        } else if (lh_feeds_receive(transport->feeds, &r->frames)) {
            request = from_instrument(transport, r, &fault);
        } else if (receive_on(transport->control, r) || receive_on(transport->inner, r)) {
            request = from_control(transport, r, &fault);
        } else {
            free(r);
            break;
        }
        *ticket = ticket_for(transport, r);
        if (request)
            return request;
        lh_outgoing refusal = {.ticket = *ticket, .body = lh_refusal(&fault)};
        lh_transport_deliver(transport, campaign, &refusal);
        json_decref(refusal.body);
    }
    return NULL;
}

static void note_refusal(lh_transport *transport, lh_campaign *campaign, const route *r,
                         const json_t *error) {
    if (lh_field_is(error, "code", "storage") && json_array_size(transport->held) < MAX_HELD) {
        json_array_append(transport->held, r->broadcast);
        transport->retry_at = lh_monotonic() + 1;
        return;
    }
    /* The message goes to the log whole, so that its result can still be entered by hand. */
    char *text = r->broadcast ? lh_json_text(r->broadcast) : lh_strdup("unreadable");
    lh_campaign_alert(campaign, "warning", lh_field_text(error, "code"),
                      "a subscribed instrument's message was refused: %s: %s",
                      lh_field_text(error, "message"), text);
    free(text);
}

void lh_transport_deliver(lh_transport *transport, lh_campaign *campaign, const lh_outgoing *outgoing) {
    if (outgoing->topic) {
        if (zmq_send(transport->status, outgoing->topic, strlen(outgoing->topic),
                     ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0)
            lh_socket_send(transport->status, outgoing->body, NULL);
        return;
    }
    route *r = transport->routes[outgoing->ticket - 1];
    /* A ROUTER drops what a peer that has gone, or does not read, cannot take. That peer asks again. */
    for (size_t i = 0; i < r->frames.count; i++)
        zmq_msg_send(&r->frames.parts[i], r->socket, ZMQ_SNDMORE | ZMQ_DONTWAIT);
    if (r->frames.count)
        lh_socket_send(r->socket, outgoing->body, &r->envelope);
    else if (!lh_field_flag(outgoing->body, "ok"))
        note_refusal(transport, campaign, r, json_object_get(outgoing->body, "error"));
    release(transport, outgoing->ticket - 1);
}
