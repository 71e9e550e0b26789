/* Growing strings, numbers as text, and names. Thread-safe; assumes the C locale. */
#ifndef LH_TEXT_H
#define LH_TEXT_H

#include "common/base/base.h"
#include "expr/nearest.h"

/* Zero-initialise, and free() `bytes`. They end with a NUL once anything has been added. */
typedef struct {
    char *bytes;
    size_t size, capacity;
} lh_text;

/* An empty text whose `bytes` are "", and not NULL. */
lh_text lh_text_new(void);

void lh_text_add(lh_text *text, const void *bytes, size_t size);
void lh_text_put(lh_text *text, const char *string);
void lh_text_printf(lh_text *text, const char *format, ...) LH_PRINTF(2);

/* Frees `count` strings, and then their list. */
void lh_strings_free(char **strings, size_t count);

/* True for NULL too. */
bool lh_is_ascii(const char *text);

/* The length of the valid UTF-8 at the start of `bytes`. */
size_t lh_utf8_prefix(const char *bytes, size_t size);

/* Replaces control characters by spaces, and broken UTF-8 by question marks. */
void lh_text_make_printable(char *text);

/* Appends `string`, made printable, so that a user's text cannot steer a terminal. NULL adds nothing. */
void lh_text_put_printable(lh_text *text, const char *string);

/* The length of the first of `prefixes`, which ends with NULL, that `text` starts with; or 0. */
size_t lh_prefix_length(const char *text, const char *const *prefixes);

/* Cuts white space, no-break spaces included, off both ends, in place. */
char *lh_text_trim(char *text);

/* Cuts NAME=VALUE down to its name, in which \= stands for =, and returns the value. If there is no other =,
 * it returns NULL and leaves the word as it was. */
char *lh_assignment_split(char *word);

typedef struct {
    char text[32];
} lh_digits;

/* The shortest decimal that reads back as `value`. */
lh_digits lh_number_text(double value);

/* True if all of `text` is one finite decimal number. */
bool lh_number_parse(const char *text, double *value);

/* The place in a list that ends with NULL; -1 if it is absent or NULL. A word may be in any case. */
int lh_name_index(const char *const *names, const char *name);
int lh_word_index(const char *const *words, const char *word);

#endif
