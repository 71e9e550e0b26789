#include "controller/server/post.h"

#include "controller/web/web.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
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

struct lh_post {
    void *context, *control, *status, *feeds, *inner;
    lh_gate *gate;
    json_t *subscribed; /* endpoint -> its key */
    route **routes;     /* by ticket - 1; NULL if free */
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

static bool listen_on(void *socket, const char *endpoint, lh_fault *fault) {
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

lh_post *lh_post_open(const lh_config *config, const char *control, const char *status, lh_fault *fault) {
    lh_post *post = lh_alloc(1, sizeof *post);
    post->context = zmq_ctx_new();
    post->control = lh_socket_new(post->context, ZMQ_ROUTER);
    post->status = lh_socket_new(post->context, ZMQ_XPUB);
    post->feeds = lh_socket_new(post->context, ZMQ_SUB);
    post->subscribed = json_object(), post->held = json_array();
    post->inner = lh_socket_new(post->context, ZMQ_ROUTER);
    zmq_bind(post->inner, LH_INNER_ENDPOINT);
    post->gate = lh_gate_open(post->context, config, post->control, post->status);
    /* A client picks its own routing id, so with keys it must not be able to take over another's. */
    lh_socket_set(post->control, ZMQ_ROUTER_HANDOVER, !config->keyed);
    lh_socket_set(post->control, ZMQ_SNDHWM, 10000);
    lh_socket_set(post->status, ZMQ_XPUB_VERBOSE, 1);
    lh_socket_set(post->feeds, ZMQ_RCVHWM, MAX_HELD);
    zmq_setsockopt(post->feeds, ZMQ_SUBSCRIBE, "", 0);
    if (listen_on(post->control, control, fault) && listen_on(post->status, status, fault))
        return post;
    lh_post_close(post);
    return NULL;
}

static void release(lh_post *post, size_t index) {
    route *r = post->routes[index];
    if (!r)
        return;
    lh_frames_close(&r->frames);
    json_decref(r->broadcast);
    free(r->envelope.id.bytes);
    free(r);
    post->routes[index] = NULL;
    post->first_free = index < post->first_free ? index : post->first_free;
}

void lh_post_close(lh_post *post) {
    if (!post)
        return;
    for (size_t i = 0; i < post->route_count; i++)
        release(post, i);
    lh_gate_close(post->gate);
    zmq_close(post->inner);
    zmq_close(post->control);
    zmq_close(post->status);
    zmq_close(post->feeds);
    while (zmq_ctx_term(post->context) != 0 && errno == EINTR)
        continue;
    json_decref(post->subscribed);
    json_decref(post->held);
    free(post->routes);
    free(post);
}

static void subscribe(lh_post *post, const lh_config *config, const lh_feed *feed) {
    /* A connection keeps the options that the socket had when it was made. */
    lh_socket_set(post->feeds, ZMQ_IPV6, strchr(feed->endpoint, '[') != NULL);
    lh_socket_set(post->feeds, ZMQ_CURVE_SERVER, 0);
    if (feed->key.text[0])
        lh_socket_use_keys(post->feeds, &config->keys, &feed->key);
    if (zmq_connect(post->feeds, feed->endpoint) != 0)
        lh_log("warning: cannot subscribe to %s: %s", feed->endpoint, zmq_strerror(errno));
}

void lh_post_configure(lh_post *post, const lh_config *config, const lh_key_holder *children,
                       size_t child_count) {
    json_t *wanted = json_object(), *key;
    const char *endpoint;
    for (size_t i = 0; i < config->subscribe_count; i++)
        json_object_set_new(wanted, config->subscribe[i].endpoint,
                            json_string(config->subscribe[i].key.text));
    json_object_foreach(post->subscribed, endpoint, key) {
        if (!json_equal(json_object_get(wanted, endpoint), key))
            zmq_disconnect(post->feeds, endpoint);
    }
    for (size_t i = 0; i < config->subscribe_count; i++)
        if (!lh_field_is(post->subscribed, config->subscribe[i].endpoint, config->subscribe[i].key.text))
            subscribe(post, config, &config->subscribe[i]);
    json_decref(post->subscribed);
    post->subscribed = wanted;
    lh_gate_list(post->gate, config, children, child_count);
}

void *lh_post_context(const lh_post *post) {
    return post->context;
}

void lh_post_poll_items(const lh_post *post, zmq_pollitem_t *items) {
    void *sockets[] = {post->control, post->status, post->feeds, post->inner};
    for (size_t i = 0; i < LH_COUNT(sockets); i++)
        items[i] = (zmq_pollitem_t){sockets[i], 0, ZMQ_POLLIN, 0};
    lh_gate_poll_items(post->gate, items + LH_COUNT(sockets));
}

void lh_post_attend(lh_post *post, lh_campaign *campaign) {
    lh_gate_attend(post->gate);
    for (lh_frames frames; lh_socket_receive(post->status, &frames); lh_frames_close(&frames))
        if (zmq_msg_size(&frames.parts[0]) && *(const char *)zmq_msg_data(&frames.parts[0]) == 1)
            lh_campaign_announce(campaign);
}

static lh_ticket ticket_for(lh_post *post, route *r) {
    while (post->first_free < post->route_count && post->routes[post->first_free])
        post->first_free++;
    if (post->first_free == post->route_count)
        post->routes = lh_grow(post->routes, post->route_count++, sizeof(route *));
    post->routes[post->first_free] = r;
    return post->first_free + 1;
}

/* The identity, and for a REQ socket whatever lies up to its empty delimiter. */
static bool one_body(lh_frames *frames) {
    return !frames->overflowed &&
           (frames->count == 2 || zmq_msg_size(&frames->parts[frames->count - 2]) == 0);
}

static json_t *from_control(const lh_post *post, route *r, lh_fault *fault) {
    bool single = one_body(&r->frames);
    json_t *request = lh_frames_decode(&r->frames, &r->envelope, fault);
    const char *key = zmq_msg_gets(&r->frames.parts[r->frames.count - 1], "User-Id");
    bool allowed = !request || r->socket == post->inner || lh_gate_permits(post->gate, key, request, fault);
    size_t address = single ? r->frames.count - 1 : 1 + (zmq_msg_size(&r->frames.parts[1]) == 0);
    while (r->frames.count > address)
        zmq_msg_close(&r->frames.parts[--r->frames.count]);
    if (single && allowed)
        return request;
    json_decref(request);
    if (!single)
        lh_fail(fault, "a request is one frame, not several");
    return NULL;
}

static json_t *from_instrument(const lh_post *post, route *r, lh_fault *fault) {
    r->broadcast = lh_frames_decode(&r->frames, NULL, fault);
    lh_frames_close(&r->frames);
    if (!r->broadcast)
        return NULL;
    if (!lh_field_is(r->broadcast, "op", "report") && !lh_field_is(r->broadcast, "op", "tell")) {
        lh_fail_as(fault, "forbidden", "an instrument may send only report and tell");
        return NULL;
    }
    if (!json_object_get(r->broadcast, "adapter"))
        json_object_set_new(r->broadcast, "adapter", json_string("subscribed"));
    return lh_gate_permits_name(post->gate, r->broadcast, fault) ? json_incref(r->broadcast) : NULL;
}

static json_t *from_held(lh_post *post, route *r) {
    r->broadcast = json_incref(json_array_get(post->held, 0));
    json_array_remove(post->held, 0);
    return json_incref(r->broadcast);
}

json_t *lh_post_receive(lh_post *post, lh_campaign *campaign, lh_ticket *ticket) {
    /* Bounded, so that a flood of nonsense cannot keep the loop from its other work. */
    for (int refused = 0; refused < 256; refused++) {
        route *r = lh_alloc(1, sizeof *r);
        json_t *request = NULL;
        lh_fault fault;
        if (json_array_size(post->held) && lh_monotonic() >= post->retry_at) {
            request = from_held(post, r);
        } else if (lh_socket_receive(post->feeds, &r->frames)) {
            request = from_instrument(post, r, &fault);
        } else if (lh_socket_receive(r->socket = post->control, &r->frames) ||
                   lh_socket_receive(r->socket = post->inner, &r->frames)) {
            request = from_control(post, r, &fault);
        } else {
            free(r);
            break;
        }
        *ticket = ticket_for(post, r);
        if (request)
            return request;
        lh_letter refusal = {.ticket = *ticket, .body = lh_refusal(&fault)};
        lh_post_deliver(post, campaign, &refusal);
        json_decref(refusal.body);
    }
    return NULL;
}

static void note_refusal(lh_post *post, lh_campaign *campaign, const route *r, const json_t *error) {
    if (lh_field_is(error, "code", "storage") && json_array_size(post->held) < MAX_HELD) {
        json_array_append(post->held, r->broadcast);
        post->retry_at = lh_monotonic() + 1;
        return;
    }
    /* The message goes to the log whole, so that its result can still be entered by hand. */
    char *text = r->broadcast ? lh_json_text(r->broadcast) : lh_strdup("unreadable");
    lh_campaign_alert(campaign, "warning", lh_field_text(error, "code"),
                      "a subscribed instrument's message was refused: %s: %s",
                      lh_field_text(error, "message"), text);
    free(text);
}

void lh_post_deliver(lh_post *post, lh_campaign *campaign, const lh_letter *letter) {
    if (letter->topic) {
        if (zmq_send(post->status, letter->topic, strlen(letter->topic), ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0)
            lh_socket_send(post->status, letter->body, NULL);
        return;
    }
    route *r = post->routes[letter->ticket - 1];
    /* A ROUTER drops what a peer that has gone, or does not read, cannot take. That peer asks again. */
    for (size_t i = 0; i < r->frames.count; i++)
        zmq_msg_send(&r->frames.parts[i], r->socket, ZMQ_SNDMORE | ZMQ_DONTWAIT);
    if (r->frames.count)
        lh_socket_send(r->socket, letter->body, &r->envelope);
    else if (!lh_field_flag(letter->body, "ok"))
        note_refusal(post, campaign, r, json_object_get(letter->body, "error"));
    release(post, letter->ticket - 1);
}
