/* Applying records: the only code that writes to a ledger. */
#include "controller/campaign/ledger/tasks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* LH_PUSH for the ledger's arrays. They are const, so that only this file's casts can write to them. */
#define PUSH(type, array, count)                                                                             \
    ((array) = lh_grow((void *)(array), count, sizeof(type)), (type *)&(array)[(count)++])

void lh_ledger_init(lh_ledger *ledger, const lh_config *config) {
    *ledger = (lh_ledger){.config = config,
                          .names = json_object(),
                          .lasts = json_object(),
                          .capabilities = json_object(),
                          .streaks = json_object(),
                          .keys = json_object()};
}

void lh_ledger_clear(lh_ledger *ledger) {
    for (size_t i = 0; i < ledger->count; i++) {
        const lh_experiment *e = &ledger->experiments[i];
        free((void *)e->point);
        free((void *)e->actual);
        free((void *)e->values);
        free((void *)e->message);
        free((void *)e->note);
        json_decref(e->history);
    }
    free((void *)ledger->experiments);
    free((void *)ledger->open);
    free((void *)ledger->order);
    json_decref(ledger->definition);
    json_decref(ledger->descriptors);
    json_decref(ledger->names);
    json_decref(ledger->lasts);
    json_decref(ledger->capabilities);
    json_decref(ledger->streaks);
    json_decref(ledger->keys);
    *ledger = (lh_ledger){0};
}

static lh_experiment *find_to_edit(lh_ledger *ledger, double id) {
    return (lh_experiment *)lh_ledger_find(ledger, id);
}

static void free_a_setting(lh_ledger *ledger) {
    ledger->exhausted = ledger->unaffordable = false;
    ledger->effects.freed_setting = true;
}

static void append_to_order(lh_ledger *ledger, lh_experiment *e) {
    if (e->turn)
        return;
    *PUSH(size_t, ledger->order, ledger->order_count) = e->id;
    e->turn = ledger->order_count;
}

static void set_state(lh_ledger *ledger, lh_experiment *e, lh_state state, lh_cause cause) {
    bool closes = e->state <= LH_RUNNING && state > LH_RUNNING, dropped = closes && e->state == LH_QUEUED;
    for (size_t i = 0; closes && i < ledger->open_count; i++)
        if (ledger->open[i] == e->id)
            lh_remove((void *)ledger->open, &ledger->open_count, i, sizeof *ledger->open);
    /* The totals lose what it counted for in its old state, and gain what it does in the new. */
    double charged = lh_experiment_charge(e);
    ledger->counts[e->state]--;
    ledger->spent -= lh_experiment_spends_budget(e) ? 1 : 0;
    ledger->out -= lh_experiment_out(e) ? 1 : 0;
    e->state = state;
    e->cause = cause;
    e->handed_out |= state == LH_RUNNING;
    if (state <= LH_FAILED)
        append_to_order(ledger, e);
    ledger->counts[e->state]++;
    ledger->spent += lh_experiment_spends_budget(e) ? 1 : 0;
    ledger->out += lh_experiment_out(e) ? 1 : 0;
    ledger->cost_spent += (long double)lh_experiment_charge(e) - charged;
    /* Cost that was spent or reserved is available again, so more may be affordable. */
    if (isfinite(ledger->config->cost_budget) && (dropped || lh_experiment_charge(e) < charged))
        free_a_setting(ledger);
}

static const char *interned(lh_ledger *ledger, const char *name) {
    if (name && !json_object_get(ledger->names, name))
        json_object_set_new(ledger->names, name, json_string(name));
    return name ? lh_field_text(ledger->names, name) : NULL;
}

static bool malformed(lh_fault *fault) {
    return lh_fail_as(fault, "storage", "a record does not fit those before it");
}

static bool apply_define(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    const char *seed = lh_field_text(record, "seed"), *uid = lh_field_text(record, "uid");
    json_t *definition = json_object_get(record, "definition");
    if (!seed || !uid || !lh_field_text(definition, "name"))
        return malformed(fault);
    if (!json_equal(json_object_get(definition, "stop_when"),
                    json_object_get(ledger->definition, "stop_when")))
        ledger->converged = ledger->overruled = false;
    json_decref(ledger->definition);
    ledger->definition = json_incref(definition);
    ledger->seed = strtoull(seed, NULL, 10);
    const char *pool = lh_field_text(record, "candidates");
    (void)snprintf(ledger->pool.text, sizeof ledger->pool.text, "%s", pool ? pool : "");
    (void)snprintf(ledger->uid, sizeof ledger->uid, "%s", uid);
    ledger->effects.changed_data = true;
    free_a_setting(ledger);
    return true;
}

