/* The penalty on the log of an acquisition, for a point's cost and for lying on a face. Thread-safe. */
#ifndef LH_PRICE_H
#define LH_PRICE_H

#include "core/space/problem.h"

typedef struct {
    const lh_problem *problem;
    /* A GP is least sure at the faces of the cube, and would spend runs there before it knows the inside. A
     * point on a face loses this much for each such axis. */
    double boundary_weight;
    const double *previous; /* the point before, or NULL */
    double least_cost;      /* is added to every cost, or a free run would be worth infinitely much */
} lh_price;

/* Sets `least_cost` from the costs at `count` units. */
void lh_price_scale(lh_price *price, const double *units, size_t count);

/* The penalty; infinite if the cost has no value. Subtracts its gradient from `gradient`, unless NULL. */
double lh_price_at(const lh_price *price, const double *unit, double *gradient);

#endif
