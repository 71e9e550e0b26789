#include "core/model/model.h"

#include "core/model/coupled.h"
#include "core/numeric/cholesky.h"
#include "core/numeric/normal.h"

#include <math.h>
#include <string.h>

/* An exact GP has at most this many rows, and all GPs together at most this many matrix elements. */
enum { ROW_LIMIT = 1024, ELEMENT_LIMIT = 12000000 };

void lh_recall_init(lh_recall *recall, lh_arena *arena, const lh_problem *problem) {
    size_t outputs = problem->spec.output_count;
    *recall = (lh_recall){.outputs = LH_TAKE(arena, lh_memory, outputs)};
    recall->coupled = LH_TAKE(arena, double, lh_coupled_size(outputs));
}

/* A formula is a GP with a known mean and next to no variance, which keeps the acquisition smooth. */
static void describe_formula(lh_channel *channel, const lh_problem *problem, lh_gp_room room) {
    const lh_space *space = &problem->space;
    const lh_output *output = &problem->spec.outputs[channel->output];
    double reach = 0, middle = lh_problem_formula(problem, channel->output, space->centre);
    for (size_t j = 0; j < space->dims; j++)
        reach += fabs(output->formula[j]) * (space->axes[j].high - space->axes[j].low);
    channel->warp = lh_warp_of(middle, reach > 0 ? reach / 4 : 1, 0);
    lh_affine *mean = LH_TAKE(&channel->arena, lh_affine, 1);
    mean->space = space;
    mean->constant = lh_warp_apply(&channel->warp, output->formula_constant);
    for (size_t j = 0; j < space->dims; j++)
        mean->coefficients[j] = output->formula[j] / channel->warp.range;
    lh_kernel kernel = {.dims = space->dims, .labels = space->labels, .shape = LH_RBF, .bias = 1e-7};
    channel->gp = lh_gp_new(&channel->arena, &kernel, &(lh_observations){0}, 0, room);
    channel->gp->mean = mean;
    channel->exact = true;
}

typedef struct {
    lh_model *model;
    lh_lesson lesson;
    lh_recall *recall;
} fitting;

static void fit_channel(void *context, size_t index) {
    fitting *f = context;
    lh_channel *channel = &f->model->channels[index];
    if (channel == lh_model_success(f->model)) {
        f->model->mishap = lh_channel_classify(channel, &f->lesson, &f->recall->success);
        return;
    }
    const lh_output *output = &f->model->problem->spec.outputs[channel->output];
    if (output->formula)
        describe_formula(channel, f->model->problem, f->lesson.room);
    else
        lh_channel_learn(channel, &f->lesson, &f->recall->outputs[channel->output]);
    /* Limits on a formula are rules of the space. A target with no reading has no place in the prior. */
    bool limited = !output->formula && channel->gp && channel->gp->count;
    channel->low = limited && output->has_min ? lh_warp_apply(&channel->warp, output->min) : -INFINITY;
    channel->high = limited && output->has_max ? lh_warp_apply(&channel->warp, output->max) : INFINITY;
}

static void choose_channels(lh_model *model, const lh_data *data, bool recorded) {
    const lh_problem *problem = data->problem;
    bool read[LH_MAX_OUTPUTS] = {false}, failures = false;
    for (const lh_reading *r = data->readings; r != data->readings + data->reading_count; r++)
        read[r->output] |= data->rows[r->row].outcome != LH_SPENT;
    for (size_t r = 0; r < data->count; r++)
        failures |= data->rows[r].outcome == LH_FAILED_SETTINGS || data->rows[r].outcome == LH_FAILED_UNKNOWN;
    model->channels[model->count++].output = problem->goal;
    model->complete = true;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        if (!lh_output_modelled(&problem->spec.outputs[o]))
            continue;
        model->complete &= read[o];
        if (read[o] && o != problem->goal)
            model->channels[model->count++].output = o;
    }
    model->measured_end = model->count;
    model->active_end = model->count += failures;
    for (size_t o = 0; recorded && o < problem->spec.output_count; o++)
        if (read[o] && !problem->spec.outputs[o].formula && !lh_output_modelled(&problem->spec.outputs[o]))
            model->channels[model->count++].output = o;
}

bool lh_model_fit(lh_model *model, const lh_data *data, const lh_method *method, lh_model_needs needs,
                  lh_recall *recall, lh_workers *workers) {
    const lh_problem *problem = data->problem;
    const lh_output *goal = &problem->spec.outputs[problem->goal];
    *model = (lh_model){.problem = problem, .goal = goal->goal};
    choose_channels(model, data, needs.recorded);
    size_t best = data->count - 1;
    lh_data_best(data, &best);
    size_t limit = lh_least(ROW_LIMIT, (size_t)sqrt(ELEMENT_LIMIT / (double)model->count));
    fitting f = {model, {data, lh_data_unit(data, best), limit, needs.room, method->paper}, recall};
    lh_workers_run(workers, model->count, fit_channel, &f);
    for (size_t c = 0; c < model->active_end; c++)
        if (!model->channels[c].gp || !(model->channels[c].low < model->channels[c].high))
            return false;
    model->target = lh_warp_apply(&model->channels[0].warp, goal->target);
    model->coupled_from = goal->formula != NULL;
    model->coupled = method->correlated && lh_channels_couple(model->channels + model->coupled_from,
                                                              model->measured_end - model->coupled_from,
                                                              &f.lesson, recall->coupled);
    return true;
}

