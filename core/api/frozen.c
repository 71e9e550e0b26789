/* Programs have these layouts and values compiled in. If an assertion fails, undo the change, and add a
 * function on an opaque type instead. */
#include <labhelm.h>

_Static_assert(LH_RANGE == 0 && LH_VALUES == 1 && LH_CHOICES == 2, "released");
_Static_assert(LH_NO_GOAL == 0 && LH_MAXIMIZE == 1 && LH_MINIMIZE == 2 && LH_TARGET == 3, "released");
_Static_assert(LH_AT_MOST == 0 && LH_AT_LEAST == 1 && LH_EQUAL == 2, "released");
_Static_assert(LH_RAN == 0 && LH_FAILED_SETTINGS == 1 && LH_FAILED_UNKNOWN == 2 && LH_SPENT == 3, "released");
_Static_assert(LH_CMES_IBO == 0 && LH_CMES == 1 && LH_EIC == 2 && LH_TSC == 3 && LH_RANDOM == 4, "released");
_Static_assert(LH_FITTING == 0 && LH_SAMPLING == 1 && LH_CHOOSING == 2 && LH_DONE_PLANNING == 3, "released");
_Static_assert(LH_OK == 0 && LH_NO_MODEL == 1 && LH_INTERRUPTED == 2, "released");
_Static_assert(LH_FROM_DESIGN == 0 && LH_FROM_MODEL == 1 && LH_FROM_FALLBACK == 2, "released");

/* Other data models lay the same fields out differently. */
#ifdef __LP64__

#define SIZE(type, size) _Static_assert(sizeof(type) == (size), #type " is released")
#define FIELD(type, field, offset, size)                                                                     \
    _Static_assert(offsetof(type, field) == (offset) && sizeof(__typeof__(((type *)0)->field)) == (size),    \
                   #type "." #field " is released")

SIZE(lh_parameter, 64);
FIELD(lh_parameter, name, 0, 8);
FIELD(lh_parameter, kind, 8, 4);
FIELD(lh_parameter, low, 16, 8);
FIELD(lh_parameter, high, 24, 8);
FIELD(lh_parameter, step, 32, 8);
FIELD(lh_parameter, log_scale, 40, 1);
FIELD(lh_parameter, shared, 41, 1);
FIELD(lh_parameter, count, 48, 8);
FIELD(lh_parameter, values, 56, 8);

SIZE(lh_output, 64);
FIELD(lh_output, name, 0, 8);
FIELD(lh_output, goal, 8, 4);
FIELD(lh_output, has_min, 12, 1);
FIELD(lh_output, has_max, 13, 1);
FIELD(lh_output, has_noise, 14, 1);
FIELD(lh_output, target, 16, 8);
FIELD(lh_output, min, 24, 8);
FIELD(lh_output, max, 32, 8);
FIELD(lh_output, noise, 40, 8);
FIELD(lh_output, formula, 48, 8);
FIELD(lh_output, formula_constant, 56, 8);

SIZE(lh_rule, 32);
FIELD(lh_rule, text, 0, 8);
FIELD(lh_rule, coefficients, 8, 8);
FIELD(lh_rule, relation, 16, 4);
FIELD(lh_rule, bound, 24, 8);

SIZE(lh_problem_spec, 64);
FIELD(lh_problem_spec, parameters, 0, 8);
FIELD(lh_problem_spec, parameter_count, 8, 8);
FIELD(lh_problem_spec, outputs, 16, 8);
FIELD(lh_problem_spec, output_count, 24, 8);
FIELD(lh_problem_spec, rules, 32, 8);
FIELD(lh_problem_spec, rule_count, 40, 8);
FIELD(lh_problem_spec, candidates, 48, 8);
FIELD(lh_problem_spec, candidate_count, 56, 8);

SIZE(lh_error, 512);
FIELD(lh_error, message, 0, 512);

SIZE(lh_method, 40);
FIELD(lh_method, acquisition, 0, 4);
FIELD(lh_method, samples, 8, 8);
FIELD(lh_method, initial, 16, 8);
FIELD(lh_method, paper, 24, 1);
FIELD(lh_method, correlated, 25, 1);
FIELD(lh_method, threads, 32, 8);

SIZE(lh_batch, 16);
FIELD(lh_batch, count, 0, 8);
FIELD(lh_batch, source, 8, 4);
FIELD(lh_batch, exhausted, 12, 1);

SIZE(lh_prediction, 1040);
FIELD(lh_prediction, mean, 0, 512);
FIELD(lh_prediction, sd, 512, 512);
FIELD(lh_prediction, p_feasible, 1024, 8);
FIELD(lh_prediction, p_success, 1032, 8);

SIZE(lh_check, 32);
FIELD(lh_check, output, 0, 8);
FIELD(lh_check, measured, 8, 8);
FIELD(lh_check, mean, 16, 8);
FIELD(lh_check, sd, 24, 8);

SIZE(lh_suspect, 32);
FIELD(lh_suspect, row, 0, 8);
FIELD(lh_suspect, output, 8, 8);
FIELD(lh_suspect, value, 16, 8);
FIELD(lh_suspect, expected, 24, 8);

SIZE(lh_assessment, 2616);
FIELD(lh_assessment, recommended, 0, 1);
FIELD(lh_assessment, point, 8, 1024);
FIELD(lh_assessment, prediction, 1032, 1040);
FIELD(lh_assessment, p_any_feasible, 2072, 8);
FIELD(lh_assessment, blocked, 2080, 1);
FIELD(lh_assessment, blocking_output, 2088, 8);
FIELD(lh_assessment, suspect_count, 2096, 8);
FIELD(lh_assessment, suspects, 2104, 512);

#endif
