/* liblabhelm: chooses the next experiments of a constrained optimisation.
 *
 * Describe the problem once, collect what is known in an lh_data, and ask a planner. The library has no
 * files, sockets, clock or global state: the same calls with the same seeds give the same answers on one
 * machine, with any number of threads.
 *
 * Units: every number is in the user's units. A point is one double a parameter, in the problem's order;
 * a choice is its index. Ownership: inputs are copied unless a comment says otherwise, and each _free
 * accepts NULL. Running out of memory aborts. Zero-initialise structs: zero is each field's default, and
 * new fields are only appended. */
#ifndef LABHELM_H
#define LABHELM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LH_MAX_PARAMETERS 128
#define LH_MAX_OUTPUTS 64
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
    lh_goal goal; /* exactly one output has one */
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

/* NULL, with the cause in `error`, if the description is wrong or no point can satisfy it. */
lh_problem *lh_problem_new(const lh_problem_spec *spec, lh_error *error);
void lh_problem_free(lh_problem *problem);

/* The problem's own copy: values sorted, spans filled in, candidates filtered. */
const lh_problem_spec *lh_problem_describe(const lh_problem *problem);

/* Whether `point` may be run: inside its bounds, on its steps, within every rule, and a candidate if there
 * are any. `error` may be NULL. */
bool lh_problem_admits(const lh_problem *problem, const double *point, lh_error *error);

/* Whether `point` is inside its bounds and within every rule, steps and candidates aside. */
bool lh_problem_contains(const lh_problem *problem, const double *point, lh_error *error);

/* The value at `point` of an output that has a formula. */
double lh_problem_formula(const lh_problem *problem, size_t output, const double *point);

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

/* Adds a reading; a second one is a replicate. `sd` is NaN if unknown. A NaN `value` says that this
 * measurement failed, so that it is no longer expected. */
void lh_data_read(lh_data *data, size_t row, size_t output, double value, double sd);

/* Ends an open row with its outcome. */
void lh_data_close(lh_data *data, size_t row, lh_outcome outcome);

/* Finds the best row whose mean readings meet every limit. Needs no model. False if there is none. */
bool lh_data_best(const lh_data *data, size_t *row);

/* ---- The planner. One thread at a time, lh_planner_interrupt aside. ---- */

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

/* `problem` must outlive the planner. A planner starts each fit from its last, so its answers depend on its
 * earlier calls: keep one for suggestions and another for assessments that come at arbitrary times. */
lh_planner *lh_planner_new(const lh_problem *problem, const lh_method *method, uint64_t seed);
void lh_planner_free(lh_planner *planner);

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

/* A reading beside what all the other readings predict for it. The sd includes the noise. */
typedef struct {
    size_t output;
    double measured, mean, sd;
} lh_check;

/* Checks the last `most` readings of each output. `checks` has room for that many for every output. */
lh_status lh_planner_cross_check(lh_planner *planner, const lh_data *data, size_t most, lh_check *checks,
                                 size_t *count);

#define LH_MAX_SUSPECTS 16

/* A reading that the other data make absurd. The model gives it little weight. */
typedef struct {
    size_t row, output;
    double value, expected;
} lh_suspect;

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