static void note_sheet(lh_ledger *ledger, lh_experiment *e, const json_t *record) {
    const lh_experiment *first = lh_ledger_find(ledger, lh_field_number(record, "sheet", 0));
    if (first && !e->sheet) {
        e->sheet = first->id;
        e->source = interned(ledger, lh_field_text(record, "source"));
    }
}

/* False if the record has no date. */
static bool note_date(lh_experiment *e, const json_t *record) {
    lh_date date = lh_date_parse(lh_field_text(record, "date"), LH_PLAIN_DATES_ONLY);
    if (!lh_date_known(date))
        return false;
    e->date = date;
    e->dated = true;
    return true;
}

/* Reads what a told or imported row says of its past: its first origin, its cost and its date. */
static void note_past(lh_experiment *e, const json_t *record) {
    int first_origin = lh_name_index(lh_origin_names, lh_field_text(record, "first_origin"));
    e->exported = first_origin >= 0;
    e->first_origin = e->exported ? (lh_origin)first_origin : e->origin;
    e->charged = lh_field_number(record, "charged", NAN);
    e->withdrawn = lh_field_flag(record, "withdrawn");
    if (!note_date(e, record) && e->origin == LH_TOLD)
        e->date = lh_date_at(e->created);
}

static void note_last(lh_ledger *ledger, const lh_experiment *e) {
    json_object_set_new(ledger->lasts, e->adapter, json_integer((json_int_t)e->id));
}

/* Gives a told or imported row its turn. A told setting also becomes its adapter's last one, unless the
 * adapter has a run out, or the row is dated earlier or lies outside the space. */
static void note_external(lh_ledger *ledger, lh_experiment *e) {
    const lh_experiment *before =
        ledger->order_count ? &ledger->experiments[ledger->order[ledger->order_count - 1] - 1] : NULL;
    append_to_order(ledger, e);
    if (!e->adapter || !lh_problem_uses_previous(ledger->config->problem))
        return;
    const lh_experiment *last = lh_ledger_last(ledger, e->adapter);
    before = last ? last : before;
    bool overtaken = e->dated && before && lh_date_after(before->date, e->date);
    if (!(last && lh_experiment_out(last)) && !overtaken &&
        lh_problem_contains(ledger->config->problem, e->point, NULL))
        note_last(ledger, e);
}

static bool apply_add(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    int origin = lh_name_index(lh_origin_names, lh_field_text(record, "origin"));
    if (origin < 0 || lh_field_number(record, "id", 0) != (double)ledger->count + 1)
        return malformed(fault);
    lh_experiment *e = PUSH(lh_experiment, ledger->experiments, ledger->count);
    *e = (lh_experiment){.id = ledger->count, .origin = (lh_origin)origin, .started = NAN, .closed = NAN};
    e->point = lh_alloc(ledger->config->spec->parameter_count, sizeof *e->point);
    e->approved = !lh_field_flag(record, "unapproved");
    e->adapter = interned(ledger, lh_field_text(record, "adapter"));
    e->planned_for = interned(ledger, lh_field_text(record, "for"));
    e->reason = lh_name_index(lh_reason_names, lh_field_text(record, "reason"));
    const char *about = lh_field_text(record, "about");
    e->reason_output = about ? lh_config_output(ledger->config, about) : -1;
    e->created = lh_field_number(record, "time", NAN);
    note_past(e, record);
    lh_experiment *earlier = find_to_edit(ledger, lh_field_number(record, "retries", 0));
    if (earlier) {
        earlier->retry = e->id;
        e->repeats = earlier->id;
        e->attempt = earlier->attempt + 1;
    }
    note_sheet(ledger, e, record);
    /* A journal of version 1 names no sheet, but the rows of one import share their time. */
    size_t sheet_above = e->id > 1 && e[-1].created == e->created ? e[-1].sheet : 0;
    if (origin == LH_IMPORTED && !e->sheet)
        e->sheet = sheet_above ? sheet_above : e->id;
    e->state = lh_field_flag(record, "running") ? LH_RUNNING : LH_QUEUED;
    ledger->counts[e->state]++;
    *PUSH(size_t, ledger->open, ledger->open_count) = e->id;
    ledger->effects.changed_data = origin != LH_PLANNED;
    e->revision = ledger->revision;
    if (!lh_config_stored_point(ledger->config, json_object_get(record, "parameters"), (double *)e->point,
                                fault))
        return false;
    if (lh_experiment_external(e) && !lh_field_flag(record, "unstarted"))
        note_external(ledger, e);
    return true;
}

