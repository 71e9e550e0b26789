/* The last plan, whose points have no ids until they are handed out or put up for approval. */
#include "controller/campaign/takes/takes.h"

#include <math.h>
#include <string.h>

/* Whether someone has told or enqueued a planned setting since the plan began. */
static bool plan_overlaps(const lh_campaign *c) {
    size_t size = c->ledger->config->spec->parameter_count * sizeof(double);
    for (size_t index = c->planned->known; index < c->ledger->count; index++) {
        const lh_experiment *e = &c->ledger->experiments[index];
        for (size_t i = c->plan_used; e->origin != LH_PLANNED && i < lh_plan_count(c->planned->plan); i++)
            if (memcmp(e->point, lh_plan_point(c->planned->plan, i), size) == 0)
                return true;
    }
    return false;
}

/* Whether the rest of the plan was made for this context and these capabilities, and follows this setting. */
static bool plan_suits(const lh_campaign *c, const lh_selection *selection) {
    const lh_config *config = c->ledger->config;
    const lh_plan_job *job = c->planned;
    if (!lh_points_equal(config, job->context, selection->context) ||
        !lh_capabilities_equal(job->runs, selection->runs))
        return false;
    if (!lh_problem_uses_previous(config->problem))
        return true;
    const double *previous = c->plan_used ? lh_plan_point(job->plan, c->plan_used - 1) : job->previous;
    bool has_previous = c->plan_used || job->has_previous;
    return has_previous == selection->has_previous &&
           (!has_previous || lh_points_equal(config, previous, selection->previous));
}

static void note_stuck(lh_campaign *c, lh_waiter *w, const lh_selection *selection) {
    json_int_t last = (json_int_t)lh_field_number(c->ledger->lasts, selection->adapter, 0);
    if (lh_queue_alert_due(c, lh_format("adapter %s", selection->adapter), json_integer(last)))
        lh_campaign_alert(
            c, "warning", "stuck",
            "no setting is left for '%s' in its context or after its last setting: it waits until "
            "that changes, or the rules do",
            selection->adapter);
    w->stuck = c->versions.freed;
}

static void note_forbidden(lh_campaign *c, const json_t *runs, const char *adapter) {
    lh_fault cause;
    lh_capabilities_refuse(runs, adapter, &cause);
    if (lh_queue_alert_due(c, lh_format("runs of %s", adapter), json_deep_copy(runs)))
        lh_campaign_alert(c, "error", "stuck", "%s", cause.message);
}

static bool any_capabilities_used(const lh_ledger *ledger) {
    json_t *awaited = lh_capabilities_awaited(ledger), *runs;
    const char *adapter;
    bool used = false;
    json_object_foreach(awaited, adapter, runs) {
        used = used || lh_capabilities_used(ledger, runs);
    }
    json_decref(awaited);
    return used;
}

/* Acts on a plan that has run out. The campaign is exhausted only if no other adapter has work either;
 * otherwise this one is marked idle. */
static void note_shortage(lh_campaign *c, lh_waiter *w, const lh_plan_job *job) {
    static const lh_obstacle reasons[] = {[LH_ALL_TRIED] = LH_TAKE_EXHAUSTED,
                                          [LH_UNAFFORDABLE] = LH_TAKE_BUDGET,
                                          [LH_NOT_WORTH_IT] = LH_TAKE_WAITING};
    bool fresh = job->base.data_version == c->versions.data && job->out == c->ledger->out;
    bool money = job->shortage == LH_UNAFFORDABLE || job->others_lack_budget;
    bool last = fresh && !job->others_have_work;
    /* If nothing that it runs has been tried, it never had an allowed setting. */
    bool forbidden =
        job->runs && job->shortage == LH_ALL_TRIED && !lh_capabilities_used(c->ledger, job->runs);
    if (forbidden)
        note_forbidden(c, job->runs, lh_field_text(w->request, "adapter"));
    if (forbidden && last && !money && !any_capabilities_used(c->ledger)) {
        lh_rigs_set_idle(c, w->request, job->base.data_version, LH_TAKE_FORBIDDEN);
        return;
    }
    if (!job->runs || last) {
        lh_record(c, "exhaust", money ? json_pack("{sb}", "cost", true) : NULL);
        return;
    }
    /* If the data or the runs out have changed since the plan began, plan again. No data have version 0. */
    bool open = !job->others_have_work || job->base.data_version != c->versions.data;
    lh_rigs_set_idle(c, w->request, open ? 0 : job->base.data_version, reasons[job->shortage]);
    w->found_nothing = true;
    if (open)
        lh_forget_plan(c);
}

