/* Three simulated devices and their cables, on a simulated clock. They share no code with the drivers.
 *
 *   pump    text with no checksum, behind a serial-to-Ethernet box that keeps replies for the next connection
 *   heater  Modbus RTU on a serial port
 *   cell    text with a CRC on a serial port: a balance and a pressure sensor
 *
 * Each answers in order, a byte at a time. Times are in seconds. One thread. */
#ifndef LH_SCENARIO_DEVICES_H
#define LH_SCENARIO_DEVICES_H

#include "common/base/base.h"

#define REPLY_TIMEOUT 0.5 /* as in rig.yaml */

typedef enum { PUMP, HEATER, CELL, DEVICES } device_id;
typedef enum { HEAD, STROKE, TEMPERATURE, POWER, MASS, PRESSURE, QUANTITIES } quantity;

typedef enum {
    LATE,      /* the reply, by less than another timeout */
    VERY_LATE, /* by 2 to 30 timeouts */
    SLOW,      /* the command also takes effect late */
    BUSY,      /* late, and commands that come meanwhile are dropped */
    DROPPED,   /* the command */
    LOST,      /* the reply */
    DOUBLED,
    GARBLED,
    UNPLUGGED, /* the port vanishes for a while */
    SILENT,    /* the port stays, and nothing passes for a while */
    GONE,      /* unplugged for good */
    RESTARTED, /* the pump is briefly unplugged, and forgets its flow */
    BLOCKED,   /* the pressure passes the guard's limit whenever the pump runs */
    KILLED,    /* the adapter, just after it has sent the command */
    CUT_OFF,   /* the controller is out of reach for longer than the adapter's patience */
    MISHAP_KINDS
} mishap_kind;

typedef struct {
    mishap_kind kind;
    size_t exchange;  /* it strikes at this command, counted over all devices */
    device_id device; /* that is unplugged */
    double size;      /* 0 to 1: how late, how long, which byte */
    size_t after; /* unless 0: it strikes instead so many commands after the first mishap, on that device */
} mishap;

/* What the rig is really doing. */
typedef struct {
    double flow, setpoint;
    double dose; /* the last one */
    bool heating, valve_open;
} rig_state;

typedef struct {
    quantity what;
    double value;
    rig_state state; /* when it was taken */
} reading;

typedef struct {
    double due;
    unsigned char byte;
} timed_byte;

typedef struct {
    double due, reply_due;
    unsigned char bytes[64];
    size_t size;
    const mishap *mishap; /* or NULL */
} command;

typedef struct {
    command *inbox;
    timed_byte *outbox;
    size_t inbox_count, outbox_count;
    double free_at, deaf_until, unplugged_until, silent_until;
    double troubled_until; /* when its last mishap is over */
    unsigned connection;   /* changes when the port vanishes, which breaks the open one */
} device;

typedef struct {
    double now;
    bool traced;
    bool digits_change; /* in the pump's garbled replies, which nothing can detect */
    const mishap *mishaps;
    size_t mishap_count, exchanges, struck;
    device_id first_struck;
    size_t since_first;             /* commands to that device */
    const mishap *killed, *cut_off; /* set here, and cleared by whoever plays the processes */
    device devices[DEVICES];
    rig_state state;
    bool blocked;
    double overpressure,
        longest_overpressure; /* how long the pump has run against the blockage at a stretch */
    reading *readings;        /* no two are equal */
    double *doses;
    size_t reading_count, dose_count, beyond_limits;
} bench;

extern const char *const device_names[DEVICES], *const quantity_names[QUANTITIES],
                                                    *const mishap_names[MISHAP_KINDS];

void bench_clear(bench *b);
void bench_trace(const bench *b, const char *format, ...) LH_PRINTF(2);
void bench_advance(bench *b, double until);

/* False while the device is unplugged. */
bool bench_connect(bench *b, device_id id);

/* One whole command. */
void bench_send(bench *b, device_id id, const void *bytes, size_t size);

/* Waits until some bytes have come, or until `deadline`, and returns how many. */
size_t bench_receive(bench *b, device_id id, unsigned char *bytes, size_t room, double deadline);

bool bench_is_safe(const bench *b, device_id id);

#endif
