#include "core/purposes/boxes.h"

#define LAST_STRETCH 0.3 /* the sd over which the warp's slope is taken beyond a front's best */

lh_frontier lh_frontier_of(lh_arena *arena, const lh_model *model, const lh_vertex *front, size_t count,
                           const double *reference, const double *rate) {
    lh_frontier frontier = {.boxes = lh_boxes_of(arena, front, count, model->goal_count, reference)};
    size_t edges = frontier.boxes.edge_count;
    for (size_t g = 0; g < model->goal_count; g++) {
        const lh_surrogate *goal = &model->surrogates[g];
        const double *edge = frontier.boxes.edges[g];
        frontier.stretch[g] = LH_TAKE(arena, double, edges);
        for (size_t e = 0; e < edges && isfinite(edge[0]); e++) {
            double width = fmax(e + 1 < edges ? edge[e + 1] - edge[e] : LAST_STRETCH, 1e-6);
            double gain =
                lh_surrogate_worth(goal, edge[e] + width, NULL) - lh_surrogate_worth(goal, edge[e], NULL);
            frontier.stretch[g][e] = fmax(rate[g] * gain / width, 1e-9);
        }
    }
    return frontier;
}

/* Below -TAIL a function goes on as a power, with the same value and slope, so that no sum of boxes
 * underflows and a search keeps a slope. These are the normal's excess, CDF and density there. */
#define TAIL 6.0
#define TAIL_EXCESS 1.563569795970966e-10
#define TAIL_CDF 9.865876450376981e-10
#define TAIL_PDF 6.075882849823285e-09

/* E max(Y - edge, 0) if `expected`, else P(Y > edge), for a normal Y whose mean is `lead` above the edge. */
static lh_partials beyond(bool expected, double lead, double sd) {
    double z = lead / sd, value, slope;
    if (z > TAIL + 2)
        return expected ? (lh_partials){lead, 1, 0} : (lh_partials){1, 0, 0};
    if (z < -TAIL) {
        double start = expected ? TAIL_EXCESS : TAIL_CDF,
               rate = (expected ? TAIL_CDF : TAIL_PDF) / (4 * start);
        double fall = 1 / (1 - rate * (fmax(z, -1e12) + TAIL));
        value = start * (fall * fall) * (fall * fall);
        slope = 4 * rate * fall * value;
    } else {
        double cdf = 0.5 * erfc(-z * M_SQRT1_2), pdf = 0.3989422804014327 * exp(-0.5 * z * z);
        value = expected ? pdf + z * cdf : cdf;
        slope = expected ? cdf : pdf;
    }
    return expected ? (lh_partials){sd * value, slope, value - z * slope}
                    : (lh_partials){value, slope / sd, -z * slope / sd};
}

static lh_partials plus(lh_partials a, double weight, lh_partials b) {
    return (lh_partials){a.value + weight * b.value, a.by_mean + weight * b.by_mean,
                         a.by_sd + weight * b.by_sd};
}

/* `beyond` for a goal's score. A target's score passes an edge on an interval, which is a difference of
 * tails. */
static lh_partials score_beyond(const lh_surrogate *goal, bool expected, double score, double sd,
                                double edge) {
    if (goal->goal != LH_TARGET)
        return beyond(expected, score - edge, sd);
    edge = fmin(edge, 0);
    lh_partials sum =
        plus(beyond(expected, score - edge, sd), expected ? 1 : -1, beyond(expected, score + edge, sd));
    return expected ? plus(sum, -2, beyond(true, score, sd)) : sum;
}

/* For each edge and for infinity, how much of the goal lies beyond it. */
static void tabulate(const lh_frontier *frontier, const lh_surrogate *goal, size_t g, bool expected,
                     double mean, double sd, lh_partials *table) {
    size_t edges = frontier->boxes.edge_count;
    double score = lh_surrogate_score(goal, mean);
    lh_partials above = table[edges] = (lh_partials){0, 0, 0};
    for (size_t e = edges; e-- > 0;) {
        lh_partials own = score_beyond(goal, expected, score, sd, frontier->boxes.edges[g][e]);
        table[e] = expected ? plus(table[e + 1], frontier->stretch[g][e], plus(own, -1, above)) : own;
        above = own;
    }
}

void lh_frontier_factors(const lh_frontier *frontier, const lh_model *model, bool expected,
                         const double *means, const double *sds, bool slopes, lh_partials *factors) {
    size_t goals = model->goal_count;
    lh_partials tables[LH_MAX_GOALS][LH_MAX_EDGES + 1];
    for (size_t g = 0; g < goals; g++) {
        tabulate(frontier, &model->surrogates[g], g, expected, means[g], sds[g], tables[g]);
        factors[g] = (lh_partials){0, 0, 0};
    }
    double sum = 1e-300;
    const lh_boxes *boxes = &frontier->boxes;
    for (const lh_box *box = boxes->boxes; box < boxes->boxes + boxes->box_count; box++) {
        double sides[LH_MAX_GOALS], volume = 1;
        for (size_t g = 0; g < goals; g++) {
            sides[g] = tables[g][box->low[g]].value - tables[g][box->high[g]].value;
            volume = sides[g] > 0 ? volume * sides[g] : 0;
        }
        sum += volume;
        for (size_t g = 0; slopes && volume > 0 && g < goals; g++)
            factors[g] = plus(factors[g], volume / sides[g],
                              plus(tables[g][box->low[g]], -1, tables[g][box->high[g]]));
    }
    for (size_t g = 0; g < goals; g++)
        factors[g] = (lh_partials){g ? 0 : log(sum),
                                   lh_surrogate_score_slope(&model->surrogates[g], means[g]) *
                                       factors[g].by_mean / sum,
                                   factors[g].by_sd / sum};
}
