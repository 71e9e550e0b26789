/* The program of a `run` step, under labhelm-exec's contract. It belongs to the run's thread. */
#ifndef LH_PROGRAM_H
#define LH_PROGRAM_H

#include "adapters/device/recipe.h"
#include "adapters/sdk/adapter.h"

typedef struct lh_program lh_program;

/* Whether a step's program can be found; and, given a campaign, whether its {name}s are right. */
bool lh_program_check(const lh_step *step, const json_t *campaign, lh_fault *fault);

/* NULL if it has failed the run. `more` holds further {name}s. `earlier` counts this run's programs so far.
 * A `timeout` of 0 is none. */
lh_program *lh_program_start(const lh_step *step, const json_t *campaign, lh_run *run, const json_t *more,
                             size_t earlier, double timeout);

/* Passes on what it has reported, and says whether it is still going. */
bool lh_program_going(lh_program *program);

/* Tells it to end, without waiting. */
void lh_program_stop(lh_program *program);

/* Waits for its end, and frees it. False if it has failed the run. */
bool lh_program_finish(lh_program *program);

/* Call it first in main: a process that was started to watch over a program does that, and exits. */
void lh_program_supervise_if_asked(char **arguments);

#endif
