#include "common/wire/socket.h"

#include "common/base/file.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

void lh_socket_set(void *socket, int option, int value) {
    zmq_setsockopt(socket, option, &value, sizeof value);
}

void *lh_socket_new(void *context, int type) {
    void *socket = zmq_socket(context, type);
    if (!socket)
        return NULL;
    /* ZeroMQ drops a frame over this size in silence. It is well above our own limit, so that a frame which
     * is merely too large gets a refusal. */
    const int64_t largest = 16 * (int64_t)LH_MAX_FRAME;
    zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest);
    lh_socket_set(socket, ZMQ_LINGER, 0);
    lh_socket_set(socket, ZMQ_RECONNECT_IVL, 25);
    lh_socket_set(socket, ZMQ_RECONNECT_IVL_MAX, 500);
    lh_socket_set(socket, ZMQ_TCP_KEEPALIVE, 1);
    lh_socket_set(socket, ZMQ_TCP_KEEPALIVE_IDLE, 30);
    return socket;
}

bool lh_socket_receive(void *socket, lh_frames *frames) {
    frames->count = 0;
    frames->overflowed = false;
    for (bool more = true; more;) {
        if (frames->count == LH_MAX_PARTS) {
            zmq_msg_close(&frames->parts[--frames->count]);
            frames->overflowed = true;
        }
        zmq_msg_t *part = &frames->parts[frames->count++];
        zmq_msg_init(part);
        int size;
        do
            size = zmq_msg_recv(part, socket, ZMQ_DONTWAIT);
        while (size < 0 && errno == EINTR);
        if (size < 0) {
            lh_frames_close(frames);
            return false;
        }
        more = zmq_msg_more(part);
    }
    return true;
}

void lh_frames_close(lh_frames *frames) {
    while (frames->count)
        zmq_msg_close(&frames->parts[--frames->count]);
}

int lh_monitor_event(void *monitor) {
    lh_frames frames;
    uint16_t event = 0;
    if (!lh_socket_receive(monitor, &frames))
        return 0;
    if (zmq_msg_size(&frames.parts[0]) >= sizeof event)
        memcpy(&event, zmq_msg_data(&frames.parts[0]), sizeof event);
    lh_frames_close(&frames);
    return event;
}

void lh_socket_close_monitored(void **socket, void **monitor) {
    if (*socket) {
        zmq_socket_monitor(*socket, NULL, 0);
        zmq_close(*socket);
    }
    if (*monitor)
        zmq_close(*monitor);
    *socket = NULL;
    *monitor = NULL;
}

json_t *lh_frames_decode(lh_frames *frames, lh_envelope *envelope, lh_fault *fault) {
    zmq_msg_t *body = &frames->parts[frames->count - 1];
    return lh_message_decode(zmq_msg_data(body), zmq_msg_size(body), envelope, fault);
}

bool lh_socket_send(void *socket, const json_t *message, const lh_envelope *envelope) {
    lh_text frame = {0};
    lh_message_encode(message, envelope, &frame);
    bool sent = zmq_send(socket, frame.bytes, frame.size, ZMQ_DONTWAIT) >= 0;
    free(frame.bytes);
    return sent;
}

bool lh_endpoint_is_local(const char *endpoint) {
    if (strncmp(endpoint, "ipc://", 6) == 0)
        return true;
    const char *host = endpoint + (strncmp(endpoint, "tcp://", 6) == 0 ? 6 : 0), *colon = strrchr(host, ':');
    char *name = lh_format("%.*s", colon ? (int)(colon - host) : 0, host);
    struct in_addr address;
    bool local = inet_pton(AF_INET, name, &address) == 1
                     ? ntohl(address.s_addr) >> 24 == 127
                     : lh_name_index((const char *const[]){"localhost", "lo", "[::1]", NULL}, name) >= 0;
    free(name);
    return local;
}

char *lh_endpoint_absolute(const char *endpoint) {
    if (strncmp(endpoint, "ipc://", 6) != 0 || endpoint[6] == '@')
        return lh_strdup(endpoint);
    char *path = lh_path_absolute(endpoint + 6), *absolute = lh_format("ipc://%s", path);
    free(path);
    return absolute;
}

bool lh_endpoint_check(const char *endpoint, lh_fault *fault) {
    if (strncmp(endpoint, "ipc://", 6) == 0 && endpoint[6])
        return strlen(endpoint) < 6 + 108 ||
               lh_fail(fault, "the path of '%s' is over 107 bytes long", endpoint);
    const char *colon = strrchr(endpoint, ':');
    double port;
    return (strncmp(endpoint, "tcp://", 6) == 0 && colon > endpoint + 6 &&
            lh_number_parse(colon + 1, &port) && port >= 1 && port <= 65535 &&
            !colon[1 + strspn(colon + 1, "0123456789")]) ||
           lh_fail(fault, "'%s' is not an endpoint: write tcp://HOST:PORT or ipc://PATH", endpoint);
}
