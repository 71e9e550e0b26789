/* ZeroMQ sockets with safe defaults. A socket belongs to one thread. */
#ifndef LH_SOCKET_H
#define LH_SOCKET_H

#include "common/wire/message.h"

#include <zmq.h>

/* It does not linger when closed. NULL if the process is out of descriptors. */
void *lh_socket_new(void *context, int type);
void lh_socket_set(void *socket, int option, int value);

enum { LH_MAX_PARTS = 8 };

typedef struct {
    zmq_msg_t parts[LH_MAX_PARTS];
    size_t count;
    bool overflowed; /* later frames were dropped, all but the last */
} lh_frames;

/* One whole message, without waiting. False if there is none; otherwise close the frames. */
bool lh_socket_receive(void *socket, lh_frames *frames);
void lh_frames_close(lh_frames *frames);

enum {
    LH_HANDSHAKE_FAILED = ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                          ZMQ_EVENT_HANDSHAKE_FAILED_AUTH
};

/* The next ZMQ_EVENT_ of a monitor's socket, without waiting; 0 if there is none. */
int lh_monitor_event(void *monitor);

/* Closes a socket and its monitor, of which either may be NULL, and sets both to NULL. */
void lh_socket_close_monitored(void **socket, void **monitor);

/* lh_message_decode of the last frame. */
json_t *lh_frames_decode(lh_frames *frames, lh_envelope *envelope, lh_fault *fault);

/* One frame, without waiting. */
bool lh_socket_send(void *socket, const json_t *message, const lh_envelope *envelope);

/* Whether a tcp:// or ipc:// endpoint, or a bare HOST:PORT, can only be reached from this machine. */
bool lh_endpoint_is_local(const char *endpoint);

/* The same endpoint as seen from any folder. The caller frees it. */
char *lh_endpoint_absolute(const char *endpoint);

/* Checks the form of a ZeroMQ endpoint. */
bool lh_endpoint_check(const char *endpoint, lh_fault *fault);

#endif
