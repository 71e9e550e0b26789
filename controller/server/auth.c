#include "controller/server/auth.h"

#include "controller/campaign/operations.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>

/* Without this, CURVE admits any key if the handler is missing. Debian's header has it only as a draft. */
enum { ZAP_ENFORCE_DOMAIN = 93 };
/* Seconds between log lines for the same rejection, since a rejected client tries again and again. */
#define LOG_GAP 30.0
enum { MAX_LOGGED = 64 };

typedef struct {
    lh_key key;
    int descriptor; /* ZeroMQ's, which may have closed it since */
    ino_t inode;    /* tells the connection from a later use of that number */
} subscriber;

struct lh_auth {
    bool keyed;
    void *guarded[2], *monitors[2], *handler;
    json_t *holders; /* key -> {name, role} */
    json_t *logged;  /* the lines logged since `logged_since`, as keys */
    double logged_since;
    subscriber *subscribers;
    size_t subscriber_count;
};

lh_auth *lh_auth_open(void *context, const lh_config *config, void *control, void *status) {
    static const char *const addresses[] = {"inproc://control-events", "inproc://status-events"};
    lh_auth *auth = lh_alloc(1, sizeof *auth);
    *auth = (lh_auth){config->keyed,
                      {control, status},
                      .handler = lh_socket_new(context, ZMQ_REP),
                      json_object(),
                      json_object()};
    zmq_bind(auth->handler, "inproc://zeromq.zap.01");
    for (size_t i = 0; i < LH_COUNT(addresses); i++) {
        /* Without keys, a handshake that ends without detail is only a port probe. */
        zmq_socket_monitor(auth->guarded[i], addresses[i],
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                               (auth->keyed ? ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL : 0));
        auth->monitors[i] = lh_socket_new(context, ZMQ_PAIR);
        lh_socket_set(auth->monitors[i], ZMQ_RCVHWM, 0); /* a full monitor would block ZeroMQ's own thread */
        zmq_connect(auth->monitors[i], addresses[i]);
        if (!auth->keyed)
            continue;
        lh_socket_set(auth->guarded[i], ZMQ_CURVE_SERVER, 1);
        lh_socket_set(auth->guarded[i], ZAP_ENFORCE_DOMAIN, 1);
        zmq_setsockopt(auth->guarded[i], ZMQ_CURVE_SECRETKEY, config->keys.secret.text, LH_KEY_LENGTH);
        zmq_setsockopt(auth->guarded[i], ZMQ_ZAP_DOMAIN, "labhelm", strlen("labhelm"));
    }
    return auth;
}

void lh_auth_close(lh_auth *auth) {
    for (size_t i = 0; i < LH_COUNT(auth->monitors); i++) {
        zmq_socket_monitor(auth->guarded[i], NULL, 0);
        zmq_close(auth->monitors[i]);
    }
    zmq_close(auth->handler);
    json_decref(auth->holders);
    json_decref(auth->logged);
    free(auth->subscribers);
    free(auth);
}

static void add_holders(lh_auth *auth, const lh_key_holder *holders, size_t count) {
    for (size_t i = 0; i < count; i++)
        json_object_set_new(auth->holders, holders[i].key.text,
                            json_pack("{ss si}", "name", holders[i].name, "role", holders[i].role));
}

/* 0 if it is not open. */
static ino_t inode_of(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) == 0 ? status.st_ino : 0;
}

/* ZeroMQ checks a key only in the handshake, and cannot drop one peer. Binding anew would cost every other
 * subscriber some notices, so the connection is shut down under it. */
static bool cut_off_unless_listed(const lh_auth *auth, const subscriber *s) {
    bool unlisted = !json_object_get(auth->holders, s->key.text);
    if (unlisted && s->inode && inode_of(s->descriptor) == s->inode)
        shutdown(s->descriptor, SHUT_RDWR);
    return unlisted;
}

bool lh_auth_admit_subscriber(lh_auth *auth, const zmq_msg_t *subscription) {
    if (!auth->keyed)
        return true;
    const char *key = zmq_msg_gets(subscription, "User-Id");
    subscriber s = {.descriptor = zmq_msg_get(subscription, ZMQ_SRCFD)};
    s.inode = inode_of(s.descriptor);
    (void)snprintf(s.key.text, sizeof s.key.text, "%s", key ? key : "");
    if (cut_off_unless_listed(auth, &s))
        return false;
    size_t i = 0;
    while (i < auth->subscriber_count && auth->subscribers[i].descriptor != s.descriptor)
        i++;
    if (i == auth->subscriber_count)
        *LH_PUSH(auth->subscribers, auth->subscriber_count) = s;
    else
        auth->subscribers[i] = s;
    return true;
}

