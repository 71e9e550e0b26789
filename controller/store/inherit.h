/* What an edited campaign file takes over from the stored campaign, so that every stored row keeps its
 * meaning. */
#ifndef LH_INHERIT_H
#define LH_INHERIT_H

#include "controller/input/config.h"
#include "controller/store/journal.h"

/* Amends the config: a label that rows use and the file lacks is retired, and a parameter that rows lack
 * keeps the value that they got when it was added. After a failure, only free the config. */
bool lh_inherit(lh_config *config, lh_journal *journal, lh_fault *fault);

#endif
