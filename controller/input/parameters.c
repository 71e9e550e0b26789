/* One parameter of a campaign file. */
#include "controller/input/sections.h"

#include <math.h>
#include <string.h>

static const lh_yaml *node_of(const lh_config *config, size_t j) {
    return &lh_yaml_get(config->source, "parameters")->items[j];
}

static const json_t *amendment(const lh_config *config, size_t j, const char *key) {
    return lh_field_in(config->amendments, config->names[j], key);
}

static bool read_values(lh_config *config, const lh_yaml *list, lh_parameter *p, lh_fault *fault) {
    double *values = lh_config_alloc(config, list->count, sizeof *values);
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
    text->labels = lh_config_alloc(config, list->count + 1, sizeof *text->labels);
    json_auto_t *seen = json_object();
    for (size_t i = 0; i < list->count; i++) {
        const lh_yaml *item = &list->items[i];
        if (!lh_yaml_text(item, &text->labels[i], fault))
            return false;
        if (!item->text[0])
            return lh_yaml_fail(item, fault, "a choice must not be blank");
        if (json_object_get(seen, item->text))
            return lh_yaml_fail(item, fault, "'%s' lists the choice '%s' twice", p->name, item->text);
        json_object_set(seen, item->text, json_null());
    }
    return true;
}

bool lh_config_read_parameter(lh_config *config, size_t j, lh_parameter *p, lh_fault *fault) {
    const lh_yaml *node = node_of(config, j);
    lh_parameter_text *text = &config->parameters[j];
    static const char *const keys[] = {"range",   "step",     "scale",       "values", "choices", "shared",
                                       "unit",    "when",     "default",     "fixed",  "context", "retired",
                                       "earlier", "fidelity", "descriptors", NULL};
    const lh_yaml *range = lh_yaml_get(node, "range"), *values = lh_yaml_get(node, "values");
    const lh_yaml *choices = lh_yaml_get(node, "choices"), *step = lh_yaml_get(node, "step");
    const lh_yaml *scale = lh_yaml_get(node, "scale");
    int logarithmic = 0, kinds = (range != NULL) + (values != NULL) + (choices != NULL);
    p->name = node->key;
    if (!lh_config_check_commas(node, fault) || !lh_yaml_map(node, keys, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "when"), &text->when, fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "context"), &text->context, fault) ||
        !lh_yaml_interval(range, &p->low, &p->high, fault) || !lh_yaml_positive(step, &p->step, fault) ||
        !lh_yaml_list(values, fault) || !lh_yaml_list(choices, fault) ||
        !lh_yaml_word(scale, (const char *const[]){"linear", "log", NULL}, &logarithmic, fault) ||
        !lh_yaml_flag(lh_yaml_get(node, "shared"), &p->shared, fault) ||
        !lh_yaml_text(lh_yaml_get(node, "unit"), &text->unit, fault))
        return false;
    p->log_scale = logarithmic;
    text->has_fixed = lh_yaml_get(node, "fixed") || amendment(config, j, "fixed");
    text->has_fidelity = lh_yaml_get(node, "fidelity") != NULL;
    const lh_yaml *descriptors = lh_yaml_get(node, "descriptors");
    if (descriptors && (range || values || scale))
        return lh_yaml_fail(descriptors, fault,
                            "descriptors are properties of labels, so '%s' needs choices in place of a "
                            "range, values or scale",
                            p->name);
    if (kinds > 1 || (kinds == 0 && !descriptors && !lh_yaml_get(config->source, "candidates")))
        return lh_yaml_fail(node, fault, "parameter '%s' needs exactly one of range, values and choices",
                            p->name);
    if (step && (!range || p->step > (p->high - p->low) * (1 + 1e-12)))
        return lh_yaml_fail(step, fault, "the step of '%s' needs a range at least as wide as itself",
                            p->name);
    if (choices && scale)
        return lh_yaml_fail(scale, fault, "choices have no order, so '%s' can have no scale", p->name);
    return (!values || read_values(config, values, p, fault)) &&
           (!choices ||
            (read_choices(config, choices, p, text, fault) && lh_config_retire(config, j, p, fault)));
}

