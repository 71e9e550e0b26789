/* Deciding which replies to believe.
 *
 * Most replies do not say which request they answer, so a late one looks
 * like the answer to the next request. But a device answers in order. So each doubtful exchange counts as one
 * reply that may still come (`late_replies`). With k of those, a harmless request is repeated until it has k
 * + 1 answers, of which the last must be its own. After a timeout of silence, the rest are presumed lost. A
 * new TCP connection proves nothing, since a serial-to-Ethernet box forwards late replies to it. */
#include "adapters/device/clock.h"
#include "adapters/device/rig.h"

#include <math.h>

/* Late replies beyond this many would come in a burst, which the wait for silence catches. */
enum { MAX_LATE_REPLIES = 8 };

/* After this many timeouts, a reply that was presumed lost is taken to be lost for certain. */
#define LOST_AFTER_TIMEOUTS 1000

/* SCPI's infinity, and above it its not-a-number and the largest float32. */
#define OVERFLOW_READING 9.89e37

/* Seconds: between the bytes of one stray reply; and for a reply that is right behind another. */
#define STRAY_GAP 0.05
#define CLOSE_BEHIND 0.003

/* A reading of `value`, or else the command of `step`. */
typedef struct {
    lh_device *device;
    const lh_value *value;
    const lh_step *step;
    lh_raw raw;
    double sent, took;
} request;

bool lh_rig_pause(lh_rig *rig, double seconds, lh_fault *fault) {
    double deadline = lh_clock_now() + seconds;
    for (bool last = false; !last;) {
        double due = deadline;
        if (rig->run && lh_run_stop(rig->run))
            break;
        if (rig->watch && !rig->watching) {
            rig->watching = true;
            bool good = rig->watch(rig, &due, fault);
            rig->watching = false;
            if (!good)
                return false;
        }
        double now = lh_clock_now();
        last = due >= deadline || now >= deadline;
        if (due > now)
            lh_clock_sleep(due - now, rig->run ? lh_run_alarm(rig->run) : -1);
    }
    return !rig->run || !lh_run_stop(rig->run) || lh_fail(fault, "the run was stopped");
}

static bool while_waiting(void *context, const lh_line *busy) {
    lh_rig *rig = context;
    if (rig->watching)
        return !lh_run_stop(rig->run);
    rig->busy = busy;
    bool going = lh_rig_pause(rig, 0, &(lh_fault){0});
    rig->busy = NULL;
    return going;
}

void lh_rig_watch_while_waiting(lh_rig *rig, bool watch) {
    for (size_t i = 0; i < rig->recipe->device_count; i++) {
        rig->recipe->devices[i].link.while_waiting = watch ? while_waiting : NULL;
        rig->recipe->devices[i].link.context = rig;
    }
}

static bool has_anonymous_replies(const lh_device *d) {
    return d->bus && !d->link.named_replies;
}

static double timeout_of(const lh_device *d) {
    return d->link.connection.timeout;
}

/* Counts a doubtful exchange. Its late reply may also reach any other device on the same bus. */
static void note_doubtful(lh_rig *rig, lh_device *d) {
    d->doubts++;
    if (has_anonymous_replies(d) && d->late_replies < MAX_LATE_REPLIES)
        d->late_replies++;
    for (size_t i = 0; i < rig->recipe->device_count; i++) {
        lh_device *other = &rig->recipe->devices[i];
        if (other->bus == d->bus && has_anonymous_replies(other) && !other->late_replies)
            other->late_replies = 1;
    }
}

/* Opens the device. A step of a run waits for one that has gone; a guard and the safe sequence do not. */
static bool open_or_wait(lh_rig *rig, lh_device *d, lh_fault *fault) {
    double deadline = lh_clock_now() + (rig->run && !rig->watching ? d->reconnect : 0);
    lh_device_listen(d, 0, has_anonymous_replies(d) ? fmin(STRAY_GAP, timeout_of(d)) : 0);
    while (!lh_device_open(d, fault)) {
        if (lh_clock_now() >= deadline || !lh_rig_pause(rig, 0.2, fault))
            return false;
        lh_device_listen(d, 0, 0);
    }
    return true;
}

