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
    lh_waiter *w = lh_call_number(call, "count", 1, LH_MAX_BATCH, true, &count) &&
                           lh_context_check(c->ledger, call->request, &call->fault) &&
                           lh_capabilities_check(c->ledger->config, lh_call_field(call, "runs"), &call->fault)
                       ? lh_call_defer(call, LH_WAIT_TAKE, lh_by_hand(call->request) ? 60 : 10)
                       : NULL;
    if (!w)
        return NULL;
    bool by_hand = lh_by_hand(call->request);
    if (!by_hand)
        lh_rigs_note(call, true);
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
    return running >= batch || (running && ledger->config->synchronous) ? 0 : batch - running;
}

/* What stops every take, whatever is queued or planned. */
static const char *campaign_obstacle(const lh_ledger *ledger) {
    if (lh_ledger_finished(ledger))
        return "finished";
    if (ledger->paused)
        return "paused";
    if (lh_ledger_runs_left(ledger) == 0)
        return "budget";
    return batch_room(ledger) ? NULL : "batch_full";
}

static bool any_approved(const lh_ledger *ledger) {
    for (size_t i = 0; ledger->counts[LH_QUEUED] && i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_find(ledger, (double)ledger->open[i]);
        if (e->state == LH_QUEUED && e->approved)
            return true;
    }
    return false;
}

/* Why nothing new is planned, or NULL. */
static const char *shortage(const lh_campaign *c) {
    if (c->ledger->exhausted)
        return c->ledger->unaffordable ? "budget" : "exhausted";
    return lh_stopping_met(c) ? "finishing" : NULL;
}

const char *lh_takes_obstacle(const lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    if (campaign_obstacle(ledger) || any_approved(ledger))
        return campaign_obstacle(ledger);
    if (ledger->counts[LH_QUEUED])
        return "approval";
    if (shortage(c))
        return shortage(c);
    return c->busy[LH_PLAN_LANE] ? "planning" : NULL;
}

/* Starts what is lined up, and returns a new reference to the assignments. */
static json_t *hand_out(lh_campaign *c, const lh_selection *ready, bool by_hand) {
    const lh_config *config = c->ledger->config;
    bool rounds = by_hand && ready && lh_hand_can_round(ready);
    json_t *assignments = json_array();
    for (size_t i = 0; ready && i < ready->count; i++) {
        const lh_experiment *e = lh_ledger_find(c->ledger, (double)ready->ids[i]);
        double point[LH_MAX_PARAMETERS];
        lh_selection next;
        lh_selection_begin(&next, c->ledger, ready->adapter, ready->context, ready->runs);
        lh_selection_point(&next, e, point);
        if (rounds)
            lh_hand_round(config, e, point);
        lh_record(
            c, "start",
            json_pack("{sI ss so* so* so*}", "id", (json_int_t)e->id, "adapter", ready->adapter, "by_hand",
                      by_hand ? json_true() : NULL, "cost",
                      config->cost ? json_real(lh_selection_cost(&next, point)) : NULL, "parameters",
                      lh_context_equal(config, point, e->point) ? NULL : lh_config_settings(config, point)));
        c->handed_at[e->id - 1] = c->now.steady;
        json_array_append_new(assignments, lh_view_assignment(config, e));
    }
    return assignments;
}

static void answer(lh_campaign *c, const lh_waiter *w, const lh_selection *ready, const char *reason) {
    bool by_hand = lh_by_hand(w->request);
    json_t *assignments = hand_out(c, ready, by_hand);
    json_t *message =
        by_hand ? lh_hand_explain(c->ledger, reason, json_array_size(assignments), w->count) : NULL;
    lh_peer *peer = lh_peer_register(c, adapter_of(w));
    peer->heard = c->now.steady;
    peer->told_finished = lh_ledger_finished(c->ledger);
    if (reason && strcmp(reason, "planning") == 0) {
        peer->reserved_until = c->now.steady + LH_RESERVATION;
        peer->reserved_data_version = w->data_version;
    }
    lh_reply(c, w->ticket,
             json_pack("{so ss ss* ss so*}", "experiments", assignments, "state", lh_view_state(c->ledger),
                       "reason", reason, "uid", c->ledger->uid, "message", message),
             ready ? w->request : NULL);
}

