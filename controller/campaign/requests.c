/* Checking a request and finding its operation; and the operations that are too short for a file. */
#include "controller/campaign/campaign_internal.h"
#include "controller/campaign/views.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WAITERS = 4096, MAX_KEY = 256 };

lh_digits lh_request_digest(const json_t *request) {
    json_t *body = json_copy((json_t *)request);
    json_object_del(body, "id");
    json_object_del(body, "wait");
    json_object_del(body, "v");
    lh_digits digits;
    (void)snprintf(digits.text, sizeof digits.text, "%016" PRIx64, lh_json_digest(body));
    json_decref(body);
    return digits;
}

static const char *first_answer(const lh_campaign *c, const json_t *request) {
    const char *adapter = lh_field_text(request, "adapter"), *key = lh_field_text(request, "key");
    return key ? lh_field_text(json_object_get(c->ledger.keys, adapter ? adapter : ""), key) : NULL;
}

bool lh_reply_if_repeated(lh_campaign *c, lh_ticket ticket, const json_t *request) {
    const char *first = first_answer(c, request), *key = lh_field_text(request, "key");
    if (!first)
        return false;
    size_t length = strcspn(first, " ");
    lh_fault fault;
    if (strncmp(first, lh_request_digest(request).text, length) == 0) {
        lh_reply(c, ticket, json_loads(first + length, 0, NULL), NULL);
    } else {
        lh_fail_as(&fault, "key_reused", "the key '%s' was used for a different request", key);
        lh_campaign_refuse(c, ticket, &fault);
    }
    return true;
}

bool lh_call_number(lh_call *call, const char *name, double low, double high, bool whole, double *number) {
    const json_t *field = json_object_get(call->request, name);
    if (!field || json_is_null(field))
        return true;
    *number = json_number_value(field);
    if (!json_is_number(field) || *number < low || (whole && *number != floor(*number)))
        return lh_fail(&call->fault, "%s must be a %s number, at least %g", name, whole ? "whole" : "finite",
                       low);
    return *number <= high ||
           lh_fail_as(&call->fault, "too_large", "%s is past the limit of %.0f", name, high);
}

lh_experiment *lh_call_experiment(lh_call *call) {
    double id = lh_field_number(call->request, "experiment", NAN);
    lh_experiment *e = lh_ledger_find(&call->campaign->ledger, id);
    if (id != floor(id))
        lh_fail(&call->fault, "experiment must be the id of an experiment");
    else if (!e)
        lh_fail_as(&call->fault, "unknown_experiment", "there is no experiment %.0f", id);
    return e;
}

bool lh_call_has_room(lh_call *call, size_t more) {
    return call->campaign->ledger.count + more <= LH_MAX_EXPERIMENTS ||
           lh_fail_as(&call->fault, "too_large", "a campaign holds at most 20,000 experiments");
}

lh_waiter *lh_call_defer(lh_call *call, lh_wait_kind kind, double seconds) {
    lh_campaign *c = call->campaign;
    if (!lh_call_number(call, "wait", 0, INFINITY, false, &seconds))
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
                          .data_version = c->ledger.data_version};
    return waiter;
}

void lh_waiter_remove(lh_campaign *c, size_t index) {
    json_decref(c->waiters[index].request);
    lh_remove(c->waiters, &c->waiter_count, index, sizeof *c->waiters);
}

static json_t *campaign_state(lh_call *call) {
    return json_pack("{ss}", "state", lh_view_state(&call->campaign->ledger));
}

static json_t *op_hello(lh_call *call) {
    const lh_ledger *ledger = &call->campaign->ledger;
    /* A take left waiting by an earlier process of this name would be handed to nobody. */
    if (lh_field_flag(call->request, "fresh"))
        lh_takes_withdraw(call->campaign, call->adapter);
    json_t *held = json_array();
    for (size_t i = 0; i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_find(ledger, (double)ledger->open[i]);
        if (lh_experiment_out(e) && strcmp(e->adapter, call->adapter) == 0)
            json_array_append_new(held, lh_view_assignment(ledger->config, e));
    }
    return json_pack("{ss ss ss sO sO sf sb so}", "campaign", ledger->config->name, "uid", ledger->uid,
                     "state", lh_view_state(ledger), "parameters",
                     json_object_get(ledger->definition, "parameters"), "outputs",
                     json_object_get(ledger->definition, "outputs"), "lease", ledger->config->lease,
                     "together", lh_config_takes_together(ledger->config), "held", held);
}

