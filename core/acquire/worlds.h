/* Worlds that the data allow: each is one sample path of every active channel, with its own optimum. */
#ifndef LH_WORLDS_H
#define LH_WORLDS_H

#include "core/acquire/climb.h"
#include "core/acquire/field.h"
#include "core/model/paths.h"

typedef struct {
    const lh_field *field;
    size_t count;
    bool paper;
    lh_paths *paths[LH_MAX_CHANNELS]; /* NULL where a small pool was sampled jointly */
    double *values[LH_MAX_CHANNELS];  /* at the field's points: values[c][i * count + k] */
    lh_arena arenas[LH_MAX_CHANNELS];
    /* For each world, once solved: its best point, which is feasible unless the merit has a violation. */
    double *optima;
    lh_merit *merits;
} lh_worlds;

/* Draws `count` worlds and evaluates them on the field, which they borrow. The GPs have no assumed rows. */
void lh_worlds_draw(lh_worlds *worlds, const lh_field *field, size_t count, bool paper, uint64_t seed,
                    lh_workers *workers);
void lh_worlds_clear(lh_worlds *worlds);

/* Evaluates them at the field's points from `first` on, which were added since. Not for a listed field. */
void lh_worlds_extend(lh_worlds *worlds, size_t first);

/* The score and violation of point i in world k. */
lh_merit lh_worlds_merit(const lh_worlds *worlds, size_t k, size_t i);

/* Finds each world's optimum in `region`; or, if not `optimal`, any feasible point. */
void lh_worlds_solve(lh_worlds *worlds, const lh_region *region, bool optimal, lh_workers *workers);

/* World k's best point in `region`, left in `unit`. */
lh_merit lh_worlds_solve_one(const lh_worlds *worlds, size_t k, const lh_region *region, bool optimal,
                             double *unit);

#endif
