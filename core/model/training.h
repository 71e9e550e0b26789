/* The rows that one GP learns from, in the output's own units. */
#ifndef LH_TRAINING_H
#define LH_TRAINING_H

#include "core/data.h"
#include "core/numeric/simd.h"

typedef struct {
    const double *unit; /* borrowed from the data */
    double value;
    double variance; /* known noise; 0 where it is learned */
    double share;    /* of the learned noise variance: 0 if known, 1 / n for the mean of n readings */
    size_t source;   /* the index of the reading, or of the row for the classifier */
} lh_example;

typedef enum {
    LH_STYLE_NOISY,
    LH_STYLE_EXACT,
    LH_STYLE_PAPER,  /* the paper's kernel and bounds, without priors */
    LH_STYLE_LATENT, /* values already in the model's units, with known noise */
} lh_style;

typedef struct {
    const lh_space *space;
    lh_style style;
    bool bends;       /* may be warped */
    double direction; /* +1 if high values matter most, -1 if low ones, else 0 */
    lh_example *examples;
    size_t count;
    double low, range; /* of the values; the range is positive even if they are all equal */
    bool constant;
} lh_training;

/* The readings of one output, leaving out those marked in `skip`, which may be NULL. */
lh_training lh_training_gather(lh_arena *arena, const lh_data *data, size_t output, const bool *skip);

/* At most `limit` examples. Replicates are pooled; if that is not enough, it keeps those nearest to `focus`,
 * the newest, and a random part of the rest that changes little as examples arrive. */
lh_training lh_training_thin(lh_arena *arena, const lh_training *training, size_t limit, const double *focus);

lh_points lh_training_points(lh_arena *arena, const lh_training *training);

#endif
