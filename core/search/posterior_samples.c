#include "core/search/posterior_samples.h"

#include "core/model/composite.h"
#include "core/purposes/purpose.h"

#include <math.h>
#include <string.h>

enum {
    JOINT_POOL = 300,          /* rows; a pool up to this size is sampled exactly, in cubic time */
    OPTIMUM_EVALUATIONS = 20,  /* of the search for a sample's optimum */
    FEASIBLE_EVALUATIONS = 30, /* of the search for a feasible point of a sample */
};
#define OPTIMUM_STEP 0.2       /* the first step of the search for an optimum */
#define OPTIMUM_TOLERANCE 1e-5 /* the gain at which the search for an optimum stops */
#define FEASIBLE_STEP 0.1      /* the first step of the search for a feasible point */
#define FEASIBLE_MARGIN 1e-4   /* how far inside the limits that search aims */

_Static_assert(LH_FREQUENCIES % LH_PAD == 0, "paths need whole vectors of frequencies");

lh_sampling lh_usual_sampling(const void *aim) {
    return (lh_sampling){LH_FREQUENCIES, LH_SLSQP, OPTIMUM_EVALUATIONS, aim};
}

typedef struct {
    lh_samples *samples;
    uint64_t seed;
} drawing;

static void draw_surrogate(void *context, size_t c) {
    const drawing *d = context;
    lh_samples *samples = d->samples;
    const lh_candidates *candidates = samples->candidates;
    const lh_gp *gp = candidates->model->surrogates[c].gp;
    uint64_t seed = lh_stream(d->seed, gp->seen.tasks ? LH_MAX_SURROGATES : c);
    samples->values[c] = LH_TAKE(&samples->arenas[c], double, candidates->capacity * samples->count);
    if (gp->composite)
        return;
    if (candidates->from_pool && candidates->count <= JOINT_POOL && !gp->seen.tasks &&
        !candidates->model->problem->space.has_fidelity &&
        lh_gp_draw(gp, candidates->units, candidates->count, samples->count, seed, samples->values[c]))
        return;
    samples->paths[c] =
        lh_paths_new(&samples->arenas[c], gp, samples->count, samples->sampling.frequencies, seed);
    lh_paths_at_many(samples->paths[c], candidates->units, candidates->count, samples->values[c]);
}

/* A composite's samples are the formula of its inputs', at the candidates from `first` on. */
static void compose(lh_samples *samples, size_t first) {
    const lh_candidates *candidates = samples->candidates;
    for (size_t c = 0; c < candidates->model->measured_end; c++) {
        const lh_composite *composite = candidates->model->surrogates[c].gp->composite;
        for (size_t i = first; composite && i < candidates->count; i++)
            lh_composite_samples(composite, lh_candidates_unit(candidates, i), samples->values,
                                 i * samples->count, samples->count, samples->values[c] + i * samples->count);
    }
}

double lh_samples_latents(const lh_samples *samples, size_t k, size_t i, double *latents) {
    const lh_model *model = samples->candidates->model;
    double violation = 0;
    for (size_t c = 0; c < model->active_end; c++) {
        double value = samples->values[c][i * samples->count + k];
        latents[c] = value;
        if (value < model->surrogates[c].low - LH_SLACK)
            violation += model->surrogates[c].low - value;
        else if (value > model->surrogates[c].high + LH_SLACK)
            violation += value - model->surrogates[c].high;
    }
    return violation;
}

void lh_samples_draw(lh_samples *samples, const lh_candidates *candidates, size_t count, lh_sampling sampling,
                     uint64_t seed, lh_workers *workers) {
    *samples = (lh_samples){.candidates = candidates, .count = count, .sampling = sampling};
    samples->optima = LH_TAKE(&samples->arenas[0], double, count * candidates->dims);
    samples->merits = LH_TAKE(&samples->arenas[0], lh_merit, count);
    lh_workers_run(workers, candidates->model->input_end, draw_surrogate, &(drawing){samples, seed});
    compose(samples, 0);
    candidates->model->purpose->prepare_samples(samples, lh_stream(seed, LH_MAX_SURROGATES + 1),
                                                &samples->arenas[0]);
}

void lh_samples_clear(lh_samples *samples) {
    for (size_t c = 0; c < LH_MAX_SURROGATES; c++)
        lh_arena_clear(&samples->arenas[c]);
}

