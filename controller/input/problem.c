/* The campaign file's parameters, outputs and rules. */
#include "controller/input/sections.h"

#include "common/base/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool check_names(lh_config *config, const lh_yaml *section, size_t first, size_t most,
                        lh_fault *fault) {
    if (section->count == 0)
        return lh_yaml_fail(section, fault, "%s is empty", section->key);
    if (section->count > most)
        return lh_yaml_fail(section, fault, "there are %zu %s; the limit is %zu", section->count,
                            section->key, most);
    for (size_t i = 0; i < section->count; i++) {
        const lh_yaml *item = &section->items[i];
        size_t length = strlen(item->key);
        if (length == 0 || length > LH_MAX_NAME || strpbrk(item->key, "\n\r\t\033") || item->key[0] == ' ' ||
            item->key[length - 1] == ' ')
            return lh_yaml_fail(item, fault, "a name is one line of 1 to %d bytes, with no space at its ends",
                                LH_MAX_NAME);
        if (lh_name_index(config->names, item->key) >= 0)
            return lh_yaml_fail(item, fault,
                                "'%s' is both a parameter and an output: give the output another name, "
                                "with formula: %s",
                                item->key, item->key);
        config->names[first + i] = item->key;
    }
    return true;
}

static bool read_goal(const lh_yaml *node, lh_output *output, lh_fault *fault) {
    static const char *const words[] = {"maximize", "minimize", "maximise", "minimise", NULL};
    const lh_yaml *target = lh_yaml_get(node, "target");
    int word = 0;
    if (node->kind == LH_YAML_MAP && !lh_yaml_map(node, (const char *const[]){"target", NULL}, fault))
        return false;
    if (!target && !lh_yaml_word(node, words, &word, fault))
        return lh_yaml_fail(node, fault, "goal must be maximize, minimize or {target: NUMBER}, not '%.80s'",
                            node->text ? node->text : "this");
    static const lh_goal meanings[] = {LH_MAXIMIZE, LH_MINIMIZE, LH_MAXIMIZE, LH_MINIMIZE};
    output->goal = target ? LH_TARGET : meanings[word];
    return lh_yaml_number(target, &output->target, fault);
}

/* Reads one end of `possible`. A word such as null leaves it open. */
static bool read_end(const lh_yaml *node, double *end, lh_fault *fault) {
    static const char *const open[] = {"null", "~", ".inf", "-.inf", "inf", "-inf", NULL};
    return (node->text && lh_name_index(open, node->text) >= 0) || lh_yaml_number(node, end, fault);
}

static bool read_possible(const lh_yaml *node, const lh_output *o, double *ends, lh_fault *fault) {
    ends[0] = -INFINITY;
    ends[1] = INFINITY;
    if (!node)
        return true;
    if (node->kind != LH_YAML_LIST || node->count != 2)
        return lh_yaml_fail(node, fault,
                            "possible must be [low, high], as in [0, 100], or [0, null] for an open end");
    if (!read_end(&node->items[0], &ends[0], fault) || !read_end(&node->items[1], &ends[1], fault))
        return false;
    if (ends[0] >= ends[1])
        return lh_yaml_fail(node, fault, "possible [%g, %g] is empty: the lower end comes first", ends[0],
                            ends[1]);
    if ((o->has_min && o->min > ends[1]) || (o->has_max && o->max < ends[0]))
        return lh_yaml_fail(node, fault, "no possible value of '%s' meets its limit", o->name);
    return o->goal != LH_TARGET || (o->target >= ends[0] && o->target <= ends[1]) ||
           lh_yaml_fail(node, fault, "the target of '%s' is outside what is possible", o->name);
}

static bool check_binary(const lh_yaml *node, const lh_output *o, lh_fault *fault) {
    static const char *const keys[] = {"noise", "formula", "possible", "detection_limit"};
    for (size_t i = 0; i < LH_COUNT(keys); i++)
        if (lh_yaml_get(node, keys[i]))
            return lh_yaml_fail(node, fault, "'%s' is binary, so it only passes or fails: leave out %s",
                                o->name, keys[i]);
    return true;
}

static bool read_weight(const lh_yaml *node, const lh_output *o, double *weight, lh_fault *fault) {
    *weight = 1;
    if (node && o->goal == LH_NO_GOAL)
        return lh_yaml_fail(node, fault,
                            "'%s' has a weight, but no goal to weigh: give it a goal, or leave out weight",
                            o->name);
    return lh_yaml_positive(node, weight, fault);
}

