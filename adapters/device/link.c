#include "adapters/device/clock.h"
#include "adapters/device/driver.h"

/* Seconds. A reply that comes sooner is never held up. */
#define LONG_WAIT 0.1

lh_exchange lh_exchange_fail(lh_exchange result, lh_fault *fault, const char *format, ...) {
    LH_FORMAT_ARGUMENTS(fault->message, format);
    fault->code = NULL;
    return result;
}

long lh_device_link_read(const lh_device_link *link, void *bytes, size_t room, double deadline) {
    for (;;) {
        double soon = lh_clock_now() + LONG_WAIT;
        bool last = !link->while_waiting || deadline <= soon;
        long got = lh_line_read(link->line, bytes, room, last ? deadline : soon);
        if (got || last || !link->while_waiting(link->context, link->line))
            return got;
    }
}