void lh_samples_extend(lh_samples *samples, size_t first) {
    const lh_candidates *candidates = samples->candidates;
    for (size_t c = 0; c < candidates->model->input_end; c++)
        if (samples->paths[c])
            lh_paths_at_many(samples->paths[c], lh_candidates_unit(candidates, first),
                             candidates->count - first, samples->values[c] + first * samples->count);
    compose(samples, first);
}

lh_merit lh_samples_merit(const lh_samples *samples, size_t k, size_t i) {
    double latents[LH_MAX_SURROGATES], violation = lh_samples_latents(samples, k, i, latents);
    return (lh_merit){samples->candidates->model->purpose->sample_value(samples, k, latents, NULL),
                      violation};
}

typedef struct {
    const lh_samples *samples;
    size_t k, limits;
    double *scratch[LH_MAX_SURROGATES];
    double *slack, *jacobian, *gradients;
} sample_problem;

static double path_at(const sample_problem *problem, size_t c, const double *unit, double *gradient) {
    const lh_samples *samples = problem->samples;
    const lh_composite *composite = samples->candidates->model->surrogates[c].gp->composite;
    if (composite)
        return lh_composite_path_at(composite, samples->paths, problem->k, unit, gradient, problem->scratch);
    return lh_paths_at(samples->paths[c], problem->k, unit, gradient, problem->scratch[c]);
}

static double sample_at(void *context, const double *unit, double *gradient, double *slack,
                        double *jacobian) {
    const sample_problem *problem = context;
    const lh_model *model = problem->samples->candidates->model;
    size_t dims = problem->samples->candidates->dims, row = 0;
    double latents[LH_MAX_SURROGATES], slopes[LH_MAX_SURROGATES];
    for (size_t c = 0; c < model->active_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        double *own = problem->gradients + c * dims;
        latents[c] = path_at(problem, c, unit, gradient ? own : NULL);
        slopes[c] = 0;
        for (int sign = 1; sign >= -1; sign -= 2) {
            double limit = sign > 0 ? surrogate->low : surrogate->high;
            if (isinf(limit))
                continue;
            for (size_t j = 0; gradient && j < dims; j++)
                jacobian[row * dims + j] = sign * own[j];
            slack[row++] = sign * (latents[c] - limit);
        }
    }
    double value = model->purpose->sample_value(problem->samples, problem->k, latents, slopes);
    double by_value = problem->samples->kinked ? -2 * value : 1;
    if (gradient)
        memset(gradient, 0, dims * sizeof *gradient);
    for (size_t c = 0; gradient && c < model->active_end; c++)
        for (size_t j = 0; slopes[c] != 0 && j < dims; j++)
            gradient[j] += by_value * slopes[c] * problem->gradients[c * dims + j];
    return problem->samples->kinked ? -value * value : value;
}

/* Minus the squared violation. It aims a little inside the limits, so that it gets there. */
static double minus_violation(void *context, const double *unit, double *gradient, double *slack,
                              double *jacobian) {
    (void)slack;
    (void)jacobian;
    const sample_problem *problem = context;
    size_t dims = problem->samples->candidates->dims;
    double value = 0;
    sample_at(context, unit, gradient, problem->slack, problem->jacobian);
    if (gradient)
        memset(gradient, 0, dims * sizeof *gradient);
    for (size_t row = 0; row < problem->limits; row++) {
        double lack = fmax(FEASIBLE_MARGIN - problem->slack[row], 0);
        value -= 0.5 * lack * lack;
        for (size_t j = 0; gradient && j < dims; j++)
            gradient[j] += lack * problem->jacobian[row * dims + j];
    }
    return value;
}

