#include "controller/campaign/ledger/capabilities.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The share of each budget that runs away from the target fidelity may use. */
#define CHEAP_SHARE 0.5

static bool same_setting(const lh_parameter *p, double a, double b) {
    double rounding = p->kind == LH_RANGE ? 1e-9 * (fabs(a) + p->step) : 0;
    return fabs(a - b) <= rounding;
}

static bool is_setting(const lh_parameter *p, double value) {
    for (size_t i = 0; p->kind == LH_VALUES && i < p->count; i++)
        if (p->values[i] == value)
            return true;
    if (p->kind != LH_RANGE)
        return p->kind == LH_CHOICES;
    if (value < p->low || value > p->high)
        return false;
    return p->step == 0 || same_setting(p, value, p->low + p->step * round((value - p->low) / p->step));
}

/* A number may come as text, as it does from a command line. */
static bool read_value(const lh_config *config, size_t j, const json_t *given, double *value,
                       lh_fault *fault) {
    double point[LH_MAX_PARAMETERS] = {0};
    point[j] = NAN;
    if (config->parameters[j].labels || !json_is_string(given) ||
        !lh_number_parse(json_string_value(given), &point[j])) {
        json_t *settings = json_pack("{sO}", config->names[j], given);
        bool good = lh_config_point(config, settings, /*partial=*/true, point, fault);
        json_decref(settings);
        if (!good)
            return false;
    }
    *value = point[j];
    if (isnan(*value))
        return lh_fail(fault, "a value of '%s' is blank", config->names[j]);
    return is_setting(&config->spec->parameters[j], *value) ||
           lh_fail(fault, "%s is not one of the settings of '%s'", lh_number_text(*value).text,
                   config->names[j]);
}

/* A command line splits a label such as 1,4-dioxane at its comma. If that may have happened, this adds a hint
 * to the fault. Always false. */
static bool refuse_value(const lh_config *config, size_t j, const json_t *given, lh_fault *fault) {
    const char *const *labels = config->parameters[j].labels, *piece = json_string_value(given);
    for (size_t i = 0; labels && piece && labels[i]; i++)
        if (strchr(labels[i], ',') && strstr(labels[i], piece))
            return lh_fail(fault, "%s. For '%.80s', write each comma in --runs as \\,", fault->message,
                           labels[i]);
    return false;
}

static bool check_list(const lh_config *config, const char *name, const json_t *list, lh_fault *fault) {
    int j = lh_config_parameter(config, name);
    if (j < 0)
        return lh_fail(fault, "the campaign has no parameter '%.80s'; the nearest is '%s'", name,
                       lh_nearest_among(name, config->names, config->spec->parameter_count));
    if (config->parameters[j].context)
        return lh_fail(fault, "'%s' is a context, which is observed: give it as the take's context", name);
    if (json_array_size(list) == 0 || json_array_size(list) > LH_MAX_EXPERIMENTS)
        return lh_fail(fault, "'%s' needs a list of 1 to 20,000 values", name);
    double value;
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!read_value(config, (size_t)j, json_array_get(list, i), &value, fault))
            return refuse_value(config, (size_t)j, json_array_get(list, i), fault);
    return true;
}

bool lh_capabilities_check(const lh_config *config, const json_t *runs, lh_fault *fault) {
    if (runs && !json_is_object(runs))
        return lh_fail(fault, "runs must be a map from parameter names to lists of values");
    const char *name;
    json_t *list;
    json_object_foreach((json_t *)runs, name, list) {
        lh_fault cause;
        if (!check_list(config, name, list, &cause))
            return lh_fail(fault, "runs: %s", cause.message);
    }
    return true;
}

const json_t *lh_capabilities_of(const lh_ledger *ledger, const json_t *request) {
    const json_t *runs = json_object_get(request, "runs");
    if (!json_is_object(runs))
        runs = json_object_get(ledger->capabilities, lh_field_text(request, "adapter"));
    return json_object_size(runs) ? runs : NULL;
}

bool lh_capabilities_equal(const json_t *a, const json_t *b) {
    return (!json_object_size(a) && !json_object_size(b)) || json_equal(a, b);
}

