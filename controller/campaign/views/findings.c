/* What the results and the model say, as the protocol shows it. */
#include "controller/campaign/ledger/context.h"
#include "controller/campaign/views/views.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Without stop_when, headroom is worth more runs from this share of the gain since the first results. */
#define WORTHWHILE_SHARE 0.05
enum { FIRST_RESULTS = 9 };

/* Headroom below this share of the goal's sd is none. */
#define NEGLIGIBLE_SHARE 0.01

/* The hypervolume's curve has a step where it passes one of so many levels. */
enum { LEVELS = 100 };

const char *const lh_statistic_names[] = {
    [LH_MEAN] = "mean", [LH_SD] = "sd", [LH_LOW] = "low", [LH_HIGH] = "high", NULL};
const char *const lh_event_names[] = {
    [LH_FEASIBLE] = "p_feasible", [LH_SUCCEEDS] = "p_success", [LH_RUN_PASSES] = "p_run_passes", NULL};

/* Only the planner's settings are rounded: a person's have the digits that they meant. */
static json_t *rounded_settings(const lh_config *config, const lh_experiment *e) {
    double rounded[LH_MAX_PARAMETERS];
    bool planned = e->origin == LH_PLANNED || e->origin == LH_RETRY;
    return lh_config_settings(
        config, planned && lh_problem_round(config->problem, e->point, rounded) ? rounded : e->point);
}

static json_t *best_of(const lh_config *config, const lh_experiment *e) {
    if (!e)
        return json_null();
    json_t *values = json_object(), *bounds = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        lh_value mean = lh_experiment_mean(config, e, o);
        if (mean.bound)
            json_object_set_new(bounds, config->spec->outputs[o].name,
                                json_string(lh_bound_names[mean.bound]));
        if (isfinite(mean.value))
            json_object_set_new(values, config->spec->outputs[o].name, json_real(mean.value));
    }
    return json_pack("{sI so so so? so so}", "experiment", (json_int_t)e->id, "parameters",
                     lh_config_settings(config, e->point), "rounded", rounded_settings(config, e), "actual",
                     e->actual ? lh_config_settings(config, e->actual) : NULL, "values", values, "bounds",
                     bounds);
}

static bool broke_a_limit(const lh_config *config, const lh_experiment *e) {
    for (size_t o = 0; o < config->spec->output_count; o++) {
        const lh_output *output = &config->spec->outputs[o];
        if (output->formula)
            continue;
        lh_value mean = lh_experiment_mean(config, e, o);
        if (lh_problem_must_pass(config->problem, o) && mean.value < 1)
            return true;
        if ((output->has_min && mean.value < output->min && mean.bound != LH_IS_ABOVE) ||
            (output->has_max && mean.value > output->max && mean.bound != LH_IS_BELOW))
            return true;
    }
    return false;
}

/* Takes the readings that the model has set aside out of `copies` of the ledger's experiments. A run that
 * broke a limit keeps all of its own, and so is never called best. `lists` receives what the caller must
 * free. */
static void drop_outliers(const lh_ledger *ledger, lh_experiment *copies, const lh_assess_job *assessed,
                          lh_value **lists) {
    for (size_t i = 0; i < lh_advice_outlier_count(assessed->advice); i++) {
        const lh_suspect *suspect = lh_advice_outlier(assessed->advice, i);
        size_t id = assessed->ids[suspect->row];
        lh_experiment *e = lh_ledger_find(ledger, (double)id) ? &copies[id - 1] : NULL;
        if (!e || !isnan(lh_advice_outlier_believed(assessed->advice, i)) || broke_a_limit(ledger->config, e))
            continue;
        lists[i] = lh_alloc(e->value_count, sizeof *e->values);
        size_t kept = 0;
        for (const lh_value *v = e->values; v < e->values + e->value_count; v++)
            if (v->output != suspect->output || v->value != suspect->value)
                lists[i][kept++] = *v;
        e->values = lists[i];
        e->value_count = kept;
    }
}

static json_t *observed_in(const lh_ledger *ledger) {
    size_t *ids = lh_alloc(ledger->count, sizeof *ids), best;
    lh_data *data = lh_ledger_data(ledger, (lh_data_options){.ids = ids});
    const lh_experiment *e = lh_data_best(data, &best) ? lh_ledger_find(ledger, (double)ids[best]) : NULL;
    json_t *observed = json_pack("{so}", "best_observed", best_of(ledger->config, e));
    if (lh_config_has_front(ledger->config)) {
        json_t *front = json_array();
        size_t *rows = lh_alloc(ledger->count, sizeof *rows), count = lh_data_front(data, rows);
        for (size_t i = 0; i < count; i++)
            json_array_append_new(front, json_integer((json_int_t)ids[rows[i]]));
        json_object_set_new(observed, "observed_front", front);
        free(rows);
    }
    lh_data_free(data);
    free(ids);
    return observed;
}

