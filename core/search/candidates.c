#include "core/search/candidates.h"

#include "core/model/composite.h"
#include "core/numeric/rank.h"
#include "core/purposes/purpose.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <string.h>

enum {
    GLOBAL_BASE = 96,    /* candidates that are spread over the space */
    GLOBAL_PER_DIM = 24, /* further spread candidates for each parameter */
    GLOBAL_MOST = 512,   /* the most spread candidates in all */
    WHOLE_POOL = 6144,   /* a pool of more rows than this is sampled */
    BEST_ROWS = 32,      /* so many of the best rows of the data become candidates */
    LOCAL_CENTRES = 4,   /* so many of the best rows get candidates around them */
};
#define MISSING_GOAL_COST 3.0     /* in ranking rows, the penalty for a goal with no reading */
#define MISSING_LIMIT_COST 0.1    /* in ranking rows, the penalty for a limited output with no reading */
#define VIOLATION_COST 10.0       /* in ranking rows, the penalty for each sd beyond a limit */
#define OFF_TARGET_COST 1e6       /* ranks the rows of other tasks after the campaign's own */
#define FRONT_BONUS 1e15          /* ranks the rows of the front before all others */
#define LOCAL_STEP 0.3            /* the largest sd of a step from a centre; the sd is log-uniform */
#define LOCAL_STEP_RATIO 0.02     /* the smallest sd of a step, over the largest */
#define LOCAL_CONTINUOUS_AXES 5.0 /* a step moves each continuous axis with a chance of this / dims */
#define LOCAL_DISCRETE_AXES 1.0   /* a step moves each discrete axis with a chance of this / dims */

size_t lh_candidates_add(lh_candidates *candidates, const double *unit, bool tried) {
    memcpy(lh_candidates_unit(candidates, candidates->count), unit, candidates->dims * sizeof *unit);
    candidates->tried[candidates->count] = tried;
    return candidates->count++;
}

/* The scores of the rows of the observed front, thinned. With one goal it is the best row. */
typedef struct {
    lh_vertex *points;
    size_t count;
} scored_front;

/* A row's mean reading in the model's units; for a censored one, its bound. NaN if there is none. */
static double latent_of(const lh_surrogate *surrogate, const lh_span *means) {
    lh_span span = means[surrogate->output];
    double mean = isinf(span.low) ? span.high : span.low;
    return isfinite(mean) ? lh_warp_apply(&surrogate->warp, mean) : NAN;
}

static scored_front scored_front_of(const lh_model *model, const lh_data *data, const lh_span *means,
                                    lh_arena *arena) {
    scored_front front = {NULL, 0};
    front.points = lh_observed_front(data, arena, &front.count);
    front.count =
        lh_pareto_thin(front.points, front.count, model->goal_count, lh_front_limit(model->goal_count));
    for (lh_vertex *v = front.points; v < front.points + front.count; v++)
        for (size_t g = 0; g < model->goal_count; g++)
            v->score[g] = lh_surrogate_score(
                &model->surrogates[g],
                latent_of(&model->surrogates[g], means + v->index * data->problem->spec.output_count));
    return front;
}

/* How poor a row's readings look, a broken limit counting for more than lagging behind the front. */
static double shortfall(const lh_model *model, const lh_span *means, scored_front front) {
    double sum = 0, scores[LH_MAX_GOALS] = {0}, lag = -INFINITY;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        double latent = latent_of(surrogate, means);
        if (c < model->goal_count)
            scores[c] = isnan(latent) ? -MISSING_GOAL_COST : lh_surrogate_score(surrogate, latent);
        if (!isnan(latent))
            sum += VIOLATION_COST * fmax(0, fmax(surrogate->low - latent, latent - surrogate->high));
        else if (c >= model->goal_count)
            sum += MISSING_LIMIT_COST;
    }
    for (size_t i = 0; i < lh_most(front.count, 1); i++) {
        double least = INFINITY;
        for (size_t g = 0; g < model->goal_count; g++)
            least = fmin(least, (front.count ? front.points[i].score[g] : 0) - scores[g]);
        lag = fmax(lag, least);
    }
    return sum + lag;
}

/* Writes a row's point with the current fixed values. Returns whether it had those values already. */
static bool current_point(const lh_data *data, size_t row, double *point) {
    const lh_space *space = &data->problem->space;
    const double *asked = data->asked + row * space->dims;
    for (size_t j = 0; j < space->dims; j++)
        point[j] = space->fixed[j] ? space->fixed_value[j] : asked[j];
    bool same = !lh_space_differ(space, point, asked);
    if (!same)
        lh_problem_apply_defaults(data->problem, point);
    return same;
}

/* The units of the most promising rows that the problem still contains, best first, and which were tried as
 * they are. */
