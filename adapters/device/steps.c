/* Carrying out a recipe's steps, under its guards. */
#include "adapters/device/clock.h"
#include "adapters/device/rig.h"

#include <math.h>
#include <stdlib.h>

static bool set(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    const lh_amount *amount = &rig->amounts[step->operand];
    double reached = amount->number;
    if (!lh_rig_command(rig, step, LH_ONCE, fault))
        return false;
    if (step->value->verify == LH_VERIFY_ALWAYS) {
        double held;
        if (lh_rig_read_back(rig, step, &held, fault) != LH_HELD)
            return false;
        if (fabs(held - reached) > 1e-6 * fabs(reached))
            reached = held;
    }
    if (rig->run && amount->parameter && fabs(reached - amount->asked) > 1e-9 * fabs(amount->asked))
        lh_run_actual(rig->run, amount->parameter, reached);
    return true;
}

/* Waits until readings stay close to `near` for the hold time. With no `near`, to the first of them. */
static bool settle(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    double near = lh_rig_number(rig, step->operand), timeout = lh_rig_number(rig, step->timeout);
    double deadline = lh_clock_now() + timeout, since = INFINITY, centre = near, value;
    while (lh_rig_read(rig, step->value, &value, NULL, fault)) {
        double now = lh_clock_now();
        bool inside = fabs(value - centre) <= lh_rig_number(rig, step->within);
        if (inside) {
            since = fmin(since, now);
        } else if (isnan(near)) {
            centre = value;
            since = now;
        } else {
            since = INFINITY;
        }
        if (now - since >= lh_rig_number(rig, step->hold))
            return true;
        if (now >= deadline)
            return lh_fail(fault, "'%s' did not settle within %g s, and last read %g", step->value->name,
                           timeout, value);
        if (!lh_rig_pause(rig, lh_rig_number(rig, step->every), fault))
            break;
    }
    return false;
}

bool lh_step_is_set_again(const lh_step *step, const lh_step *end) {
    for (const lh_step *later = step + 1; later != end; later++)
        if (later->kind == LH_SET && later->value == step->value)
            return true;
    return false;
}

/* A device whose line broke may have restarted, and forgotten what the steps before `next` told it. */
static bool check_still_set(lh_rig *rig, const lh_step *next, lh_fault *fault) {
    for (const lh_step *step = rig->recipe->run.steps; step != next; step++) {
        lh_device *d = step->device;
        if (step->kind != LH_SET || step->value->verify != LH_VERIFY_ALWAYS || !d->bus ||
            lh_step_is_set_again(step, next))
            continue;
        if (lh_device_listen(d, 0, 0) != LH_SILENT)
            d->bus->unsure = true;
        if (d->bus->broke && lh_rig_read_back(rig, step, &(double){0}, fault) != LH_HELD)
            return lh_fail(fault, "after a break in its line, %s", fault->message);
    }
    return true;
}

static bool sample(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    size_t count = (size_t)lh_rig_number(rig, step->count);
    double mean = 0, squares = 0, value;
    for (size_t n = 1; n <= count; n++) {
        if ((n > 1 && !lh_rig_pause(rig, lh_rig_number(rig, step->every), fault)) ||
            !lh_rig_read(rig, step->value, &value, NULL, fault))
            return false;
        double gap = value - mean;
        mean += gap / (double)n;
        squares += gap * (value - mean);
    }
    if (!check_still_set(rig, step, fault))
        return false;
    if (step->actual)
        lh_run_actual(rig->run, step->actual, mean);
    if (step->output) {
        /* Equal readings show the display's resolution, not an exact measurement. */
        double error = squares > 0 ? sqrt(squares / (double)(count - 1) / (double)count) : NAN;
        lh_run_value(rig->run, step->output, mean, error);
        lh_run_send(rig->run);
    }
    return true;
}

static lh_program *start_program(lh_rig *rig, const lh_step *step) {
    const lh_recipe *r = rig->recipe;
    json_auto_t *lets = json_object();
    size_t earlier = 0;
    for (size_t i = 0; i < r->let_count; i++)
        json_object_set_new(lets, r->operands[i].node->key, json_real(lh_rig_number(rig, i)));
    for (const lh_step *other = r->run.steps; other != step; other++)
        earlier += other->kind == LH_RUN;
    return lh_program_start(step, rig->campaign, rig->run, lets, earlier, lh_rig_number(rig, step->timeout));
}

static bool run_program(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    rig->commanded = true;
    lh_program *program = start_program(rig, step);
    double pause = 0.002;
    while (program && lh_program_going(program)) {
        pause = fmin(1.3 * pause, 0.2);
        if (!lh_rig_pause(rig, pause, fault)) {
            /* The safe sequence must not wait for it to end. */
            lh_program_stop(program);
            rig->program = program;
            return false;
        }
    }
    return (program && lh_program_finish(program)) || lh_fail(fault, "%s failed", step->words[0]);
}

