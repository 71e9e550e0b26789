/* Checks a request against its row in the table of operations, and calls the handler. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/input/cells.h"
#include "controller/input/typed.h"

#include <math.h>
#include <string.h>

enum { MAX_KEY = 256 };

static bool check_text(const json_t *request, const char *name, size_t most, bool required, lh_fault *fault) {
    const json_t *field = json_object_get(request, name);
    if (!required && (!field || json_is_null(field)))
        return true;
    if (!json_is_string(field) || (required && !json_string_length(field)))
        return lh_fail(fault, "%s must be a string%s", name, required ? " that is not empty" : "");
    return json_string_length(field) <= most ||
           lh_fail_as(fault, "too_large", "%s is longer than the limit of %zu bytes", name, most);
}

/* `op` is the one that the request names, or NULL. */
static bool check_request(const lh_ledger *ledger, const lh_operation *op, const json_t *request,
                          lh_fault *fault) {
    const json_t *id = json_object_get(request, "id");
    const char *name = lh_field_text(request, "op"), *uid = lh_field_text(request, "uid");
    if (lh_field_number(request, "v", 0) != LH_PROTOCOL_VERSION)
        return lh_fail_as(fault, "bad_version", "this controller speaks version 1: send v: 1");
    if (!name || json_is_array(id) || json_is_object(id))
        return lh_fail(fault, name ? "id must be a scalar" : "op must be the name of an operation");
    if (!op)
        return lh_fail_as(fault, "unknown_op", "there is no operation '%.80s'; the nearest is '%s'", name,
                          lh_operation_nearest(name));
    if (!check_text(request, "adapter", LH_MAX_NAME, op->fields & LH_FIELD_ADAPTER, fault) ||
        (op->fields & LH_FIELD_KEY && !check_text(request, "key", MAX_KEY, /*required=*/false, fault)))
        return false;
    return !uid || strcmp(uid, ledger->uid) == 0 ||
           lh_fail_as(fault, "unknown_experiment", "the request is for another campaign than this one");
}

static bool find_experiment(lh_call *call) {
    double id = lh_field_number(call->request, "experiment", NAN);
    if (id != floor(id))
        return lh_fail(&call->fault, "experiment must be the id of an experiment");
    call->experiment = lh_ledger_find(call->campaign->ledger, id);
    return call->experiment ||
           lh_fail_as(&call->fault, "unknown_experiment", "there is no experiment %.0f", id);
}

/* Lays `more` over the request's map of that name. */
static bool merge(lh_call *call, const char *name, json_t *more) {
    const json_t *given = lh_call_field(call, name);
    if (!json_object_size(more))
        return true;
    if (given && !json_is_object(given))
        return lh_fail(&call->fault, "%s must be a map", name);
    json_t *all = given ? json_copy((json_t *)given) : json_object();
    json_object_update(all, more);
    json_object_set_new(call->request, name, all);
    return true;
}

/* Whether the cells marked `failed` fail the whole run, given its other readings, new or stored. */
static bool fails_run(const lh_call *call, uint64_t failed, bool corrects) {
    const lh_config *config = call->campaign->ledger->config;
    lh_fault ignored;
    json_auto_t *values = lh_values_read(config, lh_call_field(call, "values"), &ignored);
    uint64_t measured = lh_outputs_measured(config, values);
    for (size_t o = 0; call->experiment && o < config->spec->output_count; o++)
        if (!(corrects && json_object_get(values, config->spec->outputs[o].name)))
            measured |= call->experiment->valued & (uint64_t)1 << o;
    return lh_cells_fail_run(config, measured, failed);
}

/* Turns `cells` into the other fields of the call's request, which must be a copy. */
static bool read_cells(lh_call *call) {
    const lh_experiment *e = call->experiment;
    bool corrects = lh_field_is(call->request, "op", "correct");
    /* The settings that a rig was asked for never change, so typed ones are what was really run. */
    const char *settings = e && !(corrects && lh_experiment_external(e)) ? "actual" : "parameters";
    lh_typed typed;
    bool good =
        lh_typed_read(call->campaign->ledger->config, lh_call_field(call, "cells"), &typed, &call->fault) &&
        merge(call, "values", typed.values) && merge(call, settings, typed.settings);
    call->run_failed = good && typed.failed && fails_run(call, typed.failed, corrects);
    if (call->run_failed && corrects && !lh_call_field(call, "state"))
        json_object_set_new(call->request, "state", json_string("failed"));
    lh_typed_clear(&typed);
    return good;
}

bool lh_campaign_would_run(const lh_campaign *c, const json_t *request) {
    lh_fault ignored;
    return check_request(c->ledger, lh_operation_of(request), request, &ignored) &&
           !lh_stored_reply(c, request);
}

static void dispatch(lh_campaign *c, lh_ticket ticket, const lh_operation *op, json_t *request, lh_now now) {
    const char *adapter = lh_field_text(request, "adapter");
    lh_call call = {.campaign = c, .ticket = ticket, .request = request, .adapter = adapter ? adapter : ""};
    bool valid = check_request(c->ledger, op, request, &call.fault) && op;
    unsigned fields = valid ? op->fields : 0;
    c->now = now;
    lh_peer *peer =
        fields & LH_FIELD_ADAPTER ? lh_peer_register(c, call.adapter) : lh_peer_find(c, call.adapter);
    if (peer)
        peer->heard = now.steady;
    if (fields & LH_FIELD_KEY && lh_reply_if_repeated(c, ticket, request))
        return;
    valid = valid && (!(fields & LH_FIELD_EXPERIMENT) || find_experiment(&call));
    if (valid && fields & LH_FIELD_CELLS && lh_call_field(&call, "cells")) {
        call.request = json_copy(request);
        valid = read_cells(&call);
    }
    json_t *reply = valid ? op->handler(&call) : NULL;
    if (call.request != request)
        json_decref(call.request);
    if (reply)
        lh_reply(c, ticket, reply, fields & LH_FIELD_KEY ? request : NULL);
    else if (!call.deferred)
        lh_campaign_refuse(c, ticket, &call.fault);
}

void lh_campaign_request(lh_campaign *c, lh_ticket ticket, json_t *request, lh_now now) {
    const lh_operation *op = lh_operation_of(request);
    const json_t *adapter = json_object_get(request, "adapter");
    bool nameless =
        op && op->fields & LH_FIELD_BY_HAND && lh_by_hand(request) && (!adapter || json_is_null(adapter));
    json_auto_t *named = nameless ? json_copy(request) : NULL;
    if (named)
        json_object_set_new(named, "adapter", json_string(LH_HAND));
    dispatch(c, ticket, op, named ? named : request, now);
}
