#include "core/advice/recommend.h"

#include "core/search/confidence_bound.h"
#include "core/space/rounding.h"
#include "core/tuning.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

#define RISK 0.05 /* that the recommendation breaks a limit */
#define MARGIN_GROWTH 1.15
enum { MARGIN_ATTEMPTS = 12 };

/* Settings that failed, or whose readings break a limit are never recommended, whatever the model makes of
 * them. */
static void remove_infeasible(lh_region *region, lh_arena *arena, const lh_data *data) {
    const lh_problem_spec *spec = &data->problem->spec;
    const lh_span *means = lh_data_means(data, arena);
    for (size_t row = 0; row < data->count; row++, means += spec->output_count) {
        bool broken = lh_row_failed(&data->rows[row]);
        for (size_t o = 0; o < spec->output_count; o++)
            broken |= lh_span_breaks(&spec->outputs[o], means[o]);
        double unit[LH_MAX_PARAMETERS];
        size_t last = region->space->dims - 1;
        memcpy(unit, lh_data_unit(data, row), (last + 1) * sizeof *unit);
        if (region->space->has_time)
            unit[last] = region->space->fixed_value[last];
        if (broken)
            lh_region_remove(region, unit, LH_SAME_POINT);
    }
}

/* Each of C limited outputs must hold with probability (1 - risk)^(1/C). Two limits share the risk. */
static void set_limit_sds(lh_confidence_bound *bound, lh_stop_rule stop) {
    const lh_model *model = bound->model;
    double limited = 0;
    for (size_t c = 0; c < model->measured_end; c++)
        limited += !isinf(model->surrogates[c].low) || !isinf(model->surrogates[c].high);
    if (lh_model_noisy(model))
        bound->objective_sds = -LH_RECOMMEND_OBJECTIVE_SDS;
    /* A rule could never be met if the limits alone used up the doubt that it allows. */
    double risk = 1 - pow(1 - fmin(RISK, LH_STOP_LIMITS_SHARE * (1 - stop.confidence)), 1 / fmax(limited, 1));
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        bound->limit_sds[c] =
            gsl_cdf_ugaussian_Qinv(isinf(surrogate->low) || isinf(surrogate->high) ? risk : risk / 2);
        /* Beyond the edge of failure a run gives nothing, but that edge is no limit of the user's. */
        if (surrogate == lh_model_success(model))
            bound->limit_sds[c] = LH_RECOMMEND_SUCCESS_SDS;
        /* On the very edge of passing, every other run fails. */
        if (surrogate->must_pass)
            bound->limit_gaps[c] = LH_RECOMMEND_PASS_SDS * sqrt(surrogate->noise);
        /* The same margin, in the sd that a forecast will use. */
        bound->limit_sds[c] *= fmax(1 / sqrt(1 + surrogate->scale_doubt * pow(bound->limit_sds[c], 2)),
                                    sqrt(LH_SCALE_DOUBT_LEAVES));
    }
}

/* The best of the candidates in the region that is not beside one of `count` earlier starts. */
static lh_merit next_start(const lh_candidates *candidates, const lh_confidence_bound *bound,
                           const lh_region *region, size_t *starts, size_t count) {
    lh_merit best = {-INFINITY, INFINITY};
    lh_moments moments[LH_MAX_SURROGATES];
    for (size_t i = 0; i < candidates->count; i++) {
        lh_candidates_moments(candidates, i, moments);
        lh_merit merit = lh_confidence_bound_merit(bound, moments);
        bool better = lh_merit_beats(merit, best);
        for (size_t s = 0; better && s < count; s++)
            better = lh_space_distance(region->space, lh_candidates_unit(candidates, i),
                                       lh_candidates_unit(candidates, starts[s])) > LH_START_SEPARATION;
        if (better && lh_region_has(region, lh_candidates_unit(candidates, i))) {
            best = merit;
            starts[count] = i;
        }
    }
    return best;
}

