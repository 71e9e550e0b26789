/* liblabhelm: chooses the next experiments of a constrained optimisation.
 *
 * Describe the problem once, collect what is known in an lh_data, and ask a planner. The library has no
 * files, sockets, clock or state of its own outside these objects: the same calls with the same seeds give
 * the same answers on one machine, with any number of threads. It does change one thing for the whole
 * process: lh_planner_new sets OpenBLAS to one thread, and leaves it so. A program that sets more again
 * changes the rounding, and so the answers.
 *
 * Units: every number is in the user's units. A point is one double a parameter, in the problem's order;
 * a choice is its index. Ownership: inputs are copied unless a comment says otherwise, and each _free
 * accepts NULL. Zero-initialise structs: zero is each field's default.
 *
 * Compatibility: callers allocate the structs, so none of them ever changes. What is new arrives as functions
 * on the opaque types, and as new values at the end of an enum.
 *
 * Errors: a wrong problem is refused with an lh_error. A mistake in the calling code, such as a row or output
 * that does not exist or an unknown enum value, prints its cause on standard error and aborts, in every
 * build. So does running out of memory. */
#ifndef LABHELM_H
#define LABHELM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LH_MAX_PARAMETERS 128
#define LH_MAX_OUTPUTS 64
#define LH_MAX_GOALS 4
#define LH_MAX_RULES 256
#define LH_MAX_BATCH 384
#define LH_MAX_CANDIDATES 1000000
#define LH_MAX_SAMPLES 256

/* ---- The problem: immutable once made, so any thread may read it. ---- */

typedef enum { LH_RANGE, LH_VALUES, LH_CHOICES } lh_parameter_kind;

typedef struct {
    const char *name;
    lh_parameter_kind kind;
    double low, high;     /* LH_RANGE. With candidates, both 0 means the span of the rows. */
    double step;          /* LH_RANGE: settings are low + k * step; 0 is continuous */
    bool log_scale;       /* LH_RANGE, LH_VALUES: modelled and searched on a log axis */
    bool shared;          /* one value for all points of a batch */
    size_t count;         /* LH_VALUES, LH_CHOICES: how many */
    const double *values; /* LH_VALUES: distinct, in any order */
} lh_parameter;

typedef enum { LH_NO_GOAL, LH_MAXIMIZE, LH_MINIMIZE, LH_TARGET } lh_goal;

typedef struct {
    const char *name;
    lh_goal goal; /* one to LH_MAX_GOALS outputs have one */
    bool has_min, has_max;
    bool has_noise; /* false: learned */
    double target;  /* LH_TARGET */
    double min, max;
    double noise; /* standard deviation; 0 is exact */
    /* If set, one coefficient a parameter: the output is computed, never measured. */
    const double *formula;
    double formula_constant;
} lh_output;

typedef enum { LH_AT_MOST, LH_AT_LEAST, LH_EQUAL } lh_relation;

/* coefficients . point  (relation)  bound */
typedef struct {
    const char *text;           /* names the rule in errors */
    const double *coefficients; /* one a parameter; 0 for choices */
    lh_relation relation;
    double bound;
} lh_rule;

typedef struct {
    const lh_parameter *parameters;
    size_t parameter_count;
    const lh_output *outputs;
    size_t output_count;
    const lh_rule *rules;
    size_t rule_count;
    /* If set, the only points to choose from, row after row. Repeated rows, and rows that break a bound
     * or a rule, are dropped. */
    const double *candidates;
    size_t candidate_count;
} lh_problem_spec;

typedef struct {
    char message[512];
} lh_error;

typedef struct lh_problem lh_problem;

/* Gathers a problem piece by piece, for one thread at a time. The parameters come first. Adding never fails:
 * the first mistake is kept for lh_builder_build to report. */
typedef struct lh_builder lh_builder;

lh_builder *lh_builder_new(void);
void lh_builder_free(lh_builder *builder);

/* Each returns the index of what it added, counted from 0. */
size_t lh_builder_add_parameter(lh_builder *builder, const lh_parameter *parameter);
size_t lh_builder_add_output(lh_builder *builder, const lh_output *output);
size_t lh_builder_add_rule(lh_builder *builder, const lh_rule *rule);

/* The output passes or fails, read as 1 or 0, and what is forecast is its chance of passing. A goal or a
 * limit applies to that chance. With neither it must pass, which the problem describes as a min of 0.5. */
