#include "core/model/model.h"

#include "core/model/composite.h"
#include "core/model/coupled.h"
#include "core/numeric/normal.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

enum {
    GP_ROWS = 1024,         /* the most rows of one GP, whose time is cubic in them */
    GP_ELEMENTS = 12000000, /* the most matrix elements of all GPs together */
    MEMBERS = 4,            /* GPs in the ensemble of a noisy output, for a plan */
    THOROUGH_MEMBERS = 12,  /* GPs in an ensemble, for an answer */
};
#define FORMULA_VARIANCE 1e-7 /* the variance of the GP that stands for a formula of parameters */

void lh_warm_start_init(lh_warm_start *warm_start, lh_arena *arena, const lh_problem *problem) {
    size_t outputs = problem->spec.output_count;
    *warm_start = (lh_warm_start){.outputs = LH_TAKE(arena, lh_fit_state, outputs)};
    warm_start->coupled = LH_TAKE(arena, double, lh_coupled_size(outputs));
}

/* A formula is a GP with a known mean and next to no variance, which keeps the acquisition smooth. */
static void describe_formula(lh_surrogate *surrogate, const lh_problem *problem, lh_gp_capacity capacity) {
    const lh_space *space = &problem->space;
    lh_formula_mean *mean = LH_TAKE(&surrogate->arena, lh_formula_mean, 1);
    *mean = lh_formula_mean_of(problem, surrogate->output);
    surrogate->warp = mean->warp;
    lh_kernel kernel = {
        .dims = space->dims, .labels = space->labels, .shape = LH_RBF, .bias = FORMULA_VARIANCE};
    surrogate->gp = lh_gp_new(&surrogate->arena, &kernel, &(lh_observations){0}, 0, capacity);
    surrogate->gp->mean = mean;
    surrogate->exact = true;
}

typedef struct {
    lh_model *model;
    lh_fit_inputs inputs;
    lh_warm_start *warm_start;
    bool read[LH_MAX_OUTPUTS]; /* has a reading; or is a formula of outputs that all have one */
} fitting;

/* Pass and fail are often typed as 1 and 0, with a limit between. A regression would smooth that step. */
static bool looks_binary(const lh_data *data, size_t output) {
    const lh_output *o = &data->problem->spec.outputs[output];
    size_t zeros = 0, ones = 0;
    if (o->goal != LH_NO_GOAL || lh_output_accepts(o, 0) == lh_output_accepts(o, 1))
        return false;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        if (lh_data_counts(data, r, output)) {
            if (r->side || (r->value != 0 && r->value != 1))
                return false;
            zeros += r->value == 0;
            ones += r->value == 1;
        }
    return zeros && ones && zeros + ones >= LH_BINARY_FROM;
}

static void set_possible(lh_surrogate *surrogate, const lh_data *data) {
    const lh_output_traits *traits = &data->problem->traits[surrogate->output];
    surrogate->least = traits->least;
    surrogate->most = traits->most;
    surrogate->unseen_below = -INFINITY;
    surrogate->unseen_above = INFINITY;
    bool negative = false;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        if (!lh_data_counts(data, r, surrogate->output))
            continue;
        negative |= r->side < 0 ? r->value <= 0 : r->value < 0;
        if (r->side < 0)
            surrogate->unseen_below = fmax(surrogate->unseen_below, r->value);
        if (r->side > 0)
            surrogate->unseen_above = fmin(surrogate->unseen_above, r->value);
    }
    /* An output with a lower detection limit that was never read below zero is taken to be an amount. */
    if (isfinite(surrogate->unseen_below) && !negative && isinf(traits->least) && traits->most > 0)
        surrogate->least = 0;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++) {
        if (!lh_data_counts(data, r, surrogate->output))
            continue;
        surrogate->reaches_least |= r->side < 0 || r->value <= surrogate->least;
        surrogate->reaches_most |= r->side > 0 || r->value >= surrogate->most;
        if (!r->side) { /* a coarse bound in one run hides nothing that another run has measured */
            surrogate->unseen_below = fmin(surrogate->unseen_below, r->value);
            surrogate->unseen_above = fmax(surrogate->unseen_above, r->value);
        }
    }
}

/* The latent at which the output has this value. */
static double latent_of(const lh_surrogate *surrogate, double value) {
    return surrogate->binary ? sqrt(surrogate->noise) * gsl_cdf_ugaussian_Pinv(value)
                             : lh_warp_apply(&surrogate->warp, value);
}

static void set_goal_and_limits(lh_surrogate *surrogate, const lh_output *output) {
    surrogate->goal = output->goal;
    surrogate->target = lh_warp_apply(&surrogate->warp, output->target);
    /* Limits on a formula of parameters are rules of the space. A limit with no reading has no place in the
     * prior. */
    bool limited = lh_surrogate_informed(surrogate);
    bool has_low = limited && output->has_min && output->min > surrogate->least;
    bool has_high = limited && output->has_max && output->max < surrogate->most;
    surrogate->low = has_low ? latent_of(surrogate, output->min) : -INFINITY;
    surrogate->high = has_high ? latent_of(surrogate, output->max) : INFINITY;
}

