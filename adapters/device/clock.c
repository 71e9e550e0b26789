#include "adapters/device/clock.h"

#include "common/base/thread.h"

double lh_clock_now(void) {
    return lh_monotonic();
}

bool lh_clock_sleep(double seconds, int alarm) {
    double deadline = lh_monotonic() + seconds;
    do {
        if (lh_readable(alarm, deadline - lh_monotonic()))
            return false;
    } while (lh_monotonic() < deadline);
    return true;
}
