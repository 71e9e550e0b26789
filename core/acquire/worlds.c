#include "core/acquire/worlds.h"

#include <math.h>
#include <string.h>

enum {
    FREQUENCIES = 96,
    PAPER_FREQUENCIES = 504, /* each gives two features */
    SMALL_POOL = 300,        /* up to here a joint sample costs no more than paths */
};

typedef struct {
    lh_worlds *worlds;
    uint64_t seed;
} drawing;

static void draw_channel(void *context, size_t c) {
    const drawing *d = context;
    lh_worlds *w = d->worlds;
    const lh_field *field = w->field;
    const lh_gp *gp = field->model->channels[c].gp;
    uint64_t seed = lh_stream(d->seed, gp->seen.tasks ? LH_MAX_CHANNELS : c);
    w->values[c] = LH_TAKE(&w->arenas[c], double, field->capacity * w->count);
    if (field->listed && field->count <= SMALL_POOL && !gp->seen.tasks &&
        lh_gp_draw(gp, field->units, field->count, w->count, seed, w->values[c]))
        return;
    w->paths[c] = lh_paths_new(&w->arenas[c], gp, w->count, w->paper ? PAPER_FREQUENCIES : FREQUENCIES, seed);
    lh_paths_survey(w->paths[c], field->units, field->count, w->values[c]);
}

void lh_worlds_draw(lh_worlds *worlds, const lh_field *field, size_t count, bool paper, uint64_t seed,
                    lh_workers *workers) {
    *worlds = (lh_worlds){.field = field, .count = count, .paper = paper};
    worlds->optima = LH_TAKE(&worlds->arenas[0], double, count * field->dims);
    worlds->merits = LH_TAKE(&worlds->arenas[0], lh_merit, count);
    lh_workers_run(workers, field->model->active_end, draw_channel, &(drawing){worlds, seed});
}

void lh_worlds_clear(lh_worlds *worlds) {
    for (size_t c = 0; c < LH_MAX_CHANNELS; c++)
        lh_arena_clear(&worlds->arenas[c]);
}

void lh_worlds_extend(lh_worlds *worlds, size_t first) {
    const lh_field *field = worlds->field;
    for (size_t c = 0; c < field->model->active_end; c++)
        lh_paths_survey(worlds->paths[c], lh_field_unit(field, first), field->count - first,
                        worlds->values[c] + first * worlds->count);
}

lh_merit lh_worlds_merit(const lh_worlds *worlds, size_t k, size_t i) {
    const lh_model *model = worlds->field->model;
    lh_merit merit = {lh_model_score(model, worlds->values[0][i * worlds->count + k]), 0};
    for (size_t c = 0; c < model->active_end; c++) {
        double value = worlds->values[c][i * worlds->count + k];
        if (value < model->channels[c].low - LH_SLACK)
            merit.violation += model->channels[c].low - value;
        else if (value > model->channels[c].high + LH_SLACK)
            merit.violation += value - model->channels[c].high;
    }
    return merit;
}

typedef struct {
    const lh_worlds *worlds;
    size_t k, limits;
    double *scratch[LH_MAX_CHANNELS];
    double *slack, *jacobian;
} explorer;

/* The score, squared for a target so that it is smooth there. */
static double world_at(void *context, const double *unit, double *gradient, double *slack, double *jacobian) {
    const explorer *e = context;
    const lh_model *model = e->worlds->field->model;
    size_t dims = e->worlds->field->dims, row = 0;
    double score = 0, own[LH_MAX_PARAMETERS];
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_channel *channel = &model->channels[c];
        double value = lh_paths_at(e->worlds->paths[c], e->k, unit, gradient ? own : NULL, e->scratch[c]);
        if (c == 0) {
            double slope = model->goal == LH_MINIMIZE ? -1 : 1;
            score = slope * value;
            if (model->goal == LH_TARGET) {
                slope = 2 * (model->target - value);
                score = -0.25 * slope * slope;
            }
            for (size_t j = 0; gradient && j < dims; j++)
                gradient[j] = slope * own[j];
        }
        for (int sign = 1; sign >= -1; sign -= 2) {
            double limit = sign > 0 ? channel->low : channel->high;
            if (isinf(limit))
                continue;
            for (size_t j = 0; gradient && j < dims; j++)
                jacobian[row * dims + j] = sign * own[j];
            slack[row++] = sign * (value - limit);
        }
    }
    return score;
}

