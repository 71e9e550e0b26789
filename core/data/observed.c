#include "core/data/observed.h"

#include "core/numeric/rank.h"
#include "core/tuning.h"

enum {
    HYPERVOLUME_POINTS = 400, /* a larger front is thinned to so many points for its hypervolume */
    HYPERVOLUME_WORK = 20000, /* size^2 * (goals - 1) past which some hypervolumes are skipped */
};

/* Writes a row's scores, a censored reading at its worst. False unless the row is a feasible answer. */
static bool score_row(const lh_data *data, size_t row, const lh_span *means, double *scores) {
    const lh_problem *problem = data->problem;
    for (size_t g = 0; g < problem->goal_count; g++) {
        const lh_output *goal = &problem->spec.outputs[problem->goals[g]];
        lh_span own = means[problem->goals[g]];
        scores[g] = fmin(lh_goal_score(goal->goal, goal->target, own.low),
                         lh_goal_score(goal->goal, goal->target, own.high));
        if (!(scores[g] > -INFINITY))
            return false;
    }
    for (size_t o = 0; o < problem->spec.output_count; o++)
        if (!lh_output_accepts(&problem->spec.outputs[o], means[o].low) ||
            !lh_output_accepts(&problem->spec.outputs[o], means[o].high))
            return false;
    return lh_data_eligible(data, row);
}

/* The scores of the feasible rows, in the order of the rows. */
static lh_vertex *feasible_rows(const lh_data *data, lh_arena *arena, size_t *count) {
    const lh_span *means = lh_data_means(data, arena);
    lh_vertex *rows = LH_TAKE(arena, lh_vertex, data->count);
    *count = 0;
    for (size_t row = 0; row < data->count; row++) {
        rows[*count].index = row;
        if (score_row(data, row, means + row * data->problem->spec.output_count, rows[*count].score))
            (*count)++;
    }
    return rows;
}

lh_vertex *lh_observed_front(const lh_data *data, lh_arena *arena, size_t *count) {
    lh_vertex *rows = feasible_rows(data, arena, count);
    *count = lh_pareto_filter(rows, *count, data->problem->goal_count);
    return rows;
}

static void extremes(const lh_vertex *points, size_t count, size_t g, double *worst, double *best) {
    *worst = INFINITY;
    *best = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        *worst = fmin(*worst, points[i].score[g]);
        *best = fmax(*best, points[i].score[g]);
    }
}

lh_scalariser lh_scalariser_of(const lh_problem *problem, const lh_vertex *front, size_t count,
                               const double *least) {
    lh_scalariser scalariser = {.goals = problem->goal_count};
    double total = 0, worst;
    for (size_t g = 0; g < scalariser.goals; g++)
        total += problem->traits[problem->goals[g]].weight;
    for (size_t g = 0; g < scalariser.goals; g++) {
        extremes(front, count, g, &worst, &scalariser.ideal[g]);
        double span = fmax(scalariser.ideal[g] - worst, least[g]);
        scalariser.rate[g] = problem->traits[problem->goals[g]].weight * (double)scalariser.goals / total /
                             (span > 0 ? span : 1);
    }
    return scalariser;
}

double lh_scalariser_at(const lh_scalariser *scalariser, const double *scores, double *by_score) {
    double gaps[LH_MAX_GOALS], worst = -INFINITY, sum = 0, mean = 0, count = (double)scalariser->goals;
    for (size_t g = 0; g < scalariser->goals; g++) {
        gaps[g] = scalariser->rate[g] * (scalariser->ideal[g] - scores[g]);
        worst = fmax(worst, gaps[g]);
        mean += gaps[g] / count;
    }
    for (size_t g = 0; g < scalariser->goals; g++) {
        gaps[g] = exp((gaps[g] - worst) / LH_SCALARISER_SOFTNESS);
        sum += gaps[g];
    }
    for (size_t g = 0; by_score && g < scalariser->goals; g++)
        by_score[g] = scalariser->rate[g] *
                      ((1 - LH_SCALARISER_MEAN_SHARE) * gaps[g] / sum + LH_SCALARISER_MEAN_SHARE / count);
    return -(1 - LH_SCALARISER_MEAN_SHARE) * (worst + LH_SCALARISER_SOFTNESS * log(sum)) -
           LH_SCALARISER_MEAN_SHARE * mean;
}