void lh_builder_set_binary(lh_builder *builder, size_t output);

/* What the quantity can physically be; either end may be infinite. It is no limit: forecasts stay inside. */
void lh_builder_set_possible(lh_builder *builder, size_t output, double low, double high);

/* Among several goals, how much this one counts in the compromise, and nowhere else. Above 0, and
 * otherwise 1. */
void lh_builder_set_weight(lh_builder *builder, size_t output, double weight);

/* Expressions are text, in the language that campaign files use, and are read by lh_builder_build. They name
 * parameters, and outputs that have a formula of parameters alone. */

/* Names the `count` choices of a parameter, for expressions. Without names they are "0", "1" and so on. */
void lh_builder_set_labels(lh_builder *builder, size_t parameter, const char *const *labels);

/* A property of each of the parameter's choices, on any scale: one finite value for each. The model learns
 * how far choices that are alike in these give like results. Expressions call it parameter.name. */
void lh_builder_add_descriptor(lh_builder *builder, size_t parameter, const char *name, const double *values);

/* A test that every new setting passes. It may use previous(). A linear one is just a lh_builder_add_rule. */
void lh_builder_add_rule_text(lh_builder *builder, const char *test);

/* Where `test` is false the parameter has no effect, and takes its default: the value given here, which may
 * lie outside its range, else its lowest. */
void lh_builder_set_when(lh_builder *builder, size_t parameter, const char *test);
void lh_builder_set_default(lh_builder *builder, size_t parameter, double value);

/* Only the first `count` choices are planned or recommended. The others are retired: their rows inform the
 * model. */
void lh_builder_set_offered(lh_builder *builder, size_t parameter, size_t count);

/* Plans and the recommendation use this value. Rows with other values inform the model; other choices are
 * related tasks, and how alike each is to this one is learned. */
void lh_builder_set_fixed(lh_builder *builder, size_t parameter, double value);

/* Plans may use any value of the parameter, for the most information about this one for each unit of cost.
 * Goals, limits, the best row and advice are about this one. One parameter may be a fidelity, and it is not
 * fixed, context or shared. */
void lh_builder_set_fidelity(lh_builder *builder, size_t parameter, double value);

/* The parameter is observed, never chosen: see lh_data_set_context. */
void lh_builder_set_context(lh_builder *builder, size_t parameter);

/* The output is computed. A formula of parameters alone is known beforehand; if it is not linear,
 * lh_problem_describe gives NaN for its coefficients. One that names measured outputs is computed for each
 * row from their means, has no `formula` in lh_problem_describe, takes no readings of its own, and is
 * forecast through the models of those outputs. */
void lh_builder_set_formula(lh_builder *builder, size_t output, const char *number);

/* What one experiment costs, which is otherwise 1. It may use previous(). Plans buy the most information for
 * each unit, and leave out settings whose cost is negative or cannot be evaluated. */
void lh_builder_set_cost(lh_builder *builder, const char *number);

/* The rig changes slowly from row to row. Plans, forecasts and advice are for the time after the last. */
void lh_builder_set_drift(lh_builder *builder);

/* As in lh_problem_spec. A fixed, context or fidelity parameter that is NaN in the first row is no column,
 * and combines with every row. `points` may be large, so it is borrowed until the last lh_builder_build. */
void lh_builder_set_candidates(lh_builder *builder, const double *points, size_t count);

/* NULL, with the cause in `error`, if the description is wrong or no point can satisfy it. The problem does
 * not depend on the builder. */
lh_problem *lh_builder_build(const lh_builder *builder, lh_error *error);

/* The same in one call, for a problem that a spec can describe. */
lh_problem *lh_problem_new(const lh_problem_spec *spec, lh_error *error);
void lh_problem_free(lh_problem *problem);

/* The problem's own copy: values sorted, spans filled in, candidates filtered. */
const lh_problem_spec *lh_problem_describe(const lh_problem *problem);

/* Whether `point` may be run: inside its bounds, on its steps, within every rule, and a candidate if there
 * are any. `error` may be NULL. */
bool lh_problem_admits(const lh_problem *problem, const double *point, lh_error *error);

/* Whether `point` is inside its bounds and within every rule, steps and candidates aside. */
bool lh_problem_contains(const lh_problem *problem, const double *point, lh_error *error);

