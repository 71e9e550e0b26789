#include "adapters/sdk/display.h"

#include "adapters/sdk/spool.h"
#include "common/base/file.h"
#include "common/base/service.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

LH_PRINTF(3) static void put(char *out, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    lh_format_printable(out, size, format, arguments);
    va_end(arguments);
}

void lh_display_attach(lh_adapter *adapter, const lh_home *home, lh_spool *spool) {
    lh_display *d = &adapter->display;
    pthread_mutex_lock(&d->lock);
    d->spool = spool;
    (void)snprintf(d->name, sizeof d->name, "%s", home->name);
    (void)snprintf(d->folder, sizeof d->folder, "%s", home->folder);
    pthread_mutex_unlock(&d->lock);
}

void lh_adapter_show_step(lh_adapter *adapter, const char *step) {
    lh_display *d = &adapter->display;
    pthread_mutex_lock(&d->lock);
    put(d->step, sizeof d->step, "%s", step ? step : "");
    pthread_mutex_unlock(&d->lock);
}

void lh_adapter_show_reading(lh_adapter *adapter, const char *name, double value, const char *unit) {
    lh_display *d = &adapter->display;
    lh_shown_reading reading = {.value = value, .time = lh_monotonic()};
    put(reading.name, sizeof reading.name, "%s", name);
    put(reading.unit, sizeof reading.unit, "%s", unit ? unit : "");
    pthread_mutex_lock(&d->lock);
    size_t i = 0;
    while (i < d->reading_count && strcmp(d->readings[i].name, reading.name) != 0)
        i++;
    if (i < LH_COUNT(d->readings)) {
        d->readings[i] = reading;
        d->reading_count += i == d->reading_count;
    }
    pthread_mutex_unlock(&d->lock);
}

json_t *lh_display_beat(lh_adapter *adapter) {
    lh_display *d = &adapter->display;
    json_t *readings = json_array();
    pthread_mutex_lock(&d->lock);
    for (const lh_shown_reading *r = d->readings; r != d->readings + d->reading_count; r++)
        json_array_append_new(readings,
                              json_pack("{ss so ss* sf}", "name", r->name, "value", lh_json_number(r->value),
                                        "unit", *r->unit ? r->unit : NULL, "age", lh_monotonic() - r->time));
    json_t *beat =
        json_pack("{ss sb ss so}", "op", "beat", "unsafe", d->unsafe, "step", d->step, "readings", readings);
    pthread_mutex_unlock(&d->lock);
    return beat;
}

/* For an alert that comes after the adapter has let go of its folder, which another process may now have. */
static void send_late(const lh_adapter *adapter, json_t *request) {
    const lh_display *d = &adapter->display;
    lh_client_options remote = adapter->remote;
    remote.adapter = d->name;
    lh_fault ignored;
    char *path = lh_format("%s/lock", d->folder), *outbox = lh_format("%s/outbox", d->folder);
    int lock = lh_file_lock(path);
    lh_spool *spool = lock >= 0 ? lh_spool_open(outbox, &remote, &ignored) : NULL;
    if (spool) {
        lh_spool_send(spool, json_incref(request));
        lh_spool_drain(spool, 1);
        lh_spool_close(spool);
    } else {
        lh_client *client = lh_client_new(&remote, &ignored);
        json_decref(client ? lh_client_call(client, request, 1, &ignored) : NULL);
        lh_client_free(client);
    }
    if (lock >= 0)
        close(lock);
    free(path);
    free(outbox);
}

void lh_adapter_alert(lh_adapter *adapter, const char *level, const char *code, const char *format, ...) {
    lh_display *d = &adapter->display;
    char message[768];
    LH_FORMAT_ARGUMENTS(message, format);
    lh_log("%s: %s", level, message);
    json_auto_t *request = json_pack("{ss ss ss ss sf}", "op", "alert", "level", level, "code", code,
                                     "message", message, "raised", lh_wall_clock());
    pthread_mutex_lock(&d->lock);
    if (strcmp(code, "unsafe") == 0 || strcmp(code, "safe") == 0)
        d->unsafe = strcmp(code, "unsafe") == 0;
    if (d->spool)
        lh_spool_send(d->spool, json_incref(request));
    else if (*d->folder)
        send_late(adapter, request);
    pthread_mutex_unlock(&d->lock);
}

void lh_display_repeat_request(lh_adapter *adapter) {
    lh_display *d = &adapter->display;
    pthread_mutex_lock(&d->lock);
    double left = d->needed_until - lh_monotonic();
    pthread_mutex_unlock(&d->lock);
    if (left > 0)
        lh_service_extend(left);
}

void lh_adapter_need_time(lh_adapter *adapter, double seconds) {
    lh_display *d = &adapter->display;
    pthread_mutex_lock(&d->lock);
    d->needed_until = fmax(d->needed_until, lh_monotonic() + seconds);
    pthread_mutex_unlock(&d->lock);
    lh_display_repeat_request(adapter);
}