void lh_model_clear(lh_model *model) {
    for (size_t c = 0; c < model->count; c++)
        lh_arena_clear(&model->channels[c].arena);
}

size_t lh_model_limits(const lh_model *model) {
    size_t count = 0;
    for (size_t c = 0; c < model->active_end; c++)
        count += (size_t)!isinf(model->channels[c].low) + (size_t)!isinf(model->channels[c].high);
    return count;
}

double lh_channel_log_within(const lh_channel *channel, double mean, double sd) {
    return lh_normal_log_between((channel->low - mean) / sd, (channel->high - mean) / sd);
}

double lh_model_log_box(const lh_model *model, const lh_probe *probes, const double *unit, size_t branch,
                        const double *low, const double *high, size_t points) {
    double covariance[LH_MVN_MAX * LH_MVN_MAX], from[LH_MVN_MAX], to[LH_MVN_MAX];
    size_t dims = model->active_end;
    for (size_t a = 0; a < dims; a++) {
        double mean = probes[a].mean[probes[a].gp->branches > 1 ? branch : 0];
        from[a] = low[a] - mean;
        to[a] = high[a] - mean;
        covariance[a * dims + a] = probes[a].variance;
        for (size_t b = 0; b < a; b++) {
            bool linked = model->coupled && b >= model->coupled_from && a < model->measured_end;
            double most = sqrt(probes[a].variance * probes[b].variance);
            covariance[a * dims + b] =
                linked ? lh_clamp(lh_probe_covariance(&probes[a], &probes[b], unit), -most, most) : 0;
        }
    }
    return lh_normal_log_box(dims, covariance, from, to, model->coupled ? points : 1);
}

size_t lh_channel_cross_check(const lh_channel *channel, size_t most, lh_check *checks) {
    const lh_gp *gp = channel->gp;
    size_t rows = gp->seen.points.count, count = 0;
    if (rows < 2)
        return 0;
    lh_arena arena = {0};
    double *alpha = lh_arena_copy(&arena, gp->white, gp->stride, sizeof *alpha);
    double *precision = lh_arena_copy(&arena, gp->factor, rows * gp->stride, sizeof *precision);
    lh_solve_upper(gp->factor, gp->stride, rows, alpha);
    lh_cholesky_invert(precision, gp->stride, rows);
    for (size_t i = rows; i-- > 0 && count < most;) {
        if (gp->task && gp->task[i] != gp->own_task)
            continue;
        double own = precision[i * (gp->stride + 1)];
        lh_check *check = &checks[count++];
        check->output = channel->output;
        check->measured = lh_warp_invert(&channel->warp, gp->seen.value[i]);
        lh_warp_moments(&channel->warp, gp->seen.value[i] - alpha[i] / own, 1 / sqrt(own), &check->mean,
                        &check->sd);
    }
    lh_arena_clear(&arena);
    return count;
}

void lh_model_predict(const lh_model *model, const double *point, lh_prediction *prediction) {
    const lh_problem *problem = model->problem;
    lh_arena arena = {0};
    lh_probe probes[LH_MAX_CHANNELS];
    double unit[LH_MAX_PARAMETERS], low[LH_MAX_CHANNELS], high[LH_MAX_CHANNELS];
    lh_space_to_unit(&problem->space, point, unit);
    for (size_t j = 0; j < problem->space.dims; j++)
        if (problem->space.labels[j])
            unit[j] = (double)lh_axis_nearest(&problem->space.axes[j], point[j]);
    prediction->p_success = 1;
    for (size_t o = 0; o < LH_MAX_OUTPUTS; o++)
        prediction->mean[o] = prediction->sd[o] = NAN;
    for (size_t c = 0; c < model->count; c++) {
        const lh_channel *channel = &model->channels[c];
        if (!channel->gp)
            continue;
        probes[c] = lh_probe_new(&arena, channel->gp);
        lh_probe_look(&probes[c], unit);
        double mean = probes[c].mean[0], variance = probes[c].variance;
        low[c] = channel->low;
        high[c] = channel->high;
        if (channel == lh_model_success(model)) {
            prediction->p_success =
                (1 - model->mishap) * lh_normal_cdf(mean / sqrt(variance + channel->noise));
            low[c] = -INFINITY;
        } else if (channel->gp->count) {
            lh_warp_moments(&channel->warp, mean, sqrt(variance), &prediction->mean[channel->output],
                            &prediction->sd[channel->output]);
        }
    }
    prediction->p_feasible = exp(lh_model_log_box(model, probes, unit, 0, low, high, 2048));
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        if (output->formula) {
            prediction->mean[o] = lh_problem_formula(problem, o, point);
            prediction->sd[o] = 0;
            prediction->p_feasible *= lh_output_accepts(output, prediction->mean[o]);
        } else if (lh_output_limited(output) && isnan(prediction->mean[o])) {
            prediction->p_feasible *= 0.5; /* nothing is known of it */
        }
    }
    lh_arena_clear(&arena);
}
