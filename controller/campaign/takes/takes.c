/* Handing experiments out. Every take waits in one list, and is served from the queue and then from the
 * last plan. */
#include "controller/campaign/takes/takes.h"
#include "controller/campaign/views/views.h"

#include <math.h>
#include <string.h>

static size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static const char *adapter_of(const lh_waiter *w) {
    return lh_field_text(w->request, "adapter");
}

json_t *lh_op_take(lh_call *call) {
    lh_campaign *c = call->campaign;
    double count = 1;
    if (!lh_call_number(call, "count", 1, LH_MAX_BATCH, LH_WHOLE_NUMBER, &count) ||
        !lh_context_check(c->ledger, call->request, &call->fault) ||
        !lh_capabilities_check(c->ledger->config, lh_call_field(call, "runs"), &call->fault))
        return NULL;
    bool by_hand = lh_by_hand(call->request);
    lh_waiter *w = lh_call_defer(call, LH_WAIT_TAKE, by_hand ? 60 : 10);
    if (!w)
        return NULL;
    if (!by_hand)
        lh_rigs_note(call);
    lh_peer *peer = lh_peer_register(c, call->adapter);
    w->count = (size_t)count;
    if (c->now.steady < peer->reserved_until)
        w->data_version = peer->reserved_data_version;
    peer->takes |= !by_hand;
    peer->told_finished = false;
    peer->reserved_until = 0;
    return NULL;
}

static size_t batch_room(const lh_ledger *ledger) {
    size_t running = ledger->out, batch = ledger->config->batch;
    bool full = running >= batch || (running && ledger->config->synchronous);
    return full ? 0 : batch - running;
}

/* What stops every take, whatever is queued or planned. */
static lh_obstacle campaign_obstacle(const lh_ledger *ledger) {
    if (lh_ledger_finished(ledger))
        return LH_TAKE_FINISHED;
    if (ledger->paused)
        return LH_TAKE_PAUSED;
    if (lh_ledger_runs_left(ledger) == 0)
        return LH_TAKE_BUDGET;
    return batch_room(ledger) ? LH_NO_OBSTACLE : LH_TAKE_BATCH_FULL;
}

/* Why nothing new is planned for any take. */
static lh_obstacle planning_obstacle(const lh_campaign *c) {
    if (c->ledger->exhausted)
        return c->ledger->unaffordable ? LH_TAKE_BUDGET : LH_TAKE_EXHAUSTED;
    return lh_stopping_met(c) ? LH_TAKE_FINISHING : LH_NO_OBSTACLE;
}

lh_obstacle lh_takes_obstacle(const lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    if (campaign_obstacle(ledger) || lh_ledger_any_approved(ledger))
        return campaign_obstacle(ledger);
    if (ledger->counts[LH_QUEUED])
        return LH_TAKE_APPROVAL;
    if (planning_obstacle(c))
        return planning_obstacle(c);
    return c->busy[LH_PLAN_LANE] ? LH_TAKE_PLANNING : LH_NO_OBSTACLE;
}

/* A person is given short numbers, where the planner chose them. */
static void round_for_hand(const lh_config *config, const lh_experiment *e, double *point) {
    double rounded[LH_MAX_PARAMETERS];
    if (e->origin != LH_PLANNED || !lh_problem_round(config->problem, point, rounded))
        return;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!config->parameters[j].context)
            point[j] = rounded[j];
}

/* Whether the whole selection may still be run if each of its settings is rounded. */
static bool can_round_all(const lh_selection *ready) {
    const lh_config *config = ready->ledger->config;
    lh_selection trial;
    lh_selection_begin(&trial, ready->ledger, ready->adapter, ready->context, ready->runs);
    for (size_t i = 0; i < ready->count; i++) {
        const lh_experiment *e = lh_ledger_find(ready->ledger, (double)ready->ids[i]);
        double point[LH_MAX_PARAMETERS];
        lh_fault ignored;
        lh_selection_point(&trial, e, point);
        round_for_hand(config, e, point);
        for (size_t j = 0; i && j < config->spec->parameter_count; j++)
            if (config->spec->parameters[j].shared && point[j] != trial.previous[j])
                return false;
        if (!lh_selection_follow(&trial, point, &ignored))
            return false;
    }
    return true;
}

