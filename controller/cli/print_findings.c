/* The recommendation and the best run, for people. The dashboard's common.js words numbers the same way. */
#include "controller/cli/print.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An interval is lopsided if its two sides differ by more than this share of its width. */
#define LOPSIDED 0.1

/* Headroom below this share of the goal's sd is shown as 0. */
#define DUST 0.01

/* A model is never certain. */
static void put_chance(lh_text *out, double chance) {
    if (chance > 0.99 || chance < 0.01)
        lh_text_put(out, chance > 0.99 ? "over 99%" : "under 1%");
    else
        lh_text_printf(out, "%.0f%%", floor(100 * chance + 1e-6));
}

/* To the place of the second digit of `error`. */
static void put_as_sure_as(lh_text *out, double value, double error) {
    double count = error > 0 && value != 0 ? floor(log10(fabs(value))) - floor(log10(error)) + 2 : 6;
    char digits[32];
    (void)snprintf(digits, sizeof digits, "%.*g", (int)fmin(fmax(count, 1), 8), value);
    lh_text_printf(out, "%.8g", strtod(digits, NULL));
}

static void put_name(lh_text *out, const char *name) {
    int padding = 18 - (int)strlen(name);
    lh_text_put(out, "  ");
    lh_print_safely(out, name);
    lh_text_printf(out, " %*s", padding > 0 ? padding : 0, "");
}

static void put_unit(lh_text *out, const json_t *entry) {
    lh_text_put(out, lh_field_text(entry, "unit") ? " " : "");
    lh_print_safely(out, lh_field_text(entry, "unit"));
}

static void put_limits(lh_text *out, const json_t *output) {
    bool binary = lh_field_flag(output, "binary"), limited = false;
    for (int upper = 0; upper < 2; upper++) {
        double limit = lh_field_number(output, upper ? "max" : "min", NAN);
        if (!isnan(limit))
            lh_text_printf(out, "  (at %s %g%s)", upper ? "most" : "least", binary ? 100 * limit : limit,
                           binary ? "%" : "");
        limited |= !isnan(limit);
    }
    lh_text_put(out, binary && !limited && !json_object_get(output, "goal") ? "  (must pass)\n" : "\n");
}

/* With all their digits: any fewer might break a rule. `on_bound` may be NULL. */
static void put_settings(lh_text *out, json_t *settings, const json_t *parameters, const json_t *on_bound) {
    const char *name;
    json_t *value;
    json_object_foreach(settings, name, value) {
        put_name(out, name);
        lh_print_safely(out, json_is_string(value) ? json_string_value(value)
                                                   : lh_number_text(json_number_value(value)).text);
        put_unit(out, json_object_get(parameters, name));
        if (json_object_get(on_bound, name))
            lh_text_printf(out, "  (on its %s bound)",
                           lh_field_is(on_bound, name, "low") ? "lower" : "upper");
        lh_text_put(out, "\n");
    }
}

static bool leaves_possible(const json_t *output, double low, double high) {
    const json_t *possible = json_object_get(output, "possible");
    const json_t *least = json_array_get(possible, 0), *most = json_array_get(possible, 1);
    return (json_is_number(least) && low < json_number_value(least)) ||
           (json_is_number(most) && high > json_number_value(most));
}

static void put_prediction(lh_text *out, const json_t *predicted, const json_t *output) {
    double mean = lh_field_number(predicted, "mean", NAN), reach = 1.96 * lh_field_number(predicted, "sd", 0);
    double low = lh_field_number(predicted, "low", mean - reach),
           high = lh_field_number(predicted, "high", mean + reach);
    double half = (high - low) / 2;
    if (lh_field_flag(output, "binary")) {
        lh_text_put(out, "chance of passing ");
        put_chance(out, mean);
        lh_text_put(out, " (");
        put_chance(out, low);
        lh_text_put(out, " to ");
        put_chance(out, high);
        lh_text_put(out, ")");
        return;
    }
    bool lopsided = fabs(high + low - 2 * mean) > LOPSIDED * (high - low) ||
                    leaves_possible(output, mean - half, mean + half);
    put_as_sure_as(out, mean, half);
    if (half > 0 && lopsided) {
        lh_text_put(out, " (");
        put_as_sure_as(out, low, half);
        lh_text_put(out, " to ");
        put_as_sure_as(out, high, half);
        lh_text_put(out, ")");
    } else if (half > 0) {
        lh_text_put(out, " ± ");
        put_as_sure_as(out, half, half);
    }
    put_unit(out, output);
}

