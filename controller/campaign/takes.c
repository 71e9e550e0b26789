/* Handing experiments out. Every take waits in one list, and is served from the queue and then from the
 * last plan, whose points have no ids until they are handed out or put up for approval. */
#include "controller/campaign/campaign_internal.h"
#include "controller/campaign/views.h"

#include <math.h>
#include <string.h>

/* Seconds for which a plan that a take could not wait for is kept for that adapter's next take. Without this,
 * short waits under a steady stream of results would never be served. */
#define RESERVATION 10.0

static size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static const char *adapter_of(const lh_waiter *w) {
    return lh_field_text(w->request, "adapter");
}

json_t *lh_op_take(lh_call *call) {
    lh_campaign *c = call->campaign;
    double count = 1;
    lh_waiter *w = lh_call_number(call, "count", 1, LH_MAX_BATCH, true, &count)
                       ? lh_call_defer(call, LH_WAIT_TAKE, 10)
                       : NULL;
    if (!w)
        return NULL;
    lh_peer *peer = lh_peer_register(c, call->adapter);
    w->count = (size_t)count;
    if (c->now.steady < peer->reserved_until)
        w->data_version = peer->reserved_data_version;
    peer->takes = true;
    peer->told_finished = false;
    peer->reserved_until = 0;
    return NULL;
}

static size_t batch_room(const lh_ledger *ledger) {
    size_t running = ledger->out, batch = ledger->config->batch;
    return running >= batch || (running && ledger->config->synchronous) ? 0 : batch - running;
}

/* What stops every take, whatever is queued or planned. */
static const char *barrier(const lh_ledger *ledger) {
    if (lh_ledger_finished(ledger))
        return "finished";
    if (ledger->paused)
        return "paused";
    if (lh_ledger_allowance(ledger) == 0)
        return "budget";
    return batch_room(ledger) ? NULL : "batch_full";
}

static bool same_shared(const lh_problem_spec *spec, const double *a, const double *b) {
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (spec->parameters[j].shared && a[j] != b[j])
            return false;
    return true;
}

/* The queued experiments that one take may have, at most `most`: enqueued ones and retries first. */
static size_t ready_ids(const lh_ledger *ledger, size_t most, size_t *ids) {
    const lh_experiment *first = NULL;
    size_t count = 0;
    for (int planned = 0; planned < 2 && ledger->counts[LH_QUEUED]; planned++)
        for (size_t i = 0; i < ledger->open_count && count < most; i++) {
            const lh_experiment *e = lh_ledger_find(ledger, (double)ledger->open[i]);
            if (e->state != LH_QUEUED || !e->approved || (e->origin == LH_PLANNED) != planned)
                continue;
            first = first ? first : e;
            if (same_shared(ledger->config->spec, first->point, e->point))
                ids[count++] = e->id;
        }
    return count;
}

const char *lh_takes_obstacle(const lh_campaign *c) {
    const lh_ledger *ledger = &c->ledger;
    size_t id;
    if (barrier(ledger) || ready_ids(ledger, 1, &id))
        return barrier(ledger);
    if (ledger->counts[LH_QUEUED])
        return "approval";
    if (ledger->exhausted)
        return "exhausted";
    if (lh_stopping_met(c))
        return "finishing";
    return c->busy[LH_PLAN_LANE] ? "planning" : NULL;
}

/* Whether someone has told or enqueued a planned setting since the plan began. */
static bool plan_overlaps(const lh_campaign *c) {
    size_t size = c->ledger.config->spec->parameter_count * sizeof(double);
    for (size_t index = c->planned->known; index < c->ledger.count; index++) {
        const lh_experiment *e = &c->ledger.experiments[index];
        for (size_t i = c->plan_used; e->origin != LH_PLANNED && i < lh_plan_count(c->planned->plan); i++)
            if (memcmp(e->point, lh_plan_point(c->planned->plan, i), size) == 0)
                return true;
    }
    return false;
}