static bool is_composite(const fitting *f, const lh_surrogate *surrogate) {
    return !surrogate->of_success && lh_output_derived(f->model->problem, surrogate->output) &&
           f->read[surrogate->output];
}

static void fit_surrogate(void *context, size_t index) {
    fitting *f = context;
    const lh_problem *problem = f->model->problem;
    lh_surrogate *surrogate = &f->model->surrogates[index];
    if (surrogate->of_success) {
        f->model->random_failure_rate =
            lh_surrogate_fit_success(surrogate, &f->inputs, &f->warm_start->success);
        return;
    }
    if (is_composite(f, surrogate))
        return;
    lh_output output = problem->spec.outputs[surrogate->output];
    lh_fit_state *state = &f->warm_start->outputs[surrogate->output];
    bool declared = problem->traits[surrogate->output].binary;
    if (output.formula) {
        describe_formula(surrogate, problem, f->inputs.capacity);
    } else if (declared || looks_binary(f->inputs.data, surrogate->output)) {
        lh_surrogate_fit_binary(surrogate, &f->inputs, state);
        surrogate->must_pass = !declared || problem->traits[surrogate->output].must_pass;
        bool one_passes = lh_output_accepts(&output, 1);
        if (surrogate->must_pass)
            output = (lh_output){
                .has_min = one_passes, .has_max = !one_passes, .min = LH_EVEN_CHANCE, .max = LH_EVEN_CHANCE};
    } else {
        lh_surrogate_fit(surrogate, &f->inputs, state);
    }
    set_possible(surrogate, f->inputs.data);
    set_goal_and_limits(surrogate, &output);
}

static void find_read(const lh_data *data, bool own_only, bool *read) {
    const lh_problem *problem = data->problem;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        read[r->output] |=
            data->rows[r->row].outcome != LH_SPENT && !(own_only && lh_data_is_foreign(data, r->row));
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        if (!lh_output_derived(problem, o))
            continue;
        read[o] = true;
        for (size_t source = 0; source < problem->spec.output_count; source++)
            read[o] &= read[source] || !lh_problem_formula_needs(problem, o, source);
    }
}

static bool borrows_limits(const lh_data *data, const bool *read) {
    bool own[LH_MAX_OUTPUTS] = {false};
    find_read(data, true, own);
    for (size_t o = 0; o < data->problem->spec.output_count; o++)
        if (lh_output_limited(&data->problem->spec.outputs[o]) && read[o] && !own[o])
            return true;
    return false;
}

/* Whether a goal or a limited output is computed from the output `source`. */
static bool is_needed(const lh_problem *problem, const bool *read, size_t source) {
    for (size_t o = 0; o < problem->spec.output_count; o++)
        if (read[o] && lh_output_modelled(&problem->spec.outputs[o]) &&
            lh_problem_formula_needs(problem, o, source))
            return true;
    return false;
}

static void choose_surrogates(lh_model *model, const bool *read, bool recorded) {
    const lh_problem *problem = model->problem;
    const lh_output *outputs = problem->spec.outputs;
    bool failures = false;
    for (size_t r = 0; r < model->data->count; r++)
        failures |= lh_row_failed(&model->data->rows[r]);
    for (size_t g = 0; g < problem->goal_count; g++)
        model->surrogates[model->count++].output = problem->goals[g];
    model->complete = true;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        if (!lh_output_modelled(&outputs[o]))
            continue;
        model->complete &= read[o];
        if (read[o] && outputs[o].goal == LH_NO_GOAL)
            model->surrogates[model->count++].output = o;
    }
    model->measured_end = model->count;
    if (failures)
        model->surrogates[model->count++].of_success = true;
    model->active_end = model->count;
    for (size_t o = 0; o < problem->spec.output_count; o++)
        if (!lh_output_modelled(&outputs[o]) && is_needed(problem, read, o))
            model->surrogates[model->count++].output = o;
    model->input_end = model->count;
    for (size_t o = 0; recorded && o < problem->spec.output_count; o++)
        if (read[o] && !outputs[o].formula && !lh_output_modelled(&outputs[o]) &&
            !is_needed(problem, read, o))
            model->surrogates[model->count++].output = o;
}

/* One GP for all outputs serves only numbers that are measured themselves. */
static bool may_couple(const lh_model *model, const lh_data *data) {
    size_t measured = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        size_t output = model->surrogates[c].output;
        if (model->problem->traits[output].binary || looks_binary(data, output) ||
            lh_output_derived(model->problem, output))
            return false;
        measured += !model->problem->spec.outputs[output].formula;
    }
    return measured > 1;
}