void lh_step_show(const lh_rig *rig, const lh_step *step) {
    const char *prefix = rig->run ? "" : "safe: ";
    char *text;
    if (step->kind == LH_WAIT)
        text = lh_format("%swait %g s", prefix, lh_rig_number(rig, step->operand));
    else if (step->kind == LH_RUN || step->kind == LH_SEND)
        text = lh_format("%s%s %s", prefix, step->node->key, step->words ? step->words[0] : step->line);
    else
        text =
            lh_format("%s%s %s", prefix, step->kind == LH_SET ? "set" : step->node->key, step->value->name);
    lh_adapter_show_step(rig->adapter, text);
    free(text);
}

bool lh_step_perform(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    lh_step_show(rig, step);
    switch (step->kind) {
    case LH_SET:
        return set(rig, step, fault);
    case LH_SEND:
        return lh_rig_command(rig, step, LH_ONCE, fault);
    case LH_WAIT:
        return lh_rig_pause(rig, lh_rig_number(rig, step->operand), fault);
    case LH_SETTLE:
        return settle(rig, step, fault);
    case LH_SAMPLE:
        return sample(rig, step, fault);
    default:
        return run_program(rig, step, fault);
    }
}

static bool check_guard(lh_rig *rig, const lh_guard *guard, lh_fault *fault) {
    double low = lh_rig_number(rig, guard->low), high = lh_rig_number(rig, guard->high), value;
    if (!lh_rig_read(rig, guard->value, &value, NULL, fault))
        return lh_fail(fault, "a guard cannot be read: %s", fault->message);
    if (value >= low && value <= high)
        return true;
    /* Settings that have not been sent are not to blame. */
    if (rig->commanded)
        rig->cause = guard->cause;
    lh_fail(fault, "the guard on '%s' read %g, %s %g%s", guard->value->name, value,
            value < low ? "below its min of" : "above its max of", value < low ? low : high,
            rig->commanded ? "" : ", before anything was set");
    lh_adapter_alert(rig->adapter, "warning", "guard", "experiment %zu: %s", lh_run_id(rig->run),
                     fault->message);
    return false;
}

static bool watch_guards(lh_rig *rig, double *due, lh_fault *fault) {
    for (size_t i = 0; !rig->halted && i < rig->recipe->guard_count; i++) {
        lh_guard *guard = &rig->recipe->guards[i];
        double now = lh_clock_now();
        const lh_bus *bus = guard->value->device->bus;
        if (rig->busy && bus && bus->line == rig->busy)
            continue;
        if (now >= guard->due) {
            rig->halted = !check_guard(rig, guard, &rig->halt);
            guard->due = now + lh_rig_number(rig, guard->every);
        }
        *due = fmin(*due, guard->due);
    }
    if (rig->halted)
        *fault = rig->halt;
    return !rig->halted;
}

static bool take_step(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    return lh_rig_pause(rig, 0, fault) && (step->kind != LH_RUN || check_still_set(rig, step, fault)) &&
           lh_step_perform(rig, step, fault);
}

static bool check_every_guard(lh_rig *rig, lh_fault *fault) {
    for (size_t i = 0; i < rig->recipe->guard_count; i++)
        rig->recipe->guards[i].due = -INFINITY;
    return !rig->recipe->guard_count || lh_rig_pause(rig, 0, fault);
}

bool lh_rig_perform(lh_rig *rig, lh_run *run, const lh_amount *amounts, lh_fault *fault) {
    const lh_sequence *sequence = &rig->recipe->run;
    rig->run = run;
    rig->amounts = amounts;
    rig->commanded = false;
    rig->cause = "equipment";
    rig->halted = false;
    for (size_t i = 0; i < rig->recipe->bus_count; i++)
        rig->recipe->buses[i].broke = false;
    rig->watch = watch_guards;
    lh_rig_watch_while_waiting(rig, true);
    bool good = check_every_guard(rig, fault);
    for (size_t i = 0; good && i < sequence->count; i++)
        good = take_step(rig, &sequence->steps[i], fault);
    /* The rig is left as it is now, and a stop that comes this late must not cost the result. */
    good = good && (check_every_guard(rig, fault) || lh_run_stop(run));
    if (rig->halted)
        *fault = rig->halt;
    lh_rig_watch_while_waiting(rig, false);
    rig->watch = NULL;
    rig->run = NULL;
    lh_adapter_show_step(rig->adapter, NULL);
    return good;
}
