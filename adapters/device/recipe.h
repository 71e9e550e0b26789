/* A checked recipe: how to reach a device, its values, and the steps of an experiment. Immutable once read.
 */
#ifndef LH_RECIPE_H
#define LH_RECIPE_H

#include "adapters/device/driver.h"
#include "common/wire/message.h"

typedef enum { LH_SET, LH_SEND, LH_WAIT, LH_SETTLE, LH_SAMPLE } lh_step_kind;

typedef struct {
    lh_step_kind kind;
    const lh_yaml *node;
    const lh_quantity *quantity;
    /* A number, a label or a parameter's name: what to set, how long to wait, or where to settle. */
    const lh_yaml *operand;
    const char *line, *ack;      /* to send */
    const char *output, *actual; /* what a sample is reported as */
    double within, hold, timeout, every;
    size_t count;
} lh_step;

typedef struct {
    lh_step *steps;
    size_t count;
} lh_sequence;

typedef struct {
    lh_yaml *source;
    lh_connection connection;
    size_t retries;
    double reconnect, patience; /* seconds */
    lh_quantity *quantities;
    size_t quantity_count;
    lh_sequence run, safe;
} lh_recipe;

/* Clear it either way. `file` must outlive it. */
bool lh_recipe_load(lh_recipe *recipe, const char *file, const lh_driver *driver, lh_fault *fault);
void lh_recipe_clear(lh_recipe *recipe);

/* Whether a step's operand has to come from the experiment. */
bool lh_step_needs_parameter(const lh_step *step);

/* The number that a step's operand stands for, given the experiment's `settings`, which may be NULL. */
bool lh_step_number(const lh_step *step, const json_t *settings, double *number, lh_fault *fault);

/* What a `set` step writes, which the caller frees; NULL if that would break the value's hard limits.
 * `reached` is the user's value after rounding, or NaN for a label. */
char *lh_step_raw(const lh_step *step, const json_t *settings, double *reached, lh_fault *fault);

#endif
