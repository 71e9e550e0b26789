/* Decides for each experiment of a batch whether the design or the model chooses it. */
#include "core/data/tasks.h"
#include "core/model/outliers.h"
#include "core/planner.h"
#include "core/search/batch.h"
#include "core/search/fidelity.h"
#include "core/space/design.h"
#include "core/space/proof.h"
#include "core/space/route.h"
#include "core/tuning.h"

#include <math.h>
#include <string.h>

enum { LARGEST_HYPERCUBE = 20000 }; /* points; a larger design goes on by filling gaps */
enum { DESIGN_STREAM, BATCH_STREAM, FIT_STREAM };

static void enter_phase(const lh_planner *planner, lh_phase phase) {
    if (planner->on_phase)
        planner->on_phase(planner->context, phase);
}

/* A batch in the making. */
typedef struct {
    lh_arena arena;
    lh_planner *planner;
    const lh_problem *problem, *searched; /* as they are at present: see lh_current_restrict */
    bool declined;                        /* nothing that the rig runs is worth its cost */
    lh_data *data;                        /* a copy, to which each pick is added as open */
    double spent;                         /* on the picks */
    lh_region region;
    gsl_rng *random;
    bool replicating; /* no new setting is left */
    bool may_repeat;  /* a setting may be run again, for its noise */
    double spacing;   /* how near a pick may come to a run that is open */
    double *points;
    lh_motive motives[LH_MAX_BATCH];
    size_t count, wanted;
    size_t initial;    /* the size of the initial design */
    size_t design_end; /* rows of the data when the initial design is complete */
} draft;

static bool wants_more(const draft *d) {
    return d->count < d->wanted && !d->declined && !atomic_load(&d->planner->interrupted);
}

static double *next_point(const draft *d) {
    return d->points + d->count * d->region.space->dims;
}

static const double *first_previous(const draft *d) {
    return d->data->has_previous ? d->data->previous : NULL;
}

/* Tells the region what the next pick follows, and what is left to spend. */
static void update_region(draft *d) {
    d->region.previous = d->count ? next_point(d) - d->region.space->dims : first_previous(d);
    d->region.budgeted = d->data->has_allowance;
    d->region.allowance = d->data->allowance - d->spent;
}

static void keep(draft *d, const double *unit, lh_motive motive) {
    d->motives[d->count] = motive;
    d->spent += lh_space_cost(d->region.space, next_point(d), d->region.previous);
    if (d->count == 0)
        lh_region_anchor(&d->region, next_point(d));
    lh_region_remove(&d->region, unit, d->spacing);
    lh_data_add(d->data, next_point(d), LH_RAN, true);
    d->count++;
    update_region(d);
}

/* A run that no model chose is made as cheaply as it can be. */
static void keep_unguided(draft *d, double *unit) {
    lh_fidelity_cheapen(&d->region, unit, next_point(d));
    keep(d, unit, (lh_motive){d->replicating ? LH_REPEATS : LH_SPREADS, 0});
}

typedef enum { REMOVE_FAILED, REMOVE_OPEN, REMOVE_TRIED } removal;

/* Rebuilds the region without the failed settings and, by `level`, without the open and the tried ones. */
static void remove_rows(draft *d, removal level) {
    const lh_space *space = d->region.space;
    lh_region_clear(&d->region);
    update_region(d);
    if (d->count)
        lh_region_anchor(&d->region, d->points);
    for (size_t row = 0; row < d->data->count; row++) {
        const lh_data_row *r = &d->data->rows[row];
        bool avoided = r->open || (r->outcome == LH_SPENT && !r->measured);
        if (level == REMOVE_TRIED || (level == REMOVE_OPEN && avoided) || r->outcome == LH_FAILED_SETTINGS) {
            double unit[LH_MAX_PARAMETERS];
            lh_space_to_unit(space, d->data->asked + row * space->dims, unit);
            double radius = avoided ? LH_NEAR_POINT : LH_PRINTED_POINT;
            lh_region_remove(&d->region, unit, r->open ? d->spacing : radius);
        }
    }
    lh_region_reserve(&d->region, d->wanted);
}

/* The hypercube depends on the seed alone, so a restart carries on with the same one. Under rules, a design
 * is drawn whole only to be run in a cheap order. */
static void pick_from_hypercube(draft *d) {
    const lh_space *space = d->region.space;
    size_t size = lh_least(d->planner->strategy.initial, LARGEST_HYPERCUBE);
    bool ruled = space->rule_count || space->test_count || space->condition_count;
    if (d->data->count >= d->design_end || (ruled && (!lh_route_matters(space) || lh_space_has_ramp(space))))
        return;
    double *units = LH_TAKE(&d->arena, double, size * space->dims);
    gsl_rng *random = lh_random_new(&d->arena, lh_stream(d->planner->seed, DESIGN_STREAM));
    if (ruled)
        size = lh_design_spread(space, random, size, units);
    else
        lh_design_hypercube(space, random, size, units);
    lh_route_shorten_design(d->problem, units, size);
    lh_region whole = {.space = space};
    for (size_t i = 0; i < size && d->data->count < d->design_end && wants_more(d); i++) {
        /* Rows that were told, lost or rounded shift the count, so a point may be taken already. */
        size_t place = (d->data->count - d->count + i) % size;
        double own[LH_MAX_PARAMETERS];
        memcpy(own, units + place * space->dims, space->dims * sizeof *own);
        bool fresh = d->region.anchored ||
                     (lh_region_snap(&whole, own, next_point(d)) && lh_region_has(&d->region, own));
        if (fresh && lh_region_snap(&d->region, own, next_point(d)))
            keep_unguided(d, own);
    }
}

