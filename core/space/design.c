#include "core/space/design.h"

#include "core/tuning.h"

#include <math.h>
#include <string.h>

double lh_design_clearance(const lh_space *space, const double *unit, const double *taken, size_t count) {
    double nearest = INFINITY;
    for (size_t i = count - lh_least(count, LH_GAP_ROWS); i < count; i++)
        nearest = fmin(nearest, lh_space_distance(space, unit, taken + i * space->dims));
    return nearest;
}

void lh_design_hypercube(const lh_space *space, gsl_rng *random, size_t count, double *units) {
    lh_arena arena = {0};
    size_t dims = space->dims, draws = count <= LH_HYPERCUBE_DRAWS_UP_TO ? LH_HYPERCUBE_DRAWS : 1;
    double *trial = LH_TAKE(&arena, double, count *dims), *shares = LH_TAKE(&arena, double, count);
    double widest = -1;
    for (size_t draw = 0; draw < draws; draw++) {
        for (size_t j = 0; j < dims; j++) {
            for (size_t i = 0; i < count; i++)
                shares[i] = ((double)i + gsl_rng_uniform(random)) / (double)count;
            gsl_ran_shuffle(random, shares, count, sizeof *shares);
            for (size_t i = 0; i < count; i++)
                trial[i * dims + j] = lh_axis_quantile(&space->axes[j], shares[i]);
        }
        double gap = INFINITY;
        for (size_t i = 1; draws > 1 && i < count; i++)
            gap = fmin(gap, lh_design_clearance(space, trial + i * dims, trial, i));
        if (gap > widest) {
            widest = gap;
            memcpy(units, trial, count * dims * sizeof *units);
        }
    }
    lh_arena_clear(&arena);
}

bool lh_design_fill(const lh_region *region, gsl_rng *random, const double *taken, size_t count, double *unit,
                    double *point) {
    const lh_space *space = region->space;
    double trials[LH_GAP_TRIALS * LH_MAX_PARAMETERS], widest = -1;
    size_t found = lh_region_sample(region, random, LH_GAP_TRIALS, trials);
    /* With nothing taken all trials tie, and a pool yields them in the order of its rows. */
    size_t first = lh_random_index(random, found);
    for (size_t i = 0; i < found; i++) {
        const double *trial = trials + (first + i) % found * space->dims;
        double gap = lh_design_clearance(space, trial, taken, count);
        if (gap > widest) {
            widest = gap;
            memcpy(unit, trial, space->dims * sizeof *unit);
        }
    }
    return (found && lh_region_snap(region, unit, point)) || lh_region_find(region, random, unit, point);
}