static bool list_retired(const lh_config *config, size_t j, json_t *retired, lh_fault *fault) {
    const lh_yaml *node = node_of(config, j), *list = lh_yaml_get(node, "retired");
    if (!lh_yaml_list(list, fault))
        return false;
    for (size_t i = 0; list && i < list->count; i++) {
        const char *label = "";
        if (!lh_yaml_text(&list->items[i], &label, fault))
            return false;
        if (!*label)
            return lh_yaml_fail(list, fault, "a retired choice must not be blank");
        if (lh_yaml_get(node, "choices") && lh_name_index(config->parameters[j].labels, label) >= 0)
            return lh_yaml_fail(list, fault, "'%s' has '%.80s' under both choices and retired", node->key,
                                label);
        json_object_set(retired, label, json_null());
    }
    const json_t *inherited = amendment(config, j, "retired");
    for (size_t i = 0; i < json_array_size(inherited); i++)
        json_object_set(retired, json_string_value(json_array_get(inherited, i)), json_null());
    return true;
}

bool lh_config_retire(lh_config *config, size_t j, lh_parameter *p, lh_fault *fault) {
    lh_parameter_text *text = &config->parameters[j];
    json_t *retired = json_object(), *unused;
    bool read = list_retired(config, j, retired, fault);
    const char *label,
        **labels = lh_config_alloc(config, p->count + json_object_size(retired) + 1, sizeof *labels);
    for (size_t i = 0; i < p->count; i++)
        if (!json_object_get(retired, text->labels[i]))
            labels[text->offered++] = text->labels[i];
    p->count = text->offered;
    json_object_foreach(retired, label, unused) {
        labels[p->count++] = lh_config_strdup(config, label);
    }
    text->labels = labels;
    json_decref(retired);
    return read && (text->offered || lh_yaml_fail(node_of(config, j), fault,
                                                  "parameter '%s' has nothing to choose from", p->name));
}

/* Only the first `count` labels are accepted. Those after them are retired. */
static bool parse_setting(const lh_parameter_text *text, size_t count, const char *word, double *value,
                          lh_fault *fault) {
    if (!text->labels)
        return (lh_number_parse(word, value) && fabs(*value) <= 1e100) ||
               lh_fail(fault, "'%.80s' is not a number", word);
    int index = lh_name_index(text->labels, word);
    *value = index;
    if (index >= 0)
        return (size_t)index < count || lh_fail(fault, "'%.80s' is retired", word);
    return lh_fail(fault, "'%.80s' is not one of its choices (the nearest is '%.80s')", word,
                   lh_nearest_among(word, text->labels, count));
}

static bool check_setting(const lh_parameter *p, double value, lh_fault *fault) {
    if (p->kind == LH_CHOICES || (p->kind == LH_RANGE && p->low == p->high)) /* the pool gives the span */
        return true;
    double low, high, nearest = value;
    lh_parameter_span(p, &low, &high);
    if (value < low || value > high)
        return lh_fail(fault, "%s is outside its range of %s to %s", lh_number_text(value).text,
                       lh_number_text(low).text, lh_number_text(high).text);
    if (p->step > 0)
        nearest = low + p->step * fmin(round((value - low) / p->step), floor((high - low) / p->step + 1e-9));
    for (size_t i = 0; p->kind == LH_VALUES && i < p->count; i++)
        if (i == 0 || fabs(p->values[i] - value) < fabs(nearest - value))
            nearest = p->values[i];
    return fabs(nearest - value) <= 1e-9 * p->step ||
           lh_fail(fault, "%s is not one of its settings; the nearest is %.12g", lh_number_text(value).text,
                   nearest);
}

