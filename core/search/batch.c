#include "core/search/batch.h"

#include "core/purposes/purpose.h"

enum { OPEN_LIMIT = 2 * LH_MAX_BATCH }; /* open rows to condition on; picks only keep clear of older ones */

lh_gp_capacity lh_batch_gp_capacity(const lh_data *data, const lh_strategy *strategy, size_t picks) {
    size_t open = 0;
    for (size_t row = 0; row < data->count; row++)
        open += data->rows[row].open;
    size_t rows = strategy->acquisition->sample_per_pick ? 0 : lh_least(open, OPEN_LIMIT) + picks - 1;
    return (lh_gp_capacity){rows, rows ? strategy->samples : 1};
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
 * replicate stays possible. If the candidates are `predicted` already, their predictions are updated. */
static void condition(lh_batch_search *batch, size_t i, uint64_t settled, bool predicted) {
    lh_model *model = batch->model;
    size_t sample_count = batch->samples.count;
    conditioning a = {
        .batch = batch, .unit = lh_candidates_unit(&batch->candidates, i), .predicted = predicted};
    for (size_t c = 0; c < model->input_end; c++) {
        const lh_surrogate *surrogate = &model->surrogates[c];
        if (surrogate->of_success)
            continue;
        bool reported = settled >> surrogate->output & 1;
        a.pending[c] = !reported && !surrogate->gp->mean && surrogate->gp->capacity.rows;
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

static const lh_acquisition_kind *kind_for(const lh_model *model, const lh_acquisition_kind *asked) {
    bool noisy = model->purpose->counts_noise && !model->coupled && lh_model_noisy(model);
    return noisy && asked->with_noise ? asked->with_noise : asked;
}

/* Copies what the caller now allows into the region that is searched. That has no budget while the fidelity
 * is open, since a setting that is too dear at one fidelity may be affordable at another. */
static void follow_allowed(lh_batch_search *batch) {
    const lh_space *searched = batch->region.space;
    batch->region = *batch->allowed;
    batch->region.space = searched;
    batch->region.budgeted &= !batch->chooses_fidelity;
}

lh_batch_search *lh_batch_search_new(lh_model *model, const lh_data *data, const lh_strategy *strategy,
                                     const lh_region *region, const lh_space *searched, size_t picks,
                                     uint64_t seed, lh_workers *workers) {
    lh_batch_search *batch = lh_arena_own(sizeof *batch);
    batch->model = model;
    batch->data = data;
    batch->strategy = strategy;
    batch->allowed = region;
    batch->chooses_fidelity = searched->has_fidelity && !region->space->fixed[searched->fidelity];
    batch->region.space = searched;
    follow_allowed(batch);
    batch->workers = workers;
    batch->random = lh_random_new(&batch->arena, seed);
    for (size_t row = 0; row < data->count; row++)
        batch->rows += !data->tasks_left_out || !lh_data_is_foreign(data, row);
    batch->last = LH_NO_CANDIDATE;
    batch->anchored = region->anchored;
    size_t sample_count = strategy->acquisition->sample_per_pick ? picks : strategy->samples;
    lh_candidates *candidates = &batch->candidates;
    /* The samples' optima lie wherever they do, whatever the next run can reach or afford. */
    lh_region unbound = batch->region;
    unbound.previous = NULL;
    unbound.budgeted = false;
    lh_candidates_generate(candidates, &batch->arena, model, data, &unbound, batch->random,
                           sample_count + 2 * picks);
    lh_samples_draw(&batch->samples, candidates, sample_count, strategy->sampling, lh_stream(seed, 1),
                    workers);
    if (strategy->acquisition->sample_per_pick)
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
                                                   .kind = kind_for(model, strategy->acquisition),
                                                   .sample_count = sample_count,
                                                   .price = {.problem = model->problem},
                                                   .run_once = strategy->run_once,
                                                   .floor_noise_sds = strategy->floor_noise_sds};
    return batch;
}

void lh_batch_search_free(lh_batch_search *batch) {
    if (!batch)
        return;
    lh_samples_clear(&batch->samples);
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
    if (!batch->strategy->acquisition->sample_per_pick)
        lh_candidates_predict(candidates, &batch->arena, batch->workers);
}

bool lh_batch_search_next(lh_batch_search *batch, double *unit, double *point, lh_motive *motive) {
    lh_candidates *candidates = &batch->candidates;
    if (batch->last != LH_NO_CANDIDATE) {
        if (batch->last_new) {
            lh_samples_extend(&batch->samples, batch->last);
            lh_candidates_predict_one(candidates, batch->last);
        }
        candidates->tried[batch->last] = true;
        condition(batch, batch->last, 0, true);
        batch->last = LH_NO_CANDIDATE;
        batch->last_new = false;
    }
    follow_allowed(batch);
    follow_anchor(batch);
    bool found = batch->strategy->acquisition->pick(batch, unit);
    batch->picked++;
    if (!found || !lh_region_snap(batch->allowed, unit, point))
        return false;
    *motive = batch->scouted ? (lh_motive){LH_SCOUTS, 0} : lh_motive_of(batch->model, batch->data, unit);
    return true;
}