static json_t *op_definition(lh_call *call) {
    return json_pack("{sO}", "definition", call->campaign->ledger.definition);
}

static json_t *op_beat(lh_call *call) {
    lh_campaign *c = call->campaign;
    json_t *cancel = json_array();
    for (size_t i = 0; i < c->abandoned_count; i++) {
        const lh_experiment *e = lh_ledger_find(&c->ledger, (double)c->abandoned[i]);
        if (e && e->state > LH_RUNNING && e->adapter && strcmp(e->adapter, call->adapter) == 0)
            json_array_append_new(cancel, json_integer((json_int_t)e->id));
    }
    return json_pack("{ss so sf}", "state", lh_view_state(&c->ledger), "cancel", cancel, "lease",
                     c->ledger.config->lease);
}

static json_t *op_status(lh_call *call) {
    call->campaign->seq++;
    return lh_campaign_status(call->campaign);
}

static json_t *op_experiments(lh_call *call) {
    const lh_ledger *ledger = &call->campaign->ledger;
    double after = 0, limit = 1000, since = 0;
    if (!lh_call_number(call, "after", 0, INFINITY, true, &after) ||
        !lh_call_number(call, "limit", 0, INFINITY, true, &limit) ||
        !lh_call_number(call, "since", 0, INFINITY, true, &since))
        return NULL;
    json_t *list = json_array();
    for (size_t i = (size_t)fmin(after, (double)ledger->count);
         i < ledger->count && (double)json_array_size(list) < limit; i++)
        if ((double)ledger->experiments[i].revision > since)
            json_array_append_new(list, lh_view_experiment(ledger->config, &ledger->experiments[i]));
    return json_pack("{so}", "experiments", list);
}

/* pause, resume and stop. */
static json_t *op_steer(lh_call *call) {
    const lh_ledger *ledger = &call->campaign->ledger;
    const char *op = lh_field_text(call->request, "op");
    bool changes = strcmp(op, "stop") == 0 ? !ledger->stopped : !ledger->paused;
    if (strcmp(op, "resume") == 0)
        changes = ledger->paused || ledger->stopped || json_object_size(ledger->streaks);
    if (changes)
        lh_record(call->campaign, op, NULL);
    return campaign_state(call);
}

static json_t *op_approve(lh_call *call) {
    const lh_experiment *e = lh_call_experiment(call);
    if (e && e->state == LH_QUEUED && !e->approved)
        lh_record(call->campaign, "approve", json_pack("{sI}", "id", (json_int_t)e->id));
    return e ? lh_experiment_state(e) : NULL;
}

static json_t *op_cancel(lh_call *call) {
    const lh_experiment *e = lh_call_experiment(call);
    if (e && e->state == LH_RUNNING)
        lh_abandon(call->campaign, e->id);
    /* What it has measured already is kept. */
    if (e && e->state <= LH_RUNNING)
        lh_record_close(call->campaign, e->id, e->valued ? LH_DONE : LH_CANCELLED, LH_NO_CAUSE, NULL);
    return e ? lh_experiment_state(e) : NULL;
}

static json_t *op_exclude(lh_call *call) {
    const lh_experiment *e = lh_call_experiment(call);
    bool undo = lh_field_flag(call->request, "undo");
    if (e && e->excluded == undo)
        lh_record(call->campaign, "exclude", json_pack("{sI sb}", "id", (json_int_t)e->id, "undo", undo));
    return e ? lh_experiment_state(e) : NULL;
}

static json_t *op_enqueue(lh_call *call) {
    const lh_config *config = call->campaign->ledger.config;
    double point[LH_MAX_PARAMETERS];
    lh_error error;
    if (!lh_config_point(config, json_object_get(call->request, "parameters"), false, point, &call->fault) ||
        !(lh_problem_admits(config->problem, point, &error) || lh_fail(&call->fault, "%s", error.message)) ||
        !lh_call_has_room(call, 1))
        return NULL;
    return json_pack("{sI}", "experiment",
                     (json_int_t)lh_record_add(call->campaign, point, LH_ENQUEUED, NULL));
}

