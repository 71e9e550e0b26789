/* The dashboard's HTTP server. It has threads of its own, and reaches the campaign as a client does, through
 * an in-process socket, so a stalled browser holds up nothing. */
#ifndef LH_WEB_H
#define LH_WEB_H

#include "common/base/base.h"

#define LH_INNER_ENDPOINT "inproc://inner"

typedef struct {
    const char *address; /* HOST:PORT */
    const char *state;   /* the folder in which the token is kept */
    void *context;       /* ZeroMQ's, in which LH_INNER_ENDPOINT is bound; it must outlive the server */
    bool private;        /* reading needs the token too */
} lh_web_options;

typedef struct lh_web lh_web;

/* Logs the address, with the token. */
lh_web *lh_web_open(const lh_web_options *options, lh_fault *fault);
void lh_web_close(lh_web *web);

#endif
