/* Operations that read the campaign without the model: status, experiments and definition. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* Live readings in one status, from all adapters together. */
enum { MAX_READINGS = 512 };

static json_t *adapters_of(const lh_campaign *c) {
    json_t *adapters = json_array(), *held = json_object();
    for (size_t i = 0; i < c->ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_nth_open(c->ledger, i);
        if (lh_experiment_leased(e))
            json_object_set_new(held, e->adapter, json_real(lh_field_number(held, e->adapter, 0) + 1));
    }
    size_t room = MAX_READINGS;
    for (size_t i = 0; i < c->peer_count; i++) {
        const char *name = c->peers[i].name;
        if (strcmp(name, LH_HAND) == 0)
            continue;
        json_t *adapter = json_pack("{ss sb sI sb}", "name", name, "alive", lh_peer_alive(c, &c->peers[i]),
                                    "running", (json_int_t)lh_field_number(held, name, 0), "suspended",
                                    lh_ledger_suspends(c->ledger, name));
        json_object_update_new(adapter, lh_live_view(c, &c->peers[i], &room));
        json_object_update_new(adapter, lh_rigs_view(c, name));
        json_array_append_new(adapters, adapter);
    }
    json_decref(held);
    return adapters;
}

/* Results that came from sheets, for runs that were never handed out and so cost no budget. */
static json_int_t imported_count(const lh_ledger *ledger) {
    json_int_t count = 0;
    for (size_t i = 0; i < ledger->count; i++) {
        const lh_experiment *e = &ledger->experiments[i];
        if (e->state == LH_DONE && e->sheet && !e->handed_out && e->origin != LH_TOLD)
            count++;
    }
    return count;
}

/* Why nothing is being handed out, or NULL. */
static const char *reason_of(const lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    if (ledger->stopped || ledger->converged)
        return ledger->stopped ? "stopped" : "converged";
    if (lh_ledger_finished(ledger))
        return ledger->exhausted && !ledger->unaffordable ? "exhausted" : "budget";
    return lh_obstacle_name(lh_takes_obstacle(c));
}

json_t *lh_campaign_status(lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    json_t *status = json_pack("{sI sf ss ss ss? sO? sI so}", "seq", c->seq, "time", c->now.wall, "campaign",
                               ledger->config->name, "state", lh_view_state(ledger), "reason", reason_of(c),
                               "budget", json_object_get(ledger->definition, "budget"), "spent",
                               (json_int_t)ledger->spent, "counts", lh_view_counts(ledger));
    json_object_set_new(status, "imported", json_integer(imported_count(ledger)));
    json_object_set_new(status, "cost_spent",
                        json_real(lh_cost_shown(ledger->config, (double)ledger->cost_spent)));
    json_object_set_new(status, "cost_budget", lh_json_number(ledger->config->cost_budget));
    json_object_update_new(status, lh_queries_findings(c, c->assessed));
    json_object_update_new(status,
                           json_pack("{so so ss sI sb}", "adapters", adapters_of(c), "alerts",
                                     json_copy(c->alerts), "uid", ledger->uid, "revision",
                                     (json_int_t)ledger->revision, "storage_failing", c->storage_failing));
    return status;
}

json_t *lh_op_status(lh_call *call) {
    call->campaign->seq++;
    return lh_campaign_status(call->campaign);
}

json_t *lh_op_experiments(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    double after = 0, limit = 1000, since = 0;
    if (!lh_call_number(call, "after", 0, INFINITY, LH_WHOLE_NUMBER, &after) ||
        !lh_call_number(call, "limit", 0, INFINITY, LH_WHOLE_NUMBER, &limit) ||
        !lh_call_number(call, "since", 0, INFINITY, LH_WHOLE_NUMBER, &since))
        return NULL;
    json_t *list = json_array();
    for (size_t i = (size_t)fmin(after, (double)ledger->count);
         i < ledger->count && (double)json_array_size(list) < limit; i++)
        if ((double)ledger->experiments[i].revision > since)
            json_array_append_new(list, lh_view_experiment(ledger->config, &ledger->experiments[i]));
    return json_pack("{so}", "experiments", list);
}

json_t *lh_op_definition(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    const lh_pool *pool = &ledger->config->pool;
    return json_pack("{sO so*}", "definition", ledger->definition, "pool_file",
                     pool->points ? json_sprintf("%016" PRIx64, pool->file_hash) : NULL);
}
