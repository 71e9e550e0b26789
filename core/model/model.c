#include "core/model/model.h"

#include "core/model/coupled.h"
#include "core/numeric/cholesky.h"
#include "core/numeric/normal.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

void lh_warm_start_init(lh_warm_start *warm_start, lh_arena *arena, const lh_problem *problem) {
    size_t outputs = problem->spec.output_count;
    *warm_start = (lh_warm_start){.outputs = LH_TAKE(arena, lh_fit_state, outputs)};
    warm_start->coupled = LH_TAKE(arena, double, lh_coupled_size(outputs));
}

/* A formula is a GP with a known mean and next to no variance, which keeps the acquisition smooth. */
static void describe_formula(lh_surrogate *surrogate, const lh_problem *problem, lh_gp_capacity capacity) {
    const lh_space *space = &problem->space;
    const lh_output *output = &problem->spec.outputs[surrogate->output];
    double reach = 0, middle = lh_problem_formula(problem, surrogate->output, space->centre);
    for (size_t j = 0; j < space->dims; j++)
        reach += fabs(output->formula[j]) * (space->axes[j].high - space->axes[j].low);
    surrogate->warp = lh_warp_of(middle, reach > 0 ? reach / LH_FORMULA_RANGE_SDS : 1, 0);
    lh_affine *mean = LH_TAKE(&surrogate->arena, lh_affine, 1);
    mean->space = space;
    mean->constant = lh_warp_apply(&surrogate->warp, output->formula_constant);
    for (size_t j = 0; j < space->dims; j++)
        mean->coefficients[j] = output->formula[j] / surrogate->warp.range;
    lh_kernel kernel = {
        .dims = space->dims, .labels = space->labels, .shape = LH_RBF, .bias = LH_FORMULA_VARIANCE};
    surrogate->gp = lh_gp_new(&surrogate->arena, &kernel, &(lh_observations){0}, 0, capacity);
    surrogate->gp->mean = mean;
    surrogate->exact = true;
}

typedef struct {
    lh_model *model;
    lh_fit_inputs inputs;
    lh_warm_start *warm_start;
} fitting;

static void fit_surrogate(void *context, size_t index) {
    fitting *f = context;
    lh_surrogate *surrogate = &f->model->surrogates[index];
    if (surrogate == lh_model_success(f->model)) {
        f->model->random_failure_rate =
            lh_surrogate_fit_classifier(surrogate, &f->inputs, &f->warm_start->success);
        return;
    }
    const lh_output *output = &f->model->problem->spec.outputs[surrogate->output];
    if (output->formula)
        describe_formula(surrogate, f->model->problem, f->inputs.capacity);
    else
        lh_surrogate_fit(surrogate, &f->inputs, &f->warm_start->outputs[surrogate->output]);
    /* Limits on a formula are rules of the space. A target with no reading has no place in the prior. */
    bool limited = !output->formula && surrogate->gp && surrogate->gp->count;
    surrogate->low = limited && output->has_min ? lh_warp_apply(&surrogate->warp, output->min) : -INFINITY;
    surrogate->high = limited && output->has_max ? lh_warp_apply(&surrogate->warp, output->max) : INFINITY;
}

static void choose_surrogates(lh_model *model, const lh_data *data, bool recorded) {
    const lh_problem *problem = data->problem;
    bool read[LH_MAX_OUTPUTS] = {false}, failures = false;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        read[r->output] |= !r->side && data->rows[r->row].outcome != LH_SPENT;
    for (size_t r = 0; r < data->count; r++)
        failures |= lh_row_failed(&data->rows[r]);
    model->surrogates[model->count++].output = problem->goal;
    model->complete = true;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        if (!lh_output_modelled(&problem->spec.outputs[o]))
            continue;
        model->complete &= read[o];
        if (read[o] && o != problem->goal)
            model->surrogates[model->count++].output = o;
    }
    model->measured_end = model->count;
    model->active_end = model->count += failures;
    for (size_t o = 0; recorded && o < problem->spec.output_count; o++)
        if (read[o] && !problem->spec.outputs[o].formula && !lh_output_modelled(&problem->spec.outputs[o]))
            model->surrogates[model->count++].output = o;
}

bool lh_model_fit(lh_model *model, const lh_data *data, const lh_method *method, lh_model_needs needs,
                  lh_warm_start *warm_start, lh_workers *workers) {
    const lh_problem *problem = data->problem;
    const lh_output *goal = &problem->spec.outputs[problem->goal];
    *model = (lh_model){.problem = problem, .goal = goal->goal};
    choose_surrogates(model, data, needs.recorded);
    size_t best = data->count - 1;
    lh_data_best(data, &best);
    size_t limit = lh_least(LH_GP_ROWS, (size_t)sqrt(LH_GP_ELEMENTS / (double)model->count));
    fitting f = {model, {data, lh_data_unit(data, best), limit, needs.capacity, method->paper}, warm_start};
    lh_workers_run(workers, model->count, fit_surrogate, &f);
    for (size_t c = 0; c < model->active_end; c++)
        if (!model->surrogates[c].gp || !(model->surrogates[c].low < model->surrogates[c].high))
            return false;
    model->target = lh_warp_apply(&model->surrogates[0].warp, goal->target);
    model->coupled_from = goal->formula != NULL;
    model->coupled = method->correlated && lh_surrogates_couple(model->surrogates + model->coupled_from,
                                                                model->measured_end - model->coupled_from,
                                                                &f.inputs, warm_start->coupled);
    return true;
}