/* Makes experiments of up to `*count` points of the last plan, and sets how many. False if it cannot serve
 * `w`.
 */
static bool draw_from_plan(lh_campaign *c, const lh_waiter *w, size_t *count) {
    const lh_job *job = c->planned;
    if (!job || job->data_version < w->data_version || job->data_version < c->ledger.corrected_version)
        return false;
    size_t planned = lh_plan_count(job->plan);
    bool exhausted = lh_plan_exhausted(job->plan) && job->freed == c->ledger.freed;
    size_t left = planned - c->plan_used;
    /* A short plan is all that the space allows, for the take that asked for it. */
    bool short_plan = planned < job->wanted && c->plan_used == 0 && left > 0;
    if ((left < *count && !short_plan && !exhausted) || plan_overlaps(c))
        return false;
    *count = min_size(*count, left);
    for (size_t i = 0; i < *count; i++)
        lh_record_add(c, lh_plan_point(c->planned->plan, c->plan_used++), LH_PLANNED,
                      c->ledger.config->approval ? json_pack("{sb}", "unapproved", true) : NULL);
    if (c->plan_used == planned && exhausted)
        lh_record(c, "exhaust", NULL);
    return true;
}

static void answer(lh_campaign *c, const lh_waiter *w, const size_t *ids, size_t count, const char *reason) {
    json_t *assignments = json_array();
    for (size_t i = 0; i < count; i++) {
        lh_record(c, "start", json_pack("{sI ss}", "id", (json_int_t)ids[i], "adapter", adapter_of(w)));
        c->handed_at[ids[i] - 1] = c->now.steady;
        json_array_append_new(
            assignments, lh_view_assignment(c->ledger.config, lh_ledger_find(&c->ledger, (double)ids[i])));
    }
    lh_peer *peer = lh_peer_register(c, adapter_of(w));
    peer->heard = c->now.steady;
    peer->told_finished = lh_ledger_finished(&c->ledger);
    if (reason && strcmp(reason, "planning") == 0) {
        peer->reserved_until = c->now.steady + RESERVATION;
        peer->reserved_data_version = w->data_version;
    }
    lh_reply(c, w->ticket,
             json_pack("{so ss ss* ss}", "experiments", assignments, "state", lh_view_state(&c->ledger),
                       "reason", reason, "uid", c->ledger.uid),
             count ? w->request : NULL);
}

/* How many new experiments a take that may have `allowed` needs beside those that are queued. */
static size_t shortfall(const lh_ledger *ledger, size_t allowed) {
    size_t queued = ledger->counts[LH_QUEUED];
    /* A plan would choose its own shared values, so it cannot fill up a queued plate. */
    if (queued >= allowed || ledger->exhausted || (queued && lh_config_has_shared(ledger->config)))
        return 0;
    return allowed - queued;
}

/* Hands out and returns NULL, or returns why not. */
static const char *try_serve(lh_campaign *c, lh_waiter *w) {
    const lh_ledger *ledger = &c->ledger;
    w->unplanned = 0;
    if (ledger->converged && lh_stopping_awaits(c, w->data_version))
        return "planning";
    bool suspended = lh_ledger_suspends(ledger, adapter_of(w));
    if (barrier(ledger) || suspended) {
        w->barred = true;
        return suspended && !lh_ledger_finished(ledger) ? "suspended" : barrier(ledger);
    }
    /* The result that made room for it must be judged too. */
    if (w->barred && ledger->config->stop_within > 0)
        w->data_version = ledger->data_version;
    w->barred = false;
    size_t allowed = min_size(w->count, min_size(batch_room(ledger), lh_ledger_allowance(ledger))),
           ids[LH_MAX_BATCH];
    size_t needed = shortfall(ledger, allowed), approved = ready_ids(ledger, allowed, ids);
    bool unjudged = needed && lh_stopping_awaits(c, w->data_version);
    if (unjudged && !(ledger->config->approval && approved))
        return "planning";
    if (unjudged || lh_stopping_met(c))
        needed = 0;
    /* Approvals come one by one. A take that is waiting holds out for all it asked, or until its end. */
    bool wait_over = c->now.steady >= w->deadline || c->now.steady == w->arrived;
    if (needed && !(ledger->config->approval && approved && wait_over) && !draw_from_plan(c, w, &needed)) {
        w->unplanned = needed;
        return ledger->config->approval && ledger->counts[LH_QUEUED] ? "approval" : "planning";
    }
    size_t ready = ready_ids(ledger, allowed, ids);
    if (ready == 0)
        return lh_takes_obstacle(c) ? lh_takes_obstacle(c) : "planning";
    if (ledger->config->approval && ready < min_size(allowed, ledger->counts[LH_QUEUED]) && !wait_over)
        return "approval";
    answer(c, w, ids, ready, NULL);
    return NULL;
}