static bool read_output(lh_config *config, const lh_yaml *node, size_t index, lh_output *o, lh_fault *fault) {
    static const char *const keys[] = {"goal", "weight",          "min",    "max",      "noise", "formula",
                                       "unit", "detection_limit", "binary", "possible", NULL};
    const lh_yaml *goal = lh_yaml_get(node, "goal"), *min = lh_yaml_get(node, "min"),
                  *max = lh_yaml_get(node, "max");
    const lh_yaml *noise = lh_yaml_get(node, "noise"), *formula = lh_yaml_get(node, "formula");
    *o = (lh_output){.name = node->key, .has_min = min, .has_max = max, .has_noise = noise};
    config->detection_limits[index] = NAN;
    if (!lh_config_check_commas(node, fault) || !lh_yaml_map(node, keys, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "detection_limit"), &config->detection_limits[index], fault) ||
        (goal && !read_goal(goal, o, fault)) ||
        !read_weight(lh_yaml_get(node, "weight"), o, &config->weights[index], fault) ||
        !lh_yaml_number(min, &o->min, fault) || !lh_yaml_number(max, &o->max, fault) ||
        !lh_yaml_number(noise, &o->noise, fault) || !lh_yaml_text(formula, &config->formulas[index], fault) ||
        !lh_yaml_text(lh_yaml_get(node, "unit"), &config->output_units[index], fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "binary"), &config->binary[index], fault) ||
        (config->binary[index] && !check_binary(node, o, fault)) ||
        !read_possible(lh_yaml_get(node, "possible"), o, config->possible[index], fault))
        return false;
    if (!formula)
        return true;
    if (o->noise != 0)
        return lh_yaml_fail(node, fault, "'%s' is computed from its formula, so it has no noise", o->name);
    if (!isnan(config->detection_limits[index]))
        return lh_yaml_fail(node, fault, "'%s' is computed from its formula, so it has no detection limit",
                            o->name);
    return true;
}

static bool read_outputs(lh_config *config, const lh_yaml *section, lh_output *outputs, lh_fault *fault) {
    bool measured = false;
    config->goal_count = 0;
    for (size_t i = 0; i < section->count; i++) {
        lh_output *o = &outputs[i];
        if (!read_output(config, &section->items[i], i, o, fault))
            return false;
        if (o->goal != LH_NO_GOAL && config->goal_count == LH_MAX_GOALS)
            return lh_yaml_fail(&section->items[i], fault,
                                "'%s' is a fifth goal, and the limit is %d: give one of them a min or a max "
                                "in place of its goal",
                                o->name, LH_MAX_GOALS);
        if (o->goal != LH_NO_GOAL)
            config->goals[config->goal_count++] = i;
        measured |= !config->formulas[i];
    }
    if (!config->goal_count)
        return lh_yaml_fail(section, fault,
                            "no output has a goal: give one goal: maximize or goal: minimize");
    return measured ||
           lh_yaml_fail(section, fault, "every output has a formula, so there is nothing to measure");
}

static bool add_outputs(const lh_config *config, const lh_yaml *section, const lh_problem_spec *spec,
                        lh_builder *builder, lh_fault *fault) {
    for (size_t i = 0; i < section->count; i++) {
        lh_output o = spec->outputs[i];
        const char *formula = config->formulas[i];
        double coefficients[LH_MAX_PARAMETERS] = {0};
        bool measured = true;
        if (formula && !lh_config_read_formula(config, spec, formula, &o, coefficients, &measured, fault))
            return lh_yaml_fail(lh_yaml_get(&section->items[i], "formula"), fault, "the formula of '%s': %s",
                                o.name, fault->message);
        lh_builder_add_output(builder, &o);
        if (formula && !o.formula)
            lh_builder_set_formula(builder, i, formula);
        if (config->weights[i] != 1)
            lh_builder_set_weight(builder, i, config->weights[i]);
        if (config->binary[i])
            lh_builder_set_binary(builder, i);
        if (measured && lh_config_has_possible(config, i))
            lh_builder_set_possible(builder, i, config->possible[i][0], config->possible[i][1]);
    }
    return true;
}

static bool read_roles(lh_config *config, const lh_yaml *section, const lh_problem_spec *spec,
                       lh_fault *fault) {
    bool chosen = false;
    for (size_t j = 0; j < spec->parameter_count; j++) {
        if (!lh_config_read_role(config, j, &spec->parameters[j], fault) ||
            !lh_config_check_when(config, spec, j, fault))
            return false;
        chosen |= !config->parameters[j].context;
    }
    return chosen ||
           lh_yaml_fail(section, fault, "every parameter is a context, so there is nothing to choose");
}

/* The library quotes the name or the rule at fault, which leads back to its line. */
static const lh_yaml *node_at_fault(const lh_config *config, const char *message) {
    static const char *const sections[] = {"rules", "parameters", "outputs"};
    for (size_t s = 0; s < LH_COUNT(sections); s++) {
        const lh_yaml *section = lh_yaml_get(config->source, sections[s]);
        for (size_t i = 0; section && i < section->count; i++) {
            const lh_yaml *item = &section->items[i];
            char *quoted = lh_format("'%s'", item->key ? item->key : item->text);
            char *limit = lh_format("'%s ", item->key ? item->key : item->text);
            bool named =
                strstr(message, quoted) || (strcmp(sections[s], "outputs") == 0 && strstr(message, limit));
            free(quoted);
            free(limit);
            if (named)
                return item;
        }
    }
    const lh_yaml *candidates = lh_yaml_get(config->source, "candidates");
    return candidates ? candidates : config->source;
}

static bool whole(double value) {
    return value == floor(value) && fabs(value) < 1e15;
}

