#include "core/space/builder.h"

#include <string.h>

lh_builder *lh_builder_new(void) {
    lh_builder *builder = lh_arena_own(sizeof *builder);
    builder->spec.parameters = builder->parameters;
    builder->spec.outputs = builder->outputs;
    builder->spec.rules = builder->rules;
    return builder;
}

void lh_builder_free(lh_builder *builder) {
    if (builder)
        lh_arena_clear(&builder->arena);
}

/* Only the first mistake is kept, so this is NULL once there is one. */
static lh_error *next_mistake(lh_builder *builder) {
    return builder->mistake.message[0] ? NULL : &builder->mistake;
}

static const char *copy_text(lh_builder *builder, const char *text) {
    return text ? lh_arena_copy(&builder->arena, text, strlen(text) + 1, 1) : NULL;
}

static const double *copy_numbers(lh_builder *builder, const double *numbers, size_t count) {
    /* One more, which is 0, leaves room for the coefficient of time. */
    return numbers ? memcpy(LH_TAKE(&builder->arena, double, count + 1), numbers, count * sizeof *numbers)
                   : NULL;
}

size_t lh_builder_add_parameter(lh_builder *builder, const lh_parameter *parameter) {
    lh_problem_spec *spec = &builder->spec;
    size_t index = spec->parameter_count;
    if (index == LH_MAX_PARAMETERS) {
        lh_refuse(next_mistake(builder), "there must be 1 to %d parameters", LH_MAX_PARAMETERS);
    } else if (spec->output_count || spec->rule_count || spec->candidates) {
        lh_refuse(next_mistake(builder), "parameters must be added before outputs, rules and candidates");
    } else {
        lh_parameter *copy = &builder->parameters[spec->parameter_count++];
        *copy = *parameter;
        copy->name = copy_text(builder, copy->name);
        copy->values = copy->kind == LH_VALUES ? copy_numbers(builder, copy->values, copy->count) : NULL;
    }
    return index;
}

static lh_parameter_traits *parameter_at(lh_builder *builder, size_t parameter) {
    if (parameter < builder->spec.parameter_count && builder->parameters[parameter].name)
        return &builder->parameter_traits[parameter];
    lh_refuse(next_mistake(builder), "there is no parameter %zu with a name", parameter);
    return NULL;
}

void lh_builder_set_labels(lh_builder *builder, size_t parameter, const char *const *labels) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    const lh_parameter *p = &builder->parameters[parameter];
    if (p->kind != LH_CHOICES) {
        lh_refuse(next_mistake(builder), "parameter '%s' has no choices to name", p->name);
        return;
    }
    const char **copies = LH_TAKE(&builder->arena, const char *, p->count);
    for (size_t i = 0; i < p->count; i++)
        copies[i] = copy_text(builder, labels[i] ? labels[i] : "");
    traits->labels = copies;
}

void lh_builder_add_descriptor(lh_builder *builder, size_t parameter, const char *name,
                               const double *values) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    const lh_parameter *p = &builder->parameters[parameter];
    bool sound = p->kind == LH_CHOICES && name && values;
    for (size_t i = 0; sound && i < p->count; i++)
        sound = fabs(values[i]) <= 1e100;
    if (!sound) {
        lh_refuse(next_mistake(builder),
                  "parameter '%s': a descriptor needs a name, and a number within 1e100 for each choice",
                  p->name);
        return;
    }
    /* The list doubles whenever it is full. */
    size_t count = traits->descriptor_count++;
    if ((count & (count - 1)) == 0) {
        lh_expr_descriptor *longer = LH_TAKE(&builder->arena, lh_expr_descriptor, 2 * count + 1);
        traits->descriptors = count ? memcpy(longer, traits->descriptors, count * sizeof *longer) : longer;
    }
    traits->descriptors[count] =
        (lh_expr_descriptor){copy_text(builder, name), copy_numbers(builder, values, p->count)};
}

