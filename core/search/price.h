/* What is taken off the log of an acquisition at a point: for its cost, and for lying on a face. Thread-safe.
 */
#ifndef LH_PRICE_H
#define LH_PRICE_H

#include "core/space/problem.h"

typedef struct {
    const lh_problem *problem;
    /* A GP is least sure at the faces of the cube, and would spend runs there before it knows the inside. A
     * point on a face loses this much for each such axis. */
    double boundary_weight;
    const double *previous; /* the point before, or NULL */
    double least_cost;      /* is added to each, or a free run would be worth infinitely much */
} lh_price;

/* Sets `least_cost` from the costs at `count` units. */
void lh_price_scale(lh_price *price, const double *units, size_t count);

/* Subtracts its gradient, unless that is NULL. Infinite where there is no cost. */
double lh_price_at(const lh_price *price, const double *unit, double *gradient);

#endif
