/* An adapter's greeting and heartbeat: hello and beat. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

#include <string.h>

json_t *lh_op_hello(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    if (!lh_capabilities_check(ledger->config, lh_call_field(call, "runs"), &call->fault))
        return NULL;
    lh_rigs_note(call);
    /* A take left waiting by an earlier process of this name would be handed to nobody. */
    if (lh_field_flag(call->request, "fresh"))
        lh_takes_withdraw(call->campaign, call->adapter);
    json_t *held = json_array();
    for (size_t i = 0; i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_open(ledger, i);
        if (lh_experiment_leased(e) && strcmp(e->adapter, call->adapter) == 0)
            json_array_append_new(held, lh_view_assignment(ledger->config, e));
    }
    return json_pack("{ss ss ss sO sO sf sb so sO*}", "campaign", ledger->config->name, "uid", ledger->uid,
                     "state", lh_view_state(ledger), "parameters",
                     json_object_get(ledger->definition, "parameters"), "outputs",
                     json_object_get(ledger->definition, "outputs"), "lease", ledger->config->lease,
                     "together", lh_config_takes_together(ledger->config), "held", held, "runs",
                     lh_capabilities_of(ledger, call->request));
}

json_t *lh_op_beat(lh_call *call) {
    lh_campaign *c = call->campaign;
    lh_live_note(c, lh_peer_find(c, call->adapter), call->request);
    json_t *cancel = json_array();
    for (size_t i = 0; i < c->abandoned_count; i++) {
        const lh_experiment *e = lh_ledger_find(c->ledger, (double)c->abandoned[i]);
        if (e && e->state > LH_RUNNING && e->adapter && strcmp(e->adapter, call->adapter) == 0)
            json_array_append_new(cancel, json_integer((json_int_t)e->id));
    }
    return json_pack("{ss so sf}", "state", lh_view_state(c->ledger), "cancel", cancel, "lease",
                     c->ledger->config->lease);
}
