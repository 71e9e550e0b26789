/* The linear rules and the steps as a mixed-integer programme, through GLPK. Thread-safe. */
#ifndef LH_INTEGER_H
#define LH_INTEGER_H

#include "core/space/space.h"

typedef enum { LH_SOLVED, LH_NONE_EXISTS, LH_UNDECIDED } lh_verdict;

/* Moves `point` to a near one that is on its steps and obeys the linear rules, to within the solver's
 * tolerance. Coordinates marked in `held` stay. `effort` bounds the steps of branch and bound. */
lh_verdict lh_integer_solve(const lh_space *space, const bool *held, size_t effort, double *point);

#endif
