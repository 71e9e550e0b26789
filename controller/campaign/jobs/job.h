/* Work for a planner. A job has its own copy of the data, so that another thread can do it. The ledger's
 * config must outlive it. */
#ifndef LH_JOB_H
#define LH_JOB_H

#include "controller/campaign/jobs/selection.h"

typedef enum { LH_PLAN_JOB, LH_ASSESS_JOB, LH_PREDICT_JOB, LH_SURVEY_JOB } lh_job_kind;

/* The first member of each type below, to which `kind` says that it may be cast. */
typedef struct {
    lh_job_kind kind;
    lh_data *data;
    size_t data_version; /* set by the campaign that gives the job out */
    lh_status status;    /* the job has its result only if this is LH_OK */
} lh_job;

/* Why a plan is empty. LH_STUCK means that another context or last setting could still have work. */
typedef enum { LH_NO_SHORTAGE, LH_ALL_TRIED, LH_UNAFFORDABLE, LH_STUCK, LH_NOT_WORTH_IT } lh_shortage;

/* What a plan for one adapter starts from. */
typedef struct {
    lh_data *data;
    lh_data *anywhere; /* the same without a last setting or a limit on cost, or NULL */
    bool budgeted, in_context, restricted;
} lh_plan_input;

/* Chooses the next experiments. */
typedef struct {
    lh_job base;
    size_t wanted;
    size_t known, out; /* how many experiments the ledger had, and how many were out, when it was made */
    size_t freed;      /* the campaign's `versions.freed` at that time */
    /* What it assumes: the take's context, the setting that it follows, and the most that it may cost. */
    double context[LH_MAX_PARAMETERS], previous[LH_MAX_PARAMETERS], allowance;
    bool has_previous;
    char *adapter;     /* whom it is for, or NULL */
    json_t *runs;      /* that adapter's capabilities, or NULL; only for the campaign's thread */
    lh_plan_input own; /* its `data` is the base's */
    /* An empty plan may end the campaign, so adapters with other capabilities are then tried too. */
    lh_plan_input *others;
    size_t other_count;
    lh_plan *plan;
    lh_shortage shortage;
    bool others_have_work, others_lack_budget;
} lh_plan_job;

/* Finds the recommendation, the headroom and the outliers. */
typedef struct {
    lh_job base;
    size_t *ids;       /* of the data's rows */
    size_t out, spent; /* the ledger's, when it was made */
    double stop_within, stop_confidence;
    bool in_context; /* it is for one request's own context */
    lh_advice *advice;
    double *hypervolumes; /* with a front, one for each row, whatever the status; else NULL */
} lh_assess_job;

/* Predicts the outputs at one setting. */
typedef struct {
    lh_job base;
    double point[LH_MAX_PARAMETERS];
    lh_forecast *forecast;
} lh_predict_job;

/* Predicts at the points of the plots, and cross-validates the model. views/slices.c lays the points out. */
typedef struct {
    lh_job base;
    double *points;
    size_t point_count;
    size_t axes[2];               /* the map's parameters */
    size_t grid_size, grid_ticks; /* how many of the last points are the grid; its ticks on each range */
    bool wants_importance;
    lh_forecast *forecast;
    lh_check *checks;
    size_t check_count;
    lh_importance *importance;
} lh_survey_job;

/* A `context` may be NULL. */
lh_plan_job *lh_plan_job_new(const lh_ledger *ledger, size_t wanted, const double *context);
lh_assess_job *lh_assess_job_new(const lh_ledger *ledger, const double *context);

/* Plans what follows a take's selection. */
lh_plan_job *lh_plan_job_after(const lh_selection *selection, size_t wanted);

/* The model ignores the readings of the experiment `hidden`, which may be 0. The caller sets the point. */
lh_predict_job *lh_predict_job_new(const lh_ledger *ledger, size_t hidden);

/* The caller adds the points, up to `most`. */
lh_survey_job *lh_survey_job_new(const lh_ledger *ledger, size_t most);

void lh_job_run(lh_job *job, lh_planner *planner);

/* Runs it with a new planner of its own. */
void lh_job_run_alone(lh_job *job, const lh_ledger *ledger);

/* Accepts NULL. */
void lh_job_free(lh_job *job);

#endif
