/* Telling systemd, or the controller that started us, how we are. With neither, these do nothing. */
#ifndef LH_SERVICE_H
#define LH_SERVICE_H

/* A line of sd_notify, such as READY=1. Thread-safe. */
void lh_service_notify(const char *state);

/* Asks systemd, or the controller that started us, not to end us within `seconds` from now. Thread-safe. */
void lh_service_extend(double seconds);

/* Feeds the watchdog if `*due`, which starts at 0, has come. Returns the monotonic time to call again. */
double lh_service_ping_watchdog(double *due);

/* Under a watchdog, makes SIGURG abort this process. systemd sends its watchdog's signal to every process of
 * a unit, and the others ignore this one, so they live to get SIGTERM and to make their rigs safe. */
void lh_service_abort_on_watchdog(void);

#endif