static bool apply_start(lh_ledger *ledger, lh_experiment *e, const json_t *record, lh_fault *fault) {
    if (e->state != LH_QUEUED || !lh_field_text(record, "adapter"))
        return malformed(fault);
    e->adapter = interned(ledger, lh_field_text(record, "adapter"));
    e->started = lh_field_number(record, "time", NAN);
    e->date = lh_date_at(e->started);
    e->cost = lh_field_number(record, "cost", 1);
    e->by_hand = lh_field_flag(record, "by_hand");
    const lh_experiment *before = lh_config_has_context(ledger->config) ? lh_ledger_newest(ledger) : NULL;
    set_state(ledger, e, LH_RUNNING, LH_NO_CAUSE);
    const json_t *parameters = json_object_get(record, "parameters");
    if (parameters &&
        !lh_config_point(ledger->config, parameters, /*partial=*/true, (double *)e->point, fault))
        return false;
    /* The recommendation assumes the newest row's context, so a new context outdates it. */
    for (size_t j = 0; before && j < ledger->config->spec->parameter_count; j++)
        if (ledger->config->parameters[j].context && e->point[j] != lh_experiment_reached(before)[j])
            ledger->effects.changed_data = true;
    note_last(ledger, e);
    return true;
}

static bool apply_values(lh_ledger *ledger, lh_experiment *e, const json_t *record, lh_fault *fault) {
    const lh_config *config = ledger->config;
    const char *name;
    json_t *readings, *actual = json_object_get(record, "actual");
    json_object_foreach(json_object_get(record, "values"), name, readings) {
        int output = lh_config_output(config, name);
        if (output < 0)
            return lh_fail(fault, "output '%s' was removed, but stored experiments have it", name);
        for (size_t i = 0; i < json_array_size(readings); i++) {
            const json_t *reading = json_array_get(readings, i);
            *PUSH(lh_value, e->values, e->value_count) = (lh_value){
                (size_t)output, lh_field_number(reading, "value", 0), lh_field_number(reading, "sd", NAN),
                lh_reading_bound(reading), interned(ledger, lh_field_text(record, "adapter"))};
        }
        if (json_array_size(readings))
            e->valued |= (uint64_t)1 << output;
        else
            e->missing |= (uint64_t)1 << output;
    }
    e->missing &= ~e->valued;
    note_sheet(ledger, e, record);
    e->late |= lh_field_flag(record, "late");
    ledger->effects.changed_data = true;
    size_t size = config->spec->parameter_count * sizeof *e->point;
    if (actual && !e->actual)
        e->actual = memcpy(lh_alloc(size, 1), e->point, size);
    return !actual || lh_config_point(config, actual, /*partial=*/true, (double *)e->actual, fault);
}

static bool apply_close(lh_ledger *ledger, lh_experiment *e, const json_t *record, lh_fault *fault) {
    int state = lh_name_index(lh_state_names, lh_field_text(record, "state"));
    int cause = lh_name_index(lh_cause_names, lh_field_text(record, "cause"));
    if (state <= LH_RUNNING)
        return malformed(fault);
    if (lh_experiment_leased(e) && !lh_ledger_suspends(ledger, e->adapter)) {
        double streak = lh_field_number(ledger->streaks, e->adapter, 0);
        if (cause == LH_EQUIPMENT && !lh_field_flag(record, "interrupted"))
            json_object_set_new(ledger->streaks, e->adapter, json_real(streak + 1));
        else if (cause != LH_EQUIPMENT && state <= LH_FAILED)
            json_object_del(ledger->streaks, e->adapter);
    }
    e->withdrawn |= lh_field_flag(record, "withdrawn");
    set_state(ledger, e, (lh_state)state, cause < 0 ? LH_NO_CAUSE : (lh_cause)cause);
    if (lh_field_text(record, "message")) {
        free((void *)e->message);
        e->message = lh_strdup(lh_field_text(record, "message"));
    }
    e->closed = lh_field_number(record, "time", NAN);
    ledger->effects.changed_data = true;
    if (state <= LH_FAILED && cause != LH_EQUIPMENT)
        ledger->overruled = false;
    if (state == LH_LOST || e->withdrawn)
        free_a_setting(ledger);
    return true;
}

/* Starts an entry of the experiment's history, and lends it. */
static json_t *add_history(lh_experiment *e, const json_t *record) {
    json_t *entry = json_pack("{sO* sO* sO* sO*}", "kind", json_object_get(record, "kind"), "time",
                              json_object_get(record, "time"), "by", json_object_get(record, "by"), "source",
                              json_object_get(record, "source"));
    if (!e->history)
        e->history = json_array();
    json_array_append_new(e->history, entry);
    return entry;
}

