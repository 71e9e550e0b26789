#include "adapters/device/binding.h"

#include "expr/expr.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* An operand is an expression, a parameter's bare name, one of its value's labels, or else a constant. */
typedef struct {
    lh_expr *expr;
    const char *parameter, *label;
    double constant;
    double factor; /* from the bare parameter's unit */
    bool *depends; /* on each parameter */
    bool varies;
} term;

struct lh_binding {
    const lh_recipe *recipe;
    json_t *parameters;
    size_t parameter_count;
    lh_expr_name *names; /* the parameters, and then the `let`s */
    term *terms;
};

double lh_seconds_in(const char *unit) {
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"ms", 1e-3},   {"s", 1},       {"sec", 1},     {"secs", 1},    {"second", 1},
                 {"seconds", 1}, {"min", 60},    {"mins", 60},   {"minute", 60}, {"minutes", 60},
                 {"h", 3600},    {"hr", 3600},   {"hrs", 3600},  {"hour", 3600}, {"hours", 3600},
                 {"d", 86400},   {"day", 86400}, {"days", 86400}};
    for (size_t i = 0; unit && i < LH_COUNT(units); i++)
        if (strcasecmp(unit, units[i].name) == 0)
            return units[i].seconds;
    return NAN;
}

static bool is_time(const lh_operand *operand) {
    return operand->kind == LH_SECONDS || operand->kind == LH_POSITIVE_SECONDS;
}

static const lh_yaml *labels_of(const lh_operand *operand) {
    return operand->value ? operand->value->quantity.labels : NULL;
}

static const char *unit_of(const lh_binding *binding, const char *parameter) {
    return lh_field_text(json_object_get(binding->parameters, parameter), "unit");
}

/* As in `5 min`, unless the unit is also a name. */
static bool parse_time(const lh_binding *binding, const char *text, double *seconds) {
    char *unit;
    double number = strtod(text, &unit);
    if (unit == text)
        return false;
    unit += strspn(unit, " ");
    *seconds = number * lh_seconds_in(unit);
    return isfinite(*seconds) && !json_object_get(binding->parameters, unit) &&
           !lh_yaml_get(lh_yaml_get(binding->recipe->source, "let"), unit);
}

static bool bind_parameter(const lh_binding *binding, const lh_operand *operand, size_t index, term *t,
                           lh_fault *fault) {
    const lh_expr_name *name = &binding->names[index];
    const char *unit = unit_of(binding, name->name);
    t->parameter = name->name;
    t->depends[index] = true;
    t->varies = true;
    t->factor = is_time(operand) && unit ? lh_seconds_in(unit) : 1;
    if (isnan(t->factor))
        return lh_yaml_fail(
            operand->node, fault,
            "'%s' is in %s, which is no known unit of time: write what makes it seconds, as in "
            "60 * %s",
            name->name, unit, name->name);
    return true;
}

static bool bind_expression(const lh_binding *binding, size_t index, term *t, lh_fault *fault) {
    const lh_yaml *node = binding->recipe->operands[index].node;
    size_t lets = index < binding->recipe->let_count ? index : binding->recipe->let_count;
    lh_expr_scope scope = {binding->names, binding->parameter_count + lets, false};
    lh_expr_error error;
    t->expr = lh_expr_parse(node->text, &scope, LH_EXPR_NUMBER, &error);
    if (!t->expr)
        return lh_yaml_fail(node, fault,
                            "'%.120s' is not among the campaign's parameters, nor an expression: %s",
                            node->text, error.message);
    for (size_t p = 0; p < binding->parameter_count; p++) {
        t->depends[p] = lh_expr_uses(t->expr, p);
        for (size_t l = 0; l < lets; l++)
            t->depends[p] |=
                binding->terms[l].depends[p] && lh_expr_uses(t->expr, binding->parameter_count + l);
        t->varies |= t->depends[p];
    }
    return true;
}

static bool bind(lh_binding *binding, size_t index, lh_fault *fault) {
    const lh_operand *operand = &binding->recipe->operands[index];
    term *t = &binding->terms[index];
    t->depends = lh_alloc(binding->parameter_count + 1, sizeof *t->depends);
    t->constant = operand->fallback;
    if (!operand->node)
        return true;
    const char *text = operand->node->text;
    if (index < binding->recipe->let_count && json_object_get(binding->parameters, operand->node->key))
        return lh_yaml_fail(operand->node, fault, "'%s' is already a parameter's name", operand->node->key);
    if (lh_yaml_get(labels_of(operand), text)) {
        t->label = text;
        return true;
    }
    if (!labels_of(operand) && lh_number_parse(text, &t->constant))
        return true;
    for (size_t p = 0; p < binding->parameter_count; p++)
        if (strcmp(binding->names[p].name, text) == 0 &&
            (labels_of(operand) || !binding->names[p].label_count))
            return bind_parameter(binding, operand, p, t, fault);
    return (is_time(operand) && parse_time(binding, text, &t->constant)) ||
           bind_expression(binding, index, t, fault);
}

