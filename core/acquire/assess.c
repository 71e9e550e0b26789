#include "core/acquire/assess.h"

#include "core/acquire/confident.h"
#include "core/acquire/worlds.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

#define CONFIDENCE 0.95
#define HOPELESS 0.05
enum { WORLDS = 40, STARTS = 3 };

/* Settings whose readings break a limit are never recommended, whatever the model makes of them. */
static void close_broken(lh_region *region, lh_arena *arena, const lh_data *data) {
    const lh_problem_spec *spec = &data->problem->spec;
    const double *means = lh_data_means(data, arena);
    for (size_t row = 0; row < data->count; row++, means += spec->output_count) {
        bool broken = data->rows[row].outcome == LH_FAILED_SETTINGS;
        for (size_t o = 0; o < spec->output_count; o++)
            broken |= !isnan(means[o]) && !lh_output_accepts(&spec->outputs[o], means[o]);
        if (broken)
            lh_region_close(region, lh_data_unit(data, row), LH_SAME_POINT);
    }
}

/* Each of C limited outputs must hold with probability 0.95^(1/C). Two limits share the risk. */
static void set_caution(lh_confident *confident) {
    const lh_model *model = confident->model;
    double limited = 0;
    for (size_t c = 0; c < model->measured_end; c++)
        limited += !isinf(model->channels[c].low) || !isinf(model->channels[c].high);
    double risk = 1 - pow(CONFIDENCE, 1 / fmax(limited, 1));
    for (size_t c = 0; c < model->measured_end; c++) {
        bool both = !isinf(model->channels[c].low) && !isinf(model->channels[c].high);
        confident->caution[c] = gsl_cdf_ugaussian_Qinv(both ? risk / 2 : risk);
    }
    /* The edge of failure is seen only as yes or no, and a run beyond it gives nothing at all. */
    if (lh_model_success(model))
        confident->caution[model->measured_end] = 1;
}

/* The best of the field's points in the region that is not beside one of `count` earlier starts. */
static lh_merit next_start(const lh_field *field, const lh_confident *confident, const lh_region *region,
                           size_t *starts, size_t count) {
    lh_merit best = {-INFINITY, INFINITY};
    lh_moments moments[LH_MAX_CHANNELS];
    for (size_t i = 0; i < field->count; i++) {
        lh_field_moments(field, i, moments);
        lh_merit merit = lh_confident_merit(confident, moments);
        bool better = lh_merit_beats(merit, best);
        for (size_t s = 0; better && s < count; s++)
            better = lh_space_distance(region->space, lh_field_unit(field, i),
                                       lh_field_unit(field, starts[s])) > 0.01;
        if (better && lh_region_has(region, lh_field_unit(field, i))) {
            best = merit;
            starts[count] = i;
        }
    }
    return best;
}

static lh_merit search(const lh_field *field, lh_confident *confident, const lh_region *region,
                       double *point) {
    lh_climber climber = lh_confident_climber(confident, 80);
    lh_merit best = {-INFINITY, INFINITY};
    size_t starts[STARTS] = {0};
    for (size_t s = 0; s < STARTS && isfinite(next_start(field, confident, region, starts, s).violation);
         s++) {
        double unit[LH_MAX_PARAMETERS], settled[LH_MAX_PARAMETERS];
        memcpy(unit, lh_field_unit(field, starts[s]), field->dims * sizeof *unit);
        if (!field->listed)
            lh_climb(&climber, region, unit);
        if (!lh_region_settle(region, unit, settled))
            continue;
        lh_merit merit = lh_climber_merit(&climber, unit);
        if (lh_merit_beats(merit, best)) {
            best = merit;
            memcpy(point, settled, field->dims * sizeof *point);
        }
    }
    return best;
}

/* The best row, if it was run as asked and exact readings prove it feasible. */
static const double *proven(const lh_data *data) {
    const lh_problem *problem = data->problem;
    size_t row, dims = problem->space.dims;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        if (lh_output_modelled(output) && !lh_output_exact(output))
            return NULL;
    }
    if (!lh_data_best(data, &row) || !lh_problem_admits(problem, data->reached + row * dims, NULL))
        return NULL;
    return data->reached + row * dims;
}

