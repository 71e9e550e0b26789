/* How a planner works: its lh_method and its problem, resolved once by api/method.c. Immutable. */
#ifndef LH_STRATEGY_H
#define LH_STRATEGY_H

#include "core/acquisitions/acquisition.h"
#include "core/search/posterior_samples.h"

typedef struct {
    lh_model_options model;                 /* has the purpose */
    const lh_acquisition_kind *acquisition; /* its `with_noise` applies only where the purpose counts noise */
    size_t initial;                         /* runs of the first design */
    size_t samples;                         /* posterior samples for a batch */
    lh_sampling sampling;
    double floor_noise_sds; /* if above 0, a max-value's only floor: so many sd of noise above the best run */
    double boundary_weight; /* 0 for no penalty on the faces */
    double exact_spacing, noisy_spacing; /* the least distance from a pick to an open run, in the unit cube */
    bool run_once;  /* a row of a pool has only one reading with which to meet the limits */
    bool backs_off; /* see lh_local_search */
} lh_strategy;

lh_strategy lh_strategy_of(const lh_problem *problem, const lh_method *method);

#endif
