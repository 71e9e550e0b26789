/* The trade-offs between several goals. What a run has to beat in a sample is a front. Where one number is
 * needed, a scalariser makes it: that is the `aim` of a sample and of a confidence bound. */
#include "core/purposes/boxes.h"
#include "core/purposes/purpose.h"
#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

enum {
    SAMPLED_FRONT = 32,       /* the points that are kept of a sample's own front */
    OUTWARD_EVALUATIONS = 25, /* of the search for each predicted trade-off */
};

/* Between two rows of the front: with two goals, neighbours on it. */
static void local_centre(const lh_model *model, gsl_rng *random, const double *best, size_t count,
                         double *centre) {
    const lh_space *space = &model->problem->space;
    size_t first = lh_random_index(random, count);
    size_t second = model->goal_count == 2 ? lh_least(first + 1, count - 1) : lh_random_index(random, count);
    double share = lh_clamp(1.6 * gsl_rng_uniform(random) - 0.3, 0, 1);
    for (size_t j = 0; j < space->dims; j++) {
        double from = best[first * space->dims + j], to = best[second * space->dims + j];
        if (space->labels[j])
            centre[j] = gsl_rng_uniform(random) < share ? to : from;
        else
            centre[j] = from + share * (to - from);
    }
}

/* For a front of worths. */
static lh_scalariser scalariser_of(const lh_model *model, const lh_vertex *worths, size_t count) {
    double least[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++) {
        const lh_surrogate *goal = &model->surrogates[g];
        least[g] =
            LH_LEAST_SPAN * fabs(lh_surrogate_worth(goal, 0, NULL) - lh_surrogate_worth(goal, -1, NULL));
    }
    return lh_scalariser_of(model->problem, worths, count, least);
}

/* lh_scalariser_at for scores, and its slope by each unless that is NULL. */
static double scalarise(const lh_model *model, const lh_scalariser *aim, const double *scores,
                        double *by_score) {
    double worths[LH_MAX_GOALS], slopes[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++)
        worths[g] = lh_surrogate_worth(&model->surrogates[g], scores[g], &slopes[g]);
    double value = lh_scalariser_at(aim, worths, by_score);
    for (size_t g = 0; by_score && g < model->goal_count; g++)
        by_score[g] *= slopes[g];
    return value;
}

/* ---- Samples ---- */

typedef struct {
    lh_vertex *points; /* scores */
    size_t count;
} front;

/* The front of sample k, among all candidates or the tried ones. Even an empty one has room for a point. */
static front front_of(const lh_samples *samples, size_t k, bool tried, lh_arena *arena) {
    const lh_candidates *candidates = samples->candidates;
    const lh_model *model = candidates->model;
    front f = {LH_TAKE(arena, lh_vertex, candidates->count + 1), 0};
    for (size_t i = 0; i < candidates->count; i++) {
        double latents[LH_MAX_SURROGATES];
        if ((tried && !candidates->tried[i]) || !lh_candidates_on_target(candidates, i) ||
            lh_samples_latents(samples, k, i, latents) != 0)
            continue;
        /* A formula may have no value at a row that was told. */
        bool valued = true;
        for (size_t g = 0; g < model->goal_count; g++) {
            f.points[f.count].score[g] = lh_surrogate_score(&model->surrogates[g], latents[g]);
            valued &= !isnan(latents[g]);
        }
        if (valued)
            f.points[f.count++].index = i;
    }
    f.count = lh_pareto_filter(f.points, f.count, model->goal_count);
    return f;
}

/* At the sample's own front, in a random direction. Given enough samples, the first each aim at one end of
 * it. */
static lh_scalariser draw_aim(const lh_samples *samples, size_t k, gsl_rng *random) {
    const lh_model *model = samples->candidates->model;
    lh_scratch arena = {0};
    front f = front_of(samples, k, false, &arena);
    for (size_t i = 0; i < lh_most(f.count, 1); i++)
        for (size_t g = 0; g < model->goal_count; g++)
            f.points[i].score[g] =
                lh_surrogate_worth(&model->surrogates[g], f.count ? f.points[i].score[g] : 0, NULL);
    lh_scalariser even = scalariser_of(model, f.points, lh_most(f.count, 1)), aim = even;
    for (size_t g = 0; g < model->goal_count; g++)
        aim.rate[g] *= gsl_ran_exponential(random, 1);
    return k < model->goal_count && samples->count > 2 * model->goal_count ? lh_scalariser_towards(even, k)
                                                                           : aim;
}

