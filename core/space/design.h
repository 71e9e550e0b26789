/* Experiments chosen without a model: a Latin hypercube, then the largest gap. One thread at a time. */
#ifndef LH_DESIGN_H
#define LH_DESIGN_H

#include "core/space/region.h"

/* `count` units, one in each of `count` equal slices of every axis; the best spread of several draws. */
void lh_design_hypercube(const lh_space *space, gsl_rng *random, size_t count, double *units);

/* Up to `count` allowed units, each in the largest gap that those before it leave. Returns how many. */
size_t lh_design_spread(const lh_space *space, gsl_rng *random, size_t count, double *units);

/* The squared distance from `unit` to the nearest in `taken`. Of very many, only the newest count. */
double lh_design_clearance(const lh_space *space, const double *unit, const double *taken, size_t count);

/* Picks, among random points of the region, the farthest from the `count` units in `taken`, in a new branch
 * if it can. False if it finds none. */
bool lh_design_fill(const lh_region *region, gsl_rng *random, const double *taken, size_t count, double *unit,
                    double *point);

#endif
