/* A serial port or a TCP socket, as a descriptor that never blocks. One thread at a time. */
#ifndef LH_LINE_H
#define LH_LINE_H

#include "adapters/device/driver.h"

typedef struct {
    int descriptor;       /* -1 while it is closed */
    struct sp_port *port; /* if libserialport owns it */
} lh_line;

bool lh_line_open(lh_line *line, const lh_connection *connection, lh_fault *fault);
void lh_line_close(lh_line *line);

/* False if it is not all written within `seconds`. */
bool lh_line_write(const lh_line *line, const char *text, double seconds);

#endif
