/* Finds the maximum of an acquisition function: it screens the candidates, then climbs from the best few. */
#include "core/numeric/rank.h"
#include "core/purposes/purpose.h"
#include "core/search/batch.h"
#include "core/search/fidelity.h"
#include "core/search/scout.h"
#include "core/space/route.h"
#include "core/tuning.h"

#include <string.h>

#define BOUND_START_OBJECTIVE_SDS 1.0 /* added to the objective of the bound that one start follows */
#define BOUND_START_LIMIT_SDS 1.0     /* that this bound keeps from each limit */
enum {
    SCORE_CHUNK = 128,
    SHORTLIST = 32, /* candidates that starts are chosen from, and that a coupled model scores in full */
    CAREFUL_PICKS =
        8, /* later picks of a batch have less to gain from a thorough search, and get one start */
    CAREFUL_STARTS = 3,
    MAX_STARTS = CAREFUL_STARTS + 2,
    CLIMB_EVALUATIONS = 30,
    BOUND_EVALUATIONS = 20,
    LBFGS_ABOVE = 24, /* parameters: SLSQP takes better steps, but in cubic time */
};
#define FIRST_STEP 0.03
#define LOG_TOLERANCE 1e-3
#define LINEAR_TOLERANCE 1e-9

/* The search for one pick. */
typedef struct {
    lh_arena arena;
    lh_batch_search *batch;
    lh_ranked *order; /* of the candidates, by minus the acquisition */
    size_t shortlisted;
    size_t start_count;
    double starts[MAX_STARTS][LH_MAX_PARAMETERS]; /* each is moved to the end of its climb */
    lh_merit ends[MAX_STARTS];
} search;

static const double *ranked_unit(const search *s, size_t place) {
    return lh_candidates_unit(&s->batch->candidates, s->order[place].index);
}

static void score_chunk(void *context, size_t chunk) {
    const search *s = context;
    const lh_candidates *candidates = &s->batch->candidates;
    lh_scratch arena = {0};
    lh_acquisition_work *work = lh_acquisition_work_new(&arena, &s->batch->acquisition);
    lh_moments moments[LH_MAX_SURROGATES];
    for (size_t i = chunk * SCORE_CHUNK; i < lh_least((chunk + 1) * SCORE_CHUNK, candidates->count); i++) {
        lh_candidates_moments(candidates, i, moments);
        double value = lh_acquisition_priced(&s->batch->acquisition, lh_candidates_unit(candidates, i),
                                             lh_acquisition_from_moments(work, moments), NULL);
        s->order[i] = (lh_ranked){isnan(value) ? INFINITY : -value, i};
    }
}

/* Whether a rule or the cost ties the pick to the setting before it. */
static bool follows_previous(const lh_batch_search *batch) {
    return batch->region.previous && !batch->candidates.from_pool &&
           lh_problem_uses_previous(batch->model->problem);
}

/* Orders the candidates by acquisition, and keeps the best that the region has. */
static void shortlist(search *s) {
    const lh_batch_search *batch = s->batch;
    size_t count = batch->candidates.count;
    s->order = LH_TAKE(&s->arena, lh_ranked, count);
    lh_workers_run(batch->workers, (count + SCORE_CHUNK - 1) / SCORE_CHUNK, score_chunk, s);
    lh_rank(s->order, count);
    lh_region region = batch->region;
    /* A candidate that is out of reach in one step still shows which way to go. */
    if (follows_previous(batch))
        region.previous = NULL;
    for (size_t i = 0; i < count && s->shortlisted < SHORTLIST; i++)
        if (lh_region_has(&region, ranked_unit(s, i)))
            s->order[s->shortlisted++] = s->order[i];
    if (!batch->model->coupled)
        return;
    lh_acquisition_work *work = lh_acquisition_work_new(&s->arena, &batch->acquisition);
    for (size_t i = 0; i < s->shortlisted; i++) {
        double value = lh_acquisition_at(work, ranked_unit(s, i), NULL, NULL, NULL);
        s->order[i].key = isnan(value) ? INFINITY : -value;
    }
    lh_rank(s->order, s->shortlisted);
}

