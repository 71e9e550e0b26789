/* The safe sequence. Its commands go in groups, between its waits. A group is first sent as fast as it can
 * be, so that a dead or doubtful device keeps no other waiting, and then confirmed, a device at a time. */
#include "adapters/device/clock.h"
#include "adapters/device/rig.h"

#include <math.h>
#include <stdlib.h>

/* Seconds: asked for beyond what a step should take; and between tries of a device that failed. */
#define MARGIN 30.0
#define RETRY 1.0

typedef struct {
    const lh_step *first, *end;
} span;

static bool is_command(const lh_step *step) {
    return step->kind == LH_SET || step->kind == LH_SEND;
}

static void ask_for_time(const lh_rig *rig, const lh_step *step, double seconds) {
    const lh_device *d = step->device;
    double exchanges = d ? d->link.connection.timeout * (double)(4 * d->retries + 40) : 0;
    lh_adapter_need_time(rig->adapter, seconds + exchanges + MARGIN);
}

static void raise_alarm(lh_rig *rig, const lh_fault *fault) {
    if (!rig->alerted)
        lh_adapter_alert(rig->adapter, "error", "unsafe", "THE RIG MAY NOT BE SAFE: %s; still trying",
                         fault->message);
    rig->alerted = true;
}

static bool is_read_back(const lh_step *step, span group) {
    return step->kind == LH_SET && step->value->quantity.readable && step->value->verify != LH_VERIFY_NEVER &&
           !lh_step_is_set_again(step, group.end);
}

/* In a one-device recipe `read` may give a measurement, not the setting, unless `verify` says so. */
static bool is_excused(lh_rig *rig, const lh_step *step, const lh_fault *fault) {
    if (!rig->recipe->one_device || step->value->verify == LH_VERIFY_ALWAYS)
        return false;
    if (!step->value->warned)
        lh_adapter_alert(rig->adapter, "warning", "unverified",
                         "in the safe sequence, %s; give it verify: true if that is unsafe, or else false",
                         fault->message);
    step->value->warned = true;
    return true;
}

/* A command with no acknowledgement and no read-back shows only that the device was there to hear it. */
static bool check_state(lh_rig *rig, lh_device *d, span group, bool last_try, lh_fault *fault) {
    bool unheard = false;
    double number;
    for (const lh_step *step = group.first; step != group.end; step++) {
        if (step->device != d || !is_command(step))
            continue;
        if (!is_read_back(step, group)) {
            unheard = !lh_step_acknowledged(step);
            continue;
        }
        ask_for_time(rig, step, 0);
        lh_read_back found = lh_rig_read_back(rig, step, &number, fault);
        bool doubtful = !last_try && !lh_step_acknowledged(step);
        if (found != LH_HELD && (found == LH_UNREAD || doubtful || !is_excused(rig, step, fault)))
            return false;
        unheard = false;
    }
    return !unheard || !d->harmless_read || lh_rig_read(rig, d->harmless_read, &number, &(lh_raw){0}, fault);
}

/* Once one has failed the others are only sent, since the device is likely dead and others are waiting. */
static bool send_surely(lh_rig *rig, lh_device *d, span group, lh_fault *fault) {
    bool good = true;
    lh_fault later;
    for (const lh_step *step = group.first; step != group.end; step++) {
        if (step->device != d || !is_command(step))
            continue;
        ask_for_time(rig, step, 0);
        good &= lh_rig_command(rig, step, good ? LH_SURELY : LH_AT_ONCE, good ? fault : &later);
    }
    return good && check_state(rig, d, group, true, fault);
}

static bool takes_part(const lh_device *d, span steps) {
    for (const lh_step *step = steps.first; step != steps.end; step++)
        if (step->device == d)
            return true;
    return false;
}

typedef enum { SENT_CLEANLY, SENT_IN_DOUBT, NOT_SENT } delivery;

static void send_at_once(lh_rig *rig, span group, delivery *deliveries) {
    for (const lh_step *step = group.first; step != group.end; step++) {
        lh_device *d = step->device;
        delivery *own = &deliveries[d - rig->recipe->devices];
        if (!d->due || *own == NOT_SENT)
            continue;
        size_t doubts = d->doubts;
        lh_step_show(rig, step);
        ask_for_time(rig, step, 0);
        if (!lh_rig_command(rig, step, LH_AT_ONCE, &(lh_fault){0}))
            *own = NOT_SENT;
        else if (lh_device_stale_acks(d) || d->doubts != doubts)
            *own = SENT_IN_DOUBT;
    }
}