/* Those two judge previous(x) as x. This is lh_problem_admits after the setting `previous`, which may be
 * NULL. */
bool lh_problem_admits_after(const lh_problem *problem, const double *point, const double *previous,
                             lh_error *error);

/* Whether a rule or the cost uses previous(), so that a plan is for one rig, in its order. */
bool lh_problem_uses_previous(const lh_problem *problem);

/* Gives each parameter whose `when` is false its default. */
void lh_problem_apply_defaults(const lh_problem *problem, double *point);

/* The share of the ranges, steps and choices that the rules leave, estimated from random points; with
 * candidates, the share of them. Linear equalities, which leave no volume, are taken as given. 0 means too
 * little to measure. */
double lh_problem_allowed_share(const lh_problem *problem);

/* Whether some setting is allowed while the context parameters are as in `point`, whose other values are
 * ignored. It searches, as lh_builder_build does. */
bool lh_problem_allows_context(const lh_problem *problem, const double *point, lh_error *error);

/* `previous` may be NULL. NaN where it cannot be evaluated. */
double lh_problem_cost(const lh_problem *problem, const double *point, const double *previous);

/* For printing: moves each continuous setting to a short decimal, by under a ten-thousandth of its range, so
 * that the point may still be run. False, with `point` copied, if it finds none. */
bool lh_problem_round(const lh_problem *problem, const double *point, double *rounded);

/* Whether the output is binary, and was given neither goal nor limit. Each of a run's readings must then
 * pass. */
bool lh_problem_must_pass(const lh_problem *problem, size_t output);

/* The value at `point` of an output that has a formula. */
double lh_problem_formula(const lh_problem *problem, size_t output, const double *point);

/* Whether the formula of `output` needs readings of the measured output `source`. */
bool lh_problem_formula_needs(const lh_problem *problem, size_t output, size_t source);

/* The value of any formula for one experiment. Each measured output's mean lies from its `low` to its `high`,
 * which differ if it is censored, may be infinite, and are NaN if it has no reading. Writes the same of
 * `output`. */
void lh_problem_compute(const lh_problem *problem, size_t output, const double *point, const double *low,
                        const double *high, double *result_low, double *result_high);

/* How many space-filling experiments come first when lh_method.initial is 0. */
size_t lh_problem_default_initial(const lh_problem *problem);

/* ---- What is known. Not thread-safe; a planner only reads it. ---- */

typedef enum {
    LH_RAN,             /* open, or closed with readings */
    LH_FAILED_SETTINGS, /* these conditions do not work */
    LH_FAILED_UNKNOWN,  /* weak evidence of the same */
    LH_SPENT,           /* teaches nothing, but used up its point: an excluded run */
} lh_outcome;

typedef struct lh_data lh_data;

/* `problem` must outlive the data. */
lh_data *lh_data_new(const lh_problem *problem);
void lh_data_free(lh_data *data);
size_t lh_data_count(const lh_data *data);

/* Adds an experiment and returns its row, counted from 0. `point` is finite and may lie outside the bounds.
 * While `open`, each output without a reading is expected, and batches are planned around it. */
size_t lh_data_add(lh_data *data, const double *point, lh_outcome outcome, bool open);

/* Gives the settings really reached. The model uses these; the point asked for still counts as tried. */
void lh_data_set_actual(lh_data *data, size_t row, const double *actual);

/* Adds a reading; a second one is a replicate. `sd` is the error of this measurement alone, or NaN: unless
 * the output has `noise`, the scatter between runs is learned and added. A NaN `value` says that this
 * measurement failed, so that it is no longer expected. */
void lh_data_read(lh_data *data, size_t row, size_t output, double value, double sd);

typedef enum { LH_BELOW, LH_ABOVE } lh_side;

/* Adds a reading that is known only to lie on one side of a finite `bound`, as under a detection limit. */
void lh_data_read_censored(lh_data *data, size_t row, size_t output, lh_side side, double bound);

/* Ends an open row with its outcome. */
void lh_data_close(lh_data *data, size_t row, lh_outcome outcome);

/* A row at another choice of a fixed parameter, or at another fidelity, is taken to come from another rig:
 * with drift it does not move the clock, and it is no part of a trend. This says that it was run on this one.
 */
void lh_data_set_same_rig(lh_data *data, size_t row);

