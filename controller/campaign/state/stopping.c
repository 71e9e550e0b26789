/* stop_when: each assessment gives a verdict, and takes wait for one before they are planned for. A campaign
 * converges only once nothing is out, so that no adapter leaves with a run unreported. */
#include "controller/campaign/state/state.h"
#include "controller/campaign/views/views.h"

#include <stdlib.h>

static bool applies(const lh_ledger *ledger) {
    return ledger->config->stop_within > 0 && !ledger->overruled && !ledger->stopped;
}

bool lh_assessed_since(const lh_campaign *c, size_t data_version) {
    return c->assessed && c->assessed->base.data_version >= data_version;
}

bool lh_stopping_met(const lh_campaign *c) {
    return applies(c->ledger) && c->assessed && c->assessed->advice &&
           lh_advice_converged(c->assessed->advice);
}

bool lh_stopping_awaits(lh_campaign *c, size_t data_version) {
    const lh_ledger *ledger = c->ledger;
    bool settled = ledger->converged && ledger->verdict_current;
    if (!applies(ledger) || settled || lh_assessed_since(c, data_version))
        return false;
    c->verdict_version = data_version > c->verdict_version ? data_version : c->verdict_version;
    return true;
}

bool lh_stopping_needs_verdict(const lh_campaign *c) {
    if (lh_stopping_met(c) && !c->ledger->converged && c->ledger->out == 0)
        return !lh_assessed_since(c, c->versions.data);
    return c->verdict_version && !lh_assessed_since(c, c->verdict_version);
}

void lh_stopping_advance(lh_campaign *c) {
    const lh_ledger *ledger = c->ledger;
    const lh_assess_job *job = c->assessed;
    if (!job || ledger->stopped || c->now.steady < c->quiet_until)
        return;
    if (ledger->converged) {
        if (job->base.data_version <= c->versions.converged || lh_stopping_met(c))
            return;
        lh_record(c, "converge", json_pack("{sb}", "undo", true));
        lh_campaign_alert(c, "info", "reopened",
                          "the results no longer meet stop_when, so the campaign goes on");
        return;
    }
    /* Told results may keep coming for ever, so the verdict need only cover the runs that we handed out. */
    bool covers_runs = job->out == 0 && job->spent == ledger->spent;
    bool work_left = ledger->out > 0 || lh_ledger_any_approved(ledger);
    if (!lh_stopping_met(c) || !covers_runs || work_left || lh_ledger_finished(ledger))
        return;
    lh_record(c, "converge", json_pack("{sb}", "behind", job->base.data_version != c->versions.data));
    char *claim = lh_view_convergence(ledger->config);
    lh_campaign_alert(c, "info", "converged", "stop_when is met: %s", claim);
    free(claim);
}
