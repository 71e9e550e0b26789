/* What a kind of device supplies to the engine. A driver is one file, drivers/NAME.c, that defines
 * `const lh_driver lh_NAME_driver`; the build finds it. A drivers/NAME.cmake beside it may add libraries to
 * the target lh_drivers. All calls come from one thread at a time.
 *
 * A driver makes ONE exchange for each call, within the connection's timeout, and says truthfully how it
 * went. It never repeats a request, and leaves whatever follows its reply on the line. The engine does the
 * rest: it opens, shares and reopens lines, discards stray input, counts the replies that may still come,
 * brings the line back in step, retries, scales, checks limits and reads settings back. */
#ifndef LH_DRIVER_H
#define LH_DRIVER_H

#include "adapters/device/line.h"

/* A quantity on a device. The user's value is raw * scale + offset. */
typedef struct {
    const lh_yaml *node; /* its key is its name */

    /* The driver's `describe` sets these. They begin as false, -1 and no bounds. */
    bool readable, writable;
    bool unacknowledged;      /* a write gets no reply */
    int decimals;             /* of a raw number that is written; -1 for as many as it has */
    double raw_low, raw_high; /* what the device's type or field can hold */

    /* From the recipe, before `describe`, which may supply limits where they are NaN. */
    double scale, offset;
    double low, high;             /* hard limits of what is written */
    double valid_low, valid_high; /* of a believable reading */
    const lh_yaml *labels;        /* label -> raw text, or NULL */
} lh_quantity;

typedef struct {
    double number; /* NaN if it is no number, which only a quantity with labels may be */
    char text[64]; /* for a quantity with labels: the raw text, where the device gives one */
} lh_raw;

typedef enum {
    LH_EXCHANGED, /* the reply fits the request; or none is expected, and the request has left */
    LH_DOUBTFUL,  /* no reply, or not one that fits: the request may or may not have been obeyed */
    LH_BROKEN,    /* as LH_DOUBTFUL, and the connection is gone; the engine closes and reopens it */
    LH_REFUSED,   /* a well-formed error reply, such as a Modbus exception or HTTP 404 */
} lh_exchange;

/* Sets the fault as lh_fail does, and returns `result`. */
lh_exchange lh_exchange_fail(lh_exchange result, lh_fault *fault, const char *format, ...) LH_PRINTF(3);

/* One device, as its driver sees it. Its address is fixed from `configure` to `destroy`. */
typedef struct {
    void *state;              /* the driver's: `state_size` bytes, zeroed */
    const char *name;         /* of the device */
    lh_connection connection; /* without `uses_line`, only its `timeout` */
    lh_line *line;            /* with `uses_line`: open during each exchange, and shared by the bus */
    bool
        dry; /* nothing is open: read, write and send print one line on stdout, saying what they would send */

    /* `configure` may set these. */
    bool named_replies;  /* a late reply cannot pass for another's, so the line is never out of step */
    const char *address; /* without `uses_line`: its URL, for the log and the adapter's name; borrowed */

    /* Set by the engine, and called by lh_device_link_read during a long wait; may be NULL. False ends the
     * wait. */
    bool (*while_waiting)(void *context, const lh_line *busy);
    void *context;
} lh_device_link;

/* lh_line_read for drivers. During a long wait the engine watches its guards, and may end the wait early. */
long lh_device_link_read(const lh_device_link *link, void *bytes, size_t room, double deadline);

typedef struct {
    const char *name; /* in a recipe's `driver` */
    bool uses_line;   /* it has `port` or `tcp`, and the other keys of lh_connection_keys */
    size_t state_size;

    /* The driver's own keys, each list ending with NULL. The engine's keys are, for a device: driver, model,
     * values, timeout, retries, reconnect; for a value: limits, labels, valid, scale, offset, verify,
     * tolerance, in. */
    const char *const *connection_keys, *const *value_keys;

    /* These two open nothing. The nodes outlive the link. */
    bool (*configure)(lh_device_link *link, const lh_yaml *device, lh_fault *fault);
    bool (*describe)(lh_device_link *link, lh_quantity *quantity, lh_fault *fault);

    /* Optional, and only without `uses_line`. `open` precedes the first exchange, and the next after
     * LH_BROKEN; `close` follows each `open` that succeeded. */
    bool (*open)(lh_device_link *link, lh_fault *fault);
    void (*close)(lh_device_link *link);

    /* Optional. Frees what `state` points to, even if `configure` failed. */
    void (*destroy)(lh_device_link *link);

    /* Changes nothing on the device, so the engine may ask many times. `raw` comes as NaN and "". */
    lh_exchange (*read)(lh_device_link *link, const lh_quantity *quantity, lh_raw *raw, lh_fault *fault);

    /* `raw` is a label's text, or a decimal number that is already scaled, rounded and within bounds. */
    lh_exchange (*write)(lh_device_link *link, const lh_quantity *quantity, const char *raw, lh_fault *fault);

    /* Optional: a `send` step. With a null `ack` no reply is expected. */
    lh_exchange (*send)(lh_device_link *link, const char *line, const char *ack, lh_fault *fault);

    /* Optional: the decimals to round this raw number to, in place of the quantity's. Below 0 is tens,
     * hundreds and so on. */
    int (*decimals)(lh_device_link *link, const lh_quantity *quantity, double raw);
} lh_driver;

/* Every driver, and then NULL. The build writes it. */
extern const lh_driver *const lh_drivers[];

#endif
