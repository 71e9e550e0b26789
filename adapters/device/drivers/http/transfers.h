/* The requests to one server that are under way. A write that is late stays among them, since the server may
 * still carry it out, after a later one. One thread at a time. */
#ifndef LH_HTTP_TRANSFERS_H
#define LH_HTTP_TRANSFERS_H

#include "common/base/base.h"

#include <curl/curl.h>

/* Zero-initialise. */
typedef struct {
    CURLM *multi;
    CURL **late;
    size_t late_count;
} lh_transfers;

/* Takes `curl`, and runs it for up to `seconds`. A write that has then been sent but not answered is
 * listened for, ten times as long in all. Nothing that it borrows is used after this call. */
CURLcode lh_transfers_run(lh_transfers *transfers, CURL *curl, double seconds, bool write, long *status);

/* Whether one that was late is still unanswered. It does not wait. */
bool lh_transfers_pending(lh_transfers *transfers);

void lh_transfers_clear(lh_transfers *transfers);

#endif