bool lh_step_acknowledged(const lh_step *step) {
    return step->kind == LH_SET ? !step->value->quantity.unacknowledged : step->ack != NULL;
}

static double in_user_units(const request *r) {
    return r->raw.number * r->value->quantity.scale + r->value->quantity.offset;
}

static bool is_valid(const request *r, lh_fault *fault) {
    const lh_quantity *q = &r->value->quantity;
    double x = in_user_units(r);
    if (q->labels && isnan(x) && r->raw.text[0])
        return true;
    return (isfinite(x) && fabs(r->raw.number) < OVERFLOW_READING && x >= q->valid_low &&
            x <= q->valid_high) ||
           lh_fail(fault, "%g is not a valid reading", x);
}

static lh_exchange call_driver(const lh_rig *rig, request *r, lh_fault *fault) {
    const lh_driver *driver = r->device->driver;
    lh_device_link *link = &r->device->link;
    r->raw = (lh_raw){.number = NAN};
    if (r->value)
        return driver->read(link, &r->value->quantity, &r->raw, fault);
    if (r->step->kind == LH_SET)
        return driver->write(link, &r->step->value->quantity, rig->amounts[r->step->operand].raw, fault);
    return driver->send(link, r->step->line, r->step->ack, fault);
}

/* One exchange with an open device, and its consequences for the line. */
static bool exchange(lh_rig *rig, request *r, lh_fault *fault) {
    lh_device *d = r->device;
    r->sent = lh_clock_now();
    lh_exchange result = call_driver(rig, r, fault);
    r->took = lh_clock_now() - r->sent;
    if (result == LH_EXCHANGED && r->value && !is_valid(r, fault))
        result = LH_DOUBTFUL;
    if (d->bus)
        d->bus->heard = r->sent + r->took;
    if (result == LH_EXCHANGED)
        return true;
    note_doubtful(rig, d);
    /* A connection that has gone silent may be dead without saying so. */
    bool stale = d->bus && !d->bus->connection->port && r->took >= timeout_of(d);
    if (result == LH_BROKEN || stale)
        lh_device_close(d);
    if (stale)
        lh_device_open(d, &(lh_fault){0});
    else if (has_anonymous_replies(d))
        lh_device_listen(d, lh_clock_now() + fmin(STRAY_GAP, timeout_of(d)), fmin(STRAY_GAP, timeout_of(d)));
    return false;
}

/* Listens briefly after a reply. If that was a duplicate of an earlier one, the true reply follows at this
 * request's usual latency. */
static lh_stray listen_behind(lh_rig *rig, const request *r) {
    lh_device *d = r->device;
    if (!has_anonymous_replies(d))
        return LH_SILENT;
    double *latency = r->value ? &rig->recipe->values[r->value - rig->recipe->values].latency : &d->latency;
    *latency = fmax(r->took, 0.9 * *latency);
    double usual = fmin(1.5 * *latency, timeout_of(d));
    return lh_device_listen(d, fmax(r->sent + usual, d->bus->heard) + CLOSE_BEHIND,
                            fmin(STRAY_GAP, timeout_of(d)));
}

static lh_stray await_silence(lh_device *d) {
    lh_stray heard = lh_device_listen(d, d->bus->heard + timeout_of(d), timeout_of(d));
    d->bus->unsure = heard == LH_ENDLESS;
    return heard;
}

bool lh_device_quiet(lh_device *d) {
    return !has_anonymous_replies(d) || !d->bus->unsure || await_silence(d) == LH_SILENT;
}

/* How many replies that were presumed lost could still pass for an acknowledgement, or without `acks` for a
 * reading. They count until a reply of the other kind shows that the line is in step. */
