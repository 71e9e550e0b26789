/* Looking where no run has been. A GP that has learned one broad peak is sure that there is no narrow one, so
 * when its samples see little left to gain, some runs go to the gaps instead of polishing. */
#ifndef LH_SCOUT_H
#define LH_SCOUT_H

#include "core/search/candidates.h"

/* Whether the run after `rows` others should scout, given the expected gain as a share of the range. */
bool lh_scout_due(size_t rows, double gain);

/* The predicted candidate of the region that is far from all the data's rows, and yet likely to be feasible
 * and not poor. LH_NO_CANDIDATE if there is none. */
size_t lh_scout(const lh_candidates *candidates, const lh_data *data, const lh_region *region,
                lh_price price);

#endif
