/* How one number is written in a line of text: {}, {:+07.2f}, {:04X}. docs/drivers.md lists them.
 * Thread-safe. */
#ifndef LH_FIELD_H
#define LH_FIELD_H

#include "common/base/text.h"

/* All zero is the plain {}. */
typedef struct {
    char type; /* one of "fdeEgnxX", or 0 */
    int width; /* 0 for any */
    int precision;
    bool left, plus, zeros, is_unsigned;
} lh_field;

/* Reads what follows a field's opening brace and name: "}" or ":SPEC}". Returns its length, or 0. */
size_t lh_field_parse(const char *text, lh_field *field);

/* The least and the greatest number that fit. */
void lh_field_range(const lh_field *field, double *low, double *high);

/* The decimal places that the field keeps of this number; -1 means that it is rounded to tens. */
int lh_field_decimals(const lh_field *field, double number);

/* Rounds to those places. The caller frees the text; NULL if the number does not fit. */
char *lh_field_format(const lh_field *field, double number);

/* Reads all of the number, perhaps infinite, at the start of `text`. Returns its length, or 0. */
size_t lh_field_scan(const lh_field *field, const char *text, double *number);

#endif