static size_t presumed_lost(const lh_device *d, bool acks) {
    bool recent = lh_clock_now() < d->lost_at + LOST_AFTER_TIMEOUTS * timeout_of(d);
    return d->lost_are_acks == acks && recent ? d->presumed_lost : 0;
}

static void presume_lost(lh_device *d, bool acks) {
    size_t unproven = d->late_replies + presumed_lost(d, acks);
    d->presumed_lost = unproven < MAX_LATE_REPLIES ? unproven : MAX_LATE_REPLIES;
    d->lost_are_acks = acks;
    if (d->late_replies)
        d->lost_at = lh_clock_now();
    d->late_replies = 0;
}

size_t lh_device_stale_acks(const lh_device *d) {
    return d->late_replies + presumed_lost(d, true);
}

/* Whether a reading equals the one that another value has just given, and so may be a duplicate of that
 * reply. */
static bool may_be_duplicate(const request *r) {
    const lh_bus *bus = r->device->bus;
    return r->value && has_anonymous_replies(r->device) && bus->last_read && bus->last_read != r->value &&
           bus->last_number == r->raw.number;
}

static void believe(const request *r) {
    lh_device *d = r->device;
    if (!d->bus)
        return;
    presume_lost(d, !r->value);
    d->bus->last_read = r->value;
    d->bus->last_number = r->raw.number;
}

typedef enum { BELIEVED, UNANSWERED, UNREACHED } verdict;

/* Repeats a harmless request back to back, until a reply surely belongs to it or none comes. */
static verdict repeat_until_sure(lh_rig *rig, request *r, lh_fault *fault) {
    lh_device *d = r->device;
    bool echoed = false, followed = false;
    for (size_t answers = 1;; answers++) {
        if (!open_or_wait(rig, d, fault))
            return UNREACHED;
        if (!exchange(rig, r, fault))
            return UNANSWERED;
        if (answers == 1 && may_be_duplicate(r)) {
            echoed = true;
            continue;
        }
        if (answers == 2 && echoed && !may_be_duplicate(r))
            d->bus->unsure = true;
        if (answers <= d->late_replies + presumed_lost(d, !r->value))
            continue;
        lh_stray heard = has_anonymous_replies(d) && (d->late_replies || d->bus->unsure)
                             ? await_silence(d)
                             : listen_behind(rig, r);
        if (heard == LH_ENDLESS) {
            note_doubtful(rig, d);
            lh_fail(fault, "the device sent more replies than it was asked for");
            return UNANSWERED;
        }
        /* Some devices always add a line, so what follows an answer is a reason to ask once more only. */
        if (heard == LH_SILENT || followed) {
            believe(r);
            return BELIEVED;
        }
        followed = true;
    }
}

static bool exchange_with_retries(lh_rig *rig, request *r, lh_fault *fault) {
    lh_device *d = r->device;
    /* A quick reply that does not fit may be a late one to an earlier request, so that many are not counted
     * as failures. */
    size_t spare_failures = d->late_replies, failures = 0;
    for (;;) {
        verdict v = repeat_until_sure(rig, r, fault);
        if (v == BELIEVED)
            return true;
        if (v == UNANSWERED && spare_failures && r->took < timeout_of(d))
            spare_failures--;
        else if (++failures > d->retries || (v == UNREACHED && !rig->watching))
            return false;
        if (rig->run && !lh_rig_pause(rig, v == UNREACHED ? 0.2 : 0, fault))
            return false;
    }
}

