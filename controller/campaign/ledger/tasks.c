#include "controller/campaign/ledger/tasks.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool lh_parameter_active(const lh_config *config, const double *point, size_t parameter) {
    double probe[LH_MAX_PARAMETERS], ends[2];
    lh_parameter_span(&config->spec->parameters[parameter], &ends[0], &ends[1]);
    /* An inactive parameter is reset to its default, which must differ from one end of its span. */
    for (size_t i = 0; config->parameters[parameter].when && i < 2; i++) {
        memcpy(probe, point, config->spec->parameter_count * sizeof *probe);
        probe[parameter] = ends[i];
        lh_problem_apply_defaults(config->problem, probe);
        if (probe[parameter] != ends[i])
            return false;
    }
    return true;
}

bool lh_setting_counts(const lh_config *config, const double *point) {
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (lh_parameter_held(text) && point[j] != lh_parameter_held_at(text) &&
            lh_parameter_active(config, point, j))
            return false;
    }
    return true;
}

typedef enum {
    OWN_TASK,
    OTHER_NUMBER, /* a fixed number differs: another task, or this one before the parameter was fixed */
    OTHER_FIDELITY,
    OTHER_LABEL
} task;

/* A parameter that is fixed only for one call, by --fix, does not tell tasks apart. */
static task task_of(const lh_config *config, const double *point) {
    task found = OWN_TASK;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (!lh_parameter_held(text) || point[j] == lh_parameter_held_at(text) ||
            json_object_get(json_object_get(config->amendments, config->names[j]), "fixed") ||
            !lh_parameter_active(config, point, j))
            continue;
        task own = text->labels && !text->when ? OTHER_LABEL : OTHER_NUMBER;
        own = text->has_fidelity ? OTHER_FIDELITY : own;
        found = own > found ? own : found;
    }
    return found;
}

static bool was_asked_for(const lh_experiment *e) {
    return e->first_origin != LH_TOLD && e->first_origin != LH_IMPORTED;
}

bool lh_experiment_on_rig(const lh_config *config, const lh_experiment *e) {
    int fidelity = lh_config_fidelity(config);
    if (fidelity >= 0 && e->point[fidelity] != config->parameters[fidelity].fidelity)
        return false;
    return was_asked_for(e) || task_of(config, e->point) != OTHER_LABEL;
}

/* Call it for each experiment, newest first. `own` keeps the newest of this task, and `fallback` the newest
 * that may be of it. */
static void follow(const lh_config *config, const lh_experiment *e, const lh_experiment **own,
                   const lh_experiment **fallback) {
    task its = was_asked_for(e) ? OWN_TASK : task_of(config, e->point);
    if (its == OWN_TASK && !*own)
        *own = e;
    else if (its == OTHER_NUMBER && !*fallback)
        *fallback = e;
}

const lh_experiment *lh_ledger_newest(const lh_ledger *ledger) {
    const lh_experiment *own = NULL, *fallback = NULL;
    for (size_t i = ledger->order_count; !own && i-- > 0;)
        follow(ledger->config, &ledger->experiments[ledger->order[i] - 1], &own, &fallback);
    return own ? own : fallback;
}

/* Whether the rig may have been set to it. An export's cancelled run was handed out if it has a turn. */
static bool was_set(const lh_experiment *e) {
    return e->state != LH_CANCELLED || (e->exported && e->turn);
}

const double *lh_sheets_previous(const lh_ledger *ledger) {
    const lh_experiment **all = lh_order_all(ledger), *own = NULL, *fallback = NULL, *imported = NULL;
    for (size_t i = ledger->count; !own && i-- > 0;) {
        /* Rows that were imported into the exported campaign never moved its rig. */
        if (all[i]->exported && all[i]->first_origin == LH_IMPORTED)
            follow(ledger->config, all[i], &imported, &fallback);
        else if (was_set(all[i]))
            follow(ledger->config, all[i], &own, &fallback);
    }
    free((void *)all);
    if (!own)
        own = imported ? imported : fallback;
    return own ? lh_experiment_reached(own) : NULL;
}

double lh_sheets_cost(const lh_ledger *ledger) {
    const lh_config *config = ledger->config;
    const lh_experiment **all = lh_order_all(ledger);
    const double *previous = NULL;
    long double cost = 0;
    for (size_t i = 0; i < ledger->count; i++) {
        const lh_experiment *e = all[i];
        bool free_of_charge = e->state == LH_CANCELLED || (e->state == LH_FAILED && e->cause == LH_EQUIPMENT);
        bool ours = task_of(config, e->point) != OTHER_LABEL;
        if (!free_of_charge && !isnan(e->charged))
            cost += e->charged;
        else if (!free_of_charge && ours)
            cost += fmax(0, lh_problem_cost(config->problem, lh_experiment_reached(e), previous));
        if (ours && was_set(e) && !(e->exported && e->first_origin == LH_IMPORTED))
            previous = lh_experiment_reached(e);
    }
    free((void *)all);
    return (double)cost;
}