json_t *lh_view_observed(const lh_ledger *ledger, const lh_assess_job *assessed) {
    size_t count = assessed && assessed->advice ? lh_advice_outlier_count(assessed->advice) : 0;
    if (count == 0)
        return observed_in(ledger);
    lh_experiment *copies = lh_alloc(ledger->count, sizeof *copies);
    memcpy(copies, ledger->experiments, ledger->count * sizeof *copies);
    lh_value **lists = lh_alloc(count, sizeof(lh_value *));
    drop_outliers(ledger, copies, assessed, lists);
    lh_ledger copy = *ledger;
    copy.experiments = copies;
    json_t *observed = observed_in(&copy);
    for (size_t i = 0; i < count; i++)
        free(lists[i]);
    free(lists);
    free(copies);
    return observed;
}

static const char *verdict_on(const lh_output *output, double value, double believed) {
    if (believed == value)
        return "the model believes it. If it is a mistake, correct it";
    if (!isnan(believed))
        return "the model keeps away from this outlier until another run there refutes it. If it is a "
               "mistake, "
               "correct it";
    if ((output->has_min && value < output->min) || (output->has_max && value > output->max))
        return "it breaks a limit, but the model sets this outlier aside unless another run confirms it";
    return "the model sets this outlier aside unless another run confirms it";
}

json_t *lh_view_suspects(const lh_ledger *ledger, const lh_assess_job *assessed) {
    json_t *list = json_array();
    for (size_t i = 0; assessed && assessed->advice && i < lh_advice_outlier_count(assessed->advice); i++) {
        const lh_suspect *s = lh_advice_outlier(assessed->advice, i);
        const lh_output *output = &ledger->config->spec->outputs[s->output];
        const lh_experiment *e = lh_ledger_find(ledger, (double)assessed->ids[s->row]);
        double believed = lh_advice_outlier_believed(assessed->advice, i);
        if (!e || e->excluded)
            continue;
        json_t *message =
            json_sprintf("experiment %zu gave %s = %.6g where the other results suggest %.3g: %s", e->id,
                         output->name, s->value, s->expected, verdict_on(output, s->value, believed));
        json_array_append_new(list, json_pack("{sI ss so so so so}", "experiment", (json_int_t)e->id,
                                              "output", output->name, "value", lh_json_number(s->value),
                                              "expected", lh_json_number(s->expected), "believed",
                                              lh_json_number(believed), "message", message));
    }
    return list;
}

/* NULL for an output of which nothing is known. */
static json_t *output_at(const lh_config *config, const double *point, const lh_forecast *forecast,
                         size_t index, size_t o) {
    json_t *output = json_object();
    for (lh_statistic s = 0; lh_statistic_names[s]; s++) {
        double value = forecast ? lh_forecast_output(forecast, index, o, s) : NAN;
        if (config->spec->outputs[o].formula)
            value = s == LH_SD ? 0 : lh_problem_formula(config->problem, o, point);
        if (!isfinite(value) && s <= LH_SD) {
            json_decref(output);
            return NULL;
        }
        json_object_set_new(output, lh_statistic_names[s], lh_json_number(value));
    }
    return output;
}

json_t *lh_view_prediction(const lh_config *config, const double *point, const lh_forecast *forecast,
                           size_t index) {
    json_t *outputs = json_object(), *view = json_pack("{so}", "outputs", outputs);
    for (size_t o = 0; o < config->spec->output_count; o++) {
        json_t *output = output_at(config, point, forecast, index, o);
        if (output)
            json_object_set_new(outputs, config->spec->outputs[o].name, output);
    }
    for (lh_event event = 0; lh_event_names[event]; event++)
        json_object_set_new(view, lh_event_names[event],
                            lh_json_number(forecast ? lh_forecast_probability(forecast, index, event) : NAN));
    return view;
}

/* Whether a run at `point` has failed or broken a limit. A new assessment sees that itself; an old one may
 * not have. */
static bool refuted(const lh_ledger *ledger, const double *point) {
    for (size_t index = 0; index < ledger->count; index++) {
        const lh_experiment *e = &ledger->experiments[index];
        bool reached = lh_points_equal(ledger->config, lh_experiment_reached(e), point);
        bool failed = e->cause == LH_SETTINGS || (e->state == LH_FAILED && e->cause != LH_EQUIPMENT);
        if (e->excluded)
            continue;
        if (failed && (reached || lh_points_equal(ledger->config, e->point, point)))
            return true;
        if (!failed && reached && e->state != LH_FAILED && broke_a_limit(ledger->config, e))
            return true;
    }
    return false;
}