static void prepare_samples(lh_samples *samples, uint64_t seed, lh_arena *arena) {
    const lh_scalariser *given = samples->sampling.aim;
    lh_scalariser *aims = LH_TAKE(arena, lh_scalariser, samples->count);
    gsl_rng *random = lh_random_new(arena, seed);
    for (size_t k = 0; k < samples->count; k++)
        aims[k] = given ? *given : draw_aim(samples, k, random);
    samples->aims = aims;
}

static double sample_value(const lh_samples *samples, size_t k, const double *latents, double *slopes) {
    const lh_model *model = samples->candidates->model;
    const lh_scalariser *aims = samples->aims;
    double scores[LH_MAX_GOALS] = {0};
    for (size_t g = 0; g < model->goal_count; g++)
        scores[g] = lh_surrogate_score(&model->surrogates[g], latents[g]);
    double value = scalarise(model, &aims[k], scores, slopes);
    for (size_t g = 0; slopes && g < model->goal_count; g++)
        slopes[g] *= lh_surrogate_score_slope(&model->surrogates[g], latents[g]);
    return value;
}

/* In the unit of the first goal. */
static double headroom(const lh_samples *samples, size_t k, size_t recommended, const lh_advice *advice) {
    (void)advice;
    const lh_scalariser *aims = samples->aims;
    return (samples->merits[k].value - lh_samples_merit(samples, k, recommended).value) / aims[k].rate[0];
}

/* ---- The acquisition ---- */

/* The median over the samples of their fronts' best score in a goal, or with a `sign` of -1 their worst; NaN
 * if none has a front. */
static double typical_end(const front *fronts, size_t count, size_t g, double sign) {
    double ends[LH_MAX_BATCH];
    size_t found = 0;
    for (const front *f = fronts; f < fronts + count; f++) {
        ends[found] = -INFINITY;
        for (size_t i = 0; i < f->count; i++)
            ends[found] = fmax(ends[found], sign * f->points[i].score[g]);
        found += f->count > 0;
    }
    return found ? sign * gsl_stats_median(ends, 1, found) : NAN;
}

/* The user is asked for no reference point. It lies a little beyond the worst ends of the sampled fronts, or
 * at a goal's own limit. Returns the scalariser of those ends. */
static lh_scalariser place_reference(const lh_model *model, const front *whole, const front *tried,
                                     size_t count, double *reference) {
    lh_vertex ends[2];
    double nadirs[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++) {
        double nadir = typical_end(whole, count, g, -1), ideal = typical_end(whole, count, g, 1);
        double known = typical_end(tried, count, g, -1);
        nadirs[g] =
            isnan(nadir) ? -LH_BLIND_REFERENCE : nadir - LH_TRIED_NADIR_SHARE * fmax(nadir - known, 0);
        ends[0].score[g] = lh_surrogate_worth(&model->surrogates[g], nadirs[g], NULL);
        ends[1].score[g] = lh_surrogate_worth(&model->surrogates[g], fmax(ideal, nadirs[g]), NULL);
    }
    lh_scalariser scalariser = scalariser_of(model, ends, 2);
    for (size_t g = 0; g < model->goal_count; g++) {
        const lh_surrogate *goal = &model->surrogates[g];
        double slope, limit = goal->goal == LH_MAXIMIZE ? goal->low : -goal->high;
        lh_surrogate_worth(goal, nadirs[g], &slope);
        reference[g] =
            nadirs[g] - fmin(LH_REFERENCE_MARGIN / (scalariser.rate[g] * slope), LH_BLIND_REFERENCE);
        if (goal->goal != LH_TARGET)
            reference[g] = fmax(reference[g], limit - LH_LIMIT_REFERENCE);
    }
    return scalariser;
}

/* How far the tried points must move, in every goal at once and in spans, to cover the sample's front. */
static double widest_gap(front whole, front tried, const double *spans, size_t goals) {
    double widest = 0;
    for (const lh_vertex *f = whole.points; f < whole.points + whole.count; f++) {
        double nearest = 1;
        for (const lh_vertex *t = tried.points; t < tried.points + tried.count && nearest > widest; t++) {
            double gap = 0;
            for (size_t g = 0; g < goals; g++)
                gap = fmax(gap, (f->score[g] - t->score[g]) / spans[g]);
            nearest = fmin(nearest, gap);
        }
        widest = fmax(widest, nearest);
    }
    return widest;
}

