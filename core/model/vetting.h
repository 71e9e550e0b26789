/* Whether the results of earlier tasks help to predict the campaign's own. Thread-safe. */
#ifndef LH_VETTING_H
#define LH_VETTING_H

#include "core/data/data.h"

/* Whether the goal's readings are explained better by one GP for the campaign's own task and another for the
 * rest than by one for all. False until there are enough of both to tell, and with a fidelity, whose rows
 * also decide what is run next. */
bool lh_tasks_mislead(const lh_data *data);

#endif
