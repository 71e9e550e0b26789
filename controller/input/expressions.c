/* A campaign file's rules, formulas, conditions and cost. The library reads them too, but knows no lines. */
#include "controller/input/sections.h"

#include <math.h>
#include <string.h>

enum { MAX_NAMES = LH_MAX_PARAMETERS + LH_MAX_OUTPUTS };

bool lh_config_check_commas(const lh_yaml *node, lh_fault *fault) {
    for (size_t i = 0; node && i + 1 < node->count; i++) {
        const lh_yaml *item = &node->items[i];
        bool expression = !item->key || strcmp(item->key, "when") == 0 || strcmp(item->key, "formula") == 0;
        int depth = 0;
        for (const char *c = item->text; expression && c && *c; c++)
            depth += (*c == '(') - (*c == ')');
        bool continued = item[1].line == item->line && !(item[1].key && item[1].text && *item[1].text);
        if (depth > 0 && !item->quoted && continued)
            return lh_yaml_fail(
                item, fault,
                "inside [...] or {...} a comma ends '%.200s': put the whole expression in quotes",
                item->text);
    }
    return true;
}

/* Only a cost may be a constant, and only a formula may name an output. */
static bool check_names(const lh_config *config, size_t dims, const lh_expr *expr, lh_expression_use use,
                        lh_fault *fault) {
    bool constant = true;
    for (size_t i = 0; config->names[i]; i++) {
        if (!lh_expr_uses(expr, i))
            continue;
        if (i >= dims && use != LH_IN_FORMULA)
            return lh_fail(fault, "'%s' is measured, so it is not known before the run%s", config->names[i],
                           use == LH_IN_RULE ? ": give an output a min or a max instead" : "");
        constant = false;
    }
    return !constant || use == LH_IN_COST || lh_fail(fault, "it names no parameter");
}

lh_expr *lh_config_expression(const lh_config *config, const lh_problem_spec *spec, const char *text,
                              lh_expression_use use, lh_fault *fault) {
    lh_expr_name names[MAX_NAMES] = {0};
    lh_expr_scope scope = {names, 0, .allows_previous = use == LH_IN_RULE || use == LH_IN_COST};
    size_t dims = spec->parameter_count;
    for (size_t i = 0; config->names[i]; i++) {
        scope.name_count++;
        names[i].name = config->names[i];
        if (i >= dims) {
            names[i].definition = config->formulas[i - dims];
        } else if (config->parameters[i].labels) {
            names[i].labels = config->parameters[i].labels;
            names[i].label_count = spec->parameters[i].count;
            names[i].descriptors = config->parameters[i].descriptors;
            names[i].descriptor_count = config->parameters[i].descriptor_count;
        }
    }
    lh_expr_error error;
    lh_expr *expr = lh_expr_parse(
        text, &scope, use == LH_IN_RULE || use == LH_IN_WHEN ? LH_EXPR_TEST : LH_EXPR_NUMBER, &error);
    if (!expr) {
        lh_fail(fault, "%s", error.message);
        return NULL;
    }
    if (check_names(config, dims, expr, use, fault))
        return expr;
    lh_expr_free(expr);
    return NULL;
}

/* Text that is linear in the parameters alone means that, even if an output is called "a - b", or a choice is
 * named as in 0 * solvent. */
static bool is_linear(const lh_problem_spec *spec, const char *text, lh_expr_type type, double *coefficients,
                      double *constant, lh_expr_relation *relation) {
    lh_expr_name names[LH_MAX_PARAMETERS] = {0};
    for (size_t j = 0; j < spec->parameter_count; j++)
        names[j].name = spec->parameters[j].name;
    lh_expr_error ignored;
    lh_expr *expr =
        lh_expr_parse(text, &(lh_expr_scope){names, spec->parameter_count, false}, type, &ignored);
    bool varies = false;
    for (size_t j = 0; expr && j < spec->parameter_count; j++)
        varies = varies || lh_expr_uses(expr, j);
    bool linear = varies && lh_expr_linear(expr, coefficients, constant, relation);
    lh_expr_free(expr);
    return linear;
}

bool lh_config_read_formula(const lh_config *config, const lh_problem_spec *spec, const char *text,
                            lh_output *output, double *coefficients, bool *measured, lh_fault *fault) {
    lh_expr *expr = lh_config_expression(config, spec, text, LH_IN_FORMULA, fault);
    lh_expr_relation none;
    double constant, read[MAX_NAMES] = {0}, read_constant;
    bool linear = is_linear(spec, text, LH_EXPR_NUMBER, coefficients, &constant, &none);
    bool same =
        linear && expr && lh_expr_linear(expr, read, &read_constant, &none) && read_constant == constant;
    *measured = false;
    for (size_t i = 0; expr && config->names[i]; i++) {
        same = same && read[i] == (i < spec->parameter_count ? coefficients[i] : 0);
        *measured |= !linear && i >= spec->parameter_count && lh_expr_uses(expr, i);
    }
    /* Other expressions can name an output only if the library has its text. */
    if (linear && !same) {
        output->formula = coefficients;
        output->formula_constant = constant;
    }
    bool valid = linear || expr;
    lh_expr_free(expr);
    return valid;
}