/* As with one goal, most of the sample's gain is asked for, and a floor keeps the search off the tried
 * points. */
static front raise_to_floor(const lh_samples *samples, front whole, front tried, const double *reference,
                            lh_arena *arena) {
    const lh_candidates *candidates = samples->candidates;
    const lh_model *model = candidates->model;
    size_t goals = model->goal_count;
    double spans[LH_MAX_GOALS];
    for (size_t g = 0; g < goals; g++)
        spans[g] = fmax(typical_end(&whole, 1, g, 1) - reference[g], LH_LEAST_SPAN);
    whole.count = lh_pareto_thin(whole.points, whole.count, goals, SAMPLED_FRONT);
    double gap = widest_gap(whole, tried, spans, goals);
    front both = {LH_TAKE(arena, lh_vertex, whole.count + tried.count), whole.count + tried.count};
    for (size_t i = 0; i < both.count; i++) {
        lh_vertex *point = &both.points[i];
        *point = i < whole.count ? whole.points[i] : tried.points[i - whole.count];
        for (size_t g = 0; g < goals; g++)
            if (i < whole.count)
                point->score[g] -= (1 - LH_FRONT_ASKED_SHARE) * gap * spans[g];
            else
                point->score[g] += fmax(LH_FRONT_FLOOR_SHARE * gap * spans[g],
                                        LH_FRONT_FLOOR_SDS * sqrt(candidates->variances[g][point->index]));
    }
    both.count = lh_pareto_filter(both.points, both.count, goals);
    return both;
}

/* A new point is valued as if it were independent of the tried ones, so one beside them would seem to gain by
 * its doubt alone. */
static front raise_by_doubt(const lh_candidates *candidates, front tried) {
    size_t goals = candidates->model->goal_count;
    for (lh_vertex *point = tried.points; point < tried.points + tried.count; point++)
        for (size_t g = 0; g < goals; g++)
            point->score[g] += LH_EXPECTED_FLOOR_SDS * sqrt(candidates->variances[g][point->index]);
    tried.count = lh_pareto_filter(tried.points, tried.count, goals);
    return tried;
}

/* Exact readings are the same in every sample, until one is fantasised. */
static bool samples_agree(const lh_model *model) {
    for (size_t c = 0; c < model->active_end; c++)
        if (!model->surrogates[c].exact || model->surrogates[c].binary ||
            model->surrogates[c].gp->fantasies > 1)
            return false;
    return true;
}

/* For expected improvement a sample's front is that of its tried points; otherwise it is the sample's own. */
static double set_thresholds(lh_acquisition_function *acquisition, const lh_samples *samples,
                             lh_arena *arena) {
    const lh_model *model = acquisition->model;
    lh_scratch scratch = {0};
    front *whole = LH_TAKE(&scratch, front, samples->count),
          *tried = LH_TAKE(&scratch, front, samples->count);
    for (size_t k = 0; k < samples->count; k++) {
        whole[k] = front_of(samples, k, false, &scratch);
        tried[k] = front_of(samples, k, true, &scratch);
    }
    double reference[LH_MAX_GOALS], anywhere[LH_MAX_GOALS] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    lh_front_thresholds *thresholds = LH_TAKE(arena, lh_front_thresholds, 1);
    thresholds->scalariser = place_reference(model, whole, tried, samples->count, reference);
    bool beats_runs = acquisition->kind->beats_runs;
    acquisition->sample_count = beats_runs && samples_agree(model) ? 1 : samples->count;
    thresholds->frontiers = LH_TAKE(arena, lh_frontier, acquisition->sample_count);
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        front f = beats_runs ? raise_by_doubt(samples->candidates, tried[k])
                             : raise_to_floor(samples, whole[k], tried[k], reference, &scratch);
        f.count = lh_pareto_thin(f.points, f.count, model->goal_count,
                                 lh_least(lh_front_limit(model->goal_count), LH_MAX_EDGES - 1));
        thresholds->frontiers[k] =
            lh_frontier_of(arena, model, f.points, f.count, beats_runs || f.count ? reference : anywhere,
                           thresholds->scalariser.rate);
    }
    acquisition->thresholds = thresholds;
    return 1;
}