/* How many new experiments a take that may have `allowed` needs beside the `queued` that it can have. */
static size_t shortfall(const lh_ledger *ledger, size_t allowed, size_t queued) {
    /* A plan would choose its own shared values, so it cannot fill up a queued plate. */
    if (queued >= allowed || ledger->exhausted || (queued && lh_config_has_shared(ledger->config)))
        return 0;
    return min_size(allowed - queued, LH_MAX_EXPERIMENTS - ledger->count);
}

static size_t room_for(const lh_ledger *ledger, size_t count) {
    return min_size(count, min_size(batch_room(ledger), lh_ledger_runs_left(ledger)));
}

/* Lines up what is queued and approved. */
static size_t select_approved(const lh_campaign *c, const lh_selection *like, size_t most,
                              lh_selection *ready) {
    lh_selection_begin(ready, c->ledger, like->adapter, like->context, like->runs);
    lh_queue_select(c, ready, most, true);
    return ready->count;
}

/* Hands out and returns NULL, or returns why not. */
static const char *try_serve(lh_campaign *c, lh_waiter *w, const double *context) {
    const lh_ledger *ledger = c->ledger;
    w->unplanned = 0;
    if (ledger->converged && lh_stopping_awaits(c, w->data_version))
        return "planning";
    bool suspended = lh_ledger_suspends(ledger, adapter_of(w));
    if (campaign_obstacle(ledger) || suspended) {
        w->was_blocked = true;
        return suspended && !lh_ledger_finished(ledger) ? "suspended" : campaign_obstacle(ledger);
    }
    /* The result that made room for it must be judged too, and may tell the context. */
    if (w->was_blocked && (ledger->config->stop_within > 0 || lh_config_has_context(ledger->config)))
        w->data_version = c->versions.data;
    w->was_blocked = false;
    lh_selection pending, ready;
    lh_selection_begin(&pending, ledger, adapter_of(w), context, lh_capabilities_of(ledger, w->request));
    size_t allowed = room_for(ledger, w->count);
    lh_queue_review(c, &pending, allowed);
    bool stuck = w->stuck == c->versions.freed;
    size_t share = lh_capabilities_quota(ledger, pending.runs).runs;
    if (share == 0 && !lh_rigs_idle(c, w->request))
        lh_rigs_set_idle(c, w->request, c->versions.data, "budget");
    bool idle = stuck || lh_rigs_idle(c, w->request);
    size_t needed = idle ? 0 : min_size(share, shortfall(ledger, allowed, pending.count));
    size_t approved = select_approved(c, &pending, allowed, &ready);
    bool unjudged = needed && lh_stopping_awaits(c, w->data_version);
    if (unjudged && !(ledger->config->approval && approved))
        return "planning";
    if (unjudged || lh_stopping_met(c))
        needed = 0;
    /* Approvals come one by one. A take that is waiting holds out for all it asked, or until its end. */
    bool wait_over = c->now.steady >= w->deadline || c->now.steady == w->arrived || lh_by_hand(w->request);
    if (ledger->config->approval && approved && wait_over)
        needed = 0;
    if (needed && !lh_plans_draw(c, w, &pending, &needed)) {
        w->unplanned = needed;
        return ledger->config->approval && pending.count ? "approval" : "planning";
    }
    size_t queued = pending.count + needed;
    if (select_approved(c, &pending, allowed, &ready) == 0) {
        if (campaign_obstacle(ledger) || queued)
            return campaign_obstacle(ledger) ? campaign_obstacle(ledger) : "approval";
        if (shortage(c))
            return shortage(c);
        if (lh_rigs_idle(c, w->request))
            return lh_rigs_idle(c, w->request);
        return w->stuck == c->versions.freed ? "exhausted" : "planning";
    }
    if (ledger->config->approval && ready.count < queued && !wait_over)
        return "approval";
    json_object_del(c->idle, adapter_of(w));
    answer(c, w, &ready, NULL);
    return NULL;
}