static void name_all(lh_binding *binding) {
    const lh_recipe *r = binding->recipe;
    binding->names = lh_alloc(binding->parameter_count + r->let_count + 1, sizeof *binding->names);
    lh_expr_name *name = binding->names;
    const char *key;
    json_t *definition;
    json_object_foreach(binding->parameters, key, definition) {
        const json_t *choices = json_object_get(definition, "choices");
        const char **labels = lh_alloc(json_array_size(choices) + 1, sizeof *labels);
        for (size_t i = 0; i < json_array_size(choices); i++) {
            const char *label = json_string_value(json_array_get(choices, i));
            labels[i] = label ? label : "";
        }
        *name++ = (lh_expr_name){key, labels, .label_count = json_array_size(choices)};
    }
    for (size_t i = 0; i < r->let_count; i++)
        name[i].name = r->operands[i].node->key;
}

lh_binding *lh_binding_new(const lh_recipe *recipe, json_t *parameters, const lh_operand **wrong,
                           lh_fault *fault) {
    lh_binding *binding = lh_alloc(1, sizeof *binding);
    binding->recipe = recipe;
    binding->parameters = json_deep_copy(parameters);
    binding->parameter_count = json_object_size(parameters);
    binding->terms = lh_alloc(recipe->operand_count + 1, sizeof *binding->terms);
    name_all(binding);
    for (size_t i = 0; i < recipe->operand_count; i++) {
        const lh_operand *operand = &recipe->operands[i];
        if (bind(binding, i, fault) &&
            (!operand->safe || !binding->terms[i].varies ||
             lh_yaml_fail(operand->node, fault,
                          "safe runs without an experiment, so it takes no parameter, and '%.80s' is no %s",
                          operand->node->text, labels_of(operand) ? "label of this value" : "constant")))
            continue;
        if (wrong)
            *wrong = operand;
        lh_binding_free(binding);
        return NULL;
    }
    return binding;
}

void lh_binding_free(lh_binding *binding) {
    if (!binding)
        return;
    for (size_t i = 0; i < binding->recipe->operand_count; i++) {
        lh_expr_free(binding->terms[i].expr);
        free(binding->terms[i].depends);
    }
    for (size_t p = 0; p < binding->parameter_count; p++)
        free((void *)binding->names[p].labels);
    json_decref(binding->parameters);
    free(binding->names);
    free(binding->terms);
    free(binding);
}

json_t *lh_binding_parameters(const lh_binding *binding) {
    return binding->parameters;
}

bool lh_binding_depends(const lh_binding *binding, size_t operand, const char *parameter) {
    for (size_t p = 0; p < binding->parameter_count; p++)
        if (strcmp(binding->names[p].name, parameter) == 0)
            return binding->terms[operand].depends[p];
    return false;
}

bool lh_binding_uses(const lh_binding *binding, const char *parameter) {
    const lh_recipe *r = binding->recipe;
    bool used = lh_recipe_passes(r, parameter);
    for (size_t i = 0; i < r->let_count; i++)
        used |= lh_binding_depends(binding, i, parameter) && lh_recipe_passes(r, r->operands[i].node->key);
    /* The guards' operands lie between the `let`s and the steps', and a guard sets nothing. */
    size_t first = r->guard_count ? r->guards[r->guard_count - 1].every + 1 : r->let_count;
    for (size_t i = first; i < r->operand_count; i++)
        used |= lh_binding_depends(binding, i, parameter);
    return used;
}

void lh_binding_note_units(const lh_binding *binding) {
    for (size_t i = 0; i < binding->recipe->operand_count; i++) {
        const lh_operand *operand = &binding->recipe->operands[i];
        for (size_t p = 0; is_time(operand) && binding->terms[i].expr && p < binding->parameter_count; p++) {
            const char *unit = unit_of(binding, binding->names[p].name);
            double seconds = lh_seconds_in(unit);
            if (binding->terms[i].depends[p] && !isnan(seconds) && seconds != 1)
                lh_log("%s:%zu: '%s' counts as seconds, as written; '%s' is in %s, and is not converted",
                       operand->node->file, operand->node->line, operand->node->text, binding->names[p].name,
                       unit);
        }
    }
}

