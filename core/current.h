/* A campaign as it is now, which is what the model and the search are given. Its problem has each context
 * parameter fixed at today's value, its fidelity at the one that counts, and, with drift, one more parameter:
 * the time, fixed at the present. Other tasks' readings are on its own scale. One thread at a time. */
#ifndef LH_CURRENT_H
#define LH_CURRENT_H

#include "core/data/data.h"

/* The middle of the time axis, where the kernel's linear trend is 0. The past lies below. */
#define LH_NOW 0.5

/* Zero before the first use. */
typedef struct {
    lh_problem *problem; /* NULL if the planner's own will do */
    double context[LH_MAX_PARAMETERS];
    lh_problem *restricted; /* with only the values that the rig runs; NULL if it runs all, or nothing */
    lh_problem
        *any_fidelity;     /* restricted too, but with the fidelity free; NULL if there is none to choose */
    uint64_t restrictions; /* the fingerprint of the restrictions that those two have, or 0 */
} lh_current;

/* Brings it up to date with the context of `data`, and returns whether its problem was replaced. */
bool lh_current_update(lh_current *current, const lh_problem *problem, const lh_data *data);

/* After an update, gives the problem in which a plan looks for settings, and the one from which it picks
 * them, which differ only in the fidelity. False if the rig can run nothing. */
bool lh_current_restrict(lh_current *current, const lh_problem *problem, const lh_data *data,
                         const lh_problem **searched, const lh_problem **picked);
void lh_current_clear(lh_current *current);

/* A copy for the caller to free before the next update. NULL if the context allows no setting. */
lh_data *lh_current_data(const lh_current *current, const lh_data *data);

/* `count` of the caller's points, as points of the problem of such data. */
double *lh_current_points(const lh_data *now, size_t dims, const double *points, size_t count,
                          lh_arena *arena);

#endif
