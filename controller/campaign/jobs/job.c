#include "controller/campaign/jobs/job.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CHECKS = 200 }; /* of each output, in a survey */

/* Allocates a job of `size` bytes, and fills in its base. */
static void *job_new(size_t size, lh_job_kind kind, const lh_ledger *ledger, const double *context,
                     lh_data_options options) {
    lh_job *job = lh_alloc(1, size);
    *job = (lh_job){kind, lh_ledger_data(ledger, options), .status = LH_INTERRUPTED};
    lh_context_apply(ledger, context, job->data);
    return job;
}

lh_assess_job *lh_assess_job_new(const lh_ledger *ledger, const double *context) {
    size_t *ids = lh_alloc(ledger->count, sizeof *ids);
    lh_assess_job *job = job_new(sizeof *job, LH_ASSESS_JOB, ledger, context, (lh_data_options){.ids = ids});
    job->ids = ids;
    job->out = ledger->out;
    job->spent = ledger->spent;
    job->stop_within = ledger->config->stop_within;
    job->stop_confidence = ledger->config->stop_confidence;
    job->in_context = context && lh_context_given(ledger->config, context);
    if (lh_config_has_front(ledger->config))
        job->hypervolumes = lh_alloc(ledger->count + 1, sizeof *job->hypervolumes);
    return job;
}

lh_predict_job *lh_predict_job_new(const lh_ledger *ledger, size_t hidden) {
    return job_new(sizeof(lh_predict_job), LH_PREDICT_JOB, ledger, NULL, (lh_data_options){.hidden = hidden});
}

lh_survey_job *lh_survey_job_new(const lh_ledger *ledger, size_t most) {
    lh_survey_job *job = job_new(sizeof *job, LH_SURVEY_JOB, ledger, NULL, (lh_data_options){0});
    job->points = lh_alloc(most * ledger->config->spec->parameter_count, sizeof *job->points);
    job->checks = lh_alloc(MAX_CHECKS * ledger->config->spec->output_count, sizeof *job->checks);
    return job;
}

lh_plan_job *lh_plan_job_new(const lh_ledger *ledger, size_t wanted, const double *context) {
    lh_plan_job *job =
        job_new(sizeof *job, LH_PLAN_JOB, ledger, context, (lh_data_options){.context = context});
    job->wanted = wanted;
    job->known = ledger->count;
    job->out = ledger->out;
    job->own.data = job->base.data;
    job->allowance = INFINITY;
    for (size_t j = 0; j < ledger->config->spec->parameter_count; j++)
        job->context[j] = context ? context[j] : NAN;
    return job;
}

static double allowance_of(const lh_selection *selection) {
    return fmin(selection->allowance, lh_capabilities_quota(selection->ledger, selection->runs).cost);
}

/* Takes over `data`. */
static lh_plan_input input_of(const lh_selection *selection, lh_data *data) {
    const lh_config *config = selection->ledger->config;
    double allowance = allowance_of(selection);
    lh_plan_input input = {data, .budgeted = isfinite(allowance), .in_context = lh_config_has_context(config),
                           .restricted = selection->runs != NULL};
    lh_capabilities_restrict(config, selection->runs, data);
    if (input.budgeted)
        lh_data_set_allowance(data, allowance);
    if (!selection->has_previous || !lh_problem_uses_previous(config->problem))
        return input;
    lh_data_set_previous(data, selection->previous);
    if (!input.in_context) {
        input.anywhere = lh_ledger_data(selection->ledger, (lh_data_options){0});
        lh_capabilities_restrict(config, selection->runs, input.anywhere);
    }
    return input;
}

static bool is_listed(const json_t *list, const json_t *runs) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (lh_capabilities_equal(json_array_get(list, i), runs))
            return true;
    return false;
}

static void add_others(lh_plan_job *job, const lh_selection *own) {
    const lh_ledger *ledger = own->ledger;
    bool uses_previous = lh_problem_uses_previous(ledger->config->problem);
    json_t *awaited = lh_capabilities_awaited(ledger), *added = json_pack("[O]", own->runs), *runs;
    const char *adapter;
    json_object_foreach(awaited, adapter, runs) {
        if (uses_previous ? strcmp(adapter, own->adapter) == 0 : is_listed(added, runs))
            continue;
        json_array_append(added, runs);
        if (lh_capabilities_quota(ledger, runs).runs == 0) {
            job->others_lack_budget = true;
            continue;
        }
        lh_selection selection;
        lh_selection_begin(&selection, ledger, adapter, own->context, runs);
        lh_data *data = lh_ledger_data(ledger, (lh_data_options){.context = own->context});
        lh_context_apply(ledger, own->context, data);
        *LH_PUSH(job->others, job->other_count) = input_of(&selection, data);
    }
    json_decref(awaited);
    json_decref(added);
}

lh_plan_job *lh_plan_job_after(const lh_selection *selection, size_t wanted) {
    const lh_config *config = selection->ledger->config;
    lh_plan_job *job = lh_plan_job_new(selection->ledger, wanted, selection->context);
    job->adapter = lh_strdup(selection->adapter);
    job->runs = json_deep_copy(selection->runs);
    job->allowance = allowance_of(selection);
    job->has_previous = selection->has_previous && lh_problem_uses_previous(config->problem);
    if (job->has_previous)
        memcpy(job->previous, selection->previous, config->spec->parameter_count * sizeof(double));
    job->own = input_of(selection, job->base.data);
    /* While a run is out the campaign cannot end, and the result will bring another plan. */
    job->others_have_work = selection->runs && job->out;
    if (selection->runs && !job->out)
        add_others(job, selection);
    return job;
}