/* The value that a context parameter has now, within its range. Otherwise the last row's holds, else the
 * middle. */
void lh_data_set_context(lh_data *data, size_t parameter, double value);

/* The setting that comes before the next plan's first. Each later one follows the one before it. */
void lh_data_set_previous(lh_data *data, const double *point);

/* The next plan uses only these `count` values of the parameter, as when its rig can run no others. It is
 * exhausted if they leave nothing. At another fidelity than the one that counts, it is empty, and not
 * exhausted, while nothing there is worth its cost. */
void lh_data_restrict(lh_data *data, size_t parameter, const double *values, size_t count);

/* The most that the next plan may cost in all. One that can afford nothing is empty, and exhausted. */
void lh_data_set_allowance(lh_data *data, double cost);

/* Finds the best row whose mean readings meet every limit, among those that did not fail and that the problem
 * contains. A censored reading counts at its worst. Needs no model. False if there is none. With several
 * goals it is the compromise among the rows of lh_data_front. */
bool lh_data_best(const lh_data *data, size_t *row);

/* Writes those rows, of the same kind, that no other beats in every goal, best first in the first goal, and
 * returns how many. `rows` has room for all of the data's. */
size_t lh_data_front(const lh_data *data, size_t *rows);

/* Writes for each row the hypervolume of that front as it was after the row, as a share of what it is now. It
 * is measured from a tenth of today's spans beyond today's worst ends. All 0 without a front. */
void lh_data_hypervolumes(const lh_data *data, double *shares);

/* ---- The planner. One thread at a time, lh_planner_interrupt aside. ---- */

/* With several goals the default, LH_CMES_IBO, gives way to LH_EIC, which is then the expected gain of
 * hypervolume; and LH_CMES is the bound of CMES-IBO, over boxes. */
typedef enum { LH_CMES_IBO, LH_CMES, LH_EIC, LH_TSC, LH_RANDOM } lh_acquisition;

typedef struct {
    lh_acquisition acquisition;
    size_t samples;  /* K, the max-value samples; 0 is 10 */
    size_t initial;  /* space-filling experiments, told ones included; 0 grows with the dimension */
    bool paper;      /* the paper's kernel, noise, refits and solver in place of ours */
    bool correlated; /* one multi-output GP */
    size_t threads;  /* 0 is 1 */
} lh_method;

typedef struct lh_planner lh_planner;

/* `problem` must outlive the planner. Each plan starts its fit from the last plan's, and so depends on the
 * earlier ones. Forecasts, advice and cross-checks depend on the results alone, and change no later plan. */
lh_planner *lh_planner_new(const lh_problem *problem, const lh_method *method, uint64_t seed);
void lh_planner_free(lh_planner *planner);

/* Advice is to say `converged` once the recommendation is feasible and `within` so much of the best feasible
 * goal, in its unit, with a `confidence` between 0 and 1. */
void lh_planner_set_stop(lh_planner *planner, double within, double confidence);

/* While set, the running call and later ones return LH_INTERRUPTED soon. Any thread may call this. */
void lh_planner_interrupt(lh_planner *planner, bool interrupted);

typedef enum { LH_FITTING, LH_SAMPLING, LH_CHOOSING, LH_DONE_PLANNING } lh_phase;

/* For profiling: lh_planner_suggest calls `on_phase`, on its caller's thread, as each phase begins. NULL ends
 * that. */
void lh_planner_trace(lh_planner *planner, void (*on_phase)(void *context, lh_phase phase), void *context);

typedef enum {
    LH_OK,
    LH_NO_MODEL,    /* too little data, or a model that cannot be fitted */
    LH_INTERRUPTED, /* nothing was written */
} lh_status;

typedef enum {
    LH_FROM_DESIGN,   /* the initial design, or no results yet */
    LH_FROM_MODEL,    /* at least one point came from the acquisition */
    LH_FROM_FALLBACK, /* space filling, because the model could not be fitted */
} lh_source;

/* ---- Results. Each is immutable, belongs to the caller, and may outlive the planner, data and problem. A
 * call that does not return LH_OK sets it to NULL. ---- */

/* The next experiments. */
typedef struct lh_plan lh_plan;