/* The boxes end at no limit of a goal's own, so each goal's factor also has the chance of meeting those. */
static void goal_factors(const lh_acquisition_function *acquisition, const lh_moments *moments, bool slopes,
                         lh_factor *factors) {
    const lh_model *model = acquisition->model;
    const lh_front_thresholds *thresholds = acquisition->thresholds;
    double means[LH_MAX_GOALS], sds[LH_MAX_GOALS];
    lh_partials shares[LH_MAX_GOALS];
    for (size_t g = 0; g < model->goal_count; g++) {
        lh_acquisition_limit_factors(acquisition, g, moments, slopes,
                                     factors + g * acquisition->sample_count);
        sds[g] = sqrt(moments[g].variance);
    }
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        for (size_t g = 0; g < model->goal_count; g++)
            means[g] = moments[g].mean[model->surrogates[g].gp->fantasies > 1 ? k : 0];
        lh_frontier_factors(&thresholds->frontiers[k], model, acquisition->kind->expects_gain, means, sds,
                            slopes, shares);
        for (size_t g = 0; g < model->goal_count; g++) {
            lh_partials *own = &factors[g * acquisition->sample_count + k].log_p;
            *own = (lh_partials){own->value + shares[g].value, own->by_mean + shares[g].by_mean,
                                 own->by_sd + shares[g].by_sd};
        }
    }
}

/* ---- Confidence bounds, and the recommendation ---- */

static double bound_value(const lh_confidence_bound *bound, const lh_moments *moments, lh_partials *slopes) {
    double scores[LH_MAX_GOALS] = {0}, by_score[LH_MAX_GOALS];
    for (size_t g = 0; g < bound->model->goal_count; g++) {
        slopes[g] = lh_confidence_bound_score(bound, g, moments);
        scores[g] = slopes[g].value;
    }
    double value = scalarise(bound->model, bound->aim, scores, by_score);
    for (size_t g = 0; g < bound->model->goal_count; g++)
        slopes[g] = (lh_partials){0, by_score[g] * slopes[g].by_mean, by_score[g] * slopes[g].by_sd};
    return value;
}

/* The worth of each goal as the bound sees it. */
static void bound_worths(const lh_confidence_bound *bound, const lh_moments *moments, double *worths) {
    for (size_t g = 0; g < bound->model->goal_count; g++)
        worths[g] = lh_surrogate_worth(&bound->model->surrogates[g],
                                       lh_confidence_bound_score(bound, g, moments).value, NULL);
}

/* With its ideal at the start, a search gains in all goals alike. */
static void aim_bound(lh_confidence_bound *bound, const lh_acquisition_function *acquisition,
                      const double *unit, lh_arena *arena) {
    const lh_front_thresholds *thresholds = acquisition->thresholds;
    lh_scalariser *aim = lh_arena_copy(arena, &thresholds->scalariser, 1, sizeof *aim);
    lh_confidence_bound_predict(bound, unit);
    bound_worths(bound, bound->moments, aim->ideal);
    bound->aim = aim;
}

/* Trade-offs in the making. A vertex has worths, and the index of its point. */
typedef struct {
    const lh_recommender *recommender;
    const lh_candidates *candidates;
    lh_scalariser aim; /* the bound's */
    lh_vertex front[LH_MAX_FRONT + LH_MAX_GOALS + 1];
    double points[LH_MAX_FRONT + LH_MAX_GOALS + 1][LH_MAX_PARAMETERS];
    size_t count, point_count;
} trade_offs;

static void worths_at(const trade_offs *t, const double *point, double *worths) {
    double unit[LH_MAX_PARAMETERS];
    lh_confidence_bound *bound = t->recommender->bound;
    lh_space_to_unit(t->recommender->region->space, point, unit);
    lh_confidence_bound_predict(bound, unit);
    bound_worths(bound, bound->moments, worths);
}

