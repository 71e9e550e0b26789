/* The continuous set that the bounds and rules leave, steps aside. Points are in user units.
 * `held` marks coordinates that must not move, and may be NULL. Thread-safe. */
#ifndef LH_POLYTOPE_H
#define LH_POLYTOPE_H

#include "core/numeric/random.h"
#include "core/space/space.h"

/* The bounds of each axis, or the point's own value where it is held. */
void lh_polytope_box(const lh_space *space, const bool *held, const double *point, lh_expr_interval *box);

/* Shrinks the box to what each rule leaves of it. False if that is nothing. */
bool lh_polytope_narrow(const lh_space *space, lh_expr_interval *box);

/* Sets and holds each coordinate that the rules leave just one value. False if they leave none. `held` is not
 * NULL here. */
bool lh_polytope_pin(const lh_space *space, bool *held, double *point);

/* Moves `point`, which is inside the bounds, to a nearby one that obeys the rules. False if none is found. */
bool lh_polytope_project(const lh_space *space, const bool *held, double *point);

/* Writes a point well inside the rules, with the fixed axes at their values. False if none is found. */
bool lh_polytope_centre(const lh_space *space, double *centre);

/* Writes an orthonormal basis of the equalities' normals, with axis j in units of width[j]. Gives its size.
 */
size_t lh_polytope_normals(const lh_space *space, const double *width, double *normals);

/* Moves `point`, which obeys the rules, by hit-and-run (Smith, 1984) to a nearly uniform one. */
void lh_polytope_hit_and_run(const lh_space *space, const bool *held, gsl_rng *random, double *point);

#endif
