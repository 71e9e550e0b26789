/* Sobol indices of a fitted model. Any number of threads may ask. */
#ifndef LH_IMPORTANCE_H
#define LH_IMPORTANCE_H

#include "core/api/results.h"
#include "core/model/model.h"

/* The caller frees the result. */
lh_importance *lh_model_importance(const lh_model *model, lh_workers *workers);

#endif
