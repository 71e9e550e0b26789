/* The campaign's life cycle, and what time and finished jobs set going. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/campaign/views/views.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Seconds between status notices: at most, and at least. */
#define STATUS_PERIOD 1.0
#define STATUS_GAP 0.05

/* What was queued under the old definition must not run if the new one forbids it. */
static void withdraw_forbidden(lh_campaign *c) {
    for (size_t i = c->ledger->open_count; i-- > 0;) {
        const lh_experiment *e = lh_ledger_nth_open(c->ledger, i);
        lh_fault fault;
        if (e->state == LH_QUEUED && !lh_setting_allowed(c->ledger->config, e->point, &fault))
            lh_record_withdrawal(c, e->id, &fault);
    }
}

/* Unlike json_equal, this minds the order of keys. It matters: headroom is about the first goal. */
static bool same_in_order(const json_t *a, const json_t *b) {
    char *first = lh_json_text(a), *second = lh_json_text(b);
    bool same = strcmp(first, second) == 0;
    free(first);
    free(second);
    return same;
}

static void define(lh_campaign *c, const uint64_t *given, uint64_t entropy) {
    const lh_ledger *ledger = c->ledger;
    uint64_t seed = ledger->definition ? ledger->seed : lh_hash(entropy, "seed", 4) >> 32;
    seed = given ? *given : seed;
    json_t *definition = lh_config_definition(ledger->config);
    /* The definition does not list the candidates, so it gets their hash. */
    if (ledger->config->spec->candidate_count)
        json_object_set_new(definition, "pool", json_sprintf("%016" PRIx64, ledger->config->pool_hash));
    const char *pool = ledger->config->pool.name.text;
    if (ledger->definition && same_in_order(definition, ledger->definition) && seed == ledger->seed &&
        strcmp(pool, ledger->pool.text) == 0) {
        json_decref(definition);
        return;
    }
    json_t *uid = ledger->definition ? json_string(ledger->uid) : json_sprintf("%016" PRIx64, entropy);
    lh_record(c, "define",
              json_pack("{so so so ss*}", "uid", uid, "seed", json_sprintf("%" PRIu64, seed), "definition",
                        definition, "candidates", *pool ? pool : NULL));
    withdraw_forbidden(c);
}

/* Descriptors may be megabytes, so they are recorded apart from the definition, and only when they change. */
static void describe(lh_campaign *c) {
    json_auto_t *tables = lh_config_descriptors(c->ledger->config);
    const json_t *recorded = c->ledger->descriptors;
    bool changed = recorded ? !json_equal(tables, recorded) : json_object_size(tables) > 0;
    if (changed)
        lh_record(c, "describe", json_pack("{sO}", "descriptors", tables));
}

lh_campaign *lh_campaign_of(lh_ledger *ledger, lh_now now) {
    lh_campaign *c = lh_alloc(1, sizeof *c);
    lh_adopt_ledger(c, ledger);
    c->now = now;
    c->outbox.records = json_array();
    c->alerts = json_array();
    c->suspects = json_object();
    c->alerted = json_object();
    c->idle = json_object();
    c->handed_at = lh_alloc(LH_MAX_EXPERIMENTS, sizeof *c->handed_at);
    c->published = -INFINITY;
    /* Starting from the clock keeps the notices' numbers rising across a restart. */
    c->seq = (json_int_t)(now.wall * 1e6);
    for (size_t i = 0; i < c->ledger->count; i++) {
        const lh_experiment *e = &c->ledger->experiments[i];
        if (lh_experiment_leased(e)) {
            c->handed_at[i] = now.steady;
            lh_peer_register(c, e->adapter);
        } else if (e->handed_out && (e->state == LH_CANCELLED || e->cause == LH_TIMEOUT) && !e->late) {
            lh_abandon(c, e->id);
        }
    }
    return c;
}

lh_campaign *lh_campaign_new(lh_ledger *ledger, const uint64_t *seed, uint64_t entropy, lh_now now) {
    lh_campaign *c = lh_campaign_of(ledger, now);
    define(c, seed, entropy);
    describe(c);
    return c;
}

static void forget_plans(lh_campaign *c) {
    lh_forget_plan(c);
    json_decref(c->observed);
    json_decref(c->importance);
    c->observed = NULL;
    c->importance = NULL;
}

static void replace_ledger(lh_campaign *c, lh_ledger *ledger, lh_now now) {
    lh_adopt_ledger(c, ledger);
    c->now = now;
    c->changed = true;
    c->touched_count = 0;
    forget_plans(c);
}

