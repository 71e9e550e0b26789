/* One way for every test to hold: a set of comparisons, such as "b, d and e are zero". Near a point they are
 * linear rules, so projection, the lattice walk and hit-and-run work inside a branch as they do in a space
 * without tests. Points are in user units. One thread at a time. */
#ifndef LH_BRANCH_H
#define LH_BRANCH_H

#include "core/space/clause.h"
#include "core/space/region.h"

typedef struct {
    const lh_region *region;
    gsl_rng *random;
    const lh_clause **comparisons;
    bool *ignored; /* for each comparison: it is nonlinear and has held so far, so it gets no tangent */
    size_t count;
    lh_clause least_cost, most_cost;
    lh_space tangent;                 /* the space, with the comparisons as linear rules */
    double *coefficients;             /* of those rules */
    double wanted[LH_MAX_PARAMETERS]; /* what an inactive parameter returns to */
    bool given[LH_MAX_PARAMETERS];    /* fixed, or shared with the batch */
    bool inactive[LH_MAX_PARAMETERS];
    bool held[LH_MAX_PARAMETERS]; /* given, inactive, unordered, or left one value by the branch */
    bool banded;                  /* a nonlinear equality of stepped axes is approximated by a band */
} lh_branch;

/* Lives as long as the arena. */
lh_branch *lh_branch_new(lh_arena *arena, const lh_region *region, gsl_rng *random);

typedef enum { LH_NEAREST_BRANCH, LH_ANY_BRANCH } lh_branch_choice;

/* Chooses the comparisons. `point` takes its steps, its given values and its defaults. */
void lh_branch_choose(lh_branch *branch, lh_branch_choice choice, double *point);

/* Sets `tangent` and `held` for `point`. False if the branch is seen to be empty. */
bool lh_branch_linearise(lh_branch *branch, double *point);

/* Moves `point` to a near one of the region, by Newton's method. False if it finds none. */
bool lh_branch_enter(lh_branch *branch, double *point);

/* Moves `point`, which is in the region, towards `target` without leaving the region. If `target` is NULL, it
 * moves towards a random point of the branch. */
void lh_branch_advance(lh_branch *branch, const double *target, double *point);

#endif
