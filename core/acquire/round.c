#include "core/acquire/round.h"

#include "core/acquire/bars.h"
#include "core/acquire/confident.h"
#include "core/numeric/rank.h"

#include <math.h>
#include <string.h>

enum {
    MAX_STARTS = 8,
    OPEN_LIMIT = 2 * LH_MAX_BATCH, /* older open rows are only kept clear of */
    OPENING = 12,                  /* picks after the initial design */
    CAREFUL_PICKS = 8,
    SCORE_CHUNK = 128,
    COUPLED_SHORTLIST = 32,
};

struct lh_round {
    lh_arena arena;
    lh_model *model;
    const lh_method *method;
    const lh_region *region;
    lh_workers *workers;
    gsl_rng *random;
    lh_field field;
    lh_worlds worlds;
    lh_criterion criterion;
    size_t picked, rows; /* the second of the data */
    size_t last;         /* the field's point for the last pick, not yet conditioned on */
    bool anchored;       /* the field has been moved to the region's shared values */
    lh_ranked *order;
    double *draws; /* a row of branches for each channel */
    size_t start_count;
    double starts[MAX_STARTS][LH_MAX_PARAMETERS];
    lh_merit ends[MAX_STARTS];
};

static size_t samples_for(const lh_method *method, size_t picks) {
    if (method->acquisition == LH_TSC)
        return picks;
    return method->samples ? lh_least(method->samples, LH_MAX_SAMPLES) : 10;
}

lh_gp_room lh_round_room(const lh_data *data, const lh_method *method, size_t picks) {
    size_t open = 0;
    for (size_t row = 0; row < data->count; row++)
        open += data->rows[row].open;
    size_t rows = method->acquisition == LH_TSC ? 0 : lh_least(open, OPEN_LIMIT) + picks - 1;
    return (lh_gp_room){rows, rows ? samples_for(method, picks) : 1};
}

typedef struct {
    lh_round *round;
    const double *unit;
    bool awaited[LH_MAX_CHANNELS];
    bool surveyed;
} assumption;

static void assume_channel(void *context, size_t c) {
    const assumption *a = context;
    const lh_model *model = a->round->model;
    const lh_field *field = &a->round->field;
    lh_gp *gp = model->channels[c].gp;
    /* A coupled GP learns from every output's value. */
    size_t first = gp->seen.tasks ? model->coupled_from : c,
           end = gp->seen.tasks ? model->measured_end : c + 1;
    for (size_t source = first; source < end; source++) {
        if (!a->awaited[source])
            continue;
        lh_gp_assume(gp, a->unit, source - first, model->channels[source].noise,
                     a->round->draws + source * a->round->worlds.count);
        if (a->surveyed)
            lh_gp_resurvey(gp, field->units, field->count, field->means[c], field->variances[c]);
    }
}

/* Each world supplies the readings still to come at the field's point i. They carry noise, so that a useful
 * replicate stays possible. */
static void assume(lh_round *round, size_t i, uint64_t settled, bool surveyed) {
    const lh_model *model = round->model;
    size_t samples = round->worlds.count;
    assumption a = {.round = round, .unit = lh_field_unit(&round->field, i), .surveyed = surveyed};
    for (size_t c = 0; c < model->measured_end; c++) {
        const lh_channel *channel = &model->channels[c];
        a.awaited[c] = !channel->gp->mean && !(settled >> channel->output & 1);
        for (size_t k = 0; k < samples; k++)
            round->draws[c * samples + k] = round->worlds.values[c][i * samples + k] +
                                            sqrt(channel->noise) * lh_random_normal(round->random);
    }
    lh_workers_run(round->workers, model->measured_end, assume_channel, &a);
}

static lh_term_kind term_for(const lh_model *model, const lh_method *method) {
    if (method->acquisition != LH_CMES_IBO)
        return method->acquisition == LH_CMES ? LH_TERM_CMES : LH_TERM_PLAIN;
    for (size_t c = 0; !model->coupled && c < model->measured_end; c++)
        if (!model->channels[c].exact)
            return LH_TERM_NOISY;
    return LH_TERM_BOUND;
}

