#include "adapters/device/drivers/http/transfers.h"

#include <stdlib.h>

/* How many times its timeout a write is listened for. */
enum { PATIENCE = 10 };

static void discard(lh_transfers *t, CURL *curl) {
    curl_multi_remove_handle(t->multi, curl);
    curl_easy_cleanup(curl);
}

/* Lets every transfer make progress. True once `awaited` has ended, as `code` says. */
static bool advance(lh_transfers *t, const CURL *awaited, CURLcode *code) {
    int count;
    bool ended = false;
    curl_multi_perform(t->multi, &count);
    for (const CURLMsg *message; (message = curl_multi_info_read(t->multi, &count));) {
        CURL *curl = message->easy_handle;
        if (curl == awaited) {
            *code = message->data.result;
            ended = true;
        }
        for (size_t i = 0; i < t->late_count; i++) {
            if (t->late[i] == curl) {
                lh_remove(t->late, &t->late_count, i, sizeof(CURL *));
                discard(t, curl);
                break;
            }
        }
    }
    return ended;
}

static size_t ignore(char *bytes, size_t one, size_t size, void *context) {
    (void)bytes;
    (void)context;
    return one * size;
}

CURLcode lh_transfers_run(lh_transfers *t, CURL *curl, double seconds, bool write, long *status) {
    if (!t->multi)
        t->multi = curl_multi_init();
    double deadline = lh_monotonic() + seconds;
    CURLcode code = CURLE_OPERATION_TIMEDOUT;
    bool ended;
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)(1000 * seconds * PATIENCE) + 1);
    curl_multi_add_handle(t->multi, curl);
    while (!(ended = advance(t, curl, &code)) && lh_monotonic() < deadline)
        curl_multi_poll(t->multi, NULL, 0, lh_timeout_until(deadline), NULL);
    long sent = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, status);
    curl_easy_getinfo(curl, CURLINFO_REQUEST_SIZE, &sent);
    if (ended || !sent || !write) {
        discard(t, curl);
        return code;
    }
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, ignore);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, NULL);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, NULL);
    t->late = lh_grow(t->late, t->late_count, sizeof(CURL *));
    t->late[t->late_count++] = curl;
    return code;
}

bool lh_transfers_pending(lh_transfers *t) {
    if (t->late_count)
        advance(t, NULL, &(CURLcode){0});
    return t->late_count > 0;
}

void lh_transfers_clear(lh_transfers *t) {
    while (t->late_count)
        discard(t, t->late[--t->late_count]);
    free(t->late);
    curl_multi_cleanup(t->multi);
}
