#include "adapters/device/drivers/json/scalar.h"

#include "common/wire/message.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool lh_json_reading(const json_t *value, const lh_quantity *quantity, lh_raw *raw, lh_fault *fault) {
    char *written = lh_json_text(value);
    const char *text = json_is_string(value) ? json_string_value(value) : written;
    double number = json_is_true(value);
    bool numeric = json_is_boolean(value) || lh_number_parse(text, &number);
    bool label = quantity->labels && (numeric || json_is_string(value)) && strlen(text) < sizeof raw->text;
    if (numeric)
        raw->number = number;
    if (label)
        (void)snprintf(raw->text, sizeof raw->text, "%s", text);
    if (!numeric && !label)
        lh_fail(fault, "the reply holds %.80s, which is no number", written);
    free(written);
    return numeric || label;
}

json_t *lh_json_plain(const char *text) {
    json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
    if (json_is_number(value) || json_is_boolean(value) || json_is_null(value))
        return value;
    json_decref(value);
    double number;
    return lh_number_parse(text, &number) ? json_real(number) : json_string(text);
}