/* Keeps the point that was written after the others. Rounding may cost any goal only a little. */
static void keep_point(trade_offs *t) {
    double *point = t->points[t->point_count];
    worths_at(t, point, t->aim.ideal);
    lh_recommender_round(t->recommender,
                         lh_recommender_merit(t->recommender, point).value - LH_FRONT_ROUNDING_LOSS, point);
    worths_at(t, point, t->front[t->count].score);
    t->front[t->count++].index = t->point_count++;
}

static void add_best(trade_offs *t, lh_scalariser aim) {
    t->aim = aim;
    if (lh_recommender_search(t->recommender, t->points[t->point_count]).violation == 0)
        keep_point(t);
}

/* The front of the candidates, or if `sure` only of those that surely meet the limits. */
static size_t screen_front(const trade_offs *t, bool sure, lh_vertex *screened) {
    const lh_candidates *candidates = t->candidates;
    size_t count = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        lh_moments moments[LH_MAX_SURROGATES];
        lh_candidates_moments(candidates, i, moments);
        if (sure && (lh_confidence_bound_merit(t->recommender->bound, moments).violation != 0 ||
                     !lh_region_has(t->recommender->region, lh_candidates_unit(candidates, i))))
            continue;
        bound_worths(t->recommender->bound, moments, screened[count].score);
        screened[count++].index = i;
    }
    return lh_pareto_filter(screened, count, candidates->model->goal_count);
}

/* Moves a candidate outward, in all goals alike. */
static void add_refined(trade_offs *t, lh_scalariser scalariser, const lh_vertex *start) {
    const lh_region *region = t->recommender->region;
    double unit[LH_MAX_PARAMETERS];
    memcpy(unit, lh_candidates_unit(t->candidates, start->index), t->candidates->dims * sizeof *unit);
    t->aim = scalariser;
    memcpy(t->aim.ideal, start->score, sizeof t->aim.ideal);
    lh_local_search search = lh_confidence_bound_search(t->recommender->bound, OUTWARD_EVALUATIONS);
    if (!t->candidates->from_pool)
        lh_local_search_run(&search, region, unit);
    if (lh_region_snap(region, unit, t->points[t->point_count]) &&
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

/* Finds each end of the front, then points between them, and last the compromise. */
static const void *recommend(const lh_recommender *recommender, lh_advice *advice, lh_arena *arena) {
    const lh_model *model = recommender->candidates->model;
    size_t goals = model->goal_count;
    trade_offs *t = LH_TAKE(arena, trade_offs, 1);
    t->recommender = recommender;
    t->candidates = recommender->candidates;
    t->aim = (lh_scalariser){goals, {0}, {1, 1, 1, 1}};
    recommender->bound->aim = &t->aim;
    lh_vertex *screened = LH_TAKE(arena, lh_vertex, t->candidates->count + 1);
    size_t sure = screen_front(t, true, screened);
    lh_scalariser compromise = scalariser_of(model, screened, sure ? sure : screen_front(t, false, screened));
    for (size_t g = 0; g < goals; g++)
        add_best(t, lh_scalariser_towards(compromise, g));
    sure = lh_pareto_thin(screened, sure, goals, LH_MAX_FRONT);
    for (size_t i = 0; i < sure; i++)
        add_refined(t, compromise, &screened[i]);
    t->count = lh_pareto_thin(t->front, lh_pareto_filter(t->front, t->count, goals), goals, LH_MAX_FRONT - 1);
    if (t->count) {
        compromise = scalariser_of(model, t->front, t->count);
        add_best(t, compromise);
        filter_by_means(t, arena);
        size_t best = t->front[lh_scalariser_best(&compromise, t->front, t->count)].index;
        advice->front = forecast_front(t, arena);
        advice->recommendation = lh_model_forecast(model, t->points[best], 1);
    } else if (recommender->proven) {
        advice->front = lh_recommender_proven(recommender);
        advice->recommendation = lh_recommender_proven(recommender);
    }
    return lh_arena_copy(arena, &compromise, 1, sizeof compromise);
}

const lh_purpose lh_front = {
    .local_share = 0.7,
    .boundary_weight = LH_FRONT_BOUNDARY_WEIGHT,
    .local_centre = local_centre,
    .prepare_samples = prepare_samples,
    .sample_value = sample_value,
    .set_thresholds = set_thresholds,
    .goal_factors = goal_factors,
    .bound_value = bound_value,
    .aim_bound = aim_bound,
    .recommend = recommend,
    .headroom = headroom,
};
