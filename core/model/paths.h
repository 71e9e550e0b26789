/* Functions drawn from a GP's posterior, given its real observations: a prior of random Fourier features,
 * corrected by pathwise conditioning (Wilson et al., 2020). Immutable once drawn. */
#ifndef LH_PATHS_H
#define LH_PATHS_H

#include "core/model/gp.h"

enum { LH_FREQUENCIES = 96 }; /* the usual number of random Fourier frequencies; a multiple of LH_PAD */

typedef struct lh_paths lh_paths;

/* `count` paths that share `frequencies` waves, a multiple of LH_PAD. Coupled GPs given the same seed yield
 * one joint draw. The members of an ensemble take turns to give a path. The GP must outlive the paths, which
 * live as long as the arena. */
lh_paths *lh_paths_new(lh_arena *arena, const lh_gp *gp, size_t count, size_t frequencies, uint64_t seed);

/* Working memory for one thread's calls of lh_paths_at. */
double *lh_paths_scratch(lh_arena *arena, const lh_paths *paths);

/* The value of one path, and its gradient unless that is NULL. */
double lh_paths_at(const lh_paths *paths, size_t path, const double *unit, double *gradient, double *scratch);

/* All paths at `count` units: values[i * paths + k]. */
void lh_paths_at_many(const lh_paths *paths, const double *units, size_t count, double *values);

/* As lh_paths_at_many, but drawn exactly and jointly at these units, in cubic time. False if that fails. */
bool lh_gp_draw(const lh_gp *gp, const double *units, size_t count, size_t draws, uint64_t seed,
                double *values);

#endif