static void recommend(const lh_field *field, lh_arena *arena, const lh_data *data,
                      lh_assessment *assessment) {
    const lh_model *model = field->model;
    lh_region region = {.space = &model->problem->space};
    close_broken(&region, arena, data);
    lh_confident *confident = lh_confident_new(arena, model);
    set_caution(confident);
    lh_merit best = search(field, confident, &region, assessment->point);
    lh_region_clear(&region);
    assessment->recommended = best.violation == 0;
    /* An exact reading on a limit meets it, though no model is sure of that. */
    const double *known = proven(data);
    if (known) {
        double unit[LH_MAX_PARAMETERS];
        lh_space_to_unit(&model->problem->space, known, unit);
        lh_climber climber = lh_confident_climber(confident, 1);
        if (!assessment->recommended || lh_climber_merit(&climber, unit).value > best.value)
            memcpy(assessment->point, known, field->dims * sizeof *known);
        else
            known = NULL;
        assessment->recommended = true;
    }
    if (assessment->recommended)
        lh_model_predict(model, assessment->point, &assessment->prediction);
    if (known)
        assessment->prediction.p_feasible = 1;
}

/* The limited output that falls shortest at the points that come nearest to being feasible. */
static size_t most_in_the_way(const lh_field *field, const lh_worlds *worlds) {
    const lh_model *model = field->model;
    double lack[LH_MAX_CHANNELS] = {0};
    size_t worst = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_channel *channel = &model->channels[c];
        double means[WORLDS], variances[WORLDS];
        lh_gp_survey(channel->gp, worlds->optima, WORLDS, means, variances);
        for (size_t k = 0; k < WORLDS; k++)
            lack[c] += fmax(0, fmax(channel->low - means[k], means[k] - channel->high));
        worst = lack[c] > lack[worst] ? c : worst;
    }
    return model->channels[worst].output;
}

static void weigh_feasibility(const lh_field *field, uint64_t seed, lh_workers *workers,
                              lh_assessment *assessment) {
    const lh_model *model = field->model;
    double surest = assessment->recommended ? assessment->prediction.p_feasible : 0;
    for (size_t i = 0; i < field->count; i++) {
        lh_moments moments[LH_MAX_CHANNELS];
        double log_p = 0;
        lh_field_moments(field, i, moments);
        for (size_t c = 0; c < model->active_end; c++)
            log_p +=
                lh_channel_log_within(&model->channels[c], moments[c].mean[0], sqrt(moments[c].variance));
        surest = fmax(surest, exp(log_p));
    }
    assessment->p_any_feasible = surest;
    /* Counting worlds cannot resolve less doubt than this. */
    if (surest > 1 - 0.5 / WORLDS)
        return;
    lh_worlds worlds;
    lh_worlds_draw(&worlds, field, WORLDS, false, seed, workers);
    lh_worlds_solve(&worlds, &(lh_region){.space = &model->problem->space}, false, workers);
    double feasible = 0;
    for (size_t k = 0; k < WORLDS; k++)
        feasible += worlds.merits[k].violation == 0;
    assessment->p_any_feasible = fmax(surest, feasible / WORLDS);
    if (assessment->p_any_feasible < HOPELESS) {
        assessment->blocking_output = most_in_the_way(field, &worlds);
        assessment->blocked = lh_output_limited(&model->problem->spec.outputs[assessment->blocking_output]);
    }
    lh_worlds_clear(&worlds);
}

void lh_assess(const lh_model *model, const lh_data *data, uint64_t seed, lh_workers *workers,
               lh_assessment *assessment) {
    lh_arena arena = {0};
    lh_field field;
    lh_field_sow(&field, &arena, model, data, &(lh_region){.space = &model->problem->space},
                 lh_random_new(&arena, seed), 0);
    lh_field_survey(&field, &arena, workers);
    if (model->complete)
        recommend(&field, &arena, data, assessment);
    weigh_feasibility(&field, lh_stream(seed, 1), workers, assessment);
    lh_arena_clear(&arena);
}
