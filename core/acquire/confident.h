/* The best predicted objective among points that meet each limit with a margin of so many sd. */
#ifndef LH_CONFIDENT_H
#define LH_CONFIDENT_H

#include "core/acquire/climb.h"
#include "core/acquire/criterion.h"

/* For one thread at a time. */
typedef struct {
    const lh_model *model;
    double caution[LH_MAX_CHANNELS]; /* sd between the mean and each limit */
    double optimism;                 /* sd added to the objective */
    size_t branch;
    lh_probe probes[LH_MAX_CHANNELS];
    double *by_mean;
} lh_confident;

/* Caution and optimism start at 0. */
lh_confident *lh_confident_new(lh_arena *arena, const lh_model *model);

lh_climber lh_confident_climber(lh_confident *confident, size_t evaluations);

/* The climber's merit, from the moments of each active channel. */
lh_merit lh_confident_merit(const lh_confident *confident, const lh_moments *moments);

#endif