/* Minus the squared violation. It aims a little inside the limits, so that it gets there. */
static double compliance(void *context, const double *unit, double *gradient, double *slack,
                         double *jacobian) {
    (void)slack;
    (void)jacobian;
    const explorer *e = context;
    size_t dims = e->worlds->field->dims;
    double value = 0;
    world_at(context, unit, gradient, e->slack, e->jacobian);
    if (gradient)
        memset(gradient, 0, dims * sizeof *gradient);
    for (size_t row = 0; row < e->limits; row++) {
        double lack = fmax(1e-4 - e->slack[row], 0);
        value -= 0.5 * lack * lack;
        for (size_t j = 0; gradient && j < dims; j++)
            gradient[j] += lack * e->jacobian[row * dims + j];
    }
    return value;
}

static lh_merit refine(explorer *e, const lh_region *region, bool optimal, double *unit) {
    const lh_worlds *w = e->worlds;
    lh_climber best = {world_at, e, e->limits, w->paper ? LH_MMA : LH_SLSQP, w->paper ? 100 : 20, 0.2, 1e-5};
    lh_climber feasible = {compliance, e, 0, LH_SLSQP, 30, 0.1, 1e-10};
    lh_merit merit = optimal ? lh_climb(&best, region, unit) : lh_climber_merit(&best, unit);
    if (merit.violation > 0) {
        lh_climb(&feasible, region, unit);
        merit = lh_climber_merit(&best, unit);
        if (optimal && merit.violation == 0)
            merit = lh_climb(&best, region, unit);
    }
    if (w->field->model->goal == LH_TARGET)
        merit.value = -sqrt(-merit.value);
    return merit;
}

/* The best of the field's points in [first, end), left in `unit`. Tried ones count only in the whole space.
 */
static lh_merit screen(const lh_worlds *worlds, size_t k, const lh_region *region, size_t first, size_t end,
                       size_t *index) {
    lh_merit best = {-INFINITY, INFINITY};
    for (size_t i = first; i < end; i++) {
        lh_merit merit = lh_worlds_merit(worlds, k, i);
        if (lh_merit_beats(merit, best) && lh_region_has(region, lh_field_unit(worlds->field, i))) {
            best = merit;
            *index = i;
        }
    }
    return best;
}

lh_merit lh_worlds_solve_one(const lh_worlds *worlds, size_t k, const lh_region *region, bool optimal,
                             double *unit) {
    const lh_field *field = worlds->field;
    size_t size = field->dims * sizeof *unit;
    /* One start near the best results and one from afar, or every optimum would be the one already found. */
    size_t starts[3] = {LH_NO_SPOT, LH_NO_SPOT, LH_NO_SPOT};
    lh_merit screened[2] = {screen(worlds, k, region, field->scattered, field->count, &starts[0]),
                            screen(worlds, k, region, 0, field->scattered, &starts[1])};
    size_t lead = lh_merit_beats(screened[1], screened[0]);
    lh_merit best = screened[lead];
    if (starts[lead] != LH_NO_SPOT)
        memcpy(unit, lh_field_unit(field, starts[lead]), size);
    if (field->listed || (!optimal && best.violation == 0))
        return best;

    /* Where no scattered point is feasible, the least infeasible tends to lie in the same basin for every
     * world. */
    if (screened[1].violation > 0 && k < field->scattered)
        screen(worlds, k, region, k, k + 1, &starts[2]);
    lh_arena arena = {0};
    explorer e = {.worlds = worlds, .k = k, .limits = lh_model_limits(field->model)};
    for (size_t c = 0; c < field->model->active_end; c++)
        e.scratch[c] = lh_paths_scratch(&arena, worlds->paths[c]);
    e.slack = LH_TAKE(&arena, double, e.limits *(field->dims + 1));
    e.jacobian = e.slack + e.limits;
    for (size_t s = 0; s < 3; s++) {
        if (starts[s] == LH_NO_SPOT)
            continue;
        double trial[LH_MAX_PARAMETERS];
        memcpy(trial, lh_field_unit(field, starts[s]), size);
        lh_merit merit = refine(&e, region, optimal, trial);
        if (lh_merit_beats(merit, best)) {
            best = merit;
            memcpy(unit, trial, size);
        }
    }
    lh_arena_clear(&arena);
    return best;
}

typedef struct {
    lh_worlds *worlds;
    const lh_region *region;
    bool optimal;
} solving;

static void solve_world(void *context, size_t k) {
    const solving *s = context;
    lh_worlds *w = s->worlds;
    w->merits[k] = lh_worlds_solve_one(w, k, s->region, s->optimal, w->optima + k * w->field->dims);
}

void lh_worlds_solve(lh_worlds *worlds, const lh_region *region, bool optimal, lh_workers *workers) {
    lh_workers_run(workers, worlds->count, solve_world, &(solving){worlds, region, optimal});
}