/* The best points of the shortlist that are not beside a better one. The last start repeats the first. */
static void choose_starts(search *s, size_t wanted) {
    const lh_region *region = &s->batch->region;
    const lh_space *space = region->space;
    for (size_t i = 0; i < s->shortlisted && s->start_count < wanted; i++) {
        bool apart = true;
        for (size_t other = 0; apart && other < s->start_count; other++)
            apart = lh_space_distance(space, ranked_unit(s, i), s->starts[other]) > LH_START_SEPARATION;
        if (apart)
            memcpy(s->starts[s->start_count++], ranked_unit(s, i), space->dims * sizeof(double));
    }
    if (follows_previous(s->batch)) {
        /* The cost of moving has a kink where the rig stays, which a gradient search does not land on. */
        double *staying = s->starts[s->start_count++], point[LH_MAX_PARAMETERS];
        for (size_t j = 0; j < space->dims; j++)
            staying[j] = lh_route_depends_on(space, j) || !lh_route_matters(space)
                             ? lh_axis_to_unit(&space->axes[j], region->previous[j])
                             : s->starts[0][j];
        for (size_t i = 0; i < s->start_count; i++)
            lh_region_snap(region, s->starts[i], point);
    }
    memcpy(s->starts[s->start_count++], s->starts[0], sizeof s->starts[0]);
}

/* Limits that are known well are cliffs in the acquisition, along which a plain ascent crawls. A solver that
 * is told of them brings a start to their foot. */
static void follow_bound(const lh_batch_search *batch, double *unit, lh_arena *arena) {
    const lh_model *model = batch->model;
    lh_confidence_bound *bound = lh_confidence_bound_new(arena, model);
    bound->objective_sds = BOUND_START_OBJECTIVE_SDS;
    bound->fantasy = batch->picked;
    for (size_t c = 0; c < model->active_end; c++)
        bound->limit_sds[c] = BOUND_START_LIMIT_SDS;
    if (model->purpose->aim_bound)
        model->purpose->aim_bound(bound, &batch->acquisition, unit, arena);
    lh_local_search ascent = lh_confidence_bound_search(bound, BOUND_EVALUATIONS);
    lh_local_search_run(&ascent, &batch->region, unit);
}

static void climb(void *context, size_t start) {
    search *s = context;
    const lh_batch_search *batch = s->batch;
    lh_scratch arena = {0};
    if (start + 1 == s->start_count)
        follow_bound(batch, s->starts[start], &arena);
    lh_local_search ascent = {.function = lh_acquisition_at,
                              .context = lh_acquisition_work_new(&arena, &batch->acquisition),
                              .solver = batch->candidates.dims > LBFGS_ABOVE ? LH_LBFGS : LH_SLSQP,
                              .evaluations = CLIMB_EVALUATIONS,
                              .first_step = FIRST_STEP,
                              .backs_off = batch->strategy->backs_off,
                              .tolerance =
                                  batch->acquisition.kind->linear ? LINEAR_TOLERANCE : LOG_TOLERANCE};
    s->ends[start] = lh_local_search_run(&ascent, &batch->region, s->starts[start]);
}

/* It fades as rows come, and after the opening every other pick is free of it, so that an optimum in a corner
 * is still found. A pool needs no such help, as its rows run out. */
static double boundary_weight_for(const lh_batch_search *batch) {
    size_t rows = batch->rows + batch->picked;
    double dims = (double)batch->candidates.dims;
    if (!batch->candidates.from_pool && rows >= batch->strategy->initial + LH_BOUNDARY_OPENING && rows % 2)
        return 0;
    return batch->strategy->boundary_weight * pow(dims, -LH_BOUNDARY_DIMS_POWER) /
           (1 + pow((double)rows / (LH_BOUNDARY_FADE_ROWS * dims), 2));
}

