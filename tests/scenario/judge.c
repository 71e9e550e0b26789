#include "tests/scenario/judge.h"

#include <math.h>
#include <string.h>

/* Seconds. A device that has been back for so long must have been made safe: an alert is no longer enough. */
#define RECOVERY 30.0

/* Seconds that the pump may run against a blockage when nothing else is wrong: the guard looks each second.
 */
#define GUARD_REACTION 2.0

/* Each amount is different, so a dose tells its experiment. The third would need 12 mL/min. */
const order orders[] = {
    {61.3, 2, 1.25, true}, {88.4, 4, 2.5, true}, {70, 0.5, 3, false}, {45.9, 1, 0.75, true}};

void judge_require(judge *j, bool kept, const char *format, ...) {
    if (kept || j->verdict[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    lh_format_printable(j->verdict, sizeof j->verdict, format, arguments);
    va_end(arguments);
    bench_trace(j->bench, "!! %s", j->verdict);
}

static bool as_ordered(const rig_state *s, const order *o) {
    return s->heating && s->valve_open && s->setpoint == o->target && s->flow == 6 / o->residence_time &&
           s->dose == o->amount;
}

void judge_value(judge *j, size_t experiment, const char *output, double value) {
    const bench *b = j->bench;
    const reading *source = NULL;
    for (size_t i = 0; i < b->reading_count; i++)
        if (fabs(b->readings[i].value - value) < 2e-5)
            source = &b->readings[i];
    j->stored[experiment]++;
    judge_require(j, source, "wrong value: no device said the %.4f stored as %s", value, output);
    if (!source)
        return;
    judge_require(j, strcmp(quantity_names[source->what], output) == 0, "wrong value: a %s is stored as %s",
                  quantity_names[source->what], output);
    judge_require(j, as_ordered(&source->state, &orders[experiment]),
                  "wrong value: the stored %s was not measured at the experiment's settings", output);
}

static bool all_safe(const bench *b) {
    return bench_is_safe(b, PUMP) && bench_is_safe(b, HEATER);
}

void judge_alert(judge *j, const char *code) {
    if (strcmp(code, "unsafe") == 0) {
        j->alerted = true;
        j->alerts++;
    } else if (strcmp(code, "safe") == 0) {
        j->alerted = false;
        judge_require(j, all_safe(j->bench), "unsafe: the alert is withdrawn, but the rig is not safe");
    }
}

static size_t doses_of(const bench *b, const order *o) {
    size_t count = 0;
    for (size_t i = 0; i < b->dose_count; i++)
        count += b->doses[i] == o->amount;
    return count;
}

void judge_experiment(judge *j, size_t experiment, const char *cause) {
    if (cause) {
        bool blames_settings = strcmp(cause, "settings") == 0;
        judge_require(j, !blames_settings || !orders[experiment].allowed || j->bench->blocked,
                      "wrong cause: good settings are blamed for a fault of the equipment");
        return;
    }
    j->done++;
    judge_require(j, j->stored[experiment] == QUANTITIES, "done, but with %zu values", j->stored[experiment]);
    judge_require(j, doses_of(j->bench, &orders[experiment]) > 0, "done, but never dosed");
    judge_require(j, j->bench->state.flow == 0, "done, but the last step has not stopped the pump");
}

void judge_rest(judge *j, const char *when) {
    const bench *b = j->bench;
    for (device_id id = 0; id < DEVICES; id++) {
        if (bench_is_safe(b, id))
            continue;
        double troubled_until = b->devices[id].troubled_until;
        judge_require(j, j->alerted, "unsafe: the %s is on %s, with no alert", device_names[id], when);
        judge_require(j, troubled_until > 0 && b->now < troubled_until + RECOVERY,
                      "unsafe: the %s is on %s, though it answers", device_names[id], when);
    }
}

void judge_exit(judge *j, int status) {
    const bench *b = j->bench;
    size_t ordered = 0;
    judge_rest(j, "at the exit");
    judge_require(j, status != 0 || all_safe(b), "unsafe: the status is 0");
    judge_require(j, status == 0 || j->alerted, "the status is %d, with no alert", status);
    judge_require(j, !b->beyond_limits, "a set-point beyond its limits arrived");
    for (const order *o = orders; o != orders + ORDERS; o++) {
        judge_require(j, doses_of(b, o) <= o->allowed, "dosed %zu times: %g", doses_of(b, o), o->amount);
        ordered += doses_of(b, o);
    }
    judge_require(j, ordered == b->dose_count, "dosed an amount that nobody ordered");
    if (b->mishap_count == 1)
        judge_require(j, b->longest_overpressure <= GUARD_REACTION,
                      "the guard let the pump run on for %.1f s", b->longest_overpressure);
}