lh_scalariser lh_scalariser_towards(lh_scalariser scalariser, size_t g) {
    /* Puts this goal's ideal out of reach, so that its distance is always the largest. */
    scalariser.ideal[g] += 100 / scalariser.rate[g];
    return scalariser;
}

size_t lh_scalariser_best(const lh_scalariser *scalariser, const lh_vertex *front, size_t count) {
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        if (lh_scalariser_at(scalariser, front[i].score, NULL) >
            lh_scalariser_at(scalariser, front[best].score, NULL))
            best = i;
    return best;
}

bool lh_data_best(const lh_data *data, size_t *row) {
    lh_scratch arena = {0};
    size_t count;
    const lh_vertex *front = lh_observed_front(data, &arena, &count);
    lh_scalariser scalariser = lh_scalariser_of(data->problem, front, count, (double[LH_MAX_GOALS]){0});
    if (count)
        *row = front[lh_scalariser_best(&scalariser, front, count)].index;
    return count > 0;
}

size_t lh_data_front(const lh_data *data, size_t *rows) {
    lh_scratch arena = {0};
    size_t goals = data->problem->goal_count, count, kept = 0;
    const lh_vertex *feasible = feasible_rows(data, &arena, &count);
    lh_vertex *front = lh_arena_copy(&arena, feasible, count, sizeof *front);
    lh_ranked *order = LH_TAKE(&arena, lh_ranked, count);
    for (size_t i = 0; i < count; i++)
        order[i] = (lh_ranked){-feasible[i].score[0], i};
    lh_rank(order, count);
    /* The filter keeps only one of several equal rows, but all of them belong to the front. */
    for (size_t f = 0, first = 0, size = lh_pareto_filter(front, count, goals); f < size; f++) {
        while (-order[first].key > front[f].score[0])
            first++;
        for (size_t i = first; i < count && -order[i].key == front[f].score[0]; i++)
            if (lh_covers(feasible[order[i].index].score, front[f].score, goals))
                rows[kept++] = feasible[order[i].index].index;
    }
    return kept;
}

/* Adds a point and drops those that it covers, leaving the front unsorted. False if it is covered itself. */
static bool join_front(lh_vertex *front, size_t *size, const lh_vertex *point, size_t goals) {
    size_t kept = 0;
    for (size_t i = 0; i < *size; i++)
        if (lh_covers(front[i].score, point->score, goals))
            return false;
    for (size_t i = 0; i < *size; i++)
        if (!lh_covers(point->score, front[i].score, goals))
            front[kept++] = front[i];
    front[kept] = *point;
    *size = kept + 1;
    return true;
}

void lh_data_hypervolumes(const lh_data *data, double *shares) {
    lh_scratch arena = {0};
    size_t goals = data->problem->goal_count, count, size = 0;
    const lh_vertex *feasible = feasible_rows(data, &arena, &count);
    lh_vertex *front = lh_arena_copy(&arena, feasible, count, sizeof *front);
    size_t final_size = lh_pareto_filter(front, count, goals);
    double reference[LH_MAX_GOALS], volume = 0, nadir, ideal, worst;
    for (size_t g = 0; g < goals; g++) {
        extremes(front, final_size, g, &nadir, &ideal);
        extremes(feasible, count, g, &worst, &ideal);
        if (ideal > nadir)
            reference[g] = nadir - 0.1 * (ideal - nadir);
        else
            reference[g] = ideal > worst ? worst : ideal - fmax(fabs(ideal), 1);
    }
    /* A large front is measured only at every `spacing`th change; the rows between repeat the last volume. */
    size_t spacing = 1 + final_size * final_size * (goals - 1) / HYPERVOLUME_WORK, changes = 0;
    for (size_t row = 0, next = 0; row < data->count; row++) {
        if (next < count && feasible[next].index == row) {
            bool changed = join_front(front, &size, &feasible[next++], goals);
            if ((changed && changes++ % spacing == 0) || next == count) {
                lh_scratch scratch = {0};
                size = lh_pareto_filter(front, size, goals);
                lh_vertex *thinned = lh_arena_copy(&scratch, front, size, sizeof *front);
                size_t kept = lh_pareto_thin(thinned, size, goals, HYPERVOLUME_POINTS);
                volume = fmax(volume, lh_hypervolume(thinned, kept, goals, reference));
            }
        }
        shares[row] = volume;
    }
    for (size_t row = 0; volume > 0 && row < data->count; row++)
        shares[row] /= volume;
}
