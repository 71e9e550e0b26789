/* A config in plain words. */
#include "common/table/headings.h"
#include "controller/input/sections.h"

#include "common/table/table.h"

#include <math.h>

enum { LISTED = 12, LISTED_DESCRIPTORS = 5 };

static void put_amount(lh_text *out, const char *before, double value, const char *unit) {
    lh_text_printf(out, "%s%s%s%s", before, lh_number_text(value).text, unit ? " " : "", unit ? unit : "");
}

static void put_setting(lh_text *out, const char *before, const lh_parameter_text *text, double value) {
    if (text->labels)
        lh_text_printf(out, "%s%s", before, text->labels[(size_t)value]);
    else
        put_amount(out, before, value, text->unit);
}

static void describe_role(const lh_parameter *p, const lh_parameter_text *text, lh_text *out) {
    if (text->has_fixed) {
        put_setting(out, "    but fixed at ", text, text->fixed);
        lh_text_put(out, "; rows with other values still inform the model\n");
    }
    if (text->has_fixed && text->labels && text->labels[1])
        lh_text_put(out,
                    "    each other label is a related task, and counts as far as its results prove alike\n");
    if (text->has_fidelity) {
        put_setting(out, "    is the fidelity: goals, limits and the recommendation are about ", text,
                    text->fidelity);
        lh_text_put(out,
                    "\n    its other values are run where they teach more about that one for their cost\n");
    }
    if (text->context)
        lh_text_put(
            out,
            "    is a context: observed, never chosen. Unless it is given, the newest row's value holds\n");
    if (text->when) {
        lh_text_printf(out, "    matters only when %s", text->when);
        double lowest, highest;
        lh_parameter_span(p, &lowest, &highest);
        put_setting(out, "; otherwise it is ", text, text->has_default ? text->default_value : lowest);
        lh_text_put(out, "\n");
    }
    if (text->has_earlier || (text->has_default && !text->when)) {
        put_setting(out, "    is ", text, text->has_earlier ? text->earlier : text->default_value);
        lh_text_put(out, " in rows that do not give it\n");
    }
    for (size_t i = text->offered; text->labels && text->labels[i]; i++)
        lh_text_printf(out, "    is no longer %s, whose rows still inform the model\n", text->labels[i]);
    if (text->beside_pool)
        lh_text_put(out, "    combines with every candidate\n");
}

static void describe_parameter(const lh_parameter *p, const lh_parameter_text *text, lh_text *out) {
    size_t count = text->labels ? text->offered : p->count;
    lh_text_printf(out, "  %s", p->name);
    if (p->kind == LH_RANGE) {
        put_amount(out, " from ", p->low, NULL);
        put_amount(out, " to ", p->high, text->unit);
    }
    for (size_t i = 0; p->kind != LH_RANGE && i < count && i < LISTED; i++) {
        lh_text_put(out, i ? ", " : ", one of ");
        if (text->labels)
            lh_text_put(out, text->labels[i]);
        else
            put_amount(out, "", p->values[i], i + 1 == p->count ? text->unit : NULL);
    }
    if (count > LISTED)
        lh_text_printf(out, " and %zu more", count - LISTED);
    if (p->step > 0)
        put_amount(out, ", in steps of ", p->step, NULL);
    lh_text_printf(out, "%s%s\n", p->log_scale ? ", on a log scale" : "",
                   p->shared ? ", the same for a whole batch" : "");
    for (size_t d = 0; d < text->descriptor_count && d < LISTED_DESCRIPTORS; d++) {
        if (d == 0)
            lh_text_printf(out, "    is described by %zu %s", text->descriptor_count,
                           text->descriptor_count == 1 ? "property" : "properties");
        lh_text_printf(out, "%s%s", d ? ", " : ": ", text->descriptors[d].name);
    }
    if (text->descriptor_count)
        lh_text_printf(out, "%s\n    so a result with one label also tells of the labels that are like it\n",
                       text->descriptor_count > LISTED_DESCRIPTORS ? " and others" : "");
    describe_role(p, text, out);
}

