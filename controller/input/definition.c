/* A config as the journal and the protocol record it. */
#include "controller/input/sections.h"

#include <math.h>
#include <stdlib.h>

static json_t *setting_if(bool given, const lh_parameter_text *text, double value) {
    if (!given)
        return NULL;
    return text->labels ? json_string(text->labels[(size_t)value]) : json_real(value);
}

static json_t *role_of(const lh_parameter_text *text) {
    json_t *retired = text->labels && text->labels[text->offered] ? json_array() : NULL;
    for (size_t i = text->offered; retired && text->labels[i]; i++)
        json_array_append_new(retired, json_string(text->labels[i]));
    return json_pack("{ss* so* so* so* so* so* so*}", "when", text->when, "default",
                     setting_if(text->has_default, text, text->default_value), "fixed",
                     setting_if(text->has_fixed, text, text->fixed), "context",
                     text->context ? json_true() : NULL, "retired", retired, "earlier",
                     setting_if(text->has_earlier, text, text->earlier), "fidelity",
                     setting_if(text->has_fidelity, text, text->fidelity));
}

static json_t *parameter_of(const lh_parameter *p, const lh_parameter_text *text) {
    json_t *own = json_pack("{ss*}", "unit", text->unit), *list = json_array();
    for (size_t i = 0; p->kind != LH_RANGE && i < (text->labels ? text->offered : p->count); i++)
        json_array_append_new(list, text->labels ? json_string(text->labels[i]) : json_real(p->values[i]));
    /* A column of candidates may hold a single value, which is no range. */
    bool range = p->kind == LH_RANGE && p->low < p->high;
    if (p->kind == LH_RANGE)
        json_array_append_new(list, json_real(p->low));
    if (range)
        json_array_append_new(list, json_real(p->high));
    const char *listed = text->labels ? "choices" : "values";
    json_object_set_new(own, range ? "range" : listed, list);
    if (p->step > 0)
        json_object_set_new(own, "step", json_real(p->step));
    if (p->log_scale && !text->labels)
        json_object_set_new(own, "scale", json_string("log"));
    if (p->shared)
        json_object_set_new(own, "shared", json_true());
    json_object_update_new(own, role_of(text));
    return own;
}

static json_t *number_if(bool given, double value) {
    return given ? json_real(value) : NULL;
}

static json_t *count_if(size_t count) {
    return count == SIZE_MAX ? NULL : json_integer((json_int_t)count);
}

static json_t *output_of(const lh_config *config, size_t index) {
    const lh_output *o = &config->spec->outputs[index];
    json_t *goal = NULL;
    if (o->goal == LH_TARGET)
        goal = json_pack("{sf}", "target", o->target);
    else if (o->goal != LH_NO_GOAL)
        goal = json_string(o->goal == LH_MAXIMIZE ? "maximize" : "minimize");
    /* That a binary output must pass is a min of the library's own. */
    bool has_min = o->has_min && !lh_problem_must_pass(config->problem, index);
    const double *ends = config->possible[index];
    json_t *possible = lh_config_has_possible(config, index)
                           ? json_pack("[oo]", lh_json_number(ends[0]), lh_json_number(ends[1]))
                           : NULL;
    return json_pack("{so* so* so* so* so* so* so* ss* ss* so*}", "goal", goal, "weight",
                     number_if(config->weights[index] != 1, config->weights[index]), "binary",
                     config->binary[index] ? json_true() : NULL, "possible", possible, "min",
                     number_if(has_min, o->min), "max", number_if(o->has_max, o->max), "noise",
                     number_if(o->has_noise && !config->binary[index], o->noise), "formula",
                     config->formulas[index], "unit", config->output_units[index], "detection_limit",
                     number_if(!isnan(config->detection_limits[index]), config->detection_limits[index]));
}

