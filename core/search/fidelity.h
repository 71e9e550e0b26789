/* At which fidelity to run a setting. A cheaper reading is worth the acquisition at the target fidelity,
 * times the share of the variance there that it removes, for its cost (after Moss et al., 2021). One thread
 * at a time. */
#ifndef LH_FIDELITY_H
#define LH_FIDELITY_H

#include "core/model/model.h"
#include "core/space/region.h"

/* The best of the runs that were offered. */
typedef struct {
    const lh_model *model;
    const lh_region *region; /* in which the fidelity is free */
    lh_predictor wanted[LH_MAX_SURROGATES], read[LH_MAX_SURROGATES];
    bool runs_target; /* the rig can run the target fidelity */
    double delay;     /* what other fidelities have cost since the last run at the target */
    double unit[LH_MAX_PARAMETERS], worth;
    double worth_at_target; /* of the best offer, whether or not the region has it */
} lh_fidelity_choice;

lh_fidelity_choice *lh_fidelity_choice_new(lh_arena *arena, const lh_model *model, const lh_data *data,
                                           const lh_region *region);

/* Offers a setting at the target fidelity. `worth` is the log of its acquisition for its price. */
void lh_fidelity_offer(lh_fidelity_choice *choice, const double *unit, double worth);

/* Moves a point of the region to the cheapest fidelity at which the region has it. */
void lh_fidelity_cheapen(const lh_region *region, double *unit, double *point);

#endif
