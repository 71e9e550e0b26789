#include "core/search/batch.h"

#include "core/model/goals.h"
#include "core/space/region.h"
#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>

/* With noise, a run beside another does little more than repeat it. A pool's rows must be nearer for that. */
static bool repeats_a_run(const lh_model *model, const lh_data *data, const double *unit) {
    double radius = data->problem->spec.candidates ? LH_NOISY_SPACING / 2 : LH_NOISY_SPACING;
    if (!lh_model_noisy(model))
        radius = LH_NEAR_POINT;
    for (size_t row = 0; row < data->count; row++)
        if ((data->rows[row].measured || data->rows[row].open) &&
            lh_space_distance(&data->problem->space, unit, lh_data_unit(data, row)) < radius * radius)
            return true;
    return false;
}

static bool beaten(const lh_data *data, const double *worths, lh_arena *arena) {
    size_t count;
    const lh_vertex *front = lh_observed_front(data, arena, &count);
    for (size_t i = 0; i < count; i++)
        if (lh_covers(front[i].score, worths, data->problem->goal_count))
            return true;
    return false;
}

lh_motive lh_motive_of(const lh_model *model, const lh_data *data, const double *unit) {
    if (!lh_space_on_target(&model->problem->space, unit))
        return (lh_motive){LH_SCREENS, 0};
    if (repeats_a_run(model, data, unit))
        return (lh_motive){LH_REPEATS, 0};
    lh_scratch arena = {0};
    lh_motive motive = {LH_PROMISES, 0};
    double worths[LH_MAX_GOALS], least = log(LH_LIMIT_IN_DOUBT);
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        lh_predictor at = lh_predictor_new(&arena, surrogate->gp);
        lh_predictor_at(&at, unit);
        double mean = gsl_stats_mean(at.mean, 1, surrogate->gp->fantasies), sd = sqrt(at.variance);
        double within = lh_surrogate_log_within(surrogate, mean, sd);
        if (c < model->goal_count)
            worths[c] = lh_surrogate_worth(surrogate,
                                           lh_surrogate_score(surrogate, mean) + LH_PROMISING_SDS * sd, NULL);
        if (within < least) {
            least = within;
            motive = (lh_motive){LH_TESTS_LIMIT, surrogate->output};
        }
    }
    if (beaten(data, worths, &arena))
        motive = (lh_motive){LH_EXPLORES, 0};
    return motive;
}