static size_t best_rows(lh_arena *arena, const lh_model *model, const lh_data *data, double *units,
                        bool *tried, size_t *leading) {
    const lh_problem *problem = model->problem;
    const lh_span *means = lh_data_means(data, arena);
    lh_ranked *order = LH_TAKE(arena, lh_ranked, data->count);
    size_t count = 0, dims = problem->space.dims;
    double point[LH_MAX_PARAMETERS];
    scored_front front = scored_front_of(model, data, means, arena);
    size_t *places = LH_TAKE(arena, size_t, data->count); /* on the front, from 1 */
    for (size_t i = 0; i < front.count; i++)
        places[front.points[i].index] = i + 1;
    for (size_t row = 0; row < data->count; row++) {
        current_point(data, row, point);
        const lh_data_row *r = &data->rows[row];
        /* The best rows of other tasks are good places to look, after all of this one's. */
        bool foreign = r->measured && r->outcome == LH_RAN && !lh_data_on_target(data, row);
        if (!(foreign || lh_data_eligible(data, row)) || !lh_problem_contains(problem, point, NULL))
            continue;
        double key = foreign ? OFF_TARGET_COST : 0;
        if (places[row])
            key = (double)places[row] - FRONT_BONUS;
        else
            key += shortfall(model, means + row * problem->spec.output_count, front);
        order[count++] = (lh_ranked){key, row};
    }
    lh_rank(order, count);
    *leading = lh_least(count, front.count);
    count = lh_least(count, BEST_ROWS + lh_most(front.count, 1) - 1);
    for (size_t i = 0; i < count; i++) {
        tried[i] = current_point(data, order[i].index, point);
        lh_space_to_unit(&problem->space, point, units + i * dims);
    }
    return count;
}

/* Steps of every size, along few axes at a time where there are many. */
static void add_perturbed(lh_candidates *candidates, const lh_region *region, gsl_rng *random,
                          const double *centre) {
    const lh_space *space = region->space;
    double unit[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    double size = LOCAL_STEP * pow(LOCAL_STEP_RATIO, gsl_rng_uniform(random));
    size_t forced_axis = lh_random_index(random, space->dims);
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        unit[j] = centre[j];
        double moving_axes = axis->levels ? LOCAL_DISCRETE_AXES : LOCAL_CONTINUOUS_AXES;
        if (j != forced_axis && gsl_rng_uniform(random) * (double)space->dims > moving_axes)
            continue;
        double least = axis->levels ? 1 / (double)axis->levels : 0;
        unit[j] = axis->unordered ? (double)lh_random_index(random, axis->levels)
                                  : lh_clamp(unit[j] + fmax(size, least) * lh_random_normal(random), 0, 1);
    }
    if (lh_region_snap(region, unit, point))
        lh_candidates_add(candidates, unit, false);
}

/* About `wanted` rows of a large pool that are nearest to `centre`. Sampled distances set the radius, so
 * that one pass finds them. */
static void add_pool_neighbours(lh_candidates *candidates, const lh_region *region, const double *centre,
                                size_t wanted) {
    const lh_space *space = region->space;
    enum { SAMPLE = 4096 };
    double distances[SAMPLE];
    for (size_t i = 0; i < SAMPLE; i++)
        distances[i] = lh_space_distance(space, centre,
                                         space->pool_units + i * space->pool_count / SAMPLE * space->dims);
    gsl_sort(distances, 1, SAMPLE);
    double radius = distances[wanted / 2 * SAMPLE / space->pool_count];
    for (size_t row = 0; row < space->pool_count && wanted > 0; row++) {
        const double *unit = space->pool_units + row * space->dims;
        if (lh_space_distance(space, centre, unit) <= radius && lh_region_has(region, unit)) {
            lh_candidates_add(candidates, unit, false);
            wanted--;
        }
    }
}

