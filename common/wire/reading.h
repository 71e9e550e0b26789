/* A reading, as `values` carries it. The controller and the adapters judge it alike. */
#ifndef LH_READING_H
#define LH_READING_H

#include "common/wire/message.h"

/* False, with the cause, unless `given` is one reading of the output `name`, or nil. */
bool lh_reading_check(const char *name, bool binary, const json_t *given, lh_fault *fault);

/* As lh_reading_check, for one reading or a list of them. `outputs` is as in the reply to `hello`. */
bool lh_readings_check(const json_t *outputs, const char *name, const json_t *given, lh_fault *fault);

#endif
