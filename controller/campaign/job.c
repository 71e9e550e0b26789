#include "controller/campaign/job.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

lh_job *lh_job_in_context(const lh_ledger *ledger, lh_job_kind kind, size_t points, const double *context) {
    lh_job *job = lh_alloc(1, sizeof *job);
    job->kind = kind;
    job->wanted = points;
    job->status = LH_INTERRUPTED;
    job->data_version = ledger->data_version;
    job->freed = ledger->freed;
    job->known = ledger->count;
    job->out = ledger->out;
    job->spent = ledger->spent;
    job->stop_within = ledger->config->stop_within;
    job->stop_confidence = ledger->config->stop_confidence;
    job->ids = lh_alloc(ledger->count, sizeof *job->ids);
    job->data = lh_ledger_data(ledger, job->ids);
    job->points = lh_alloc(points * ledger->config->spec->parameter_count, sizeof *job->points);
    if (kind == LH_ASSESS && ledger->config->goal_count > 1)
        job->hypervolumes = lh_alloc(ledger->count + 1, sizeof *job->hypervolumes);
    job->allowance = INFINITY;
    for (size_t j = 0; j < ledger->config->spec->parameter_count; j++)
        job->context[j] = context ? context[j] : NAN;
    job->has_context = lh_context_given(ledger->config, job->context);
    lh_context_give(ledger, context, job->data);
    return job;
}

lh_job *lh_job_new(const lh_ledger *ledger, lh_job_kind kind, size_t points) {
    return lh_job_in_context(ledger, kind, points, NULL);
}

lh_job *lh_job_after(const lh_lineup *lineup, size_t points) {
    const lh_config *config = lineup->ledger->config;
    lh_job *job = lh_job_in_context(lineup->ledger, LH_SUGGEST, points, lineup->context);
    job->adapter = lh_strdup(lineup->adapter);
    job->allowance = lineup->allowance;
    if (isfinite(job->allowance))
        lh_data_set_allowance(job->data, job->allowance);
    job->has_previous = lineup->has_previous && lh_problem_uses_previous(config->problem);
    if (job->has_previous) {
        memcpy(job->previous, lineup->previous, config->spec->parameter_count * sizeof(double));
        lh_data_set_previous(job->data, job->previous);
    }
    if (lh_config_has_context(config))
        job->dearth = LH_STUCK;
    else if (job->has_previous)
        job->anywhere = lh_ledger_data(lineup->ledger, NULL);
    return job;
}

static bool finds_any(lh_job *job, lh_planner *planner, const lh_data *data) {
    lh_plan *plan;
    job->status = lh_planner_plan(planner, data, 1, &plan);
    bool found = plan && lh_plan_count(plan) > 0;
    lh_plan_free(plan);
    return found;
}

/* An empty plan ends a campaign only if another context or another rig would do no better. */
static void explain_dearth(lh_job *job, lh_planner *planner) {
    if (isfinite(job->allowance)) {
        lh_data_set_allowance(job->data, INFINITY);
        if (finds_any(job, planner, job->data)) {
            job->dearth = LH_UNAFFORDABLE;
            return;
        }
    }
    if (job->status == LH_OK && job->anywhere && finds_any(job, planner, job->anywhere))
        job->dearth = LH_STUCK;
}

void lh_job_run(lh_job *job, lh_planner *planner) {
    if (job->kind == LH_ASSESS && job->stop_within > 0)
        lh_planner_set_stop(planner, job->stop_within, job->stop_confidence);
    if (job->hypervolumes)
        lh_data_hypervolumes(job->data, job->hypervolumes);
    if (job->kind == LH_SUGGEST)
        job->status = lh_planner_plan(planner, job->data, job->wanted, &job->plan);
    else if (job->kind == LH_ASSESS)
        job->status = lh_planner_advise(planner, job->data, &job->advice);
    else
        job->status = lh_planner_forecast(planner, job->data, job->points, job->wanted, &job->forecast);
    if (job->plan && lh_plan_count(job->plan) == 0)
        explain_dearth(job, planner);
    if (job->kind == LH_SLICES && job->status == LH_OK)
        job->status =
            lh_planner_cross_check(planner, job->data, job->check_room, job->checks, &job->check_count);
}

void lh_job_run_alone(lh_job *job, const lh_ledger *ledger) {
    lh_method method = ledger->config->method;
    method.threads = lh_config_threads(ledger->config);
    lh_planner *planner = lh_planner_new(ledger->config->problem, &method, ledger->seed);
    lh_job_run(job, planner);
    lh_planner_free(planner);
}

void lh_job_free(lh_job *job) {
    if (!job)
        return;
    lh_data_free(job->data);
    lh_data_free(job->anywhere);
    free(job->adapter);
    free(job->ids);
    free(job->points);
    lh_plan_free(job->plan);
    lh_advice_free(job->advice);
    lh_forecast_free(job->forecast);
    free(job->hypervolumes);
    free(job->checks);
    free(job);
}
