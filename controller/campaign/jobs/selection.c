#include "controller/campaign/jobs/selection.h"

#include <math.h>
#include <string.h>

void lh_selection_begin(lh_selection *selection, const lh_ledger *ledger, const char *adapter,
                        const double *context, const json_t *runs) {
    const lh_experiment *last = lh_ledger_last(ledger, adapter);
    selection->ledger = ledger;
    selection->adapter = adapter;
    selection->context = context;
    selection->runs = json_object_size(runs) ? runs : NULL;
    selection->count = 0;
    selection->allowance = lh_cost_left(ledger->config, ledger->cost_spent);
    selection->has_previous = last != NULL;
    if (last)
        memcpy(selection->previous, last->point, ledger->config->spec->parameter_count * sizeof(double));
}

void lh_selection_point(const lh_selection *selection, const lh_experiment *e, double *point) {
    const lh_config *config = selection->ledger->config;
    lh_point_in_context(config, e, selection->context, point);
    lh_problem_apply_defaults(config->problem, point);
}

static const double *previous_of(const lh_selection *selection) {
    return selection->has_previous ? selection->previous : NULL;
}

double lh_selection_cost(const lh_selection *selection, const double *point) {
    return lh_problem_cost(selection->ledger->config->problem, point, previous_of(selection));
}

static bool check_cost(double cost, lh_fault *fault) {
    return (cost >= 0 && isfinite(cost)) || lh_fail(fault, "its cost is negative, or cannot be evaluated");
}

static bool admitted(const lh_config *config, const double *point, const double *previous, lh_fault *fault) {
    lh_error error;
    return lh_problem_admits_after(config->problem, point, previous, &error) ||
           lh_fail(fault, "%s", error.message);
}

bool lh_setting_allowed(const lh_config *config, const double *point, lh_fault *fault) {
    return lh_config_offers(config, point, fault) && admitted(config, point, NULL, fault) &&
           check_cost(lh_problem_cost(config->problem, point, NULL), fault);
}

bool lh_selection_follow(lh_selection *selection, const double *point, lh_fault *fault) {
    const lh_config *config = selection->ledger->config;
    double cost = lh_selection_cost(selection, point);
    if (!lh_capabilities_cover(config, selection->runs, point, fault) ||
        (lh_plans_are_per_adapter(selection->ledger) &&
         !admitted(config, point, previous_of(selection), fault)) ||
        !check_cost(cost, fault))
        return false;
    if (cost > selection->allowance)
        return lh_fail(fault, "it costs %g, and only %g of the cost budget is left", cost,
                       lh_cost_shown(config, selection->allowance));
    selection->allowance -= cost;
    selection->has_previous = true;
    memcpy(selection->previous, point, config->spec->parameter_count * sizeof *point);
    return true;
}

/* A planned run suits only the context that it was planned for. But if the take gives none, what was planned
 * for its own adapter stays good, though the newest row's context has moved. */
static bool suits_context(const lh_selection *selection, const lh_experiment *e, lh_fault *fault) {
    const lh_config *config = selection->ledger->config;
    bool own = lh_experiment_planned_for(e, selection->adapter);
    for (size_t j = 0; e->origin == LH_PLANNED && j < config->spec->parameter_count; j++)
        if (config->parameters[j].context && !(own && isnan(selection->context[j])) &&
            e->point[j] != lh_context_value(selection->ledger, selection->context, j))
            return lh_fail(fault, "it was planned for another value of '%s'", config->names[j]);
    return true;
}

bool lh_selection_add(lh_selection *selection, const lh_experiment *e, lh_fault *fault) {
    double point[LH_MAX_PARAMETERS];
    lh_selection_point(selection, e, point);
    if (!suits_context(selection, e, fault) || !lh_selection_follow(selection, point, fault))
        return false;
    selection->ids[selection->count++] = e->id;
    return true;
}
