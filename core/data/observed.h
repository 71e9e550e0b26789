/* What the readings alone say is best. Thread-safe while the data do not change. */
#ifndef LH_OBSERVED_H
#define LH_OBSERVED_H

#include "core/data/data.h"
#include "core/numeric/pareto.h"

/* The rows whose readings meet every limit and that no other such beats, with their goals' scores. */
lh_vertex *lh_observed_front(const lh_data *data, lh_arena *arena, size_t *count);

/* How far a front's points are from its best in each goal, as weighted shares of its spans. The compromise is
 * the point at which the worst of those is least. */
typedef struct {
    size_t goals;
    double ideal[LH_MAX_GOALS], rate[LH_MAX_GOALS];
} lh_scalariser;

/* A span counts as at least `least[g]`, so that goals which agree are not traded over trifles. */
lh_scalariser lh_scalariser_of(const lh_problem *problem, const lh_vertex *front, size_t count,
                               const double *least);

/* Minus that worst distance, made smooth, and its slope by each score unless `by_score` is NULL. */
double lh_scalariser_at(const lh_scalariser *scalariser, const double *scores, double *by_score);

/* The same, aimed at the end of the front where goal `g` is best. */
lh_scalariser lh_scalariser_towards(lh_scalariser scalariser, size_t g);

/* The place in the front of its compromise. */
size_t lh_scalariser_best(const lh_scalariser *scalariser, const lh_vertex *front, size_t count);

#endif
