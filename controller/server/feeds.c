/* ZeroMQ connects again after a lost connection, but gives up for good after a protocol error. It has no
 * event for that: a disconnection is just not followed by a retry. */
#include "controller/server/feeds.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Seconds: for ZeroMQ to announce its own retry, and between attempts that keep failing. */
#define RETRY_NOTICE 0.25
#define RETRY_GAP 1.0
/* Messages that wait for the controller to read them. */
enum { BACKLOG = 10000 };
enum {
    WATCHED = ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
              LH_HANDSHAKE_FAILED
};

typedef struct {
    char *endpoint;
    lh_key key;
    void *socket, *monitor; /* NULL while it cannot be connected */
    double connect_at;      /* infinite while ZeroMQ looks after it */
    bool failing;           /* an alert has said that it cannot be heard */
} feed;

struct lh_feeds {
    void *context;
    lh_key_pair keys;
    feed *list;
    size_t count, turn, serial;
};

lh_feeds *lh_feeds_new(void *context) {
    lh_feeds *feeds = lh_alloc(1, sizeof *feeds);
    feeds->context = context;
    return feeds;
}

static void drop(lh_feeds *feeds, size_t index) {
    lh_socket_close_monitored(&feeds->list[index].socket, &feeds->list[index].monitor);
    free(feeds->list[index].endpoint);
    lh_remove(feeds->list, &feeds->count, index, sizeof *feeds->list);
}

void lh_feeds_free(lh_feeds *feeds) {
    while (feeds->count)
        drop(feeds, feeds->count - 1);
    free(feeds->list);
    free(feeds);
}

/* After a failure, errno says why and the feed is due again. */
static bool connect_afresh(lh_feeds *feeds, feed *f) {
    lh_socket_close_monitored(&f->socket, &f->monitor);
    f->socket = lh_socket_new(feeds->context, ZMQ_SUB);
    f->monitor = lh_socket_new(feeds->context, ZMQ_PAIR);
    char *events = lh_format("inproc://feed-events-%zu", ++feeds->serial);
    bool connected = f->socket && f->monitor;
    if (connected) {
        lh_socket_set(f->monitor, ZMQ_RCVHWM, 0); /* a full monitor would block ZeroMQ's own thread */
        lh_socket_set(f->socket, ZMQ_RCVHWM, BACKLOG);
        lh_socket_set(f->socket, ZMQ_IPV6, strchr(f->endpoint, '[') != NULL);
        zmq_setsockopt(f->socket, ZMQ_SUBSCRIBE, "", 0);
        if (f->key.text[0])
            lh_socket_use_keys(f->socket, &feeds->keys, &f->key);
        connected = zmq_socket_monitor(f->socket, events, WATCHED) == 0 &&
                    zmq_connect(f->monitor, events) == 0 && zmq_connect(f->socket, f->endpoint) == 0;
    }
    int error = errno;
    if (!connected)
        lh_socket_close_monitored(&f->socket, &f->monitor);
    f->connect_at = connected ? INFINITY : lh_monotonic() + RETRY_GAP;
    free(events);
    errno = error;
    return connected;
}

static bool is_for(const feed *f, const lh_feed *wanted) {
    return strcmp(f->endpoint, wanted->endpoint) == 0 && strcmp(f->key.text, wanted->key.text) == 0;
}

void lh_feeds_configure(lh_feeds *feeds, const lh_config *config) {
    feeds->keys = config->keys;
    for (size_t i = feeds->count; i-- > 0;) {
        bool wanted = false;
        for (size_t w = 0; w < config->subscribe_count; w++)
            wanted |= is_for(&feeds->list[i], &config->subscribe[w]);
        if (!wanted)
            drop(feeds, i);
    }
    for (size_t w = 0; w < config->subscribe_count; w++) {
        const lh_feed *wanted = &config->subscribe[w];
        bool present = false;
        for (size_t i = 0; i < feeds->count; i++)
            present |= strcmp(feeds->list[i].endpoint, wanted->endpoint) == 0;
        if (present)
            continue;
        feed *f = LH_PUSH(feeds->list, feeds->count);
        *f = (feed){.endpoint = lh_strdup(wanted->endpoint), .key = wanted->key};
        (void)connect_afresh(feeds, f); /* a failure is met again, and reported, at the next attempt */
    }
}

void lh_feeds_poll_items(const lh_feeds *feeds, zmq_pollitem_t **items, size_t *count) {
    for (size_t i = 0; i < feeds->count; i++) {
        if (!feeds->list[i].socket)
            continue;
        *LH_PUSH(*items, *count) = (zmq_pollitem_t){feeds->list[i].socket, 0, ZMQ_POLLIN, 0};
        *LH_PUSH(*items, *count) = (zmq_pollitem_t){feeds->list[i].monitor, 0, ZMQ_POLLIN, 0};
    }
}

static void note_failure(feed *f, lh_campaign *campaign, const char *why) {
    if (!f->failing)
        lh_campaign_alert(
            campaign, "warning", "feed_lost",
            "the instrument at %s cannot be heard, and what it sends is lost until it connects again: %s",
            f->endpoint, why);
    f->failing = true;
}

static void note_event(feed *f, lh_campaign *campaign, int event) {
    if (event == ZMQ_EVENT_DISCONNECTED) {
        f->connect_at = lh_monotonic() + (f->failing ? RETRY_GAP : RETRY_NOTICE);
    } else if (event == ZMQ_EVENT_CONNECT_RETRIED) {
        f->connect_at = INFINITY;
    } else if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
        note_failure(f, campaign, "it refuses the controller's key");
    } else if (event & LH_HANDSHAKE_FAILED) {
        note_failure(
            f, campaign,
            f->key.text[0]
                ? "the handshake failed; check that it is a PUB socket, with the key that subscribe gives"
                : "the handshake failed; check that it is a PUB socket, and give its key if it has one");
    } else if (f->failing) {
        lh_campaign_alert(campaign, "info", "feed_restored", "the instrument at %s is connected again",
                          f->endpoint);
        f->failing = false;
    }
}

static bool has_unread(void *socket) {
    return socket && zmq_poll(&(zmq_pollitem_t){socket, 0, ZMQ_POLLIN, 0}, 1, 0) != 0;
}

double lh_feeds_service(lh_feeds *feeds, lh_campaign *campaign) {
    double due = INFINITY;
    for (size_t i = 0; i < feeds->count; i++) {
        feed *f = &feeds->list[i];
        for (int event; f->monitor && (event = lh_monitor_event(f->monitor));)
            note_event(f, campaign, event);
        /* Messages that are still unread would be lost with the old socket. */
        if (lh_monotonic() >= f->connect_at && !has_unread(f->socket)) {
            if (f->socket)
                note_failure(f, campaign, "it sent a frame that is too large or malformed");
            if (!connect_afresh(feeds, f))
                note_failure(f, campaign, zmq_strerror(errno));
        }
        due = fmin(due, f->connect_at);
    }
    return due;
}

bool lh_feeds_receive(lh_feeds *feeds, lh_frames *frames) {
    for (size_t tried = 0; tried < feeds->count; tried++) {
        feeds->turn = (feeds->turn + 1) % feeds->count;
        void *socket = feeds->list[feeds->turn].socket;
        if (socket && lh_socket_receive(socket, frames))
            return true;
    }
    return false;
}
