/* Looking things up in a config, and points as messages carry them. */
#include "controller/input/cells.h"
#include "controller/input/config.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

int lh_config_parameter(const lh_config *config, const char *name) {
    int index = lh_name_index(config->names, name);
    return index < (int)config->spec->parameter_count ? index : -1;
}

int lh_config_output(const lh_config *config, const char *name) {
    return lh_name_index(config->names + config->spec->parameter_count, name);
}

int lh_config_fidelity(const lh_config *config) {
    for (int j = 0; j < LH_MAX_PARAMETERS; j++)
        if (config->parameters[j].has_fidelity)
            return j;
    return -1;
}

size_t lh_config_threads(const lh_config *config) {
    if (config->method.threads)
        return config->method.threads;
    /* OpenBLAS maps 128 MiB for each thread that calls it, and spins for ever if it cannot. */
    struct rlimit space;
    cpu_set_t cores;
    if (getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur != RLIM_INFINITY ||
        sched_getaffinity(0, sizeof cores, &cores) != 0)
        return 1;
    return CPU_COUNT(&cores) < 4 ? (size_t)CPU_COUNT(&cores) : 4;
}

bool lh_config_awaits(const lh_config *config, size_t output) {
    const lh_output *o = &config->spec->outputs[output];
    bool needed = o->goal != LH_NO_GOAL || o->has_min || o->has_max;
    for (size_t f = 0; !needed && f < config->spec->output_count; f++)
        needed = config->formulas[f] && lh_problem_formula_needs(config->problem, f, output);
    return needed && !config->formulas[output];
}

bool lh_config_has_possible(const lh_config *config, size_t output) {
    return isfinite(config->possible[output][0]) || isfinite(config->possible[output][1]);
}

bool lh_config_has_shared(const lh_config *config) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (config->spec->parameters[j].shared)
            return true;
    return false;
}

bool lh_config_has_context(const lh_config *config) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (config->parameters[j].context)
            return true;
    return false;
}

bool lh_config_has_cost(const lh_config *config) {
    return config->cost || isfinite(config->cost_budget);
}

bool lh_config_takes_together(const lh_config *config) {
    return config->synchronous || lh_config_has_shared(config);
}

json_t *lh_config_settings(const lh_config *config, const double *point) {
    json_t *settings = json_object();
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        json_t *value;
        if (text->labels)
            value = json_string(text->labels[(size_t)point[j]]);
        else if (text->whole && point[j] == floor(point[j]) && fabs(point[j]) < 1e15)
            value = json_integer((json_int_t)point[j]);
        else
            value = json_real(point[j]);
        json_object_set_new(settings, config->names[j], value);
    }
    return settings;
}

static bool read_setting(const lh_config *config, size_t j, const json_t *value, double *setting,
                         lh_fault *fault) {
    const char *const *labels = config->parameters[j].labels;
    if (!labels) {
        *setting = json_number_value(value);
        return (json_is_number(value) && fabs(*setting) <= 1e100) ||
               lh_fail(fault, "parameter '%s' must be a finite number", config->names[j]);
    }
    /* A label such as 5 or true may come as what it looks like. */
    char *label = json_is_string(value) ? lh_strdup(json_string_value(value)) : lh_json_text(value);
    *setting = json_is_null(value) ? -1 : lh_name_index(labels, label);
    /* Stored experiments may have a spelling that the pool has since merged into another. */
    for (size_t i = 0; *setting < 0 && config->has_pool && json_is_string(value) && labels[i]; i++)
        *setting = lh_labels_merge(labels[i], label) ? (double)i : -1;
    if (*setting < 0)
        lh_fail(fault, "'%.80s' is not one of the choices of '%s'", label, config->names[j]);
    free(label);
    return *setting >= 0;
}

static bool read_settings(const lh_config *config, const json_t *settings, bool partial, double *point,
                          lh_fault *fault) {
    if (!json_is_object(settings))
        return lh_fail(fault, "%s must be a map from parameter names to values",
                       partial ? "actual" : "parameters");
    for (size_t j = 0; !partial && j < config->spec->parameter_count; j++)
        point[j] = NAN;
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)settings, name, value) {
        int j = lh_config_parameter(config, name);
        if (j < 0)
            return lh_fail(fault, "the campaign has no parameter '%.80s'", name);
        bool blank = json_is_null(value) && (partial || config->parameters[j].when);
        if (!blank && !read_setting(config, (size_t)j, value, &point[j], fault))
            return false;
    }
    return true;
}

int lh_config_complete(const lh_config *config, double *point) {
    size_t dims = config->spec->parameter_count;
    double applied[LH_MAX_PARAMETERS];
    memcpy(applied, point, dims * sizeof *point);
    lh_problem_apply_defaults(config->problem, applied);
    int missing = -1;
    for (size_t j = dims; j-- > 0;) {
        point[j] = isnan(point[j]) ? applied[j] : point[j];
        missing = isnan(point[j]) ? (int)j : missing;
    }
    return missing;
}

static bool complete(const lh_config *config, double *point, lh_fault *fault) {
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (isnan(point[j]) && text->has_default && !text->when)
            point[j] = text->default_value;
    }
    int missing = lh_config_complete(config, point);
    return missing < 0 || lh_fail(fault, "parameter '%s' is missing", config->names[missing]);
}

bool lh_config_point(const lh_config *config, const json_t *settings, bool partial, double *point,
                     lh_fault *fault) {
    return read_settings(config, settings, partial, point, fault) &&
           (partial || complete(config, point, fault));
}

bool lh_config_stored_point(const lh_config *config, const json_t *settings, double *point, lh_fault *fault) {
    if (!read_settings(config, settings, false, point, fault))
        return false;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (isnan(point[j]) && config->parameters[j].has_earlier)
            point[j] = config->parameters[j].earlier;
    return complete(config, point, fault);
}

void lh_parameter_span(const lh_parameter *p, double *low, double *high) {
    if (p->kind == LH_RANGE) {
        *low = p->low;
        *high = p->high;
        return;
    }
    *low = 0;
    *high = (double)p->count - 1;
    for (size_t i = 0; p->kind == LH_VALUES && i < p->count; i++) {
        *low = i ? fmin(*low, p->values[i]) : p->values[i];
        *high = i ? fmax(*high, p->values[i]) : p->values[i];
    }
}

bool lh_config_context(const lh_config *config, const json_t *context, double *point, lh_fault *fault) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        point[j] = NAN;
    if (!context || json_is_null(context))
        return true;
    if (!json_is_object(context))
        return lh_fail(fault, "context must be a map from parameter names to values");
    if (!read_settings(config, context, true, point, fault))
        return false;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        double low, high;
        lh_parameter_span(&config->spec->parameters[j], &low, &high);
        if (!isnan(point[j]) && !config->parameters[j].context)
            return lh_fail(fault,
                           "'%s' is no context: if it is observed and not chosen, give it context: true",
                           config->names[j]);
        if (point[j] < low || point[j] > high)
            return lh_fail(fault, "the context '%s' is %s, outside its range of %s to %s", config->names[j],
                           lh_number_text(point[j]).text, lh_number_text(low).text,
                           lh_number_text(high).text);
    }
    return lh_config_offers(config, point, fault);
}

bool lh_config_offers(const lh_config *config, const double *point, lh_fault *fault) {
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (text->labels && point[j] >= (double)text->offered)
            return lh_fail(fault, "'%.80s' is retired: it is no longer one of the choices of '%s'",
                           text->labels[(size_t)point[j]], config->names[j]);
    }
    return true;
}
