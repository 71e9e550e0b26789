/* One greedy batch: posterior samples are drawn once, and each pick is conditioned on those before it. */
#ifndef LH_BATCH_H
#define LH_BATCH_H

#include "core/model/model.h"
#include "core/model/results.h"
#include "core/space/region.h"

typedef struct lh_batch_search lh_batch_search;

/* The capacity that the model's GPs need for a batch of `picks`. */
lh_gp_capacity lh_batch_gp_capacity(const lh_data *data, const lh_method *method, size_t picks);

/* Borrows all it is given, and conditions the model on the data's open rows. Settings are looked for in
 * `searched`, which is the region's space but for being fixed at the fidelity that counts. */
lh_batch_search *lh_batch_search_new(lh_model *model, const lh_data *data, const lh_method *method,
                                     const lh_region *region, const lh_space *searched, size_t picks,
                                     uint64_t seed, lh_workers *workers);
void lh_batch_search_free(lh_batch_search *batch);

/* The most informative point of the region as it now is. The caller removes it from the region before the
 * next pick. False if the search finds none. */
bool lh_batch_search_next(lh_batch_search *batch, double *unit, double *point, lh_motive *motive);

/* Whether that was because the region has only other fidelities, which are not worth their cost. */
bool lh_batch_search_declined(const lh_batch_search *batch);

#endif
