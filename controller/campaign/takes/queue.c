/* Which of the queued experiments a take may have. */
#include "controller/campaign/takes/takes.h"

#include <stdlib.h>

static bool same_shared(const lh_problem_spec *spec, const double *a, const double *b) {
    for (size_t j = 0; j < spec->parameter_count; j++)
        if (spec->parameters[j].shared && a[j] != b[j])
            return false;
    return true;
}

/* With previous(), a run that was planned for another adapter is kept for it while it is alive. */
static bool is_anothers(const lh_campaign *c, const lh_experiment *e, const char *adapter) {
    if (!e->planned_for || lh_experiment_planned_for(e, adapter) ||
        !lh_problem_uses_previous(c->ledger->config->problem))
        return false;
    const lh_peer *peer = lh_peer_find(c, e->planned_for);
    return peer && lh_peer_alive(c, peer);
}

/* What this adapter does not run waits, without complaint, for one that does. */
static bool awaits_another(const lh_selection *selection, json_t *awaited, const lh_experiment *e) {
    const lh_config *config = selection->ledger->config;
    const char *adapter;
    json_t *runs;
    lh_fault ignored;
    if (lh_capabilities_cover(config, selection->runs, e->point, &ignored))
        return false;
    json_object_foreach(awaited, adapter, runs) {
        if (lh_capabilities_cover(config, runs, e->point, &ignored))
            return true;
    }
    return false;
}

typedef struct {
    size_t id;
    lh_fault why;
} rejection;

typedef struct {
    rejection *all;
    size_t count;
} rejections;

static void select_queued(const lh_campaign *c, lh_selection *selection, size_t most, lh_queue_filter filter,
                          rejections *left) {
    const lh_ledger *ledger = c->ledger;
    bool uses_previous = lh_problem_uses_previous(ledger->config->problem);
    enum { REQUESTED, PLANNED };
    for (int pass = REQUESTED; pass <= PLANNED && ledger->counts[LH_QUEUED]; pass++)
        for (size_t i = 0; i < ledger->open_count && selection->count < most; i++) {
            const lh_experiment *e = lh_ledger_nth_open(ledger, i);
            int own_pass = e->origin == LH_PLANNED ? PLANNED : REQUESTED;
            if (e->state != LH_QUEUED || own_pass != pass || is_anothers(c, e, selection->adapter))
                continue;
            if (filter == LH_APPROVED_ONLY && !e->approved) {
                /* The steps of a ramp go in order. */
                if (uses_previous && lh_experiment_planned_for(e, selection->adapter))
                    return;
                continue;
            }
            const lh_experiment *first =
                selection->count ? lh_ledger_find(ledger, (double)selection->ids[0]) : e;
            lh_fault why;
            if (!same_shared(ledger->config->spec, first->point, e->point))
                continue;
            bool added = lh_selection_add(selection, e, &why);
            if (!added && left)
                *LH_PUSH(left->all, left->count) = (rejection){e->id, why};
        }
}

void lh_queue_select(const lh_campaign *c, lh_selection *selection, size_t most, lh_queue_filter filter) {
    select_queued(c, selection, most, filter, NULL);
}

bool lh_queue_alert_due(lh_campaign *c, char *name, json_t *state) {
    bool due = !json_equal(json_object_get(c->alerted, name), state);
    json_object_set_new(c->alerted, name, state);
    free(name);
    return due;
}

void lh_queue_review(lh_campaign *c, lh_selection *selection, size_t most) {
    rejections left = {0};
    select_queued(c, selection, most, LH_APPROVED_OR_NOT, &left);
    /* With nothing else to run, waiting would change nothing, and the campaign could never finish. */
    bool hopeless = c->ledger->exhausted && c->ledger->out == 0 && selection->count == 0;
    json_t *awaited = left.count ? lh_capabilities_awaited(c->ledger) : NULL;
    for (size_t i = 0; i < left.count && c->now.steady >= c->quiet_until; i++) {
        const lh_experiment *e = lh_ledger_find(c->ledger, (double)left.all[i].id);
        if (awaits_another(selection, awaited, e))
            continue;
        bool own =
            e->origin == LH_PLANNED && (!e->planned_for || lh_experiment_planned_for(e, selection->adapter));
        if (own || hopeless)
            lh_record_withdrawal(c, e->id, &left.all[i].why);
        else if (e->origin != LH_PLANNED && lh_queue_alert_due(c, lh_format("%zu", e->id), json_true()))
            lh_campaign_alert(c, "warning", "held",
                              "experiment %zu stays queued, since '%s' cannot run it now: %s", e->id,
                              selection->adapter, left.all[i].why.message);
    }
    json_decref(awaited);
    free(left.all);
}
