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

static bool read_values(lh_config *config, const lh_yaml *list, lh_parameter *p, lh_fault *fault) {
    double *values = lh_config_take(config, list->count, sizeof *values);
    p->kind = LH_VALUES;
    p->values = values;
    p->count = list->count;
    for (size_t i = 0; i < list->count; i++)
        if (!lh_yaml_number(&list->items[i], &values[i], fault))
            return lh_yaml_fail(list, fault, "values must be numbers; for labels, use choices");
    return true;
}

static bool read_choices(lh_config *config, const lh_yaml *list, lh_parameter *p, lh_parameter_text *text,
                         lh_fault *fault) {
    p->kind = LH_CHOICES;
    p->count = list->count;
    text->labels = lh_config_take(config, list->count + 1, sizeof *text->labels);
    json_t *seen = json_object();
    bool good = true;
    for (size_t i = 0; good && i < list->count; i++) {
        const lh_yaml *item = &list->items[i];
        good = lh_yaml_text(item, &text->labels[i], fault) &&
               (item->text[0] || lh_yaml_fail(item, fault, "a choice must not be blank")) &&
               (!json_object_get(seen, item->text) ||
                lh_yaml_fail(item, fault, "'%s' lists the choice '%s' twice", p->name, item->text));
        json_object_set(seen, item->text, json_null());
    }
    json_decref(seen);
    return good;
}

static bool read_parameter(lh_config *config, const lh_yaml *node, lh_parameter *p, lh_parameter_text *text,
                           lh_fault *fault) {
    static const char *const keys[] = {"range", "step", "scale", "values", "choices", "shared", "unit", NULL};
    const lh_yaml *range = lh_yaml_get(node, "range"), *values = lh_yaml_get(node, "values");
    const lh_yaml *choices = lh_yaml_get(node, "choices"), *step = lh_yaml_get(node, "step");
    const lh_yaml *scale = lh_yaml_get(node, "scale");
    int logarithmic = 0, kinds = (range != NULL) + (values != NULL) + (choices != NULL);
    p->name = node->key;
    if (!lh_yaml_map(node, keys, fault) || !lh_yaml_interval(range, &p->low, &p->high, fault) ||
        !lh_yaml_positive(step, &p->step, fault) || !lh_yaml_list(values, fault) ||
        !lh_yaml_list(choices, fault) ||
        !lh_yaml_word(scale, (const char *const[]){"linear", "log", NULL}, &logarithmic, fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "shared"), &p->shared, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "unit"), &text->unit, fault))
        return false;
    p->log_scale = logarithmic;
    if (kinds > 1 || (kinds == 0 && !lh_yaml_get(config->source, "candidates")))
        return lh_yaml_fail(node, fault, "parameter '%s' needs exactly one of range, values and choices",
                            p->name);
    if (step && (!range || p->step > (p->high - p->low) * (1 + 1e-12)))
        return lh_yaml_fail(step, fault, "the step of '%s' needs a range at least as wide as itself",
                            p->name);
    if (choices && scale)
        return lh_yaml_fail(scale, fault, "choices have no order, so '%s' can have no scale", p->name);
    return (!values || read_values(config, values, p, fault)) &&
           (!choices || read_choices(config, choices, p, text, fault));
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
    output->goal = word % 2 ? LH_MINIMIZE : LH_MAXIMIZE;
    output->goal = target ? LH_TARGET : output->goal;
    return lh_yaml_number(target, &output->target, fault);
}

/* A number, or nothing for an open end. */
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
    for (const char *const *key =
             (const char *const[]){"noise", "formula", "possible", "detection_limit", NULL};
         *key; key++)
        if (lh_yaml_get(node, *key))
            return lh_yaml_fail(node, fault, "'%s' is binary, so it only passes or fails: leave out %s",
                                o->name, *key);
    return true;
}