/* Fills the largest gaps until the data have `rows`. */
static void pick_from_gaps(draft *d, size_t rows) {
    bool uniform = !d->planner->strategy.acquisition->pick;
    double unit[LH_MAX_PARAMETERS];
    while (d->data->count < rows && wants_more(d) &&
           lh_design_fill(&d->region, d->random, d->data->units, uniform ? 0 : d->data->count, unit,
                          next_point(d)))
        keep_unguided(d, unit);
}

/* An outlier on which the answer hangs is run again, a short step away if it is meant to be exact. */
static void pick_outlier_reruns(draft *d) {
    const lh_problem *problem = d->problem;
    const lh_space *space = &problem->space;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_fit_state *state = &d->planner->warm_start.outputs[o];
        for (size_t w = 0; w < state->outlier_count && wants_more(d); w++) {
            const lh_outlier *outlier = &state->outliers[w];
            if (!outlier->recheck || lh_outlier_was_rerun(d->data, outlier->reading))
                continue;
            const double *own = lh_data_unit(d->data, d->data->readings[outlier->reading].row);
            double unit[LH_MAX_PARAMETERS],
                step = d->may_repeat ? 0 : LH_RERUN_STEP * LH_REPLICATE_RADIUS / sqrt((double)space->dims);
            for (size_t j = 0; j < space->dims; j++)
                unit[j] = own[j] + (space->axes[j].levels ? 0 : copysign(step, 0.5 - own[j]));
            if (lh_region_snap(&d->region, unit, next_point(d)) && lh_data_replicates(d->data, unit, own))
                keep(d, unit, (lh_motive){LH_RECHECKS, o});
        }
    }
}

static lh_source pick_from_model(draft *d) {
    lh_planner *planner = d->planner;
    lh_model *model = LH_TAKE(&d->arena, lh_model, 1);
    lh_model_needs needs = {lh_batch_gp_capacity(d->data, &planner->strategy, d->wanted - d->count), false,
                            lh_stream(lh_stream(planner->seed, FIT_STREAM), d->data->count)};
    enter_phase(planner, LH_FITTING);
    bool fitted =
        lh_model_fit(model, d->data, planner->strategy.model, needs, &planner->warm_start, planner->workers);
    if (fitted) {
        /* The acquisition would measure the best result again and again. Runs beside it say as much of that,
         * and also which way is better. */
        d->spacing =
            lh_model_noisy(model) ? planner->strategy.noisy_spacing : planner->strategy.exact_spacing;
        /* Once a setting has repeated to the last digit, there is no noise to average out. */
        remove_rows(d, d->may_repeat && !lh_data_repeats_exactly(d->data) ? REMOVE_OPEN : REMOVE_TRIED);
        pick_outlier_reruns(d);
    }
    if (fitted && wants_more(d)) {
        enter_phase(planner, LH_SAMPLING);
        lh_batch_search *search =
            lh_batch_search_new(model, d->data, &planner->strategy, &d->region, &d->searched->space,
                                d->wanted - d->count, gsl_rng_get(d->random), planner->workers);
        double unit[LH_MAX_PARAMETERS];
        lh_motive motive;
        enter_phase(planner, LH_CHOOSING);
        while (wants_more(d) && lh_batch_search_next(search, unit, next_point(d), &motive))
            keep(d, unit, motive);
        d->declined = search->declined;
        lh_batch_search_free(search);
    }
    d->spacing = LH_NEAR_POINT;
    lh_model_clear(model);
    enter_phase(planner, LH_DONE_PLANNING);
    return fitted ? LH_FROM_MODEL : LH_FROM_FALLBACK;
}

/* Whether it is proven that no later plan can hand anything out. A setting that is only out of a ramp's reach
 * still counts as left. */
