/* The inside of an lh_builder: a description that is not yet checked. */
#ifndef LH_BUILDER_H
#define LH_BUILDER_H

#include "core/space/problem.h"

typedef struct {
    const double *values;
    size_t count;
} lh_value_list;

struct lh_builder {
    lh_arena arena;
    lh_problem_spec spec; /* of the arrays below */
    lh_parameter parameters[LH_MAX_PARAMETERS];
    lh_parameter_traits parameter_traits[LH_MAX_PARAMETERS];
    lh_output outputs[LH_MAX_OUTPUTS];
    lh_output_traits traits[LH_MAX_OUTPUTS];
    lh_rule rules[LH_MAX_RULES];
    const char *rule_texts[LH_MAX_RULES];
    size_t rule_text_count;
    /* The values that a rig runs; it runs any where the list is empty. Borrowed, and not kept by a copy. */
    lh_value_list restrictions[LH_MAX_PARAMETERS];
    const char *cost; /* or NULL */
    bool drift;
    lh_error mistake; /* the first; empty if there is none */
};

/* Borrows only the candidates. */
lh_builder *lh_builder_copy(const lh_builder *builder);

#endif
