/* The continuous set that the bounds and rules leave, steps aside. Points are in user units.
 * `held` marks coordinates that must not move, and may be NULL. Thread-safe. */
#ifndef LH_POLYTOPE_H
#define LH_POLYTOPE_H

#include "core/numeric/random.h"
#include "core/space/space.h"

/* Moves `point`, which is inside the bounds, to a nearby one that obeys the rules. False if none is found. */
bool lh_polytope_project(const lh_space *space, const bool *held, double *point);

/* False if the polytope is empty. */
bool lh_polytope_centre(const lh_space *space, double *centre);

/* Moves `point`, which obeys the rules, by hit-and-run (Smith, 1984) to a nearly uniform one. */
void lh_polytope_hit_and_run(const lh_space *space, const bool *held, gsl_rng *random, double *point);

#endif
