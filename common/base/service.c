#include "common/base/service.h"

#include "common/base/base.h"

#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

/* sd_notify blocks while its listener's queue is full, and a frozen controller must not hold up a rig. */
static void say_without_waiting(const char *state) {
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = path ? strlen(path) : 0;
    if (!length || length >= sizeof address.sun_path)
        return;
    memcpy(address.sun_path, path, length);
    if (*path == '@')
        address.sun_path[0] = '\0';
    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (sender < 0)
        return;
    sendto(sender, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(sender);
}

void lh_service_notify(const char *state) {
    if (getenv("LABHELM_PARENT"))
        say_without_waiting(state);
    else
        sd_notify(false, state);
}

void lh_service_extend(double seconds) {
    const double year = 365 * 86400.0;
    char *state = lh_format("EXTEND_TIMEOUT_USEC=%.0f", 1e6 * fmin(fmax(seconds, 0), year));
    lh_service_notify(state);
    free(state);
}

static void abort_now(int number) {
    (void)number;
    abort();
}

void lh_service_abort_on_watchdog(void) {
    if (sd_watchdog_enabled(false, NULL) > 0)
        sigaction(SIGURG, &(struct sigaction){.sa_handler = abort_now}, NULL);
}

double lh_service_ping_watchdog(double *due) {
    uint64_t microseconds;
    if (lh_monotonic() < *due)
        return *due;
    if (sd_watchdog_enabled(false, &microseconds) <= 0) {
        *due = INFINITY;
    } else {
        lh_service_notify("WATCHDOG=1");
        *due = lh_monotonic() + 1e-6 * (double)microseconds / 4;
    }
    return *due;
}