static void describe_source(const lh_config *config, size_t index, lh_text *out) {
    const lh_output *o = &config->spec->outputs[index];
    if (!isnan(config->detection_limits[index]))
        put_amount(out, ", detected down to ", config->detection_limits[index], config->output_units[index]);
    if (isfinite(config->possible[index][0]))
        put_amount(out, ", which cannot be below ", config->possible[index][0], config->output_units[index]);
    if (isfinite(config->possible[index][1]))
        put_amount(out, isfinite(config->possible[index][0]) ? " or above " : ", which cannot be above ",
                   config->possible[index][1], config->output_units[index]);
    if (config->binary[index])
        lh_text_put(out, " (each run passes or fails)\n");
    else if (o->formula)
        lh_text_printf(out, " (computed as %s)\n", config->formulas[index]);
    else if (config->formulas[index])
        lh_text_printf(out, " (computed from each run's results as %s)\n", config->formulas[index]);
    else if (!o->has_noise)
        lh_text_put(out, " (measured; its noise is learned)\n");
    else if (o->noise == 0)
        lh_text_put(out, " (measured exactly)\n");
    else
        lh_text_printf(out, " (measured, with noise sd %g)\n", o->noise);
}

static void describe_limits(const lh_config *config, lh_text *out) {
    const lh_problem_spec *spec = config->spec;
    const char *heading = "while keeping\n";
    for (size_t i = 0; i < spec->output_count; i++) {
        const lh_output *o = &spec->outputs[i];
        if (!o->has_min && !o->has_max)
            continue;
        lh_text_printf(out, "%s  %s", heading, o->name);
        bool must_pass = lh_problem_must_pass(config->problem, i);
        if (config->binary[i])
            lh_text_put(out, must_pass ? " passing" : " passing with a chance of");
        if (o->has_min && !must_pass)
            put_amount(out, " at least ", o->min, config->output_units[i]);
        if (o->has_max)
            put_amount(out, o->has_min ? " and at most " : " at most ", o->max, config->output_units[i]);
        describe_source(config, i, out);
        heading = "";
    }
    for (size_t r = 0; r < config->rule_count; r++, heading = "")
        lh_text_printf(out, "%s  %s (a rule, never broken)\n", heading, config->rules[r]);
}

static void describe_share(const lh_config *config, lh_text *out) {
    bool ruled = config->rule_count > 0;
    for (size_t i = 0; i < config->spec->output_count; i++) {
        const lh_output *o = &config->spec->outputs[i];
        ruled |= o->formula && (o->has_min || o->has_max);
    }
    if (!ruled)
        return;
    double percent = 100 * lh_problem_allowed_share(config->problem);
    /* Retired labels are no part of the box, though a rule is what keeps them out. */
    for (size_t j = 0; !config->has_pool && j < config->spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        if (text->labels && !text->has_fixed && !text->context && !text->when)
            percent = fmin(100, percent * (double)config->spec->parameters[j].count / (double)text->offered);
    }
    const char *whole = config->has_pool ? "the candidates" : "the box of all settings";
    if (percent == 0)
        lh_text_printf(out, "The rules leave too small a share of %s to measure.\n", whole);
    else
        lh_text_printf(out, "The rules leave about %.*g%% of %s.\n", percent < 99 ? 2 : 3, percent, whole);
    for (size_t r = 0; !config->has_pool && r < config->spec->rule_count; r++)
        if (config->spec->rules[r].relation == LH_EQUAL)
            lh_text_printf(out, "That takes %s as given.\n", config->spec->rules[r].text);
}

static void describe_others(const lh_config *config, lh_text *out) {
    for (size_t i = 0; i < config->spec->output_count; i++) {
        const lh_output *o = &config->spec->outputs[i];
        if (o->goal != LH_NO_GOAL || o->has_min || o->has_max)
            continue;
        if (lh_config_awaits(config, i))
            lh_text_printf(out, "%s is measured in every run, for a formula.\n", o->name);
        else if (config->formulas[i])
            lh_text_printf(out, "%s is recorded, not optimised, and computed as %s.\n", o->name,
                           config->formulas[i]);
        else
            lh_text_printf(out, "%s is recorded, not optimised.\n", o->name);
    }
}

