/* Command lines: --name VALUE or --name=VALUE, anywhere among the other words, up to a lone "--". */
#ifndef LH_OPTIONS_H
#define LH_OPTIONS_H

#include "common/base/base.h"

/* Set exactly one of text, texts, number, whole and flag. A list of options ends with a NULL name. */
typedef struct lh_option {
    const char *name, *placeholder, *help;
    const char **text;
    const char **texts; /* each use adds one, up to `high`; the list ends with NULL */
    double *number;
    uint64_t *whole;
    double low, high; /* of a number or a whole one; no check if both are 0 */
    bool *flag;
    bool *given;                  /* optional */
    const struct lh_option *more; /* in the last entry: a list that continues this one */
} lh_option;

typedef struct {
    const char *usage;  /* one line */
    const char *about;  /* paragraphs, examples included */
    size_t least, most; /* words that are not options */
} lh_command_help;

/* Moves the other words to the front of `words`, with a NULL after them, and returns how many there are.
 * `words` leaves out the program's name. Exits with 0 after --help or --version, and with 2 after saying what
 * is wrong. */
size_t lh_options_parse(char **words, const lh_command_help *help, const lh_option *options);

#endif
