/* The rows that one GP learns from, in the output's own units. */
#ifndef LH_TRAINING_H
#define LH_TRAINING_H

#include "core/data/data.h"
#include "core/numeric/simd.h"

/* The Gaussian observation that stands for "it lies on this side of a bound", in the model's units. */
typedef struct {
    int side;                /* -1 below, +1 above; 0 until the site is set up */
    double offset, variance; /* the offset is from the bound */
    double flip_chance;      /* label noise: the chance of this outcome even on the other side */
} lh_site;

typedef struct {
    const double *unit; /* borrowed from the data */
    double value;       /* with a site, the bound */
    double variance;    /* known noise */
    double share;  /* of the learned noise variance, which is added: 0, or 1 / n for the mean of n runs */
    size_t source; /* the index of the reading, or of the row for the latent of success */
    lh_site *site; /* borrowed; NULL unless it is censored */
    bool foreign;  /* of another task, so its share is of that one's learned noise */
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
    double low, range;   /* of the values; the range is positive even if they are all equal */
    bool constant;       /* they give no scale */
    bool censored;       /* some example has a site */
    double own_designs;  /* the campaign's own settings with a result, in default first designs */
    bool tasks_left_out; /* as the data's */
} lh_training;

/* Whether the priors named NOISY apply. They buy a surer recommendation with more exploring, which a pool,
 * where the aim is its best row, does not repay. */
static inline bool lh_noisy_priors(const lh_training *training) {
    return training->style == LH_STYLE_NOISY && !training->space->pool_count;
}

/* A range for readings that all equal `value`: the distance to a limit or target, which then looks within
 * reach. */
double lh_stand_in_range(const lh_output *output, double value);

/* For `own_designs`. */
double lh_training_own_designs(const lh_data *data);

/* The readings of one output, at their `believed` values, and without those that are NaN there. That and
 * `sites`, which is at first zeroed, have an entry for each of the data's readings. Either may be NULL, if
 * all are as they were read, or none is censored. */
lh_training lh_training_gather(lh_arena *arena, const lh_data *data, size_t output, const double *believed,
                               lh_site *sites);

/* At most `limit` examples. Replicates are pooled; if that is not enough, it keeps those nearest to `focus`,
 * the newest, and a random part of the rest that changes little as examples arrive. */
lh_training lh_training_thin(lh_arena *arena, const lh_training *training, size_t limit, const double *focus);

lh_points lh_training_points(lh_arena *arena, const lh_training *training);

#endif
