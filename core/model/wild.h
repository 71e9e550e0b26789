/* Which readings of one output are too absurd to learn from. */
#ifndef LH_WILD_H
#define LH_WILD_H

#include "core/model/channel.h"

/* Readings this near, in the unit cube, check each other. */
#define LH_WITNESS_RADIUS 0.02

/* Marks the readings that `memory` has set aside, and forgets those that are gone or have since been
 * confirmed by their neighbours. */
bool *lh_wild_recall(lh_arena *arena, const lh_data *data, size_t output, lh_memory *memory);

/* Describes a reading for which the others predict `expected`. False if it must be believed regardless. */
bool lh_wild_describe(const lh_data *data, size_t reading, double expected, lh_wild *wild);

/* The log probability density of a wild reading at `value`, given the others, times the chance of one. */
double lh_wild_log_density(const lh_training *others, double value);

/* Whether another run has been started near a reading. */
bool lh_wild_rerun(const lh_data *data, size_t reading);

#endif
