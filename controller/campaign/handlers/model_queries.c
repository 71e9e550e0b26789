/* Queries of the model: recommend, predict, the refresh of the status, and the alerts that come of them. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool lh_campaign_assessed(const lh_campaign *c) {
    return c->assessed && c->assessed->base.data_version == c->versions.data;
}

json_t *lh_queries_findings(lh_campaign *c, const lh_assess_job *assessed) {
    /* The best observed run is cached, since the status asks for it each second. */
    if (!c->observed || c->observed_version != c->versions.data || assessed != c->assessed) {
        json_decref(c->observed);
        c->observed = lh_view_observed(c->ledger, assessed);
        c->observed_version = assessed == c->assessed ? c->versions.data : SIZE_MAX;
    }
    bool stale = assessed && assessed->base.data_version != c->versions.data;
    return lh_view_findings(c->ledger, assessed, stale, c->observed);
}

/* The reply to `recommend`, marked as stale unless it is `fresh`. */
static json_t *advice_of(lh_campaign *c, const lh_assess_job *assessed, bool fresh) {
    json_t *findings = lh_queries_findings(c, assessed);
    json_object_set_new(findings, "stale", json_boolean(!fresh));
    return findings;
}

json_t *lh_op_recommend(lh_call *call) {
    if (lh_context_check(call->campaign->ledger, call->request, &call->fault))
        lh_call_defer(call, LH_WAIT_RECOMMEND, 60);
    return NULL;
}

static bool point_of(const lh_campaign *c, const json_t *request, double *point, lh_fault *fault) {
    const json_t *id = json_object_get(request, "experiment"),
                 *changes = json_object_get(request, "parameters");
    if (!id || json_is_null(id))
        return lh_request_point(c->ledger, request, LH_FUTURE_RUN, point, fault) &&
               lh_slices_move(c->ledger->config, request, point, fault);
    const lh_experiment *e = lh_ledger_find(c->ledger, json_number_value(id));
    if (!e)
        return lh_fail_as(fault, "unknown_experiment", "there is no experiment %g", json_number_value(id));
    memcpy(point, lh_experiment_reached(e), c->ledger->config->spec->parameter_count * sizeof *point);
    if (changes && !lh_config_point(c->ledger->config, changes, /*partial=*/true, point, fault))
        return false;
    lh_problem_apply_defaults(c->ledger->config->problem, point);
    return true;
}

json_t *lh_op_predict(lh_call *call) {
    double point[LH_MAX_PARAMETERS];
    const json_t *given = lh_call_field(call, "values");
    json_auto_t *values = given ? lh_values_read(call->campaign->ledger->config, given, &call->fault) : NULL;
    if ((values || !given) && point_of(call->campaign, call->request, point, &call->fault))
        lh_call_defer(call, LH_WAIT_PREDICT, 0);
    return NULL;
}

/* A run's new readings are judged without its old ones, which may be the very typo that they mend. */
static lh_job *predict_job(const lh_campaign *c, const json_t *request) {
    const lh_experiment *e = lh_ledger_find(c->ledger, lh_field_number(request, "experiment", 0));
    bool hides = e && e->valued && json_object_size(json_object_get(request, "values"));
    lh_predict_job *job = lh_predict_job_new(c->ledger, hides ? e->id : 0);
    lh_fault ignored;
    point_of(c, request, job->point, &ignored);
    return &job->base;
}

static lh_job *survey_job(lh_campaign *c, const json_t *request) {
    size_t axes[2];
    lh_fault ignored;
    json_auto_t *findings = lh_queries_findings(c, c->assessed);
    lh_slices_axes(c->ledger->config, request, axes, &ignored);
    lh_survey_job *job = lh_slices_job(c->ledger, findings, axes, lh_field_flag(request, "grid"));
    bool has_importance = c->importance && c->importance_version == c->versions.data;
    job->wants_importance = lh_field_flag(request, "importance") && !has_importance;
    return &job->base;
}

json_t *lh_op_survey(lh_call *call) {
    size_t axes[2];
    if (lh_slices_axes(call->campaign->ledger->config, call->request, axes, &call->fault))
        lh_call_defer(call, LH_WAIT_SURVEY, 0);
    return NULL;
}

