#include "core/model/goals.h"

#include "core/numeric/normal.h"

double lh_surrogate_worth(const lh_surrogate *goal, double score, double *slope) {
    double sign = goal->goal == LH_MINIMIZE ? -1 : 1, unused;
    slope = slope ? slope : &unused;
    if (goal->goal == LH_TARGET) {
        *slope = goal->warp.range * goal->warp.scale;
        return score * *slope;
    }
    if (goal->binary) {
        double z = score / sqrt(goal->noise);
        *slope = exp(lh_normal_log_pdf(z)) / sqrt(goal->noise);
        return sign * lh_normal_cdf(sign * z);
    }
    double value = lh_warp_invert(&goal->warp, sign * score), top = sign > 0 ? goal->most : -goal->least;
    *slope = sign * value < top ? 1 / lh_warp_slope(&goal->warp, value) : 0;
    return fmin(sign * value, top);
}

double lh_surrogate_possible_score(const lh_surrogate *goal) {
    double possible = goal->goal == LH_MAXIMIZE ? goal->most : goal->least;
    if (goal->goal == LH_TARGET || isinf(possible) || goal->binary)
        return INFINITY;
    return lh_surrogate_score(goal, lh_warp_apply(&goal->warp, possible));
}