void lh_candidates_generate(lh_candidates *candidates, lh_arena *arena, const lh_model *model,
                            const lh_data *data, const lh_region *region, gsl_rng *random, size_t spare) {
    const lh_space *space = region->space;
    size_t dims = space->dims, open = 0;
    size_t global_count = lh_least(GLOBAL_BASE + GLOBAL_PER_DIM * dims, GLOBAL_MOST);
    size_t local_count = (size_t)(model->purpose->local_share * (double)global_count);
    size_t best_most = BEST_ROWS + lh_front_limit(model->goal_count);
    if (space->pool_count) {
        global_count = space->pool_count <= WHOLE_POOL ? space->pool_count : WHOLE_POOL / 2;
        local_count = space->pool_count <= WHOLE_POOL ? 0 : WHOLE_POOL / 2;
    }
    for (size_t row = 0; row < data->count; row++)
        open += data->rows[row].open;
    *candidates = (lh_candidates){.model = model, .dims = dims, .from_pool = space->pool_count > 0};
    candidates->capacity = global_count + local_count + best_most + open + spare;
    candidates->units = LH_TAKE(arena, double, candidates->capacity *dims);
    candidates->tried = LH_TAKE(arena, bool, candidates->capacity);
    candidates->of_row = LH_TAKE(arena, size_t, data->count);

    lh_scratch scratch = {0};
    double *best = LH_TAKE(&scratch, double, best_most *dims);
    bool *tried = LH_TAKE(&scratch, bool, best_most);
    size_t leading, known = best_rows(&scratch, model, data, best, tried, &leading);
    size_t centres = lh_least(known, lh_most(LOCAL_CENTRES, leading));
    candidates->global_count = lh_region_sample(region, random, global_count, candidates->units);
    candidates->count = candidates->global_count;
    for (size_t i = 0; candidates->from_pool && local_count && i < centres; i++)
        add_pool_neighbours(candidates, region, best + i * dims, local_count / centres);
    for (size_t i = 0; !candidates->from_pool && centres && i < local_count; i++) {
        /* Unless the purpose chooses the centres, every other one is the very best row. */
        double centre[LH_MAX_PARAMETERS];
        if (model->purpose->local_centre)
            model->purpose->local_centre(model, random, best, centres, centre);
        else
            memcpy(centre, best + (i % 2 ? i / 2 % centres : 0) * dims, dims * sizeof *centre);
        add_perturbed(candidates, region, random, centre);
    }
    for (size_t i = 0; i < known; i++)
        if (tried[i] || !candidates->from_pool)
            lh_candidates_add(candidates, best + i * dims, tried[i]);
    for (size_t row = 0; row < data->count; row++)
        candidates->of_row[row] = data->rows[row].open
                                      ? lh_candidates_add(candidates, lh_data_unit(data, row), true)
                                      : LH_NO_CANDIDATE;
}

static lh_moments moments_of(const lh_candidates *candidates, size_t c, size_t i) {
    size_t width = candidates->model->surrogates[c].gp->capacity.fantasies;
    return (lh_moments){candidates->means[c] + i * width, candidates->variances[c][i]};
}

/* At the points from `first` to `end`. A composite's inputs have been predicted there. */
static void predict_range(const lh_candidates *candidates, size_t c, size_t first, size_t end) {
    const lh_gp *gp = candidates->model->surrogates[c].gp;
    double *means = candidates->means[c], *variances = candidates->variances[c];
    size_t width = gp->capacity.fantasies;
    if (!gp->composite)
        lh_gp_predict(gp, lh_candidates_unit(candidates, first), end - first, means + first * width,
                      variances + first);
    for (size_t i = first; gp->composite && i < end; i++) {
        lh_moments inputs[LH_MAX_OUTPUTS];
        for (size_t n = 0; n < gp->composite->input_count; n++)
            inputs[n] = moments_of(candidates, gp->composite->inputs[n], i);
        lh_composite_moments(gp->composite, lh_candidates_unit(candidates, i), inputs, gp->fantasies,
                             means + i * width, variances + i);
    }
}

static void predict_plain(void *context, size_t c) {
    const lh_candidates *candidates = context;
    if (!candidates->model->surrogates[c].gp->composite)
        predict_range(candidates, c, 0, candidates->count);
}

void lh_candidates_compose(lh_candidates *candidates, size_t first, size_t end) {
    for (size_t c = 0; c < candidates->model->measured_end; c++)
        if (candidates->model->surrogates[c].gp->composite)
            predict_range(candidates, c, first, end);
}

void lh_candidates_predict(lh_candidates *candidates, lh_arena *arena, lh_workers *workers) {
    const lh_model *model = candidates->model;
    for (size_t c = 0; c < model->input_end; c++) {
        candidates->means[c] =
            LH_TAKE(arena, double, candidates->capacity * model->surrogates[c].gp->capacity.fantasies);
        candidates->variances[c] = LH_TAKE(arena, double, candidates->capacity);
    }
    lh_workers_run(workers, model->input_end, predict_plain, candidates);
    lh_candidates_compose(candidates, 0, candidates->count);
}

void lh_candidates_predict_one(lh_candidates *candidates, size_t i) {
    for (size_t c = 0; c < candidates->model->input_end; c++)
        if (!candidates->model->surrogates[c].gp->composite)
            predict_range(candidates, c, i, i + 1);
    lh_candidates_compose(candidates, i, i + 1);
}

void lh_candidates_moments(const lh_candidates *candidates, size_t i, lh_moments *moments) {
    for (size_t c = 0; c < candidates->model->active_end; c++)
        moments[c] = moments_of(candidates, c, i);
}
