/* A problem's expressions: reading them, and the outputs and the cost that they compute. */
#include "core/numeric/fatal.h"
#include "core/space/builder.h"

#include <stdio.h>
#include <string.h>

static const char *const *numbered_labels(lh_arena *arena, size_t count) {
    enum { DIGITS = 24 };
    const char **labels = LH_TAKE(arena, const char *, count);
    char *text = LH_TAKE(arena, char, count *DIGITS);
    for (size_t i = 0; i < count; i++, text += DIGITS) {
        (void)snprintf(text, DIGITS, "%zu", i);
        labels[i] = text;
    }
    return labels;
}

/* Lists the names that an expression may use: the parameters, then the outputs. Returns how many. */
static size_t list_names(const lh_builder *source, lh_arena *arena, lh_expr_name *names) {
    size_t count = 0;
    for (size_t j = 0; j < source->spec.parameter_count; j++) {
        const lh_parameter *p = &source->parameters[j];
        const char *const *labels = source->parameter_traits[j].labels;
        size_t label_count = p->kind == LH_CHOICES ? p->count : 0;
        if (label_count && !labels)
            labels = numbered_labels(arena, label_count);
        names[count] = (lh_expr_name){.name = p->name, .labels = labels, .label_count = label_count};
        names[count].descriptors = source->parameter_traits[j].descriptors;
        names[count++].descriptor_count = source->parameter_traits[j].descriptor_count;
    }
    for (size_t o = 0; o < source->spec.output_count; o++)
        names[count++] =
            (lh_expr_name){.name = source->outputs[o].name, .definition = source->traits[o].formula_text};
    return count;
}

/* The first output that `expr` names; the count of outputs if it names none. */
static size_t first_output(const lh_problem *problem, const lh_expr *expr) {
    size_t o = 0;
    while (o < problem->spec.output_count && !lh_expr_uses(expr, problem->spec.parameter_count + o))
        o++;
    return o;
}

const lh_expr *lh_problem_read(lh_problem *problem, const char *what, const char *text, lh_expr_type type,
                               lh_vocabulary vocabulary, lh_error *error) {
    lh_scratch scratch = {0};
    lh_expr_name *names = LH_TAKE(&scratch, lh_expr_name, LH_MAX_NAMES);
    lh_expr_scope scope = {names, list_names(problem->source, &scratch, names),
                           vocabulary == LH_OF_PREVIOUS_TOO};
    lh_expr_error mistake;
    lh_expr *expr = lh_expr_parse(text, &scope, type, &mistake);
    if (!expr) {
        lh_refuse(error, "%s '%.200s': %s", what, text, mistake.message);
        return NULL;
    }
    problem->expressions = lh_resize(problem->expressions, problem->expression_count + 1, sizeof(lh_expr *));
    problem->expressions[problem->expression_count++] = expr;
    size_t named = first_output(problem, expr);
    if (vocabulary == LH_OF_OUTPUTS_TOO || named == problem->spec.output_count)
        return expr;
    lh_refuse(error,
              "%s '%.200s': '%s' is not known before a run. To limit an output, give it a min or a max", what,
              text, problem->source->outputs[named].name);
    return NULL;
}

/* An output that is computed from other outputs is exact if all of those are. */
static bool describe_derived(lh_problem *problem, lh_output *outputs, size_t o, lh_error *error) {
    bool exact = true;
    for (size_t source = 0; source < problem->spec.output_count; source++) {
        if (!lh_expr_uses(problem->traits[o].expression, problem->spec.parameter_count + source))
            continue;
        if (problem->source->outputs[source].formula)
            return lh_refuse(error, "the formula of '%s' names '%s', whose own must then be given as text",
                             outputs[o].name, outputs[source].name);
        exact &= lh_output_exact(&outputs[source]);
    }
    if (exact && !outputs[o].has_noise) {
        outputs[o].has_noise = true;
        outputs[o].noise = 0;
    }
    return true;
}

static void describe_direct(lh_problem *problem, lh_output *output, lh_output_traits *traits) {
    double *coefficients = LH_TAKE(&problem->arena, double, LH_MAX_NAMES);
    lh_expr_relation relation;
    output->formula = coefficients;
    if (lh_expr_linear(traits->expression, coefficients, &output->formula_constant, &relation)) {
        traits->expression = NULL;
        return;
    }
    output->formula_constant = NAN;
    for (size_t j = 0; j < problem->spec.parameter_count; j++)
        coefficients[j] = NAN;
}

bool lh_problem_read_formulas(lh_problem *problem, lh_output *outputs, lh_error *error) {
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        lh_output_traits *traits = &problem->traits[o];
        if (!traits->formula_text)
            continue;
        traits->expression = lh_problem_read(problem, "the formula", traits->formula_text, LH_EXPR_NUMBER,
                                             LH_OF_OUTPUTS_TOO, error);
        if (!traits->expression)
            return false;
        if (first_output(problem, traits->expression) == problem->spec.output_count)
            describe_direct(problem, &outputs[o], traits);
        else if (!describe_derived(problem, outputs, o, error))
            return false;
    }
    const char *cost = problem->source->cost;
    problem->space.cost =
        cost ? lh_problem_read(problem, "the cost", cost, LH_EXPR_NUMBER, LH_OF_PREVIOUS_TOO, error) : NULL;
    return !cost || problem->space.cost;
}

