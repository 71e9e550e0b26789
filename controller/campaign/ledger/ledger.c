#include "controller/campaign/ledger/ledger.h"

#include <math.h>
#include <string.h>

const char *const lh_state_names[] = {"queued", "running", "done", "failed", "lost", "cancelled", NULL};
const char *const lh_cause_names[] = {"", "settings", "equipment", "unknown", "lease", "timeout", NULL};
const char *const lh_origin_names[] = {"planned", "enqueued", "retry", "told", "imported", NULL};
const char *const lh_reason_names[] = {"spreads", "promises", "explores", "tests_limit", "scouts",
                                       "repeats", "rechecks", "screens",  NULL};

const lh_experiment *lh_ledger_find(const lh_ledger *ledger, double id) {
    bool exists = id >= 1 && id <= (double)ledger->count && id == floor(id);
    return exists ? &ledger->experiments[(size_t)id - 1] : NULL;
}

bool lh_experiment_spends_budget(const lh_experiment *e) {
    return e->handed_out && (e->state == LH_RUNNING || e->state == LH_DONE ||
                             (e->state == LH_FAILED && e->cause != LH_EQUIPMENT));
}

/* A lost run has probably used its materials, and may yet report. */
double lh_experiment_charge(const lh_experiment *e) {
    return lh_experiment_spends_budget(e) || (e->handed_out && e->state == LH_LOST) ? e->cost : 0;
}

bool lh_ledger_suspends(const lh_ledger *ledger, const char *adapter) {
    return lh_field_number(ledger->streaks, adapter, 0) >= LH_STREAK_LIMIT;
}

bool lh_plans_are_per_adapter(const lh_ledger *ledger) {
    return lh_config_has_context(ledger->config) || lh_problem_uses_previous(ledger->config->problem);
}

const lh_experiment *lh_ledger_last(const lh_ledger *ledger, const char *adapter) {
    return lh_ledger_find(ledger, lh_field_number(ledger->lasts, adapter, 0));
}

bool lh_experiment_planned_for(const lh_experiment *experiment, const char *adapter) {
    return experiment->planned_for && strcmp(experiment->planned_for, adapter) == 0;
}

bool lh_experiment_from(const lh_experiment *e, const char *source) {
    return source && e->source && strcmp(e->source, source) == 0;
}

bool lh_history_has(const lh_experiment *e, const char *field, const char *text) {
    for (size_t i = 0; i < json_array_size(e->history); i++)
        if (lh_field_is(json_array_get(e->history, i), field, text))
            return true;
    return false;
}

json_t *lh_date_json(lh_date date) {
    return lh_date_known(date) ? json_string(lh_date_text(date, /*local=*/false).text) : NULL;
}

bool lh_ledger_any_approved(const lh_ledger *ledger) {
    for (size_t i = 0; ledger->counts[LH_QUEUED] && i < ledger->open_count; i++)
        if (lh_ledger_nth_open(ledger, i)->state == LH_QUEUED && lh_ledger_nth_open(ledger, i)->approved)
            return true;
    return false;
}

const lh_experiment **lh_order_all(const lh_ledger *ledger) {
    const lh_experiment **all = lh_alloc(ledger->count, sizeof(lh_experiment *));
    size_t count = 0;
    for (; count < ledger->order_count; count++)
        all[count] = &ledger->experiments[ledger->order[count] - 1];
    for (size_t i = 0; i < ledger->count; i++)
        if (!ledger->experiments[i].turn && ledger->experiments[i].state > LH_RUNNING)
            all[count++] = &ledger->experiments[i];
    for (size_t i = 0; i < ledger->open_count; i++)
        if (!lh_ledger_nth_open(ledger, i)->turn)
            all[count++] = lh_ledger_nth_open(ledger, i);
    return all;
}