double lh_takes_advance(lh_campaign *c) {
    double due = INFINITY;
    for (size_t i = 0; i < c->waiter_count;) {
        lh_waiter *w = &c->waiters[i];
        if (w->kind != LH_WAIT_TAKE) {
            i++;
            continue;
        }
        /* A client that asked again may have had its answer through its other request. */
        const char *reason = lh_reply_if_repeated(c, w->ticket, w->request) ? NULL : try_serve(c, w);
        if (reason && c->now.steady < w->deadline && strcmp(reason, "finished") != 0) {
            due = fmin(due, w->deadline);
            i++;
            continue;
        }
        if (reason) {
            c->unmet = w->unplanned ? w->unplanned : c->unmet;
            answer(c, w, NULL, 0, reason);
        }
        lh_waiter_remove(c, i);
    }
    return due;
}

void lh_takes_withdraw(lh_campaign *c, const char *adapter) {
    for (size_t i = c->waiter_count; i-- > 0;)
        if (c->waiters[i].kind == LH_WAIT_TAKE && strcmp(adapter_of(&c->waiters[i]), adapter) == 0) {
            answer(c, &c->waiters[i], NULL, 0, "planning");
            lh_waiter_remove(c, i);
        }
}

/* Takes that wait together share one plan, which costs far less than one each. */
lh_job *lh_takes_job(lh_campaign *c) {
    const lh_ledger *ledger = &c->ledger;
    bool singly = lh_config_takes_together(ledger->config) || ledger->config->approval;
    size_t wanted = 0;
    for (size_t i = 0; i < c->waiter_count && !(singly && wanted); i++)
        wanted += c->waiters[i].unplanned;
    wanted = min_size(wanted ? wanted : c->unmet,
                      min_size(LH_MAX_BATCH, min_size(batch_room(ledger), lh_ledger_allowance(ledger))));
    c->unmet = 0;
    if (wanted == 0 || lh_stopping_met(c) || c->now.steady < c->quiet_until)
        return NULL;
    /* The new plan does not know the old one's points, so both must not be used. */
    lh_job_free(c->planned);
    c->planned = NULL;
    return lh_job_new(ledger, LH_SUGGEST, wanted);
}

void lh_takes_accept_plan(lh_campaign *c, lh_job *job) {
    if (job->status != LH_OK) {
        lh_job_free(job);
        return;
    }
    c->planned = job;
    c->plan_used = 0;
    c->unmet = 0;
    for (size_t i = 0; i < c->peer_count; i++)
        if (c->peers[i].reserved_until > 0)
            c->peers[i].reserved_until = c->now.steady + RESERVATION;
    bool fell_back = lh_plan_source(job->plan) == LH_FROM_FALLBACK;
    if (fell_back && !c->fell_back)
        lh_campaign_alert(c, "warning", "model_failed",
                          "the model cannot be fitted, so experiments fill the space for "
                          "now: look for an absurd value, and exclude it");
    c->fell_back = fell_back;
}
