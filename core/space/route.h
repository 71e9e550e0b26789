/* The order in which one rig runs settings whose cost depends on the setting before. Thread-safe. */
#ifndef LH_ROUTE_H
#define LH_ROUTE_H

#include "core/space/problem.h"

/* Whether the cost uses previous() of this parameter; and of any. */
bool lh_route_depends_on(const lh_space *space, size_t parameter);
bool lh_route_matters(const lh_space *space);

/* Reorders `count` points so that they cost less in all, and each is still allowed after the one before.
 * `previous` comes before them all, and may be NULL. Writes where each came from to `places`. */
void lh_route_shorten(const lh_problem *problem, const double *previous, double *points, size_t count,
                      size_t *places);

/* Reorders the units of a design so that they cost less in all. Any may come first, and rules are ignored. */
void lh_route_shorten_design(const lh_problem *problem, double *units, size_t count);

#endif
