/* Proofs that nothing is allowed, as against a search that finds nothing. Thread-safe. */
#ifndef LH_PROOF_H
#define LH_PROOF_H

#include "core/space/lattice.h"
#include "core/space/region.h"

/* Visits every point of a space whose free axes all have levels, if lh_space_may_list passes it. */
lh_walk_end lh_proof_enumerate(const lh_space *space, size_t budget, lh_visitor *visit, void *context);

/* Whether the region is proved empty, removed points aside: by GLPK for the linear rules, or by interval
 * bounds over ever smaller boxes. Otherwise `hint` is where the proof failed, and a point may well lie. */
bool lh_proof_empty(const lh_region *region, double *hint);

/* Whether the region is proved to have no point left, within at most `budget` trial levels. */
bool lh_proof_used_up(const lh_region *region, size_t budget);

#endif