/* Starts the selected experiments, if any, and returns a new reference to the assignments. */
static json_t *hand_out(lh_campaign *c, const lh_selection *ready, bool by_hand) {
    const lh_config *config = c->ledger->config;
    bool rounds = by_hand && ready && can_round_all(ready);
    json_t *assignments = json_array();
    for (size_t i = 0; ready && i < ready->count; i++) {
        const lh_experiment *e = lh_ledger_find(c->ledger, (double)ready->ids[i]);
        double point[LH_MAX_PARAMETERS];
        lh_selection next;
        lh_selection_begin(&next, c->ledger, ready->adapter, ready->context, ready->runs);
        lh_selection_point(&next, e, point);
        if (rounds)
            round_for_hand(config, e, point);
        json_t *cost = config->cost ? json_real(lh_selection_cost(&next, point)) : NULL;
        json_t *moved = lh_points_equal(config, point, e->point) ? NULL : lh_config_settings(config, point);
        lh_record(c, "start",
                  json_pack("{sI ss so* so* so*}", "id", (json_int_t)e->id, "adapter", ready->adapter,
                            "by_hand", by_hand ? json_true() : NULL, "cost", cost, "parameters", moved));
        c->handed_at[e->id - 1] = c->now.steady;
        json_array_append_new(assignments, lh_view_assignment(config, e));
    }
    return assignments;
}

static void answer(lh_campaign *c, const lh_waiter *w, const lh_selection *ready, lh_obstacle reason) {
    bool by_hand = lh_by_hand(w->request);
    json_t *assignments = hand_out(c, ready, by_hand);
    json_t *message =
        by_hand ? lh_obstacle_explain(c->ledger, reason, json_array_size(assignments), w->count) : NULL;
    lh_peer *peer = lh_peer_register(c, adapter_of(w));
    peer->heard = c->now.steady;
    peer->told_finished = lh_ledger_finished(c->ledger);
    if (reason == LH_TAKE_PLANNING) {
        peer->reserved_until = c->now.steady + LH_RESERVATION;
        peer->reserved_data_version = w->data_version;
    }
    lh_reply(c, w->ticket,
             json_pack("{so ss ss* ss so*}", "experiments", assignments, "state", lh_view_state(c->ledger),
                       "reason", lh_obstacle_name(reason), "uid", c->ledger->uid, "message", message),
             ready ? w->request : NULL);
}

static size_t room_for(const lh_ledger *ledger, size_t count) {
    return min_size(count, min_size(batch_room(ledger), lh_ledger_runs_left(ledger)));
}

/* Fills `ready` with the approved experiments for the same take as `like`, and returns how many. */
static size_t select_approved(const lh_campaign *c, const lh_selection *like, size_t most,
                              lh_selection *ready) {
    lh_selection_begin(ready, c->ledger, like->adapter, like->context, like->runs);
    lh_queue_select(c, ready, most, LH_APPROVED_ONLY);
    return ready->count;
}

/* What stops this take before the queue is even looked at. */
static lh_obstacle admit(lh_campaign *c, lh_waiter *w) {
    const lh_ledger *ledger = c->ledger;
    if (ledger->converged && lh_stopping_awaits(c, w->data_version))
        return LH_TAKE_PLANNING;
    lh_obstacle obstacle = campaign_obstacle(ledger);
    if (obstacle != LH_TAKE_FINISHED && lh_ledger_suspends(ledger, adapter_of(w)))
        obstacle = LH_TAKE_SUSPENDED;
    /* The result that unblocked it may meet stop_when or change the context, so its plan must see that. */
    if (!obstacle && w->was_blocked &&
        (ledger->config->stop_within > 0 || lh_config_has_context(ledger->config)))
        w->data_version = c->versions.data;
    w->was_blocked = obstacle != LH_NO_OBSTACLE;
    return obstacle;
}