static bool refresh_wanted(const lh_campaign *c) {
    return !lh_campaign_assessed(c) && !c->busy[LH_PLAN_LANE] && !c->busy[LH_QUERY_LANE];
}

double lh_queries_advance(lh_campaign *c) {
    double due = refresh_wanted(c) && c->now.steady < c->refresh_at ? c->refresh_at : INFINITY;
    for (size_t i = c->waiter_count; i-- > 0;) {
        const lh_waiter *w = &c->waiters[i];
        double point[LH_MAX_PARAMETERS], context[LH_MAX_PARAMETERS];
        lh_fault fault;
        /* A reload may have taken a choice away. */
        if ((w->kind == LH_WAIT_PREDICT && !point_of(c, w->request, point, &fault)) ||
            (w->kind == LH_WAIT_RECOMMEND &&
             !lh_context_read(c->ledger->config, w->request, context, &fault))) {
            lh_campaign_refuse(c, w->ticket, &fault);
            lh_waiter_remove(c, i);
            continue;
        }
        if (w->kind != LH_WAIT_RECOMMEND)
            continue;
        /* Advice for a context of its own is not kept, and is sent when its job is done. */
        const lh_assess_job *assessed = lh_context_given(c->ledger->config, context) ? NULL : c->assessed;
        bool fresh = assessed && assessed->base.data_version >= w->data_version;
        if (!fresh && c->now.steady < w->deadline) {
            due = fmin(due, w->deadline);
            continue;
        }
        lh_reply(c, w->ticket, advice_of(c, assessed, fresh), NULL);
        lh_waiter_remove(c, i);
    }
    return due;
}

/* NULL if what the request needs is a plain assessment. */
static lh_job *job_for(lh_campaign *c, const lh_waiter *w) {
    const lh_config *config = c->ledger->config;
    double context[LH_MAX_PARAMETERS];
    lh_fault ignored;
    if (w->kind == LH_WAIT_PREDICT)
        return predict_job(c, w->request);
    /* The slices go through the recommendation, so that comes first. */
    if (w->kind == LH_WAIT_SURVEY)
        return lh_assessed_since(c, w->data_version) ? survey_job(c, w->request) : NULL;
    if (lh_context_read(config, w->request, context, &ignored) && lh_context_given(config, context))
        return &lh_assess_job_new(c->ledger, context)->base;
    return NULL;
}

static lh_job *begin_assessment(lh_campaign *c) {
    c->assess_began = c->now.steady;
    return &lh_assess_job_new(c->ledger, NULL)->base;
}

lh_job *lh_queries_job(lh_campaign *c) {
    /* The rig waits for a verdict, so that comes before what people ask. */
    if (lh_stopping_needs_verdict(c))
        return begin_assessment(c);
    for (size_t i = 0; i < c->waiter_count; i++)
        if (c->waiters[i].kind != LH_WAIT_TAKE) {
            c->query_ticket = c->waiters[i].ticket;
            lh_job *job = job_for(c, &c->waiters[i]);
            return job ? job : begin_assessment(c);
        }
    bool due = c->now.steady >= c->refresh_at || lh_ledger_finished(c->ledger);
    return refresh_wanted(c) && due ? begin_assessment(c) : NULL;
}

/* Raises one alert for each suspect reading, and no more. */
static void raise_suspects(lh_campaign *c, const lh_assess_job *job) {
    json_t *suspects = lh_view_suspects(c->ledger, job), *suspect;
    size_t i;
    json_array_foreach(suspects, i, suspect) {
        char *name =
            lh_format("%.0f %s", lh_field_number(suspect, "experiment", 0), lh_field_text(suspect, "output"));
        bool believed = json_equal(json_object_get(suspect, "believed"), json_object_get(suspect, "value"));
        if (!json_object_get(c->suspects, name)) {
            lh_campaign_alert(c, "warning", believed ? "surprise" : "outlier", "%s",
                              lh_field_text(suspect, "message"));
            json_object_set(c->suspects, name, json_array_get(c->alerts, json_array_size(c->alerts) - 1));
        }
        free(name);
    }
    json_decref(suspects);
}

