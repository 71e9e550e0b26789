/* What each path of the dashboard answers, once the request has passed the server's checks. Thread-safe. */
#ifndef LH_ROUTES_H
#define LH_ROUTES_H

#include "common/wire/message.h"

typedef struct {
    void *context; /* ZeroMQ's */
    int closing;   /* readable once the server is */
    const char *path;
    const lh_text *body; /* NULL unless it is a POST */
    bool may_read, may_change;
} lh_http_request;

typedef struct {
    unsigned status;
    const char *type;
    lh_text body; /* the caller frees its bytes */
} lh_http_reply;

lh_http_reply lh_route(const lh_http_request *request);

/* A plain-text reply. */
lh_http_reply lh_http_say(unsigned status, const char *message);

#endif
