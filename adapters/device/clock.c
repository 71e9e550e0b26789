#include "adapters/device/clock.h"

#include "common/base/thread.h"

double lh_clock_now(void) {
    return lh_monotonic();
}

bool lh_clock_sleep(double seconds, int alarm) {
    return !lh_readable(alarm, seconds);
}