lh_round *lh_round_new(lh_model *model, const lh_data *data, const lh_method *method, const lh_region *region,
                       size_t picks, uint64_t seed, lh_workers *workers) {
    lh_arena arena = {0};
    lh_round *round = LH_TAKE(&arena, lh_round, 1);
    round->arena = arena;
    round->model = model;
    round->method = method;
    round->region = region;
    round->workers = workers;
    round->random = lh_random_new(&round->arena, seed);
    round->rows = data->count;
    round->last = LH_NO_SPOT;
    round->anchored = region->anchored;
    size_t samples = samples_for(method, picks);
    lh_field *field = &round->field;
    lh_field_sow(field, &round->arena, model, data, region, round->random, samples + picks);
    lh_worlds_draw(&round->worlds, field, samples, method->paper, lh_stream(seed, 1), workers);
    if (method->acquisition == LH_TSC)
        return round;

    lh_worlds_solve(&round->worlds, &(lh_region){.space = region->space}, true, workers);
    if (!field->listed) {
        size_t first = field->count;
        for (size_t k = 0; k < samples; k++)
            lh_field_add(field, round->worlds.optima + k * field->dims, false);
        lh_worlds_extend(&round->worlds, first);
    }
    round->draws = LH_TAKE(&round->arena, double, model->measured_end *samples);
    for (size_t row = data->count, assumed = 0; row-- > 0 && assumed < OPEN_LIMIT;)
        if (data->rows[row].open) {
            assume(round, field->spot[row], data->rows[row].settled, false);
            assumed++;
        }
    lh_field_survey(field, &round->arena, workers);
    round->criterion = (lh_criterion){.model = model, .kind = term_for(model, method), .samples = samples};
    round->criterion.pooled = model->problem->spec.candidates && !method->paper;
    round->order = LH_TAKE(&round->arena, lh_ranked, field->capacity);
    return round;
}

void lh_round_free(lh_round *round) {
    if (!round)
        return;
    lh_worlds_clear(&round->worlds);
    lh_arena_clear(&round->arena);
}

/* After the first pick has fixed the shared parameters, moves the untried points to those values. */
static void follow_anchor(lh_round *round) {
    lh_field *field = &round->field;
    if (round->anchored || !round->region->anchored || field->listed)
        return;
    round->anchored = true;
    double point[LH_MAX_PARAMETERS];
    for (size_t i = 0; i < field->count; i++)
        if (!field->tried[i])
            lh_region_settle(round->region, lh_field_unit(field, i), point);
    lh_worlds_extend(&round->worlds, 0);
    if (round->method->acquisition != LH_TSC)
        lh_field_survey(field, &round->arena, round->workers);
}

static void score_chunk(void *context, size_t chunk) {
    lh_round *round = context;
    lh_arena arena = {0};
    lh_appraiser *appraiser = lh_appraiser_new(&arena, &round->criterion);
    lh_moments moments[LH_MAX_CHANNELS];
    for (size_t i = chunk * SCORE_CHUNK; i < lh_least((chunk + 1) * SCORE_CHUNK, round->field.count); i++) {
        lh_field_moments(&round->field, i, moments);
        round->order[i] = (lh_ranked){lh_edge_cost(&round->criterion, lh_field_unit(&round->field, i), NULL) -
                                          lh_appraise_moments(appraiser, moments),
                                      i};
    }
    lh_arena_clear(&arena);
}

/* Orders the field by worth, and keeps at most `wanted` of the best that the region has. */
static size_t shortlist(lh_round *round, size_t wanted) {
    const lh_field *field = &round->field;
    lh_workers_run(round->workers, (field->count + SCORE_CHUNK - 1) / SCORE_CHUNK, score_chunk, round);
    lh_rank(round->order, field->count);
    size_t kept = 0;
    for (size_t i = 0; i < field->count && kept < wanted; i++)
        if (lh_region_has(round->region, lh_field_unit(field, round->order[i].index)))
            round->order[kept++] = round->order[i];
    if (!round->model->coupled)
        return kept;
    lh_arena arena = {0};
    lh_appraiser *appraiser = lh_appraiser_new(&arena, &round->criterion);
    for (size_t i = 0; i < kept; i++) {
        double worth = lh_appraise(appraiser, lh_field_unit(field, round->order[i].index), NULL, NULL, NULL);
        round->order[i].key = isnan(worth) ? INFINITY : -worth;
    }
    lh_arena_clear(&arena);
    lh_rank(round->order, kept);
    return kept;
}

