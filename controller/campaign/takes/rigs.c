/* Adapters with capabilities of their own: what each runs, and which have nothing to do for now. */
#include "controller/campaign/takes/takes.h"

#include <string.h>

static void record(lh_campaign *c, const char *adapter, const json_t *runs) {
    lh_record(c, "runs",
              json_pack("{ss so}", "adapter", adapter, "runs", runs ? json_deep_copy(runs) : json_object()));
}

/* Records who else has been taking, when the first adapter states its capabilities. Until then it did not
 * matter. */
static void record_takers(lh_campaign *c, const char *but) {
    for (const lh_peer *peer = c->peers; peer != c->peers + c->peer_count; peer++)
        if ((peer->takes || lh_ledger_last(c->ledger, peer->name)) && lh_peer_alive(c, peer) &&
            strcmp(peer->name, but) != 0 && strcmp(peer->name, LH_HAND) != 0)
            record(c, peer->name, NULL);
}

void lh_rigs_note(lh_call *call) {
    bool takes = lh_field_is(call->request, "op", "take");
    lh_campaign *c = call->campaign;
    const json_t *runs = lh_call_field(call, "runs");
    const json_t *known = json_object_get(c->ledger->capabilities, call->adapter);
    bool first = json_object_size(c->ledger->capabilities) == 0;
    bool stated = runs || (!takes && lh_field_flag(call->request, "fresh"));
    bool changed = stated && !lh_capabilities_equal(runs, known);
    if (changed && first)
        record_takers(c, call->adapter);
    if (changed || (takes && !known && !first))
        record(c, call->adapter, runs);
}

/* Everything whose change could give an idle take something to do. */
static json_t *circumstances(const lh_campaign *c, const json_t *take, size_t data_version) {
    return json_pack("[I I O? O?]", (json_int_t)data_version, (json_int_t)c->versions.freed,
                     lh_capabilities_of(c->ledger, take), json_object_get(take, "context"));
}

void lh_rigs_set_idle(lh_campaign *c, const json_t *take, size_t data_version, lh_obstacle reason) {
    json_object_set_new(
        c->idle, lh_field_text(take, "adapter"),
        json_pack("{si so}", "reason", (int)reason, "while", circumstances(c, take, data_version)));
    c->changed = true;
}

static lh_obstacle last_reason(const json_t *idle) {
    return (lh_obstacle)lh_field_number(idle, "reason", LH_NO_OBSTACLE);
}

lh_obstacle lh_rigs_idle(const lh_campaign *c, const json_t *take) {
    const json_t *idle = json_object_get(c->idle, lh_field_text(take, "adapter"));
    if (!idle)
        return LH_NO_OBSTACLE;
    json_auto_t *now = circumstances(c, take, c->versions.data);
    bool still = json_equal(now, json_object_get(idle, "while"));
    return still ? last_reason(idle) : LH_NO_OBSTACLE;
}

json_t *lh_rigs_view(const lh_campaign *c, const char *adapter) {
    const json_t *runs = json_object_get(c->ledger->capabilities, adapter);
    return json_pack("{sO? ss?}", "runs", json_object_size(runs) ? runs : NULL, "idle",
                     lh_obstacle_name(last_reason(json_object_get(c->idle, adapter))));
}
