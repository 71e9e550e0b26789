/* What a kind of device supplies to the recipe engine. The engine calls it from one thread at a time. */
#ifndef LH_DRIVER_H
#define LH_DRIVER_H

#include "common/base/options.h"
#include "common/yaml/yaml.h"

typedef struct {
    const char *port; /* a serial device; or NULL, and then: */
    char host[256], service[8];
    size_t baud;
    int bits, stop_bits;
    char parity;    /* N, E or O */
    double timeout; /* seconds for a reply */
} lh_connection;

/* A quantity on the device. The user's value is raw * scale + offset. */
typedef struct {
    const lh_yaml *node; /* its key is its name */
    bool readable, writable;
    int decimals;             /* of a raw number that is written; -1 for as many as it has */
    double raw_low, raw_high; /* what the device's type can hold */
    double scale, offset;
    double low, high;             /* hard limits of what is written */
    double valid_low, valid_high; /* of a believable reading */
    const lh_yaml *labels;        /* label -> raw text, or NULL */
} lh_quantity;

typedef enum {
    LH_EXCHANGED,
    LH_MUDDLED, /* no reply, or not the one expected */
    LH_BROKEN,  /* the connection is gone */
} lh_exchange;

typedef struct {
    lh_command_help help;
    void *state;
    /* Its own keys in the recipe, beyond the common ones; each list ends with NULL. */
    const char *const *connection_keys, *const *value_keys;
    bool (*configure)(void *state, const lh_yaml *connection, lh_fault *fault);
    /* Checks its keys, and says whether the quantity can be read and written, and in what form. */
    bool (*describe)(void *state, lh_quantity *quantity, lh_fault *fault);
    /* Returns the descriptor on which replies come, or -1. */
    int (*open)(void *state, const lh_connection *connection, lh_fault *fault);
    void (*close)(void *state);
    /* While it is not open, these three print what they would send. `raw` is a number, or a label's text. */
    lh_exchange (*read)(void *state, const lh_quantity *quantity, double *raw, lh_fault *fault);
    lh_exchange (*write)(void *state, const lh_quantity *quantity, const char *raw, lh_fault *fault);
    lh_exchange (*send)(void *state, const char *line, const char *ack, lh_fault *fault); /* may be NULL */
} lh_driver;

/* The whole of a device adapter's main. */
int lh_device_main(const lh_driver *driver, char **words);

#endif
