/* An HTTP request, made from a recipe's template. A value is always encoded for the place where it stands. */
#ifndef LH_HTTP_REQUEST_H
#define LH_HTTP_REQUEST_H

#include "adapters/device/drivers/json/scalar.h"

/* Zero-initialise, and call lh_request_clear even after a failure. */
typedef struct {
    const char *method;
    lh_text target; /* the path and query, encoded */
    char *body;     /* JSON, or NULL */
    size_t fields;  /* how often the template has a place for the value */
} lh_request;

/* `form` is a line, or {method, path, query, body}. `value` is NULL in a read. The method is GET for a read
 * and PUT for a write, unless the form names one. */
bool lh_request_make(lh_request *request, const lh_yaml *form, json_t *value, lh_fault *fault);

/* From "METHOD /path", and perhaps a body of JSON after that. */
bool lh_request_parse(lh_request *request, const char *line, lh_fault *fault);

void lh_request_clear(lh_request *request);

/* A new reference to `form` as JSON, with `value`, unless NULL, for each {}. These are added to `*fields`. */
json_t *lh_request_json(const lh_yaml *form, json_t *value, size_t *fields);

#endif
