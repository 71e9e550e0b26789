/* Changing what is on record: correct and note. The ledger keeps what they replace. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/input/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool has_readings(const lh_experiment *e, size_t output, const json_t *readings) {
    size_t seen = 0;
    for (size_t i = 0; i < e->value_count; i++) {
        const lh_value *v = &e->values[i];
        if (v->output != output)
            continue;
        const json_t *reading = json_array_get(readings, seen);
        seen++;
        if (lh_field_number(reading, "value", NAN) != v->value || lh_reading_bound(reading) != v->bound ||
            lh_field_number(reading, "sd", -1) != (isnan(v->sd) ? -1 : v->sd))
            return false;
    }
    return seen == json_array_size(readings) && lh_has_bit(e->valued | e->missing, output);
}

/* NULL if no point is given, or the same one. */
static json_t *other_settings(const lh_config *config, const double *point, const double *before) {
    return point && !lh_points_equal(config, point, before) ? lh_config_settings(config, point) : NULL;
}

/* A new reference to those of `values` that differ, and which outputs have a reading afterwards. */
static json_t *other_values(const lh_config *config, const lh_experiment *e, const json_t *values,
                            uint64_t *valued) {
    json_t *others = json_object();
    *valued = e->valued;
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_t *readings = json_object_get(values, config->spec->outputs[o].name);
        if (!readings || has_readings(e, o, readings))
            continue;
        json_object_set(others, config->spec->outputs[o].name, readings);
        if (json_array_size(readings))
            *valued |= (uint64_t)1 << o;
        else
            *valued &= ~((uint64_t)1 << o);
    }
    return others;
}

/* Drops the findings and the outlier alerts that rest on the old numbers. A reading that is still absurd is
 * named again after the next fit. */
static void forget_findings(lh_campaign *c, size_t id) {
    lh_forget_assessment(c);
    c->refresh_at = c->now.steady;
    for (size_t o = 0; json_object_size(c->suspects) && o < c->ledger->config->spec->output_count; o++) {
        char *name = lh_format("%zu %s", id, c->ledger->config->spec->outputs[o].name);
        for (size_t i = json_array_size(c->alerts); i-- > 0;)
            if (json_array_get(c->alerts, i) == json_object_get(c->suspects, name))
                json_array_remove(c->alerts, i);
        json_object_del(c->suspects, name);
        free(name);
    }
}

/* A closed experiment's state after a correction. A failed run that had readings was marked failed on
 * purpose, so it stays failed unless `asked` says otherwise. */
static lh_state state_after(const lh_experiment *e, lh_state asked, bool valued) {
    if (asked == LH_FAILED || (e->state == LH_DONE && !valued))
        return LH_FAILED;
    return valued && (asked == LH_DONE || !e->valued) ? LH_DONE : e->state;
}

static lh_cause cause_after(const lh_experiment *e, const lh_correction *fix, lh_state state) {
    if (fix->cause)
        return fix->cause;
    if (state == e->state)
        return e->cause;
    if (state != LH_FAILED)
        return LH_NO_CAUSE;
    return fix->state == LH_FAILED ? LH_SETTINGS : LH_UNKNOWN;
}

bool lh_correct(lh_campaign *c, const lh_experiment *e, const lh_correction *fix) {
    const lh_config *config = c->ledger->config;
    uint64_t valued;
    json_t *values = other_values(config, e, fix->values, &valued);
    json_t *fields = json_pack("{sO* so* so*}", "values", json_object_size(values) ? values : NULL, "actual",
                               other_settings(config, fix->actual, lh_experiment_reached(e)), "parameters",
                               other_settings(config, fix->point, e->point));
    json_decref(values);
    bool open = e->state == LH_RUNNING;
    lh_state state = state_after(e, fix->state, valued);
    lh_cause cause = cause_after(e, fix, state);
    bool revived = !open && state == LH_DONE && e->state != LH_DONE;
    if (!open && (state != e->state || cause != e->cause))
        json_object_update_new(fields, json_pack("{ss ss* so*}", "state", lh_state_names[state], "cause",
                                                 cause ? lh_cause_names[cause] : NULL, "late",
                                                 revived && e->handed_out ? json_true() : NULL));
    bool changes = json_object_size(fields) > 0;
    if (changes) {
        json_object_update_new(fields, json_pack("{sI ss ss* ss*}", "id", (json_int_t)e->id, "by", fix->by,
                                                 "adapter", fix->adapter, "source", fix->source));
        lh_record(c, "correct", json_incref(fields));
        forget_findings(c, e->id);
    }
    json_decref(fields);
    if (revived)
        lh_withdraw_retry(c, e);
    bool closes = open && (fix->state || (changes && fix->values && lh_experiment_complete(config, e)));
    if (closes) {
        state = fix->state == LH_FAILED || !e->valued ? LH_FAILED : LH_DONE;
        lh_record_close(c, e->id, state, cause_after(e, fix, state), NULL);
    }
    return changes || closes;
}

