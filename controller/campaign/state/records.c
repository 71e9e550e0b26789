/* The only way in which operations change the ledger: each record is applied, and queued for the journal. */
#include "controller/campaign/state/state.h"

#include <stdlib.h>

static lh_ledger *writable_ledger(lh_campaign *c) {
    return (lh_ledger *)c->ledger;
}

static void advance_versions(lh_campaign *c, lh_record_effects effects) {
    lh_versions *versions = &c->versions;
    if (effects.changed_data)
        versions->data++;
    if (effects.freed_setting)
        versions->freed++;
    if (effects.corrected)
        versions->corrected = versions->data;
    if (effects.gave_verdict)
        versions->converged = c->ledger->verdict_current ? versions->data : versions->data - 1;
}

void lh_adopt_ledger(lh_campaign *c, lh_ledger *ledger) {
    if (!c->ledger)
        c->ledger = lh_alloc(1, sizeof *c->ledger);
    lh_ledger_clear(writable_ledger(c));
    *writable_ledger(c) = *ledger;
    *ledger = (lh_ledger){0};
    advance_versions(c,
                     (lh_record_effects){.changed_data = true, .freed_setting = true, .gave_verdict = true});
}

void lh_free_ledger(lh_campaign *c) {
    lh_ledger_clear(writable_ledger(c));
    free(writable_ledger(c));
}

void lh_record(lh_campaign *c, const char *kind, json_t *fields) {
    json_t *record = json_pack("{ss sf}", "kind", kind, "time", c->now.wall);
    json_object_update_new(record, fields);
    lh_fault fault;
    /* A record that does not apply is our own bug, and must never reach the journal. */
    if (!lh_ledger_apply(writable_ledger(c), record, &fault)) {
        lh_log("internal error in a '%s' record: %s", kind, fault.message);
        abort();
    }
    advance_versions(c, c->ledger->effects);
    size_t id = (size_t)lh_field_number(record, "id", 0);
    if (id && (!c->touched_count || c->touched[c->touched_count - 1] != id))
        *LH_PUSH(c->touched, c->touched_count) = id;
    json_array_append_new(c->outbox.records, record);
    c->changed = true;
}

size_t lh_record_add(lh_campaign *c, const double *point, lh_origin origin, json_t *fields) {
    json_t *all =
        json_pack("{sI ss so}", "id", (json_int_t)c->ledger->count + 1, "origin", lh_origin_names[origin],
                  "parameters", lh_config_settings(c->ledger->config, point));
    json_object_update_new(all, fields);
    lh_record(c, "add", all);
    return c->ledger->count;
}

void lh_record_close(lh_campaign *c, size_t id, lh_state state, lh_cause cause, json_t *fields) {
    json_t *all = json_pack("{sI ss ss*}", "id", (json_int_t)id, "state", lh_state_names[state], "cause",
                            cause ? lh_cause_names[cause] : NULL);
    json_object_update_new(all, fields);
    lh_record(c, "close", all);
}

void lh_record_withdrawal(lh_campaign *c, size_t id, const lh_fault *why) {
    lh_record_close(c, id, LH_CANCELLED, LH_NO_CAUSE,
                    json_pack("{ss sb}", "message", why->message, "withdrawn", true));
}