static double setting_of(const lh_expr_name *name, const json_t *settings) {
    for (size_t i = 0; i < name->label_count; i++)
        if (lh_field_is(settings, name->name, name->labels[i]))
            return (double)i;
    return name->label_count ? NAN : lh_field_number(settings, name->name, NAN);
}

static bool choose_label(const lh_operand *operand, const term *t, const json_t *settings, lh_amount *amount,
                         lh_fault *fault) {
    lh_digits digits = lh_number_text(amount->asked);
    const char *label = t->parameter ? lh_field_text(settings, t->parameter) : t->label;
    label = label ? label : digits.text;
    const lh_yaml *raw = lh_yaml_get(labels_of(operand), label);
    if (!raw)
        return lh_fail(fault, "'%s' is not one of the labels of '%s'", label, operand->value->name);
    amount->label = raw->key;
    amount->raw = lh_strdup(raw->text);
    amount->number = NAN;
    return true;
}

static bool check(const lh_binding *binding, const lh_operand *operand, lh_amount *amount, lh_fault *fault) {
    double x = amount->asked;
    const char *key = operand->node->key;
    if (!isfinite(x))
        return lh_fail(fault, "'%.120s' gives no number for '%s'", operand->node->text, key);
    switch (operand->kind) {
    case LH_SET_POINT:
        return lh_set_point_round(operand->value,
                                  amount->parameter ? json_object_get(binding->parameters, amount->parameter)
                                                    : NULL,
                                  amount, fault);
    case LH_WHOLE_COUNT:
        amount->number = round(x);
        return (x >= 1 && x <= 1e6 && fabs(x - round(x)) < 1e-9) ||
               lh_fail(fault, "%s must be a whole number from 1 to 1000000, not %g", key, x);
    case LH_SECONDS:
        return x >= 0 || lh_fail(fault, "%s must be at least 0, not %g", key, x);
    case LH_POSITIVE:
    case LH_POSITIVE_SECONDS:
        return x > 0 || lh_fail(fault, "%s must be above 0, not %g", key, x);
    default:
        return true;
    }
}

static bool evaluate(const lh_binding *binding, size_t index, const json_t *settings, double *values,
                     lh_amount *amount, lh_fault *fault) {
    const lh_operand *operand = &binding->recipe->operands[index];
    const term *t = &binding->terms[index];
    amount->parameter = t->parameter;
    if (t->parameter)
        amount->asked = t->factor * lh_field_number(settings, t->parameter, NAN);
    else
        amount->asked = t->expr ? lh_expr_value(t->expr, values, NULL) : t->constant;
    amount->number = amount->asked;
    /* A `let` that has no value matters only where it is used. */
    if (index < binding->recipe->let_count) {
        values[binding->parameter_count + index] = amount->asked;
        return true;
    }
    if (!operand->node || (t->varies && !settings))
        return true;
    return (labels_of(operand) ? choose_label(operand, t, settings, amount, fault)
                               : check(binding, operand, amount, fault)) ||
           lh_yaml_fail(operand->node, fault, "%s", fault->message);
}

lh_amount *lh_binding_amounts(const lh_binding *binding, const json_t *settings, size_t *wrong,
                              lh_fault *fault) {
    const lh_recipe *r = binding->recipe;
    lh_amount *amounts = lh_alloc(r->operand_count + 1, sizeof *amounts);
    double *values = lh_alloc(binding->parameter_count + r->let_count + 1, sizeof *values);
    for (size_t p = 0; p < binding->parameter_count; p++)
        values[p] = setting_of(&binding->names[p], settings);
    size_t done = 0;
    while (done < r->operand_count && evaluate(binding, done, settings, values, &amounts[done], fault))
        done++;
    free(values);
    for (const lh_guard *g = r->guards; done == r->operand_count && g != r->guards + r->guard_count; g++)
        if (amounts[g->low].number > amounts[g->high].number) {
            lh_yaml_fail(r->operands[g->low].node, fault, "the guard's min is above its max");
            done = g->low;
        }
    if (done == r->operand_count)
        return amounts;
    if (wrong)
        *wrong = done;
    lh_amounts_free(r, amounts);
    return NULL;
}

void lh_amounts_free(const lh_recipe *recipe, lh_amount *amounts) {
    for (size_t i = 0; amounts && i < recipe->operand_count; i++)
        free(amounts[i].raw);
    free(amounts);
}
