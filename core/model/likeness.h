/* How much one task, or one fidelity, says about another. Thread-safe. */
#ifndef LH_LIKENESS_H
#define LH_LIKENESS_H

#include "core/data/data.h"
#include "core/model/gp.h"

/* The prior correlation, over settings like the GP's rows, between the target of `set` and `label`, that
 * label's own scatter included. NaN if the label has no row. */
double lh_gp_likeness(const lh_gp *gp, const lh_label_set *set, size_t label);

/* The share of the posterior variance at `wanted` that a reading at `read` would remove, if it has `noise`
 * beside its task's scatter. Overwrites both predictors, which are of one GP. */
double lh_predictors_relevance(lh_predictor *at_wanted, lh_predictor *at_read, const double *wanted,
                               const double *read, double noise);

/* Whether the goal's readings are explained better by one GP for the campaign's own task and another for the
 * rest than by one for all. False until there are enough of both to tell, and with a fidelity, whose rows
 * also decide what is run next. */
bool lh_tasks_mislead(const lh_data *data);

#endif
