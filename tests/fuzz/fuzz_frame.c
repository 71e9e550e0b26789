/* Frames, a line each, through the decoder and the state machine: a refusal must change nothing. */
#include "controller/campaign/campaign.h"
#include "tests/fuzz/target.h"

static void feed(lh_campaign *campaign, const void *frame, size_t size) {
    lh_envelope envelope = {0};
    lh_fault fault;
    json_t *request = lh_message_decode(frame, size, &envelope, &fault);
    if (request)
        lh_campaign_request(campaign, 1, request, (lh_now){0, 0});
    else
        lh_campaign_refuse(campaign, 1, &fault);
    lh_outbox answer = lh_campaign_collect(campaign);
    for (size_t i = 0; i < answer.message_count; i++) {
        const lh_outgoing *outgoing = &answer.messages[i];
        lh_text reply = {0};
        lh_message_encode(outgoing->body, &envelope, &reply);
        json_t *read = envelope.json ? json_loads(reply.bytes, 0, NULL)
                                     : lh_reply_decode(reply.bytes, reply.size, &fault);
        REQUIRE(outgoing->topic || lh_field_flag(outgoing->body, "ok") || !json_array_size(answer.records));
        REQUIRE(read || !request);
        json_decref(read);
        free(reply.bytes);
    }
    lh_outbox_clear(&answer);
    lh_campaign_advance(campaign, (lh_now){0, 0});
    answer = lh_campaign_collect(campaign);
    lh_outbox_clear(&answer);
    json_decref(request);
    free(envelope.id.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const opening[] = {
        "{\"v\":1,\"op\":\"enqueue\",\"parameters\":{\"x\":1,\"n\":2,\"s\":\"a\"}}",
        "{\"v\":1,\"op\":\"take\",\"adapter\":\"a\"}"};
    lh_config *config = small_campaign();
    lh_ledger ledger;
    lh_ledger_init(&ledger, config);
    lh_campaign *campaign = lh_campaign_new(&ledger, NULL, 1, (lh_now){0, 0});
    for (size_t i = 0; i < LH_COUNT(opening); i++)
        feed(campaign, opening[i], strlen(opening[i]));
    for (size_t start = 0, end = 0; start < size; start = ++end) {
        while (end < size && data[end] != '\n')
            end++;
        feed(campaign, data + start, end - start);
    }
    lh_campaign_free(campaign);
    lh_config_free(config);
    return 0;
}
