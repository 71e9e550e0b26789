/* The protocol's operations: what runs each, what it carries and who may ask for it. Thread-safe. */
#ifndef LH_OPERATIONS_H
#define LH_OPERATIONS_H

#include "controller/input/config.h"

typedef struct lh_call lh_call;

/* Returns the reply's own fields; or NULL, with the call's fault set or the call deferred. A handler checks
 * everything before it records anything. */
typedef json_t *lh_handler(lh_call *call);

/* Fields that dispatch checks before the handler runs. The handler reads any others itself. */
enum {
    LH_FIELD_ADAPTER = 1 << 0,    /* required; the name gets a lease */
    LH_FIELD_KEY = 1 << 1,        /* optional; a repeat gets the first reply. Every change needs this */
    LH_FIELD_EXPERIMENT = 1 << 2, /* required; the handler gets it as `call->experiment` */
    LH_FIELD_BY_HAND = 1 << 3,    /* optional; if it is true, the request needs no adapter */
    LH_FIELD_CELLS = 1 << 4,      /* optional; typed text, which the handler gets as values and settings */
};

/* Ways in, beside the control socket. */
enum { LH_VIA_DASHBOARD = 1 << 0, LH_VIA_INSTRUMENT = 1 << 1 };

typedef struct {
    const char *name;
    lh_handler *handler;
    unsigned fields; /* LH_FIELD_ flags */
    lh_role role;    /* the lowest role that may ask. Above LH_MONITOR, the dashboard needs its token */
    unsigned via;    /* LH_VIA_ flags */
    bool slow;       /* the reply waits for the model */
} lh_operation;

/* The one that the request's `op` names, or NULL. Accepts NULL. */
const lh_operation *lh_operation_of(const json_t *request);

/* The operation's name that is most like `name`. */
const char *lh_operation_nearest(const char *name);

#endif
