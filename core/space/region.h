/* The part of the space that the next experiment may use: not what is already tried or open, and with the
 * shared parameters of its batch. Any number of threads may read a region that is not being changed. */
#ifndef LH_REGION_H
#define LH_REGION_H

#include "core/numeric/random.h"
#include "core/space/space.h"

#define LH_NEAR_POINT 1e-3 /* in the unit cube: how near any pick may come to an open run */

/* Set `space` and zero the rest for the whole space. */
typedef struct {
    const lh_space *space;
    bool anchored; /* a batch has begun, so the axes in `held` keep their values in `anchor` */
    bool held[LH_MAX_PARAMETERS];
    double anchor[LH_MAX_PARAMETERS], anchor_unit[LH_MAX_PARAMETERS];
    const double *previous; /* the point before, for rules and the cost; borrowed, or NULL */
    bool budgeted;          /* a setting may cost at most `allowance` */
    double allowance;
    double *removed; /* units, each followed by its radius */
    size_t removed_count, removed_capacity;
    uint64_t *groups; /* if set, the sorted fingerprints of the shared values that a batch may begin with */
    size_t group_count;
} lh_region;

/* Radii of removal along continuous axes, in the unit cube. Two settings within LH_PRINTED_POINT may be equal
 * after lh_problem_round. */
#define LH_SAME_POINT 1e-7
#define LH_PRINTED_POINT 1e-4

/* Puts back all that was removed or anchored. `previous` and the allowance stay. */
void lh_region_clear(lh_region *region);

/* Takes `unit` and all within `radius` of it out of the region. */
void lh_region_remove(lh_region *region, const double *unit, double radius);

/* Whether `unit` is within the radius of a removed point. */
bool lh_region_is_removed(const lh_region *region, const double *unit);

/* Holds the shared parameters at their values in `point`. */
void lh_region_anchor(lh_region *region, const double *point);

/* For a batch of `count` from a pool. Until the region is anchored, it allows only the shared values that
 * have `count` rows left; or, if none has so many, those that have the most. */
void lh_region_reserve(lh_region *region, size_t count);

/* Marks the axes that are fixed or anchored in `held`, and writes their values to `point`. */
void lh_region_hold(const lh_region *region, bool *held, double *point);

/* For a point that is on its steps and has the held values: gives it its defaults, sheds its rounding error,
 * and says whether it is in the region. */
bool lh_region_accepts(const lh_region *region, double *point);

/* For a unit that is on its steps and obeys the linear rules. */
bool lh_region_has(const lh_region *region, const double *unit);

/* Moves `unit` to a near point of the region, which it also writes to `point`. False if it finds none;
 * for a pool, that means there is none. */
bool lh_region_snap(const lh_region *region, double *unit, double *point);

/* Finds any point of the region, by a long search. False does not prove that there is none: see proof.h. */
bool lh_region_find(const lh_region *region, gsl_rng *random, double *unit, double *point);

/* Writes at most `count` units of the region, spread over it and over its branches, and returns how many. */
size_t lh_region_sample(const lh_region *region, gsl_rng *random, size_t count, double *units);

#endif