static void put_chances(lh_text *out, const json_t *recommendation, json_t *outputs) {
    const char *name;
    json_t *output;
    bool limited = false;
    json_object_foreach(outputs, name, output) {
        limited |= json_object_get(output, "min") || json_object_get(output, "max") ||
                   (lh_field_flag(output, "binary") && !json_object_get(output, "goal"));
    }
    if (limited) {
        lh_text_put(out, "Chance that the true values meet every limit: ");
        put_chance(out, lh_field_number(recommendation, "p_feasible", 0));
        lh_text_put(out, "\n");
    }
    double passes = lh_field_number(recommendation, "p_run_passes", NAN);
    if (!isnan(passes)) {
        lh_text_printf(
            out, "Chance that the next run there gives a result%s: ", limited ? " that meets them" : "");
        put_chance(out, passes);
        lh_text_put(out, "\n");
    }
}

static void put_headroom(lh_text *out, const json_t *findings, json_t *outputs) {
    const json_t *headroom = json_object_get(findings, "headroom"), *goal = NULL;
    double sd = 0;
    const json_t *predicted = json_object_get(json_object_get(findings, "recommendation"), "outputs");
    const char *name;
    json_t *output;
    if (!json_is_object(headroom))
        return;
    json_object_foreach(outputs, name, output) {
        if (!json_object_get(output, "goal"))
            continue;
        goal = output;
        sd = lh_field_number(json_object_get(predicted, name), "sd", 0);
    }
    const char *otherwise = lh_field_is(findings, "improving", "no") ? "Levelled off" : "Perhaps";
    double median = lh_field_number(headroom, "median", 0), high = lh_field_number(headroom, "high", 0);
    lh_text_printf(out, "Still improving? %s: about ",
                   lh_field_is(findings, "improving", "yes") ? "Yes" : otherwise);
    put_as_sure_as(out, median < DUST * sd ? 0 : median, median);
    put_unit(out, goal);
    lh_text_put(out, " is left to gain, and with 90% confidence at most ");
    put_as_sure_as(out, high < DUST * sd ? 0 : high, high);
    put_unit(out, goal);
    lh_text_put(out, lh_field_flag(findings, "converged")
                         ? ".\nThat meets stop_when, so the campaign is finished.\n"
                         : ".\n");
}

static void put_recommendation(lh_text *out, const json_t *findings, const json_t *definition) {
    const json_t *recommendation = json_object_get(findings, "recommendation");
    json_t *outputs = json_object_get(definition, "outputs"), *predicted;
    const char *name;
    lh_text_put(out, "Recommended settings:\n");
    put_settings(out, json_object_get(recommendation, "parameters"),
                 json_object_get(definition, "parameters"), json_object_get(recommendation, "on_bound"));
    lh_text_put(out, "Predicted there, with the 95% interval of each true value:\n");
    json_object_foreach(json_object_get(recommendation, "outputs"), name, predicted) {
        put_name(out, name);
        put_prediction(out, predicted, json_object_get(outputs, name));
        put_limits(out, json_object_get(outputs, name));
    }
    put_chances(out, recommendation, outputs);
    put_headroom(out, findings, outputs);
}

static void put_best(lh_text *out, const json_t *best, const json_t *definition) {
    const json_t *bounds = json_object_get(best, "bounds");
    const char *name;
    json_t *value;
    lh_text_printf(out, "Best observed, as measured in experiment %.0f:\n",
                   lh_field_number(best, "experiment", 0));
    put_settings(out, json_object_get(best, json_object_get(best, "rounded") ? "rounded" : "parameters"),
                 json_object_get(definition, "parameters"), NULL);
    json_object_foreach(json_object_get(best, "values"), name, value) {
        const json_t *output = json_object_get(json_object_get(definition, "outputs"), name);
        double number = json_number_value(value);
        put_name(out, name);
        lh_text_put(out, lh_field_is(bounds, name, "below") ? "<" : "");
        lh_text_put(out, lh_field_is(bounds, name, "above") ? ">" : "");
        if (lh_field_flag(output, "binary") && (number == 0 || number == 1))
            lh_text_put(out, number == 1 ? "pass" : "fail");
        else
            lh_text_printf(out, "%.6g", number);
        put_unit(out, output);
        put_limits(out, output);
    }
}

void lh_print_findings(const json_t *findings, const json_t *definition, lh_text *out) {
    double chance = lh_field_number(findings, "p_any_feasible", NAN);
    if (json_is_object(json_object_get(findings, "recommendation"))) {
        put_recommendation(out, findings, definition);
    } else if (isnan(chance)) {
        lh_text_put(out, "No recommendation yet: there is no model.\n");
    } else {
        lh_text_put(out, "No recommendation: no setting meets every limit with 95% confidence yet.\n"
                         "The chance that any setting meets them is ");
        put_chance(out, chance);
        lh_text_put(out, ".\n");
    }
    if (json_is_object(json_object_get(findings, "best_observed")))
        put_best(out, json_object_get(findings, "best_observed"), definition);
    else
        lh_text_put(out, "Best observed: none, as no run has met every limit.\n");
}
