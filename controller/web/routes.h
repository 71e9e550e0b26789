/* What each path of the dashboard answers, once the request has passed the server's checks. Thread-safe. */
#ifndef LH_ROUTES_H
#define LH_ROUTES_H

#include "common/wire/message.h"
#include "controller/input/config.h"

#define LH_UPLOAD_PATH "/import"

/* What the query says of an uploaded sheet. Any text may be NULL. */
typedef struct {
    const char *name, *worksheet, *key, *uid;
    bool skip_bad;
} lh_upload;

typedef struct {
    void *context; /* ZeroMQ's */
    int closing;   /* a descriptor that is readable once the server is closing */
    const char *path;
    const lh_text *body; /* NULL unless it is a POST */
    bool may_read, may_change;
    lh_upload upload;
} lh_http_request;

typedef struct {
    unsigned status;
    const char *type;
    lh_text body; /* the caller frees its bytes */
} lh_http_reply;

lh_http_reply lh_route(const lh_http_request *request);

/* upload.c */
lh_http_reply lh_route_upload(const lh_http_request *http);

/* Asks the campaign, taking over `request`. A new reference, or NULL if no reply comes. */
json_t *lh_http_ask(const lh_http_request *http, json_t *request);

/* The campaign's config, which the caller frees; NULL if no reply comes. */
lh_config *lh_http_config(const lh_http_request *http);

/* Takes over the campaign's reply, which may be NULL. */
lh_http_reply lh_http_answer(json_t *answer);

/* A plain-text reply. */
lh_http_reply lh_http_say(unsigned status, const char *message);

#endif