/* Devices that answered come first: they are the ones that can still be made safe. */
static void do_group(lh_rig *rig, span group, lh_fault *fault) {
    const lh_recipe *r = rig->recipe;
    delivery *deliveries = lh_alloc(r->device_count, sizeof *deliveries);
    send_at_once(rig, group, deliveries);
    for (int kind = SENT_CLEANLY; kind <= NOT_SENT; kind++)
        for (size_t i = 0; i < r->device_count; i++) {
            lh_device *d = &r->devices[i];
            lh_fault own;
            if ((int)deliveries[i] != kind || !d->due || !takes_part(d, group))
                continue;
            size_t doubts = d->doubts;
            bool confirmed = kind == SENT_CLEANLY && lh_device_quiet(d) &&
                             check_state(rig, d, group, false, &own) && d->doubts == doubts;
            if (confirmed || send_surely(rig, d, group, &own))
                continue;
            d->failed = true;
            *fault = own;
            raise_alarm(rig, fault);
        }
    free(deliveries);
}

/* During a wait, a device that has returned is told what it missed. */
static bool retry_failed(lh_rig *rig, double *due, lh_fault *fault) {
    const lh_recipe *r = rig->recipe;
    span done = {r->safe.steps, r->safe.steps + rig->safe_done};
    bool retries = lh_clock_now() >= rig->safe_due;
    (void)fault;
    for (lh_device *d = r->devices; retries && d != r->devices + r->device_count; d++)
        if (d->failed && send_surely(rig, d, done, &(lh_fault){0})) {
            d->failed = false;
            rig->recovered = true;
        }
    if (retries) {
        rig->safe_due = lh_clock_now() + RETRY;
        /* Those tries asked for less time than the wait may need. */
        const lh_step *step = done.end;
        ask_for_time(rig, step, lh_rig_number(rig, step->kind == LH_WAIT ? step->operand : step->timeout));
    }
    *due = fmin(*due, rig->safe_due);
    return true;
}

static bool any_due(span steps) {
    for (const lh_step *step = steps.first; step != steps.end; step++)
        if (step->device && step->device->due)
            return true;
    return false;
}

static void do_wait(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    bool failures = false;
    for (size_t i = 0; i < rig->recipe->device_count; i++)
        failures |= rig->recipe->devices[i].failed;
    rig->safe_done = (size_t)(step - rig->recipe->safe.steps);
    rig->safe_due = lh_clock_now() + RETRY;
    rig->watch = failures ? retry_failed : NULL;
    lh_fault own;
    bool good;
    /* What a device was told late needs the whole wait too. */
    do {
        rig->recovered = false;
        ask_for_time(rig, step, lh_rig_number(rig, step->kind == LH_WAIT ? step->operand : step->timeout));
        good = lh_step_perform(rig, step, &own);
    } while (rig->recovered && step->kind == LH_WAIT);
    rig->watch = NULL;
    if (!good) {
        step->device->unsettled = true;
        *fault = own;
        raise_alarm(rig, fault);
    }
}

bool lh_rig_make_safe(lh_rig *rig, bool again, lh_fault *fault) {
    const lh_recipe *r = rig->recipe;
    span all = {r->safe.steps, r->safe.steps + r->safe.count};
    rig->amounts = rig->constants;
    for (lh_device *d = r->devices; d != r->devices + r->device_count; d++) {
        d->due = !again || d->failed || d->unsettled;
        d->failed = false;
        d->unsettled = false;
    }
    for (const lh_step *step = all.first; step != all.end;) {
        span group = {step, step};
        while (group.end != all.end && is_command(group.end))
            group.end++;
        if (group.end != step)
            do_group(rig, group, fault);
        else if (!again || any_due((span){step, step + 1}) ||
                 (any_due((span){all.first, step}) && any_due((span){step, all.end})))
            do_wait(rig, step, fault);
        step = group.end != step ? group.end : step + 1;
    }
    lh_adapter_show_step(rig->adapter, NULL);
    for (const lh_device *d = r->devices; d != r->devices + r->device_count; d++)
        if (d->failed || d->unsettled)
            return false;
    if (rig->alerted)
        lh_adapter_alert(rig->adapter, "info", "safe", "the safe sequence has now been sent, and confirmed");
    rig->alerted = false;
    return true;
}
