/* What the readings alone say is best. Thread-safe while the data do not change. */
#ifndef LH_OBSERVED_H
#define LH_OBSERVED_H

#include "core/data/data.h"
#include "core/numeric/pareto.h"

/* The rows whose readings meet every limit and that no other such beats, with their goals' scores. */
lh_vertex *lh_observed_front(const lh_data *data, lh_arena *arena, size_t *count);

/* A weighted Chebyshev distance from the ideal point of a front, with each goal measured in the front's span.
 * The compromise is the point at which it is least. */
typedef struct {
    size_t goals;
    double ideal[LH_MAX_GOALS], rate[LH_MAX_GOALS];
} lh_scalariser;

/* A span counts as at least `least[g]`, so that goals which agree are not traded over trifles. */
lh_scalariser lh_scalariser_of(const lh_problem *problem, const lh_vertex *front, size_t count,
                               const double *least);

/* Minus the distance, smoothed. Writes its slope by each score, unless `by_score` is NULL. */
double lh_scalariser_at(const lh_scalariser *scalariser, const double *scores, double *by_score);

/* A copy of the scalariser that prefers the end of the front where goal `g` is best. */
lh_scalariser lh_scalariser_towards(lh_scalariser scalariser, size_t g);

/* The index of the front's compromise. */
size_t lh_scalariser_best(const lh_scalariser *scalariser, const lh_vertex *front, size_t count);

#endif
