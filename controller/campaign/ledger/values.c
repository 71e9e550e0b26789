/* A request's `values`, checked and put as the journal has them. */
#include "controller/campaign/ledger/ledger.h"

#include <math.h>

enum { MAX_REPLICATES = 1000 };

static bool add_reading(const lh_config *config, size_t output, const json_t *given, json_t *readings,
                        lh_fault *fault) {
    if (!lh_reading_check(config->spec->outputs[output].name, config->binary[output], given, fault))
        return false;
    lh_bound bound = lh_reading_bound(given);
    const char *field = bound ? lh_bound_names[bound] : "value";
    const json_t *value = json_is_object(given) ? json_object_get(given, field) : given;
    if (json_is_null(value))
        return true;
    double number = json_is_true(value) ? 1 : json_number_value(value),
           sd = lh_field_number(given, "sd", NAN);
    json_t *reading = json_pack("{sf}", "value", number);
    if (bound)
        json_object_set_new(reading, lh_bound_names[bound], json_real(number));
    else if (!isnan(sd) && !config->binary[output])
        json_object_set_new(reading, "sd", json_real(sd));
    json_array_append_new(readings, reading);
    return true;
}

static bool add_output(const lh_config *config, json_t *all, const char *name, const json_t *given,
                       lh_fault *fault) {
    const lh_problem_spec *spec = config->spec;
    if (lh_config_output(config, name) < 0)
        return lh_fail_as(fault, "unknown_output", "the campaign has no output '%.80s'; the nearest is '%s'",
                          name,
                          lh_nearest_among(name, config->names + spec->parameter_count, spec->output_count));
    if (json_array_size(given) > MAX_REPLICATES)
        return lh_fail_as(fault, "too_large", "'%s' has more than the limit of %d replicates", name,
                          MAX_REPLICATES);
    size_t output = (size_t)lh_config_output(config, name);
    json_auto_t *readings = json_array();
    bool good = json_is_array(given) || add_reading(config, output, given, readings, fault);
    for (size_t i = 0; good && i < json_array_size(given); i++)
        good = add_reading(config, output, json_array_get(given, i), readings, fault);
    /* A rig may report what a formula computes; that is no reason to refuse its measurements. */
    if (!config->formulas[output])
        json_object_set(all, name, readings);
    return good;
}

json_t *lh_values_read(const lh_config *config, const json_t *values, lh_fault *fault) {
    if (!json_is_object(values)) {
        lh_fail(fault, "values must be a map from output names to numbers");
        return NULL;
    }
    json_t *all = json_object(), *given;
    const char *name;
    json_object_foreach((json_t *)values, name, given) {
        if (!add_output(config, all, name, given, fault)) {
            json_decref(all);
            return NULL;
        }
    }
    return all;
}