void lh_builder_set_when(lh_builder *builder, size_t parameter, const char *test) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (traits)
        traits->when = copy_text(builder, test);
}

void lh_builder_set_default(lh_builder *builder, size_t parameter, double value) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    traits->has_default = true;
    traits->default_value = value;
}

void lh_builder_set_offered(lh_builder *builder, size_t parameter, size_t count) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    const lh_parameter *p = &builder->parameters[parameter];
    if (p->kind != LH_CHOICES || count == 0 || count > p->count)
        lh_refuse(next_mistake(builder), "parameter '%s' cannot offer %zu choices", p->name, count);
    traits->offered = count;
}

void lh_builder_set_fixed(lh_builder *builder, size_t parameter, double value) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    traits->fixed = true;
    traits->fixed_value = value;
}

void lh_builder_set_fidelity(lh_builder *builder, size_t parameter, double value) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (!traits)
        return;
    traits->fidelity = true;
    traits->fixed_value = value;
}

void lh_builder_set_context(lh_builder *builder, size_t parameter) {
    lh_parameter_traits *traits = parameter_at(builder, parameter);
    if (traits)
        traits->context = true;
}

size_t lh_builder_add_output(lh_builder *builder, const lh_output *output) {
    size_t index = builder->spec.output_count;
    if (index == LH_MAX_OUTPUTS) {
        lh_refuse(next_mistake(builder), "there must be 1 to %d outputs", LH_MAX_OUTPUTS);
    } else {
        lh_output *copy = &builder->outputs[builder->spec.output_count++];
        *copy = *output;
        builder->traits[index] = (lh_output_traits){.weight = 1, .least = -INFINITY, .most = INFINITY};
        copy->name = copy_text(builder, copy->name);
        copy->formula = copy_numbers(builder, copy->formula, builder->spec.parameter_count);
    }
    return index;
}

static lh_output *output_at(lh_builder *builder, size_t output) {
    if (output < builder->spec.output_count && builder->outputs[output].name)
        return &builder->outputs[output];
    lh_refuse(next_mistake(builder), "there is no output %zu with a name", output);
    return NULL;
}

void lh_builder_set_binary(lh_builder *builder, size_t output) {
    lh_output *o = output_at(builder, output);
    if (!o)
        return;
    if (o->goal == LH_TARGET || o->has_noise || o->formula || builder->traits[output].formula_text)
        lh_refuse(next_mistake(builder), "output '%s' is binary, so it can have no target, noise or formula",
                  o->name);
    if ((o->has_min && !(o->min > 0 && o->min < 1)) || (o->has_max && !(o->max > 0 && o->max < 1)))
        lh_refuse(next_mistake(builder), "output '%s' is binary, so a limit is a chance, above 0 and below 1",
                  o->name);
    if (o->goal == LH_NO_GOAL && !lh_output_limited(o)) {
        o->has_min = true;
        o->min = LH_EVEN_CHANCE;
        builder->traits[output].must_pass = true;
    }
    builder->traits[output].binary = true;
}

void lh_builder_set_possible(lh_builder *builder, size_t output, double low, double high) {
    const lh_output *o = output_at(builder, output);
    if (!o)
        return;
    if (!(low < high))
        lh_refuse(next_mistake(builder), "output '%s': nothing is possible from %g to %g", o->name, low,
                  high);
    if ((o->has_min && o->min > high) || (o->has_max && o->max < low))
        lh_refuse(next_mistake(builder), "output '%s': no possible value, from %g to %g, meets its limit",
                  o->name, low, high);
    builder->traits[output].least = low;
    builder->traits[output].most = high;
}

void lh_builder_set_weight(lh_builder *builder, size_t output, double weight) {
    const lh_output *o = output_at(builder, output);
    if (!o)
        return;
    if (o->goal == LH_NO_GOAL || !(weight > 0 && weight <= 1e100))
        lh_refuse(next_mistake(builder), "output '%s': a weight is for a goal, and must be above 0", o->name);
    builder->traits[output].weight = weight;
}

