/* Whether a reading or a setting can be right, judged without a model. Thread-safe. */
#ifndef LH_POSSIBLE_H
#define LH_POSSIBLE_H

#include "controller/input/config.h"

typedef enum {
    LH_PLAUSIBLE,
    LH_JUST_OUTSIDE,    /* of `possible`, as noise may put it. It is not doubted */
    LH_HIGH_PERCENTAGE, /* of an output that has no `possible` */
    LH_FAR_OUTSIDE
} lh_plausibility;

typedef struct {
    lh_plausibility verdict;
    double value;
    char words[400]; /* as "yield is 950, far outside what is possible (0 to 100)"; empty unless doubted */
} lh_doubt;

/* About the worst of an output's replicates, a list of readings in any form. `largest` is the size of the
 * output's largest other reading, and matters where `possible` has an open end. */
lh_doubt lh_doubt_readings(const lh_config *config, size_t output, const json_t *readings, double largest);

/* About parameter j of a point that was run. */
lh_doubt lh_doubt_setting(const lh_config *config, size_t j, const double *point);

#endif
