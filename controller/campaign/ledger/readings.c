/* An experiment's readings, some of which may be only bounds. */
#include "controller/campaign/ledger/ledger.h"

#include <math.h>

const char *const lh_bound_names[] = {"", "below", "above", NULL};

static lh_value mean_reading(const lh_experiment *experiment, size_t output) {
    double mean = 0, count = 0;
    lh_bound bound = LH_NO_BOUND;
    for (size_t i = 0; i < experiment->value_count; i++)
        if (experiment->values[i].output == output) {
            count++;
            mean += (experiment->values[i].value - mean) / count;
            bound = bound ? bound : experiment->values[i].bound;
        }
    return (lh_value){.value = count > 0 ? mean : NAN, .bound = bound};
}

/* A formula's value. If readings that are bounds make it an interval, this is its less favourable end. */
static lh_value computed(const lh_config *config, const lh_experiment *e, size_t output) {
    double lows[LH_MAX_OUTPUTS], highs[LH_MAX_OUTPUTS], low, high;
    for (size_t o = 0; o < config->spec->output_count; o++)
        lows[o] = highs[o] = mean_reading(e, o).value;
    for (size_t i = 0; i < e->value_count; i++)
        if (e->values[i].bound == LH_IS_BELOW)
            lows[e->values[i].output] = -INFINITY;
        else if (e->values[i].bound == LH_IS_ABOVE)
            highs[e->values[i].output] = INFINITY;
    lh_problem_compute(config->problem, output, lh_experiment_reached(e), lows, highs, &low, &high);
    if (!isfinite(low) && !isfinite(high))
        return (lh_value){.value = NAN};
    if (low == high)
        return (lh_value){.value = low};
    const lh_output *o = &config->spec->outputs[output];
    bool less_is_better = o->goal == LH_MINIMIZE || (o->goal != LH_MAXIMIZE && o->has_max);
    if (isfinite(high) && (less_is_better || !isfinite(low)))
        return (lh_value){.value = high, .bound = LH_IS_BELOW};
    return (lh_value){.value = low, .bound = LH_IS_ABOVE};
}

lh_value lh_experiment_mean(const lh_config *config, const lh_experiment *experiment, size_t output) {
    return config->formulas[output] ? computed(config, experiment, output) : mean_reading(experiment, output);
}

lh_bound lh_reading_bound(const json_t *reading) {
    for (lh_bound bound = LH_IS_BELOW; bound <= LH_IS_ABOVE; bound++)
        if (json_is_number(json_object_get(reading, lh_bound_names[bound])))
            return bound;
    return LH_NO_BOUND;
}

json_t *lh_reading_json(lh_value v) {
    /* A bound has a `value` too, for the clients that expect one in every reading. */
    json_t *reading = json_pack("{sf so}", "value", v.value, "sd", lh_json_number(v.sd));
    if (v.bound)
        json_object_set_new(reading, lh_bound_names[v.bound], json_real(v.value));
    return reading;
}

json_t *lh_experiment_readings(const lh_experiment *experiment, size_t output) {
    json_t *readings = json_array();
    for (size_t i = 0; i < experiment->value_count; i++)
        if (experiment->values[i].output == output)
            json_array_append_new(readings, lh_reading_json(experiment->values[i]));
    return readings;
}

bool lh_ledger_check_binary(const lh_ledger *ledger, lh_fault *fault) {
    for (size_t index = 0; index < ledger->count; index++) {
        const lh_experiment *e = &ledger->experiments[index];
        for (size_t i = 0; i < e->value_count; i++) {
            const lh_value *v = &e->values[i];
            if (ledger->config->binary[v->output] && (v->bound || (v->value != 0 && v->value != 1)))
                return lh_fail(fault, "output '%s' is now binary, but experiment %zu has the reading %s%s%g",
                               ledger->config->spec->outputs[v->output].name, e->id, lh_bound_names[v->bound],
                               v->bound ? " " : "", v->value);
        }
    }
    return true;
}
