/* Experiments as the planner sees them. */
#include "controller/campaign/ledger/context.h"

#include <math.h>
#include <stdlib.h>

static void give_reading(lh_data *data, size_t row, const lh_value *v) {
    if (v->bound)
        lh_data_read_censored(data, row, v->output, v->bound == LH_IS_BELOW ? LH_BELOW : LH_ABOVE, v->value);
    else
        lh_data_read(data, row, v->output, v->value, v->sd);
}

static bool is_finite_space(const lh_problem_spec *spec) {
    for (size_t j = 0; !spec->candidates && j < spec->parameter_count; j++)
        if (spec->parameters[j].kind == LH_RANGE && spec->parameters[j].step == 0)
            return false;
    return true;
}

static lh_outcome outcome_of(const lh_experiment *e) {
    if (e->cause == LH_SETTINGS)
        return LH_FAILED_SETTINGS;
    if (e->state <= LH_DONE)
        return LH_RAN;
    return e->state == LH_FAILED && e->cause != LH_EQUIPMENT ? LH_FAILED_UNKNOWN : LH_SPENT;
}

/* Readings go in by output, not by arrival, so that a campaign and its export give the same data. */
static void give_readings(lh_data *data, size_t row, const lh_experiment *e, size_t outputs) {
    for (size_t o = 0; o < outputs; o++) {
        if (lh_has_bit(e->missing, o))
            lh_data_read(data, row, o, NAN, NAN);
        /* The numbers of a run that someone marked as failed stay on record, but are not believed. */
        for (size_t i = 0; e->state != LH_FAILED && lh_has_bit(e->valued, o) && i < e->value_count; i++)
            if (e->values[i].output == o)
                give_reading(data, row, &e->values[i]);
    }
}

lh_data *lh_ledger_data(const lh_ledger *ledger, lh_data_options options) {
    const lh_problem_spec *spec = ledger->config->spec;
    lh_data *data = lh_data_new(ledger->config->problem);
    bool finite = is_finite_space(spec);
    const lh_experiment **order = lh_order_all(ledger);
    for (size_t index = 0; index < ledger->count; index++) {
        const lh_experiment *e = order[index];
        bool excluded = e->excluded || e->id == options.hidden;
        if (e->withdrawn && e->state == LH_CANCELLED)
            continue;
        /* A failed run is left out if its retry stands for it. A lost run is left out only in a finite space,
         * so that its setting is planned again; elsewhere a nearby setting will do. */
        if ((e->retry && e->state == LH_FAILED) || (e->state == LH_LOST && finite && !excluded))
            continue;
        double point[LH_MAX_PARAMETERS];
        lh_point_in_context(ledger->config, e, options.context, point);
        size_t row = lh_data_add(data, point, excluded ? LH_SPENT : outcome_of(e), e->state <= LH_RUNNING);
        if (options.ids)
            options.ids[row] = e->id;
        if (e->actual)
            lh_data_set_actual(data, row, e->actual);
        if (lh_experiment_on_rig(ledger->config, e))
            lh_data_set_same_rig(data, row);
        give_readings(data, row, e, spec->output_count);
    }
    free(order);
    return data;
}
