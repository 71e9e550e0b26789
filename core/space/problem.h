/* The inside of an lh_problem. */
#ifndef LH_PROBLEM_H
#define LH_PROBLEM_H

#include "core/space/space.h"

#include <math.h>

/* What lh_parameter has no field for. */
typedef struct {
    const char *const *labels; /* or NULL */
    size_t offered;            /* how many choices are still offered, the rest being retired; 0 for all */
    const char *when;          /* or NULL */
    bool has_default, fixed;
    bool context;  /* with `fixed` too, in a problem as it is now: see current.h */
    bool time;     /* the context that `drift` adds */
    bool fidelity; /* `fixed_value` is then the target fidelity */
    double default_value, fixed_value;
    lh_expr_descriptor *descriptors;
    size_t descriptor_count;
} lh_parameter_traits;

/* The edge between passing and failing, as a limit on a binary output's chance. */
#define LH_EVEN_CHANCE 0.5

/* What lh_output has no field for. */
typedef struct {
    const char *formula_text; /* or NULL */
    /* The parsed text, once in a problem. It names only parameters if the output has a `formula`. */
    const lh_expr *expression;
    double weight;
    bool binary;
    bool must_pass;     /* binary, with neither goal nor limit of the user's */
    double least, most; /* the bounds of what is possible; may be infinite */
} lh_output_traits;

struct lh_problem {
    lh_arena arena;
    lh_problem_spec spec;
    lh_builder *source;    /* its own copy of what it was built from */
    lh_expr **expressions; /* all that it has read, to be freed */
    size_t expression_count;
    lh_output_traits traits[LH_MAX_OUTPUTS];
    lh_space space;                         /* its rules include the limits of formula outputs */
    double candidate_share;                 /* of the candidates that were given, those allowed */
    size_t goals[LH_MAX_GOALS], goal_count; /* the outputs that have a goal */
};

/* Checks what can be checked field by field; or one rule; or only the counts, without reading the arrays. */
bool lh_spec_check(const lh_problem_spec *spec, lh_error *error);
bool lh_spec_check_rule(const lh_problem_spec *spec, const lh_rule *rule, lh_error *error);
bool lh_spec_check_counts(const lh_problem_spec *spec, lh_error *error);

/* From a checked description. NULL if no point satisfies it. */
lh_problem *lh_problem_make(const lh_builder *builder, lh_error *error);

/* Sets the space's label sets. */
bool lh_problem_find_label_sets(lh_problem *problem, lh_error *error);

/* Whether it has drift, or a context or a fidelity that is not fixed. */
bool lh_problem_varies(const lh_problem *problem);

/* Reads an expression of the problem, which keeps it. Its names are the parameters, then the outputs. NULL if
 * it is wrong, with an error that begins with `what`, as in "rule". */
typedef enum { LH_OF_SETTINGS, LH_OF_PREVIOUS_TOO, LH_OF_OUTPUTS_TOO } lh_vocabulary;
const lh_expr *lh_problem_read(lh_problem *problem, const char *what, const char *text, lh_expr_type type,
                               lh_vocabulary vocabulary, lh_error *error);

/* Reads the formulas of `outputs`, which are the problem's, and the cost. */
bool lh_problem_read_formulas(lh_problem *problem, lh_output *outputs, lh_error *error);

/* lh_problem_formula, which also writes the gradient by each parameter unless `gradient` is NULL. */
double lh_problem_formula_at(const lh_problem *problem, size_t output, const double *point, double *gradient);

/* Sets `error`, unless it is NULL, and returns false. */
bool lh_refuse(lh_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Gives the space its conditions, linear rules and tests, once the formulas are read. */
bool lh_problem_read_rules(lh_problem *problem, lh_error *error);

/* Finds the space's centre and some allowed points, and makes its pool if its points are given or few. False,
 * naming the rules at fault, if it finds no point. */
bool lh_problem_check_feasible(lh_problem *problem, lh_error *error);

/* Makes the distinct allowed rows of `points` the space's pool, and returns how many rows were allowed. */
size_t lh_space_set_pool(lh_space *space, lh_arena *arena, const double *points, size_t count);

static inline bool lh_output_limited(const lh_output *output) {
    return output->has_min || output->has_max;
}

/* Whether the planner needs its readings. */
static inline bool lh_output_modelled(const lh_output *output) {
    return !output->formula && (output->goal != LH_NO_GOAL || lh_output_limited(output));
}

/* Whether it is computed from other outputs' readings. */
static inline bool lh_output_derived(const lh_problem *problem, size_t output) {
    return problem->traits[output].expression && !problem->spec.outputs[output].formula;
}

static inline bool lh_output_exact(const lh_output *output) {
    return output->has_noise && output->noise == 0;
}

/* Whether a value meets the limits. A formula's sum may round slightly past a limit that its rule allows. */
static inline bool lh_output_accepts(const lh_output *output, double value) {
    double rounding = output->formula ? 1e-13 * fabs(value) : 0;
    return (!output->has_min || value + rounding >= output->min) &&
           (!output->has_max || value - rounding <= output->max);
}

#endif
