#include "core/search/confidence_bound.h"

#include "core/purposes/purpose.h"

#include <math.h>
#include <string.h>

#define FIRST_STEP 0.1 /* of a search */
#define TOLERANCE 1e-7 /* the gain at which a search stops */

lh_confidence_bound *lh_confidence_bound_new(lh_arena *arena, const lh_model *model) {
    lh_confidence_bound *bound = LH_TAKE(arena, lh_confidence_bound, 1);
    bound->model = model;
    bound->ceiling = INFINITY;
    for (size_t c = 0; c < model->active_end; c++)
        bound->predictors[c] = lh_predictor_new(arena, model->surrogates[c].gp);
    bound->by_mean = LH_TAKE(arena, double, LH_MAX_BATCH);
    return bound;
}

static size_t fantasy_of(const lh_confidence_bound *bound, size_t c) {
    return bound->fantasy % bound->model->surrogates[c].gp->fantasies;
}

double lh_confidence_bound_mean(const lh_confidence_bound *bound, size_t c, const lh_moments *moments) {
    return moments[c].mean[fantasy_of(bound, c)];
}

lh_partials lh_confidence_bound_score(const lh_confidence_bound *bound, size_t g, const lh_moments *moments) {
    const lh_surrogate *goal = &bound->model->surrogates[g];
    double mean = lh_confidence_bound_mean(bound, g, moments), sd = sqrt(moments[g].variance);
    double sign = goal->goal == LH_MINIMIZE ? -1 : 1, miss = mean - goal->target, root = hypot(miss, sd);
    if (goal->goal == LH_TARGET)
        return (lh_partials){-root, -miss / root, -sd / root};
    if (sign * mean + bound->objective_sds * sd > bound->ceiling - sd)
        return (lh_partials){bound->ceiling - sd, 0, -1};
    return (lh_partials){sign * mean + bound->objective_sds * sd, sign, bound->objective_sds};
}

void lh_confidence_bound_predict(lh_confidence_bound *bound, const double *unit) {
    for (size_t c = 0; c < bound->model->active_end; c++) {
        lh_predictor_at(&bound->predictors[c], unit);
        bound->moments[c] = (lh_moments){bound->predictors[c].mean, bound->predictors[c].variance};
    }
}

/* Writes the slack of each finite limit of surrogate c, and returns how many. */
static size_t margins(const lh_confidence_bound *bound, size_t c, double mean, double sd, lh_partials *out) {
    const lh_surrogate *surrogate = &bound->model->surrogates[c];
    /* Twice the solver's tolerance, so that what it accepts is inside. */
    double limit_sds = bound->limit_sds[c], margin = limit_sds * sd + bound->limit_gaps[c] + 2 * LH_SLACK;
    size_t count = 0;
    if (!isinf(surrogate->low))
        out[count++] = (lh_partials){mean - surrogate->low - margin, 1, -limit_sds};
    if (!isinf(surrogate->high))
        out[count++] = (lh_partials){surrogate->high - mean - margin, -1, -limit_sds};
    return count;
}

static void add_gradient(lh_confidence_bound *bound, size_t c, const double *unit, lh_partials by,
                         double *gradient) {
    lh_predictor *predictor = &bound->predictors[c];
    bound->by_mean[fantasy_of(bound, c)] = by.by_mean;
    lh_predictor_gradient(predictor, unit, bound->by_mean, by.by_sd / (2 * sqrt(predictor->variance)),
                          gradient);
    bound->by_mean[fantasy_of(bound, c)] = 0;
}

static double bound_at(void *context, const double *unit, double *gradient, double *slack, double *jacobian) {
    lh_confidence_bound *bound = context;
    size_t dims = bound->model->problem->space.dims, row = 0;
    const lh_moments *moments = bound->moments;
    lh_partials by[LH_MAX_SURROGATES], own[2];
    lh_confidence_bound_predict(bound, unit);
    for (size_t c = 0; c < bound->model->active_end; c++) {
        double mean = lh_confidence_bound_mean(bound, c, moments), sd = sqrt(moments[c].variance);
        by[c] = (lh_partials){0, 0, 0};
        for (size_t i = 0, count = margins(bound, c, mean, sd, own); i < count; i++, row++) {
            slack[row] = own[i].value;
            if (gradient)
                add_gradient(bound, c, unit, own[i],
                             memset(jacobian + row * dims, 0, dims * sizeof *jacobian));
        }
    }
    double value = bound->model->purpose->bound_value(bound, moments, by);
    if (gradient)
        memset(gradient, 0, dims * sizeof *gradient);
    for (size_t c = 0; gradient && c < bound->model->active_end; c++)
        if (by[c].by_mean != 0 || by[c].by_sd != 0)
            add_gradient(bound, c, unit, by[c], gradient);
    return value;
}

lh_local_search lh_confidence_bound_search(lh_confidence_bound *bound, size_t evaluations) {
    return (lh_local_search){.function = bound_at,
                             .context = bound,
                             .inequalities = lh_model_limits(bound->model),
                             .solver = LH_SLSQP,
                             .evaluations = evaluations,
                             .first_step = FIRST_STEP,
                             .tolerance = TOLERANCE};
}

lh_merit lh_confidence_bound_merit(const lh_confidence_bound *bound, const lh_moments *moments) {
    lh_partials by[LH_MAX_SURROGATES];
    double slack[LH_MAX_SLACKS], value = bound->model->purpose->bound_value(bound, moments, by);
    size_t row = 0;
    for (size_t c = 0; c < bound->model->active_end; c++) {
        double mean = lh_confidence_bound_mean(bound, c, moments), sd = sqrt(moments[c].variance);
        lh_partials own[2];
        for (size_t i = 0, count = margins(bound, c, mean, sd, own); i < count; i++)
            slack[row++] = own[i].value;
    }
    return lh_merit_of(value, slack, row, 0);
}