static bool is_chosen(const lh_config *config, const double *point, size_t j) {
    const lh_parameter_text *text = &config->parameters[j];
    return !lh_parameter_held(text) && !text->context && lh_parameter_active(config, point, j);
}

/* {name: "low" or "high"} for each parameter at an end of its range. A pool, or a list of only two values,
 * suggests no wider range, and is left out. */
static json_t *bounds_reached(const lh_config *config, const double *point) {
    json_t *reached = json_object();
    for (size_t j = 0; !config->has_pool && j < config->spec->parameter_count; j++) {
        const lh_parameter *p = &config->spec->parameters[j];
        if (p->kind == LH_CHOICES || (p->kind == LH_VALUES && p->count < 3) || !is_chosen(config, point, j))
            continue;
        double low = p->kind == LH_RANGE ? p->low : p->values[0];
        double high = p->kind == LH_RANGE ? p->high : p->values[p->count - 1];
        double share = p->log_scale ? log(point[j] / low) / log(high / low) : (point[j] - low) / (high - low);
        bool last_step = p->step > 0 && high - point[j] < 0.999 * p->step;
        double near = p->kind == LH_RANGE && p->step == 0 ? 1e-4 : 0;
        if (share <= near || share >= 1 - near || last_step)
            json_object_set_new(reached, p->name, json_string(share <= near ? "low" : "high"));
    }
    return reached;
}

/* The least headroom that is worth more runs, in the first goal's unit. */
static double worthwhile(const lh_ledger *ledger, const lh_assess_job *assessed) {
    const lh_advice *advice = assessed->advice;
    const lh_forecast *forecast = lh_advice_recommendation(advice), *front = lh_advice_front(advice);
    const lh_config *config = ledger->config;
    size_t goal = lh_config_headroom_output(config), count = 0;
    if (config->stop_within > 0)
        return config->stop_within;
    if (config->binary[goal])
        return WORTHWHILE_SHARE;
    double gains[FIRST_RESULTS] = {0}, predicted = lh_forecast_output(forecast, 0, goal, LH_MEAN);
    size_t most = lh_problem_default_initial(config->problem);
    for (size_t row = 0; row < lh_data_count(assessed->base.data) && count < FIRST_RESULTS && count < most;
         row++) {
        const lh_experiment *e = lh_ledger_find(ledger, (double)assessed->ids[row]);
        double gain = e ? fabs(predicted - lh_experiment_mean(config, e, goal).value) : NAN;
        if (isfinite(gain) && e->state == LH_DONE && !e->excluded && lh_setting_counts(config, e->point))
            gains[count++] = gain;
    }
    lh_numbers_sort(gains, count);
    /* A compromise may be no better in the first goal than the first results were. */
    double span = front ? fabs(lh_forecast_output(front, 0, goal, LH_MEAN) -
                               lh_forecast_output(front, lh_forecast_count(front) - 1, goal, LH_MEAN))
                        : 0;
    return WORTHWHILE_SHARE * fmax(gains[count / 2], span);
}

char *lh_view_convergence(const lh_config *config) {
    return lh_format("with %g%% confidence, the recommendation is within %g of the best %s%s",
                     100 * config->stop_confidence, config->stop_within,
                     lh_config_has_front(config) ? "compromise, in the unit of " : "",
                     config->spec->outputs[lh_config_headroom_output(config)].name);
}

static void add_advice(json_t *findings, const lh_ledger *ledger, const lh_assess_job *assessed) {
    const lh_advice *advice = assessed->advice;
    const lh_forecast *forecast = lh_advice_recommendation(advice);
    const double *point = lh_forecast_point(forecast, 0);
    json_t *recommendation = json_pack("{so so}", "parameters", lh_config_settings(ledger->config, point),
                                       "on_bound", bounds_reached(ledger->config, point));
    json_object_update_new(recommendation, lh_view_prediction(ledger->config, point, forecast, 0));
    json_object_set_new(findings, "recommendation", recommendation);
    double median = lh_advice_headroom(advice, 0.5), high = lh_advice_headroom(advice, 0.9);
    if (!isfinite(median) || !isfinite(high))
        return;
    double negligible =
        NEGLIGIBLE_SHARE * lh_forecast_output(forecast, 0, lh_config_headroom_output(ledger->config), LH_SD);
    median = median < negligible ? 0 : median;
    high = high < negligible ? 0 : high;
    double worth = worthwhile(ledger, assessed);
    const char *otherwise = high > worth ? "maybe" : "no";
    json_object_update_new(findings, json_pack("{s{sf sf} ss}", "headroom", "median", median, "high", high,
                                               "improving", median > worth ? "yes" : otherwise));
}

