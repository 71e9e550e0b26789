/* The operator's controls over the campaign and its experiments. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

static json_t *campaign_state(lh_call *call) {
    return json_pack("{ss}", "state", lh_view_state(call->campaign->ledger));
}

json_t *lh_op_pause(lh_call *call) {
    if (!call->campaign->ledger->paused)
        lh_record(call->campaign, "pause", NULL);
    return campaign_state(call);
}

json_t *lh_op_resume(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    if (ledger->paused || ledger->stopped || ledger->converged || json_object_size(ledger->streaks))
        lh_record(call->campaign, "resume", NULL);
    return campaign_state(call);
}

json_t *lh_op_stop(lh_call *call) {
    if (!call->campaign->ledger->stopped)
        lh_record(call->campaign, "stop", NULL);
    return campaign_state(call);
}

/* The server has reloaded the config before the campaign sees this request. */
json_t *lh_op_reload(lh_call *call) {
    return campaign_state(call);
}

json_t *lh_op_approve(lh_call *call) {
    const lh_experiment *e = call->experiment;
    if (e->state == LH_QUEUED && !e->approved)
        lh_record(call->campaign, "approve", json_pack("{sI}", "id", (json_int_t)e->id));
    return lh_experiment_state(e);
}

json_t *lh_op_cancel(lh_call *call) {
    const lh_experiment *e = call->experiment;
    if (e->state == LH_RUNNING)
        lh_abandon(call->campaign, e->id);
    /* What it has measured already is kept. */
    if (e->state <= LH_RUNNING)
        lh_record_close(call->campaign, e->id, e->valued ? LH_DONE : LH_CANCELLED, LH_NO_CAUSE, NULL);
    return lh_experiment_state(e);
}

json_t *lh_op_exclude(lh_call *call) {
    const lh_experiment *e = call->experiment;
    bool undo = lh_field_flag(call->request, "undo");
    if (e->excluded == undo)
        lh_record(call->campaign, "exclude",
                  json_pack("{sI sb ss}", "id", (json_int_t)e->id, "undo", undo, "by", lh_call_author(call)));
    return lh_experiment_state(e);
}

json_t *lh_op_enqueue(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    double point[LH_MAX_PARAMETERS];
    if (!lh_request_point(ledger, call->request, LH_FUTURE_RUN, point, &call->fault) ||
        !lh_setting_allowed(ledger->config, point, &call->fault) || !lh_call_has_room(call, 1))
        return NULL;
    return json_pack("{sI}", "experiment",
                     (json_int_t)lh_record_add(call->campaign, point, LH_ENQUEUED, NULL));
}
