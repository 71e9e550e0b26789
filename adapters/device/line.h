/* A serial port or a TCP socket. Every byte to or from a text or Modbus device passes here, so a simulation
 * can be linked in place of line.c. One thread at a time. Deadlines are in seconds of lh_clock_now. */
#ifndef LH_LINE_H
#define LH_LINE_H

#include "adapters/device/connection.h"

typedef struct lh_line lh_line;

/* Opens and locks it, within the connection's timeout; `connection` must outlive it. NULL on failure, and
 * then `*taken` says whether that is because another process holds it. */
lh_line *lh_line_open(const lh_connection *connection, bool *taken, lh_fault *fault);
void lh_line_close(lh_line *line); /* accepts NULL */

/* First lets the line be silent, in both directions, for `silence` seconds since its last byte; what comes
 * meanwhile cannot be the answer, and is dropped. False if the device has gone, or not all has left by the
 * deadline. */
bool lh_line_write(lh_line *line, const void *bytes, size_t size, double silence, double deadline);

enum { LH_LINE_GONE = -1 };

/* Waits for input, and takes up to `room` bytes of it. Returns their count, 0 at the deadline, or
 * LH_LINE_GONE. With a deadline that has passed it still takes what has arrived. */
long lh_line_read(lh_line *line, void *bytes, size_t room, double deadline);

/* A number that is one more at each call, to tell apart the requests of all the devices on the line. */
unsigned lh_line_ticket(lh_line *line);

#endif
