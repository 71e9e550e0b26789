/* Reading a call's fields, and deferring its reply. */
#include "controller/campaign/state/state.h"

#include <math.h>
#include <string.h>

enum { MAX_WAITERS = 4096 };

const json_t *lh_call_field(const lh_call *call, const char *name) {
    const json_t *field = json_object_get(call->request, name);
    return json_is_null(field) ? NULL : field;
}

json_t *lh_call_refuse(lh_call *call, const char *message) {
    lh_fail(&call->fault, "%s", message);
    return NULL;
}

bool lh_call_started(lh_call *call) {
    return call->experiment->state != LH_QUEUED ||
           lh_fail(&call->fault, "experiment %zu has not been handed out yet", call->experiment->id);
}

const char *lh_call_author(const lh_call *call) {
    const char *by = lh_field_text(call->request, "by");
    if (*call->adapter)
        return call->adapter;
    return by && *by && strlen(by) <= LH_MAX_NAME ? by : "operator";
}

bool lh_call_number(lh_call *call, const char *name, double low, double high, lh_number_kind kind,
                    double *number) {
    bool whole = kind == LH_WHOLE_NUMBER;
    const json_t *field = lh_call_field(call, name);
    if (!field)
        return true;
    *number = json_number_value(field);
    if (!json_is_number(field) || *number < low || (whole && *number != floor(*number)))
        return lh_fail(&call->fault, "%s must be a %s number, at least %g", name, whole ? "whole" : "finite",
                       low);
    return *number <= high ||
           lh_fail_as(&call->fault, "too_large", "%s is past the limit of %.0f", name, high);
}

bool lh_call_has_room(lh_call *call, size_t more) {
    return call->campaign->ledger->count + more <= LH_MAX_EXPERIMENTS ||
           lh_fail_as(&call->fault, "too_large", "a campaign holds at most 20,000 experiments");
}

lh_waiter *lh_call_defer(lh_call *call, lh_wait_kind kind, double seconds) {
    lh_campaign *c = call->campaign;
    if (!lh_call_number(call, "wait", 0, INFINITY, LH_ANY_NUMBER, &seconds))
        return NULL;
    if (c->waiter_count == MAX_WAITERS) {
        lh_fail_as(&call->fault, "too_large", "the limit of %d waiting requests is reached", MAX_WAITERS);
        return NULL;
    }
    call->deferred = true;
    lh_waiter *waiter = LH_PUSH(c->waiters, c->waiter_count);
    *waiter = (lh_waiter){kind,
                          call->ticket,
                          json_incref(call->request),
                          c->now.steady,
                          c->now.steady + seconds,
                          .data_version = c->versions.data};
    return waiter;
}

void lh_waiter_remove(lh_campaign *c, size_t index) {
    json_decref(c->waiters[index].request);
    lh_remove(c->waiters, &c->waiter_count, index, sizeof *c->waiters);
}
