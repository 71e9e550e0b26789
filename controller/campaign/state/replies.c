/* What goes into the outbox: replies, the stored replies to repeated requests, notices and alerts. */
#include "controller/campaign/state/state.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { KEPT_ALERTS = 20 };

static void queue_message(lh_campaign *c, lh_ticket ticket, const char *topic, json_t *body) {
    *LH_PUSH(c->outbox.messages, c->outbox.message_count) =
        (lh_outgoing){ticket, topic, body, .tentative = json_array_size(c->outbox.records) > 0};
}

void lh_notify(lh_campaign *c, const char *topic, json_t *body) {
    c->seq++;
    json_object_set_new(body, "seq", json_integer(c->seq));
    json_object_set_new(body, "time", json_real(c->now.wall));
    queue_message(c, 0, topic, body);
}

/* A digest of a request, without the fields that may differ when it is sent again. */
static lh_digits request_digest(const json_t *request) {
    json_auto_t *body = json_copy((json_t *)request);
    json_object_del(body, "id");
    json_object_del(body, "wait");
    json_object_del(body, "v");
    lh_digits digits;
    (void)snprintf(digits.text, sizeof digits.text, "%016" PRIx64, lh_json_digest(body));
    return digits;
}

void lh_reply(lh_campaign *c, lh_ticket ticket, json_t *fields, const json_t *keyed) {
    json_t *reply = json_pack("{sb}", "ok", true);
    json_object_update_new(reply, fields);
    if (lh_field_text(keyed, "key")) {
        const char *adapter = lh_field_text(keyed, "adapter");
        lh_record(c, "key",
                  json_pack("{ss ss ss sO}", "adapter", adapter ? adapter : "", "key",
                            lh_field_text(keyed, "key"), "digest", request_digest(keyed).text, "reply",
                            reply));
    }
    queue_message(c, ticket, NULL, reply);
}

void lh_campaign_refuse(lh_campaign *c, lh_ticket ticket, const lh_fault *fault) {
    queue_message(c, ticket, NULL, lh_refusal(fault));
}

const char *lh_stored_reply(const lh_campaign *c, const json_t *request) {
    const char *adapter = lh_field_text(request, "adapter"), *key = lh_field_text(request, "key");
    return key ? lh_field_text(json_object_get(c->ledger->keys, adapter ? adapter : ""), key) : NULL;
}

bool lh_reply_if_repeated(lh_campaign *c, lh_ticket ticket, const json_t *request) {
    const char *first = lh_stored_reply(c, request), *key = lh_field_text(request, "key");
    if (!first)
        return false;
    size_t length = strcspn(first, " ");
    lh_fault fault;
    if (strncmp(first, request_digest(request).text, length) == 0) {
        lh_reply(c, ticket, json_loads(first + length, 0, NULL), NULL);
    } else {
        lh_fail_as(&fault, "key_reused", "the key '%s' was used for a different request", key);
        lh_campaign_refuse(c, ticket, &fault);
    }
    return true;
}

void lh_campaign_alert(lh_campaign *c, const char *level, const char *code, const char *format, ...) {
    char message[1024];
    LH_FORMAT_ARGUMENTS(message, format);
    json_t *alert = json_pack("{ss ss ss}", "level", level, "code", code, "message", message);
    if (json_array_size(c->alerts) == KEPT_ALERTS)
        json_array_remove(c->alerts, 0);
    json_array_append(c->alerts, alert);
    lh_notify(c, "alert", alert);
    c->changed = true;
}
