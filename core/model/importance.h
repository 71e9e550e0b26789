/* Sobol indices of a fitted model. Any number of threads may ask. */
#ifndef LH_IMPORTANCE_H
#define LH_IMPORTANCE_H

#include "core/model/model.h"
#include "core/model/results.h"

/* The caller frees the result. */
lh_importance *lh_model_importance(const lh_model *model, lh_workers *workers);

#endif
