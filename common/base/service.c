#include "common/base/service.h"

#include "common/base/base.h"

#include <math.h>
#include <systemd/sd-daemon.h>

void lh_service_say(const char *state) {
    sd_notify(false, state);
}

void lh_service_extend(double seconds) {
    const double year = 365 * 86400.0;
    sd_notifyf(false, "EXTEND_TIMEOUT_USEC=%.0f", 1e6 * fmin(fmax(seconds, 0), year));
}

double lh_service_feed(double *due) {
    uint64_t microseconds;
    if (lh_monotonic() < *due)
        return *due;
    if (sd_watchdog_enabled(false, &microseconds) <= 0)
        return *due = INFINITY;
    lh_service_say("WATCHDOG=1");
    return *due = lh_monotonic() + 1e-6 * (double)microseconds / 4;
}
