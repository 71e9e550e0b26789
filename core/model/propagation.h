/* Forecasts of formulas of outputs, from many joint draws of their inputs. One thread at a time. */
#ifndef LH_PROPAGATION_H
#define LH_PROPAGATION_H

#include "core/model/model.h"
#include "core/model/results.h"

typedef struct lh_propagation lh_propagation;

/* NULL if the model has no such formula. Lives as long as the arena. */
lh_propagation *lh_propagation_new(lh_arena *arena, const lh_model *model, size_t draws);

/* Fills in those outputs of an estimate that has the others. It multiplies its chances of being feasible and
 * of passing by the chances that the formulas meet their limits, given that the other outputs meet theirs.
 * `surrogates` stand for the model's, and each has a predictor that was evaluated at `unit`. */
void lh_propagate(lh_propagation *propagation, const lh_surrogate *surrogates, const lh_predictor *predictors,
                  const double *unit, lh_estimate *estimate);

#endif
