/* Adapters' liveness, and the leases and timeouts of running experiments. */
#include "controller/campaign/state/state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Idle names beyond this are forgotten, so that passing clients cannot fill the memory. */
enum { MAX_PEERS = 512, MAX_ABANDONED = 2 * LH_MAX_BATCH };

lh_peer *lh_peer_find(const lh_campaign *c, const char *name) {
    for (size_t i = 0; i < c->peer_count; i++)
        if (strcmp(c->peers[i].name, name) == 0)
            return &c->peers[i];
    return NULL;
}

static bool holds_work(const lh_campaign *c, const char *name) {
    for (size_t i = 0; i < c->ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_nth_open(c->ledger, i);
        if (lh_experiment_leased(e) && strcmp(e->adapter, name) == 0)
            return true;
    }
    return false;
}

static void evict_idlest_peer(lh_campaign *c) {
    size_t idlest = SIZE_MAX;
    for (size_t i = 0; i < c->peer_count; i++)
        if ((idlest == SIZE_MAX || c->peers[i].heard < c->peers[idlest].heard) &&
            !holds_work(c, c->peers[i].name))
            idlest = i;
    if (idlest != SIZE_MAX) {
        free(c->peers[idlest].name);
        lh_live_clear(&c->peers[idlest]);
        lh_remove(c->peers, &c->peer_count, idlest, sizeof *c->peers);
    }
}

lh_peer *lh_peer_register(lh_campaign *c, const char *name) {
    lh_peer *peer = lh_peer_find(c, name);
    if (peer)
        return peer;
    if (c->peer_count >= MAX_PEERS)
        evict_idlest_peer(c);
    peer = LH_PUSH(c->peers, c->peer_count);
    *peer = (lh_peer){.name = lh_strdup(name), .heard = c->now.steady};
    c->changed = true;
    return peer;
}

bool lh_peer_alive(const lh_campaign *c, const lh_peer *peer) {
    return c->now.steady < peer->heard + c->ledger->config->lease;
}

bool lh_campaign_finish_announced(const lh_campaign *c) {
    for (size_t i = 0; i < c->peer_count; i++)
        if (c->peers[i].takes && !c->peers[i].told_finished && lh_peer_alive(c, &c->peers[i]))
            return false;
    return true;
}

void lh_abandon(lh_campaign *c, size_t id) {
    if (c->abandoned_count == MAX_ABANDONED)
        lh_remove(c->abandoned, &c->abandoned_count, 0, sizeof *c->abandoned);
    *LH_PUSH(c->abandoned, c->abandoned_count) = id;
}

void lh_abandon_done(lh_campaign *c, size_t id) {
    for (size_t i = c->abandoned_count; i-- > 0;)
        if (c->abandoned[i] == id)
            lh_remove(c->abandoned, &c->abandoned_count, i, sizeof *c->abandoned);
}

/* An adapter that was only out of reach is not told to abandon its run: a late result beats none. */
static void give_up(lh_campaign *c, const lh_experiment *e, lh_cause cause) {
    const lh_config *config = c->ledger->config;
    lh_record_close(c, e->id, e->valued ? LH_DONE : LH_LOST, cause, NULL);
    if (cause == LH_TIMEOUT) {
        lh_abandon(c, e->id);
        lh_campaign_alert(c, "warning", "timeout", "experiment %zu is given up after the timeout of %g s",
                          e->id, config->timeout);
    } else {
        lh_campaign_alert(c, "warning", "lease",
                          "experiment %zu is given up: adapter '%s' has been silent for %g s", e->id,
                          e->adapter, config->lease);
    }
}

double lh_leases_advance(lh_campaign *c) {
    const lh_config *config = c->ledger->config;
    double due = INFINITY;
    for (size_t i = 0; i < c->waiter_count; i++)
        if (c->waiters[i].kind == LH_WAIT_TAKE)
            lh_peer_register(c, lh_field_text(c->waiters[i].request, "adapter"))->heard = c->now.steady;
    const char *adapter = NULL;
    double silent = 0;
    for (size_t i = c->ledger->open_count; i-- > 0;) {
        const lh_experiment *e = lh_ledger_nth_open(c->ledger, i);
        if (!lh_experiment_leased(e))
            continue;
        if (e->adapter != adapter) {
            adapter = e->adapter;
            silent = lh_peer_register(c, adapter)->heard + config->lease;
        }
        double overdue = c->handed_at[e->id - 1] + config->timeout;
        if (c->now.steady >= fmin(silent, overdue))
            give_up(c, e, overdue <= silent ? LH_TIMEOUT : LH_LEASE);
        else
            due = fmin(due, fmin(silent, overdue));
    }
    return due;
}
