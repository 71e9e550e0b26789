/* The recommendation and the best run, for people. The dashboard's common.js words numbers the same way. */
#include "controller/cli/print.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An interval is lopsided if its two sides differ by more than this share of its width. */
#define LOPSIDED 0.1

/* Of the table of trade-offs: the rows that are spread along the front, and the most parameters. */
enum { SPREAD_ROWS = 5, MOST_COLUMNS = 8 };
enum { NAME_WIDTH = 18 };

/* A model is never certain, so no chance is shown as 0% or 100%. */
static void put_chance(lh_text *out, const char *before, double chance) {
    lh_text_put(out, before);
    if (chance > 0.99 || chance < 0.01)
        lh_text_put(out, chance > 0.99 ? "over 99%" : "under 1%");
    else
        lh_text_printf(out, "%.0f%%", floor(100 * chance + 1e-6));
}

/* Rounds `value` to the decimal place of the second digit of `error`. */
static void put_rounded(lh_text *out, const char *before, double value, double error) {
    double count = error > 0 && value != 0 ? floor(log10(fabs(value))) - floor(log10(error)) + 2 : 6;
    char digits[32];
    (void)snprintf(digits, sizeof digits, "%.*g", (int)fmin(fmax(count, 1), 8), value);
    lh_text_printf(out, "%s%.8g", before, strtod(digits, NULL));
}

static void put_name(lh_text *out, const char *name) {
    int padding = NAME_WIDTH - (int)strlen(name);
    lh_print_after(out, "  ", name);
    lh_text_printf(out, " %*s", padding > 0 ? padding : 0, "");
}

static void put_unit(lh_text *out, const json_t *entry) {
    lh_print_after(out, lh_field_text(entry, "unit") ? " " : "", lh_field_text(entry, "unit"));
}

static void put_limits(lh_text *out, const json_t *output) {
    bool binary = lh_field_flag(output, "binary");
    double min = lh_field_number(output, "min", NAN), max = lh_field_number(output, "max", NAN);
    double scale = binary ? 100 : 1;
    if (!isnan(min))
        lh_text_printf(out, "  (at least %g%s)", scale * min, binary ? "%" : "");
    if (!isnan(max))
        lh_text_printf(out, "  (at most %g%s)", scale * max, binary ? "%" : "");
    bool must_pass = binary && isnan(min) && isnan(max) && !json_object_get(output, "goal");
    lh_text_put(out, must_pass ? "  (must pass)\n" : "\n");
}

static void put_heading(lh_text *out, const char *name, const json_t *entry) {
    lh_text_put_printable(out, name);
    if (!lh_field_text(entry, "unit"))
        return;
    lh_print_after(out, " (", lh_field_text(entry, "unit"));
    lh_text_put(out, ")");
}

/* A setting keeps all its digits, since rounding it might break a rule. */
static void put_setting(lh_text *out, const json_t *value) {
    lh_text_put_printable(out, json_is_string(value) ? json_string_value(value)
                                                     : lh_number_text(json_number_value(value)).text);
}

/* `on_bound` may be NULL. */
static void put_settings(lh_text *out, json_t *settings, const json_t *parameters, const json_t *on_bound) {
    const char *name;
    json_t *value;
    json_object_foreach(settings, name, value) {
        put_name(out, name);
        put_setting(out, value);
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
        put_chance(out, "chance of passing ", mean);
        put_chance(out, " (", low);
        put_chance(out, " to ", high);
        lh_text_put(out, ")");
        return;
    }
    bool lopsided = fabs(high + low - 2 * mean) > LOPSIDED * (high - low) ||
                    leaves_possible(output, mean - half, mean + half);
    put_rounded(out, "", mean, half);
    if (half > 0 && lopsided) {
        put_rounded(out, " (", low, half);
        put_rounded(out, " to ", high, half);
        lh_text_put(out, ")");
    } else if (half > 0) {
        put_rounded(out, " ± ", half, half);
    }
}