/* Whether a plan on `data` finds a setting, or might later. */
static bool finds_any(lh_job *job, lh_planner *planner, const lh_plan_input *input, const lh_data *data) {
    lh_plan *plan;
    job->status = lh_planner_plan(planner, data, 1, &plan);
    bool found = plan && (lh_plan_count(plan) > 0 || (input->restricted && !lh_plan_exhausted(plan)));
    lh_plan_free(plan);
    return found;
}

static lh_shortage shortage_of(lh_job *job, lh_planner *planner, const lh_plan_input *input,
                               const lh_plan *plan) {
    if (lh_plan_count(plan) > 0)
        return LH_NO_SHORTAGE;
    if (input->restricted && !lh_plan_exhausted(plan))
        return LH_NOT_WORTH_IT;
    if (input->budgeted) {
        lh_data_set_allowance(input->data, INFINITY);
        if (finds_any(job, planner, input, input->data))
            return LH_UNAFFORDABLE;
    }
    bool elsewhere =
        job->status == LH_OK && input->anywhere && finds_any(job, planner, input, input->anywhere);
    return elsewhere || input->in_context ? LH_STUCK : LH_ALL_TRIED;
}

/* An empty plan ends a campaign only if another context or another rig would do no better. */
static void run_plan(lh_plan_job *job, lh_planner *planner) {
    lh_job *base = &job->base;
    base->status = lh_planner_plan(planner, base->data, job->wanted, &job->plan);
    if (!job->plan || lh_plan_count(job->plan) > 0)
        return;
    job->shortage = shortage_of(base, planner, &job->own, job->plan);
    for (size_t i = 0; i < job->other_count && base->status == LH_OK && !job->others_have_work; i++) {
        lh_plan *plan;
        base->status = lh_planner_plan(planner, job->others[i].data, 1, &plan);
        lh_shortage shortage = plan ? shortage_of(base, planner, &job->others[i], plan) : LH_NO_SHORTAGE;
        job->others_have_work = shortage == LH_NO_SHORTAGE || shortage == LH_STUCK;
        job->others_lack_budget |= shortage == LH_UNAFFORDABLE;
        lh_plan_free(plan);
    }
}

static void run_assess(lh_assess_job *job, lh_planner *planner) {
    if (job->stop_within > 0)
        lh_planner_set_stop(planner, job->stop_within, job->stop_confidence);
    if (job->hypervolumes)
        lh_data_hypervolumes(job->base.data, job->hypervolumes);
    job->base.status = lh_planner_advise(planner, job->base.data, &job->advice);
}

static void run_predict(lh_predict_job *job, lh_planner *planner) {
    job->base.status = lh_planner_forecast(planner, job->base.data, job->point, 1, &job->forecast);
}

static void run_survey(lh_survey_job *job, lh_planner *planner) {
    lh_job *base = &job->base;
    base->status = lh_planner_forecast(planner, base->data, job->points, job->point_count, &job->forecast);
    if (base->status == LH_OK)
        base->status =
            lh_planner_cross_check(planner, base->data, MAX_CHECKS, job->checks, &job->check_count);
    if (base->status == LH_OK && job->wants_importance)
        base->status = lh_planner_importance(planner, base->data, &job->importance);
}

void lh_job_run(lh_job *job, lh_planner *planner) {
    if (job->kind == LH_PLAN_JOB)
        run_plan((lh_plan_job *)job, planner);
    else if (job->kind == LH_ASSESS_JOB)
        run_assess((lh_assess_job *)job, planner);
    else if (job->kind == LH_PREDICT_JOB)
        run_predict((lh_predict_job *)job, planner);
    else
        run_survey((lh_survey_job *)job, planner);
}

void lh_job_run_alone(lh_job *job, const lh_ledger *ledger) {
    lh_method method = ledger->config->method;
    method.threads = lh_config_threads(ledger->config);
    lh_planner *planner = lh_planner_new(ledger->config->problem, &method, ledger->seed);
    lh_job_run(job, planner);
    lh_planner_free(planner);
}

static void clear_plan(lh_plan_job *job) {
    lh_data_free(job->own.anywhere);
    for (size_t i = 0; i < job->other_count; i++) {
        lh_data_free(job->others[i].data);
        lh_data_free(job->others[i].anywhere);
    }
    free(job->others);
    json_decref(job->runs);
    free(job->adapter);
    lh_plan_free(job->plan);
}

static void clear_assess(lh_assess_job *job) {
    free(job->ids);
    lh_advice_free(job->advice);
    free(job->hypervolumes);
}

static void clear_survey(lh_survey_job *job) {
    free(job->points);
    lh_forecast_free(job->forecast);
    free(job->checks);
    lh_importance_free(job->importance);
}

void lh_job_free(lh_job *job) {
    if (!job)
        return;
    if (job->kind == LH_PLAN_JOB)
        clear_plan((lh_plan_job *)job);
    else if (job->kind == LH_ASSESS_JOB)
        clear_assess((lh_assess_job *)job);
    else if (job->kind == LH_PREDICT_JOB)
        lh_forecast_free(((lh_predict_job *)job)->forecast);
    else
        clear_survey((lh_survey_job *)job);
    lh_data_free(job->data);
    free(job);
}