static bool add_rule(const lh_config *config, const lh_problem_spec *spec, const char *text,
                     lh_builder *builder, lh_fault *fault) {
    double coefficients[LH_MAX_PARAMETERS] = {0}, constant = 0;
    lh_expr_relation found;
    if (is_linear(spec, text, LH_EXPR_TEST, coefficients, &constant, &found) &&
        (found == LH_EXPR_AT_MOST || found == LH_EXPR_AT_LEAST || found == LH_EXPR_EQUAL)) {
        lh_relation inequality = found == LH_EXPR_AT_MOST ? LH_AT_MOST : LH_AT_LEAST;
        lh_builder_add_rule(builder, &(lh_rule){text, coefficients,
                                                found == LH_EXPR_EQUAL ? LH_EQUAL : inequality, -constant});
        return true;
    }
    lh_expr *expr = lh_config_expression(config, spec, text, LH_IN_RULE, fault);
    if (!expr)
        return false;
    lh_expr_free(expr);
    if (!config->lax)
        lh_builder_add_rule_text(builder, text);
    return true;
}

bool lh_config_read_rules(lh_config *config, const lh_problem_spec *spec, lh_builder *builder,
                          lh_fault *fault) {
    const lh_yaml *list = lh_yaml_get(config->source, "rules");
    if (!list || !lh_yaml_list(list, fault))
        return !list;
    if (list->count > LH_MAX_RULES)
        return lh_yaml_fail(list, fault, "there are %zu rules; the limit is %d", list->count, LH_MAX_RULES);
    config->rule_count = list->count;
    for (size_t r = 0; r < list->count; r++) {
        if (!lh_yaml_text(&list->items[r], &config->rules[r], fault))
            return false;
        if (!add_rule(config, spec, config->rules[r], builder, fault))
            return lh_config_check_commas(list, fault) &&
                   lh_yaml_fail(&list->items[r], fault, "the rule '%.200s': %s", config->rules[r],
                                fault->message);
    }
    return true;
}

bool lh_config_check_when(const lh_config *config, const lh_problem_spec *spec, size_t j, lh_fault *fault) {
    const char *when = config->parameters[j].when;
    if (!when)
        return true;
    lh_expr *expr = lh_config_expression(config, spec, when, LH_IN_WHEN, fault);
    bool valid = expr && (!lh_expr_uses(expr, j) ||
                          lh_fail(fault, "a parameter cannot switch itself off: write a rule instead"));
    lh_expr_free(expr);
    return valid ||
           lh_yaml_fail(lh_yaml_get(&lh_yaml_get(config->source, "parameters")->items[j], "when"), fault,
                        "the when of '%s', '%.200s': %s", config->names[j], when, fault->message);
}

static bool can_be_positive(const lh_config *config, const lh_problem_spec *spec, const lh_expr *cost) {
    lh_expr_interval box[MAX_NAMES] = {0};
    for (size_t j = 0; j < spec->parameter_count; j++) {
        const lh_parameter_text *text = &config->parameters[j];
        lh_parameter_span(&spec->parameters[j], &box[j].low, &box[j].high);
        if (spec->parameters[j].kind == LH_RANGE && box[j].low == box[j].high) /* the pool gives the span */
            box[j] = (lh_expr_interval){-1e100, 1e100};
        if (text->has_default)
            box[j] = (lh_expr_interval){fmin(box[j].low, text->default_value),
                                        fmax(box[j].high, text->default_value)};
    }
    return lh_expr_bounds(cost, box, NULL).high > 0;
}

bool lh_config_read_cost(lh_config *config, const lh_problem_spec *spec, lh_builder *builder,
                         lh_fault *fault) {
    const lh_yaml *node = lh_yaml_get(config->source, "cost");
    if (!lh_yaml_positive(lh_yaml_get(config->source, "cost_budget"), &config->cost_budget, fault) ||
        !lh_yaml_text(node, &config->cost, fault))
        return false;
    if (!node)
        return true;
    lh_expr *expr = lh_config_expression(config, spec, config->cost, LH_IN_COST, fault);
    bool valid = expr && (can_be_positive(config, spec, expr) || lh_fail(fault, "it is nowhere above 0"));
    lh_expr_free(expr);
    lh_builder_set_cost(builder, config->cost);
    return valid || lh_yaml_fail(node, fault, "the cost '%.200s': %s", config->cost, fault->message);
}