/* Reads `default`, `fixed`, `fidelity` or `earlier`, from the amendments or else the file. */
static bool read_setting(const lh_config *config, size_t j, const lh_parameter *p, const char *key,
                         bool *given, double *value, lh_fault *fault) {
    const lh_parameter_text *text = &config->parameters[j];
    const lh_yaml *node = lh_yaml_get(node_of(config, j), key);
    const json_t *amended = amendment(config, j, key);
    const char *word = json_string_value(amended);
    if (!word && !lh_yaml_text(node, &word, fault))
        return false;
    *given = word != NULL;
    bool planned = strcmp(key, "fixed") == 0 || strcmp(key, "fidelity") == 0;
    size_t labels =
        strcmp(key, "earlier") == 0 ? p->count : text->offered; /* old rows may have a retired one */
    if (!word ||
        (parse_setting(text, labels, word, value, fault) && (!planned || check_setting(p, *value, fault))))
        return true;
    lh_fail(fault, "the %s value of '%s': %s", key, p->name, fault->message);
    return amended ? false : lh_yaml_fail(node, fault, "%s", fault->message);
}

static bool check_fidelity(const lh_config *config, size_t j, const lh_parameter *p, lh_fault *fault) {
    const lh_parameter_text *text = &config->parameters[j];
    const lh_yaml *node = lh_yaml_get(node_of(config, j), "fidelity");
    size_t first = (size_t)lh_config_fidelity(config);
    if (first != j)
        return lh_yaml_fail(node, fault, "'%s' and '%s' both have a fidelity, and only one parameter may",
                            config->names[first], p->name);
    const struct {
        bool given;
        const char *words;
    } roles[] = {{text->has_fixed, "be fixed"},
                 {text->context, "be a context"},
                 {p->shared, "be shared"},
                 {text->when != NULL, "have a when"}};
    for (size_t i = 0; i < LH_COUNT(roles); i++)
        if (roles[i].given)
            return lh_yaml_fail(
                node, fault,
                "'%s' is a fidelity, which the planner chooses for each experiment, so it cannot %s as well",
                p->name, roles[i].words);
    return true;
}

bool lh_config_read_role(lh_config *config, size_t j, const lh_parameter *p, lh_fault *fault) {
    const lh_yaml *node = node_of(config, j);
    lh_parameter_text *text = &config->parameters[j];
    if (text->context && text->has_fixed)
        return lh_yaml_fail(node, fault,
                            "'%s' is a context, which is observed, so it cannot be fixed as well", p->name);
    if (!text->labels && lh_yaml_get(node, "retired"))
        return lh_yaml_fail(node, fault,
                            "only choices can be retired: narrow the range or the values of '%s'", p->name);
    return (!text->has_fidelity || check_fidelity(config, j, p, fault)) &&
           read_setting(config, j, p, "fidelity", &text->has_fidelity, &text->fidelity, fault) &&
           read_setting(config, j, p, "default", &text->has_default, &text->default_value, fault) &&
           read_setting(config, j, p, "fixed", &text->has_fixed, &text->fixed, fault) &&
           read_setting(config, j, p, "earlier", &text->has_earlier, &text->earlier, fault);
}

void lh_config_add_parameters(const lh_config *config, const lh_problem_spec *spec, lh_builder *builder) {
    for (size_t j = 0; j < spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        lh_builder_add_parameter(builder, &spec->parameters[j]);
        if (text->labels)
            lh_builder_set_labels(builder, j, text->labels);
        if (text->labels && !text->context)
            lh_builder_set_offered(builder, j, text->offered);
        for (size_t d = 0; d < text->descriptor_count; d++)
            lh_builder_add_descriptor(builder, j, text->descriptors[d].name, text->descriptors[d].values);
        if (text->when)
            lh_builder_set_when(builder, j, text->when);
        if (text->has_default)
            lh_builder_set_default(builder, j, text->default_value);
        if (text->has_fixed)
            lh_builder_set_fixed(builder, j, text->fixed);
        if (text->has_fidelity)
            lh_builder_set_fidelity(builder, j, text->fidelity);
        if (text->context)
            lh_builder_set_context(builder, j);
    }
}
