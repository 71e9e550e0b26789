#include "core/search/batch.h"

#include "core/numeric/rank.h"
#include "core/search/confidence_bound.h"
#include "core/search/fidelity.h"
#include "core/search/max_fronts.h"
#include "core/search/max_values.h"
#include "core/search/motive.h"
#include "core/search/scout.h"
#include "core/space/route.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum {
    MAX_STARTS = 2 + (LH_CAREFUL_STARTS > LH_LATER_STARTS ? LH_CAREFUL_STARTS : LH_LATER_STARTS),
    OPEN_LIMIT = 2 * LH_MAX_BATCH, /* older open rows are only kept clear of */
    SCORE_CHUNK = 128,
};

struct lh_batch_search {
    lh_arena arena, pick_arena;
    lh_model *model;
    const lh_data *data;
    const lh_method *method;
    const lh_region *picks; /* the caller's */
    lh_region region;       /* the same, in the space that is searched */
    bool declined, scouted;
    bool added; /* the last pick is a new candidate, though these are a pool */
    lh_workers *workers;
    gsl_rng *random;
    lh_candidates candidates;
    lh_samples samples;
    lh_acquisition_function acquisition;
    size_t picked;
    size_t rows;   /* of the data before this batch, without the tasks that were left out */
    size_t last;   /* the candidate of the last pick, not yet conditioned on */
    bool anchored; /* the candidates have been moved to the region's shared values */
    lh_ranked *order;
    double *draws; /* a row of fantasies for each surrogate */
    size_t start_count;
    double starts[MAX_STARTS][LH_MAX_PARAMETERS];
    lh_merit ends[MAX_STARTS];
};

static size_t sample_count_for(const lh_method *method, size_t picks) {
    if (method->acquisition == LH_TSC)
        return picks;
    return method->samples ? lh_least(method->samples, LH_MAX_SAMPLES) : LH_DEFAULT_SAMPLES;
}

lh_gp_capacity lh_batch_gp_capacity(const lh_data *data, const lh_method *method, size_t picks) {
    size_t open = 0;
    for (size_t row = 0; row < data->count; row++)
        open += data->rows[row].open;
    size_t rows = method->acquisition == LH_TSC ? 0 : lh_least(open, OPEN_LIMIT) + picks - 1;
    return (lh_gp_capacity){rows, rows ? sample_count_for(method, picks) : 1};
}

typedef struct {
    lh_batch_search *batch;
    const double *unit;
    bool pending[LH_MAX_SURROGATES];
    bool predicted;
} conditioning;

static void condition_surrogate(void *context, size_t c) {
    const conditioning *a = context;
    const lh_model *model = a->batch->model;
    const lh_candidates *candidates = &a->batch->candidates;
    lh_gp *gp = model->surrogates[c].gp;
    /* A coupled GP learns from every output's value. */
    size_t first = gp->seen.tasks ? model->coupled_from : c,
           end = gp->seen.tasks ? model->measured_end : c + 1;
    for (size_t source = first; source < end; source++) {
        if (!a->pending[source])
            continue;
        lh_gp_condition(gp, a->unit, source - first,
                        lh_surrogate_noise_at(&model->surrogates[source], &model->problem->space, a->unit),
                        a->batch->draws + source * a->batch->samples.count);
        if (a->predicted)
            lh_gp_update_predictions(gp, candidates->units, candidates->count, candidates->means[c],
                                     candidates->variances[c]);
    }
}

/* Each sample supplies the readings still to come at candidate i. They carry noise, so that a useful
 * replicate stays possible. */
static void condition(lh_batch_search *batch, size_t i, uint64_t settled, bool predicted) {
    lh_model *model = batch->model;
    size_t sample_count = batch->samples.count;
    conditioning a = {
        .batch = batch, .unit = lh_candidates_unit(&batch->candidates, i), .predicted = predicted};
    for (size_t c = 0; c < model->input_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if (surrogate->of_success)
            continue;
        a.pending[c] =
            !surrogate->gp->mean && surrogate->gp->capacity.rows && !(settled >> surrogate->output & 1);
        double sd = sqrt(lh_surrogate_noise_at(surrogate, &model->problem->space, a.unit));
        for (size_t k = 0; k < sample_count; k++)
            batch->draws[c * sample_count + k] =
                batch->samples.values[c][i * sample_count + k] + sd * lh_random_normal(batch->random);
    }
    lh_workers_run(batch->workers, model->input_end, condition_surrogate, &a);
    lh_model_follow_inputs(model);
    if (predicted)
        lh_candidates_compose(&batch->candidates, 0, batch->candidates.count);
}