/* How many experiments a plan should add to the `queued` ones, for a take that may have `allowed` in all. */
static size_t count_needed(lh_campaign *c, const lh_waiter *w, const lh_selection *queued, size_t allowed) {
    const lh_ledger *ledger = c->ledger;
    size_t quota = lh_capabilities_quota(ledger, queued->runs).runs;
    if (quota == 0 && !lh_rigs_idle(c, w->request))
        lh_rigs_set_idle(c, w->request, c->versions.data, LH_TAKE_BUDGET);
    if (w->stuck == c->versions.freed || lh_rigs_idle(c, w->request) || ledger->exhausted)
        return 0;
    /* A plan would choose its own shared values, so it cannot fill up a queued plate. */
    if (queued->count >= allowed || (queued->count && lh_config_has_shared(ledger->config)))
        return 0;
    return min_size(quota, min_size(allowed - queued->count, LH_MAX_EXPERIMENTS - ledger->count));
}

/* Why a take has nothing to start, though `queued` experiments suit it. */
static lh_obstacle why_none_ready(const lh_campaign *c, const lh_waiter *w, size_t queued) {
    if (campaign_obstacle(c->ledger))
        return campaign_obstacle(c->ledger);
    if (queued)
        return LH_TAKE_APPROVAL;
    if (planning_obstacle(c))
        return planning_obstacle(c);
    if (lh_rigs_idle(c, w->request))
        return lh_rigs_idle(c, w->request);
    return w->stuck == c->versions.freed ? LH_TAKE_EXHAUSTED : LH_TAKE_PLANNING;
}

/* Selects from the queue, tops that up from the last plan, and hands out what is approved. */
static lh_obstacle try_serve(lh_campaign *c, lh_waiter *w, const double *context) {
    const lh_ledger *ledger = c->ledger;
    w->unplanned = 0;
    lh_obstacle obstacle = admit(c, w);
    if (obstacle)
        return obstacle;

    lh_selection queued, ready;
    lh_selection_begin(&queued, ledger, adapter_of(w), context, lh_capabilities_of(ledger, w->request));
    size_t allowed = room_for(ledger, w->count);
    lh_queue_review(c, &queued, allowed);
    size_t needed = count_needed(c, w, &queued, allowed);

    /* Approvals come one by one, so a take holds out for all that it asked until its wait is over. */
    bool approval = ledger->config->approval,
         some_approved = approval && select_approved(c, &queued, allowed, &ready) > 0;
    bool wait_over = c->now.steady >= w->deadline || c->now.steady == w->arrived || lh_by_hand(w->request);
    bool awaits_verdict = needed && lh_stopping_awaits(c, w->data_version);
    if (awaits_verdict && !some_approved)
        return LH_TAKE_PLANNING;
    if (awaits_verdict || lh_stopping_met(c) || (some_approved && wait_over))
        needed = 0;
    if (needed && !lh_plans_draw(c, w, &queued, &needed)) {
        w->unplanned = needed;
        return approval && queued.count ? LH_TAKE_APPROVAL : LH_TAKE_PLANNING;
    }

    if (select_approved(c, &queued, allowed, &ready) == 0)
        return why_none_ready(c, w, queued.count + needed);
    if (approval && ready.count < queued.count + needed && !wait_over)
        return LH_TAKE_APPROVAL;
    json_object_del(c->idle, adapter_of(w));
    answer(c, w, &ready, LH_NO_OBSTACLE);
    return LH_NO_OBSTACLE;
}

static bool read_take(const lh_campaign *c, const json_t *take, double *context, lh_fault *fault) {
    return lh_context_read(c->ledger->config, take, context, fault) &&
           lh_capabilities_check(c->ledger->config, lh_capabilities_of(c->ledger, take), fault);
}

/* Replies, if only with a refusal, or returns why the take must wait. */
static lh_obstacle try_reply(lh_campaign *c, lh_waiter *w) {
    double context[LH_MAX_PARAMETERS];
    lh_fault fault;
    /* A client that asked again may have had its answer through its other request. */
    if (lh_reply_if_repeated(c, w->ticket, w->request))
        return LH_NO_OBSTACLE;
    /* A reload may have changed what the context or the capabilities may be. */
    if (read_take(c, w->request, context, &fault)) {
        lh_obstacle reason = try_serve(c, w, context);
        if (reason != LH_TAKE_FORBIDDEN)
            return reason;
        lh_capabilities_refuse(lh_capabilities_of(c->ledger, w->request), adapter_of(w), &fault);
    }
    lh_campaign_refuse(c, w->ticket, &fault);
    return LH_NO_OBSTACLE;
}

