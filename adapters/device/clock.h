/* All the time that the engine and its drivers know, so a simulation can be linked in place of clock.c. */
#ifndef LH_CLOCK_H
#define LH_CLOCK_H

#include <stdbool.h>

/* Seconds, from an arbitrary start; it never goes back. */
double lh_clock_now(void);

/* Waits `seconds`. False, at once, if the descriptor `alarm` is or becomes readable; -1 is none. */
bool lh_clock_sleep(double seconds, int alarm);

#endif
