/* Proofs that nothing is allowed, as against a search that finds nothing. Thread-safe. */
#ifndef LH_PROOF_H
#define LH_PROOF_H

#include "core/space/lattice.h"
#include "core/space/region.h"

/* Visits every point of a space that has finitely many, if lh_space_may_list passes it. */
lh_walk_end lh_proof_enumerate(const lh_space *space, size_t budget, lh_visitor *visit, void *context);

/* Whether the region is proved empty, removed points aside: by GLPK for the linear rules, or by interval
 * bounds over ever smaller boxes. Otherwise `hint` is where the proof failed, and a point may well lie. */
bool lh_proof_empty(const lh_region *region, double *hint);

/* Whether every point of the space is proved to be removed from the region, within `budget` trial levels.
 * Rules that use previous() are ignored. Unless `random` is NULL, a quick search comes first. */
bool lh_proof_used_up(const lh_region *region, gsl_rng *random, size_t budget);

#endif
