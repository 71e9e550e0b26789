/* The form of a reply: text, with *, fields and choices. docs/drivers.md gives the syntax. Thread-safe. */
#ifndef LH_PATTERN_H
#define LH_PATTERN_H

#include "adapters/device/drivers/codec/field.h"
#include "common/yaml/yaml.h"

/* What a pattern may refer to. Each may be NULL, and is borrowed. */
typedef struct {
    const lh_yaml *labels; /* name -> text */
    const lh_yaml *states; /* text -> number */
    const lh_yaml *units;  /* text -> factor */
    const char *sent;      /* the text of the field that was just written */
    lh_field sent_field;
} lh_pattern_scope;

typedef struct {
    double number;     /* times its unit's factor; NaN if there is none */
    const char *label; /* the text of the label or state, borrowed from the scope; or NULL */
    bool overflow;     /* the number is infinite, or SCPI's code for that or for "not a number" */
} lh_matched;

enum { LH_PATTERN_NUMBER = 1, LH_PATTERN_LABEL = 2, LH_PATTERN_UNIT = 4, LH_PATTERN_SENT = 8 };

/* False if a field is misspelt. Otherwise `uses` says which of the above it has. */
bool lh_pattern_check(const char *pattern, unsigned *uses, lh_fault *fault);

/* Whether all of `reply` fits. Of several numbers, the last is the reading. Its time is bounded. */
bool lh_pattern_match(const char *pattern, const char *reply, const lh_pattern_scope *scope,
                      lh_matched *reading);

#endif
