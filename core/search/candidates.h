/* The points at which paths and acquisitions are first compared, so that only the best few need refining.
 * What labhelm.h calls candidates, the user's own list of points, is the pool here. */
#ifndef LH_CANDIDATES_H
#define LH_CANDIDATES_H

#include "core/model/goals.h"
#include "core/search/acquisition_function.h"
#include "core/space/region.h"

#define LH_NO_CANDIDATE SIZE_MAX

typedef struct {
    const lh_model *model;
    size_t dims, count, capacity;
    double *units;
    bool *tried; /* observed or open */
    /* The first `global_count` points are spread over the whole region. */
    size_t global_count;
    /* The points are the rows of a pool, or a fair part of them, and there is nothing between them. */
    bool from_pool;
    size_t *of_row; /* for each open row of the data, its candidate */
    /* For each surrogate that a plan needs, once predicted. */
    double *means[LH_MAX_SURROGATES], *variances[LH_MAX_SURROGATES];
} lh_candidates;

/* Points of `region`, dense near the best results, then the best rows of the data and all open ones.
 * It has room for `spare` more. */
void lh_candidates_generate(lh_candidates *candidates, lh_arena *arena, const lh_model *model,
                            const lh_data *data, const lh_region *region, gsl_rng *random, size_t spare);

/* The most points of a front that a search looks at. Its boxes multiply with each further goal. */
static inline size_t lh_front_limit(size_t goals) {
    static const size_t by_goals[LH_MAX_GOALS + 1] = {1, 1, 384, 128, 48};
    return by_goals[goals];
}

static inline double *lh_candidates_unit(const lh_candidates *candidates, size_t i) {
    return candidates->units + i * candidates->dims;
}

/* An open run may be of another task or fidelity, and is then no answer. */
static inline bool lh_candidates_on_target(const lh_candidates *candidates, size_t i) {
    return !candidates->tried[i] ||
           lh_space_on_target(&candidates->model->problem->space, lh_candidates_unit(candidates, i));
}

size_t lh_candidates_add(lh_candidates *candidates, const double *unit, bool tried);

/* Computes the moments of every point. */
void lh_candidates_predict(lh_candidates *candidates, lh_arena *arena, lh_workers *workers);

/* Computes the moments of one point that was added after lh_candidates_predict. */
void lh_candidates_predict_one(lh_candidates *candidates, size_t i);

/* Works out the composites' moments again from their inputs', at the points from `first` to `end`. */
void lh_candidates_compose(lh_candidates *candidates, size_t first, size_t end);

/* Writes the moments of each active surrogate at point i. */
void lh_candidates_moments(const lh_candidates *candidates, size_t i, lh_moments *moments);

#endif