static lh_term_kind term_for(const lh_model *model, const lh_method *method) {
    if (model->goal_count > 1)
        return method->acquisition == LH_CMES ? LH_TERM_BOUND : LH_TERM_PLAIN;
    if (method->acquisition != LH_CMES_IBO)
        return method->acquisition == LH_CMES ? LH_TERM_CMES : LH_TERM_PLAIN;
    return !model->coupled && lh_model_noisy(model) ? LH_TERM_NOISY : LH_TERM_BOUND;
}

static bool chooses_fidelity(const lh_batch_search *batch) {
    const lh_space *space = batch->picks->space;
    return space->has_fidelity && !space->fixed[space->fidelity];
}

/* A setting that is too dear at the fidelity that counts may be affordable at another. */
static void follow_picks(lh_batch_search *batch) {
    const lh_space *searched = batch->region.space;
    batch->region = *batch->picks;
    batch->region.space = searched;
    batch->region.budgeted &= !chooses_fidelity(batch);
}

lh_batch_search *lh_batch_search_new(lh_model *model, const lh_data *data, const lh_method *method,
                                     const lh_region *region, const lh_space *searched, size_t picks,
                                     uint64_t seed, lh_workers *workers) {
    lh_arena arena = {0};
    lh_batch_search *batch = LH_TAKE(&arena, lh_batch_search, 1);
    batch->arena = arena;
    batch->model = model;
    batch->data = data;
    batch->method = method;
    batch->picks = region;
    batch->region.space = searched;
    follow_picks(batch);
    batch->workers = workers;
    batch->random = lh_random_new(&batch->arena, seed);
    for (size_t row = 0; row < data->count; row++)
        batch->rows += !data->tasks_left_out || !lh_data_is_foreign(data, row);
    batch->last = LH_NO_CANDIDATE;
    batch->anchored = region->anchored;
    size_t sample_count = sample_count_for(method, picks);
    lh_candidates *candidates = &batch->candidates;
    /* The samples' optima lie wherever they do, whatever the next run can reach or afford. */
    lh_region unbound = batch->region;
    unbound.previous = NULL;
    unbound.budgeted = false;
    lh_candidates_generate(candidates, &batch->arena, model, data, &unbound, batch->random,
                           sample_count + 2 * picks);
    lh_samples_draw(&batch->samples, candidates, sample_count, method->paper, lh_stream(seed, 1), workers);
    if (method->acquisition == LH_TSC)
        return batch;

    lh_samples_solve(&batch->samples, &(lh_region){.space = searched}, true, workers);
    if (!candidates->from_pool) {
        size_t first = candidates->count;
        for (size_t k = 0; k < sample_count; k++)
            lh_candidates_add(candidates, batch->samples.optima + k * candidates->dims, false);
        lh_samples_extend(&batch->samples, first);
    }
    batch->draws = LH_TAKE(&batch->arena, double, model->input_end *sample_count);
    for (size_t row = data->count, conditioned = 0; row-- > 0 && conditioned < OPEN_LIMIT;)
        if (data->rows[row].open) {
            condition(batch, candidates->of_row[row], data->rows[row].settled, false);
            conditioned++;
        }
    lh_candidates_predict(candidates, &batch->arena, workers);
    batch->acquisition = (lh_acquisition_function){.model = model,
                                                   .kind = term_for(model, method),
                                                   .sample_count = sample_count,
                                                   .price = {.problem = model->problem}};
    batch->acquisition.run_once = model->problem->spec.candidates && !method->paper;
    batch->order = LH_TAKE(&batch->arena, lh_ranked, candidates->capacity);
    return batch;
}

void lh_batch_search_free(lh_batch_search *batch) {
    if (!batch)
        return;
    lh_samples_clear(&batch->samples);
    lh_arena_clear(&batch->pick_arena);
    lh_arena_clear(&batch->arena);
}

