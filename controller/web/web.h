/* The dashboard's HTTP server. It has threads of its own, and reaches the campaign as a client does, through
 * an in-process socket, so a stalled browser holds up nothing. */
#ifndef LH_WEB_H
#define LH_WEB_H

#include "common/wire/message.h"

#define LH_INNER_ENDPOINT "inproc://inner"

typedef struct lh_web lh_web;

/* Listens at HOST:PORT, and logs that address with the token, which is kept in the folder `state`. The ZeroMQ
 * `context` has LH_INNER_ENDPOINT bound, and must outlive it. If it is `private`, reading needs the token. */
lh_web *lh_web_open(const char *address, const char *state, void *context, bool private, lh_fault *fault);
void lh_web_close(lh_web *web);

/* Appends the page with its styles and scripts inside. With `stored`, a map of replies and the CSV, it is a
 * report that needs no controller. Thread-safe. */
bool lh_page_write(const json_t *stored, lh_text *out, lh_fault *fault);

/* A status in Prometheus's text format. Thread-safe. */
void lh_metrics_write(const json_t *status, lh_text *out);

#endif