bool lh_rig_read(lh_rig *rig, const lh_value *value, double *number, lh_raw *raw, lh_fault *fault) {
    request r = {value->device, .value = value};
    bool good = rig->recipe->dry ? call_driver(rig, &r, fault) == LH_EXCHANGED
                                 : exchange_with_retries(rig, &r, fault);
    *number = good ? in_user_units(&r) : NAN;
    if (raw)
        *raw = r.raw;
    lh_adapter_show_reading(rig->adapter, value->name, *number, value->unit);
    if (good && isnan(*number) && !raw)
        return lh_fail(fault, "reading '%s': '%s' is no number", value->name, r.raw.text);
    return good || lh_fail(fault, "reading '%s': %s", value->name, fault->message);
}

/* Clears late replies before a command that cannot be repeated: by a harmless reading if the device has one,
 * else by waiting for silence. */
static bool bring_in_step(lh_rig *rig, lh_device *d, lh_fault *fault) {
    if (d->harmless_read && lh_device_stale_acks(d))
        return exchange_with_retries(rig, &(request){d, .value = d->harmless_read}, fault);
    if (!d->late_replies)
        return true;
    d->bus->heard = lh_clock_now();
    if (!open_or_wait(rig, d, fault))
        return false;
    if (await_silence(d) == LH_ENDLESS)
        return lh_fail(fault, "the device sent more replies than it was asked for");
    presume_lost(d, true);
    return true;
}

static bool send_once(lh_rig *rig, request *r, lh_fault *fault) {
    lh_device *d = r->device;
    if (rig->run && (rig->halted || lh_run_stop(rig->run)))
        return lh_fail(fault, "the run was stopped");
    rig->commanded = true;
    if (!exchange(rig, r, fault))
        return false;
    if (!d->bus)
        return true;
    d->bus->last_read = NULL;
    if (!lh_step_acknowledged(r->step))
        d->bus->unsure = true; /* it may answer all the same */
    else if (listen_behind(rig, r) != LH_SILENT)
        d->doubts++;
    else if (!d->late_replies)
        presume_lost(d, true);
    return true;
}

bool lh_rig_command(lh_rig *rig, const lh_step *step, lh_send_mode manner, lh_fault *fault) {
    lh_device *d = step->device;
    request r = {d, .step = step};
    bool good;
    if (rig->recipe->dry)
        good = call_driver(rig, &r, fault) == LH_EXCHANGED;
    else if (manner == LH_SURELY && lh_step_acknowledged(step))
        good = exchange_with_retries(rig, &r, fault);
    else
        good = open_or_wait(rig, d, fault) &&
               (manner != LH_ONCE || (bring_in_step(rig, d, fault) && open_or_wait(rig, d, fault))) &&
               send_once(rig, &r, fault);
    if (step->kind == LH_SEND)
        return good || lh_fail(fault, "sending '%s' to %s: %s", step->line, d->link.name, fault->message);
    if (good && !rig->amounts[step->operand].label)
        lh_adapter_show_reading(rig->adapter, step->value->name, rig->amounts[step->operand].number,
                                step->value->unit);
    return good || lh_fail(fault, "setting '%s': %s", step->value->name, fault->message);
}

lh_read_back lh_rig_read_back(lh_rig *rig, const lh_step *step, double *number, lh_fault *fault) {
    const lh_amount *amount = &rig->amounts[step->operand];
    lh_raw raw;
    /* A device may take a moment to show a new setting. */
    for (size_t attempt = 0; attempt <= step->device->retries; attempt++) {
        if ((attempt && !lh_rig_pause(rig, 0.1, fault)) ||
            !lh_rig_read(rig, step->value, number, &raw, fault))
            return LH_UNREAD;
        if (lh_set_point_held(step->value, amount, &raw))
            return LH_HELD;
    }
    if (amount->label)
        lh_fail(fault, "'%s' was set to %s, sent as '%s', but reads back as '%s'", step->value->name,
                amount->label, amount->raw, raw.text[0] ? raw.text : lh_number_text(raw.number).text);
    else
        lh_fail(fault, "'%s' was set to %.10g, but reads back as %.10g", step->value->name, amount->number,
                *number);
    return LH_DIFFERS;
}
