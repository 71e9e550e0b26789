#include "controller/campaign/ledger/context.h"

#include <math.h>

bool lh_context_read(const lh_config *config, const json_t *request, double *context, lh_fault *fault) {
    return lh_config_context(config, json_object_get(request, "context"), context, fault);
}

bool lh_context_check(const lh_ledger *ledger, const json_t *request, lh_fault *fault) {
    const lh_config *config = ledger->config;
    double context[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    if (!lh_context_read(config, request, context, fault))
        return false;
    if (!lh_context_given(config, context))
        return true;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        point[j] = config->parameters[j].context ? lh_context_value(ledger, context, j) : 0;
    lh_error error;
    return lh_problem_allows_context(config->problem, point, &error) ||
           lh_fail(fault, "the rules allow no setting in this context: %s", error.message);
}

bool lh_context_given(const lh_config *config, const double *context) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!isnan(context[j]))
            return true;
    return false;
}

bool lh_points_equal(const lh_config *config, const double *a, const double *b) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (a[j] != b[j] && !(isnan(a[j]) && isnan(b[j])))
            return false;
    return true;
}

double lh_parameter_middle(const lh_config *config, size_t parameter) {
    const lh_parameter *p = &config->spec->parameters[parameter];
    if (p->kind == LH_CHOICES)
        return floor(((double)config->parameters[parameter].offered - 1) / 2);
    if (p->kind == LH_VALUES)
        return p->values[(p->count - 1) / 2];
    double middle = p->log_scale ? sqrt(p->low * p->high) : (p->low + p->high) / 2;
    return p->step > 0 ? p->low + p->step * floor((middle - p->low) / p->step + 1e-9) : middle;
}

double lh_context_value(const lh_ledger *ledger, const double *context, size_t parameter) {
    if (context && !isnan(context[parameter]))
        return context[parameter];
    const lh_experiment *newest = lh_ledger_newest(ledger);
    const lh_parameter_text *text = &ledger->config->parameters[parameter];
    double value = newest ? lh_experiment_reached(newest)[parameter] : NAN, low, high;
    if (!newest || (text->labels && value >= (double)text->offered))
        return lh_parameter_middle(ledger->config, parameter);
    lh_parameter_span(&ledger->config->spec->parameters[parameter], &low, &high);
    return fmin(fmax(value, low), high);
}

void lh_context_apply(const lh_ledger *ledger, const double *context, lh_data *data) {
    for (size_t j = 0; j < ledger->config->spec->parameter_count; j++)
        if (ledger->config->parameters[j].context)
            lh_data_set_context(data, j, lh_context_value(ledger, context, j));
}

void lh_point_in_context(const lh_config *config, const lh_experiment *e, const double *context,
                         double *point) {
    bool adopts = context && e->state == LH_QUEUED && e->origin != LH_PLANNED;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        point[j] = adopts && !isnan(context[j]) ? context[j] : e->point[j];
}

json_t *lh_setting_json(const lh_config *config, size_t j, double value) {
    const char *const *labels = config->parameters[j].labels;
    return labels ? json_string(labels[(size_t)value]) : json_real(value);
}

bool lh_request_point(const lh_ledger *ledger, const json_t *request, lh_run_time time, double *point,
                      lh_fault *fault) {
    bool past = time == LH_PAST_RUN;
    const lh_config *config = ledger->config;
    double context[LH_MAX_PARAMETERS];
    if (!lh_context_read(config, request, context, fault))
        return false;
    json_t *settings = json_copy(json_object_get(request, "parameters"));
    for (size_t j = 0; json_is_object(settings) && j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (json_object_get(settings, config->names[j]))
            continue;
        if (text->has_fixed || (text->has_fidelity && !past))
            json_object_set_new(settings, config->names[j],
                                lh_setting_json(config, j, lh_parameter_held_at(text)));
        else if (text->context && !(past && isnan(context[j])))
            json_object_set_new(settings, config->names[j],
                                lh_setting_json(config, j, lh_context_value(ledger, context, j)));
    }
    bool good = lh_config_point(config, settings, /*partial=*/false, point, fault);
    json_decref(settings);
    for (size_t j = 0; good && j < config->spec->parameter_count; j++)
        if (!isnan(context[j]) && point[j] != context[j])
            good =
                lh_fail(fault, "'%s' has one value in parameters and another in context", config->names[j]);
    if (good)
        lh_problem_apply_defaults(config->problem, point);
    return good;
}