/* Queues the plan's next point. */
static void record_next(lh_campaign *c, const char *adapter) {
    const lh_config *config = c->ledger->config;
    size_t about = 0;
    lh_reason reason = lh_plan_reason(c->planned->plan, c->plan_used, &about);
    const char *output =
        reason == LH_TESTS_LIMIT || reason == LH_RECHECKS ? config->spec->outputs[about].name : NULL;
    lh_record_add(c, lh_plan_point(c->planned->plan, c->plan_used), LH_PLANNED,
                  json_pack("{ss ss* so* ss*}", "reason", lh_reason_names[reason], "about", output,
                            "unapproved", config->approval ? json_true() : NULL, "for",
                            lh_plans_are_per_adapter(c->ledger) ? adapter : NULL));
    c->plan_used++;
}

bool lh_plans_draw(lh_campaign *c, lh_waiter *w, lh_selection *selection, size_t *count) {
    const lh_ledger *ledger = c->ledger;
    const lh_plan_job *job = c->planned;
    if (!job || job->base.data_version < w->data_version || job->base.data_version < c->versions.corrected ||
        !plan_suits(c, selection) || plan_overlaps(c))
        return false;
    size_t planned = lh_plan_count(job->plan), left = planned - c->plan_used, drawn = 0;
    bool per_adapter = lh_plans_are_per_adapter(ledger), current = job->freed == c->versions.freed;
    /* Cost, context or capabilities may cut a plan short. Then only an empty one shows exhaustion. */
    bool plain = !per_adapter && !job->runs && isinf(job->allowance);
    bool exhausted = current && (planned == 0 || (plain && lh_plan_exhausted(job->plan)));
    /* A short plan is all that the space allows, for the take that asked for it. */
    bool short_plan = planned < job->wanted && c->plan_used == 0 && left > 0;
    if (left < *count && !short_plan && !exhausted)
        return false;
    lh_fault ignored;
    for (; drawn < *count && drawn < left; drawn++) {
        if (!lh_selection_follow(selection, lh_plan_point(job->plan, c->plan_used), &ignored))
            break;
        record_next(c, selection->adapter);
    }
    /* Other takes have spent the cost budget that the plan counted on. */
    if (left && !drawn && (c->plan_used || selection->allowance < job->allowance))
        return false;
    if (exhausted && c->plan_used == planned && (planned || job->shortage != LH_STUCK))
        note_shortage(c, w, job);
    else if (!drawn && !selection->count)
        note_stuck(c, w, selection);
    if (!c->planned && !selection->count)
        return false;
    *count = drawn;
    return true;
}

/* Whether the last plan is reserved for another adapter. Without that, adapters with short waits that cannot
 * share a plan would discard each other's for ever. */
static bool kept_for_another(const lh_campaign *c, const char *adapter) {
    const lh_plan_job *job = c->planned;
    bool apart = lh_plans_are_per_adapter(c->ledger) || json_object_size(c->ledger->capabilities);
    if (!job || !apart || c->plan_used || !lh_plan_count(job->plan) || strcmp(job->adapter, adapter) == 0)
        return false;
    const lh_peer *owner = lh_peer_find(c, job->adapter);
    return owner && c->now.steady < owner->reserved_until;
}

lh_job *lh_plans_job(lh_campaign *c, const lh_selection *selection, size_t wanted) {
    if (kept_for_another(c, selection->adapter))
        return NULL;
    /* The new plan does not know the old one's points, so both must not be used. */
    lh_forget_plan(c);
    lh_plan_job *job = lh_plan_job_after(selection, wanted);
    job->freed = c->versions.freed;
    return &job->base;
}

void lh_plans_accept(lh_campaign *c, lh_plan_job *job) {
    if (job->base.status != LH_OK) {
        lh_job_free(&job->base);
        return;
    }
    c->planned = job;
    c->plan_used = 0;
    c->unmet = 0;
    for (size_t i = 0; i < c->peer_count; i++)
        if (c->peers[i].reserved_until > 0)
            c->peers[i].reserved_until = c->now.steady + LH_RESERVATION;
    bool fell_back = lh_plan_source(job->plan) == LH_FROM_FALLBACK;
    if (fell_back && !c->fell_back)
        lh_campaign_alert(c, "warning", "model_failed",
                          "the model cannot be fitted, so experiments fill the space for "
                          "now: look for an absurd value, and exclude it");
    c->fell_back = fell_back;
}