static void describe_rig(const lh_config *config, lh_text *out) {
    if (config->cost)
        lh_text_printf(out, "An experiment costs %s, and a dear one must teach more to be chosen.\n",
                       config->cost);
    if (isfinite(config->cost_budget))
        lh_text_printf(out, "It ends before the cost of all experiments%s would pass %s.\n",
                       config->cost ? "" : ", at 1 each,", lh_number_text(config->cost_budget).text);
    if (lh_problem_uses_previous(config->problem))
        lh_text_put(
            out,
            "previous() is the same adapter's last setting, so its experiments are to be run in order.\n");
    if (config->drift)
        lh_text_put(out,
                    "The rig drifts: predictions and the recommendation are for the rig as it is now.\n");
}

static void suggest_possible(const lh_config *config, lh_text *out) {
    for (size_t i = 0; i < config->spec->output_count; i++)
        if (config->output_units[i] && lh_units_equal(config->output_units[i], "%") && !config->formulas[i] &&
            !config->binary[i] && !lh_config_has_possible(config, i))
            lh_text_printf(
                out,
                "If %s cannot leave 0 to 100 %%, give it possible: [0, 100], so that no prediction does.\n",
                config->spec->outputs[i].name);
}

static void describe_goal(const lh_config *config, size_t goal, lh_text *out) {
    const lh_output *o = &config->spec->outputs[goal];
    if (o->goal == LH_TARGET) {
        lh_text_printf(out, "bring %s to the target", o->name);
        put_amount(out, " ", o->target, config->output_units[goal]);
    } else {
        lh_text_printf(out, "%s %s%s", o->goal == LH_MAXIMIZE ? "maximize" : "minimize",
                       config->binary[goal] ? "the chance of passing " : "", o->name);
    }
    describe_source(config, goal, out);
}

static void describe_compromise(const lh_config *config, lh_text *out) {
    lh_text_put(out, "The recommendation is a compromise among the trade-offs, with the weights");
    for (size_t g = 0; g < config->goal_count; g++) {
        put_amount(out, g ? ", " : " ", config->weights[config->goals[g]], NULL);
        lh_text_printf(out, " for %s", config->spec->outputs[config->goals[g]].name);
    }
    lh_text_printf(
        out, ".\nHeadroom and stop_when are about that compromise, in the unit of the first goal, %s.\n",
        config->spec->outputs[lh_config_headroom_output(config)].name);
}

void lh_config_describe(const lh_config *config, lh_text *out) {
    const lh_problem_spec *spec = config->spec;
    bool several = lh_config_has_front(config);
    lh_text_printf(out, "Campaign '%s' will %s", config->name,
                   several ? "find the best trade-offs as it tries to\n" : "");
    for (size_t g = 0; g < config->goal_count; g++) {
        lh_text_put(out, several ? "  " : "");
        describe_goal(config, config->goals[g], out);
    }
    lh_text_put(out, "by choosing\n");
    for (size_t j = 0; j < spec->parameter_count; j++)
        describe_parameter(&spec->parameters[j], &config->parameters[j], out);
    if (spec->candidates)
        lh_text_printf(out, "among %zu distinct candidates\n", spec->candidate_count);
    describe_limits(config, out);
    describe_share(config, out);
    describe_others(config, out);
    lh_text_printf(out, "The first %zu experiments fill the space; %s chooses the rest",
                   config->method.initial, lh_acquisition_names[config->method.acquisition]);
    if (config->budget == SIZE_MAX && isfinite(config->cost_budget))
        lh_text_put(out, ".\n");
    else if (config->budget == SIZE_MAX)
        lh_text_put(out, ", until the campaign is stopped.\n");
    else
        lh_text_printf(out, ", up to a budget of %zu.\n", config->budget);
    describe_rig(config, out);
    if (several)
        describe_compromise(config, out);
    if (config->stop_within > 0) {
        lh_text_printf(out, "It finishes by itself once it is %g%% sure that the recommendation is",
                       100 * config->stop_confidence);
        put_amount(out, " within ", config->stop_within,
                   config->output_units[lh_config_headroom_output(config)]);
        lh_text_put(out, several ? " of the best compromise.\n" : " of the best.\n");
    }
    suggest_possible(config, out);
    if (config->keyed)
        lh_text_printf(out, "Only its own adapters and %zu listed %s may connect.\n", config->client_count,
                       config->client_count == 1 ? "key" : "keys");
    if (config->insecure)
        lh_text_put(out, "It is marked insecure: endpoints without keys may be open to the network.\n");
    if (config->approval)
        lh_text_put(out, "Each planned experiment waits for approval.\n");
}