json_t *lh_config_definition(const lh_config *config) {
    const lh_problem_spec *spec = config->spec;
    const lh_method *method = &config->method;
    json_t *parameters = json_object(), *outputs = json_object(), *rules = json_array();
    for (size_t j = 0; j < spec->parameter_count; j++) {
        json_t *own = parameter_of(&spec->parameters[j], &config->parameters[j]);
        json_object_update_new(own,
                               json_pack("{so*}", "descriptors", lh_config_named_descriptors(config, j)));
        json_object_set_new(parameters, config->names[j], own);
    }
    for (size_t o = 0; o < spec->output_count; o++)
        json_object_set_new(outputs, spec->outputs[o].name, output_of(config, o));
    for (size_t r = 0; r < config->rule_count; r++)
        json_array_append_new(rules, json_string(config->rules[r]));
    json_t *stop = config->stop_within > 0 ? json_pack("{sf sf}", "within", config->stop_within, "confidence",
                                                       config->stop_confidence)
                                           : NULL;
    json_t *definition = json_pack(
        "{ss so so so so* so* so* so sb sb sf so* s{ss so ss sb}}", "name", config->name, "parameters",
        parameters, "outputs", outputs, "rules", rules, "stop_when", stop, "budget", count_if(config->budget),
        "batch", count_if(config->batch), "initial", count_if(method->initial), "synchronous",
        config->synchronous, "approval", config->approval, "lease", config->lease, "timeout",
        number_if(isfinite(config->timeout), config->timeout), "method", "acquisition",
        lh_acquisition_names[method->acquisition], "samples", count_if(method->samples), "preset",
        method->paper ? "paper" : "default", "correlated", method->correlated);
    json_object_update_new(definition,
                           json_pack("{ss* so* so*}", "cost", config->cost, "cost_budget",
                                     number_if(isfinite(config->cost_budget), config->cost_budget), "drift",
                                     config->drift ? json_true() : NULL));
    return definition;
}

lh_config *lh_config_of_reply(const json_t *reply, lh_fault *fault) {
    lh_config *config = lh_config_of_stored(json_object_get(reply, "definition"), NULL, NULL, fault);
    const char *file_hash = lh_field_text(reply, "pool_file");
    if (config && file_hash)
        config->pool.file_hash = strtoull(file_hash, NULL, 16);
    return config;
}

lh_config *lh_config_of_stored(const json_t *definition, json_t *descriptors, const lh_pool *pool,
                               lh_fault *fault) {
    json_t *file = json_copy((json_t *)definition);
    json_object_del(file, "pool");
    lh_text text = {0};
    lh_json_write(file, &text); /* JSON is YAML */
    json_decref(file);
    const char *absent_pool = pool ? NULL : lh_field_text(definition, "pool");
    lh_config *config = lh_config_parse_stored(&text, descriptors, pool, false, fault);
    if (!config && absent_pool)
        config = lh_config_parse_stored(&text, descriptors, NULL, true, fault);
    free(text.bytes);
    if (config && absent_pool) {
        config->has_pool = true;
        config->pool_hash = strtoull(absent_pool, NULL, 16);
    }
    return config;
}

/* `kind` is "parameter" or "output", and `marker` the key whose presence sets what its values are. */
static bool section_continues(const json_t *now, const json_t *before, const char *kind, const char *marker,
                              lh_fault *fault) {
    const char *name;
    json_t *old;
    json_object_foreach((json_t *)before, name, old) {
        const json_t *own = json_object_get(now, name);
        const char *unit = lh_field_text(old, "unit"), *new_unit = lh_field_text(own, "unit");
        if (json_object_get(old, "formula")) /* nothing was measured */
            continue;
        if (!own)
            return lh_fail(fault, "%s '%s' was removed, but stored experiments have it", kind, name);
        if (unit && !lh_field_is(own, "unit", unit))
            return lh_fail(
                fault, "the unit of %s '%s' changed from '%s' to '%s', but stored values are in the old one",
                kind, name, unit, new_unit ? new_unit : "none");
        if (!json_object_get(own, marker) != !json_object_get(old, marker))
            return lh_fail(fault, "%s '%s' %s %s, which changes what its stored values are", kind, name,
                           json_object_get(own, marker) ? "now has" : "no longer has", marker);
    }
    return true;
}

bool lh_config_continues(const lh_config *config, const json_t *before, lh_fault *fault) {
    if (!lh_field_is(before, "name", config->name))
        return lh_fail(fault, "the stored campaign is named '%s', not '%s'", lh_field_text(before, "name"),
                       config->name);
    json_auto_t *now = lh_config_definition(config);
    const json_t *old = json_object_get(before, "parameters");
    bool continues =
        section_continues(json_object_get(now, "parameters"), old, "parameter", "choices", fault) &&
        section_continues(json_object_get(now, "outputs"), json_object_get(before, "outputs"), "output",
                          "formula", fault);
    for (size_t j = 0; continues && j < config->spec->parameter_count; j++)
        if (!json_object_get(old, config->names[j]) && !config->parameters[j].has_earlier)
            continues = lh_fail(fault,
                                "parameter '%s' is new, and stored experiments have no value for it: give it "
                                "the default that they had",
                                config->names[j]);
    return continues;
}
