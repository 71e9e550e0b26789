#include "core/model/propagation.h"

#include "core/model/composite.h"
#include "core/numeric/normal.h"
#include "core/numeric/random.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#define GOLDEN_SECTION 0.6180339887498949
#define PROBE_SDS 0.01  /* the finite difference that measures a formula's slope */
#define EDGE_SHARE 0.15 /* an interval that ends this near the least possible value is extended to it */
enum { DRAWS_PER_STEP = 25, STEP_HALVINGS = 8 };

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
        if (!p)
            p = LH_TAKE(arena, lh_propagation, 1);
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

/* Draws an input from its normal latent, truncated to what is possible. Some of the draws that fall beyond a
 * detection limit are spread evenly over all the values there. */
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
        double *value = &p->values[c][s], least, most;
        *value = lh_surrogate_value(surrogate, latent);
        if (rank % LH_UNSEEN_ONE_IN == 0 && lh_surrogate_unseen(surrogate, *value, &least, &most))
            *value = least + (most - least) * fmod(((double)rank / LH_UNSEEN_ONE_IN + 1) * GOLDEN_SECTION, 1);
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

/* Writes the mean, the sd and the 95% interval of the draws, which it reorders. */
static void summarise(double *draws, size_t count, double *statistics) {
    size_t tail = count / 40;
    statistics[LH_MEAN] = gsl_stats_mean(draws, 1, count);
    statistics[LH_SD] = gsl_stats_sd_m(draws, 1, count, statistics[LH_MEAN]);
    statistics[LH_LOW] = fmin(gsl_stats_select(draws, 1, count, tail), statistics[LH_MEAN]);
    statistics[LH_HIGH] = fmax(gsl_stats_select(draws, 1, count, count - 1 - tail), statistics[LH_MEAN]);
}

/* A formula at one point, as a function of how many sd each input is from its mean. */
typedef struct {
    const lh_composite *composite;
    const lh_surrogate *surrogates;
    const lh_predictor *predictors;
    double names[LH_MAX_NAMES], z[LH_MAX_OUTPUTS];
} profile;

static double profile_value(profile *at) {
    const lh_composite *composite = at->composite;
    for (size_t i = 0; i < composite->input_count; i++) {
        const lh_surrogate *input = &at->surrogates[composite->inputs[i]];
        const lh_predictor *predictor = &at->predictors[composite->inputs[i]];
        at->names[composite->problem->space.dims + input->output] =
            lh_surrogate_value(input, predictor->mean[0] + at->z[i] * sqrt(predictor->variance));
    }
    return lh_composite_value(composite, at->names);
}

/* Moves towards `aim`, by the longest of a few steps that lowers `*least`. False if none does. */
static bool profile_step(profile *at, const double *aim, double sign, double *least) {
    double from[LH_MAX_OUTPUTS];
    memcpy(from, at->z, sizeof from);
    for (int halving = 0; halving < STEP_HALVINGS; halving++) {
        for (size_t i = 0; i < at->composite->input_count; i++)
            at->z[i] = from[i] + ldexp(aim[i] - from[i], -halving);
        double value = sign * profile_value(at);
        if (value < *least) {
            *least = value;
            return true;
        }
    }
    return false;
}

/* The least value found with the inputs, taken together, within `radius` sd; with a `sign` of -1, the most.
 * By Frank and Wolfe's method, from the centre. */
static double profile_extreme(profile *at, double sign, double radius, size_t steps) {
    size_t count = at->composite->input_count;
    double least = sign * profile_value(at);
    for (size_t step = 0; step < steps; step++) {
        double aim[LH_MAX_OUTPUTS] = {0}, length = 0;
        for (size_t i = 0; i < count; i++) {
            at->z[i] += PROBE_SDS;
            aim[i] = least - sign * profile_value(at);
            at->z[i] -= PROBE_SDS;
            length = hypot(length, aim[i]);
        }
        for (size_t i = 0; length > 0 && i < count; i++)
            aim[i] *= radius / length;
        if (!(length > 0) || !profile_step(at, aim, sign, &least))
            break;
    }
    return sign * least;
}

/* Draws seldom reach a formula's extreme: a distance between spectra may be 0, though no draw matches all
 * channels at once. So on that side the interval is extended to the profile interval. */
static void reach_profile(profile *at, size_t steps, lh_estimate *estimate) {
    double *statistics = estimate->outputs[at->composite->own->output];
    name_settings(at->composite->problem, estimate->point, at->names);
    double centre = profile_value(at), radius = LH_Z_95;
    /* If the draws miss even the value at the inputs' means, their joint 95% region is searched. */
    if (centre < statistics[LH_LOW] || centre > statistics[LH_HIGH])
        radius = sqrt(gsl_cdf_chisq_Pinv(0.95, (double)at->composite->input_count));
    if (centre < statistics[LH_MEAN])
        statistics[LH_LOW] = fmin(statistics[LH_LOW], profile_extreme(at, 1, radius, steps));
    else
        statistics[LH_HIGH] = fmax(statistics[LH_HIGH], profile_extreme(at, -1, radius, steps));
    double least = at->composite->own->least;
    if (statistics[LH_LOW] - least < EDGE_SHARE * (statistics[LH_MEAN] - least))
        statistics[LH_LOW] = least;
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
            profile at = {composite_of(&surrogates[c]), surrogates, predictors, {0}, {0}};
            reach_profile(&at, p->draws / DRAWS_PER_STEP, estimate);
        }
}