/* After the first pick has fixed the shared parameters, moves the untried points to those values. */
static void follow_anchor(lh_batch_search *batch) {
    lh_candidates *candidates = &batch->candidates;
    if (batch->anchored || !batch->region.anchored || candidates->from_pool)
        return;
    batch->anchored = true;
    double point[LH_MAX_PARAMETERS];
    for (size_t i = 0; i < candidates->count; i++)
        if (!candidates->tried[i])
            lh_region_snap(&batch->region, lh_candidates_unit(candidates, i), point);
    lh_samples_extend(&batch->samples, 0);
    if (batch->method->acquisition != LH_TSC)
        lh_candidates_predict(candidates, &batch->arena, batch->workers);
}

static void score_chunk(void *context, size_t chunk) {
    lh_batch_search *batch = context;
    lh_arena arena = {0};
    lh_acquisition_work *work = lh_acquisition_work_new(&arena, &batch->acquisition);
    lh_moments moments[LH_MAX_SURROGATES];
    for (size_t i = chunk * SCORE_CHUNK; i < lh_least((chunk + 1) * SCORE_CHUNK, batch->candidates.count);
         i++) {
        lh_candidates_moments(&batch->candidates, i, moments);
        double value = lh_acquisition_priced(&batch->acquisition, lh_candidates_unit(&batch->candidates, i),
                                             lh_acquisition_from_moments(work, moments), NULL);
        batch->order[i] = (lh_ranked){isnan(value) ? INFINITY : -value, i};
    }
    lh_arena_clear(&arena);
}

/* Whether the pick is tied to the setting before it. A candidate out of its reach is then still a way to go.
 */
static bool follows_previous(const lh_batch_search *batch) {
    return batch->region.previous && !batch->candidates.from_pool &&
           lh_problem_uses_previous(batch->model->problem);
}

/* Orders the candidates by acquisition, and keeps at most `wanted` of the best that the region has. */
static size_t shortlist(lh_batch_search *batch, size_t wanted) {
    const lh_candidates *candidates = &batch->candidates;
    lh_workers_run(batch->workers, (candidates->count + SCORE_CHUNK - 1) / SCORE_CHUNK, score_chunk, batch);
    lh_rank(batch->order, candidates->count);
    size_t kept = 0;
    lh_region region = batch->region;
    region.previous = follows_previous(batch) ? NULL : region.previous;
    for (size_t i = 0; i < candidates->count && kept < wanted; i++)
        if (lh_region_has(&region, lh_candidates_unit(candidates, batch->order[i].index)))
            batch->order[kept++] = batch->order[i];
    if (!batch->model->coupled)
        return kept;
    lh_arena arena = {0};
    lh_acquisition_work *work = lh_acquisition_work_new(&arena, &batch->acquisition);
    for (size_t i = 0; i < kept; i++) {
        double value =
            lh_acquisition_at(work, lh_candidates_unit(candidates, batch->order[i].index), NULL, NULL, NULL);
        batch->order[i].key = isnan(value) ? INFINITY : -value;
    }
    lh_arena_clear(&arena);
    lh_rank(batch->order, kept);
    return kept;
}

/* The best points of the shortlist that are not beside a better one. The last start repeats the first. */
static void choose_starts(lh_batch_search *batch, size_t shortlisted, size_t wanted) {
    const lh_candidates *candidates = &batch->candidates;
    batch->start_count = 0;
    for (size_t i = 0; i < shortlisted && batch->start_count < wanted; i++) {
        const double *unit = lh_candidates_unit(candidates, batch->order[i].index);
        bool apart = true;
        for (size_t s = 0; s < batch->start_count; s++)
            apart =
                apart && lh_space_distance(batch->region.space, unit, batch->starts[s]) > LH_START_SEPARATION;
        if (apart)
            memcpy(batch->starts[batch->start_count++], unit, candidates->dims * sizeof *unit);
    }
    if (follows_previous(batch)) {
        /* The cost of moving has a kink where the rig stays, which a gradient search does not land on. */
        const lh_space *space = batch->region.space;
        double *staying = batch->starts[batch->start_count++], point[LH_MAX_PARAMETERS];
        for (size_t j = 0; j < space->dims; j++)
            staying[j] = lh_route_prices(space, j) || !lh_route_matters(space)
                             ? lh_axis_to_unit(&space->axes[j], batch->region.previous[j])
                             : batch->starts[0][j];
        for (size_t s = 0; s < batch->start_count; s++)
            lh_region_snap(&batch->region, batch->starts[s], point);
    }
    memcpy(batch->starts[batch->start_count++], batch->starts[0], sizeof batch->starts[0]);
}