typedef struct {
    const char *name;
    lh_operation *run;
    bool named;   /* it comes from an adapter, which must say who it is */
    bool changes; /* it may carry a key */
} operation;

/* The owner of the config does the work of `reload` before the campaign sees the request. */
static const operation operations[] = {
    {"hello", op_hello, true, false},
    {"take", lh_op_take, true, true},
    {"report", lh_op_report, true, true},
    {"fail", lh_op_fail, true, true},
    {"beat", op_beat, true, false},
    {"tell", lh_op_tell, true, true},
    {"status", op_status, false, false},
    {"recommend", lh_op_recommend, false, false},
    {"predict", lh_op_predict, false, false},
    {"experiments", op_experiments, false, false},
    {"definition", op_definition, false, false},
    {"pause", op_steer, false, true},
    {"resume", op_steer, false, true},
    {"stop", op_steer, false, true},
    {"reload", campaign_state, false, true},
    {"approve", op_approve, false, true},
    {"cancel", op_cancel, false, true},
    {"exclude", op_exclude, false, true},
    {"enqueue", op_enqueue, false, true},
    {"import", lh_op_import, false, true},
    {"survey", lh_op_survey, false, false},
};

static bool check_text(const json_t *request, const char *name, size_t most, bool required, lh_fault *fault) {
    const json_t *field = json_object_get(request, name);
    if (!required && (!field || json_is_null(field)))
        return true;
    if (!json_is_string(field) || (required && !json_string_length(field)))
        return lh_fail(fault, "%s must be a string%s", name, required ? " that is not empty" : "");
    return json_string_length(field) <= most ||
           lh_fail_as(fault, "too_large", "%s is longer than the limit of %zu bytes", name, most);
}

static const operation *operation_of(const lh_ledger *ledger, const json_t *request, lh_fault *fault) {
    const json_t *id = json_object_get(request, "id");
    const char *name = lh_field_text(request, "op"), *uid = lh_field_text(request, "uid");
    if (lh_field_number(request, "v", 0) != LH_PROTOCOL_VERSION) {
        lh_fail_as(fault, "bad_version", "this controller speaks version 1: send v: 1");
        return NULL;
    }
    if (!name || json_is_array(id) || json_is_object(id)) {
        lh_fail(fault, name ? "id must be a scalar" : "op must be the name of an operation");
        return NULL;
    }
    lh_nearest nearest = {0};
    for (const operation *op = operations; op < operations + LH_COUNT(operations); op++) {
        if (strcmp(op->name, name) != 0)
            continue;
        bool valid =
            check_text(request, "adapter", LH_MAX_NAME, op->named, fault) &&
            (!op->changes || check_text(request, "key", MAX_KEY, false, fault)) &&
            (!uid || strcmp(uid, ledger->uid) == 0 ||
             lh_fail_as(fault, "unknown_experiment", "the request is for another campaign than this one"));
        return valid ? op : NULL;
    }
    for (size_t i = 0; i < LH_COUNT(operations); i++)
        lh_nearest_offer(&nearest, name, operations[i].name);
    lh_fail_as(fault, "unknown_op", "there is no operation '%.80s'; the nearest is '%s'", name, nearest.name);
    return NULL;
}

bool lh_campaign_would_run(const lh_campaign *c, const json_t *request) {
    lh_fault ignored;
    return operation_of(&c->ledger, request, &ignored) && !first_answer(c, request);
}

void lh_campaign_request(lh_campaign *c, lh_ticket ticket, json_t *request, lh_now now) {
    const char *adapter = lh_field_text(request, "adapter");
    lh_call call = {.campaign = c, .ticket = ticket, .request = request, .adapter = adapter ? adapter : ""};
    const operation *op = operation_of(&c->ledger, request, &call.fault);
    c->now = now;
    lh_peer *peer = op && op->named ? lh_peer_register(c, adapter) : lh_peer_find(c, call.adapter);
    if (peer)
        peer->heard = now.steady;
    if (op && op->changes && lh_reply_if_repeated(c, ticket, request))
        return;
    json_t *fields = op ? op->run(&call) : NULL;
    if (fields)
        lh_reply(c, ticket, fields, op->changes ? request : NULL);
    else if (!call.deferred)
        lh_campaign_refuse(c, ticket, &call.fault);
}
