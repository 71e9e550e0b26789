#include "controller/campaign/jobs/lineup.h"

#include <math.h>
#include <string.h>

void lh_lineup_begin(lh_lineup *lineup, const lh_ledger *ledger, const char *adapter, const double *context,
                     const json_t *runs) {
    const lh_experiment *last = lh_ledger_last(ledger, adapter);
    lineup->ledger = ledger;
    lineup->adapter = adapter;
    lineup->context = context;
    lineup->runs = json_object_size(runs) ? runs : NULL;
    lineup->count = 0;
    lineup->allowance = lh_ledger_cost_left(ledger);
    lineup->has_previous = last != NULL;
    if (last)
        memcpy(lineup->previous, last->point, ledger->config->spec->parameter_count * sizeof(double));
}

void lh_lineup_point(const lh_lineup *lineup, const lh_experiment *e, double *point) {
    const lh_config *config = lineup->ledger->config;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        point[j] = e->origin == LH_PLANNED || isnan(lineup->context[j]) ? e->point[j] : lineup->context[j];
    lh_problem_apply_defaults(config->problem, point);
}

static const double *previous_of(const lh_lineup *lineup) {
    return lineup->has_previous ? lineup->previous : NULL;
}

double lh_lineup_cost(const lh_lineup *lineup, const double *point) {
    return lh_problem_cost(lineup->ledger->config->problem, point, previous_of(lineup));
}

static bool check_cost(double cost, lh_fault *fault) {
    return (cost >= 0 && isfinite(cost)) || lh_fail(fault, "its cost is negative, or cannot be evaluated");
}

static bool admitted(const lh_config *config, const double *point, const double *previous, lh_fault *fault) {
    lh_error error;
    if (lh_problem_admits_after(config->problem, point, previous, &error))
        return true;
    lh_text_make_printable(error.message);
    return lh_fail(fault, "%s", error.message);
}

bool lh_setting_allowed(const lh_config *config, const double *point, lh_fault *fault) {
    return lh_config_offers(config, point, fault) && admitted(config, point, NULL, fault) &&
           check_cost(lh_problem_cost(config->problem, point, NULL), fault);
}

bool lh_lineup_follow(lh_lineup *lineup, const double *point, lh_fault *fault) {
    const lh_config *config = lineup->ledger->config;
    double cost = lh_lineup_cost(lineup, point);
    if (!lh_repertoire_has(config, lineup->runs, point, fault) ||
        (lh_ledger_situated(lineup->ledger) && !admitted(config, point, previous_of(lineup), fault)) ||
        !check_cost(cost, fault))
        return false;
    if (cost > lineup->allowance)
        return lh_fail(fault, "it costs %g, and only %g of the cost budget is left", cost,
                       lh_cost_shown(config, lineup->allowance));
    lineup->allowance -= cost;
    lineup->has_previous = true;
    memcpy(lineup->previous, point, config->spec->parameter_count * sizeof *point);
    return true;
}

/* A take that gives no context is not made to chase the newest row's with its own plan. */
static bool suits_context(const lh_lineup *lineup, const lh_experiment *e, lh_fault *fault) {
    const lh_config *config = lineup->ledger->config;
    bool own = lh_experiment_planned_for(e, lineup->adapter);
    for (size_t j = 0; e->origin == LH_PLANNED && j < config->spec->parameter_count; j++)
        if (config->parameters[j].context && !(own && isnan(lineup->context[j])) &&
            e->point[j] != lh_context_value(lineup->ledger, lineup->context, j))
            return lh_fail(fault, "it was planned for another value of '%s'", config->names[j]);
    return true;
}

bool lh_lineup_add(lh_lineup *lineup, const lh_experiment *e, lh_fault *fault) {
    double point[LH_MAX_PARAMETERS];
    lh_lineup_point(lineup, e, point);
    if (!suits_context(lineup, e, fault) || !lh_lineup_follow(lineup, point, fault))
        return false;
    lineup->ids[lineup->count++] = e->id;
    return true;
}