/* Chooses up to `count` (at most LH_MAX_BATCH) points. Returns LH_OK or LH_INTERRUPTED. */
lh_status lh_planner_plan(lh_planner *planner, const lh_data *data, size_t count, lh_plan **plan);
void lh_plan_free(lh_plan *plan);

size_t lh_plan_count(const lh_plan *plan); /* fewer than asked only where the space has no more */
const double *lh_plan_point(const lh_plan *plan, size_t index);
lh_source lh_plan_source(const lh_plan *plan);
bool lh_plan_exhausted(const lh_plan *plan); /* nothing is left after these */

/* Chiefly why a point was chosen. */
typedef enum {
    LH_SPREADS,     /* no model chose it: it lies far from the other runs */
    LH_PROMISES,    /* it is expected to beat the best so far, or to add to the front */
    LH_EXPLORES,    /* too little is known there to rule that out */
    LH_TESTS_LIMIT, /* it would, but whether an output meets its limit there is in doubt */
    LH_SCOUTS,      /* little is left to gain near the best, so it looks where no run has been */
    LH_REPEATS,     /* a run there is done or under way, and another reading averages the noise */
    LH_RECHECKS,    /* an output's reading there was far from what the others suggest */
    LH_SCREENS,     /* it is a cheap look, at another fidelity than the one that counts */
} lh_reason;

/* For LH_TESTS_LIMIT and LH_RECHECKS it also writes that output. */
lh_reason lh_plan_reason(const lh_plan *plan, size_t index, size_t *output);

/* What the model expects at some points. */
typedef struct lh_forecast lh_forecast;

/* `count` points, row after row, from one fit. */
lh_status lh_planner_forecast(lh_planner *planner, const lh_data *data, const double *points, size_t count,
                              lh_forecast **forecast);
void lh_forecast_free(lh_forecast *forecast);

/* Of an output's latent value, without measurement noise. The last two are the ends of its 95% interval. */
typedef enum { LH_MEAN, LH_SD, LH_LOW, LH_HIGH } lh_statistic;

typedef enum {
    LH_FEASIBLE,   /* every limit holds */
    LH_SUCCEEDS,   /* a run gives a result */
    LH_RUN_PASSES, /* it does, and its readings, noise and all, meet every limit */
} lh_event;

size_t lh_forecast_count(const lh_forecast *forecast);
const double *lh_forecast_point(const lh_forecast *forecast, size_t index);
double lh_forecast_probability(const lh_forecast *forecast, size_t index, lh_event event);

/* How far a reading of `value` there would be from what is expected, in sd of one reading, noise included;
 * below 0 if it is lower. NaN for an output with no reading, a binary one and a formula of parameters. */
double lh_forecast_surprise(const lh_forecast *forecast, size_t index, size_t output, double value);

/* NaN for an output with no reading. */
double lh_forecast_output(const lh_forecast *forecast, size_t index, size_t output, lh_statistic statistic);

/* What the model says of the campaign as a whole. */
typedef struct lh_advice lh_advice;

lh_status lh_planner_advise(lh_planner *planner, const lh_data *data, lh_advice **advice);
void lh_advice_free(lh_advice *advice);

/* Its point 0 is the best setting that meets every limit with 95% confidence, rounded as far as costs
 * nothing. NULL if there is none yet. It lives as long as the advice. */
const lh_forecast *lh_advice_recommendation(const lh_advice *advice);

/* With several goals, the predicted trade-offs: up to LH_MAX_FRONT settings of that same kind, none of which
 * beats another, best first in the first goal. The recommendation is one of them: the compromise, whose
 * greatest weighted distance from the best in any goal, as a share of the front's span in that goal, is
 * least. NULL with one goal, or without a recommendation. It lives as long as the advice. */
#define LH_MAX_FRONT 24
const lh_forecast *lh_advice_front(const lh_advice *advice);

/* How much better than the recommendation the best feasible goal may be, in its unit: the quantile at
 * `share`, from 0 to 1. NaN without a recommendation, and while it rests on other tasks alone. With several
 * goals it is how much nearer to the best in all of them a compromise may be, in the unit of the first goal;
 * so is the `within` of a stop. */
double lh_advice_headroom(const lh_advice *advice, double share);

/* Whether the rule of lh_planner_set_stop is met. */
bool lh_advice_converged(const lh_advice *advice);

/* That some setting meets every limit. */
double lh_advice_p_any_feasible(const lh_advice *advice);

