#include "controller/campaign/jobs/job.h"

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
    job->data = lh_ledger_data(ledger, kind == LH_SUGGEST ? context : NULL, job->ids);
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

static double allowance_of(const lh_lineup *lineup) {
    return fmin(lineup->allowance, lh_repertoire_share(lineup->ledger, lineup->runs).cost);
}

/* Takes over `data`. */
static lh_outlook outlook_of(const lh_lineup *lineup, lh_data *data) {
    const lh_config *config = lineup->ledger->config;
    double allowance = allowance_of(lineup);
    lh_outlook outlook = {data, NULL, isfinite(allowance), lh_config_has_context(config),
                          lineup->runs != NULL};
    lh_repertoire_give(config, lineup->runs, data);
    if (outlook.budgeted)
        lh_data_set_allowance(data, allowance);
    if (!lineup->has_previous || !lh_problem_uses_previous(config->problem))
        return outlook;
    lh_data_set_previous(data, lineup->previous);
    if (!outlook.in_context) {
        outlook.anywhere = lh_ledger_data(lineup->ledger, NULL, NULL);
        lh_repertoire_give(config, lineup->runs, outlook.anywhere);
    }
    return outlook;
}

static bool is_listed(const json_t *list, const json_t *runs) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (lh_repertoire_equal(json_array_get(list, i), runs))
            return true;
    return false;
}

static void add_others(lh_job *job, const lh_lineup *own) {
    const lh_ledger *ledger = own->ledger;
    bool chained = lh_problem_uses_previous(ledger->config->problem);
    json_t *awaited = lh_repertoires_awaited(ledger), *added = json_pack("[O]", own->runs), *runs;
    const char *adapter;
    json_object_foreach(awaited, adapter, runs) {
        if (chained ? strcmp(adapter, own->adapter) == 0 : is_listed(added, runs))
            continue;
        json_array_append(added, runs);
        if (lh_repertoire_share(ledger, runs).runs == 0) {
            job->others_lack_money = true;
            continue;
        }
        lh_lineup lineup;
        lh_lineup_begin(&lineup, ledger, adapter, own->context, runs);
        lh_data *data = lh_ledger_data(ledger, own->context, NULL);
        lh_context_give(ledger, own->context, data);
        *LH_PUSH(job->others, job->other_count) = outlook_of(&lineup, data);
    }
    json_decref(awaited);
    json_decref(added);
}

lh_job *lh_job_after(const lh_lineup *lineup, size_t points) {
    const lh_config *config = lineup->ledger->config;
    lh_job *job = lh_job_in_context(lineup->ledger, LH_SUGGEST, points, lineup->context);
    job->adapter = lh_strdup(lineup->adapter);
    job->runs = json_deep_copy(lineup->runs);
    job->allowance = allowance_of(lineup);
    job->has_previous = lineup->has_previous && lh_problem_uses_previous(config->problem);
    if (job->has_previous)
        memcpy(job->previous, lineup->previous, config->spec->parameter_count * sizeof(double));
    job->own = outlook_of(lineup, job->data);
    /* While a run is out the campaign cannot end, and the result will bring another plan. */
    job->others_go_on = lineup->runs && job->out;
    if (lineup->runs && !job->out)
        add_others(job, lineup);
    return job;
}

/* Whether a plan is anything but empty for good. */
static bool finds_any(lh_job *job, lh_planner *planner, const lh_outlook *outlook, const lh_data *data) {
    lh_plan *plan;
    job->status = lh_planner_plan(planner, data, 1, &plan);
    bool found = plan && (lh_plan_count(plan) > 0 || (outlook->restricted && !lh_plan_exhausted(plan)));
    lh_plan_free(plan);
    return found;
}

static lh_dearth dearth_of(lh_job *job, lh_planner *planner, const lh_outlook *outlook, const lh_plan *plan) {
    if (lh_plan_count(plan) > 0)
        return LH_PLENTY;
    if (outlook->restricted && !lh_plan_exhausted(plan))
        return LH_NOT_WORTH_IT;
    if (outlook->budgeted) {
        lh_data_set_allowance(outlook->data, INFINITY);
        if (finds_any(job, planner, outlook, outlook->data))
            return LH_UNAFFORDABLE;
    }
    bool elsewhere =
        job->status == LH_OK && outlook->anywhere && finds_any(job, planner, outlook, outlook->anywhere);
    return elsewhere || outlook->in_context ? LH_STUCK : LH_ALL_TRIED;
}

/* An empty plan ends a campaign only if another context or another rig would do no better. */
static void explain_dearth(lh_job *job, lh_planner *planner) {
    job->own.data = job->data;
    job->dearth = dearth_of(job, planner, &job->own, job->plan);
    for (size_t i = 0; i < job->other_count && job->status == LH_OK && !job->others_go_on; i++) {
        lh_plan *plan;
        job->status = lh_planner_plan(planner, job->others[i].data, 1, &plan);
        lh_dearth dearth = plan ? dearth_of(job, planner, &job->others[i], plan) : LH_PLENTY;
        job->others_go_on = dearth == LH_PLENTY || dearth == LH_STUCK;
        job->others_lack_money |= dearth == LH_UNAFFORDABLE;
        lh_plan_free(plan);
    }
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
    if (job->wants_importance && job->status == LH_OK)
        job->status = lh_planner_importance(planner, job->data, &job->importance);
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
    lh_data_free(job->own.anywhere);
    for (size_t i = 0; i < job->other_count; i++) {
        lh_data_free(job->others[i].data);
        lh_data_free(job->others[i].anywhere);
    }
    free(job->others);
    json_decref(job->runs);
    free(job->adapter);
    free(job->ids);
    free(job->points);
    lh_plan_free(job->plan);
    lh_advice_free(job->advice);
    lh_forecast_free(job->forecast);
    free(job->hypervolumes);
    free(job->checks);
    lh_importance_free(job->importance);
    free(job);
}
