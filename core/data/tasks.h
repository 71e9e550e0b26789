/* A campaign's own rows beside foreign ones, which are of another task or fidelity: see lh_space_is_foreign.
 * One thread at a time for data that change. */
#ifndef LH_TASKS_H
#define LH_TASKS_H

#include "core/data/data.h"

/* How many of the campaign's own settings have a result, up to `enough`. Close ones count as one. */
size_t lh_tasks_own_settings(const lh_data *data, size_t enough);

/* Whether foreign rows have results, but too few own settings do to tell how the tasks differ. */
bool lh_tasks_untested(const lh_data *data);

/* Moves the readings of each foreign task that is plainly on another scale to the campaign's own, as from
 * hartrees to a yield. A GP learns the smaller differences of scale by itself. */
void lh_tasks_align(lh_data *data);

/* Makes every foreign row count as excluded. */
void lh_tasks_leave_out(lh_data *data);

/* What aligning did to an output's readings in the task of `unit`. */
lh_rescaling lh_tasks_rescaling(const lh_data *data, size_t output, const double *unit);

static inline double lh_rescaling_undo(lh_rescaling rescaling, double value) {
    return (value - rescaling.shift) / rescaling.factor;
}

#endif