static void refine_start(void *context, size_t s) {
    lh_batch_search *batch = context;
    const lh_model *model = batch->model;
    lh_arena arena = {0};
    /* Limits that are known well are cliffs in the acquisition, along which a plain ascent crawls. A solver
     * that is told of them brings the last start to their foot. */
    if (s + 1 == batch->start_count) {
        lh_confidence_bound *bound = lh_confidence_bound_new(&arena, model);
        bound->objective_sds = LH_BOUND_START_OBJECTIVE_SDS;
        bound->fantasy = batch->picked;
        for (size_t c = 0; c < model->active_end; c++)
            bound->limit_sds[c] = LH_BOUND_START_LIMIT_SDS;
        /* With several goals it gains in all of them alike. */
        bound->scalariser = batch->acquisition.scalariser;
        if (model->goal_count > 1)
            lh_confidence_bound_worths_at(bound, batch->starts[s], bound->scalariser.ideal);
        lh_local_search search = lh_confidence_bound_search(bound, LH_BOUND_START_EVALUATIONS);
        lh_local_search_run(&search, &batch->region, batch->starts[s]);
    }
    bool wide = model->problem->space.dims > LH_ACQUISITION_LBFGS_ABOVE;
    lh_local_search search = {.function = lh_acquisition_at,
                              .context = lh_acquisition_work_new(&arena, &batch->acquisition),
                              .solver = wide ? LH_LBFGS : LH_SLSQP,
                              .evaluations = LH_ACQUISITION_EVALUATIONS,
                              .first_step = LH_ACQUISITION_STEP,
                              .backs_off = !batch->method->paper,
                              .tolerance =
                                  batch->acquisition.kind == LH_TERM_CMES ? 1e-9 : LH_ACQUISITION_TOLERANCE};
    batch->ends[s] = lh_local_search_run(&search, &batch->region, batch->starts[s]);
    lh_arena_clear(&arena);
}

/* It fades as rows come, and after the opening every other pick is free of it, so that an optimum in a corner
 * is still found. A pool needs no such help, as its rows run out. */
static double boundary_weight_for(const lh_batch_search *batch) {
    size_t rows = batch->rows + batch->picked;
    double dims = (double)batch->candidates.dims;
    if (batch->method->paper || batch->acquisition.kind == LH_TERM_CMES ||
        (!batch->candidates.from_pool && rows >= batch->method->initial + LH_BOUNDARY_OPENING && rows % 2))
        return 0;
    return (batch->model->goal_count > 1 ? LH_FRONT_BOUNDARY_WEIGHT : LH_BOUNDARY_WEIGHT) *
           pow(dims, -LH_BOUNDARY_DIMS_POWER) / (1 + pow((double)rows / (LH_BOUNDARY_FADE_ROWS * dims), 2));
}

static double log_worth(const lh_batch_search *batch, double value) {
    return batch->acquisition.kind == LH_TERM_CMES ? log(fmax(value, 1e-300)) : value;
}

/* Among the shortlist and the ends of the searches, at each fidelity. */
static bool pick_fidelity(lh_batch_search *batch, size_t shortlisted, double *unit) {
    lh_candidates *candidates = &batch->candidates;
    lh_fidelity_choice *choice =
        lh_fidelity_choice_new(&batch->pick_arena, batch->model, batch->data, batch->picks);
    for (size_t s = 0; !candidates->from_pool && s < batch->start_count; s++)
        if (batch->ends[s].violation == 0)
            lh_fidelity_offer(choice, batch->starts[s], log_worth(batch, batch->ends[s].value));
    for (size_t i = 0; i < shortlisted; i++)
        lh_fidelity_offer(choice, lh_candidates_unit(candidates, batch->order[i].index),
                          log_worth(batch, -batch->order[i].key));
    batch->last = LH_NO_CANDIDATE;
    /* A rig that cannot run the fidelity that counts leaves the budget to one that can. */
    batch->declined = choice->worth < choice->worth_at_target && !batch->data->runs_target;
    if (batch->declined || isinf(choice->worth))
        return false;
    memcpy(unit, choice->unit, candidates->dims * sizeof *unit);
    for (size_t i = 0; candidates->from_pool && i < shortlisted; i++)
        if (!lh_space_differ(batch->region.space, unit,
                             lh_candidates_unit(candidates, batch->order[i].index)))
            batch->last = batch->order[i].index;
    if (batch->last == LH_NO_CANDIDATE) {
        batch->last = lh_candidates_add(candidates, unit, false);
        batch->added = true;
    }
    return true;
}

