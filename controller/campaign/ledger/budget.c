/* What is left to spend, in runs and in cost, and when that ends the campaign. */
#include "controller/campaign/ledger/ledger.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

size_t lh_ledger_runs_left(const lh_ledger *ledger) {
    size_t budget = ledger->config->budget, left = budget > ledger->spent ? budget - ledger->spent : 0;
    size_t room = LH_MAX_EXPERIMENTS - ledger->count + ledger->counts[LH_QUEUED];
    /* Without a cost formula each run costs 1. With one, only a plan can tell what the rest still buys. */
    double money = lh_cost_left(ledger->config, ledger->cost_spent);
    if (!ledger->config->cost && money < (double)left)
        left = (size_t)money;
    if (isfinite(money) && lh_cost_shown(ledger->config, money) <= 0)
        left = 0;
    return left < room ? left : room;
}

double lh_cost_left(const lh_config *config, long double spent) {
    return fmax(0, (double)(config->cost_budget * (1 + 1e-14L) - spent));
}

double lh_cost_shown(const lh_config *config, double cost) {
    if (isfinite(config->cost_budget) && fabs(cost) < 1e-12 * config->cost_budget)
        return 0;
    lh_digits digits;
    (void)snprintf(digits.text, sizeof digits.text, "%.13g", cost);
    return strtod(digits.text, NULL);
}

bool lh_ledger_finished(const lh_ledger *ledger) {
    bool used_up = lh_ledger_runs_left(ledger) == 0 || (ledger->exhausted && ledger->counts[LH_QUEUED] == 0);
    return ledger->stopped || ledger->converged || (used_up && ledger->out == 0);
}