void lh_campaign_rebase(lh_campaign *c, lh_ledger *ledger, lh_now now) {
    replace_ledger(c, ledger, now);
    c->quiet_until = now.steady + 1;
}

void lh_campaign_redefine(lh_campaign *c, lh_ledger *ledger, const uint64_t *seed, lh_now now) {
    replace_ledger(c, ledger, now);
    lh_forget_assessment(c);
    c->trending = false;
    json_object_clear(c->alerted);
    c->refresh_at = now.steady;
    define(c, seed, 0);
    describe(c);
}

void lh_outbox_clear(lh_outbox *outbox) {
    for (size_t i = 0; i < outbox->message_count; i++)
        json_decref(outbox->messages[i].body);
    free(outbox->messages);
    json_decref(outbox->records);
    *outbox = (lh_outbox){0};
}

void lh_campaign_free(lh_campaign *c) {
    if (!c)
        return;
    forget_plans(c);
    lh_forget_assessment(c);
    while (c->waiter_count)
        lh_waiter_remove(c, c->waiter_count - 1);
    for (size_t i = 0; i < c->peer_count; i++) {
        free(c->peers[i].name);
        lh_live_clear(&c->peers[i]);
    }
    lh_outbox_clear(&c->outbox);
    lh_free_ledger(c);
    json_decref(c->alerts);
    json_decref(c->suspects);
    json_decref(c->alerted);
    json_decref(c->idle);
    json_decref(c->unmet_take);
    json_decref(c->staged);
    void *arrays[] = {c->staged_name, c->waiters, c->peers,      c->abandoned,
                      c->handed_at,   c->touched, c->alert_keys, c};
    for (size_t i = 0; i < LH_COUNT(arrays); i++)
        free(arrays[i]);
}

const lh_ledger *lh_campaign_ledger(const lh_campaign *c) {
    return c->ledger;
}

void lh_campaign_note_storage(lh_campaign *c, const lh_fault *failure) {
    if (failure && !c->storage_failing)
        lh_campaign_alert(c, "error", "storage", "%s; changes are refused until it can be written",
                          failure->message);
    else if (!failure && c->storage_failing)
        lh_campaign_alert(c, "info", "storage_recovered", "the journal can be written again");
    c->storage_failing = failure != NULL;
}

void lh_campaign_announce(lh_campaign *c) {
    c->published = -INFINITY;
}

double lh_campaign_advance(lh_campaign *c, lh_now now) {
    c->now = now;
    double due = now.steady < c->quiet_until ? c->quiet_until : lh_leases_advance(c);
    lh_stopping_advance(c);
    due = fmin(due, lh_takes_advance(c));
    due = fmin(due, lh_queries_advance(c));
    for (size_t i = 0; i < c->touched_count; i++)
        lh_notify(c, "experiment",
                  lh_view_experiment(c->ledger->config, lh_ledger_find(c->ledger, (double)c->touched[i])));
    c->touched_count = 0;
    if (now.steady >= c->published + (c->changed ? STATUS_GAP : STATUS_PERIOD)) {
        lh_notify(c, "status", lh_campaign_status(c));
        c->published = now.steady;
        c->changed = false;
    }
    return fmin(due, c->published + (c->changed ? STATUS_GAP : STATUS_PERIOD));
}

lh_job *lh_campaign_next_job(lh_campaign *c, lh_lane lane, lh_now now) {
    if (c->busy[lane])
        return NULL;
    c->now = now;
    lh_job *job = lane == LH_PLAN_LANE ? lh_takes_job(c) : lh_queries_job(c);
    c->busy[lane] = job != NULL;
    if (job)
        job->data_version = c->versions.data;
    return job;
}

void lh_campaign_job_done(lh_campaign *c, lh_job *job, lh_now now) {
    c->now = now;
    c->busy[job->kind == LH_PLAN_JOB ? LH_PLAN_LANE : LH_QUERY_LANE] = false;
    if (job->status == LH_INTERRUPTED)
        lh_job_free(job);
    else if (job->kind == LH_PLAN_JOB)
        lh_plans_accept(c, (lh_plan_job *)job);
    else
        lh_queries_done(c, job);
}

lh_outbox lh_campaign_collect(lh_campaign *c) {
    lh_outbox gathered = c->outbox;
    c->outbox = (lh_outbox){.records = json_array()};
    return gathered;
}
