/* A formula of the parameters, as the prior mean of a GP that has no rows. Thread-safe. */
#ifndef LH_FORMULA_MEAN_H
#define LH_FORMULA_MEAN_H

#include "core/model/warp.h"
#include "core/space/problem.h"

typedef struct {
    const lh_problem *problem;
    size_t output;
    lh_warp warp; /* straight */
} lh_formula_mean;

/* Its warp puts the values that the formula takes in the space on the model's scale. */
lh_formula_mean lh_formula_mean_of(const lh_problem *problem, size_t output);

/* In the model's units; 0 if `mean` is NULL. Adds `weight` times the gradient, unless `gradient` is NULL. */
double lh_formula_mean_at(const lh_formula_mean *mean, const double *unit, double weight, double *gradient);

#endif