static bool read_output(lh_config *config, const lh_problem_spec *spec, const lh_yaml *node, size_t index,
                        lh_output *o, double *coefficients, lh_fault *fault) {
    static const char *const keys[] = {
        "goal", "min", "max", "noise", "formula", "unit", "detection_limit", "binary", "possible", NULL};
    const lh_yaml *goal = lh_yaml_get(node, "goal"), *min = lh_yaml_get(node, "min"),
                  *max = lh_yaml_get(node, "max");
    const lh_yaml *noise = lh_yaml_get(node, "noise"), *formula = lh_yaml_get(node, "formula");
    *o = (lh_output){.name = node->key, .has_min = min, .has_max = max, .has_noise = noise};
    config->detection_limits[index] = NAN;
    if (!lh_yaml_map(node, keys, fault) ||
        !lh_yaml_positive(lh_yaml_get(node, "detection_limit"), &config->detection_limits[index], fault) ||
        (goal && !read_goal(goal, o, fault)) || !lh_yaml_number(min, &o->min, fault) ||
        !lh_yaml_number(max, &o->max, fault) || !lh_yaml_number(noise, &o->noise, fault) ||
        !lh_yaml_text(formula, &config->formulas[index], fault) ||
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
    o->formula = coefficients;
    return lh_config_read_linear(config, spec, formula->text, coefficients, &o->formula_constant, NULL,
                                 fault) ||
           lh_yaml_fail(formula, fault, "the formula of '%s': %s", o->name, fault->message);
}

static bool read_outputs(lh_config *config, const lh_yaml *section, const lh_problem_spec *spec,
                         lh_builder *builder, lh_fault *fault) {
    const char *goal = NULL;
    bool measured = false;
    for (size_t i = 0; i < section->count; i++) {
        lh_output o;
        double coefficients[LH_MAX_PARAMETERS] = {0};
        if (!read_output(config, spec, &section->items[i], i, &o, coefficients, fault))
            return false;
        if (goal && o.goal != LH_NO_GOAL)
            return lh_yaml_fail(&section->items[i], fault,
                                "both '%s' and '%s' have a goal: keep one, and give the "
                                "other a min or a max",
                                goal, o.name);
        goal = o.goal != LH_NO_GOAL ? o.name : goal;
        measured |= !o.formula;
        lh_builder_add_output(builder, &o);
        if (config->binary[i])
            lh_builder_set_binary(builder, i);
        if (!o.formula && lh_config_has_possible(config, i))
            lh_builder_set_possible(builder, i, config->possible[i][0], config->possible[i][1]);
    }
    if (!goal)
        return lh_yaml_fail(section, fault,
                            "no output has a goal: give one goal: maximize or goal: minimize");
    return measured ||
           lh_yaml_fail(section, fault, "every output has a formula, so there is nothing to measure");
}

static bool read_rules(lh_config *config, const lh_problem_spec *spec, lh_builder *builder, lh_fault *fault) {
    const lh_yaml *list = lh_yaml_get(config->source, "rules");
    if (!list || !lh_yaml_list(list, fault))
        return !list;
    if (list->count > LH_MAX_RULES)
        return lh_yaml_fail(list, fault, "there are %zu rules; the limit is %d", list->count, LH_MAX_RULES);
    for (size_t r = 0; r < list->count; r++) {
        double coefficients[LH_MAX_PARAMETERS] = {0}, constant = 0;
        lh_rule rule = {.coefficients = coefficients};
        if (!lh_yaml_text(&list->items[r], &rule.text, fault))
            return false;
        if (!lh_config_read_linear(config, spec, rule.text, coefficients, &constant, &rule.relation, fault))
            return lh_yaml_fail(&list->items[r], fault, "the rule '%.200s': %s", rule.text, fault->message);
        rule.bound = -constant;
        lh_builder_add_rule(builder, &rule);
    }
    return true;
}

/* The library quotes the name or the rule at fault, which leads back to its line. */
static const lh_yaml *culprit(const lh_config *config, const char *message) {
    static const char *const sections[] = {"rules", "parameters", "outputs"};
    for (size_t s = 0; s < LH_COUNT(sections); s++) {
        const lh_yaml *section = lh_yaml_get(config->source, sections[s]);
        for (size_t i = 0; section && i < section->count; i++) {
            const lh_yaml *item = &section->items[i];
            char *quoted = lh_format("'%s'", item->key ? item->key : item->text);
            char *limit = lh_format("'%s ", item->key ? item->key : item->text);
            bool named = strstr(message, quoted) || (s == 2 && strstr(message, limit));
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

static bool make_problem(lh_config *config, const lh_builder *builder, lh_fault *fault) {
    lh_error error;
    config->problem = lh_builder_build(builder, &error);
    if (!config->problem)
        return lh_yaml_fail(culprit(config, error.message), fault, "%s", error.message);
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
        config->parameters[j].offered = p->count;
    }
    return true;
}

/* FILE, or {file, sheet}. */
static bool read_pool(lh_config *config, lh_parameter *parameters, lh_problem_spec *spec, lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "candidates");
    if (!node)
        return true;
    const char *relative = NULL, *worksheet = NULL;
    bool map = node->kind == LH_YAML_MAP;
    if ((map && (!lh_yaml_map(node, (const char *const[]){"file", "sheet", NULL}, fault) ||
                 !lh_yaml_text(lh_yaml_get(node, "sheet"), &worksheet, fault))) ||
        !lh_yaml_text(map ? lh_yaml_get(node, "file") : node, &relative, fault))
        return false;
    if (!relative)
        return lh_yaml_fail(node, fault, "candidates needs a file, as in {file: pool.xlsx, sheet: Scope}");
    char *path = lh_path_beside(config->file, relative);
    config->pool_file = lh_config_keep(config, path);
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
    lh_parameter *parameters = lh_config_take(config, inputs->count, sizeof *parameters);
    lh_problem_spec spec = {.parameters = parameters, .parameter_count = inputs->count};
    for (size_t j = 0; j < inputs->count; j++)
        if (!read_parameter(config, &inputs->items[j], &parameters[j], &config->parameters[j], fault))
            return false;
    /* The pool settles the kinds of its columns, so it is read before the parameters are added. */
    bool read = read_pool(config, parameters, &spec, fault);
    lh_builder *builder = lh_builder_new();
    for (size_t j = 0; j < inputs->count; j++)
        lh_builder_add_parameter(builder, &parameters[j]);
    lh_builder_set_candidates(builder, spec.candidates, spec.candidate_count);
    read = read && read_outputs(config, outputs, &spec, builder, fault) &&
           read_rules(config, &spec, builder, fault) && make_problem(config, builder, fault);
    lh_builder_free(builder);
    free((void *)spec.candidates);
    return read;
}