/* Whether the limits look impossible, and if so the output that is most in the way. */
bool lh_advice_blocked(const lh_advice *advice, size_t *output);

/* Without drift: whether an output's readings trend with the order of the rows, beyond what their settings
 * explain. If so, gives the clearest, and its change from the first row to the last, in its unit. */
bool lh_advice_trend(const lh_advice *advice, size_t *output, double *change);

/* For a fixed or fidelity parameter with choices: the learned correlation, from 0 to 1, between an output at
 * `choice` and at the choice that counts. NaN for any other parameter, an output that has no GP, or a choice
 * with no reading of it; and while fewer than three settings have been run at the choice that counts. A
 * formula of outputs has the least of its inputs'. */
double lh_advice_likeness(const lh_advice *advice, size_t output, size_t parameter, size_t choice);

/* A reading that the other data make absurd. The model sets it aside, unless it is bad news that would change
 * the answer and that no second reading there has refuted. */
typedef struct {
    size_t row, output;
    double value, expected;
} lh_suspect;

size_t lh_advice_outlier_count(const lh_advice *advice);
const lh_suspect *lh_advice_outlier(const lh_advice *advice, size_t index);

/* What the model takes that reading for: NaN if it is set aside, else the reading or a milder one. */
double lh_advice_outlier_believed(const lh_advice *advice, size_t index);

/* A reading beside what all the other readings predict for it. The sd includes the noise. */
typedef struct {
    size_t output;
    double measured, mean, sd;
} lh_check;

/* Checks the last `most` readings of each output. `checks` has room for that many for every output. */
lh_status lh_planner_cross_check(lh_planner *planner, const lh_data *data, size_t most, lh_check *checks,
                                 size_t *count);

/* Which parameters matter: the share, from 0 to 1, of an output's variance over the allowed settings that is
 * due to each (its Sobol index). Where rules tie parameters together, each is still varied by itself. */
typedef struct lh_importance lh_importance;

lh_status lh_planner_importance(lh_planner *planner, const lh_data *data, lh_importance **importance);
void lh_importance_free(lh_importance *importance);

/* With or without what it does only together with other parameters. Shares LH_IN_ALL may sum to over 1. */
typedef enum { LH_IN_ALL, LH_ALONE } lh_effect;

/* NaN for a fixed or fidelity parameter, and for an output with no readings that differ, unless it is a
 * goal's formula. */
double lh_importance_share(const lh_importance *importance, size_t output, size_t parameter, lh_effect effect,
                           lh_statistic statistic);

/* ---- The same results in structs of the caller's, which hold only what is named here. ---- */

typedef struct {
    size_t count; /* fewer than asked only where the space has no more */
    lh_source source;
    bool exhausted; /* nothing is left after these */
} lh_batch;

/* Writes up to `count` (at most LH_MAX_BATCH) points, row after row. Returns LH_OK or LH_INTERRUPTED. */
lh_status lh_planner_suggest(lh_planner *planner, const lh_data *data, size_t count, double *points,
                             lh_batch *batch);

/* The latent value, without measurement noise. Mean and sd are NaN for an output with no reading. */
typedef struct {
    double mean[LH_MAX_OUTPUTS], sd[LH_MAX_OUTPUTS];
    double p_feasible; /* that every limit holds */
    double p_success;  /* that a run gives a result */
} lh_prediction;

lh_status lh_planner_predict(lh_planner *planner, const lh_data *data, const double *point,
                             lh_prediction *prediction);

/* The same at `count` points, row after row, from one fit. */
lh_status lh_planner_predict_many(lh_planner *planner, const lh_data *data, const double *points,
                                  size_t count, lh_prediction *predictions);

#define LH_MAX_SUSPECTS 16

typedef struct {
    bool recommended; /* false: no setting meets every limit with 95% confidence yet */
    double point[LH_MAX_PARAMETERS];
    lh_prediction prediction; /* at `point` */
    double p_any_feasible;    /* that some setting meets every limit */
    bool blocked;             /* the limits look impossible... */
    size_t blocking_output;   /* ...and this one is most in the way */
    size_t suspect_count;
    lh_suspect suspects[LH_MAX_SUSPECTS];
} lh_assessment;

lh_status lh_planner_assess(lh_planner *planner, const lh_data *data, lh_assessment *assessment);

#endif
