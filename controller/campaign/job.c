#include "controller/campaign/job.h"

#include <stdlib.h>

lh_job *lh_job_new(const lh_ledger *ledger, lh_job_kind kind, size_t points) {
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
    return job;
}

void lh_job_run(lh_job *job, lh_planner *planner) {
    if (job->kind == LH_ASSESS && job->stop_within > 0)
        lh_planner_set_stop(planner, job->stop_within, job->stop_confidence);
    if (job->kind == LH_SUGGEST)
        job->status = lh_planner_plan(planner, job->data, job->wanted, &job->plan);
    else if (job->kind == LH_ASSESS)
        job->status = lh_planner_advise(planner, job->data, &job->advice);
    else
        job->status = lh_planner_forecast(planner, job->data, job->points, job->wanted, &job->forecast);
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
    free(job->ids);
    free(job->points);
    lh_plan_free(job->plan);
    lh_advice_free(job->advice);
    lh_forecast_free(job->forecast);
    free(job->checks);
    free(job);
}
