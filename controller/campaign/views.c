#include "controller/campaign/views.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *lh_view_assignment(const lh_config *config, const lh_experiment *experiment) {
    return json_pack("{sI so}", "id", (json_int_t)experiment->id, "parameters",
                     lh_config_settings(config, experiment->point));
}

static json_t *values_of(const lh_config *config, const lh_experiment *e) {
    json_t *values = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        bool computed = config->spec->outputs[o].formula != NULL;
        json_t *readings = computed ? json_array() : lh_experiment_readings(e, o);
        if (computed && e->state == LH_DONE)
            json_array_append_new(
                readings,
                json_pack("{so sf}", "value", lh_json_number(lh_experiment_mean(config, e, o)), "sd", 0.0));
        if (json_array_size(readings))
            json_object_set(values, config->spec->outputs[o].name, readings);
        json_decref(readings);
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

json_t *lh_view_experiment(const lh_config *config, const lh_experiment *e) {
    json_t *view = lh_view_assignment(config, e), *missing = json_array();
    /* Once it is done, what was awaited and never came is missing too. */
    for (size_t o = 0; o < config->spec->output_count; o++)
        if (e->missing >> o & 1 ||
            (e->state == LH_DONE && lh_config_awaits(config, o) && !(e->valued >> o & 1)))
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

json_t *lh_view_best(const lh_ledger *ledger) {
    const lh_config *config = ledger->config;
    size_t *ids = lh_alloc(ledger->count, sizeof *ids), row;
    lh_data *data = lh_ledger_data(ledger, ids);
    const lh_experiment *e = lh_data_best(data, &row) ? lh_ledger_find(ledger, (double)ids[row]) : NULL;
    lh_data_free(data);
    free(ids);
    if (!e)
        return json_null();
    json_t *values = json_object(), *bounds = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        double mean = lh_experiment_mean(config, e, o);
        lh_bound bound = lh_experiment_bound(e, o);
        if (bound)
            json_object_set_new(bounds, config->spec->outputs[o].name, json_string(lh_bound_names[bound]));
        if (isfinite(mean))
            json_object_set_new(values, config->spec->outputs[o].name, json_real(mean));
    }
    return json_pack("{sI so so? so so}", "experiment", (json_int_t)e->id, "parameters",
                     lh_config_settings(config, e->point), "actual",
                     e->actual ? lh_config_settings(config, e->actual) : NULL, "values", values, "bounds",
                     bounds);
}

json_t *lh_view_prediction(const lh_config *config, const double *point, const lh_forecast *forecast) {
    json_t *outputs = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        double mean = forecast ? lh_forecast_output(forecast, 0, o, LH_MEAN) : NAN;
        double sd = forecast ? lh_forecast_output(forecast, 0, o, LH_SD) : NAN;
        if (config->spec->outputs[o].formula) {
            mean = lh_problem_formula(config->problem, o, point);
            sd = 0;
        }
        if (isfinite(mean) && isfinite(sd))
            json_object_set_new(outputs, config->spec->outputs[o].name,
                                json_pack("{sf sf}", "mean", mean, "sd", sd));
    }
    return json_pack("{so so so}", "outputs", outputs, "p_feasible",
                     lh_json_number(forecast ? lh_forecast_probability(forecast, 0, LH_FEASIBLE) : NAN),
                     "p_success",
                     lh_json_number(forecast ? lh_forecast_probability(forecast, 0, LH_SUCCEEDS) : NAN));
}

/* Whether a run at `point` has broken a limit. A new assessment sees that itself; an old one may not have. */
static bool refuted(const lh_ledger *ledger, const double *point) {
    const lh_problem_spec *spec = ledger->config->spec;
    for (size_t index = 0; index < ledger->count; index++) {
        const lh_experiment *e = &ledger->experiments[index];
        const double *reached = lh_experiment_reached(e);
        bool same = !e->excluded && e->state != LH_FAILED;
        for (size_t j = 0; same && j < spec->parameter_count; j++)
            same = reached[j] == point[j];
        for (size_t o = 0; same && o < spec->output_count; o++) {
            const lh_output *output = &spec->outputs[o];
            double mean = output->formula ? NAN : lh_experiment_mean(ledger->config, e, o);
            lh_bound bound = lh_experiment_bound(e, o);
            if ((output->has_min && mean < output->min && bound != LH_IS_ABOVE) ||
                (output->has_max && mean > output->max && bound != LH_IS_BELOW))
                return true;
        }
    }
    return false;
}

json_t *lh_view_findings(const lh_ledger *ledger, const lh_job *assessed, json_t *best) {
    const lh_advice *advice = assessed ? assessed->advice : NULL;
    const lh_forecast *forecast = advice ? lh_advice_recommendation(advice) : NULL;
    const double *point = forecast ? lh_forecast_point(forecast, 0) : NULL;
    json_t *recommendation = NULL;
    if (point && (assessed->data_version == ledger->data_version || !refuted(ledger, point))) {
        recommendation = json_pack("{so}", "parameters", lh_config_settings(ledger->config, point));
        json_object_update_new(recommendation, lh_view_prediction(ledger->config, point, forecast));
    }
    return json_pack("{so? sO so}", "recommendation", recommendation, "best_observed", best, "p_any_feasible",
                     lh_json_number(advice ? lh_advice_p_any_feasible(advice) : NAN));
}
