/* All the GPs of a campaign, fitted to one state of its data. */
#ifndef LH_MODEL_H
#define LH_MODEL_H

#include "core/model/surrogate.h"
#include "core/numeric/workers.h"

enum { LH_MAX_SURROGATES = LH_MAX_OUTPUTS + 1 };

/* What a planner carries from one fit to the next. */
typedef struct {
    lh_fit_state *outputs, success;
    double *coupled;
} lh_warm_start;

void lh_warm_start_init(lh_warm_start *warm_start, lh_arena *arena, const lh_problem *problem);

typedef struct lh_purpose lh_purpose;

typedef struct {
    const lh_purpose *purpose; /* only kept, for those who use the model */
    bool correlated;           /* one GP is to serve all outputs, if it can */
    lh_fit_options fit;
} lh_model_options;

/* The goals come first, if there are any. Then come the limited outputs that have a reading, the latent of
 * success if a run has failed, the other inputs of their formulas, and last any outputs that are only
 * recorded. */
typedef struct {
    const lh_problem *problem;
    const lh_data *data; /* borrowed */
    const lh_purpose *purpose;
    lh_surrogate surrogates[LH_MAX_SURROGATES];
    size_t goal_count;
    size_t measured_end; /* the index past the goals and the limited outputs */
    size_t active_end;   /* the index past those and the latent of success, if there is one */
    size_t input_end;    /* the index past all that a plan needs */
    size_t count;
    bool coupled;               /* the measured surrogates are outputs of one GP */
    size_t coupled_from;        /* the first of those; a goal before it is a formula of parameters */
    bool complete;              /* every limited output has a surrogate */
    bool borrows_limits;        /* some limited output has readings only in other tasks */
    double random_failure_rate; /* the share of runs that fail wherever they are */
} lh_model;

typedef struct {
    lh_gp_capacity capacity;
    bool thorough; /* for answers to people: more effort, and also the outputs that are only recorded */
    uint64_t seed;
} lh_model_needs;

/* False if a GP cannot be fitted. Clear the model either way. */
bool lh_model_fit(lh_model *model, const lh_data *data, lh_model_options options, lh_model_needs needs,
                  lh_warm_start *warm_start, lh_workers *workers);
void lh_model_clear(lh_model *model);

/* The latent of success, or NULL. */
static inline const lh_surrogate *lh_model_success(const lh_model *model) {
    return model->active_end > model->measured_end ? &model->surrogates[model->measured_end] : NULL;
}

/* After the inputs were conditioned, gives each composite as many fantasies as they have. */
void lh_model_follow_inputs(lh_model *model);

/* Moves the GPs' `chance` of meeting the limits towards a half, if a limited output has been read only in
 * other tasks, which may be on any scale. */
double lh_model_discount_borrowed(const lh_model *model, double chance);

/* Whether a goal or a limited output has noise. */
bool lh_model_noisy(const lh_model *model);

/* How many finite limits the active surrogates have. */
size_t lh_model_limits(const lh_model *model);

/* The log probability that a normal latent is within the surrogate's limits. */
double lh_surrogate_log_within(const lh_surrogate *surrogate, double mean, double sd);

/* The log probability that each active surrogate c lies in [low[c], high[c]], in one fantasy, after each
 * predictor was evaluated at `unit`. Takes account of coupling. */
double lh_model_log_box(const lh_model *model, const lh_predictor *predictors, const double *unit,
                        size_t fantasy, const double *low, const double *high, size_t points);

#endif
