/* A reading, as `values` carries it. The controller and the adapters judge it alike. */
#include "common/wire/message.h"

#include <math.h>

static const json_t *field_of(const json_t *given, const char *name) {
    const json_t *field = json_object_get(given, name);
    return json_is_null(field) ? NULL : field;
}

bool lh_reading_check(const char *name, bool binary, const json_t *given, lh_fault *fault) {
    const json_t *below = field_of(given, "below"), *above = field_of(given, "above"),
                 *sd = field_of(given, "sd");
    const json_t *value = json_is_object(given) ? json_object_get(given, "value") : given;
    const json_t *bound = below ? below : above;
    double number = json_is_number(value) ? json_number_value(value) : NAN;
    if (binary)
        return (!bound && (json_is_null(value) || json_is_boolean(value) || number == 0 || number == 1)) ||
               lh_fail(fault, "'%s' is binary, so its value must be true, false, 1 or 0", name);
    if (bound)
        return (json_is_number(bound) && !(below && above) &&
                (isnan(number) || number == json_number_value(bound))) ||
               lh_fail(fault, "a bound on '%s' must be either {below: x} or {above: x}, with a finite number",
                       name);
    if (json_is_boolean(value))
        return lh_fail(
            fault,
            "the value of '%s' must be a finite number: true and false need an output with binary: true",
            name);
    if (json_is_null(value))
        return true;
    if (isnan(number))
        return lh_fail(fault,
                       "the value of '%s' is not a finite number, {value, sd}, {below: x}, {above: x}, a "
                       "list of those, or nil",
                       name);
    return !sd || (json_is_number(sd) && json_number_value(sd) >= 0) ||
           lh_fail(fault, "the sd of '%s' must be a finite number, 0 or more", name);
}

bool lh_readings_check(const json_t *outputs, const char *name, const json_t *given, lh_fault *fault) {
    bool binary = lh_field_flag(json_object_get(outputs, name), "binary");
    bool good = json_is_array(given) || lh_reading_check(name, binary, given, fault);
    for (size_t i = 0; good && i < json_array_size(given); i++)
        good = lh_reading_check(name, binary, json_array_get(given, i), fault);
    return good;
}
