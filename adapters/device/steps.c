/* Carrying out a recipe's steps. */
#include "adapters/device/rig.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

bool lh_sequence_check(const lh_sequence *sequence, const json_t *settings, lh_fault *fault) {
    for (const lh_step *step = sequence->steps; step != sequence->steps + sequence->count; step++) {
        double number;
        char *raw = step->kind == LH_SET ? lh_step_raw(step, settings, &number, fault) : NULL;
        bool good = step->kind == LH_SET ? raw != NULL
                                         : !step->operand || lh_step_number(step, settings, &number, fault);
        free(raw);
        if (!good)
            return false;
    }
    return true;
}

static bool set(lh_rig *rig, const lh_step *step, const json_t *settings, lh_fault *fault) {
    double reached;
    char *raw = lh_step_raw(step, settings, &reached, fault);
    bool done = raw && lh_rig_command(rig, step, raw, fault);
    free(raw);
    double asked = lh_field_number(settings, step->operand->text, NAN);
    if (done && rig->run && fabs(reached - asked) > 1e-9 * fabs(asked))
        lh_run_actual(rig->run, step->operand->text, reached);
    return done;
}

/* Settled means within the tolerance of `near`, or else of where the quiet spell began, for the whole spell.
 */
static bool settle(lh_rig *rig, const lh_step *step, double near, lh_fault *fault) {
    double deadline = lh_monotonic() + step->timeout, since = INFINITY, centre = near, value;
    while (lh_rig_read(rig, step->quantity, &value, fault)) {
        if (rig->dry)
            return printf("  every %g s, until it stays within %g for %g s\n", step->every, step->within,
                          step->hold) > 0;
        double now = lh_monotonic();
        bool inside = fabs(value - centre) <= step->within;
        centre = inside || !isnan(near) ? centre : value;
        since = inside ? fmin(since, now) : isnan(near) ? now : INFINITY;
        if (now - since >= step->hold)
            return true;
        if (now >= deadline)
            return lh_fail(fault, "'%s' did not settle within %g s, and last read %g",
                           step->quantity->node->key, step->timeout, value);
        if (!lh_rig_pause(rig, step->every, fault))
            break;
    }
    return false;
}

static bool sample(lh_rig *rig, const lh_step *step, lh_fault *fault) {
    double mean = 0, squares = 0, value;
    for (size_t n = 1; n <= step->count; n++) {
        if ((n > 1 && !lh_rig_pause(rig, step->every, fault)) ||
            !lh_rig_read(rig, step->quantity, &value, fault))
            return false;
        if (rig->dry)
            return printf("  %zu in all, for %s\n", step->count, step->output ? step->output : step->actual) >
                   0;
        double gap = value - mean;
        mean += gap / (double)n;
        squares += gap * (value - mean);
    }
    if (step->actual)
        lh_run_actual(rig->run, step->actual, mean);
    /* Equal readings show the display's resolution, not an exact measurement. */
    if (step->output)
        lh_run_value(rig->run, step->output, mean,
                     squares > 0 ? sqrt(squares / (double)(step->count - 1)) : NAN);
    if (step->output)
        lh_run_send(rig->run);
    return true;
}

static bool perform(lh_rig *rig, const lh_step *step, const json_t *settings, lh_fault *fault) {
    double number = NAN;
    if (step->kind == LH_SET)
        return set(rig, step, settings, fault);
    if (step->kind == LH_SEND)
        return lh_rig_command(rig, step, NULL, fault);
    if (step->kind == LH_SAMPLE)
        return sample(rig, step, fault);
    if (step->operand && !lh_step_number(step, settings, &number, fault))
        return false;
    if (step->kind == LH_WAIT && rig->dry)
        printf("wait %g s\n", number);
    return step->kind == LH_WAIT ? lh_rig_pause(rig, number, fault) : settle(rig, step, number, fault);
}

bool lh_sequence_run(lh_rig *rig, const json_t *settings, lh_fault *fault) {
    const lh_sequence *sequence = &rig->recipe->run;
    for (size_t i = 0; i < sequence->count; i++)
        if (!perform(rig, &sequence->steps[i], settings, fault))
            return false;
    return true;
}

bool lh_sequence_make_safe(lh_rig *rig, lh_fault *fault) {
    const lh_sequence *sequence = &rig->recipe->safe;
    bool safe = true;
    lh_fault later;
    rig->run = NULL;
    for (size_t i = 0; i < sequence->count; i++)
        safe &= perform(rig, &sequence->steps[i], NULL, safe ? fault : &later);
    return safe;
}
