/* The max-value samples: for each world, the score that an experiment has to beat. */
#ifndef LH_BARS_H
#define LH_BARS_H

#include "core/acquire/worlds.h"

/* Sets the criterion's bars from solved worlds and their surveyed field. For expected improvement a bar is
 * the world's best tried point; otherwise it is its optimum, raised to a floor above that point. */
void lh_bars_set(lh_criterion *criterion, const lh_worlds *worlds);

#endif
