/* Local search in a region whose axes may be continuous, stepped and unordered. Thread-safe. */
#ifndef LH_LOCAL_SEARCH_H
#define LH_LOCAL_SEARCH_H

#include "core/numeric/optimise.h"
#include "core/space/region.h"

/* The least squared distance between starts, so that they find other basins. */
#define LH_START_SEPARATION 0.01
enum { LH_MAX_SLACKS = 2 * (LH_MAX_OUTPUTS + 1) };

typedef struct {
    /* Its argument is a unit. Its gradient and Jacobian are NULL where only values are needed. */
    lh_function *function;
    void *context;
    size_t inequalities; /* at most LH_MAX_SLACKS; the space's rules are added to them */
    lh_solver solver;
    size_t evaluations;
    double first_step, tolerance;
    bool backs_off; /* a search that ends too near a removed point retreats until it is clear */
} lh_local_search;

lh_merit lh_local_search_merit(const lh_local_search *search, const double *unit);

/* Moves `unit`, which obeys the rules, uphill to a point of the region. If it reaches none, the merit has
 * infinite violation. */
lh_merit lh_local_search_run(const lh_local_search *search, const lh_region *region, double *unit);

#endif
