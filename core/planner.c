#include "core/data.h"
#include "core/space/design.h"

#include <stdlib.h>
#include <string.h>

struct lh_planner {
    const lh_problem *problem;
    uint64_t seed;
};

lh_planner *lh_planner_new(const lh_problem *problem, const lh_method *method, uint64_t seed) {
    (void)method;
    lh_planner *planner = lh_resize(NULL, 1, sizeof *planner);
    *planner = (lh_planner){problem, seed};
    return planner;
}

void lh_planner_free(lh_planner *planner) {
    free(planner);
}

void lh_planner_interrupt(lh_planner *planner, bool interrupted) {
    (void)planner, (void)interrupted;
}

lh_status lh_planner_suggest(lh_planner *planner, const lh_data *data, size_t count, double *points,
                             lh_batch *batch) {
    const lh_space *space = &planner->problem->space;
    lh_arena arena = {0};
    lh_region region = {.space = space};
    gsl_rng *random = lh_random_new(&arena, lh_stream(planner->seed, data->count));
    double *taken = LH_TAKE(&arena, double, (data->count + count) * space->dims);
    size_t n = 0;
    for (; n < data->count; n++)
        lh_region_close(&region, memcpy(taken + n * space->dims, lh_data_unit(data, n), space->dims * 8), 0);
    *batch = (lh_batch){0, LH_FROM_DESIGN};
    for (; batch->count < count; batch->count++, n++) {
        double *unit = taken + n * space->dims;
        if (!lh_design_fill(&region, random, taken, n, unit, points + batch->count * space->dims))
            break;
        lh_region_close(&region, unit, 0);
    }
    lh_region_clear(&region);
    lh_arena_clear(&arena);
    return LH_OK;
}

lh_status lh_planner_predict(lh_planner *planner, const lh_data *data, const double *point,
                             lh_prediction *prediction) {
    (void)planner, (void)data, (void)point, (void)prediction;
    return LH_NO_MODEL;
}

lh_status lh_planner_assess(lh_planner *planner, const lh_data *data, lh_assessment *assessment) {
    (void)planner, (void)data, (void)assessment;
    return LH_NO_MODEL;
}