static bool used_up(draft *d) {
    const lh_space *space = d->region.space;
    double unit[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    lh_region left = {.space = space, .removed = d->region.removed, .removed_count = d->region.removed_count};
    if (d->count == 0 && d->region.budgeted) {
        /* If only the allowance stands in the way, the plan can afford nothing. */
        left.previous = d->region.previous;
        if (lh_region_find(&left, d->random, unit, point))
            return true;
        left.previous = NULL;
    }
    return (d->count == 0 || !d->may_repeat) && lh_proof_used_up(&left, d->random, LH_EXHAUSTION_BUDGET);
}

static bool unaffordable(draft *d) {
    double unit[LH_MAX_PARAMETERS], point[LH_MAX_PARAMETERS];
    return d->count == 0 && !lh_region_find(&d->region, d->random, unit, point);
}

static bool allows_repeats(const lh_problem *problem) {
    for (size_t o = 0; !problem->spec.candidates && o < problem->spec.output_count; o++)
        if (lh_output_modelled(&problem->spec.outputs[o]) && !lh_output_exact(&problem->spec.outputs[o]))
            return true;
    return false;
}

/* A model of the first result or two knows less than an even spread does. */
static bool model_leads(const draft *d, const lh_data *data) {
    size_t open = 0, results = lh_results_in(data);
    for (size_t row = 0; row < data->count; row++)
        open += (data->rows[row].open && !data->rows[row].measured) || data->rows[row].outcome == LH_SPENT;
    return d->planner->strategy.acquisition->pick && results >= LH_MODEL_LEAST_RESULTS &&
           2 * (data->count - open) >= d->initial;
}

/* Until the campaign's own results can test other tasks, a batch stakes only half of its runs on them. The
 * rest are spread out, as a first design would be. */
static size_t picks_for_model(const draft *d) {
    size_t left = d->wanted - d->count;
    bool hedged = !d->problem->space.has_fidelity && lh_tasks_untested(d->data);
    return hedged ? (left + 1) / 2 : left;
}

/* With new settings first. Where noise makes repeats useful, it goes on with settings that are done, and last
 * with those that are open, as often as it takes. */
static void fill_the_rest(draft *d) {
    removal level = REMOVE_TRIED;
    while (wants_more(d)) {
        size_t before = d->count;
        d->replicating = level != REMOVE_TRIED;
        remove_rows(d, level);
        pick_from_gaps(d, SIZE_MAX);
        if (!d->may_repeat || (level == REMOVE_FAILED && d->count == before))
            return;
        level = level == REMOVE_TRIED ? REMOVE_OPEN : REMOVE_FAILED;
    }
}

/* The first design ends early once it has taken its share of a tight cost budget. */
static size_t design_size(const draft *d) {
    const lh_space *space = &d->problem->space;
    const lh_data *data = d->data;
    size_t size = d->planner->strategy.initial;
    double spent = 0;
    for (size_t row = 0; data->has_allowance && row < lh_least(size, data->count); row++) {
        const double *point = data->asked + row * space->dims;
        spent += fmax(lh_space_cost(space, point, row ? point - space->dims : NULL), 0);
    }
    bool dear = data->has_allowance && spent > LH_DESIGN_COST_SHARE * (spent + data->allowance);
    return dear ? lh_least(size, lh_most(data->count, LH_MODEL_LEAST_RESULTS)) : size;
}

lh_status lh_planner_plan(lh_planner *planner, const lh_data *data, size_t count, lh_plan **plan) {
    lh_planner_require_own(planner, data);
    lh_current_update(&planner->current, planner->problem, data);
    draft d = {
        .planner = planner, .spacing = LH_NEAR_POINT, .data = lh_current_data(&planner->current, data)};
    if (!d.data || !lh_current_restrict(&planner->current, planner->problem, data, &d.searched, &d.problem)) {
        *plan = lh_plan_new(planner->problem, NULL, 0);
        (*plan)->exhausted = d.data != NULL;
        lh_data_free(d.data);
        return LH_OK;
    }
    d.region.space = &d.problem->space;
    d.random = lh_random_new(&d.arena, lh_stream(lh_stream(planner->seed, BATCH_STREAM), data->count));
    d.may_repeat = allows_repeats(d.problem);
    d.wanted = lh_least(count, LH_MAX_BATCH);
    d.points = LH_TAKE(&d.arena, double, d.wanted *d.problem->space.dims);
    d.initial = design_size(&d);
    d.design_end = d.initial;
    for (size_t row = 0; row < data->count; row++)
        d.design_end += data->rows[row].outcome == LH_SPENT;
    lh_source source = LH_FROM_DESIGN;
    remove_rows(&d, REMOVE_TRIED);
    pick_from_hypercube(&d);
    pick_from_gaps(&d, d.design_end);
    if (wants_more(&d) && model_leads(&d, data)) {
        size_t whole = d.wanted;
        d.wanted = d.count + picks_for_model(&d);
        source = pick_from_model(&d);
        d.wanted = whole;
    }
    fill_the_rest(&d);
    bool interrupted = atomic_load(&planner->interrupted);
    size_t order[LH_MAX_BATCH];
    lh_route_shorten(d.problem, first_previous(&d), d.points, d.count, order);
    *plan = interrupted ? NULL : lh_plan_new(d.problem, d.points, d.count);
    if (*plan) {
        for (size_t i = 0; i < d.count; i++)
            (*plan)->motives[i] = d.motives[order[i]];
        (*plan)->source = source;
        (*plan)->exhausted = count > 0 && (!d.declined || unaffordable(&d)) && used_up(&d);
    }
    lh_data_free(d.data);
    lh_region_clear(&d.region);
    lh_arena_clear(&d.arena);
    return interrupted ? LH_INTERRUPTED : LH_OK;
}
