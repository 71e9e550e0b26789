/* The GP of one quantity: an output, or the latent whose sign says whether a run succeeds. */
#ifndef LH_SURROGATE_H
#define LH_SURROGATE_H

#include "core/model/trend.h"

/* A reading that the others make absurd. */
typedef struct {
    uint64_t fingerprint; /* finds it even if the data are listed in another order */
    size_t reading;
    double expected;
    double believed; /* what the model takes it for; NaN if it is set aside */
    bool recheck;    /* the answer hangs on it, so it is worth a second run */
} lh_outlier;

enum { LH_MAX_OUTLIERS = 32 };

/* What one fit leaves for the next. Zero before the first. */
typedef struct {
    lh_hyper hyper;
    size_t seen, fitted, restarted; /* readings at the last call, fit, and fit from scratch */
    lh_outlier outliers[LH_MAX_OUTLIERS];
    size_t outlier_count;
    bool binary; /* the classifier made it */
} lh_fit_state;

typedef struct {
    lh_arena arena;
    size_t output;
    bool of_success; /* it is the latent of success, and has no output */
    lh_goal goal;
    double target; /* in the model's units */
    lh_gp *gp;     /* NULL if it could not be fitted */
    lh_warp warp;
    double low, high;     /* its limits, in the model's units like the rest; infinite if absent */
    double noise;         /* variance of one more reading */
    double foreign_noise; /* that variance in another task, without the kernel's scatter */
    bool exact;
    bool constant;       /* it has no two readings that differ */
    lh_reading *sources; /* the first reading behind each row of the GP; NULL unless it is a regression */
    bool binary;         /* a reading says only whether the latent, with that noise, is above 0 */
    bool must_pass;      /* binary, and its limit is only the edge between passing and failing */
    double scale_doubt;  /* of a classifier: the relative variance of its latent's scale */
    double least, most;  /* what is possible, in the output's own units */
    bool reaches_least, reaches_most;  /* readings show that the output gets to `least`, or to `most` */
    double unseen_below, unseen_above; /* the detection limits; infinite if absent */
    lh_trend trend;                    /* only for answers */
} lh_surrogate;

/* The output's value for a latent, within what is possible. For a binary output, the chance of a 1. */
double lh_surrogate_value(const lh_surrogate *surrogate, double latent);

/* The derivative of lh_surrogate_value by the latent, given the latent and that value. */
double lh_surrogate_value_slope(const lh_surrogate *surrogate, double latent, double value);

/* Whether `value` is beyond a detection limit, in a span of possible values that no reading tells apart. */
bool lh_surrogate_unseen(const lh_surrogate *surrogate, double value, double *from, double *to);

/* The bounds to which the latent is truncated. A side is open if readings reach the edge of what is possible
 * there, since a latent beyond that edge then means that the output lies on it. */
void lh_surrogate_possible_latents(const lh_surrogate *surrogate, double *low, double *high);

/* A shallow copy whose warp and limits are for the scale of the task of `unit`. */
lh_surrogate lh_surrogate_in_task(const lh_surrogate *surrogate, const lh_data *data, const double *unit);

/* Whether it rests on any reading. */
static inline bool lh_surrogate_informed(const lh_surrogate *surrogate) {
    return surrogate->gp && (surrogate->gp->count || surrogate->gp->composite);
}

static inline double lh_surrogate_noise_at(const lh_surrogate *surrogate, const lh_space *space,
                                           const double *unit) {
    return !surrogate->binary && lh_space_is_foreign(space, unit) ? surrogate->foreign_noise
                                                                  : surrogate->noise;
}

typedef struct {
    bool paper_priors;   /* the paper's kernel and bounds: LH_STYLE_PAPER */
    size_t refit_period; /* readings between fresh fits; 0 refits as often as the data call for */
    bool screens_outliers;
    bool widens_exact; /* an answer has an ensemble, widened, even for an output without noise */
} lh_fit_options;

typedef struct {
    const lh_data *data;
    const double *focus; /* the unit near which the model must be at its best */
    size_t row_limit;    /* of one GP */
    lh_gp_capacity capacity;
    lh_fit_options options;
    bool thorough;  /* it is for answers to people, not for the next plan */
    size_t members; /* of the ensemble, where there is noise */
    uint64_t seed;
} lh_fit_inputs;

/* Fits surrogate->output, starting from `state` and updating it. Threads may fit different surrogates. */
void lh_surrogate_fit(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state);

/* lh_surrogate_fit for an output that is read as 1 or 0. */
void lh_surrogate_fit_binary(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state);

/* lh_surrogate_fit for the latent of success, which is at least 0 where runs work. Its `noise` blurs that
 * edge. Returns the share of runs that fail wherever they are. */
double lh_surrogate_fit_success(lh_surrogate *surrogate, const lh_fit_inputs *inputs, lh_fit_state *state);

#endif
