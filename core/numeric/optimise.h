/* Local maximisation with gradients, through NLopt, with its traps handled in one place. Thread-safe. */
#ifndef LH_OPTIMISE_H
#define LH_OPTIMISE_H

#include <stdbool.h>
#include <stddef.h>

/* Returns the value at x and writes its gradient. With constraints, also their slacks (inequalities hold
 * at >= 0, then equalities at 0) and a row of the Jacobian for each. A non-finite value marks a bad point. */
typedef double lh_function(void *context, const double *x, double *gradient, double *slack, double *jacobian);

typedef enum { LH_SLSQP, LH_LBFGS, LH_MMA } lh_solver;

typedef struct {
    lh_function *function;
    void *context;
    size_t dims, inequalities, equalities;
    const double *low, *high; /* a variable with low == high is held */
    lh_solver solver;         /* SLSQP takes over where this one cannot handle the constraints */
    size_t evaluations;       /* at most */
    double first_step;        /* length of the first trial step */
    double tolerance;         /* stop when a step gains less than this */
} lh_program;

typedef struct {
    double value;
    double violation; /* summed; 0 if each constraint holds to within LH_SLACK */
} lh_merit;

#define LH_SLACK 1e-6

/* Less violation wins, then the higher value. */
bool lh_merit_beats(lh_merit a, lh_merit b);
lh_merit lh_merit_of(double value, const double *slack, size_t inequalities, size_t equalities);

/* Moves x to the best point evaluated, which is never worse than the start. */
lh_merit lh_maximise(const lh_program *program, double *x);

/* Makes `row` a unit vector orthogonal to the `count` orthonormal rows of `basis`; false if it lies in
 * their span. */
bool lh_orthonormalise(const double *basis, size_t count, size_t dims, double *row);

#endif
