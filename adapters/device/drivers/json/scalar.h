/* Single values in JSON, for the drivers whose devices speak it. */
#ifndef LH_JSON_SCALAR_H
#define LH_JSON_SCALAR_H

#include "adapters/device/driver.h"

#include <jansson.h>

/* A number, true or false, a text that is wholly a number, or for a quantity with labels any short text. */
bool lh_json_reading(const json_t *value, const lh_quantity *quantity, lh_raw *raw, lh_fault *fault);

/* A new reference to `text` as the number, true, false or null that it spells, else as a text. */
json_t *lh_json_plain(const char *text);

#endif