static bool has_limits(json_t *outputs) {
    const char *name;
    json_t *output;
    bool limited = false;
    json_object_foreach(outputs, name, output) {
        limited |= json_object_get(output, "min") || json_object_get(output, "max") ||
                   (lh_field_flag(output, "binary") && !json_object_get(output, "goal"));
    }
    return limited;
}

static void put_chances(lh_text *out, const json_t *recommendation, json_t *outputs) {
    bool limited = has_limits(outputs);
    if (limited) {
        put_chance(out, "Chance that the true values meet every limit: ",
                   lh_field_number(recommendation, "p_feasible", 0));
        lh_text_put(out, "\n");
    }
    double passes = lh_field_number(recommendation, "p_run_passes", NAN);
    if (!isnan(passes)) {
        lh_text_printf(
            out, "Chance that the next run there gives a result%s: ", limited ? " that meets them" : "");
        put_chance(out, "", passes);
        lh_text_put(out, "\n");
    }
}

static bool has_several_goals(const json_t *findings) {
    return json_object_get(findings, "observed_front") != NULL;
}

static void put_headroom(lh_text *out, const json_t *findings, json_t *outputs) {
    const json_t *headroom = json_object_get(findings, "headroom"), *goal = NULL;
    const char *name, *first = NULL;
    json_t *output;
    if (!json_is_object(headroom)) {
        lh_text_put(
            out, "Still improving? Too early to say: these predictions rest on other tasks or "
                 "fidelities.\nHow closely those follow your own results, and on what scale, is unknown.\n");
        return;
    }
    json_object_foreach(outputs, name, output) {
        if (goal || !json_object_get(output, "goal"))
            continue;
        goal = output;
        first = name;
    }
    const char *otherwise = lh_field_is(findings, "improving", "no") ? "Levelled off" : "Perhaps";
    double median = lh_field_number(headroom, "median", 0), high = lh_field_number(headroom, "high", 0);
    lh_text_printf(out, "Still improving? %s: about ",
                   lh_field_is(findings, "improving", "yes") ? "Yes" : otherwise);
    put_rounded(out, "", median, median);
    put_unit(out, goal);
    put_rounded(out, " is left to gain, and with 90% confidence at most ", high, high);
    put_unit(out, goal);
    if (has_several_goals(findings)) {
        lh_print_after(out, ".\nThat is for the compromise as a whole, in the unit of ", first);
    }
    lh_text_put(out, ".\n");
}

/* These findings may be for another context than the one in which the stop was earned. */
static void put_stop(lh_text *out, json_t *parameters) {
    const char *name, *verdict = "That meets stop_when";
    json_t *parameter;
    json_object_foreach(parameters, name, parameter) {
        if (lh_field_flag(parameter, "context"))
            verdict = "stop_when was met in the context of the newest run";
    }
    lh_text_printf(out, "%s, so the campaign is finished.\n", verdict);
}

static bool is_best_in(const json_t *front, size_t index, const char *name, const json_t *output) {
    double target = lh_field_number(json_object_get(output, "goal"), "target", NAN), least = INFINITY;
    size_t best = 0;
    for (size_t i = 0; i < json_array_size(front); i++) {
        const json_t *predicted = lh_field_in(json_array_get(front, i), "outputs", name);
        double mean = lh_field_number(predicted, "mean", NAN);
        double loss = lh_field_is(output, "goal", "maximize") ? -mean : mean;
        loss = isnan(target) ? loss : fabs(mean - target);
        best = loss < least ? i : best;
        least = fmin(least, loss);
    }
    return best == index;
}

/* The compromise, the best in each goal, and a few that are evenly spread. */
static bool is_shown(const json_t *front, size_t index, json_t *outputs) {
    const char *name;
    json_t *output;
    size_t last = json_array_size(front) - 1;
    bool shown = last < SPREAD_ROWS + 2 || lh_field_flag(json_array_get(front, index), "compromise");
    for (size_t k = 0; k < SPREAD_ROWS; k++)
        shown |= index == (k * last + (SPREAD_ROWS - 1) / 2) / (SPREAD_ROWS - 1);
    json_object_foreach(outputs, name, output) {
        shown |= json_object_get(output, "goal") && is_best_in(front, index, name, output);
    }
    return shown;
}