static bool pick_by_acquisition(lh_batch_search *batch, double *unit) {
    lh_candidates *candidates = &batch->candidates;
    lh_price *price = &batch->acquisition.price;
    price->boundary_weight = boundary_weight_for(batch);
    price->previous = lh_route_matters(batch->region.space) ? batch->region.previous : NULL;
    lh_price_scale(price, candidates->units, candidates->global_count);
    double gain = 1;
    lh_arena_clear(&batch->pick_arena);
    if (batch->model->goal_count > 1)
        lh_max_fronts_set(&batch->acquisition, &batch->samples, &batch->pick_arena);
    else
        gain = lh_max_values_set(&batch->acquisition, &batch->samples);
    if (batch->acquisition.kind == LH_TERM_NOISY && !candidates->from_pool && !chooses_fidelity(batch) &&
        lh_scout_due(batch->rows + batch->picked, gain)) {
        batch->last = lh_scout(candidates, batch->data, &batch->region, *price);
        batch->scouted = batch->last != LH_NO_CANDIDATE;
        if (batch->scouted) {
            memcpy(unit, lh_candidates_unit(candidates, batch->last), candidates->dims * sizeof *unit);
            batch->last = lh_candidates_add(candidates, unit, false);
            return true;
        }
    }
    size_t shortlisted = shortlist(batch, LH_SHORTLIST);
    if (shortlisted == 0)
        return false;
    batch->last = batch->order[0].index;
    memcpy(unit, lh_candidates_unit(candidates, batch->last), candidates->dims * sizeof *unit);
    if (candidates->from_pool)
        return !chooses_fidelity(batch) || pick_fidelity(batch, shortlisted, unit);
    /* Later picks of a large batch have less to gain from a thorough search. */
    choose_starts(batch, shortlisted, batch->picked < LH_CAREFUL_PICKS ? LH_CAREFUL_STARTS : LH_LATER_STARTS);
    lh_workers_run(batch->workers, batch->start_count, refine_start, batch);
    lh_merit best = {-INFINITY, INFINITY};
    for (size_t s = 0; s < batch->start_count; s++)
        if (lh_merit_beats(batch->ends[s], best)) {
            best = batch->ends[s];
            memcpy(unit, batch->starts[s], candidates->dims * sizeof *unit);
        }
    if (chooses_fidelity(batch))
        return pick_fidelity(batch, shortlisted, unit);
    batch->last = lh_candidates_add(candidates, unit, false);
    return true;
}

bool lh_batch_search_declined(const lh_batch_search *batch) {
    return batch->declined;
}

bool lh_batch_search_next(lh_batch_search *batch, double *unit, double *point, lh_motive *motive) {
    lh_candidates *candidates = &batch->candidates;
    batch->scouted = false;
    if (batch->last != LH_NO_CANDIDATE) {
        if (!candidates->from_pool || batch->added) {
            lh_samples_extend(&batch->samples, batch->last);
            lh_candidates_predict_one(candidates, batch->last);
        }
        candidates->tried[batch->last] = true;
        condition(batch, batch->last, 0, true);
        batch->last = LH_NO_CANDIDATE;
        batch->added = false;
    }
    follow_picks(batch);
    follow_anchor(batch);
    bool found =
        batch->method->acquisition == LH_TSC
            ? isfinite(
                  lh_samples_solve_one(&batch->samples, batch->picked, &batch->region, true, unit).violation)
            : pick_by_acquisition(batch, unit);
    batch->picked++;
    if (!found || !lh_region_snap(batch->picks, unit, point))
        return false;
    *motive = batch->scouted ? (lh_motive){LH_SCOUTS, 0} : lh_motive_of(batch->model, batch->data, unit);
    return true;
}