static bool runs_value(const lh_config *config, const json_t *runs, size_t j, double setting) {
    const json_t *list = json_object_get(runs, config->names[j]);
    lh_fault ignored;
    double value;
    for (size_t i = 0; i < json_array_size(list); i++)
        if (read_value(config, j, json_array_get(list, i), &value, &ignored) &&
            same_setting(&config->spec->parameters[j], value, setting))
            return true;
    return !list;
}

bool lh_capabilities_cover(const lh_config *config, const json_t *runs, const double *point,
                           lh_fault *fault) {
    for (size_t j = 0; runs && j < config->spec->parameter_count; j++)
        if (!runs_value(config, runs, j, point[j]))
            return lh_fail(fault, "no adapter has said that it runs this value of '%s'", config->names[j]);
    return true;
}

bool lh_capabilities_used(const lh_ledger *ledger, const json_t *runs) {
    lh_fault ignored;
    for (size_t i = 0; i < ledger->count; i++) {
        const double *point = ledger->experiments[i].point;
        if (lh_capabilities_cover(ledger->config, runs, point, &ignored) &&
            lh_problem_admits(ledger->config->problem, point, NULL))
            return true;
    }
    return false;
}

bool lh_capabilities_refuse(const json_t *runs, const char *adapter, lh_fault *fault) {
    char *listed = lh_json_text(runs);
    lh_fail(
        fault,
        "runs: the campaign allows no setting that '%s' runs, which is %.*s: compare that with its rules, "
        "candidates, and fixed and retired values",
        adapter, (int)lh_utf8_prefix(listed, strnlen(listed, 200)), listed);
    free(listed);
    return false;
}

void lh_capabilities_restrict(const lh_config *config, const json_t *runs, lh_data *data) {
    for (size_t j = 0; runs && j < config->spec->parameter_count; j++) {
        const json_t *list = json_object_get(runs, config->names[j]);
        size_t count = json_array_size(list);
        if (count == 0)
            continue;
        double *values = lh_alloc(count, sizeof *values);
        lh_fault ignored;
        for (size_t i = 0; i < count; i++)
            read_value(config, j, json_array_get(list, i), &values[i], &ignored);
        lh_data_restrict(data, j, values, count);
        free(values);
    }
}

static bool is_cheap(const lh_config *config, const json_t *runs) {
    int j = lh_config_fidelity(config);
    return j >= 0 && !runs_value(config, runs, (size_t)j, config->parameters[j].fidelity);
}

json_t *lh_capabilities_awaited(const lh_ledger *ledger) {
    const lh_config *config = ledger->config;
    json_t *awaited = json_object(), *runs;
    const char *adapter;
    int j = lh_config_fidelity(config);
    bool served = j < 0;
    json_object_foreach(ledger->capabilities, adapter, runs) {
        lh_fault ignored;
        /* A reload may have taken away what it runs. */
        if (!lh_capabilities_check(config, runs, &ignored))
            continue;
        json_object_set(awaited, adapter, runs);
        served |= !is_cheap(config, runs);
    }
    if (!served) {
        json_t *value = lh_setting_json(config, (size_t)j, config->parameters[j].fidelity);
        json_object_set_new(awaited, "", json_pack("{s[o]}", config->names[j], value));
    }
    return awaited;
}

lh_quota lh_capabilities_quota(const lh_ledger *ledger, const json_t *runs) {
    const lh_config *config = ledger->config;
    if (!runs || !is_cheap(config, runs))
        return (lh_quota){SIZE_MAX, INFINITY};
    size_t j = (size_t)lh_config_fidelity(config);
    lh_quota left = {(size_t)(CHEAP_SHARE * (double)config->budget),
                     CHEAP_SHARE * config->cost_budget * (1 + 1e-12)};
    for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++) {
        if (e->point[j] == config->parameters[j].fidelity)
            continue;
        bool queued = e->state == LH_QUEUED;
        if (left.runs > 0 && (queued || lh_experiment_spends_budget(e)))
            left.runs--;
        left.cost -=
            queued ? fmax(0, lh_problem_cost(config->problem, e->point, NULL)) : lh_experiment_charge(e);
    }
    return left.cost > 0 ? left : (lh_quota){0, 0};
}
