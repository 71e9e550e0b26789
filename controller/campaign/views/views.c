#include "controller/campaign/views/views.h"

#include <math.h>

json_t *lh_view_assignment(const lh_config *config, const lh_experiment *experiment) {
    return json_pack("{sI so}", "id", (json_int_t)experiment->id, "parameters",
                     lh_config_settings(config, experiment->point));
}

/* A formula of parameters shows once the run is done, and one of outputs as soon as those are in. */
static json_t *computed_readings(const lh_config *config, const lh_experiment *e, size_t output) {
    bool exact = config->spec->outputs[output].formula != NULL;
    lh_value reading = lh_experiment_mean(config, e, output);
    if (!isfinite(reading.value) || (exact && e->state != LH_DONE))
        return json_array();
    reading.sd = exact ? 0 : NAN;
    return json_pack("[o]", lh_reading_json(reading));
}

static json_t *values_of(const lh_config *config, const lh_experiment *e) {
    json_t *values = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_auto_t *readings =
            config->formulas[o] ? computed_readings(config, e, o) : lh_experiment_readings(e, o);
        if (json_array_size(readings))
            json_object_set(values, config->spec->outputs[o].name, readings);
    }
    return values;
}

static json_t *corrections_of(const lh_experiment *e) {
    json_t *corrections = json_array();
    for (size_t i = 0; i < json_array_size(e->history); i++)
        if (lh_field_is(json_array_get(e->history, i), "kind", "correct")) {
            json_t *correction = json_deep_copy(json_array_get(e->history, i));
            json_object_del(correction, "kind");
            json_array_append_new(corrections, correction);
        }
    return corrections;
}

/* NULL for what was never chosen here, or was planned before reasons were kept. */
static json_t *why_chosen(const lh_config *config, const lh_experiment *e) {
    static const char *const sentences[] = {
        [LH_SPREADS] = "Spreads the runs over the space, to give the model a start.",
        [LH_PROMISES] = "Expected to beat the best so far.",
        [LH_EXPLORES] = "Too little is known here to rule out a better result.",
        [LH_SCOUTS] = "Little is left to gain near the best, so it looks where no run has been.",
        [LH_REPEATS] = "Repeats an earlier setting, or nearly, to average out the noise.",
        [LH_SCREENS] = "A cheap look, before a full run is spent here."};
    const char *output = e->reason_output < 0 ? "an output" : config->spec->outputs[e->reason_output].name;
    if (e->repeats)
        return json_sprintf("Repeats experiment %zu, which met an equipment failure.", e->repeats);
    if (e->origin == LH_ENQUEUED)
        return json_string("Queued on request.");
    if (e->reason == LH_PROMISES && lh_config_has_front(config))
        return json_string("Expected to improve the trade-off between the goals.");
    if (e->reason == LH_TESTS_LIMIT)
        return json_sprintf("Promising, if %s meets its limit here, which is in doubt.", output);
    if (e->reason == LH_RECHECKS)
        return json_sprintf("Checks a reading of %s that was far from what the others suggest.", output);
    return e->reason < 0 ? NULL : json_string(sentences[e->reason]);
}

/* The fields that let a campaign which imports this one's export give the same answers. */
static json_t *history_of(const lh_config *config, const lh_experiment *e) {
    json_t *history = json_pack(
        "{so? so? ss* so* so*}", "order", e->turn ? json_integer((json_int_t)e->turn) : NULL, "date",
        lh_date_json(e->date), "first_origin", e->exported ? lh_origin_names[e->first_origin] : NULL,
        "repeats", e->repeats ? json_integer((json_int_t)e->repeats) : NULL, "withdrawn",
        e->withdrawn && e->state == LH_CANCELLED ? json_true() : NULL);
    if (lh_config_has_cost(config))
        json_object_set_new(history, "charged",
                            lh_json_number(e->state == LH_QUEUED ? NAN : lh_experiment_charge(e)));
    return history;
}

json_t *lh_view_experiment(const lh_config *config, const lh_experiment *e) {
    json_t *view = lh_view_assignment(config, e), *missing = json_array();
    /* Once it is done, what was awaited and never came is missing too. */
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (lh_has_bit(e->missing, o) ||
            (e->state == LH_DONE && lh_config_awaits(config, o) && !lh_has_bit(e->valued, o)))
            json_array_append_new(missing, json_string(config->spec->outputs[o].name));
    json_object_update_new(
        view, json_pack("{ss so? so so ss? ss ss? ss? sb sb sb so so so}", "state", lh_state_names[e->state],
                        "actual", e->actual ? lh_config_settings(config, e->actual) : NULL, "values",
                        values_of(config, e), "missing", missing, "adapter", e->adapter, "origin",
                        lh_origin_names[e->origin], "cause", e->cause ? lh_cause_names[e->cause] : NULL,
                        "message", e->message, "late", e->late, "excluded", e->excluded, "approved",
                        e->approved, "created", lh_json_number(e->created), "started",
                        lh_json_number(e->started), "closed", lh_json_number(e->closed)));
    json_object_update_new(view, json_pack("{ss? so sI}", "note", e->note, "corrections", corrections_of(e),
                                           "edits", (json_int_t)json_array_size(e->history)));
    json_object_update_new(view, json_pack("{so* so*}", "why", why_chosen(config, e), "by_hand",
                                           e->by_hand ? json_true() : NULL));
    if (lh_config_has_cost(config))
        json_object_set_new(view, "cost", lh_json_number(e->handed_out ? e->cost : NAN));
    json_object_update_new(view, history_of(config, e));
    return view;
}

json_t *lh_view_counts(const lh_ledger *ledger) {
    json_t *counts = json_object();
    for (int state = 0; state < LH_STATES; state++)
        json_object_set_new(counts, lh_state_names[state], json_integer((json_int_t)ledger->counts[state]));
    return counts;
}

const char *lh_view_state(const lh_ledger *ledger) {
    if (lh_ledger_finished(ledger))
        return "finished";
    return ledger->paused ? "paused" : "running";
}