static double as_logarithm(const lh_batch_search *batch, double value) {
    return batch->acquisition.kind->linear ? log(fmax(value, 1e-300)) : value;
}

static void add_pick(lh_batch_search *batch, const double *unit) {
    batch->last = lh_candidates_add(&batch->candidates, unit, false);
    batch->last_new = true;
}

/* Among the ends of the climbs and the shortlist, at each fidelity. */
static bool pick_fidelity(search *s, double *unit) {
    lh_batch_search *batch = s->batch;
    lh_fidelity_choice *choice = lh_fidelity_choice_new(&s->arena, batch->model, batch->data, batch->allowed);
    for (size_t i = 0; i < s->start_count; i++)
        if (s->ends[i].violation == 0)
            lh_fidelity_offer(choice, s->starts[i], as_logarithm(batch, s->ends[i].value));
    for (size_t i = 0; i < s->shortlisted; i++)
        lh_fidelity_offer(choice, ranked_unit(s, i), as_logarithm(batch, -s->order[i].key));
    /* A rig that cannot run the fidelity that counts leaves the budget to one that can. */
    batch->declined = choice->worth < choice->worth_at_target && !batch->data->runs_target;
    if (batch->declined || isinf(choice->worth))
        return false;
    memcpy(unit, choice->unit, batch->candidates.dims * sizeof *unit);
    for (size_t i = 0; batch->candidates.from_pool && i < s->shortlisted; i++)
        if (!lh_space_differ(batch->region.space, unit, ranked_unit(s, i)))
            batch->last = s->order[i].index;
    if (batch->last == LH_NO_CANDIDATE)
        add_pick(batch, unit);
    return true;
}

static bool pick_best(search *s, double *unit) {
    lh_batch_search *batch = s->batch;
    shortlist(s);
    if (s->shortlisted == 0)
        return false;
    if (!batch->candidates.from_pool) {
        choose_starts(s, batch->picked < CAREFUL_PICKS ? CAREFUL_STARTS : 1);
        lh_workers_run(batch->workers, s->start_count, climb, s);
    }
    if (batch->chooses_fidelity)
        return pick_fidelity(s, unit);
    const double *best = ranked_unit(s, 0);
    lh_merit highest = {-INFINITY, INFINITY};
    for (size_t i = 0; i < s->start_count; i++)
        if (lh_merit_beats(s->ends[i], highest)) {
            highest = s->ends[i];
            best = s->starts[i];
        }
    memcpy(unit, best, batch->candidates.dims * sizeof *unit);
    if (batch->candidates.from_pool)
        batch->last = s->order[0].index;
    else
        add_pick(batch, unit);
    return true;
}

/* False unless it is a scout's turn, and there is somewhere to scout. */
static bool pick_scout(lh_batch_search *batch, double gain, double *unit) {
    if (!batch->acquisition.kind->counts_noise || batch->candidates.from_pool || batch->chooses_fidelity ||
        !lh_scout_due(batch->rows + batch->picked, gain))
        return false;
    size_t far = lh_scout(&batch->candidates, batch->data, &batch->region, batch->acquisition.price);
    if (far == LH_NO_CANDIDATE)
        return false;
    memcpy(unit, lh_candidates_unit(&batch->candidates, far), batch->candidates.dims * sizeof *unit);
    add_pick(batch, unit);
    return true;
}

bool lh_batch_maximise(lh_batch_search *batch, double *unit) {
    search s = {.batch = batch};
    lh_price *price = &batch->acquisition.price;
    price->boundary_weight = boundary_weight_for(batch);
    price->previous = lh_route_matters(batch->region.space) ? batch->region.previous : NULL;
    lh_price_scale(price, batch->candidates.units, batch->candidates.global_count);
    double gain = batch->model->purpose->set_thresholds(&batch->acquisition, &batch->samples, &s.arena);
    batch->scouted = pick_scout(batch, gain, unit);
    bool found = batch->scouted || pick_best(&s, unit);
    lh_arena_clear(&s.arena);
    return found;
}