static lh_merit maximise_bound(const lh_candidates *candidates, lh_confidence_bound *bound,
                               const lh_region *region, double *point) {
    lh_local_search search = lh_confidence_bound_search(bound, LH_RECOMMEND_EVALUATIONS);
    lh_merit best = {-INFINITY, INFINITY};
    size_t starts[LH_RECOMMEND_STARTS] = {0};
    for (size_t s = 0;
         s < LH_RECOMMEND_STARTS && isfinite(next_start(candidates, bound, region, starts, s).violation);
         s++) {
        double unit[LH_MAX_PARAMETERS], snapped[LH_MAX_PARAMETERS];
        memcpy(unit, lh_candidates_unit(candidates, starts[s]), candidates->dims * sizeof *unit);
        if (!candidates->from_pool)
            lh_local_search_run(&search, region, unit);
        if (!lh_region_snap(region, unit, snapped))
            continue;
        lh_merit merit = lh_local_search_merit(&search, unit);
        if (lh_merit_beats(merit, best)) {
            best = merit;
            memcpy(point, snapped, candidates->dims * sizeof *point);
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

typedef struct {
    lh_local_search search;
    const lh_region *region;
    double least; /* of the bound's value */
} rounding;

static double rounding_shortfall(void *context, const double *point) {
    const rounding *r = context;
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(r->region->space, point, unit);
    lh_merit merit = lh_local_search_merit(&r->search, unit);
    return !lh_region_has(r->region, unit) + merit.violation + fmax(r->least - merit.value, 0);
}

/* To the fewest digits that keep the limits, and lose little beside the doubt about the goal. */
static void round_point(lh_confidence_bound *bound, const lh_region *region, double *point) {
    rounding r = {lh_confidence_bound_search(bound, 1), region, 0};
    double unit[LH_MAX_PARAMETERS];
    lh_space_to_unit(region->space, point, unit);
    r.least = lh_local_search_merit(&r.search, unit).value;
    double variance = bound->predictors[0].variance;
    if (bound->model->goal_count > 1)
        r.least -= LH_FRONT_ROUNDING_LOSS;
    else
        r.least -= LH_ROUNDING_LOSS_SDS *
                   (bound->model->surrogates[0].goal == LH_TARGET ? variance : sqrt(variance));
    for (int digits = 2; digits <= 9; digits++)
        if (lh_space_round(region->space, point, pow(10, -digits), rounding_shortfall, &r, point))
            return;
}

static void mark_proven(lh_forecast *forecast) {
    double *probability = forecast->estimates[0].probability;
    probability[LH_FEASIBLE] = 1;
    probability[LH_RUN_PASSES] = probability[LH_SUCCEEDS];
}

static void recommend_one(const lh_candidates *candidates, lh_confidence_bound *bound,
                          const lh_region *region, const double *known, lh_advice *advice) {
    const lh_model *model = candidates->model;
    /* A prediction beyond what is possible is no gain, only doubt. */
    bound->ceiling = lh_surrogate_possible_score(model->surrogates);
    double point[LH_MAX_PARAMETERS], unit[LH_MAX_PARAMETERS];
    lh_merit best = maximise_bound(candidates, bound, region, point);
    bool recommended = best.violation == 0;
    if (recommended && !candidates->from_pool)
        round_point(bound, region, point);
    if (known) {
        lh_space_to_unit(region->space, known, unit);
        lh_local_search search = lh_confidence_bound_search(bound, 1);
        known = !recommended || lh_local_search_merit(&search, unit).value > best.value ? known : NULL;
    }
    if (recommended || known)
        advice->recommendation = lh_model_forecast(model, known ? known : point, 1);
    if (known)
        mark_proven(advice->recommendation);
}

/* Trade-offs in the making. A vertex has worths, and the index of its point. */
typedef struct {
    const lh_candidates *candidates;
    lh_confidence_bound *bound;
    const lh_region *region;
    lh_vertex front[LH_MAX_FRONT + LH_MAX_GOALS + 1];
    double points[LH_MAX_FRONT + LH_MAX_GOALS + 1][LH_MAX_PARAMETERS];
    size_t count, point_count;
} trade_offs;

/* Keeps the next of its points. */
static void keep_point(trade_offs *t) {
    double unit[LH_MAX_PARAMETERS], *point = t->points[t->point_count];
    lh_space_to_unit(t->region->space, point, unit);
    /* Rounding may cost any goal only a little. */
    lh_confidence_bound_worths_at(t->bound, unit, t->bound->scalariser.ideal);
    if (!t->candidates->from_pool)
        round_point(t->bound, t->region, point);
    lh_space_to_unit(t->region->space, point, unit);
    lh_confidence_bound_worths_at(t->bound, unit, t->front[t->count].score);
    t->front[t->count++].index = t->point_count++;
}

static void add_best(trade_offs *t, lh_scalariser aim) {
    t->bound->scalariser = aim;
    if (maximise_bound(t->candidates, t->bound, t->region, t->points[t->point_count]).violation == 0)
        keep_point(t);
}

/* The front of the candidates that surely meet the limits; if none does, of them all. */
static size_t screen_front(const trade_offs *t, lh_vertex *front, bool *sure) {
    const lh_candidates *candidates = t->candidates;
    size_t count = 0;
    for (int pass = 0; pass < 2 && !count; pass++) {
        *sure = pass == 0;
        for (size_t i = 0; i < candidates->count; i++) {
            lh_moments moments[LH_MAX_SURROGATES];
            lh_candidates_moments(candidates, i, moments);
            lh_confidence_bound_worths(t->bound, moments, front[count].score);
            front[count].index = i;
            count += !*sure || (lh_confidence_bound_merit(t->bound, moments).violation == 0 &&
                                lh_region_has(t->region, lh_candidates_unit(candidates, i)));
        }
    }
    return lh_pareto_filter(front, count, candidates->model->goal_count);
}

/* Moves a candidate outward, in all goals alike. */
static void add_refined(trade_offs *t, lh_scalariser scalariser, const lh_vertex *start) {
    double unit[LH_MAX_PARAMETERS];
    memcpy(unit, lh_candidates_unit(t->candidates, start->index), t->candidates->dims * sizeof *unit);
    memcpy(scalariser.ideal, start->score, sizeof scalariser.ideal);
    t->bound->scalariser = scalariser;
    lh_local_search search = lh_confidence_bound_search(t->bound, LH_FRONT_EVALUATIONS);
    if (!t->candidates->from_pool)
        lh_local_search_run(&search, t->region, unit);
    if (lh_region_snap(t->region, unit, t->points[t->point_count]) &&
        lh_local_search_merit(&search, unit).violation == 0)
        keep_point(t);
}

static lh_forecast *forecast_front(const trade_offs *t, lh_arena *arena) {
    size_t dims = t->candidates->dims;
    double *points = LH_TAKE(arena, double, t->count *dims);
    for (size_t i = 0; i < t->count; i++)
        memcpy(points + i * dims, t->points[t->front[i].index], dims * sizeof *points);
    return lh_model_forecast(t->candidates->model, points, t->count);
}

/* The search was cautious, but what people read are the means, and by those too none may beat another. */
static void filter_by_means(trade_offs *t, lh_arena *arena) {
    const lh_problem *problem = t->candidates->model->problem;
    lh_forecast *forecast = forecast_front(t, arena);
    lh_vertex *means = LH_TAKE(arena, lh_vertex, t->count),
              *all = lh_arena_copy(arena, t->front, t->count, sizeof *all);
    for (size_t i = 0; i < t->count; i++) {
        means[i].index = i;
        for (size_t g = 0; g < problem->goal_count; g++) {
            const lh_output *goal = &problem->spec.outputs[problem->goals[g]];
            means[i].score[g] = lh_goal_score(goal->goal, goal->target,
                                              lh_forecast_output(forecast, i, problem->goals[g], LH_MEAN));
        }
    }
    t->count = lh_pareto_filter(means, t->count, problem->goal_count);
    for (size_t i = 0; i < t->count; i++)
        t->front[i] = all[means[i].index];
    lh_forecast_free(forecast);
}

static void recommend_front(trade_offs *t, lh_arena *arena, const double *known, lh_scalariser *scalariser,
                            lh_advice *advice) {
    const lh_model *model = t->candidates->model;
    size_t goals = model->goal_count;
    bool sure;
    lh_vertex *screened = LH_TAKE(arena, lh_vertex, t->candidates->count + 1);
    size_t count = screen_front(t, screened, &sure);
    *scalariser = lh_goals_scalariser(model, screened, count);
    for (size_t g = 0; g < goals; g++)
        add_best(t, lh_scalariser_towards(*scalariser, g));
    count = sure ? lh_pareto_thin(screened, count, goals, LH_MAX_FRONT) : 0;
    for (size_t i = 0; i < count; i++)
        add_refined(t, *scalariser, &screened[i]);
    t->count = lh_pareto_thin(t->front, lh_pareto_filter(t->front, t->count, goals), goals, LH_MAX_FRONT - 1);
    if (t->count) {
        *scalariser = lh_goals_scalariser(model, t->front, t->count);
        add_best(t, *scalariser);
        filter_by_means(t, arena);
        known = t->points[t->front[lh_scalariser_best(scalariser, t->front, t->count)].index];
        advice->front = forecast_front(t, arena);
        advice->recommendation = lh_model_forecast(model, known, 1);
    } else if (known) {
        mark_proven(advice->front = lh_model_forecast(model, known, 1));
        mark_proven(advice->recommendation = lh_model_forecast(model, known, 1));
    }
}

/* The search only approximates the forecast of a formula of outputs, or of a test that passes or fails. Where
 * the forecast is less sure of the limits than was asked, this takes the advice back, widens those margins,
 * and returns true. */
static bool widen_margins(lh_confidence_bound *bound, lh_advice *advice) {
    const lh_model *model = bound->model;
    const lh_forecast *forecast = advice->front ? advice->front : advice->recommendation;
    bool doubtful = false, widened = false;
    for (size_t i = 0; forecast && i < forecast->count; i++)
        doubtful |= lh_forecast_probability(forecast, i, LH_FEASIBLE) < 1 - RISK;
    for (size_t c = 0; doubtful && c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if ((surrogate->gp->composite || surrogate->binary) &&
            (isfinite(surrogate->low) || isfinite(surrogate->high))) {
            bound->limit_sds[c] *= MARGIN_GROWTH;
            widened = true;
        }
    }
    if (widened) {
        lh_forecast_free(advice->recommendation);
        lh_forecast_free(advice->front);
        advice->recommendation = advice->front = NULL;
    }
    return widened;
}

void lh_recommend(const lh_candidates *candidates, const lh_data *data, lh_stop_rule stop,
                  lh_scalariser *scalariser, lh_advice *advice) {
    lh_arena arena = {0};
    const lh_model *model = candidates->model;
    lh_region region = {.space = &model->problem->space};
    remove_infeasible(&region, &arena, data);
    lh_confidence_bound *bound = lh_confidence_bound_new(&arena, model);
    set_limit_sds(bound, stop);
    /* An exact reading on a limit meets it, though no model is sure of that. */
    const double *known = proven(data);
    int attempts = 0;
    do {
        if (model->goal_count == 1) {
            recommend_one(candidates, bound, &region, known, advice);
        } else {
            trade_offs *t = LH_TAKE(&arena, trade_offs, 1);
            t->candidates = candidates;
            t->bound = bound;
            t->region = &region;
            recommend_front(t, &arena, known, scalariser, advice);
        }
    } while (widen_margins(bound, advice) && ++attempts < MARGIN_ATTEMPTS);
    lh_region_clear(&region);
    lh_arena_clear(&arena);
}