static json_t *front_of(const lh_ledger *ledger, const lh_advice *advice, bool stale) {
    const lh_forecast *forecast = lh_advice_front(advice);
    const double *compromise = lh_forecast_point(lh_advice_recommendation(advice), 0);
    json_t *front = json_array();
    for (size_t i = 0; forecast && i < lh_forecast_count(forecast); i++) {
        const double *point = lh_forecast_point(forecast, i);
        if (stale && refuted(ledger, point))
            continue;
        json_t *entry = json_pack("{so sb}", "parameters", lh_config_settings(ledger->config, point),
                                  "compromise", lh_points_equal(ledger->config, point, compromise));
        json_object_update_new(entry, lh_view_prediction(ledger->config, point, forecast, i));
        json_array_append_new(front, entry);
    }
    return front;
}

static json_t *hypervolume_of(const lh_assess_job *assessed) {
    json_t *steps = json_array();
    double level = 0;
    for (size_t row = 0; assessed && assessed->hypervolumes && row < lh_data_count(assessed->base.data);
         row++) {
        double share = assessed->hypervolumes[row];
        if (floor(share * LEVELS) <= floor(level * LEVELS))
            continue;
        level = share;
        json_array_append_new(steps, json_pack("{sI sI sf}", "experiment", (json_int_t)assessed->ids[row],
                                               "runs", (json_int_t)row + 1, "share", share));
    }
    return steps;
}

static void add_likeness(json_t *list, const lh_ledger *ledger, const lh_advice *advice, size_t j) {
    const lh_config *config = ledger->config;
    const lh_parameter_text *text = &config->parameters[j];
    size_t choices = config->spec->parameters[j].count, *runs = lh_alloc(choices, sizeof *runs);
    for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++)
        if (e->valued && e->state != LH_FAILED && !e->excluded)
            runs[(size_t)lh_experiment_reached(e)[j]]++;
    runs[(size_t)lh_parameter_held_at(text)] = 0;
    for (size_t choice = 0; choice < choices; choice++) {
        json_auto_t *outputs = json_object();
        for (size_t o = 0; runs[choice] && o < config->spec->output_count; o++) {
            double likeness = lh_advice_likeness(advice, o, j, choice);
            if (isfinite(likeness))
                json_object_set_new(outputs, config->spec->outputs[o].name, json_real(likeness));
        }
        if (json_object_size(outputs))
            json_array_append_new(list, json_pack("{ss ss sI sO}", "parameter", config->names[j], "value",
                                                  text->labels[choice], "runs", (json_int_t)runs[choice],
                                                  "outputs", outputs));
    }
    free(runs);
}

/* How like this task the other tasks and named fidelities are. NULL if the campaign can have neither. */
static json_t *likeness_of(const lh_ledger *ledger, const lh_advice *advice) {
    json_t *list = NULL;
    for (size_t j = 0; j < ledger->config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &ledger->config->parameters[j];
        if (!text->labels || !lh_parameter_held(text))
            continue;
        list = list ? list : json_array();
        if (advice)
            add_likeness(list, ledger, advice, j);
    }
    return list;
}

json_t *lh_view_findings(const lh_ledger *ledger, const lh_assess_job *assessed, bool stale,
                         json_t *observed) {
    const lh_advice *advice = assessed ? assessed->advice : NULL;
    const lh_forecast *forecast = advice ? lh_advice_recommendation(advice) : NULL;
    json_t *findings = json_pack("{sn sn so sn sn sb}", "recommendation", "best_observed", "p_any_feasible",
                                 lh_json_number(advice ? lh_advice_p_any_feasible(advice) : NAN), "headroom",
                                 "improving", "converged", ledger->converged);
    json_object_update(findings, observed);
    json_object_update_new(findings, json_pack("{so*}", "likeness", likeness_of(ledger, advice)));
    json_t *suspects = lh_view_suspects(ledger, assessed);
    if (json_array_size(suspects))
        json_object_set(findings, "suspects", suspects);
    json_decref(suspects);
    bool advised = forecast && !(stale && refuted(ledger, lh_forecast_point(forecast, 0)));
    if (advised)
        add_advice(findings, ledger, assessed);
    if (lh_config_has_front(ledger->config))
        json_object_update_new(findings, json_pack("{so so}", "front",
                                                   advised ? front_of(ledger, advice, stale) : json_array(),
                                                   "hypervolume", hypervolume_of(assessed)));
    return findings;
}
