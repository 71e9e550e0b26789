#include "core/model/propagation.h"

#include "core/model/composite.h"
#include "core/numeric/normal.h"
#include "core/numeric/random.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* The draws are a Latin hypercube: each input takes the same quantiles, in an order of its own. */
struct lh_propagation {
    const lh_model *model;
    bool is_input[LH_MAX_SURROGATES], limited;
    size_t draws;
    double *quantiles;
    size_t *orders[LH_MAX_SURROGATES];
    double *values[LH_MAX_SURROGATES]; /* in its output's units */
    bool *inputs_pass, *all_pass;
};

static const lh_composite *composite_of(const lh_surrogate *surrogate) {
    return surrogate->gp ? surrogate->gp->composite : NULL;
}

lh_propagation *lh_propagation_new(lh_arena *arena, const lh_model *model, size_t draws) {
    lh_propagation *p = NULL;
    for (size_t c = 0; c < model->count; c++) {
        const lh_composite *composite = composite_of(&model->surrogates[c]);
        if (!composite)
            continue;
        p = p ? p : LH_TAKE(arena, lh_propagation, 1);
        p->limited |= lh_output_limited(&model->problem->spec.outputs[model->surrogates[c].output]);
        for (size_t i = 0; i < composite->input_count; i++)
            p->is_input[composite->inputs[i]] = true;
    }
    if (!p)
        return NULL;
    p->model = model;
    p->draws = draws;
    p->quantiles = LH_TAKE(arena, double, draws);
    p->inputs_pass = LH_TAKE(arena, bool, draws);
    p->all_pass = LH_TAKE(arena, bool, draws);
    for (size_t s = 0; s < p->draws; s++)
        p->quantiles[s] = gsl_cdf_ugaussian_Pinv(((double)s + 0.5) / (double)p->draws);
    gsl_rng *random = lh_random_new(arena, 0);
    for (size_t c = 0; c < model->count; c++) {
        p->orders[c] = LH_TAKE(arena, size_t, draws);
        p->values[c] = LH_TAKE(arena, double, draws);
        for (size_t s = 0; s < p->draws; s++)
            p->orders[c][s] = s;
        gsl_ran_shuffle(random, p->orders[c], p->draws, sizeof(size_t));
    }
    return p;
}

/* Of a normal latent, within what is possible. */
static void draw_input(lh_propagation *p, size_t c, const lh_surrogate *surrogate, double mean, double sd) {
    double low, high;
    lh_surrogate_possible_latents(surrogate, &low, &high);
    double from = lh_normal_cdf((low - mean) / sd), share = lh_normal_cdf((high - mean) / sd) - from;
    bool truncated = share < 1 - 0.1 / (double)p->draws && share > 1e-9;
    for (size_t s = 0; s < p->draws; s++) {
        size_t rank = p->orders[c][s];
        double z = truncated ? gsl_cdf_ugaussian_Pinv(from + share * ((double)rank + 0.5) / (double)p->draws)
                             : p->quantiles[rank];
        double latent = mean + sd * z;
        p->values[c][s] = lh_surrogate_value(surrogate, latent);
        p->inputs_pass[s] &= latent >= surrogate->low && latent <= surrogate->high;
    }
}

/* Begins the values of a formula's names: the settings, and outputs that are all 0. */
static void name_settings(const lh_problem *problem, const double *point, double *names) {
    memset(names, 0, LH_MAX_NAMES * sizeof *names);
    memcpy(names, point, problem->space.dims * sizeof *point);
    lh_problem_apply_defaults(problem, names);
}

/* Draws the true values, or those of one more reading. Returns the chance that the formulas meet their
 * limits. */
static double draw_all(lh_propagation *p, const lh_surrogate *surrogates, const lh_predictor *predictors,
                       const double *unit, const double *point, bool noisy) {
    const lh_problem *problem = p->model->problem;
    memset(p->inputs_pass, true, p->draws * sizeof(bool));
    memset(p->all_pass, true, p->draws * sizeof(bool));
    for (size_t c = 0; c < p->model->count; c++) {
        if (!p->is_input[c])
            continue;
        double noise = noisy ? lh_surrogate_noise_at(&surrogates[c], &problem->space, unit) : 0;
        draw_input(p, c, &surrogates[c], predictors[c].mean[0], sqrt(predictors[c].variance + noise));
    }
    double names[LH_MAX_NAMES];
    name_settings(problem, point, names);
    for (size_t c = 0; c < p->model->count; c++) {
        const lh_composite *composite = composite_of(&surrogates[c]);
        for (size_t s = 0; composite && s < p->draws; s++) {
            for (const size_t *i = composite->inputs; i < composite->inputs + composite->input_count; i++)
                names[problem->space.dims + surrogates[*i].output] = p->values[*i][s];
            p->values[c][s] = lh_composite_value(composite, names);
            p->all_pass[s] &=
                lh_output_accepts(&problem->spec.outputs[surrogates[c].output], p->values[c][s]);
        }
    }
    double given = 0, both = 0, alone = 0;
    for (size_t s = 0; s < p->draws; s++) {
        given += p->inputs_pass[s];
        both += p->inputs_pass[s] && p->all_pass[s];
        alone += p->all_pass[s];
    }
    return given > 0 ? both / given : alone / (double)p->draws;
}

/* Reorders the draws. */
static void summarise(double *draws, size_t count, double *statistics) {
    size_t tail = count / 40;
    statistics[LH_MEAN] = gsl_stats_mean(draws, 1, count);
    statistics[LH_SD] = gsl_stats_sd_m(draws, 1, count, statistics[LH_MEAN]);
    statistics[LH_LOW] = fmin(gsl_stats_select(draws, 1, count, tail), statistics[LH_MEAN]);
    statistics[LH_HIGH] = fmax(gsl_stats_select(draws, 1, count, count - 1 - tail), statistics[LH_MEAN]);
}

/* A distance is 0 at the inputs' own predictions, and seldom in a draw. The interval reaches that value too.
 */
static void reach_centre(const lh_composite *composite, const lh_surrogate *surrogates,
                         lh_estimate *estimate) {
    size_t dims = composite->problem->space.dims;
    double names[LH_MAX_NAMES], *statistics = estimate->outputs[composite->own->output];
    name_settings(composite->problem, estimate->point, names);
    for (const size_t *i = composite->inputs; i < composite->inputs + composite->input_count; i++)
        names[dims + surrogates[*i].output] = estimate->outputs[surrogates[*i].output][LH_MEAN];
    double centre = lh_composite_value(composite, names);
    statistics[LH_LOW] = fmin(statistics[LH_LOW], centre);
    statistics[LH_HIGH] = fmax(statistics[LH_HIGH], centre);
}

void lh_propagate(lh_propagation *p, const lh_surrogate *surrogates, const lh_predictor *predictors,
                  const double *unit, lh_estimate *estimate) {
    if (p->limited)
        estimate->probability[LH_RUN_PASSES] *=
            draw_all(p, surrogates, predictors, unit, estimate->point, true);
    estimate->probability[LH_FEASIBLE] *= draw_all(p, surrogates, predictors, unit, estimate->point, false);
    for (size_t c = 0; c < p->model->count; c++)
        if (composite_of(&surrogates[c])) {
            summarise(p->values[c], p->draws, estimate->outputs[surrogates[c].output]);
            reach_centre(composite_of(&surrogates[c]), surrogates, estimate);
        }
}