/* A new reference to the names of the parameters that are not the same all along the front. */
static json_t *varied_parameters(const json_t *front) {
    json_t *names = json_array(), *value;
    const char *name;
    json_object_foreach(json_object_get(json_array_get(front, 0), "parameters"), name, value) {
        bool varies = false;
        for (size_t i = 1; i < json_array_size(front); i++)
            varies |= !json_equal(value, lh_field_in(json_array_get(front, i), "parameters", name));
        if (varies)
            json_array_append_new(names, json_string(name));
    }
    return names;
}

/* The header if `point` is NULL. */
static json_t *trade_off_row(const json_t *point, const json_t *varied, const json_t *definition) {
    json_t *row = json_pack("[s]", lh_field_flag(point, "compromise") ? "*" : ""), *output;
    const char *name;
    json_object_foreach(json_object_get(definition, "outputs"), name, output) {
        if (!json_object_get(output, "goal"))
            continue;
        lh_text cell = {0};
        if (point)
            put_prediction(&cell, lh_field_in(point, "outputs", name), output);
        else
            put_heading(&cell, name, output);
        lh_print_add_cell(row, &cell);
    }
    for (size_t j = 0; j < json_array_size(varied); j++) {
        name = json_string_value(json_array_get(varied, j));
        lh_text cell = {0};
        if (point)
            put_setting(&cell, lh_field_in(point, "parameters", name));
        else
            put_heading(&cell, name, lh_field_in(definition, "parameters", name));
        lh_print_add_cell(row, &cell);
    }
    return row;
}

static void put_trade_offs(lh_text *out, const json_t *front, const json_t *definition) {
    size_t count = json_array_size(front);
    if (count == 1)
        lh_text_put(out, "No trade-off is predicted: one setting is best in every goal.\n");
    if (count < 2)
        return;
    json_auto_t *varied = varied_parameters(front);
    bool too_wide = json_array_size(varied) > MOST_COLUMNS;
    if (too_wide)
        json_array_clear(varied);
    json_auto_t *rows = json_pack("[o]", trade_off_row(NULL, varied, definition));
    for (size_t i = 0; i < count; i++)
        if (is_shown(front, i, json_object_get(definition, "outputs")))
            json_array_append_new(rows, trade_off_row(json_array_get(front, i), varied, definition));
    lh_text_put(out, "Predicted trade-offs, with * at the compromise:\n");
    lh_print_table(rows, out);
    if (too_wide || json_array_size(rows) <= count)
        lh_text_printf(out, "recommend --json gives all %zu, with their settings.\n", count);
}

static void put_recommendation(lh_text *out, const json_t *findings, const json_t *definition) {
    const json_t *recommendation = json_object_get(findings, "recommendation");
    json_t *outputs = json_object_get(definition, "outputs"), *predicted;
    const char *name;
    put_trade_offs(out, json_object_get(findings, "front"), definition);
    lh_text_put(out, json_array_size(json_object_get(findings, "front")) > 1
                         ? "Recommended settings, as the compromise:\n"
                         : "Recommended settings:\n");
    put_settings(out, json_object_get(recommendation, "parameters"),
                 json_object_get(definition, "parameters"), json_object_get(recommendation, "on_bound"));
    lh_text_put(out, "Predicted there, with the 95% interval of each true value:\n");
    json_object_foreach(json_object_get(recommendation, "outputs"), name, predicted) {
        put_name(out, name);
        put_prediction(out, predicted, json_object_get(outputs, name));
        if (!lh_field_flag(json_object_get(outputs, name), "binary"))
            put_unit(out, json_object_get(outputs, name));
        put_limits(out, json_object_get(outputs, name));
    }
    put_chances(out, recommendation, outputs);
    put_headroom(out, findings, outputs);
    if (lh_field_flag(findings, "converged") && json_is_object(json_object_get(findings, "headroom")))
        put_stop(out, json_object_get(definition, "parameters"));
}

