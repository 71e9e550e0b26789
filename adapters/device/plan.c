#include "adapters/device/plan.h"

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

struct lh_plan {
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

static const char *unit_of(const lh_plan *plan, const char *parameter) {
    return lh_field_text(json_object_get(plan->parameters, parameter), "unit");
}

/* As in `5 min`, unless the unit is also a name. */
static bool parse_time(const lh_plan *plan, const char *text, double *seconds) {
    char *unit;
    double number = strtod(text, &unit);
    if (unit == text)
        return false;
    unit += strspn(unit, " ");
    *seconds = number * lh_seconds_in(unit);
    return isfinite(*seconds) && !json_object_get(plan->parameters, unit) &&
           !lh_yaml_get(lh_yaml_get(plan->recipe->source, "let"), unit);
}

static bool bind_parameter(const lh_plan *plan, const lh_operand *operand, size_t index, term *t,
                           lh_fault *fault) {
    const lh_expr_name *name = &plan->names[index];
    const char *unit = unit_of(plan, name->name);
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

static bool bind_expression(const lh_plan *plan, size_t index, term *t, lh_fault *fault) {
    const lh_yaml *node = plan->recipe->operands[index].node;
    size_t lets = index < plan->recipe->let_count ? index : plan->recipe->let_count;
    lh_expr_scope scope = {plan->names, plan->parameter_count + lets, false};
    lh_expr_error error;
    t->expr = lh_expr_parse(node->text, &scope, LH_EXPR_NUMBER, &error);
    if (!t->expr)
        return lh_yaml_fail(node, fault,
                            "'%.120s' is not among the campaign's parameters, nor an expression: %s",
                            node->text, error.message);
    for (size_t p = 0; p < plan->parameter_count; p++) {
        t->depends[p] = lh_expr_uses(t->expr, p);
        for (size_t l = 0; l < lets; l++)
            t->depends[p] |= plan->terms[l].depends[p] && lh_expr_uses(t->expr, plan->parameter_count + l);
        t->varies |= t->depends[p];
    }
    return true;
}

static bool bind(lh_plan *plan, size_t index, lh_fault *fault) {
    const lh_operand *operand = &plan->recipe->operands[index];
    term *t = &plan->terms[index];
    t->depends = lh_alloc(plan->parameter_count + 1, sizeof *t->depends);
    t->constant = operand->fallback;
    if (!operand->node)
        return true;
    const char *text = operand->node->text;
    if (index < plan->recipe->let_count && json_object_get(plan->parameters, operand->node->key))
        return lh_yaml_fail(operand->node, fault, "'%s' is already a parameter's name", operand->node->key);
    if (lh_yaml_get(labels_of(operand), text)) {
        t->label = text;
        return true;
    }
    if (!labels_of(operand) && lh_number_parse(text, &t->constant))
        return true;
    for (size_t p = 0; p < plan->parameter_count; p++)
        if (strcmp(plan->names[p].name, text) == 0 && (labels_of(operand) || !plan->names[p].label_count))
            return bind_parameter(plan, operand, p, t, fault);
    return (is_time(operand) && parse_time(plan, text, &t->constant)) ||
           bind_expression(plan, index, t, fault);
}

static void name_all(lh_plan *plan) {
    const lh_recipe *r = plan->recipe;
    plan->names = lh_alloc(plan->parameter_count + r->let_count + 1, sizeof *plan->names);
    lh_expr_name *name = plan->names;
    const char *key;
    json_t *definition;
    json_object_foreach(plan->parameters, key, definition) {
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

lh_plan *lh_plan_new(const lh_recipe *recipe, json_t *parameters, const lh_operand **wrong, lh_fault *fault) {
    lh_plan *plan = lh_alloc(1, sizeof *plan);
    plan->recipe = recipe;
    plan->parameters = json_deep_copy(parameters);
    plan->parameter_count = json_object_size(parameters);
    plan->terms = lh_alloc(recipe->operand_count + 1, sizeof *plan->terms);
    name_all(plan);
    for (size_t i = 0; i < recipe->operand_count; i++) {
        const lh_operand *operand = &recipe->operands[i];
        if (bind(plan, i, fault) &&
            (!operand->safe || !plan->terms[i].varies ||
             lh_yaml_fail(operand->node, fault,
                          "safe runs without an experiment, so it takes no parameter, and '%.80s' is no %s",
                          operand->node->text, labels_of(operand) ? "label of this value" : "constant")))
            continue;
        if (wrong)
            *wrong = operand;
        lh_plan_free(plan);
        return NULL;
    }
    return plan;
}

void lh_plan_free(lh_plan *plan) {
    if (!plan)
        return;
    for (size_t i = 0; i < plan->recipe->operand_count; i++) {
        lh_expr_free(plan->terms[i].expr);
        free(plan->terms[i].depends);
    }
    for (size_t p = 0; p < plan->parameter_count; p++)
        free((void *)plan->names[p].labels);
    json_decref(plan->parameters);
    free(plan->names);
    free(plan->terms);
    free(plan);
}

json_t *lh_plan_parameters(const lh_plan *plan) {
    return plan->parameters;
}

bool lh_plan_depends(const lh_plan *plan, size_t operand, const char *parameter) {
    for (size_t p = 0; p < plan->parameter_count; p++)
        if (strcmp(plan->names[p].name, parameter) == 0)
            return plan->terms[operand].depends[p];
    return false;
}

bool lh_plan_uses(const lh_plan *plan, const char *parameter) {
    const lh_recipe *r = plan->recipe;
    bool used = lh_recipe_passes(r, parameter);
    for (size_t i = 0; i < r->let_count; i++)
        used |= lh_plan_depends(plan, i, parameter) && lh_recipe_passes(r, r->operands[i].node->key);
    /* The guards' operands lie between the `let`s and the steps', and a guard sets nothing. */
    size_t first = r->guard_count ? r->guards[r->guard_count - 1].every + 1 : r->let_count;
    for (size_t i = first; i < r->operand_count; i++)
        used |= lh_plan_depends(plan, i, parameter);
    return used;
}

void lh_plan_note_units(const lh_plan *plan) {
    for (size_t i = 0; i < plan->recipe->operand_count; i++) {
        const lh_operand *operand = &plan->recipe->operands[i];
        for (size_t p = 0; is_time(operand) && plan->terms[i].expr && p < plan->parameter_count; p++) {
            const char *unit = unit_of(plan, plan->names[p].name);
            double seconds = lh_seconds_in(unit);
            if (plan->terms[i].depends[p] && !isnan(seconds) && seconds != 1)
                lh_log("%s:%zu: '%s' counts as seconds, as written; '%s' is in %s, and is not converted",
                       operand->node->file, operand->node->line, operand->node->text, plan->names[p].name,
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

static bool check(const lh_plan *plan, const lh_operand *operand, lh_amount *amount, lh_fault *fault) {
    double x = amount->asked;
    const char *key = operand->node->key;
    if (!isfinite(x))
        return lh_fail(fault, "'%.120s' gives no number for '%s'", operand->node->text, key);
    switch (operand->kind) {
    case LH_SET_POINT:
        return lh_set_point_round(
            operand->value, amount->parameter ? json_object_get(plan->parameters, amount->parameter) : NULL,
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

static bool evaluate(const lh_plan *plan, size_t index, const json_t *settings, double *values,
                     lh_amount *amount, lh_fault *fault) {
    const lh_operand *operand = &plan->recipe->operands[index];
    const term *t = &plan->terms[index];
    amount->parameter = t->parameter;
    if (t->parameter)
        amount->asked = t->factor * lh_field_number(settings, t->parameter, NAN);
    else
        amount->asked = t->expr ? lh_expr_value(t->expr, values, NULL) : t->constant;
    amount->number = amount->asked;
    /* A `let` that has no value matters only where it is used. */
    if (index < plan->recipe->let_count) {
        values[plan->parameter_count + index] = amount->asked;
        return true;
    }
    if (!operand->node || (t->varies && !settings))
        return true;
    return (labels_of(operand) ? choose_label(operand, t, settings, amount, fault)
                               : check(plan, operand, amount, fault)) ||
           lh_yaml_fail(operand->node, fault, "%s", fault->message);
}

lh_amount *lh_plan_amounts(const lh_plan *plan, const json_t *settings, size_t *wrong, lh_fault *fault) {
    const lh_recipe *r = plan->recipe;
    lh_amount *amounts = lh_alloc(r->operand_count + 1, sizeof *amounts);
    double *values = lh_alloc(plan->parameter_count + r->let_count + 1, sizeof *values);
    for (size_t p = 0; p < plan->parameter_count; p++)
        values[p] = setting_of(&plan->names[p], settings);
    size_t done = 0;
    while (done < r->operand_count && evaluate(plan, done, settings, values, &amounts[done], fault))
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
