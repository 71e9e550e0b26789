#include "core/model/goals.h"

#include "core/numeric/normal.h"
#include "core/tuning.h"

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

lh_scalariser lh_goals_scalariser(const lh_model *model, const lh_vertex *front, size_t count) {
    double least[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++) {
        const lh_surrogate *goal = &model->surrogates[g];
        least[g] =
            LH_LEAST_SPAN * fabs(lh_surrogate_worth(goal, 0, NULL) - lh_surrogate_worth(goal, -1, NULL));
    }
    return lh_scalariser_of(model->problem, front, count, least);
}

double lh_goals_at(const lh_model *model, const lh_scalariser *scalariser, const double *scores, double *by_score) {
    double worths[LH_MAX_GOALS], slopes[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++)
        worths[g] = lh_surrogate_worth(&model->surrogates[g], scores[g], &slopes[g]);
    double value = lh_scalariser_at(scalariser, worths, by_score);
    for (size_t g = 0; by_score && g < model->goal_count; g++)
        by_score[g] *= slopes[g];
    return value;
}