/* The best points of the shortlist that are not beside a better one. The last start repeats the first. */
static void choose_starts(lh_round *round, size_t listed, size_t wanted) {
    const lh_field *field = &round->field;
    round->start_count = 0;
    for (size_t i = 0; i < listed && round->start_count < wanted; i++) {
        const double *unit = lh_field_unit(field, round->order[i].index);
        bool apart = true;
        for (size_t s = 0; s < round->start_count; s++)
            apart = apart && lh_space_distance(round->region->space, unit, round->starts[s]) > 0.01;
        if (apart)
            memcpy(round->starts[round->start_count++], unit, field->dims * sizeof *unit);
    }
    memcpy(round->starts[round->start_count++], round->starts[0], sizeof round->starts[0]);
}

static void refine_start(void *context, size_t s) {
    lh_round *round = context;
    const lh_model *model = round->model;
    lh_arena arena = {0};
    /* Limits that are known well are cliffs in the acquisition, along which a plain ascent crawls. A solver
     * that is told of them brings the last start to their foot. */
    if (s + 1 == round->start_count) {
        lh_confident *confident = lh_confident_new(&arena, model);
        confident->optimism = 1;
        confident->branch = round->picked;
        for (size_t c = 0; c < model->active_end; c++)
            confident->caution[c] = 1;
        lh_climber climber = lh_confident_climber(confident, 20);
        lh_climb(&climber, round->region, round->starts[s]);
    }
    bool wide = model->problem->space.dims > 24;
    lh_climber climber = {.function = lh_appraise,
                          .context = lh_appraiser_new(&arena, &round->criterion),
                          .solver = wide ? LH_LBFGS : LH_SLSQP,
                          .evaluations = 30,
                          .first_step = 0.03,
                          .tolerance = round->criterion.kind == LH_TERM_CMES ? 1e-9 : 1e-3};
    round->ends[s] = lh_climb(&climber, round->region, round->starts[s]);
    lh_arena_clear(&arena);
}

/* It fades as rows come, and after the opening every other pick is free of it, so that an optimum in a corner
 * is still found. A pool needs no such help, as its rows run out. */
static double edge_for(const lh_round *round) {
    size_t rows = round->rows + round->picked;
    double dims = (double)round->field.dims;
    if (round->method->paper || round->criterion.kind == LH_TERM_CMES ||
        (!round->field.listed && rows >= round->method->initial + OPENING && rows % 2))
        return 0;
    return 2.5 * pow(dims, -0.4) / (1 + pow((double)rows / (16 * dims), 2));
}

static bool pick_by_criterion(lh_round *round, double *unit) {
    lh_field *field = &round->field;
    round->criterion.edge = edge_for(round);
    lh_bars_set(&round->criterion, &round->worlds);
    size_t listed = shortlist(round, COUPLED_SHORTLIST);
    if (listed == 0)
        return false;
    round->last = round->order[0].index;
    memcpy(unit, lh_field_unit(field, round->last), field->dims * sizeof *unit);
    if (field->listed)
        return true;
    /* Later picks of a large batch have less to gain from a thorough search. */
    choose_starts(round, listed, round->picked < CAREFUL_PICKS ? 3 : 1);
    lh_workers_run(round->workers, round->start_count, refine_start, round);
    lh_merit best = {-INFINITY, INFINITY};
    for (size_t s = 0; s < round->start_count; s++)
        if (lh_merit_beats(round->ends[s], best)) {
            best = round->ends[s];
            memcpy(unit, round->starts[s], field->dims * sizeof *unit);
        }
    round->last = lh_field_add(field, unit, false);
    return true;
}

bool lh_round_pick(lh_round *round, double *unit, double *point) {
    lh_field *field = &round->field;
    if (round->last != LH_NO_SPOT) {
        if (!field->listed) {
            lh_worlds_extend(&round->worlds, round->last);
            lh_field_survey_one(field, round->last);
        }
        field->tried[round->last] = true;
        assume(round, round->last, 0, true);
        round->last = LH_NO_SPOT;
    }
    follow_anchor(round);
    bool found =
        round->method->acquisition == LH_TSC
            ? isfinite(
                  lh_worlds_solve_one(&round->worlds, round->picked, round->region, true, unit).violation)
            : pick_by_criterion(round, unit);
    round->picked++;
    return found && lh_region_settle(round->region, unit, point);
}
