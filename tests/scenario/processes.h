/* The real engine and drivers, with a simulated clock, line and SDK linked in place of the real ones. */
#ifndef LH_SCENARIO_PROCESSES_H
#define LH_SCENARIO_PROCESSES_H

#include "tests/scenario/judge.h"

/* Takes the adapter through every order, and starts it again whenever it is killed. Its spool goes in the
 * empty `folder`, which is empty again afterwards. */
void play_campaign(bench *b, judge *j, const char *folder);

#endif
