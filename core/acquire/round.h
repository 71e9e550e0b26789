/* One greedy batch: worlds are drawn once, and each pick is conditioned on those before it. */
#ifndef LH_ROUND_H
#define LH_ROUND_H

#include "core/model/model.h"
#include "core/space/region.h"

typedef struct lh_round lh_round;

/* The room that the model's GPs need for a round of `picks`. */
lh_gp_room lh_round_room(const lh_data *data, const lh_method *method, size_t picks);

/* Borrows all it is given, and conditions the model on the data's open rows. */
lh_round *lh_round_new(lh_model *model, const lh_data *data, const lh_method *method, const lh_region *region,
                       size_t picks, uint64_t seed, lh_workers *workers);
void lh_round_free(lh_round *round);

/* The most informative point of the region as it now is. The caller closes it in the region before the next
 * pick. False if the search finds none. */
bool lh_round_pick(lh_round *round, double *unit, double *point);

#endif