bool lh_model_fit(lh_model *model, const lh_data *data, lh_model_options options, lh_model_needs needs,
                  lh_warm_start *warm_start, lh_workers *workers) {
    const lh_problem *problem = data->problem;
    *model = (lh_model){
        .problem = problem, .data = data, .purpose = options.purpose, .goal_count = problem->goal_count};
    fitting f = {.model = model, .warm_start = warm_start};
    find_read(data, false, f.read);
    model->borrows_limits = borrows_limits(data, f.read);
    choose_surrogates(model, f.read, needs.thorough);
    size_t best = data->count - 1;
    while (best > 0 && !data->rows[best].measured)
        best--;
    lh_data_best(data, &best);
    size_t limit = lh_least(GP_ROWS, (size_t)sqrt(GP_ELEMENTS / (double)model->count));
    size_t members = needs.thorough ? THOROUGH_MEMBERS : MEMBERS;
    bool couples = options.correlated && may_couple(model, data);
    f.inputs = (lh_fit_inputs){.data = data,
                               .focus = lh_data_unit(data, best),
                               .row_limit = limit,
                               .capacity = needs.capacity,
                               .options = options.fit,
                               .thorough = needs.thorough,
                               .members = couples ? 1 : members,
                               .seed = needs.seed};
    lh_workers_run(workers, model->count, fit_surrogate, &f);
    for (lh_surrogate *s = model->surrogates; s < model->surrogates + model->count; s++)
        if (is_composite(&f, s)) {
            lh_surrogate_compose(s, model->surrogates, model->count, &f.inputs);
            set_goal_and_limits(s, &problem->spec.outputs[s->output]);
        }
    for (size_t c = 0; c < model->active_end; c++)
        if (!model->surrogates[c].gp || !(model->surrogates[c].low < model->surrogates[c].high))
            return false;
    while (model->coupled_from < model->goal_count && model->surrogates[model->coupled_from].gp->mean)
        model->coupled_from++;
    model->coupled = couples && lh_surrogates_couple(model->surrogates + model->coupled_from,
                                                     model->measured_end - model->coupled_from, &f.inputs,
                                                     warm_start->coupled);
    return true;
}

void lh_model_clear(lh_model *model) {
    for (size_t c = 0; c < model->count; c++)
        lh_arena_clear(&model->surrogates[c].arena);
}

void lh_model_follow_inputs(lh_model *model) {
    for (size_t c = 0; c < model->measured_end; c++) {
        lh_gp *gp = model->surrogates[c].gp;
        for (size_t i = 0; gp->composite && i < gp->composite->input_count; i++)
            gp->fantasies = lh_most(gp->fantasies, model->surrogates[gp->composite->inputs[i]].gp->fantasies);
    }
}

double lh_model_discount_borrowed(const lh_model *model, double chance) {
    return model->borrows_limits ? chance + LH_BORROWED_DOUBT * (0.5 - chance) : chance;
}

bool lh_model_noisy(const lh_model *model) {
    for (size_t c = 0; c < model->measured_end; c++)
        if (!model->surrogates[c].exact)
            return true;
    return false;
}

size_t lh_model_limits(const lh_model *model) {
    size_t count = 0;
    for (size_t c = 0; c < model->active_end; c++)
        count += (size_t)!isinf(model->surrogates[c].low) + (size_t)!isinf(model->surrogates[c].high);
    return count;
}

double lh_surrogate_log_within(const lh_surrogate *surrogate, double mean, double sd) {
    return lh_normal_log_between((surrogate->low - mean) / sd, (surrogate->high - mean) / sd);
}

double lh_model_log_box(const lh_model *model, const lh_predictor *predictors, const double *unit,
                        size_t fantasy, const double *low, const double *high, size_t points) {
    double covariance[LH_MVN_MAX * LH_MVN_MAX], from[LH_MVN_MAX], to[LH_MVN_MAX];
    size_t dims = model->active_end;
    for (size_t a = 0; a < dims; a++) {
        double mean = predictors[a].mean[predictors[a].gp->fantasies > 1 ? fantasy : 0];
        from[a] = low[a] - mean;
        to[a] = high[a] - mean;
        covariance[a * dims + a] = predictors[a].variance;
        for (size_t b = 0; b < a; b++) {
            bool linked = model->coupled && b >= model->coupled_from && a < model->measured_end;
            double most = sqrt(predictors[a].variance * predictors[b].variance);
            covariance[a * dims + b] =
                linked ? lh_clamp(lh_predictor_covariance(&predictors[a], &predictors[b], unit), -most, most)
                       : 0;
        }
    }
    return lh_normal_log_box(dims, covariance, from, to, model->coupled ? points : 1);
}
