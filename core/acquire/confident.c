#include "core/acquire/confident.h"

#include <math.h>
#include <string.h>

lh_confident *lh_confident_new(lh_arena *arena, const lh_model *model) {
    lh_confident *confident = LH_TAKE(arena, lh_confident, 1);
    confident->model = model;
    for (size_t c = 0; c < model->active_end; c++)
        confident->probes[c] = lh_probe_new(arena, model->channels[c].gp);
    confident->by_mean = LH_TAKE(arena, double, LH_MAX_BATCH);
    return confident;
}

static size_t branch_of(const lh_confident *confident, size_t c) {
    return confident->branch % confident->model->channels[c].gp->branches;
}

static lh_sloped objective(const lh_confident *confident, double mean, double sd) {
    const lh_model *model = confident->model;
    double sign = model->goal == LH_MINIMIZE ? -1 : 1, miss = mean - model->target;
    if (model->goal == LH_TARGET) /* minus the expected squared miss */
        return (lh_sloped){-miss * miss - sd * sd, -2 * miss, -2 * sd};
    return (lh_sloped){sign * mean + confident->optimism * sd, sign, confident->optimism};
}

/* Writes the slack of each finite limit of channel c, and returns how many. */
static size_t margins(const lh_confident *confident, size_t c, double mean, double sd, lh_sloped *out) {
    const lh_channel *channel = &confident->model->channels[c];
    /* Twice the solver's tolerance, so that what it accepts is inside. */
    double caution = confident->caution[c], margin = caution * sd + 2 * LH_SLACK;
    size_t count = 0;
    if (!isinf(channel->low))
        out[count++] = (lh_sloped){mean - channel->low - margin, 1, -caution};
    if (!isinf(channel->high))
        out[count++] = (lh_sloped){channel->high - mean - margin, -1, -caution};
    return count;
}

static void pull(lh_confident *confident, size_t c, const double *unit, lh_sloped by, double *gradient) {
    lh_probe *probe = &confident->probes[c];
    memset(gradient, 0, probe->gp->kernel.dims * sizeof *gradient);
    confident->by_mean[branch_of(confident, c)] = by.by_mean;
    lh_probe_pull(probe, unit, confident->by_mean, by.by_sd / (2 * sqrt(probe->variance)), gradient);
    confident->by_mean[branch_of(confident, c)] = 0;
}

static double confident_at(void *context, const double *unit, double *gradient, double *slack,
                           double *jacobian) {
    lh_confident *confident = context;
    size_t dims = confident->model->problem->space.dims, row = 0;
    lh_sloped goal = {0, 0, 0}, own[2];
    for (size_t c = 0; c < confident->model->active_end; c++) {
        lh_probe *probe = &confident->probes[c];
        lh_probe_look(probe, unit);
        double mean = probe->mean[branch_of(confident, c)], sd = sqrt(probe->variance);
        if (c == 0)
            goal = objective(confident, mean, sd);
        for (size_t i = 0, count = margins(confident, c, mean, sd, own); i < count; i++, row++) {
            slack[row] = own[i].value;
            if (gradient)
                pull(confident, c, unit, own[i], jacobian + row * dims);
        }
    }
    if (gradient)
        pull(confident, 0, unit, goal, gradient);
    return goal.value;
}

lh_climber lh_confident_climber(lh_confident *confident, size_t evaluations) {
    return (lh_climber){confident_at, confident, lh_model_limits(confident->model), LH_SLSQP, evaluations,
                        0.1,          1e-7};
}

lh_merit lh_confident_merit(const lh_confident *confident, const lh_moments *moments) {
    double slack[LH_MAX_SLACKS], value = 0;
    size_t row = 0;
    for (size_t c = 0; c < confident->model->active_end; c++) {
        double mean = moments[c].mean[branch_of(confident, c)], sd = sqrt(moments[c].variance);
        lh_sloped own[2];
        if (c == 0)
            value = objective(confident, mean, sd).value;
        for (size_t i = 0, count = margins(confident, c, mean, sd, own); i < count; i++)
            slack[row++] = own[i].value;
    }
    return lh_merit_of(value, slack, row, 0);
}