/* A person waits only for a plan. An adapter waits for anything but the campaign's end. */
static bool worth_waiting(const lh_waiter *w, lh_obstacle reason) {
    if (lh_by_hand(w->request))
        return w->unplanned || reason == LH_TAKE_PLANNING;
    return reason != LH_TAKE_FINISHED;
}

double lh_takes_advance(lh_campaign *c) {
    double due = INFINITY;
    for (size_t i = 0; i < c->waiter_count;) {
        lh_waiter *w = &c->waiters[i];
        if (w->kind != LH_WAIT_TAKE) {
            i++;
            continue;
        }
        lh_obstacle reason = try_reply(c, w);
        if (reason && c->now.steady < w->deadline && worth_waiting(w, reason)) {
            due = fmin(due, w->deadline);
            i++;
            continue;
        }
        if (reason && w->unplanned) {
            c->unmet = w->unplanned;
            json_decref(c->unmet_take);
            c->unmet_take = json_incref(w->request);
        }
        if (reason)
            answer(c, w, NULL, reason);
        lh_waiter_remove(c, i);
    }
    return due;
}

void lh_takes_withdraw(lh_campaign *c, const char *adapter) {
    for (size_t i = c->waiter_count; i-- > 0;)
        if (c->waiters[i].kind == LH_WAIT_TAKE && !lh_by_hand(c->waiters[i].request) &&
            strcmp(adapter_of(&c->waiters[i]), adapter) == 0) {
            answer(c, &c->waiters[i], NULL, LH_TAKE_PLANNING);
            lh_waiter_remove(c, i);
        }
}

/* The oldest take that awaits a plan, or NULL. Those for which a plan has found nothing come last. */
static const lh_waiter *next_to_plan_for(const lh_campaign *c) {
    const lh_waiter *next = NULL;
    double context[LH_MAX_PARAMETERS];
    lh_fault ignored;
    for (size_t i = 0; i < c->waiter_count && (!next || next->found_nothing); i++) {
        const lh_waiter *w = &c->waiters[i];
        if (w->unplanned && (!next || !w->found_nothing) && read_take(c, w->request, context, &ignored))
            next = w;
    }
    return next;
}

/* How many points to plan for `first`. One plan for several takes costs far less than one each, so it also
 * serves those with the same context and capabilities, unless each take needs a plan of its own. */
static size_t count_wanted(const lh_campaign *c, const lh_waiter *first, const double *context) {
    const lh_config *config = c->ledger->config;
    if (lh_config_takes_together(config) || config->approval || lh_problem_uses_previous(config->problem))
        return first->unplanned;
    const json_t *runs = lh_capabilities_of(c->ledger, first->request);
    double other[LH_MAX_PARAMETERS];
    lh_fault ignored;
    size_t wanted = 0;
    for (const lh_waiter *w = c->waiters; w != c->waiters + c->waiter_count; w++)
        if (w->unplanned && read_take(c, w->request, other, &ignored) &&
            lh_points_equal(config, context, other) &&
            lh_capabilities_equal(runs, lh_capabilities_of(c->ledger, w->request)))
            wanted += w->unplanned;
    return wanted;
}

lh_job *lh_takes_job(lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    const lh_waiter *first = next_to_plan_for(c);
    const json_t *take = first ? first->request : c->unmet_take;
    size_t unmet = c->unmet;
    c->unmet = 0;
    double context[LH_MAX_PARAMETERS];
    lh_fault ignored;
    if (!(first || unmet) || !read_take(c, take, context, &ignored))
        return NULL;
    size_t wanted = first ? count_wanted(c, first, context) : unmet;
    const json_t *runs = lh_capabilities_of(ledger, take);
    wanted = min_size(wanted, lh_capabilities_quota(ledger, runs).runs);
    wanted = room_for(ledger, min_size(wanted, LH_MAX_BATCH));
    if (wanted == 0 || lh_stopping_met(c) || c->now.steady < c->quiet_until)
        return NULL;
    lh_selection pending;
    lh_selection_begin(&pending, ledger, lh_field_text(take, "adapter"), context, runs);
    size_t allowed = room_for(ledger, (size_t)lh_field_number(take, "count", 1));
    lh_queue_select(c, &pending, allowed, LH_APPROVED_OR_NOT);
    return lh_plans_job(c, &pending, wanted);
}
