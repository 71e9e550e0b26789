/* The controller: one thread that owns the sockets and the campaign, with planning on others. */
#ifndef LH_SERVER_H
#define LH_SERVER_H

#include "controller/campaign/campaign.h"

typedef struct {
    const char *file;
    const char *state, *control, *status, *web; /* NULL: as the file says, or the default */
    const uint64_t *seed;                       /* or NULL */
    double grace; /* seconds that a listed adapter has to stop, unless it asks for more */
    bool no_adapters;
    bool stays; /* after the campaign has finished */
    /* Called with each status that is published; may be NULL. */
    void (*on_status)(void *context, const json_t *status);
    void *context;
} lh_server_options;

typedef struct lh_server lh_server;

/* Blocks the signals that it handles, so call it before starting any thread. The options are borrowed. */
lh_server *lh_server_open(const lh_server_options *options, lh_fault *fault);
void lh_server_close(lh_server *server);

/* Serves until a signal, or until the campaign is finished and assessed. False on a fatal failure. */
bool lh_server_run(lh_server *server, lh_fault *fault);

/* After lh_server_run: false if a listed adapter was killed, or ended without making its rig safe. */
bool lh_server_left_safe(const lh_server *server, lh_fault *fault);

/* Borrowed until the server is closed. */
lh_campaign *lh_server_campaign(const lh_server *server);

#endif