double lh_problem_formula_at(const lh_problem *problem, size_t output, const double *point,
                             double *gradient) {
    const lh_output *o = &problem->spec.outputs[output];
    const lh_expr *expression = problem->traits[output].expression;
    size_t dims = problem->space.dims;
    if (expression && !gradient)
        return lh_expr_value(expression, point, NULL);
    if (expression) {
        double slopes[LH_MAX_NAMES], value = lh_expr_gradient(expression, point, NULL, slopes);
        memcpy(gradient, slopes, dims * sizeof *gradient);
        return value;
    }
    double value = o->formula_constant;
    for (size_t j = 0; j < dims; j++)
        value += o->formula[j] * point[j];
    if (gradient)
        memcpy(gradient, o->formula, dims * sizeof *gradient);
    return value;
}

double lh_problem_formula(const lh_problem *problem, size_t output, const double *point) {
    LH_REQUIRE_BELOW("output", output, problem->spec.output_count);
    if (!problem->spec.outputs[output].formula)
        lh_fatal("%s: output '%s' has no formula", __func__, problem->spec.outputs[output].name);
    return lh_problem_formula_at(problem, output, point, NULL);
}

bool lh_problem_formula_needs(const lh_problem *problem, size_t output, size_t source) {
    LH_REQUIRE_BELOW("output", output, problem->spec.output_count);
    LH_REQUIRE_BELOW("output", source, problem->spec.output_count);
    const lh_expr *expression = problem->traits[output].expression;
    return expression && lh_expr_uses(expression, problem->spec.parameter_count + source);
}

/* Interval arithmetic is too wide where a name occurs twice, as in a / (a + b). Most formulas are monotonic
 * in each reading, with their extremes at the corners, and a small grid allows for the rest. */
static lh_expr_interval over_box(const lh_expr *expr, const lh_expr_interval *box, size_t names) {
    enum { MOST_CENSORED = 4, STEPS = 5 };
    size_t open[LH_MAX_NAMES], count = 0, points = 1;
    double values[LH_MAX_NAMES];
    bool finite = true;
    for (size_t i = 0; i < names; i++) {
        values[i] = box[i].low;
        if (lh_expr_uses(expr, i) && isnan(box[i].low))
            return (lh_expr_interval){NAN, NAN};
        if (lh_expr_uses(expr, i) && box[i].low < box[i].high) {
            open[count++] = i;
            finite &= isfinite(box[i].high - box[i].low);
        }
    }
    for (size_t i = 0; i < lh_least(count, MOST_CENSORED); i++)
        points *= STEPS;
    lh_expr_interval found = {INFINITY, -INFINITY};
    for (size_t p = 0; finite && count <= MOST_CENSORED && p < points; p++) {
        for (size_t i = 0, rest = p; i < count; i++, rest /= STEPS)
            values[open[i]] = box[open[i]].low +
                              (box[open[i]].high - box[open[i]].low) * (double)(rest % STEPS) / (STEPS - 1);
        double value = lh_expr_value(expr, values, NULL);
        finite = !isnan(value);
        found = (lh_expr_interval){fmin(found.low, value), fmax(found.high, value)};
    }
    if (finite && count <= MOST_CENSORED)
        return found;
    lh_expr_range range = count ? lh_expr_bounds(expr, box, NULL) : (lh_expr_range){NAN, NAN, true};
    return (lh_expr_interval){range.low, range.high};
}

void lh_problem_compute(const lh_problem *problem, size_t output, const double *point, const double *low,
                        const double *high, double *result_low, double *result_high) {
    LH_REQUIRE_BELOW("output", output, problem->spec.output_count);
    if (!lh_output_derived(problem, output)) {
        *result_low = *result_high = lh_problem_formula(problem, output, point);
        return;
    }
    size_t dims = problem->spec.parameter_count;
    lh_expr_interval box[LH_MAX_NAMES];
    for (size_t j = 0; j < dims; j++)
        box[j] = (lh_expr_interval){point[j], point[j]};
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        double least = problem->traits[o].least;
        /* A positive detection limit suggests an amount, which cannot be negative. */
        if (isinf(least) && high[o] > 0 && isfinite(high[o]))
            least = 0;
        box[dims + o].low = low[o] == -INFINITY ? fmin(least, high[o]) : low[o];
        box[dims + o].high = high[o] == INFINITY ? fmax(problem->traits[o].most, low[o]) : high[o];
    }
    lh_expr_interval result =
        over_box(problem->traits[output].expression, box, dims + problem->spec.output_count);
    bool known = isfinite(result.low) || isfinite(result.high);
    *result_low = known ? result.low : NAN;
    *result_high = known ? result.high : NAN;
}

double lh_problem_cost(const lh_problem *problem, const double *point, const double *previous) {
    return lh_space_cost(&problem->space, point, previous);
}
