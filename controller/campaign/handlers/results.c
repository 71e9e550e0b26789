/* Results and failures: report, fail and tell. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/state/dating.h"
#include "controller/input/cells.h"

#include <string.h>

enum { MAX_RETRIES = 2, MAX_MESSAGE = 2000 };

bool lh_experiment_complete(const lh_config *config, const lh_experiment *e) {
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (lh_config_awaits(config, o) && !lh_has_bit(e->valued | e->missing, o))
            return false;
    return true;
}

static bool check_actual(lh_call *call) {
    double ignored[LH_MAX_PARAMETERS];
    const json_t *actual = lh_call_field(call, "actual");
    return !actual ||
           lh_config_point(call->campaign->ledger->config, actual, /*partial=*/true, ignored, &call->fault);
}

/* Records them with the request's `actual`, and alerts on any that cannot be right. Takes over `values`. */
static void record_values(lh_call *call, size_t id, json_t *values) {
    const lh_ledger *ledger = call->campaign->ledger;
    bool late =
        lh_ledger_find(ledger, (double)id)->state > LH_RUNNING && lh_outputs_measured(ledger->config, values);
    lh_record(call->campaign, "values",
              json_pack("{sI ss sO sO* so*}", "id", (json_int_t)id, "adapter", call->adapter, "values",
                        values, "actual", lh_call_field(call, "actual"), "late", late ? json_true() : NULL));
    lh_call_raise_doubts(call, id, values);
    json_decref(values);
}

void lh_withdraw_retry(lh_campaign *c, const lh_experiment *e) {
    const lh_experiment *retry = lh_ledger_find(c->ledger, (double)e->retry);
    if (retry && retry->state == LH_QUEUED)
        lh_record_close(c, retry->id, LH_CANCELLED, LH_NO_CAUSE,
                        json_pack("{ss}", "message", "the run that it would repeat has reported after all"));
}

/* A person who types a result again more likely means to mend it than to add a replicate. */
static bool check_entry(lh_call *call, const json_t *values) {
    const lh_problem_spec *spec = call->campaign->ledger->config->spec;
    if (!lh_by_hand(call->request) || lh_field_flag(call->request, "replicate"))
        return true;
    for (size_t o = 0; o < spec->output_count; o++)
        if (lh_has_bit(call->experiment->valued, o) && json_object_get(values, spec->outputs[o].name))
            return lh_fail(&call->fault,
                           "experiment %zu already has %s = %.6g: correct it, or enter this as a replicate",
                           call->experiment->id, spec->outputs[o].name,
                           lh_experiment_mean(call->campaign->ledger->config, call->experiment, o).value);
    return true;
}

json_t *lh_op_report(lh_call *call) {
    lh_campaign *c = call->campaign;
    const json_t *final = lh_call_field(call, "final");
    const lh_experiment *e = call->experiment;
    if (!lh_call_started(call) || !check_actual(call))
        return NULL;
    if (final && !json_is_boolean(final))
        return lh_call_refuse(call, "final must be true or false");
    bool bare = !lh_call_field(call, "values") && (json_is_true(final) || lh_call_field(call, "actual"));
    if (!bare && lh_call_field(call, "cells") && !lh_call_field(call, "values"))
        return lh_call_refuse(call, "every cell is blank, so there is nothing to save");
    json_t *values =
        bare ? json_object() : lh_values_read(c->ledger->config, lh_call_field(call, "values"), &call->fault);
    if (!values || !check_entry(call, values)) {
        json_decref(values);
        return NULL;
    }
    bool closed = e->state != LH_RUNNING, late = closed && lh_outputs_measured(c->ledger->config, values);
    record_values(call, e->id, values);
    if (call->run_failed && (!closed || e->state == LH_LOST)) {
        lh_record_close(c, e->id, LH_FAILED, LH_SETTINGS, NULL);
    } else if (late && e->state != LH_DONE && !call->run_failed) {
        lh_record_close(c, e->id, LH_DONE, LH_NO_CAUSE, NULL);
        lh_withdraw_retry(c, e);
    } else if (!closed && (json_is_true(final) || lh_experiment_complete(c->ledger->config, e))) {
        lh_record_close(c, e->id, e->valued ? LH_DONE : LH_FAILED, e->valued ? LH_NO_CAUSE : LH_UNKNOWN,
                        NULL);
    }
    if (closed)
        lh_abandon_done(c, e->id);
    return lh_experiment_state(e);
}

