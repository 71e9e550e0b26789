/* The best settings that surely meet the limits: one for one goal, and a front with its compromise for
 * several. */
#ifndef LH_RECOMMEND_H
#define LH_RECOMMEND_H

#include "core/advice/headroom.h"

/* Fills in the advice's recommendation and front, from predicted candidates. With several goals, writes the
 * scalariser that places the compromise. */
void lh_recommend(const lh_candidates *candidates, const lh_data *data, lh_stop_rule stop,
                  lh_scalariser *scalariser, lh_advice *advice);

#endif
