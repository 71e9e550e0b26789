/* Whether readings and settings look mistyped, before they are saved and after. */
#include "controller/campaign/handlers/handlers.h"
#include "controller/input/possible.h"

#include <math.h>

/* A miss of this many sd is doubted. It is wide: real tails are heavy, and frequent doubts get ignored. */
#define DOUBTFUL 4.0
/* The miss must also be this share of the readings' range: with exact data, mere rounding is many sd. */
#define NOTABLE_SHARE 0.05
/* With fewer runs than this, the model knows too little of an output's scatter to doubt anything. */
enum { FEWEST_RUNS = 5 };
/* After so many runs with a high percentage, that is how the output reads, and no more alerts are raised. */
enum { USUAL_RUNS = 3 };

static lh_doubt doubt_readings(const lh_ledger *ledger, size_t output, const json_t *readings) {
    lh_doubt doubt = lh_doubt_readings(ledger->config, output, readings, 0);
    /* Only this verdict depends on the largest stored reading, which takes a search. */
    if (doubt.verdict != LH_FAR_OUTSIDE)
        return doubt;
    double largest = 0;
    for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++)
        for (size_t i = 0; i < e->value_count; i++)
            if (e->values[i].output == output)
                largest = fmax(largest, fabs(e->values[i].value));
    return lh_doubt_readings(ledger->config, output, readings, largest);
}

static bool high_percentages_are_usual(const lh_ledger *ledger, size_t id, size_t output) {
    size_t count = 0;
    for (size_t i = 0; count < USUAL_RUNS && i < ledger->count; i++) {
        const lh_experiment *e = &ledger->experiments[i];
        if (e->id == id || e->excluded)
            continue;
        json_auto_t *readings = lh_experiment_readings(e, output);
        if (lh_doubt_readings(ledger->config, output, readings, 0).verdict == LH_HIGH_PERCENTAGE)
            count++;
    }
    return count == USUAL_RUNS;
}

static void raise_doubt(lh_campaign *c, size_t id, lh_doubt doubt) {
    if (*doubt.words)
        lh_campaign_alert(c, "warning", "impossible",
                          "experiment %zu: %s. It is kept, so correct or exclude it if it is wrong", id,
                          doubt.words);
}

void lh_call_raise_doubts(lh_call *call, size_t id, const json_t *values) {
    lh_campaign *c = call->campaign;
    const json_t *told = lh_call_field(call, "parameters"), *actual = lh_call_field(call, "actual");
    const lh_ledger *ledger = c->ledger;
    const lh_config *config = ledger->config;
    const double *reached = lh_experiment_reached(lh_ledger_find(ledger, (double)id));
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (json_object_get(told, config->names[j]) || json_object_get(actual, config->names[j]))
            raise_doubt(c, id, lh_doubt_setting(config, j, reached));
    for (size_t o = 0; o < config->spec->output_count; o++) {
        lh_doubt doubt = doubt_readings(ledger, o, json_object_get(values, config->spec->outputs[o].name));
        if (doubt.verdict != LH_HIGH_PERCENTAGE || !high_percentages_are_usual(ledger, id, o))
            raise_doubt(c, id, doubt);
    }
}

static json_t *sentence_of(lh_doubt doubt) {
    return *doubt.words ? json_sprintf("%s.", doubt.words) : NULL;
}

/* A list of sentences on the `values` and `settings` that cannot be right. `point` holds those settings. */
static json_t *doubts_without_model(const lh_ledger *ledger, const json_t *values, const json_t *settings,
                                    const double *point) {
    const lh_config *config = ledger->config;
    json_t *sentences = json_array();
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (json_object_get(settings, config->names[j]))
            json_array_append_new(sentences, sentence_of(lh_doubt_setting(config, j, point)));
    for (size_t o = 0; o < config->spec->output_count; o++) {
        const json_t *readings = json_object_get(values, config->spec->outputs[o].name);
        json_array_append_new(sentences, sentence_of(doubt_readings(ledger, o, readings)));
    }
    return sentences;
}

json_t *lh_op_check(lh_call *call) {
    const lh_ledger *ledger = call->campaign->ledger;
    const lh_config *config = ledger->config;
    const json_t *given = lh_call_field(call, "values"), *settings = lh_call_field(call, "parameters");
    json_t *values = given ? lh_values_read(config, given, &call->fault) : json_object();
    if (!values)
        return NULL;
    /* The run's other settings say whether a parameter is switched off. */
    const lh_experiment *e = lh_ledger_find(ledger, lh_field_number(call->request, "experiment", 0));
    double point[LH_MAX_PARAMETERS], highest;
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (e)
            point[j] = lh_experiment_reached(e)[j];
        else
            lh_parameter_span(&config->spec->parameters[j], &point[j], &highest);
    json_t *reply = NULL;
    if (!settings || lh_config_point(config, settings, /*partial=*/true, point, &call->fault))
        reply = json_pack("{so}", "doubts", doubts_without_model(ledger, values, settings, point));
    json_decref(values);
    return reply;
}

/* Whether there are runs enough to judge by, and the miss matters beside the range of their readings. */
static bool is_notable(const lh_ledger *ledger, const lh_experiment *judged, size_t output, double miss) {
    size_t count = 0;
    double low = INFINITY, high = -INFINITY;
    for (const lh_experiment *e = ledger->experiments; e != ledger->experiments + ledger->count; e++) {
        if (e == judged || e->excluded || !lh_has_bit(e->valued, output))
            continue;
        double mean = lh_experiment_mean(ledger->config, e, output).value;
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

/* The verdict on an output's readings. With replicates, it is about the most doubtful. */
static json_t *verdict_on(const lh_ledger *ledger, const lh_experiment *judged, const lh_forecast *forecast,
                          size_t o, const json_t *readings) {
    const lh_config *config = ledger->config;
    const char *name = config->spec->outputs[o].name;
    double value = NAN, surprise = NAN;
    lh_doubt plain = doubt_readings(ledger, o, readings);
    for (size_t i = 0; i < json_array_size(readings); i++) {
        const json_t *reading = json_array_get(readings, i);
        double number = lh_field_number(reading, "value", NAN), own = surprise_of(forecast, o, reading);
        bool most_surprising = i == 0 || fabs(own) > fabs(surprise);
        if (*plain.words ? number == plain.value : most_surprising) {
            value = number;
            surprise = own;
        }
    }
    json_t *doubt = sentence_of(plain);
    if (!doubt && fabs(surprise) > DOUBTFUL &&
        is_notable(ledger, judged, o, value - lh_forecast_output(forecast, 0, o, LH_MEAN)))
        doubt = json_sprintf("%s = %.6g is far %s the %.3g that the other runs suggest.", name, value,
                             surprise < 0 ? "below" : "above", lh_forecast_output(forecast, 0, o, LH_MEAN));
    return json_pack("{sf so sb so?}", "value", value, "surprise", lh_json_number(surprise), "impossible",
                     plain.verdict != LH_PLAUSIBLE, "doubt", doubt);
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