/* An adapter may correct only its own readings, and the settings or state of a run in which it took part. */
static bool check_own(lh_call *call, const lh_correction *fix) {
    const lh_experiment *e = call->experiment;
    bool took_part = e->adapter && strcmp(e->adapter, call->adapter) == 0;
    for (size_t i = 0; i < e->value_count; i++) {
        const char *name = call->campaign->ledger->config->spec->outputs[e->values[i].output].name;
        bool own = e->values[i].adapter && strcmp(e->values[i].adapter, call->adapter) == 0;
        if (!own && (fix->state || fix->cause || json_object_get(fix->values, name)))
            return lh_fail_as(
                &call->fault, "forbidden",
                "'%s' may correct only what it reported, and '%s' of experiment %zu is another's",
                call->adapter, name, e->id);
        took_part |= own;
    }
    return took_part || !(fix->actual || fix->point || fix->state || fix->cause) ||
           lh_fail_as(&call->fault, "forbidden", "'%s' took no part in experiment %zu, so may not correct it",
                      call->adapter, e->id);
}

/* If the request has the field, lays its settings over `base` in `room`, and points `*point` there. */
static bool read_settings(lh_call *call, const char *field, const double *base, double *room,
                          const double **point) {
    const lh_config *config = call->campaign->ledger->config;
    if (!lh_call_field(call, field))
        return true;
    *point = memcpy(room, base, config->spec->parameter_count * sizeof *room);
    if (!lh_config_point(config, lh_call_field(call, field), /*partial=*/true, room, &call->fault))
        return false;
    lh_problem_apply_defaults(config->problem, room);
    return true;
}

static bool read_outcome(lh_call *call, lh_correction *fix) {
    int state = lh_name_index(lh_state_names, lh_field_text(call->request, "state"));
    if (lh_call_field(call, "state") && state != LH_DONE && state != LH_FAILED)
        return lh_fail(&call->fault, "state must be done or failed");
    fix->state = state < 0 ? 0 : (lh_state)state;
    if (state == LH_DONE && !call->experiment->valued &&
        !lh_outputs_measured(call->campaign->ledger->config, fix->values))
        return lh_fail(&call->fault, "experiment %zu has no value, so it cannot be done: give one",
                       call->experiment->id);
    return !lh_call_field(call, "cause") || lh_call_cause(call, &fix->cause);
}

static bool check_scope(lh_call *call, const lh_correction *fix) {
    const lh_config *config = call->campaign->ledger->config;
    const lh_experiment *e = call->experiment;
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (config->formulas[o] && !json_object_size(fix->values) &&
            json_object_get(lh_call_field(call, "values"), config->spec->outputs[o].name))
            return lh_fail(&call->fault, "'%s' is computed by its formula: correct what that uses",
                           config->spec->outputs[o].name);
    if (!json_object_size(fix->values) && !fix->actual && !fix->point && !fix->state && !fix->cause)
        return lh_fail(&call->fault, "a correction needs values, actual, parameters or a state");
    if (!lh_call_started(call))
        return false;
    if (fix->point && !lh_experiment_external(e))
        return lh_fail(&call->fault,
                       "the parameters of experiment %zu are what was asked for: give what was run as actual",
                       e->id);
    return !lh_field_flag(call->request, "own") || check_own(call, fix);
}

json_t *lh_op_correct(lh_call *call) {
    const lh_experiment *e = call->experiment;
    const json_t *values = lh_call_field(call, "values");
    double actual[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    lh_correction fix = {.by = lh_call_author(call), .adapter = *call->adapter ? call->adapter : NULL};
    fix.values = values ? lh_values_read(call->campaign->ledger->config, values, &call->fault) : NULL;
    if (values && !fix.values)
        return NULL;
    bool valid = read_settings(call, "parameters", e->point, point, &fix.point);
    const double *reached = fix.point && !e->actual ? point : lh_experiment_reached(e);
    valid = valid && read_settings(call, "actual", reached, actual, &fix.actual) &&
            read_outcome(call, &fix) && check_scope(call, &fix);
    bool changed = valid && lh_correct(call->campaign, e, &fix);
    if (changed)
        lh_call_raise_doubts(call, e->id, fix.values);
    json_decref(fix.values);
    return valid ? json_pack("{ss sb}", "state", lh_state_names[e->state], "changed", changed) : NULL;
}

json_t *lh_op_note(lh_call *call) {
    const lh_experiment *e = call->experiment;
    const char *text = lh_field_text(call->request, "text");
    if (!text)
        return lh_call_refuse(call, "text must be a string; an empty one removes the note");
    if (strlen(text) > LH_MAX_NOTE) {
        lh_fail_as(&call->fault, "too_large", "text is longer than the limit of %d bytes", LH_MAX_NOTE);
        return NULL;
    }
    if (strcmp(text, e->note ? e->note : "") != 0)
        lh_record(call->campaign, "note",
                  json_pack("{sI ss ss}", "id", (json_int_t)e->id, "text", text, "by", lh_call_author(call)));
    return lh_experiment_state(e);
}
