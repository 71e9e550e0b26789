#include "core/model/trend.h"

#include "core/numeric/cholesky.h"
#include "core/tuning.h"

#include <cblas.h>

lh_trend lh_trend_of(const lh_gp *gp, const lh_warp *warp, const lh_training *training, const lh_data *data) {
    size_t n = training->count;
    if (n < LH_TREND_FROM)
        return (lh_trend){0, 0};
    lh_arena arena = {0};
    double *time = LH_TAKE(&arena, double, gp->stride), *one = LH_TAKE(&arena, double, gp->stride);
    double first = INFINITY, last = 0, recent = 0;
    for (size_t i = 0; i < n; i++) {
        time[i] = (double)data->readings[training->examples[i].source].row;
        one[i] = 1;
        first = fmin(first, time[i]);
        recent = time[i] >= last ? gp->seen.value[i] : recent;
        last = fmax(last, time[i]);
    }
    lh_solve_lower(gp->factor, gp->stride, n, time);
    lh_solve_lower(gp->factor, gp->stride, n, one);
    int length = (int)n;
    cblas_daxpy(length, -cblas_ddot(length, time, 1, one, 1) / cblas_ddot(length, one, 1, one, 1), one, 1,
                time, 1);
    double precision = cblas_ddot(length, time, 1, time, 1);
    double slope = cblas_ddot(length, time, 1, gp->whitened, 1) / precision;
    lh_arena_clear(&arena);
    double change = lh_warp_invert(warp, recent) - lh_warp_invert(warp, recent - slope * (last - first));
    bool matters = fabs(change) > LH_TREND_RANGE_SHARE * training->range;
    return (lh_trend){change, matters ? fabs(slope) * sqrt(precision) : 0};
}
