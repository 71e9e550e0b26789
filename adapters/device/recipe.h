/* A checked recipe: its devices, their values, and the steps of an experiment. Only what is marked as state
 * changes once it is read, and that under the rig's one thread at a time. */
#ifndef LH_RECIPE_H
#define LH_RECIPE_H

#include "adapters/device/driver.h"

/* A line, and the state of what is on it. */
typedef struct {
    lh_connection *connection;        /* that of its first device */
    lh_line *line;                    /* NULL while it is closed */
    bool broke;                       /* it has been closed since this run began */
    bool unsure;                      /* a reply that nothing expects may come */
    double heard;                     /* when the last reply came */
    const struct lh_value *last_read; /* the value, if the last exchange was a reading */
    double last_number;
} lh_bus;

typedef struct {
    const lh_driver *driver;
    lh_device_link link;
    lh_bus *bus;             /* NULL if the driver has no line */
    lh_yaml *entry, *merged; /* with a model: the library's entry, and the recipe's keys over it */
    char *entry_path;
    size_t retries;
    double reconnect; /* seconds */

    /* State of its exchanges. */
    bool opened;          /* without a line */
    size_t late_replies;  /* replies that may still come */
    size_t presumed_lost; /* replies that never came, and are presumed lost */
    bool lost_are_acks;   /* the replies presumed lost are acknowledgements, not readings */
    double lost_at;
    size_t doubts;                        /* counts every doubtful exchange */
    double latency;                       /* of acknowledgements */
    const struct lh_value *harmless_read; /* a value that is harmless to read, or NULL */

    /* State of the safe sequence. */
    bool due, failed, unsettled;
} lh_device;

typedef enum { LH_VERIFY_WHEN_SAFE, LH_VERIFY_ALWAYS, LH_VERIFY_NEVER } lh_verify;

typedef struct lh_value {
    lh_quantity quantity;
    lh_device *device;
    char *name;       /* as steps write it */
    const char *unit; /* to show; or NULL */
    lh_verify verify;
    double tolerance; /* of rounding and of a read-back, in the user's units; NaN for the default */
    double latency;   /* state: of its readings */
    bool used;        /* by a step or a guard */
    bool warned;      /* state: an alert has said that it does not read back */
} lh_value;

typedef enum {
    LH_ANY_NUMBER,
    LH_POSITIVE,
    LH_WHOLE_COUNT,
    LH_SECONDS,
    LH_POSITIVE_SECONDS,
    LH_SET_POINT
} lh_operand_kind;

/* A place in the recipe that takes an expression. Steps hold their indices, and the `let`s come first. */
typedef struct {
    const lh_yaml *node; /* NULL if it is left out, and `fallback` applies */
    double fallback;
    lh_operand_kind kind;
    const lh_value *value; /* of a set-point */
    bool safe;             /* it is in the safe sequence */
} lh_operand;

typedef enum { LH_SET, LH_SEND, LH_WAIT, LH_SETTLE, LH_SAMPLE, LH_RUN } lh_step_kind;

typedef struct {
    lh_step_kind kind;
    const lh_yaml *node;
    lh_device *device; /* NULL for wait and run */
    lh_value *value;
    size_t operand; /* what to set, how long to wait, or where to settle */
    size_t within, hold, timeout, every, count;
    const char *line, *ack;      /* to send */
    const char *output, *actual; /* what a sample is reported as */
    char **words;                /* to run; ends with NULL */
} lh_step;

typedef struct {
    lh_step *steps;
    size_t count;
} lh_sequence;

typedef struct {
    lh_value *value;
    size_t low, high, every;
    const char *cause;
    double due; /* state */
} lh_guard;

typedef struct {
    lh_yaml *source;
    bool one_device; /* it has `connection` and `values`, not `devices` */
    bool dry;        /* it is only rehearsed */
    double patience; /* seconds */
    lh_device *devices;
    lh_bus *buses;
    lh_value *values;
    lh_operand *operands;
    lh_guard *guards;
    size_t device_count, bus_count, value_count, operand_count, let_count, guard_count;
    lh_sequence run, safe;
} lh_recipe;

/* Opens nothing. `driver` is that of a one-device recipe, or NULL. Clear it either way. `file` must outlive
 * it. */
bool lh_recipe_load(lh_recipe *recipe, const char *file, const char *driver, bool dry, lh_fault *fault);
void lh_recipe_clear(lh_recipe *recipe);

/* Whether a parameter is under `ignore`; and whether a program gets it as {name}. */
bool lh_recipe_ignores(const lh_recipe *recipe, const char *parameter);
bool lh_recipe_passes(const lh_recipe *recipe, const char *name);

/* devices.c: the part of loading and clearing that concerns devices, buses and values. */
bool lh_devices_read(lh_recipe *recipe, const char *driver, lh_fault *fault);
void lh_devices_clear(lh_recipe *recipe);

/* library.c. The entry that `model` names, or NULL. Its nodes point to `*path`, which the caller frees
 * either way. */
lh_yaml *lh_library_load(const lh_yaml *model, char **path, lh_fault *fault);

/* Prints every model. */
bool lh_library_list(lh_fault *fault);

#endif