static bool read_take(const lh_campaign *c, const json_t *take, double *context, lh_fault *fault) {
    return lh_context_read(c->ledger->config, take, context, fault) &&
           lh_capabilities_check(c->ledger->config, lh_capabilities_of(c->ledger, take), fault);
}

/* Replies and returns NULL, or returns why the take must wait. */
static const char *try_reply(lh_campaign *c, lh_waiter *w) {
    double context[LH_MAX_PARAMETERS];
    lh_fault fault;
    /* A client that asked again may have had its answer through its other request. */
    if (lh_reply_if_repeated(c, w->ticket, w->request))
        return NULL;
    /* A reload may have changed what the context or the capabilities may be. */
    if (read_take(c, w->request, context, &fault)) {
        const char *reason = try_serve(c, w, context);
        if (!reason || strcmp(reason, LH_FORBIDDEN) != 0)
            return reason;
        lh_capabilities_refuse(lh_capabilities_of(c->ledger, w->request), adapter_of(w), &fault);
    }
    lh_campaign_refuse(c, w->ticket, &fault);
    return NULL;
}

/* A person waits for a plan, and is told of anything else at once. */
static bool worth_waiting(const lh_waiter *w, const char *reason) {
    if (lh_by_hand(w->request))
        return w->unplanned || strcmp(reason, "planning") == 0;
    return strcmp(reason, "finished") != 0;
}

double lh_takes_advance(lh_campaign *c) {
    double due = INFINITY;
    for (size_t i = 0; i < c->waiter_count;) {
        lh_waiter *w = &c->waiters[i];
        if (w->kind != LH_WAIT_TAKE) {
            i++;
            continue;
        }
        const char *reason = try_reply(c, w);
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
            answer(c, &c->waiters[i], NULL, "planning");
            lh_waiter_remove(c, i);
        }
}

/* Takes that wait together share one plan, which costs far less than one each, unless their contexts or
 * capabilities differ, or each plan must follow its own rig's last setting. */
lh_job *lh_takes_job(lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    const lh_config *config = ledger->config;
    bool singly =
        lh_config_takes_together(config) || config->approval || lh_problem_uses_previous(config->problem);
    double context[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    lh_fault ignored;
    const json_t *take = NULL;
    size_t wanted = 0;
    for (size_t i = 0; i < 2 * c->waiter_count && !(singly && wanted); i++) {
        /* Those that have found nothing before come in a second round. */
        bool second = i >= c->waiter_count;
        const lh_waiter *w = &c->waiters[second ? i - c->waiter_count : i];
        if (!w->unplanned || w->found_nothing != second ||
            !read_take(c, w->request, take ? other : context, &ignored))
            continue;
        if (!take ||
            (lh_context_equal(config, context, other) &&
             lh_capabilities_equal(lh_capabilities_of(ledger, take), lh_capabilities_of(ledger, w->request))))
            wanted += w->unplanned;
        take = take ? take : w->request;
    }
    if (!take && c->unmet && read_take(c, c->unmet_take, context, &ignored)) {
        take = c->unmet_take;
        wanted = c->unmet;
    }
    const json_t *runs = take ? lh_capabilities_of(ledger, take) : NULL;
    wanted = min_size(wanted, lh_capabilities_quota(ledger, runs).runs);
    wanted = room_for(ledger, min_size(wanted, LH_MAX_BATCH));
    c->unmet = 0;
    if (wanted == 0 || lh_stopping_met(c) || c->now.steady < c->quiet_until)
        return NULL;
    lh_selection pending;
    lh_selection_begin(&pending, ledger, lh_field_text(take, "adapter"), context, runs);
    lh_queue_select(c, &pending, room_for(ledger, (size_t)lh_field_number(take, "count", 1)), false);
    return lh_plans_job(c, &pending, wanted);
}