static void put_best(lh_text *out, const json_t *best, size_t unbeaten, const json_t *definition) {
    const json_t *bounds = json_object_get(best, "bounds");
    const char *name;
    json_t *value;
    lh_text_printf(out, "Best observed, as measured in experiment %.0f",
                   lh_field_number(best, "experiment", 0));
    if (unbeaten > 1)
        lh_text_printf(out, ", the compromise among %zu runs that no other beats", unbeaten);
    lh_text_put(out, ":\n");
    put_settings(out, json_object_get(best, json_object_get(best, "rounded") ? "rounded" : "parameters"),
                 json_object_get(definition, "parameters"), NULL);
    json_object_foreach(json_object_get(best, "values"), name, value) {
        const json_t *output = lh_field_in(definition, "outputs", name);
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

static void put_likeness(lh_text *out, const json_t *likeness) {
    size_t i;
    json_t *entry, *correlation;
    const char *name;
    json_array_foreach((json_t *)likeness, i, entry) {
        lh_print_after(out, i ? "  " : "How closely other results follow these, from 0 to 1:\n  ",
                       lh_field_text(entry, "parameter"));
        lh_print_after(out, " = ", lh_field_text(entry, "value"));
        double runs = lh_field_number(entry, "runs", 0);
        lh_text_printf(out, " (%.0f %s)", runs, runs == 1 ? "run" : "runs");
        json_object_foreach(json_object_get(entry, "outputs"), name, correlation) {
            lh_text_printf(out, ", %.2f in ", json_number_value(correlation));
            lh_text_put_printable(out, name);
        }
        lh_text_put(out, "\n");
    }
}

static void put_no_best(lh_text *out, const json_t *definition) {
    const char *name, *joint = " with ";
    json_t *parameter;
    lh_text_put(out, "Best observed: none, as no run");
    json_object_foreach(json_object_get(definition, "parameters"), name, parameter) {
        const json_t *held =
            json_object_get(parameter, json_object_get(parameter, "fixed") ? "fixed" : "fidelity");
        if (!held)
            continue;
        lh_print_after(out, joint, name);
        lh_text_put(out, " = ");
        put_setting(out, held);
        joint = " and ";
    }
    lh_text_put(out, has_limits(json_object_get(definition, "outputs"))
                         ? " has met every limit.\n"
                         : " has a result within today's ranges and rules.\n");
}

static void put_suspects(lh_text *out, const json_t *suspects) {
    for (size_t i = 0; i < json_array_size(suspects); i++) {
        lh_print_after(out, i ? "  " : "Readings in doubt:\n  ",
                       lh_field_text(json_array_get(suspects, i), "message"));
        lh_text_put(out, ".\n");
    }
}

void lh_print_findings(const json_t *findings, const json_t *definition, lh_text *out) {
    double chance = lh_field_number(findings, "p_any_feasible", NAN);
    if (json_is_object(json_object_get(findings, "recommendation"))) {
        put_recommendation(out, findings, definition);
    } else if (isnan(chance)) {
        lh_text_put(out, "No recommendation yet: there is no model.\n");
    } else if (!has_limits(json_object_get(definition, "outputs"))) {
        lh_text_put(out,
                    "No recommendation yet: no setting is sure enough to give a result for every goal.\n");
    } else {
        put_chance(out,
                   "No recommendation: no setting meets every limit with 95% confidence yet.\n"
                   "The chance that any setting meets them is ",
                   chance);
        lh_text_put(out, ".\n");
    }
    if (json_is_object(json_object_get(findings, "best_observed")))
        put_best(out, json_object_get(findings, "best_observed"),
                 json_array_size(json_object_get(findings, "observed_front")), definition);
    else
        put_no_best(out, definition);
    put_suspects(out, json_object_get(findings, "suspects"));
    put_likeness(out, json_object_get(findings, "likeness"));
}
