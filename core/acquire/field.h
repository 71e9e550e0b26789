/* The points at which paths and acquisitions are first compared, so that only the best few need refining. */
#ifndef LH_FIELD_H
#define LH_FIELD_H

#include "core/acquire/criterion.h"
#include "core/space/region.h"

#define LH_NO_SPOT SIZE_MAX

typedef struct {
    const lh_model *model;
    size_t dims, count, capacity;
    double *units;
    bool *tried; /* observed or open */
    /* The first `scattered` points are spread over the whole region. */
    size_t scattered;
    /* The points are the rows of a pool, or a fair part of them, and there is nothing between them. */
    bool listed;
    size_t *spot; /* for each open row of the data, its point */
    /* For each active channel, once surveyed. */
    double *means[LH_MAX_CHANNELS], *variances[LH_MAX_CHANNELS];
} lh_field;

/* Points of `region`, dense near the best results, then the best rows of the data and all open ones.
 * It has room for `spare` more. */
void lh_field_sow(lh_field *field, lh_arena *arena, const lh_model *model, const lh_data *data,
                  const lh_region *region, gsl_rng *random, size_t spare);

static inline double *lh_field_unit(const lh_field *field, size_t i) {
    return field->units + i * field->dims;
}

size_t lh_field_add(lh_field *field, const double *unit, bool tried);

/* Computes the moments of every point. */
void lh_field_survey(lh_field *field, lh_arena *arena, lh_workers *workers);

/* The same for one point added since. */
void lh_field_survey_one(lh_field *field, size_t i);

void lh_field_moments(const lh_field *field, size_t i, lh_moments *moments);

#endif
