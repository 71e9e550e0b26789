/* Whether readings that are about to be saved look mistyped. */
#include "controller/campaign/campaign_internal.h"

#include <math.h>

/* In sd of one reading. A model's tails are heavier than it thinks, and a query that comes often is ignored.
 */
#define DOUBTFUL 4.0
/* Of the range of the output's readings. With exact data, mere rounding is many sd. */
#define NOTABLE_SHARE 0.05
/* With fewer runs than this, the model knows too little of an output's scatter to doubt anything. */
enum { FEWEST_RUNS = 5 };

/* Whether there are runs enough to judge by, and the miss matters beside the range of their readings. */
static bool is_notable(const lh_ledger *ledger, const lh_experiment *judged, size_t output, double miss) {
    size_t count = 0;
    double low = INFINITY, high = -INFINITY;
    for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++) {
        if (e == judged || e->excluded || !(e->valued >> output & 1))
            continue;
        double mean = lh_experiment_mean(ledger->config, e, output);
        low = fmin(low, mean);
        high = fmax(high, mean);
        count++;
    }
    return count >= FEWEST_RUNS && fabs(miss) > NOTABLE_SHARE * (high - low);
}

/* A bound is surprising only if all that it allows is. */
static double surprise_of(const lh_forecast *forecast, size_t output, const json_t *reading) {
    double surprise =
        forecast ? lh_forecast_surprise(forecast, 0, output, lh_field_number(reading, "value", NAN)) : NAN;
    lh_bound bound = lh_reading_bound(reading);
    return (bound == LH_IS_BELOW && surprise > 0) || (bound == LH_IS_ABOVE && surprise < 0) ? 0 : surprise;
}

static bool is_impossible(const lh_config *config, size_t output, const json_t *reading) {
    double value = lh_field_number(reading, "value", NAN);
    lh_bound bound = lh_reading_bound(reading);
    return (value < config->possible[output][0] && bound != LH_IS_ABOVE) ||
           (value > config->possible[output][1] && bound != LH_IS_BELOW);
}

/* Of replicates, it is about the worst. */
static json_t *verdict_on(const lh_ledger *ledger, const lh_experiment *judged, const lh_forecast *forecast,
                          size_t o, const json_t *readings) {
    const lh_config *config = ledger->config;
    const char *name = config->spec->outputs[o].name;
    double value = NAN, surprise = NAN;
    bool impossible = false;
    for (size_t i = 0; !impossible && i < json_array_size(readings); i++) {
        const json_t *reading = json_array_get(readings, i);
        double own = surprise_of(forecast, o, reading);
        impossible = is_impossible(config, o, reading);
        if (i == 0 || impossible || fabs(own) > fabs(surprise)) {
            value = lh_field_number(reading, "value", NAN);
            surprise = own;
        }
    }
    json_t *doubt = NULL;
    if (impossible)
        doubt = json_sprintf("%s = %.6g is outside what is possible (%g to %g).", name, value,
                             config->possible[o][0], config->possible[o][1]);
    else if (fabs(surprise) > DOUBTFUL &&
             is_notable(ledger, judged, o, value - lh_forecast_output(forecast, 0, o, LH_MEAN)))
        doubt = json_sprintf("%s = %.6g is far %s the %.3g that the other runs suggest.", name, value,
                             surprise < 0 ? "below" : "above", lh_forecast_output(forecast, 0, o, LH_MEAN));
    return json_pack("{sf so sb so?}", "value", value, "surprise", lh_json_number(surprise), "impossible",
                     impossible, "doubt", doubt);
}

json_t *lh_doubts_view(const lh_ledger *ledger, const lh_experiment *judged, const json_t *values,
                       const lh_forecast *forecast) {
    const lh_config *config = ledger->config;
    json_t *view = json_object();
    for (size_t o = 0; o < config->spec->output_count; o++) {
        const json_t *readings = json_object_get(values, config->spec->outputs[o].name);
        if (json_array_size(readings))
            json_object_set_new(view, config->spec->outputs[o].name,
                                verdict_on(ledger, judged, forecast, o, readings));
    }
    return view;
}