void lh_builder_set_formula(lh_builder *builder, size_t output, const char *number) {
    const lh_output *o = output_at(builder, output);
    if (!o)
        return;
    if (o->formula || builder->traits[output].binary)
        lh_refuse(next_mistake(builder), "output '%s' is binary or has coefficients, so it takes no formula",
                  o->name);
    builder->traits[output].formula_text = copy_text(builder, number);
}

size_t lh_builder_add_rule(lh_builder *builder, const lh_rule *rule) {
    size_t index = builder->spec.rule_count;
    if (index + builder->rule_text_count == LH_MAX_RULES) {
        lh_refuse(next_mistake(builder), "there must be at most %d rules", LH_MAX_RULES);
    } else {
        lh_rule *copy = &builder->rules[builder->spec.rule_count++];
        *copy = *rule;
        copy->text = copy_text(builder, copy->text);
        copy->coefficients = copy_numbers(builder, copy->coefficients, builder->spec.parameter_count);
    }
    return index;
}

void lh_builder_add_rule_text(lh_builder *builder, const char *test) {
    if (builder->spec.rule_count + builder->rule_text_count == LH_MAX_RULES)
        lh_refuse(next_mistake(builder), "there must be at most %d rules", LH_MAX_RULES);
    else
        builder->rule_texts[builder->rule_text_count++] = copy_text(builder, test ? test : "");
}

void lh_builder_set_cost(lh_builder *builder, const char *number) {
    builder->cost = copy_text(builder, number);
}

void lh_builder_set_drift(lh_builder *builder) {
    builder->drift = true;
}

void lh_builder_set_candidates(lh_builder *builder, const double *points, size_t count) {
    builder->spec.candidates = points;
    builder->spec.candidate_count = count;
}

lh_builder *lh_builder_copy(const lh_builder *builder) {
    const lh_problem_spec *spec = &builder->spec;
    lh_builder *copy = lh_builder_new();
    for (size_t j = 0; j < spec->parameter_count; j++) {
        const lh_parameter_traits *traits = &builder->parameter_traits[j];
        lh_builder_add_parameter(copy, &spec->parameters[j]);
        copy->parameter_traits[j] = *traits;
        copy->parameter_traits[j].descriptor_count = 0;
        for (size_t d = 0; d < traits->descriptor_count; d++)
            lh_builder_add_descriptor(copy, j, traits->descriptors[d].name, traits->descriptors[d].values);
        lh_builder_set_when(copy, j, traits->when);
        if (traits->labels)
            lh_builder_set_labels(copy, j, traits->labels);
    }
    for (size_t o = 0; o < spec->output_count; o++) {
        lh_builder_add_output(copy, &spec->outputs[o]);
        copy->traits[o] = builder->traits[o];
        copy->traits[o].formula_text = copy_text(copy, builder->traits[o].formula_text);
    }
    for (size_t r = 0; r < spec->rule_count; r++)
        lh_builder_add_rule(copy, &spec->rules[r]);
    for (size_t r = 0; r < builder->rule_text_count; r++)
        lh_builder_add_rule_text(copy, builder->rule_texts[r]);
    lh_builder_set_cost(copy, builder->cost);
    lh_builder_set_candidates(copy, spec->candidates, spec->candidate_count);
    copy->drift = builder->drift;
    return copy;
}

lh_problem *lh_builder_build(const lh_builder *builder, lh_error *error) {
    if (builder->mistake.message[0]) {
        lh_refuse(error, "%s", builder->mistake.message);
        return NULL;
    }
    if (builder->drift && builder->spec.parameter_count == LH_MAX_PARAMETERS) {
        lh_refuse(error, "with drift there must be at most %d parameters", LH_MAX_PARAMETERS - 1);
        return NULL;
    }
    return lh_spec_check(&builder->spec, error) ? lh_problem_make(builder, error) : NULL;
}
