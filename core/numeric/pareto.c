#include "core/numeric/pareto.h"

#include "core/numeric/rank.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool lh_covers(const double *a, const double *b, size_t goals) {
    for (size_t g = 0; g < goals; g++)
        if (!(a[g] >= b[g]))
            return false;
    return true;
}

static int best_first(const void *first, const void *second) {
    const lh_vertex *a = first, *b = second;
    for (size_t g = 0; g < LH_MAX_GOALS; g++)
        if (a->score[g] != b->score[g])
            return a->score[g] > b->score[g] ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

size_t lh_pareto_filter(lh_vertex *points, size_t count, size_t goals) {
    for (size_t i = 0; i < count; i++)
        memset(points[i].score + goals, 0, (LH_MAX_GOALS - goals) * sizeof(double));
    qsort(points, count, sizeof *points, best_first);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        /* The last point kept is the likeliest to cover point i, and with two goals the only one that can. */
        size_t k = kept, end = goals <= 2 && kept ? kept - 1 : 0;
        while (k > end && !lh_covers(points[k - 1].score, points[i].score, goals))
            k--;
        if (k == end)
            points[kept++] = points[i];
    }
    return kept;
}

size_t lh_pareto_thin(lh_vertex *front, size_t count, size_t goals, size_t most) {
    if (count <= most)
        return count;
    lh_scratch arena = {0};
    double *gaps = LH_TAKE(&arena, double, count), span[LH_MAX_GOALS];
    size_t ends[LH_MAX_GOALS] = {0};
    for (size_t g = 0; g < goals; g++) {
        double least = INFINITY;
        for (size_t i = 0; i < count; i++) {
            gaps[i] = INFINITY;
            least = fmin(least, front[i].score[g]);
            if (front[i].score[g] > front[ends[g]].score[g])
                ends[g] = i;
        }
        span[g] = front[ends[g]].score[g] - least + 1e-300;
    }
    for (size_t kept = 0, farthest = 0; kept < most; kept++) {
        size_t next = kept < goals && gaps[ends[kept]] >= 0 ? ends[kept] : farthest;
        gaps[next] = -1; /* marks it as kept */
        for (size_t i = 0; i < count; i++) {
            double gap = 0;
            for (size_t g = 0; g < goals; g++)
                gap += fabs(front[i].score[g] - front[next].score[g]) / span[g];
            gaps[i] = fmin(gaps[i], gap);
            if (i == 0 || gaps[i] > gaps[farthest])
                farthest = i;
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (gaps[i] < 0)
            front[kept++] = front[i];
    return kept;
}

typedef struct {
    lh_box *boxes;
    size_t count, capacity;
} box_list;

static void push(box_list *list, lh_box box) {
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 32;
        list->boxes = lh_resize(list->boxes, list->capacity, sizeof box);
    }
    list->boxes[list->count++] = box;
}

/* Sets the edges, and returns each point's indexes among them in `high`. Skips points below the reference. */
static lh_box *place(lh_boxes *result, lh_arena *arena, lh_arena *scratch, const lh_vertex *front,
                     size_t count, size_t goals, const double *reference) {
    lh_box *places = LH_TAKE(scratch, lh_box, count);
    lh_ranked *order = LH_TAKE(scratch, lh_ranked, count);
    const lh_vertex **above = LH_TAKE(scratch, const lh_vertex *, count);
    size_t n = 0;
    for (size_t i = 0; i < count; i++)
        if (lh_covers(front[i].score, reference, goals))
            above[n++] = &front[i];
    result->edge_count = n + 1;
    for (size_t g = 0; g < goals; g++) {
        /* Ties go the way of the sweep, in which earlier points are the better. */
        for (size_t i = 0; i < n; i++)
            order[i] = (lh_ranked){-above[i]->score[g], i};
        lh_rank(order, n);
        result->edges[g] = LH_TAKE(arena, double, n + 1);
        result->edges[g][0] = reference[g];
        for (size_t i = 0; i < n; i++) {
            result->edges[g][n - i] = -order[i].key;
            places[order[i].index].high[g] = (uint16_t)(n - i);
        }
    }
    return places;
}

/* Splits an open box at a point of the front. The piece that the point covers in all goals but the first is
 * done, and the others stay open. False, changing nothing, if there is no such piece. */
static bool cut(lh_box box, const uint16_t *point, size_t goals, box_list *open, box_list *done) {
    for (size_t g = 1; g < goals; g++)
        if (box.low[g] >= point[g])
            return false;
    for (size_t g = 1; g < goals; g++)
        if (box.high[g] > point[g]) {
            lh_box rest = box;
            rest.low[g] = point[g];
            box.high[g] = point[g];
            push(open, rest);
        }
    box.low[0] = point[0];
    push(done, box);
    return true;
}

/* A sweep down the first goal. */
lh_boxes lh_boxes_of(lh_arena *arena, const lh_vertex *front, size_t count, size_t goals,
                     const double *reference) {
    lh_scratch scratch = {0};
    lh_boxes result = {0};
    const lh_box *places = place(&result, arena, &scratch, front, count, goals, reference);
    box_list open = {0}, done = {0};
    lh_box all = {{0}, {0}};
    for (size_t g = 0; g < goals; g++)
        all.high[g] = (uint16_t)result.edge_count;
    push(&open, all);
    for (size_t i = 0; i + 1 < result.edge_count; i++)
        for (size_t b = open.count; b-- > 0;)
            if (cut(open.boxes[b], places[i].high, goals, &open, &done))
                open.boxes[b] = open.boxes[--open.count];
    for (size_t b = 0; b < open.count; b++)
        push(&done, open.boxes[b]);
    result.boxes = lh_arena_copy(arena, done.boxes, done.count, sizeof *done.boxes);
    result.box_count = done.count;
    free(open.boxes);
    free(done.boxes);
    return result;
}

/* The covered volume lies between each box and the reference, along the first goal. */
double lh_hypervolume(const lh_vertex *front, size_t count, size_t goals, const double *reference) {
    lh_scratch arena = {0};
    lh_boxes free_part = lh_boxes_of(&arena, front, count, goals, reference);
    double sum = 0;
    for (const lh_box *box = free_part.boxes; box < free_part.boxes + free_part.box_count; box++) {
        if (box->low[0] == 0)
            continue;
        double volume = 1;
        for (size_t g = 0; g < goals; g++) {
            const double *edges = free_part.edges[g];
            volume *= g == 0 ? edges[box->low[g]] - reference[g] : edges[box->high[g]] - edges[box->low[g]];
        }
        sum += volume;
    }
    return sum;
}
