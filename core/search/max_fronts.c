#include "core/search/max_fronts.h"

#include "core/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

typedef struct {
    lh_vertex *points; /* scores */
    size_t count;
} front;

static front front_of(const lh_samples *samples, size_t k, bool tried, lh_arena *arena) {
    front f = {LH_TAKE(arena, lh_vertex, samples->candidates->count), 0};
    f.count = lh_samples_front(samples, k, tried, f.points);
    return f;
}

/* The median over the samples of their fronts' worst or best score in a goal; NaN if none has a front. */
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
 * at a goal's own limit. */
static void place_reference(lh_acquisition_function *acquisition, const front *whole, const front *tried,
                            size_t count, double *reference) {
    const lh_model *model = acquisition->model;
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
    acquisition->scalariser = lh_goals_scalariser(model, ends, 2);
    for (size_t g = 0; g < model->goal_count; g++) {
        const lh_surrogate *goal = &model->surrogates[g];
        double slope, limit = goal->goal == LH_MAXIMIZE   ? goal->low
                              : goal->goal == LH_MINIMIZE ? -goal->high
                                                          : -INFINITY;
        lh_surrogate_worth(goal, nadirs[g], &slope);
        reference[g] = fmax(nadirs[g] - fmin(LH_REFERENCE_MARGIN / (acquisition->scalariser.rate[g] * slope),
                                             LH_BLIND_REFERENCE),
                            limit - LH_LIMIT_REFERENCE);
    }
}

/* How far the tried points must move, in every goal at once and in spans, to cover all of the sample's front.
 */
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
    whole.count = lh_pareto_thin(whole.points, whole.count, goals, LH_SAMPLED_FRONT);
    double gap = widest_gap(whole, tried, spans, goals);
    front both = {LH_TAKE(arena, lh_vertex, whole.count + tried.count), whole.count + tried.count};
    for (size_t i = 0; i < both.count; i++) {
        lh_vertex *point = &both.points[i];
        *point = i < whole.count ? whole.points[i] : tried.points[i - whole.count];
        for (size_t g = 0; g < goals; g++)
            point->score[g] += i < whole.count
                                   ? -(1 - LH_FRONT_ASKED_SHARE) * gap * spans[g]
                                   : fmax(LH_FRONT_FLOOR_SHARE * gap * spans[g],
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

void lh_max_fronts_set(lh_acquisition_function *acquisition, const lh_samples *samples, lh_arena *arena) {
    const lh_model *model = acquisition->model;
    lh_arena scratch = {0};
    front *whole = LH_TAKE(&scratch, front, samples->count),
          *tried = LH_TAKE(&scratch, front, samples->count);
    for (size_t k = 0; k < samples->count; k++) {
        whole[k] = front_of(samples, k, false, &scratch);
        tried[k] = front_of(samples, k, true, &scratch);
    }
    double reference[LH_MAX_GOALS], anywhere[LH_MAX_GOALS] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    place_reference(acquisition, whole, tried, samples->count, reference);
    bool expected = acquisition->kind == LH_TERM_PLAIN;
    acquisition->sample_count = expected && samples_agree(model) ? 1 : samples->count;
    lh_frontier *frontiers = LH_TAKE(arena, lh_frontier, acquisition->sample_count);
    for (size_t k = 0; k < acquisition->sample_count; k++) {
        front f = expected ? raise_by_doubt(samples->candidates, tried[k])
                           : raise_to_floor(samples, whole[k], tried[k], reference, &scratch);
        f.count = lh_pareto_thin(f.points, f.count, model->goal_count,
                                 lh_least(lh_front_limit(model->goal_count), LH_MAX_EDGES - 1));
        frontiers[k] = lh_frontier_of(arena, model, f.points, f.count,
                                      expected || f.count ? reference : anywhere, acquisition->scalariser.rate);
    }
    acquisition->frontiers = frontiers;
    lh_arena_clear(&scratch);
}
