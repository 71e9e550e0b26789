#include "core/acquire/field.h"

#include "core/numeric/rank.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <string.h>

enum {
    BEST_ROWS = 32,   /* of the data, kept as points */
    LEADERS = 4,      /* of those, around which points are strewn */
    WHOLE_POOL = 6144 /* a larger pool is sampled */
};

size_t lh_field_add(lh_field *field, const double *unit, bool tried) {
    memcpy(lh_field_unit(field, field->count), unit, field->dims * sizeof *unit);
    field->tried[field->count] = tried;
    return field->count++;
}

/* How poor a row's readings look, a broken limit counting for more than a poor objective. */
static double shortfall(const lh_model *model, const double *means) {
    double sum = 0;
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_channel *channel = &model->channels[c];
        if (isnan(means[channel->output])) {
            sum += c == 0 ? 3 : 0.1;
            continue;
        }
        double latent = lh_warp_apply(&channel->warp, means[channel->output]);
        sum += 10 * fmax(0, fmax(channel->low - latent, latent - channel->high));
        sum -= c == 0 ? lh_model_score(model, latent) : 0;
    }
    return sum;
}

/* The units of the most promising rows that the problem still contains, best first. */
static size_t best_rows(lh_arena *arena, const lh_model *model, const lh_data *data, double *units) {
    const lh_problem *problem = model->problem;
    const double *means = lh_data_means(data, arena);
    lh_ranked *order = LH_TAKE(arena, lh_ranked, data->count);
    size_t best = data->count, count = 0, dims = problem->space.dims;
    lh_data_best(data, &best);
    for (size_t row = 0; row < data->count; row++)
        if (data->rows[row].measured && data->rows[row].outcome != LH_SPENT &&
            lh_problem_contains(problem, data->asked + row * dims, NULL))
            order[count++] = (lh_ranked){
                row == best ? -INFINITY : shortfall(model, means + row * problem->spec.output_count), row};
    lh_rank(order, count);
    count = lh_least(count, BEST_ROWS);
    for (size_t i = 0; i < count; i++)
        lh_space_to_unit(&problem->space, data->asked + order[i].index * dims, units + i * dims);
    return count;
}

/* Steps of every size, along few axes at a time where there are many. */
static void strew(lh_field *field, const lh_region *region, gsl_rng *random, const double *leader) {
    const lh_space *space = region->space;
    double unit[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    double size = 0.3 * pow(0.02, gsl_rng_uniform(random));
    size_t surely = lh_random_index(random, space->dims);
    for (size_t j = 0; j < space->dims; j++) {
        const lh_axis *axis = &space->axes[j];
        unit[j] = leader[j];
        if (j != surely && gsl_rng_uniform(random) * (double)space->dims > (axis->levels ? 1 : 5))
            continue;
        double least = axis->levels ? 1 / (double)axis->levels : 0;
        unit[j] = axis->unordered ? (double)lh_random_index(random, axis->levels)
                                  : lh_clamp(unit[j] + fmax(size, least) * lh_random_normal(random), 0, 1);
    }
    if (lh_region_settle(region, unit, point))
        lh_field_add(field, unit, false);
}

/* About `wanted` rows of a large pool that are nearest to `leader`. Sampled distances set the radius, so
 * that one pass finds them. */
static void gather_near(lh_field *field, const lh_region *region, const double *leader, size_t wanted) {
    const lh_space *space = region->space;
    enum { SAMPLE = 4096 };
    double distances[SAMPLE];
    for (size_t i = 0; i < SAMPLE; i++)
        distances[i] = lh_space_distance(space, leader,
                                         space->pool_units + i * space->pool_count / SAMPLE * space->dims);
    gsl_sort(distances, 1, SAMPLE);
    double radius = distances[wanted / 2 * SAMPLE / space->pool_count];
    for (size_t row = 0; row < space->pool_count && wanted > 0; row++) {
        const double *unit = space->pool_units + row * space->dims;
        if (lh_space_distance(space, leader, unit) <= radius && lh_region_has(region, unit)) {
            lh_field_add(field, unit, false);
            wanted--;
        }
    }
}

void lh_field_sow(lh_field *field, lh_arena *arena, const lh_model *model, const lh_data *data,
                  const lh_region *region, gsl_rng *random, size_t spare) {
    const lh_space *space = region->space;
    size_t dims = space->dims, open = 0;
    size_t scattered = lh_least(96 + 24 * dims, 512), strewn = scattered / 2;
    if (space->pool_count) {
        scattered = space->pool_count <= WHOLE_POOL ? space->pool_count : WHOLE_POOL / 2;
        strewn = space->pool_count <= WHOLE_POOL ? 0 : WHOLE_POOL / 2;
    }
    for (size_t row = 0; row < data->count; row++)
        open += data->rows[row].open;
    *field = (lh_field){.model = model, .dims = dims, .listed = space->pool_count > 0};
    field->capacity = scattered + strewn + BEST_ROWS + open + spare;
    field->units = LH_TAKE(arena, double, field->capacity *dims);
    field->tried = LH_TAKE(arena, bool, field->capacity);
    field->spot = LH_TAKE(arena, size_t, data->count);

    lh_arena scratch = {0};
    double *best = LH_TAKE(&scratch, double, BEST_ROWS *dims);
    size_t known = best_rows(&scratch, model, data, best), leaders = lh_least(known, LEADERS);
    field->count = field->scattered = lh_region_sample(region, random, scattered, field->units);
    for (size_t i = 0; field->listed && strewn && i < leaders; i++)
        gather_near(field, region, best + i * dims, strewn / leaders);
    for (size_t i = 0; !field->listed && leaders && i < strewn; i++)
        strew(field, region, random, best + (i % 2 ? i / 2 % leaders : 0) * dims);
    for (size_t i = 0; i < known; i++)
        lh_field_add(field, best + i * dims, true);
    for (size_t row = 0; row < data->count; row++)
        field->spot[row] =
            data->rows[row].open ? lh_field_add(field, lh_data_unit(data, row), true) : LH_NO_SPOT;
    lh_arena_clear(&scratch);
}

static void survey_channel(void *context, size_t c) {
    lh_field *field = context;
    lh_gp_survey(field->model->channels[c].gp, field->units, field->count, field->means[c],
                 field->variances[c]);
}

void lh_field_survey(lh_field *field, lh_arena *arena, lh_workers *workers) {
    const lh_model *model = field->model;
    for (size_t c = 0; c < model->active_end; c++) {
        field->means[c] = LH_TAKE(arena, double, field->capacity * model->channels[c].gp->room.branches);
        field->variances[c] = LH_TAKE(arena, double, field->capacity);
    }
    lh_workers_run(workers, model->active_end, survey_channel, field);
}

void lh_field_survey_one(lh_field *field, size_t i) {
    for (size_t c = 0; c < field->model->active_end; c++) {
        const lh_gp *gp = field->model->channels[c].gp;
        lh_gp_survey(gp, lh_field_unit(field, i), 1, field->means[c] + i * gp->room.branches,
                     field->variances[c] + i);
    }
}

void lh_field_moments(const lh_field *field, size_t i, lh_moments *moments) {
    for (size_t c = 0; c < field->model->active_end; c++)
        moments[c] = (lh_moments){field->means[c] + i * field->model->channels[c].gp->room.branches,
                                  field->variances[c][i]};
}
