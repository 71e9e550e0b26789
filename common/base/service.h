/* Telling systemd how we are. Outside a unit, these do nothing. */
#ifndef LH_SERVICE_H
#define LH_SERVICE_H

/* A line of sd_notify, such as READY=1. Thread-safe. */
void lh_service_say(const char *state);

/* Feeds the watchdog if `*due`, which starts at 0, has come. Returns the monotonic time to call again. */
double lh_service_feed(double *due);

#endif
