#include "core/api/builder.h"

#include <string.h>

lh_builder *lh_builder_new(void) {
    lh_arena arena = {0};
    lh_builder *builder = LH_TAKE(&arena, lh_builder, 1);
    builder->arena = arena;
    builder->spec.parameters = builder->parameters;
    builder->spec.outputs = builder->outputs;
    builder->spec.rules = builder->rules;
    return builder;
}

void lh_builder_free(lh_builder *builder) {
    if (builder)
        lh_arena_clear(&builder->arena);
}

/* Where a mistake is to be written: nowhere once there is one. */
static lh_error *next_mistake(lh_builder *builder) {
    return builder->mistake.message[0] ? NULL : &builder->mistake;
}

static const char *copy_text(lh_builder *builder, const char *text) {
    return text ? lh_arena_copy(&builder->arena, text, strlen(text) + 1, 1) : NULL;
}

static const double *copy_numbers(lh_builder *builder, const double *numbers, size_t count) {
    return numbers ? lh_arena_copy(&builder->arena, numbers, count, sizeof *numbers) : NULL;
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

size_t lh_builder_add_output(lh_builder *builder, const lh_output *output) {
    size_t index = builder->spec.output_count;
    if (index == LH_MAX_OUTPUTS) {
        lh_refuse(next_mistake(builder), "there must be 1 to %d outputs", LH_MAX_OUTPUTS);
    } else {
        lh_output *copy = &builder->outputs[builder->spec.output_count++];
        *copy = *output;
        builder->traits[index] = (lh_output_traits){.least = -INFINITY, .most = INFINITY};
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
    if (o->goal == LH_TARGET || o->has_noise || o->formula)
        lh_refuse(next_mistake(builder), "output '%s' is binary, so it can have no target, noise or formula",
                  o->name);
    if ((o->has_min && !(o->min > 0 && o->min < 1)) || (o->has_max && !(o->max > 0 && o->max < 1)))
        lh_refuse(next_mistake(builder), "output '%s' is binary, so a limit is a chance, above 0 and below 1",
                  o->name);
    if (o->goal == LH_NO_GOAL && !lh_output_limited(o)) {
        o->has_min = true;
        o->min = 0.5;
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

size_t lh_builder_add_rule(lh_builder *builder, const lh_rule *rule) {
    size_t index = builder->spec.rule_count;
    if (index == LH_MAX_RULES) {
        lh_refuse(next_mistake(builder), "there must be at most %d rules", LH_MAX_RULES);
    } else {
        lh_rule *copy = &builder->rules[builder->spec.rule_count++];
        *copy = *rule;
        copy->text = copy_text(builder, copy->text);
        copy->coefficients = copy_numbers(builder, copy->coefficients, builder->spec.parameter_count);
    }
    return index;
}

void lh_builder_set_candidates(lh_builder *builder, const double *points, size_t count) {
    builder->spec.candidates = points;
    builder->spec.candidate_count = count;
}

lh_problem *lh_builder_build(const lh_builder *builder, lh_error *error) {
    if (builder->mistake.message[0]) {
        lh_refuse(error, "%s", builder->mistake.message);
        return NULL;
    }
    return lh_spec_check(&builder->spec, error) ? lh_problem_make(builder, error) : NULL;
}
