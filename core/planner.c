/* A planner's life, and the answers that it gives from the results alone. plan.c chooses experiments. */
#include "core/planner.h"

#include "core/data/tasks.h"
#include "core/model/composite.h"
#include "core/model/forecast.h"
#include "core/model/likeness.h"
#include "core/numeric/cholesky.h"
#include "core/numeric/fatal.h"
#include "core/tuning.h"

#include <string.h>

/* Answers use streams of their own, the same for every seed. */
enum { FIT_SEED = 1, ASSESS_SEED };

lh_planner *lh_planner_with(const lh_problem *problem, lh_strategy strategy, size_t threads, uint64_t seed) {
    lh_planner *planner = lh_arena_own(sizeof *planner);
    planner->problem = problem;
    planner->strategy = strategy;
    planner->seed = seed;
    lh_blas_prepare();
    planner->workers = lh_workers_new(threads);
    lh_warm_start_init(&planner->warm_start, &planner->arena, problem);
    atomic_init(&planner->interrupted, false);
    return planner;
}

static void forget(lh_answer_model *answers) {
    if (answers->model)
        lh_model_clear(answers->model);
    lh_arena_clear(&answers->arena);
    answers->model = NULL;
    lh_data_free(answers->data);
    answers->data = NULL;
}

void lh_planner_free(lh_planner *planner) {
    if (!planner)
        return;
    lh_workers_free(planner->workers);
    forget(&planner->answers);
    lh_current_clear(&planner->answers.current);
    lh_current_clear(&planner->current);
    lh_arena_clear(&planner->arena);
}

void lh_planner_set_stop(lh_planner *planner, double within, double confidence) {
    if (!(within >= 0 && confidence > 0 && confidence < 1))
        lh_fatal("%s: `within` must be 0 or more, and `confidence` between 0 and 1", __func__);
    planner->stop = (lh_stop_rule){within, confidence};
}

void lh_planner_interrupt(lh_planner *planner, bool interrupted) {
    atomic_store(&planner->interrupted, interrupted);
}

void lh_planner_trace(lh_planner *planner, void (*on_phase)(void *context, lh_phase phase), void *context) {
    planner->on_phase = on_phase;
    planner->context = context;
}

size_t lh_results_in(const lh_data *data) {
    size_t count = 0;
    for (size_t row = 0; row < data->count; row++)
        count += lh_data_has_result(data, row);
    return count;
}

void lh_planner_require_own(const lh_planner *planner, const lh_data *data) {
    const lh_problem *own = planner->problem, *other = data->problem;
    if (own->space.dims != other->space.dims || own->spec.output_count != other->spec.output_count ||
        memcmp(own->space.labels, other->space.labels, sizeof own->space.labels) != 0)
        lh_fatal("the data belong to another problem than the planner's");
}

/* Fits from nothing, so that what was asked before makes no difference. The model is kept while the results
 * stay the same, since one look at a campaign asks several questions. */
static lh_status fit_for_answers(lh_planner *planner, const lh_data *data) {
    lh_planner_require_own(planner, data);
    lh_answer_model *answers = &planner->answers;
    if (atomic_load(&planner->interrupted))
        return LH_INTERRUPTED;
    if (lh_results_in(data) == 0)
        return LH_NO_MODEL;
    uint64_t fingerprint = lh_data_fingerprint(data);
    bool moved = lh_current_update(&answers->current, planner->problem, data);
    if (moved || !answers->model || answers->source != data->problem || answers->fingerprint != fingerprint) {
        forget(answers);
        answers->data = lh_current_data(&answers->current, data);
        if (!answers->data)
            return LH_NO_MODEL;
        answers->source = data->problem;
        answers->fingerprint = fingerprint;
        answers->model = LH_TAKE(&answers->arena, lh_model, 1);
        lh_warm_start_init(&answers->states, &answers->arena, planner->problem);
        answers->fitted =
            lh_model_fit(answers->model, answers->data, planner->strategy.model,
                         (lh_model_needs){{0, 1}, true, FIT_SEED}, &answers->states, planner->workers);
    }
    if (atomic_load(&planner->interrupted))
        return LH_INTERRUPTED;
    return answers->fitted ? LH_OK : LH_NO_MODEL;
}

lh_status lh_planner_forecast(lh_planner *planner, const lh_data *data, const double *points, size_t count,
                              lh_forecast **forecast) {
    lh_status status = fit_for_answers(planner, data);
    *forecast = NULL;
    if (status != LH_OK)
        return status;
    lh_scratch arena = {0};
    points = lh_current_points(planner->answers.data, data->problem->space.dims, points, count, &arena);
    *forecast = lh_model_forecast(planner->answers.model, points, count);
    return status;
}

lh_status lh_planner_importance(lh_planner *planner, const lh_data *data, lh_importance **importance) {
    lh_status status = fit_for_answers(planner, data);
    *importance = status == LH_OK ? lh_model_importance(planner->answers.model, planner->workers) : NULL;
    return status;
}

