/* A piece of planning, with its own copy of the data, so that another thread can do it. */
#ifndef LH_JOB_H
#define LH_JOB_H

#include "controller/campaign/jobs/selection.h"

typedef enum { LH_SUGGEST, LH_ASSESS, LH_PREDICT, LH_SLICES } lh_job_kind;

/* Why a plan is empty, or that it is not. */
typedef enum { LH_NO_SHORTAGE, LH_ALL_TRIED, LH_UNAFFORDABLE, LH_STUCK, LH_NOT_WORTH_IT } lh_shortage;

/* What a plan for one adapter starts from. */
typedef struct {
    lh_data *data;
    lh_data *anywhere; /* the same without `previous` or an allowance, or NULL */
    bool budgeted, in_context, restricted;
} lh_plan_input;

typedef struct {
    lh_job_kind kind;
    lh_data *data;
    size_t *ids; /* of the data's rows */
    size_t data_version, freed,
        known;         /* the ledger's counters and its number of experiments, when it was made */
    size_t out, spent; /* the ledger's, likewise */
    double stop_within, stop_confidence; /* the config's */
    size_t wanted;                       /* how many points to suggest, or to predict at */
    double *points;                      /* where to predict */
    uint64_t ticket;                     /* who asked for a prediction, or for advice in a context */
    /* What it assumes: the context as it was given, and for a plan its selection's end. */
    double context[LH_MAX_PARAMETERS], previous[LH_MAX_PARAMETERS], allowance;
    bool has_context, has_previous;
    char *adapter;        /* whom a plan is for, or NULL */
    json_t *runs;         /* its capabilities, or NULL; only for the campaign's thread */
    lh_plan_input own;    /* its `data` is the job's */
    lh_shortage shortage; /* why a plan is empty */
    /* If that could end the campaign: the adapters with other capabilities, and what they would find. */
    lh_plan_input *others;
    size_t other_count;
    bool others_have_work, others_lack_budget;
    lh_status status;
    /* The result of its kind, if the status is LH_OK. */
    lh_plan *plan;
    lh_advice *advice;
    lh_forecast *forecast;
    double *hypervolumes; /* of LH_ASSESS with several goals, whatever the status: one a row */
    /* LH_SLICES also has the axes of its map, and up to `check_room` checks of each output. */
    size_t axes[2], check_room, check_count;
    lh_check *checks;
    size_t grid_size, grid_ticks; /* the last of its points, and how many values each range has in them */
    bool wants_importance;
    lh_importance *importance;
} lh_job;

/* It has room for `points` points. The ledger's config must outlive it. */
lh_job *lh_job_new(const lh_ledger *ledger, lh_job_kind kind, size_t points);

/* The same in a context, which may be NULL. */
lh_job *lh_job_in_context(const lh_ledger *ledger, lh_job_kind kind, size_t points, const double *context);

/* A plan of what follows a selection. */
lh_job *lh_job_after(const lh_selection *selection, size_t points);

void lh_job_run(lh_job *job, lh_planner *planner);

/* The same with a planner made for the occasion. */
void lh_job_run_alone(lh_job *job, const lh_ledger *ledger);

void lh_job_free(lh_job *job);

#endif
