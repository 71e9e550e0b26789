/* What adapters say of themselves: hello, beat and alert. Steps, live readings and alerts are not stored. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In seconds: the silence that makes all that an adapter shows stale, and the age that makes a reading so. */
#define STALE_SILENCE 5.0
#define STALE_AGE 30.0
enum { KEPT_ALERT_KEYS = 256, CODE_SIZE = 40 };

/* A new reference to `text`, printable and under `size` bytes; NULL if it is absent or empty. */
static json_t *clipped(const char *text, size_t size) {
    if (!text || !*text)
        return NULL;
    char *copy = lh_format("%.*s", (int)lh_utf8_prefix(text, strnlen(text, size - 1)), text);
    lh_text_make_printable(copy);
    json_t *result = json_string(copy);
    free(copy);
    return result;
}

/* What is malformed is left out: a heartbeat that was refused would cost a running experiment. */
static void note_live(lh_campaign *c, lh_peer *peer, const json_t *beat) {
    const json_t *given = json_object_get(beat, "readings");
    json_t *readings = json_array(), *step = clipped(lh_field_text(beat, "step"), LH_STEP_SIZE);
    for (size_t i = 0; i < json_array_size(given) && i < LH_MAX_READINGS; i++) {
        const json_t *reading = json_array_get(given, i);
        json_t *name = clipped(lh_field_text(reading, "name"), LH_READING_NAME_SIZE);
        if (name)
            json_array_append_new(readings,
                                  json_pack("{so so so* sf}", "name", name, "value",
                                            lh_json_number(lh_field_number(reading, "value", NAN)), "unit",
                                            clipped(lh_field_text(reading, "unit"), LH_UNIT_SIZE), "age",
                                            fmax(0, lh_field_number(reading, "age", 0))));
    }
    c->changed |= step != peer->step && !json_equal(step, peer->step);
    lh_live_clear(peer);
    peer->step = step;
    peer->readings = readings;
    peer->shown = c->now.steady;
    if (json_is_boolean(json_object_get(beat, "unsafe")))
        peer->unsafe = lh_field_flag(beat, "unsafe");
}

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
        const lh_experiment *e = lh_ledger_nth_open(ledger, i);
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
    note_live(c, lh_peer_find(c, call->adapter), call->request);
    json_t *cancel = json_array();
    for (size_t i = 0; i < c->abandoned_count; i++) {
        const lh_experiment *e = lh_ledger_find(c->ledger, (double)c->abandoned[i]);
        if (e && e->state > LH_RUNNING && e->adapter && strcmp(e->adapter, call->adapter) == 0)
            json_array_append_new(cancel, json_integer((json_int_t)e->id));
    }
    return json_pack("{ss so sf}", "state", lh_view_state(c->ledger), "cancel", cancel, "lease",
                     c->ledger->config->lease);
}

json_t *lh_live_view(const lh_campaign *c, const lh_peer *peer, size_t *room) {
    double silence = c->now.steady - peer->shown;
    json_t *readings = json_array();
    for (size_t i = 0; *room && i < json_array_size(peer->readings); i++) {
        json_t *reading = json_copy(json_array_get(peer->readings, i));
        double age = lh_field_number(reading, "age", 0) + silence;
        json_object_set_new(reading, "age", lh_json_number(round(1e3 * age) / 1e3));
        json_object_set_new(reading, "stale", json_boolean(silence > STALE_SILENCE || age > STALE_AGE));
        json_array_append_new(readings, reading);
        *room -= 1;
    }
    bool shows = peer->step || json_array_size(peer->readings);
    return json_pack("{sO? so sb sb}", "step", peer->step, "readings", readings, "stale",
                     shows && silence > STALE_SILENCE, "unsafe", peer->unsafe);
}

/* Keys are remembered here and not in the journal, so that an alert gets through while the disk is full. */
static bool is_repeat(lh_call *call) {
    lh_campaign *c = call->campaign;
    const char *key = lh_field_text(call->request, "key");
    if (!key)
        return false;
    uint64_t mark =
        lh_hash(lh_hash(LH_HASH_START, call->adapter, strlen(call->adapter) + 1), key, strlen(key));
    for (size_t i = 0; i < c->alert_key_count; i++)
        if (c->alert_keys[i] == mark)
            return true;
    if (c->alert_key_count == KEPT_ALERT_KEYS)
        lh_remove(c->alert_keys, &c->alert_key_count, 0, sizeof mark);
    *LH_PUSH(c->alert_keys, c->alert_key_count) = mark;
    return false;
}

json_t *lh_op_alert(lh_call *call) {
    static const char *const levels[] = {"info", "warning", "error", NULL};
    lh_campaign *c = call->campaign;
    const char *level = lh_field_text(call->request, "level"),
               *message = lh_field_text(call->request, "message");
    double raised = c->now.wall;
    if (lh_name_index(levels, level) < 0 || !message || !*message)
        return lh_call_refuse(call, "an alert needs a message, and a level that is info, warning or error");
    if (!lh_call_number(call, "raised", 0, INFINITY, LH_ANY_NUMBER, &raised))
        return NULL;
    if (is_repeat(call))
        return json_object();
    lh_peer *peer = lh_peer_find(c, call->adapter);
    if (lh_field_is(call->request, "code", "unsafe") || lh_field_is(call->request, "code", "safe"))
        peer->unsafe = lh_field_is(call->request, "code", "unsafe");
    double minutes = floor((c->now.wall - raised) / 60);
    char *late = minutes >= 1 ? lh_format(", %.0f min ago", minutes) : lh_strdup("");
    json_auto_t *code = clipped(lh_field_text(call->request, "code"), CODE_SIZE);
    lh_campaign_alert(c, level, code ? json_string_value(code) : "adapter", "%s%s: %s", call->adapter, late,
                      message);
    json_t *alert = json_array_get(c->alerts, json_array_size(c->alerts) - 1);
    json_object_update_new(alert, json_pack("{ss sf}", "adapter", call->adapter, "raised", raised));
    free(late);
    return json_object();
}