/* Removes the readings of the outputs that `values` names, and returns a new reference to them. */
static json_t *remove_readings(const lh_config *config, lh_experiment *e, const json_t *values) {
    json_t *old = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        if (!json_object_get(values, config->spec->outputs[o].name))
            continue;
        json_object_set_new(old, config->spec->outputs[o].name, lh_experiment_readings(e, o));
        e->valued &= ~((uint64_t)1 << o);
        for (size_t i = e->value_count; i-- > 0;)
            if (e->values[i].output == o)
                lh_remove((void *)e->values, &e->value_count, i, sizeof *e->values);
    }
    return old;
}

static bool correct_parameters(const lh_config *config, lh_experiment *e, const json_t *given,
                               lh_fault *fault) {
    double before[LH_MAX_PARAMETERS];
    memcpy(before, e->point, config->spec->parameter_count * sizeof *before);
    if (!lh_config_point(config, given, /*partial=*/true, (double *)e->point, fault))
        return false;
    /* Where `actual` merely copied the old parameter, it follows the correction. */
    for (size_t j = 0; e->actual && j < config->spec->parameter_count; j++)
        if (e->actual[j] == before[j])
            ((double *)e->actual)[j] = e->point[j];
    return true;
}

static bool apply_correct(lh_ledger *ledger, lh_experiment *e, const json_t *record, lh_fault *fault) {
    const lh_config *config = ledger->config;
    const json_t *values = json_object_get(record, "values"),
                 *parameters = json_object_get(record, "parameters");
    int state = lh_name_index(lh_state_names, lh_field_text(record, "state"));
    int cause = lh_name_index(lh_cause_names, lh_field_text(record, "cause"));
    if (state >= 0 && (state <= LH_RUNNING || e->state <= LH_RUNNING))
        return malformed(fault);
    json_t *old = add_history(e, record);
    if (values)
        json_object_set_new(old, "values", remove_readings(config, e, values));
    if (json_object_get(record, "actual"))
        json_object_set_new(old, "actual", lh_config_settings(config, lh_experiment_reached(e)));
    if (parameters) {
        json_object_set_new(old, "parameters", lh_config_settings(config, e->point));
        free_a_setting(ledger);
    }
    if (state >= 0) {
        json_object_update_new(old, json_pack("{ss ss*}", "state", lh_state_names[e->state], "cause",
                                              e->cause ? lh_cause_names[e->cause] : NULL));
        set_state(ledger, e, (lh_state)state, cause < 0 ? LH_NO_CAUSE : (lh_cause)cause);
    }
    ledger->effects.corrected = true;
    if (parameters && !correct_parameters(config, e, parameters, fault))
        return false;
    return apply_values(ledger, e, record, fault);
}

static bool apply_key(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    const char *adapter = lh_field_text(record, "adapter"), *key = lh_field_text(record, "key");
    if (!adapter || !key || !lh_field_text(record, "digest"))
        return malformed(fault);
    if (!json_object_get(ledger->keys, adapter))
        json_object_set_new(ledger->keys, adapter, json_object());
    /* As text, a reply takes a tenth of the memory. */
    char *reply = lh_json_text(json_object_get(record, "reply"));
    json_object_set_new(json_object_get(ledger->keys, adapter), key,
                        json_sprintf("%s %s", lh_field_text(record, "digest"), reply));
    free(reply);
    return true;
}

static bool apply_runs(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    json_t *runs = json_object_get(record, "runs");
    if (!lh_field_text(record, "adapter") || !json_is_object(runs))
        return malformed(fault);
    json_object_set(ledger->capabilities, lh_field_text(record, "adapter"), runs);
    free_a_setting(ledger);
    return true;
}

