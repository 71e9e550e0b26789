#include "adapters/device/rig.h"

#include "common/base/thread.h"

#include <math.h>
#include <unistd.h>

void lh_rig_close(lh_rig *rig) {
    if (rig->descriptor >= 0)
        rig->driver->close(rig->driver->state);
    rig->descriptor = -1;
}

bool lh_rig_pause(lh_rig *rig, double seconds, lh_fault *fault) {
    if (rig->run)
        return lh_run_sleep(rig->run, seconds) || lh_fail(fault, "the run was stopped");
    if (!rig->dry)
        lh_readable(-1, seconds);
    return true;
}

/* Discards input until there has been none for `seconds`. Returns whether there was any. */
static bool discard(lh_rig *rig, double seconds) {
    double deadline = lh_monotonic() + 3 * rig->recipe->connection.timeout;
    bool heard = false;
    char junk[4096];
    while (rig->descriptor >= 0 && lh_monotonic() < deadline && lh_readable(rig->descriptor, seconds)) {
        if (read(rig->descriptor, junk, sizeof junk) <= 0)
            lh_rig_close(rig);
        else
            heard = true;
    }
    return heard;
}

static bool ready(lh_rig *rig, lh_fault *fault) {
    double deadline = lh_monotonic() + (rig->run ? rig->recipe->reconnect : 0);
    discard(rig, 0);
    while (!rig->dry && rig->descriptor < 0 &&
           (rig->descriptor = rig->driver->open(rig->driver->state, &rig->recipe->connection, fault)) < 0)
        if (lh_monotonic() >= deadline || !lh_rig_pause(rig, 0.2, fault))
            return false;
    return true;
}

static bool note(lh_rig *rig, lh_exchange result) {
    /* A new TCP connection cannot deliver an old reply. A serial line can. */
    bool serial = rig->recipe->connection.port != NULL;
    if (result == LH_BROKEN || (result == LH_MUDDLED && !serial))
        lh_rig_close(rig);
    rig->unsure = result == LH_EXCHANGED ? rig->unsure : serial;
    return result == LH_EXCHANGED;
}

/* Replies carry no name, so a late one looks like the answer to the next question. But a device answers in
 * order: if nothing follows a reply, it was the last question's. */
static bool read_once(lh_rig *rig, const lh_quantity *q, double *value, lh_fault *fault) {
    double raw = 0;
    if (!note(rig, rig->driver->read(rig->driver->state, q, &raw, fault)))
        return false;
    if (rig->unsure && discard(rig, rig->recipe->connection.timeout))
        return lh_fail(fault, "the device sent more replies than it was asked for");
    rig->unsure = false;
    *value = raw * q->scale + q->offset;
    return rig->dry || (isfinite(*value) && *value >= q->valid_low && *value <= q->valid_high) ||
           lh_fail(fault, "%g is not a valid reading", *value);
}

bool lh_rig_read(lh_rig *rig, const lh_quantity *quantity, double *value, lh_fault *fault) {
    for (size_t attempt = 0;
         attempt <= rig->recipe->retries && lh_rig_pause(rig, 0, fault) && ready(rig, fault); attempt++)
        if (read_once(rig, quantity, value, fault))
            return true;
    return lh_fail(fault, "reading '%s': %s", quantity->node->key, fault->message);
}

bool lh_rig_command(lh_rig *rig, const lh_step *step, const char *raw, lh_fault *fault) {
    const lh_driver *d = rig->driver;
    size_t attempts = rig->run ? 1 : 1 + rig->recipe->retries;
    while (attempts-- > 0 && lh_rig_pause(rig, 0, fault) && ready(rig, fault))
        if (note(rig, raw ? d->write(d->state, step->quantity, raw, fault)
                          : d->send(d->state, step->line, step->ack, fault))) {
            /* A device that takes text may answer although the recipe expects nothing. */
            rig->unsure |=
                d->send && !(raw ? lh_yaml_get(step->quantity->node, "ack") != NULL : step->ack != NULL);
            return true;
        }
    return lh_fail(fault, "%s '%s': %s", raw ? "setting" : "sending",
                   raw ? step->quantity->node->key : step->line, fault->message);
}
