/* A formula of the parameters, as the prior mean of a GP that has no rows. Thread-safe. */
#ifndef LH_KNOWN_H
#define LH_KNOWN_H

#include "core/model/warp.h"
#include "core/space/problem.h"

typedef struct {
    const lh_problem *problem;
    size_t output;
    lh_warp warp; /* straight */
} lh_known;

/* Its warp puts the values that the formula takes in the space on the model's scale. */
lh_known lh_known_of(const lh_problem *problem, size_t output);

/* In the model's units; 0 if `known` is NULL. Adds `weight` times the gradient, unless `gradient` is NULL. */
double lh_known_at(const lh_known *known, const double *unit, double weight, double *gradient);

#endif