/* Moves the experiments `ids` to their `turns` in the order of running. False if the record does not fit. */
static bool apply_order(lh_ledger *ledger, const json_t *record) {
    const json_t *ids = json_object_get(record, "ids"), *turns = json_object_get(record, "turns");
    size_t count = ledger->order_count, *order = lh_alloc(count, sizeof *order);
    bool fits = true;
    for (size_t i = 0; fits && i < json_array_size(ids); i++) {
        double id = json_number_value(json_array_get(ids, i));
        lh_experiment *e = id <= (double)ledger->count ? find_to_edit(ledger, floor(id)) : NULL;
        double turn = json_number_value(json_array_get(turns, i));
        fits = e && e->turn && turn >= 1 && turn <= (double)count && !order[(size_t)turn - 1];
        if (fits) {
            order[(size_t)turn - 1] = e->id;
            e->turn = 0;
        }
    }
    /* The others fill the places that are left, in their old order. */
    for (size_t from = 0, to = 0; fits && from < count; from++) {
        if (!ledger->experiments[ledger->order[from] - 1].turn)
            continue;
        while (order[to])
            to++;
        order[to] = ledger->order[from];
    }
    for (size_t i = 0; fits && i < count; i++) {
        lh_experiment *e = find_to_edit(ledger, (double)order[i]);
        if (e->turn != i + 1)
            e->revision = ledger->revision;
        e->turn = i + 1;
        ((size_t *)ledger->order)[i] = e->id;
    }
    free(order);
    ledger->effects.changed_data = true;
    return fits;
}

static bool apply_to_experiment(lh_ledger *ledger, lh_experiment *e, const char *kind, const json_t *record,
                                lh_fault *fault) {
    if (strcmp(kind, "start") == 0)
        return apply_start(ledger, e, record, fault);
    if (strcmp(kind, "values") == 0)
        return apply_values(ledger, e, record, fault);
    if (strcmp(kind, "close") == 0)
        return apply_close(ledger, e, record, fault);
    if (strcmp(kind, "correct") == 0)
        return apply_correct(ledger, e, record, fault);
    if (strcmp(kind, "date") == 0) {
        json_object_update_new(add_history(e, record), json_pack("{so?}", "date", lh_date_json(e->date)));
        return note_date(e, record) || malformed(fault);
    }
    if (strcmp(kind, "approve") == 0) {
        e->approved = true;
    } else if (strcmp(kind, "note") == 0) {
        const char *text = lh_field_text(record, "text");
        json_object_set_new(add_history(e, record), "note", json_string(e->note ? e->note : ""));
        free((void *)e->note);
        e->note = text && *text ? lh_strdup(text) : NULL;
    } else if (strcmp(kind, "exclude") == 0) {
        json_object_set_new(add_history(e, record), "excluded", json_boolean(e->excluded));
        e->excluded = !lh_field_flag(record, "undo");
        ledger->effects.changed_data = true;
    } else {
        return malformed(fault);
    }
    return true;
}

static bool apply(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    const char *kind = lh_field_text(record, "kind");
    if (!kind || (!ledger->definition && strcmp(kind, "define") != 0))
        return malformed(fault);
    ledger->revision++;
    lh_experiment *e = find_to_edit(ledger, lh_field_number(record, "id", 0));
    if (e)
        e->revision = ledger->revision;
    if (strcmp(kind, "define") == 0)
        return apply_define(ledger, record, fault);
    if (strcmp(kind, "add") == 0)
        return apply_add(ledger, record, fault);
    if (strcmp(kind, "key") == 0)
        return apply_key(ledger, record, fault);
    if (strcmp(kind, "runs") == 0)
        return apply_runs(ledger, record, fault);
    if (strcmp(kind, "order") == 0)
        return apply_order(ledger, record) || malformed(fault);
    if (strcmp(kind, "describe") == 0) {
        json_decref(ledger->descriptors);
        ledger->descriptors = json_incref(json_object_get(record, "descriptors"));
        ledger->effects.changed_data = true;
    } else if (strcmp(kind, "pause") == 0) {
        ledger->paused = true;
    } else if (strcmp(kind, "resume") == 0) {
        ledger->overruled |= ledger->converged;
        ledger->paused = ledger->stopped = ledger->converged = false;
        json_object_clear(ledger->streaks);
    } else if (strcmp(kind, "stop") == 0) {
        ledger->stopped = true;
    } else if (strcmp(kind, "exhaust") == 0) {
        ledger->exhausted = true;
        ledger->unaffordable = lh_field_flag(record, "cost");
    } else if (strcmp(kind, "converge") == 0) {
        ledger->converged = !lh_field_flag(record, "undo");
        ledger->verdict_current = !lh_field_flag(record, "behind");
        ledger->effects.gave_verdict = true;
    } else {
        return e ? apply_to_experiment(ledger, e, kind, record, fault) : malformed(fault);
    }
    return true;
}

bool lh_ledger_apply(lh_ledger *ledger, const json_t *record, lh_fault *fault) {
    ledger->effects = (lh_record_effects){0};
    bool fits = apply(ledger, record, fault);
    if (ledger->effects.changed_data)
        ledger->verdict_current = false;
    return fits;
}