void lh_model_clear(lh_model *model) {
    for (size_t c = 0; c < model->count; c++)
        lh_arena_clear(&model->surrogates[c].arena);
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

size_t lh_surrogate_cross_check(const lh_surrogate *surrogate, size_t most, lh_check *checks) {
    const lh_gp *gp = surrogate->gp;
    size_t rows = gp->seen.points.count, count = 0;
    if (rows < 2)
        return 0;
    lh_arena arena = {0};
    double *alpha = lh_arena_copy(&arena, gp->whitened, gp->stride, sizeof *alpha);
    double *precision = lh_arena_copy(&arena, gp->factor, rows * gp->stride, sizeof *precision);
    lh_solve_upper(gp->factor, gp->stride, rows, alpha);
    lh_cholesky_invert(precision, gp->stride, rows);
    for (size_t i = rows; i-- > 0 && count < most;) {
        if (gp->task && gp->task[i] != gp->own_task)
            continue;
        double own = precision[i * (gp->stride + 1)];
        lh_check *check = &checks[count++];
        check->output = surrogate->output;
        check->measured = lh_warp_invert(&surrogate->warp, gp->seen.value[i]);
        lh_warp_moments(&surrogate->warp, gp->seen.value[i] - alpha[i] / own, 1 / sqrt(own), &check->mean,
                        &check->sd);
    }
    lh_arena_clear(&arena);
    return count;
}

static void estimate_at(const lh_model *model, lh_estimate *estimate) {
    const double *point = estimate->point;
    const lh_problem *problem = model->problem;
    lh_arena arena = {0};
    lh_predictor predictors[LH_MAX_SURROGATES];
    double unit[LH_MAX_PARAMETERS], low[LH_MAX_SURROGATES], high[LH_MAX_SURROGATES];
    lh_space_to_unit(&problem->space, point, unit);
    for (size_t j = 0; j < problem->space.dims; j++)
        if (problem->space.labels[j])
            unit[j] = (double)lh_axis_nearest(&problem->space.axes[j], point[j]);
    estimate->probability[LH_SUCCEEDS] = 1;
    for (size_t o = 0; o < problem->spec.output_count; o++)
        for (size_t s = 0; s < LH_STATISTICS; s++)
            estimate->outputs[o][s] = NAN;
    for (size_t c = 0; c < model->count; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if (!surrogate->gp)
            continue;
        predictors[c] = lh_predictor_new(&arena, surrogate->gp);
        lh_predictor_at(&predictors[c], unit);
        double mean = predictors[c].mean[0], variance = predictors[c].variance;
        low[c] = surrogate->low;
        high[c] = surrogate->high;
        if (surrogate == lh_model_success(model)) {
            estimate->probability[LH_SUCCEEDS] =
                (1 - model->random_failure_rate) * lh_normal_cdf(mean / sqrt(variance + surrogate->noise));
            low[c] = -INFINITY;
        } else if (surrogate->gp->count) {
            lh_warp_moments(&surrogate->warp, mean, sqrt(variance),
                            &estimate->outputs[surrogate->output][LH_MEAN],
                            &estimate->outputs[surrogate->output][LH_SD]);
        }
    }
    estimate->probability[LH_FEASIBLE] =
        exp(lh_model_log_box(model, predictors, unit, 0, low, high, LH_PREDICTION_GENZ_POINTS));
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        if (output->formula) {
            estimate->outputs[o][LH_MEAN] = lh_problem_formula(problem, o, point);
            estimate->outputs[o][LH_SD] = 0;
            estimate->probability[LH_FEASIBLE] *= lh_output_accepts(output, estimate->outputs[o][LH_MEAN]);
        } else if (lh_output_limited(output) && isnan(estimate->outputs[o][LH_MEAN])) {
            estimate->probability[LH_FEASIBLE] *= 0.5; /* nothing is known of it */
        }
    }
    lh_arena_clear(&arena);
}

lh_forecast *lh_model_forecast(const lh_model *model, const double *points, size_t count) {
    lh_forecast *forecast = lh_forecast_new(model->problem, points, count);
    for (size_t i = 0; i < count; i++)
        estimate_at(model, &forecast->estimates[i]);
    return forecast;
}