static lh_merit refine(sample_problem *problem, const lh_region *region, bool optimal, double *unit) {
    const lh_samples *samples = problem->samples;
    lh_local_search best = {.function = sample_at,
                            .context = problem,
                            .inequalities = problem->limits,
                            .solver = samples->sampling.solver,
                            .evaluations = samples->sampling.evaluations,
                            .first_step = OPTIMUM_STEP,
                            .tolerance = OPTIMUM_TOLERANCE};
    lh_local_search feasible = {.function = minus_violation,
                                .context = problem,
                                .solver = LH_SLSQP,
                                .evaluations = FEASIBLE_EVALUATIONS,
                                .first_step = FEASIBLE_STEP,
                                .tolerance = 1e-10};
    lh_merit merit = optimal ? lh_local_search_run(&best, region, unit) : lh_local_search_merit(&best, unit);
    if (merit.violation > 0) {
        lh_local_search_run(&feasible, region, unit);
        merit = lh_local_search_merit(&best, unit);
        if (optimal && merit.violation == 0)
            merit = lh_local_search_run(&best, region, unit);
    }
    if (samples->kinked)
        merit.value = -sqrt(-merit.value);
    return merit;
}

/* The best of the candidates in [first, end) that the region has. Writes its index, if there is one. */
static lh_merit screen(const lh_samples *samples, size_t k, const lh_region *region, size_t first, size_t end,
                       size_t *index) {
    lh_merit best = {-INFINITY, INFINITY};
    for (size_t i = first; i < end; i++) {
        lh_merit merit = lh_samples_merit(samples, k, i);
        if (lh_merit_beats(merit, best) &&
            lh_region_has(region, lh_candidates_unit(samples->candidates, i))) {
            best = merit;
            *index = i;
        }
    }
    return best;
}

lh_merit lh_samples_solve_one(const lh_samples *samples, size_t k, const lh_region *region, bool optimal,
                              double *unit) {
    const lh_candidates *candidates = samples->candidates;
    size_t size = candidates->dims * sizeof *unit;
    /* One start near the best results and one from afar, or every optimum would be the one already found. */
    enum { NEAR, FAR, ARBITRARY, STARTS };
    size_t starts[STARTS] = {LH_NO_CANDIDATE, LH_NO_CANDIDATE, LH_NO_CANDIDATE};
    lh_merit screened[2] = {
        screen(samples, k, region, candidates->global_count, candidates->count, &starts[NEAR]),
        screen(samples, k, region, 0, candidates->global_count, &starts[FAR])};
    size_t lead = lh_merit_beats(screened[FAR], screened[NEAR]) ? FAR : NEAR;
    lh_merit best = screened[lead];
    if (starts[lead] != LH_NO_CANDIDATE)
        memcpy(unit, lh_candidates_unit(candidates, starts[lead]), size);
    if (candidates->from_pool || (!optimal && best.violation == 0))
        return best;

    /* Where no global candidate is feasible, the least infeasible tends to lie in the same basin for every
     * sample. So each sample also starts from a candidate of its own. */
    if (screened[FAR].violation > 0 && k < candidates->global_count)
        screen(samples, k, region, k, k + 1, &starts[ARBITRARY]);
    lh_scratch arena = {0};
    sample_problem problem = {.samples = samples, .k = k, .limits = lh_model_limits(candidates->model)};
    for (size_t c = 0; c < candidates->model->input_end; c++)
        problem.scratch[c] = samples->paths[c] ? lh_paths_scratch(&arena, samples->paths[c]) : NULL;
    problem.slack = LH_TAKE(&arena, double, problem.limits *(candidates->dims + 1));
    problem.gradients = LH_TAKE(&arena, double, candidates->model->active_end * candidates->dims);
    problem.jacobian = problem.slack + problem.limits;
    for (size_t s = 0; s < STARTS; s++) {
        if (starts[s] == LH_NO_CANDIDATE)
            continue;
        double trial[LH_MAX_PARAMETERS];
        memcpy(trial, lh_candidates_unit(candidates, starts[s]), size);
        lh_merit merit = refine(&problem, region, optimal, trial);
        if (lh_merit_beats(merit, best)) {
            best = merit;
            memcpy(unit, trial, size);
        }
    }
    return best;
}

typedef struct {
    lh_samples *samples;
    const lh_region *region;
    bool optimal;
} solving;

static void solve_sample(void *context, size_t k) {
    const solving *s = context;
    lh_samples *samples = s->samples;
    samples->merits[k] = lh_samples_solve_one(samples, k, s->region, s->optimal,
                                              samples->optima + k * samples->candidates->dims);
}

void lh_samples_solve(lh_samples *samples, const lh_region *region, bool optimal, lh_workers *workers) {
    lh_workers_run(workers, samples->count, solve_sample, &(solving){samples, region, optimal});
}