static bool build(lh_config *config, const lh_problem_spec *spec, lh_fault *fault) {
    lh_builder *builder = lh_builder_new();
    lh_config_add_parameters(config, spec, builder);
    lh_builder_set_candidates(builder, spec->candidates, spec->candidate_count);
    if (config->drift)
        lh_builder_set_drift(builder);
    bool read = add_outputs(config, lh_yaml_get(config->source, "outputs"), spec, builder, fault) &&
                lh_config_read_rules(config, spec, builder, fault) &&
                lh_config_read_cost(config, spec, builder, fault);
    lh_error error;
    config->problem = read ? lh_builder_build(builder, &error) : NULL;
    if (read && !config->problem)
        lh_yaml_fail(node_at_fault(config, error.message), fault, "%s", error.message);
    lh_builder_free(builder);
    return config->problem != NULL;
}

static bool make_problem(lh_config *config, const lh_problem_spec *spec, lh_fault *fault) {
    if (!build(config, spec, fault))
        return false;
    config->spec = lh_problem_describe(config->problem);
    config->has_pool = config->spec->candidates;
    config->pool_hash =
        lh_hash(LH_HASH_START, config->spec->candidates,
                config->spec->candidate_count * config->spec->parameter_count * sizeof(double));
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        const lh_parameter *p = &config->spec->parameters[j];
        bool integers = p->kind == LH_VALUES || (p->step > 0 && whole(p->step) && whole(p->low));
        for (size_t i = 0; p->kind == LH_VALUES && i < p->count; i++)
            integers &= whole(p->values[i]);
        config->parameters[j].whole = integers;
    }
    return true;
}

bool lh_config_read_table_name(const lh_yaml *node, const char **file, const char **worksheet,
                               lh_fault *fault) {
    if (node->kind != LH_YAML_MAP)
        return lh_yaml_text(node, file, fault);
    return lh_yaml_map(node, (const char *const[]){"file", "sheet", NULL}, fault) &&
           lh_yaml_text(lh_yaml_get(node, "sheet"), worksheet, fault) &&
           lh_yaml_text(lh_yaml_get(node, "file"), file, fault);
}

static bool read_pool(lh_config *config, lh_parameter *parameters, lh_problem_spec *spec, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "candidates");
    if (!node)
        return !config->pool.points || lh_config_use_stored_pool(config, spec, fault);
    const char *relative = NULL, *worksheet = NULL;
    if (!lh_config_read_table_name(node, &relative, &worksheet, fault))
        return false;
    if (!relative)
        return lh_yaml_fail(node, fault, "candidates needs a file, as in {file: pool.xlsx, sheet: Scope}");
    char *path = lh_path_beside(config->file, relative);
    config->pool_file = lh_config_strdup(config, path);
    free(path);
    return lh_config_read_candidates(config, config->pool_file, worksheet, parameters, spec, fault) ||
           lh_yaml_fail(node, fault, "candidates: %s", fault->message);
}

bool lh_config_read_problem(lh_config *config, lh_fault *fault) {
    const lh_yaml *inputs = lh_yaml_get(config->source, "parameters"),
                  *outputs = lh_yaml_get(config->source, "outputs");
    if (!inputs || !outputs)
        return lh_yaml_fail(config->source, fault, "the campaign needs %s",
                            inputs ? "outputs" : "parameters");
    if (!lh_yaml_map(inputs, NULL, fault) || !lh_yaml_map(outputs, NULL, fault) ||
        !check_names(config, inputs, 0, LH_MAX_PARAMETERS, fault) ||
        !check_names(config, outputs, inputs->count, LH_MAX_OUTPUTS, fault))
        return false;
    lh_parameter *parameters = lh_config_alloc(config, inputs->count, sizeof *parameters);
    lh_output described[LH_MAX_OUTPUTS];
    lh_problem_spec spec = {.parameters = parameters, .parameter_count = inputs->count, .outputs = described};
    for (size_t j = 0; j < inputs->count; j++)
        if (!lh_config_read_parameter(config, j, &parameters[j], fault))
            return false;
    /* The pool settles the kinds of its columns, so it is read before anything that names a label. */
    return read_outputs(config, outputs, described, fault) && read_pool(config, parameters, &spec, fault) &&
           lh_config_read_descriptors(config, parameters, fault) &&
           read_roles(config, inputs, &spec, fault) &&
           lh_yaml_flag(lh_yaml_get(config->source, "drift"), &config->drift, fault) &&
           make_problem(config, &spec, fault);
}

bool lh_config_amend(lh_config *config, json_t *amendments, lh_fault *fault) {
    json_decref(config->amendments);
    config->amendments = amendments;
    for (size_t j = 0; j < LH_MAX_PARAMETERS; j++) {
        json_decref(config->parameters[j].spellings);
        json_decref(config->parameters[j].table);
        config->parameters[j] = (lh_parameter_text){0};
    }
    memset((void *)config->names, 0, sizeof config->names);
    lh_problem_free(config->problem);
    config->problem = NULL;
    config->spec = NULL;
    return lh_config_read_problem(config, fault);
}
