#include "core/model/likeness.h"

#include "core/data/tasks.h"
#include "core/model/fit.h"
#include "core/numeric/rank.h"
#include "core/tuning.h"

#include <math.h>

enum { VETTED_READINGS = 40 }; /* the most own readings, and the most foreign ones, that are compared */

/* The first measured number that the first goal is, or is computed from; else the count of outputs. */
static size_t vetted_output(const lh_problem *problem) {
    for (size_t o = 0; problem->goal_count && o < problem->spec.output_count; o++) {
        bool measured = !problem->traits[o].expression && !problem->spec.outputs[o].formula;
        if (measured && !problem->traits[o].binary &&
            (o == problem->goals[0] || lh_problem_formula_needs(problem, problem->goals[0], o)))
            return o;
    }
    return problem->spec.output_count;
}

/* Writes some readings of the campaign's own task, spread over its course, and returns how many. */
static size_t choose_own(const lh_data *data, size_t output, size_t *chosen, lh_arena *arena) {
    size_t *all = LH_TAKE(arena, size_t, data->reading_count), count = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        if (lh_data_counts(data, &data->readings[i], output) && !data->readings[i].side &&
            !lh_data_is_foreign(data, data->readings[i].row))
            all[count++] = i;
    size_t kept = lh_least(count, VETTED_READINGS);
    for (size_t k = 0; k < kept; k++)
        chosen[k] = all[k * count / kept];
    return kept;
}

/* Adds the foreign readings that are nearest to the first `own` of `chosen`, and returns how many. */
static size_t choose_foreign(const lh_data *data, size_t output, size_t *chosen, size_t own,
                             lh_arena *arena) {
    lh_ranked *order = LH_TAKE(arena, lh_ranked, data->reading_count);
    size_t count = 0;
    for (size_t i = 0; i < data->reading_count; i++) {
        const lh_reading *r = &data->readings[i];
        if (!lh_data_counts(data, r, output) || r->side || !lh_data_is_foreign(data, r->row))
            continue;
        double least = INFINITY;
        for (size_t k = 0; k < own; k++)
            least = fmin(least, lh_space_distance(&data->problem->space, lh_data_unit(data, r->row),
                                                  lh_data_unit(data, data->readings[chosen[k]].row)));
        order[count++] = (lh_ranked){least, i};
    }
    lh_rank(order, count);
    count = lh_least(count, VETTED_READINGS);
    for (size_t k = 0; k < count; k++)
        chosen[own + k] = order[k].index;
    return count;
}

static lh_training training_of(const lh_data *data, size_t output, const size_t *readings, size_t count,
                               lh_arena *arena) {
    double *believed = LH_TAKE(arena, double, data->reading_count);
    for (size_t i = 0; i < data->reading_count; i++)
        believed[i] = NAN;
    for (size_t k = 0; k < count; k++)
        believed[readings[k]] = data->readings[readings[k]].value;
    lh_training training = lh_training_gather(arena, data, output, believed, NULL);
    /* The question is how alike the tasks can be, so their likeness has no cap here. */
    training.own_designs = LH_TASK_TRUSTED_DESIGNS;
    return training;
}

static double evidence(const lh_training *training, lh_hyper *hyper, lh_arena *arena) {
    return lh_fit_improve(lh_fit_new(arena, training), hyper, LH_COLD_EVALUATIONS);
}

/* The log odds for one GP over two, by their log posteriors at the mode. NaN if either side is constant. */
static double log_odds(const lh_training *own, const lh_training *foreign, const lh_training *all,
                       lh_arena *arena) {
    if (own->constant || foreign->constant)
        return NAN;
    lh_hyper ours = lh_hyper_start(own, LH_MATERN), theirs = lh_hyper_start(foreign, LH_MATERN);
    double apart = evidence(own, &ours, arena) + evidence(foreign, &theirs, arena);
    /* From a fresh start, the larger fit would be the farther from its mode. */
    theirs.theta[LH_NOISE] = ours.theta[LH_NOISE];
    return evidence(all, &theirs, arena) - apart;
}

bool lh_tasks_mislead(const lh_data *data) {
    const lh_space *space = &data->problem->space;
    size_t output = vetted_output(data->problem), chosen[2 * VETTED_READINGS];
    if (space->has_fidelity || output == data->problem->spec.output_count ||
        lh_tasks_own_settings(data, LH_VETTED_FROM) < LH_VETTED_FROM)
        return false;
    lh_scratch arena = {0};
    size_t own = choose_own(data, output, chosen, &arena);
    size_t foreign = choose_foreign(data, output, chosen, own, &arena);
    double odds = NAN;
    if (own >= LH_VETTED_FROM && foreign >= LH_VETTED_FROM) {
        lh_training ours = training_of(data, output, chosen, own, &arena);
        lh_training theirs = training_of(data, output, chosen + own, foreign, &arena);
        lh_training all = training_of(data, output, chosen, own + foreign, &arena);
        odds = log_odds(&ours, &theirs, &all, &arena);
    }
    return -odds > LH_VETTED_LOG_ODDS;
}