lh_status lh_planner_cross_check(lh_planner *planner, const lh_data *data, size_t most, lh_check *checks,
                                 size_t *count) {
    lh_status status = fit_for_answers(planner, data);
    const lh_model *model = planner->answers.model;
    *count = 0;
    for (size_t c = 0; status == LH_OK && c < model->count; c++)
        if (model->surrogates[c].gp)
            *count += lh_surrogate_cross_check(&model->surrogates[c], model->data, most, checks + *count);
    return status;
}

static void list_outliers(const lh_answer_model *answers, lh_advice *advice) {
    const lh_model *model = answers->model;
    advice->outliers = LH_TAKE(&advice->arena, lh_suspect, model->count * LH_MAX_OUTLIERS);
    advice->believed = LH_TAKE(&advice->arena, double, model->count *LH_MAX_OUTLIERS);
    for (size_t c = 0; c < model->count; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        const lh_fit_state *state = &answers->states.outputs[surrogate->output];
        for (size_t w = state->outlier_count; !surrogate->of_success && w-- > 0;) {
            const lh_outlier *outlier = &state->outliers[w];
            const lh_reading *r = &answers->data->readings[outlier->reading];
            lh_rescaling rescaling =
                lh_tasks_rescaling(answers->data, r->output, lh_data_unit(answers->data, r->row));
            advice->believed[advice->outlier_count] = outlier->believed;
            advice->outliers[advice->outlier_count++] =
                (lh_suspect){r->row, r->output, lh_rescaling_undo(rescaling, r->value),
                             lh_rescaling_undo(rescaling, outlier->expected)};
        }
    }
}

static size_t own_results(const lh_data *data) {
    size_t count = 0;
    for (size_t row = 0; row < data->count; row++)
        count += lh_data_has_result(data, row) && lh_data_on_target(data, row);
    return count;
}

/* A model of a few results can be very sure, and wrong. Neither other tasks' results nor repeats of one
 * setting make up for them. */
static bool earns_a_stop(const lh_data *data, size_t design) {
    size_t listed = data->problem->space.pool_count;
    size_t settings = listed ? lh_least(design, (listed + 1) / 2) : design;
    return (double)own_results(data) >= LH_STOP_LEAST_DESIGNS * (double)design &&
           lh_tasks_own_settings(data, settings) >= settings;
}

static void find_trend(const lh_model *model, lh_advice *advice) {
    double clearest = LH_TREND_SDS;
    for (const lh_surrogate *s = model->surrogates; s < model->surrogates + model->input_end; s++)
        if (s->trend.sds > clearest) {
            clearest = s->trend.sds;
            advice->trending = true;
            advice->trending_output = s->output;
            advice->trend = s->trend.change;
        }
}

/* A formula of outputs counts as no more alike than the least alike of its inputs. */
static double likeness_of(const lh_model *model, const lh_gp *gp, const lh_label_set *set, size_t label) {
    if (model->data->tasks_left_out && label != set->target && gp->count)
        return 0;
    double least = gp->composite ? NAN : lh_gp_likeness(gp, set, label);
    for (size_t i = 0; gp->composite && i < gp->composite->input_count; i++)
        least = fmin(least, likeness_of(model, model->surrogates[gp->composite->inputs[i]].gp, set, label));
    return least;
}

static void list_likenesses(const lh_model *model, lh_advice *advice) {
    const lh_space *space = &model->problem->space;
    const lh_label_set *sets = space->label_sets, *end = sets + space->label_set_count;
    size_t tasks = 0;
    for (const lh_label_set *set = sets; set < end; set++)
        tasks += set->tasks ? set->count : 0;
    advice->likenesses = LH_TAKE(&advice->arena, struct lh_likeness, tasks * model->count);
    for (const lh_surrogate *s = model->surrogates; s < model->surrogates + model->count; s++)
        for (const lh_label_set *set = sets; set < end && s->gp && !s->of_success; set++)
            for (size_t label = 0; set->tasks && label < set->count; label++)
                advice->likenesses[advice->likeness_count++] =
                    (struct lh_likeness){s->output, set->axis, label, likeness_of(model, s->gp, set, label)};
}

lh_status lh_planner_advise(lh_planner *planner, const lh_data *data, lh_advice **advice) {
    lh_status status = fit_for_answers(planner, data);
    *advice = status == LH_OK ? lh_advice_new() : NULL;
    if (!*advice)
        return status;
    lh_assess(planner->answers.model, planner->answers.data, planner->stop, ASSESS_SEED, planner->workers,
              *advice);
    const lh_data *now = planner->answers.data;
    (*advice)->blocked &= own_results(now) >= planner->strategy.initial;
    (*advice)->converged &= earns_a_stop(now, lh_problem_default_initial(planner->problem));
    list_outliers(&planner->answers, *advice);
    find_trend(planner->answers.model, *advice);
    if (lh_tasks_untested(now))
        (*advice)->headroom_count = 0;
    else
        list_likenesses(planner->answers.model, *advice);
    return status;
}
