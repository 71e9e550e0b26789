/* One modelled quantity: an output, or the latent whose sign says whether a run succeeds. */
#ifndef LH_CHANNEL_H
#define LH_CHANNEL_H

#include "core/model/fit.h"

/* A reading that the model has set aside. */
typedef struct {
    uint64_t mark; /* identifies it even if the data are listed in another order */
    size_t reading;
    double expected;
    bool lucky; /* better than expected, and so worth a second run */
} lh_wild;

enum { LH_MAX_WILD = 32 };

/* What one fit leaves for the next. Zero before the first. */
typedef struct {
    lh_hyper hyper;
    size_t seen, fitted, challenged; /* readings at the last call, fit, and fit from scratch */
    lh_wild wild[LH_MAX_WILD];
    size_t wild_count;
} lh_memory;

typedef struct {
    lh_arena arena;
    size_t output;
    lh_gp *gp; /* NULL if it could not be fitted */
    lh_warp warp;
    double low, high; /* its limits, in the model's units like the rest; infinite if absent */
    double noise;     /* variance of one more reading */
    bool exact;
} lh_channel;

typedef struct {
    const lh_data *data;
    const double *focus; /* the unit near which the model must be at its best */
    size_t row_limit;    /* of one GP */
    lh_gp_room room;
    bool paper;
} lh_lesson;

/* Fits channel->output, starting from `memory` and updating it. Threads may fit different channels. */
void lh_channel_learn(lh_channel *channel, const lh_lesson *lesson, lh_memory *memory);

/* The same for the latent of success, which is at least 0 where runs work. Its `noise` blurs that edge.
 * Returns the share of runs that fail wherever they are. */
double lh_channel_classify(lh_channel *channel, const lh_lesson *lesson, lh_memory *memory);

#endif