static void raise_alerts(lh_campaign *c, const lh_assess_job *job) {
    size_t blocking;
    bool blocked = lh_advice_blocked(job->advice, &blocking);
    const lh_output *outputs = c->ledger->config->spec->outputs;
    if (blocked && !c->blocked)
        lh_campaign_alert(c, "warning", "infeasible",
                          "the limits look impossible (%.0f%% chance that any setting meets "
                          "them): the limit on '%s' is most in the way",
                          100 * lh_advice_p_any_feasible(job->advice), outputs[blocking].name);
    c->blocked = blocked;
    size_t moving;
    double change;
    bool trending = lh_advice_trend(job->advice, &moving, &change);
    if (trending && !c->trending)
        lh_campaign_alert(
            c, "warning", "trend",
            "the results trend with time: %s has %s by about %.2g since the first run, beyond what "
            "the settings explain. If the rig ages or drifts, add drift: true and reload",
            outputs[moving].name, change < 0 ? "fallen" : "risen", fabs(change));
    c->trending |= trending;
    raise_suspects(c, job);
}

static json_t *prediction_of(const lh_ledger *ledger, const lh_predict_job *job, const json_t *request) {
    lh_fault ignored;
    json_t *view = lh_view_prediction(ledger->config, job->point, job->forecast, 0);
    json_t *values = lh_values_read(ledger->config, json_object_get(request, "values"), &ignored);
    const lh_experiment *judged = lh_ledger_find(ledger, lh_field_number(request, "experiment", 0));
    if (values)
        json_object_set_new(view, "readings", lh_doubts_view(ledger, judged, values, job->forecast));
    json_decref(values);
    if (json_object_get(request, "moved"))
        json_object_update_new(view, lh_slices_moved(ledger->config, job->point));
    return view;
}

/* Importance is slow to work out, so it is kept until the results change. */
static json_t *survey_of(lh_campaign *c, const lh_survey_job *job, const json_t *request) {
    json_t *survey = lh_slices_view(c->ledger->config, job);
    if (job->importance) {
        json_decref(c->importance);
        c->importance = lh_slices_importance(c->ledger->config, job->importance);
        c->importance_version = job->base.data_version;
    }
    if (job->base.status == LH_OK && lh_field_flag(request, "importance"))
        json_object_set(survey, "importance", c->importance);
    return survey;
}

static json_t *answer_of(lh_campaign *c, const lh_job *job, const json_t *request) {
    if (job->kind == LH_PREDICT_JOB)
        return prediction_of(c->ledger, (const lh_predict_job *)job, request);
    if (job->kind == LH_SURVEY_JOB)
        return survey_of(c, (const lh_survey_job *)job, request);
    return advice_of(c, (const lh_assess_job *)job, /*fresh=*/true);
}

static void keep_assessment(lh_campaign *c, lh_assess_job *job) {
    /* The status is refreshed at most once a second, and for no more than a quarter of the time. */
    c->refresh_at = c->now.steady + fmax(1, 3 * (c->now.steady - c->assess_began));
    lh_forget_assessment(c);
    c->assessed = job;
    c->observed_version = SIZE_MAX;
    c->changed = true;
    if (job->base.status == LH_OK)
        raise_alerts(c, job);
}

void lh_queries_done(lh_campaign *c, lh_job *job) {
    /* A job that rests on a number since corrected is dropped. Whoever waits for it gets another. */
    bool valid = job->data_version >= c->versions.corrected;
    if (valid && job->kind == LH_ASSESS_JOB && !((lh_assess_job *)job)->in_context) {
        keep_assessment(c, (lh_assess_job *)job);
        return;
    }
    for (size_t i = 0; valid && i < c->waiter_count; i++)
        if (c->waiters[i].kind != LH_WAIT_TAKE && c->waiters[i].ticket == c->query_ticket) {
            lh_reply(c, c->query_ticket, answer_of(c, job, c->waiters[i].request), NULL);
            lh_waiter_remove(c, i);
            break;
        }
    lh_job_free(job);
}