bool lh_call_cause(lh_call *call, lh_cause *cause) {
    int index = lh_name_index(lh_cause_names, lh_field_text(call->request, "cause"));
    *cause = index < 0 ? LH_NO_CAUSE : (lh_cause)index;
    return (index >= LH_SETTINGS && index <= LH_UNKNOWN) ||
           lh_fail(&call->fault, "cause must be settings, equipment or unknown");
}

static json_t *remarks_of(const lh_call *call) {
    const char *message = lh_field_text(call->request, "message");
    size_t length = message ? lh_utf8_prefix(message, strnlen(message, MAX_MESSAGE)) : 0;
    return json_pack("{so* so*}", "message", length ? json_stringn(message, length) : NULL, "interrupted",
                     lh_field_flag(call->request, "interrupted") ? json_true() : NULL);
}

static void follow_equipment_failure(lh_campaign *c, size_t id, bool was_suspended) {
    const lh_experiment *e = lh_ledger_find(c->ledger, (double)id);
    if (!was_suspended && lh_ledger_suspends(c->ledger, e->adapter))
        lh_campaign_alert(c, "error", "suspended",
                          "adapter '%s' is suspended after %d equipment failures in a row (%s): "
                          "mend it, then resume",
                          e->adapter, LH_STREAK_LIMIT, e->message ? e->message : "no message");
    if (e->state == LH_DONE)
        return;
    lh_fault ignored;
    if (e->attempt < MAX_RETRIES && c->ledger->count < LH_MAX_EXPERIMENTS &&
        lh_setting_allowed(c->ledger->config, e->point, &ignored))
        lh_record_add(c, e->point, LH_RETRY, json_pack("{sI}", "retries", (json_int_t)id));
    else
        lh_campaign_alert(c, "warning", "given_up",
                          "experiment %zu met an equipment failure and is not tried again", id);
}

json_t *lh_op_fail(lh_call *call) {
    lh_campaign *c = call->campaign;
    const lh_experiment *e = call->experiment;
    lh_cause cause;
    if (!lh_call_started(call) || !lh_call_cause(call, &cause))
        return NULL;
    size_t id = e->id;
    bool out = lh_experiment_out(e), was_suspended = out && lh_ledger_suspends(c->ledger, e->adapter);
    /* That a lost run's settings do not work is still worth knowing. */
    if (e->state == LH_RUNNING || (e->state == LH_LOST && cause != LH_EQUIPMENT))
        lh_record_close(c, id, e->valued ? LH_DONE : LH_FAILED, cause, remarks_of(call));
    if (out && cause == LH_EQUIPMENT)
        follow_equipment_failure(c, id, was_suspended);
    lh_abandon_done(c, id);
    return lh_experiment_state(lh_ledger_find(c->ledger, (double)id));
}

json_t *lh_op_tell(lh_call *call) {
    const lh_config *config = call->campaign->ledger->config;
    double point[LH_MAX_PARAMETERS];
    lh_cause cause = LH_NO_CAUSE;
    if (!lh_request_point(call->campaign->ledger, call->request, LH_PAST_RUN, point, &call->fault) ||
        !check_actual(call) || (lh_call_field(call, "cause") && !lh_call_cause(call, &cause)) ||
        !lh_call_has_room(call, 1))
        return NULL;
    json_t *values = cause && !lh_call_field(call, "values")
                         ? json_object()
                         : lh_values_read(config, lh_call_field(call, "values"), &call->fault);
    if (!values)
        return NULL;
    bool valued = lh_outputs_measured(config, values) && !call->run_failed;
    if (!cause && !valued)
        cause = call->run_failed ? LH_SETTINGS : LH_UNKNOWN;
    size_t id = lh_record_told(call->campaign, point, call->adapter, call->request);
    record_values(call, id, values);
    lh_record_close(call->campaign, id, valued ? LH_DONE : LH_FAILED, cause, NULL);
    return json_pack("{sI}", "experiment", (json_int_t)id);
}