void lh_auth_set_keys(lh_auth *auth, const lh_config *config, const lh_key_holder *children,
                      size_t child_count) {
    json_object_clear(auth->holders);
    add_holders(auth, config->clients, config->client_count);
    add_holders(auth, children, child_count);
    for (size_t i = auth->subscriber_count; i-- > 0;)
        if (cut_off_unless_listed(auth, &auth->subscribers[i]))
            lh_remove(auth->subscribers, &auth->subscriber_count, i, sizeof *auth->subscribers);
}

void lh_auth_poll_items(const lh_auth *auth, zmq_pollitem_t **items, size_t *count) {
    void *sockets[] = {auth->handler, auth->monitors[0], auth->monitors[1]};
    for (size_t i = 0; i < LH_COUNT(sockets); i++)
        *LH_PUSH(*items, *count) = (zmq_pollitem_t){sockets[i], 0, ZMQ_POLLIN, 0};
}

static void log_rejection(lh_auth *auth, const char *why) {
    if (lh_monotonic() > auth->logged_since + LOG_GAP) {
        json_object_clear(auth->logged);
        auth->logged_since = lh_monotonic();
    }
    if (json_object_get(auth->logged, why) || json_object_size(auth->logged) >= MAX_LOGGED)
        return;
    json_object_set_new(auth->logged, why, json_true());
    lh_log("warning: a handshake was rejected: %s", why);
}

/* ZeroMQ RFC 27: version, request id, domain, address, routing id, mechanism, key. */
static void answer(lh_auth *auth, lh_frames *request) {
    enum { ID = 1, ADDRESS = 3, KEY = 6 };
    lh_key key = {""};
    if (request->count == KEY + 1 && zmq_msg_size(&request->parts[KEY]) == 32)
        zmq_z85_encode(key.text, zmq_msg_data(&request->parts[KEY]), 32);
    bool listed = json_object_get(auth->holders, key.text);
    if (!listed) {
        char *why = lh_format("the key %s, from %.*s, is not among the clients", key.text,
                              (int)zmq_msg_size(&request->parts[ADDRESS]),
                              (const char *)zmq_msg_data(&request->parts[ADDRESS]));
        log_rejection(auth, why);
        free(why);
    }
    zmq_send(auth->handler, "1.0", 3, ZMQ_SNDMORE);
    zmq_msg_send(&request->parts[ID], auth->handler, ZMQ_SNDMORE);
    zmq_send(auth->handler, listed ? "200" : "400", 3, ZMQ_SNDMORE);
    zmq_send(auth->handler, "", 0, ZMQ_SNDMORE);
    zmq_send(auth->handler, key.text, strlen(key.text), ZMQ_SNDMORE);
    zmq_send(auth->handler, "", 0, 0);
}

void lh_auth_service(lh_auth *auth) {
    for (lh_frames frames; lh_socket_receive(auth->handler, &frames); lh_frames_close(&frames))
        answer(auth, &frames);
    for (size_t i = 0; i < LH_COUNT(auth->monitors); i++)
        while (lh_monitor_event(auth->monitors[i]))
            log_rejection(auth, auth->keyed ? "a client has no key, or the wrong server key"
                                            : "a client uses keys, and this campaign has none");
}

bool lh_auth_permits_name(const lh_auth *auth, const json_t *request, lh_fault *fault) {
    const char *key, *name = lh_field_text(request, "adapter");
    json_t *holder;
    json_object_foreach(name ? auth->holders : NULL, key, holder) {
        if (lh_field_is(holder, "name", name))
            return lh_fail_as(fault, "forbidden", "the name '%s' belongs to another key", name);
    }
    return true;
}

bool lh_auth_permits(const lh_auth *auth, const char *key, json_t *request, lh_fault *fault) {
    if (!auth->keyed)
        return true;
    const json_t *holder = key ? json_object_get(auth->holders, key) : NULL;
    if (!holder)
        return lh_fail_as(fault, "forbidden", "this key is no longer among the clients");
    const char *op = lh_field_text(request, "op"), *name = lh_field_text(holder, "name"),
               *claimed = lh_field_text(request, "adapter");
    lh_role role = (lh_role)lh_field_number(holder, "role", 0);
    const lh_operation *operation = lh_operation_of(request);
    lh_role needed = operation ? operation->role : LH_OPERATOR;
    bool reads = needed == LH_MONITOR, own = !claimed || strcmp(claimed, name) == 0;
    if (role < needed)
        return lh_fail_as(fault, "forbidden", "'%s' has the role %s, which may not %.40s", name,
                          lh_role_names[role], op ? op : "do that");
    if (role == LH_OPERATOR && !own)
        return lh_auth_permits_name(auth, request, fault);
    if (!reads && !own)
        return lh_fail_as(fault, "forbidden", "this key belongs to the adapter '%s', not '%.80s'", name,
                          claimed);
    /* An adapter may correct only what it reported. */
    if (role < LH_OPERATOR && lh_field_is(request, "op", "correct"))
        json_object_set_new(request, "own", json_true());
    /* Even a reading request renews the lease of the name that it gives. */
    return json_object_set_new(request, "adapter", json_string(name)) == 0;
}
