#include "core/search/fidelity.h"

#include "core/model/composite.h"
#include "core/model/likeness.h"
#include "core/tuning.h"

#include <string.h>
#define LAST_RESORT 1e6 /* a penalty on log worth that any other offer beats */

lh_fidelity_choice *lh_fidelity_choice_new(lh_arena *arena, const lh_model *model, const lh_data *data,
                                           const lh_region *region) {
    const lh_space *space = region->space;
    lh_fidelity_choice *choice = LH_TAKE(arena, lh_fidelity_choice, 1);
    choice->model = model;
    choice->region = region;
    choice->runs_target = data->runs_target;
    choice->worth = choice->worth_at_target = -INFINITY;
    for (size_t c = 0; c < model->input_end; c++) {
        choice->wanted[c] = lh_predictor_new(arena, model->surrogates[c].gp);
        choice->read[c] = lh_predictor_new(arena, model->surrogates[c].gp);
    }
    for (size_t row = data->count; row-- > 0;) {
        const double *point = data->asked + row * space->dims;
        if (point[space->fidelity] == space->fixed_value[space->fidelity])
            break;
        choice->delay += fmax(lh_space_cost(space, point, NULL), 0);
    }
    return choice;
}

/* Whether the region has that setting at this level. If so, leaves it in `moved` and `point`. */
static bool move_to(const lh_region *region, const double *unit, double level, double *moved, double *point) {
    const lh_space *space = region->space;
    size_t j = space->fidelity;
    double wanted[LH_MAX_PARAMETERS];
    memcpy(wanted, unit, space->dims * sizeof *unit);
    wanted[j] = lh_axis_to_unit(&space->axes[j], level);
    memcpy(moved, wanted, space->dims * sizeof *unit);
    /* Only conditions may change the other axes: a nearby row of a pool is not the same setting. */
    return (space->condition_count || lh_region_has(region, moved)) && lh_region_snap(region, moved, point) &&
           fabs(moved[j] - wanted[j]) < LH_SAME_SETTING &&
           (space->condition_count ||
            lh_space_distance(space, moved, wanted) < LH_NEAR_POINT * LH_NEAR_POINT);
}

/* The variance at `wanted` that a reading at `read` would remove, over what one at `wanted` itself would.
 * Leaves the surrogate predicted at `wanted`. */
static double relevance_to(lh_fidelity_choice *choice, size_t c, const double *wanted, const double *read) {
    const lh_surrogate *surrogate = &choice->model->surrogates[c];
    lh_predictor *at = &choice->wanted[c];
    double noise = lh_surrogate_noise_at(surrogate, &choice->model->problem->space, read);
    double share = lh_predictors_relevance(at, &choice->read[c], wanted, read, noise);
    return share * (at->variance + surrogate->noise) / at->variance;
}

static double relevance_to_inputs(lh_fidelity_choice *choice, size_t c, const double *wanted,
                                  const double *read) {
    const lh_composite *composite = choice->model->surrogates[c].gp->composite;
    double sum = 0;
    for (size_t i = 0; i < composite->input_count; i++)
        sum += relevance_to(choice, composite->inputs[i], wanted, read);
    lh_predictor_at(&choice->wanted[c], wanted);
    return sum / (double)composite->input_count;
}

/* The mean relevance over the goals and the limited outputs, each limit weighted by its chance of failing. */
static double relevance(lh_fidelity_choice *choice, const double *wanted, const double *read) {
    const lh_model *model = choice->model;
    double sum = 0, weights = 1e-300;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if (surrogate->gp->mean)
            continue;
        double share = surrogate->gp->composite ? relevance_to_inputs(choice, c, wanted, read)
                                                : relevance_to(choice, c, wanted, read);
        const lh_predictor *at = &choice->wanted[c];
        double within = exp(lh_surrogate_log_within(surrogate, at->mean[0], sqrt(at->variance)));
        double weight = c < model->goal_count ? 1 : 1 - within + 1e-6;
        sum += weight * share;
        weights += weight;
    }
    return sum / weights;
}

void lh_fidelity_offer(lh_fidelity_choice *choice, const double *unit, double worth) {
    const lh_region *region = choice->region;
    const lh_space *space = region->space;
    double levels[LH_MAX_FIDELITIES], moved[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    lh_space_from_unit(space, unit, point);
    double full = fmax(lh_space_cost(space, point, region->previous), 1e-300);
    choice->worth_at_target = fmax(choice->worth_at_target, worth);
    for (size_t l = 0, count = lh_space_fidelities(space, levels); l < count; l++) {
        if (!move_to(region, unit, levels[l], moved, point))
            continue;
        double own = worth,
               cost = fmax(lh_space_cost(space, point, region->previous), LH_LEAST_FIDELITY_COST * full);
        if (levels[l] != space->fixed_value[space->fidelity]) {
            /* Only a run at the target can show a simulator to be wrong, so the budget keeps room for one. */
            bool crowds_out = choice->runs_target && region->budgeted && region->allowance >= full &&
                              region->allowance - cost < full;
            double penalty = crowds_out ? LAST_RESORT : 0;
            own += LH_RELEVANCE_POWER * log(fmin(relevance(choice, unit, moved), 1) + 1e-300) +
                   LH_SAVING_POWER * log(full / cost) - LH_FIDELITY_DELAY_COST * choice->delay / full -
                   penalty;
        }
        if (own > choice->worth) {
            choice->worth = own;
            memcpy(choice->unit, moved, space->dims * sizeof *moved);
        }
    }
}

void lh_fidelity_cheapen(const lh_region *region, double *unit, double *point) {
    const lh_space *space = region->space;
    double levels[LH_MAX_FIDELITIES], moved[LH_MAX_PARAMETERS], other[LH_MAX_PARAMETERS];
    for (size_t l = 0, count = space->has_fidelity ? lh_space_fidelities(space, levels) : 0; l < count; l++) {
        if (!move_to(region, unit, levels[l], moved, other))
            continue;
        double saving = lh_space_cost(space, point, NULL) - lh_space_cost(space, other, NULL);
        if (saving > 0 || (saving == 0 && levels[l] == space->fixed_value[space->fidelity])) {
            memcpy(unit, moved, space->dims * sizeof *unit);
            memcpy(point, other, space->dims * sizeof *point);
        }
    }
}
