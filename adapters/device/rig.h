/* A device behind a connection that may drop, and whose replies may be late or garbled. One thread at a time.
 */
#ifndef LH_RIG_H
#define LH_RIG_H

#include "adapters/device/recipe.h"
#include "adapters/sdk/adapter.h"

typedef struct {
    const lh_driver *driver;
    const lh_recipe *recipe;
    bool dry;       /* nothing is opened, and nothing waits */
    lh_run *run;    /* whose end cuts waiting short; NULL in the safe sequence */
    int descriptor; /* -1 while it is closed */
    bool unsure;    /* an earlier reply may still be on its way */
} lh_rig;

void lh_rig_close(lh_rig *rig);

/* False, with a fault, if the run should end. */
bool lh_rig_pause(lh_rig *rig, double seconds, lh_fault *fault);

/* In the user's units. Tries again, and reconnects, as the recipe allows. */
bool lh_rig_read(lh_rig *rig, const lh_quantity *quantity, double *value, lh_fault *fault);

/* Does a `set` step with this raw text, or a `send` step. Within a run it is sent at most once, since it may
 * dose or start something. */
bool lh_rig_command(lh_rig *rig, const lh_step *step, const char *raw, lh_fault *fault);

/* steps.c. Before anything is sent: whether each step can be done with these settings. */
bool lh_sequence_check(const lh_sequence *sequence, const json_t *settings, lh_fault *fault);
bool lh_sequence_run(lh_rig *rig, const json_t *settings, lh_fault *fault);

/* Tries every step of the safe sequence, even after one has failed. */
bool lh_sequence_make_safe(lh_rig *rig, lh_fault *fault);

#endif
