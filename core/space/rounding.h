/* Short decimals for settings that people will read and type. Thread-safe. */
#ifndef LH_ROUNDING_H
#define LH_ROUNDING_H

#include "core/space/space.h"

/* How far a point falls short of what the caller needs of it; 0 if it will do. */
typedef double lh_shortfall(void *context, const double *point);

/* Rounds each continuous setting up or down to a power of ten that is at most `resolution` of its range, so
 * that the rules hold and `shortfall`, unless it is NULL, is 0. False, with `point` copied, if it finds no
 * way. */
bool lh_space_round(const lh_space *space, const double *point, double resolution, lh_shortfall *shortfall,
                    void *context, double *rounded);

#endif
