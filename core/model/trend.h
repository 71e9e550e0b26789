/* Whether readings trend with the order of their rows, beyond what a GP of their settings explains. */
#ifndef LH_TREND_H
#define LH_TREND_H

#include "core/model/fit.h"

typedef struct {
    double change; /* from the first row to the last, in the output's unit */
    double sds;    /* its size, in its own standard error; 0 if it is too small to matter */
} lh_trend;

/* By generalised least squares. `gp` has the examples of `training`, in their order. */
lh_trend lh_trend_of(const lh_gp *gp, const lh_warp *warp, const lh_training *training, const lh_data *data,
                     bool exact);

#endif
