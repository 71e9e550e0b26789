/* Where a line leads, and how it is set. */
#ifndef LH_CONNECTION_H
#define LH_CONNECTION_H

#include "common/yaml/yaml.h"

enum { LH_FLOW_NONE, LH_FLOW_RTSCTS, LH_FLOW_XONXOFF };
typedef enum { LH_PIN_UNSET, LH_PIN_LOW, LH_PIN_HIGH } lh_pin;
enum { LH_UNITS = 256 };

typedef struct {
    const char *port; /* a serial device; NULL if `host` and `service` apply */
    char host[256], service[8];
    size_t baud;
    int bits, stop_bits;
    char parity;    /* N, E or O */
    double timeout; /* seconds for a reply; the engine sets it */
    double pause;   /* seconds of silence before each request to this device */
    int flow_control;
    lh_pin dtr, rts;
    bool rs485;
    bool units[LH_UNITS]; /* of a Modbus TCP gateway, those to lock; with none, all of the line is locked */
} lh_connection;

/* The keys that lh_connection_read takes, and then NULL. */
extern const char *const lh_connection_keys[];

/* Fills in all but `timeout`, with defaults. It ignores other keys, and borrows from `device`. */
bool lh_connection_read(lh_connection *connection, const lh_yaml *device, lh_fault *fault);

/* Whether two lead to the same port or address, and so are one bus. */
bool lh_connection_same_line(const lh_connection *a, const lh_connection *b);

/* Of two on one bus: the key of a setting in which they differ but must not, or NULL. */
const char *lh_connection_conflict(const lh_connection *a, const lh_connection *b);

/* Makes the lock of `bus` cover another device on it. */
void lh_connection_join(lh_connection *bus, const lh_connection *device);

/* The seconds that one character takes on a serial line. */
double lh_connection_character_time(const lh_connection *connection);

#endif
