#include "core/model/outliers.h"

#include "core/data/observed.h"
#include "core/numeric/normal.h"
#include "core/numeric/random.h"
#include "core/tuning.h"

#include <math.h>

static uint64_t fingerprint_of(const lh_data *data, const lh_reading *reading) {
    size_t dims = data->problem->space.dims;
    return lh_fingerprint(lh_fingerprint(0, &reading->value, 1), data->reached + reading->row * dims,
                          data->problem->space.user_dims);
}

static double squared_distance(const lh_data *data, size_t row, size_t other) {
    return lh_space_distance(&data->problem->space, lh_data_unit(data, row), lh_data_unit(data, other));
}

static bool near(const lh_data *data, size_t row, size_t other) {
    return lh_data_replicates(data, lh_data_unit(data, row), lh_data_unit(data, other));
}

/* The distance from a reading to `value`; 0 if the reading is censored and allows that value. */
static double gap_to(const lh_reading *reading, double value) {
    return reading->side * (value - reading->value) > 0 ? 0 : fabs(reading->value - value);
}

/* Of the other readings at a suspect's setting: how many are nearer to it than to what was expected. */
typedef struct {
    size_t agree, differ;
} votes;

static votes votes_on(const lh_data *data, const lh_reading *own, double expected) {
    votes found = {0, 0};
    for (const lh_reading *r = data->readings; r < data->readings + data->reading_count; r++) {
        if (r == own || !lh_data_counts(data, r, own->output) || !near(data, own->row, r->row))
            continue;
        if (gap_to(r, own->value) < gap_to(r, expected))
            found.agree++;
        else
            found.differ++;
    }
    return found;
}

/* A suspect reading among the means of all rows. */
typedef struct {
    const lh_data *data;
    const lh_reading *reading;
    const lh_span *means;
} suspect;

/* What `output` would be in the suspect's run if it had read `value`. NaN if it does not depend on that. */
static double output_given(const suspect *s, size_t output, double value) {
    const lh_problem *problem = s->data->problem;
    if (output == s->reading->output)
        return value;
    if (!lh_problem_formula_needs(problem, output, s->reading->output))
        return NAN;
    size_t outputs = problem->spec.output_count, row = s->reading->row;
    double low[LH_MAX_OUTPUTS], high[LH_MAX_OUTPUTS], from, to;
    for (size_t o = 0; o < outputs; o++) {
        low[o] = s->means[row * outputs + o].low;
        high[o] = s->means[row * outputs + o].high;
    }
    low[s->reading->output] = high[s->reading->output] = value;
    lh_problem_compute(problem, output, s->data->reached + row * problem->space.dims, low, high, &from, &to);
    return from / 2 + to / 2;
}

static double best_other_score(const suspect *s, size_t output) {
    const lh_problem_spec *spec = &s->data->problem->spec;
    const lh_output *goal = &spec->outputs[output];
    double best = -INFINITY;
    for (size_t row = 0; row < s->data->count; row++)
        if (row != s->reading->row && lh_data_on_target(s->data, row))
            best = fmax(best, lh_goal_score(goal->goal, goal->target,
                                            s->means[row * spec->output_count + output].low));
    return best;
}

/* How a reading would change the answer, beside what was expected of it. */
typedef struct {
    bool good_news;
    bool breaks_limit;
    bool spoils_best; /* without it, its run would look better than any other */
} impact;

static impact impact_of(const suspect *s, double value, double expected) {
    const lh_problem *problem = s->data->problem;
    impact found = {false, false, false};
    if (!lh_data_on_target(s->data, s->reading->row))
        return found;
    for (size_t o = 0; o < problem->spec.output_count; o++) {
        const lh_output *output = &problem->spec.outputs[o];
        double read = output_given(s, o, value), foreseen = output_given(s, o, expected);
        if (isnan(read) || isnan(foreseen))
            continue;
        found.good_news |= lh_output_accepts(output, read) && !lh_output_accepts(output, foreseen);
        found.breaks_limit |= !lh_output_accepts(output, read) && lh_output_accepts(output, foreseen);
        if (output->goal == LH_NO_GOAL)
            continue;
        double score = lh_goal_score(output->goal, output->target, read);
        double foreseen_score = lh_goal_score(output->goal, output->target, foreseen);
        found.good_news |= score > foreseen_score;
        found.spoils_best |= score < foreseen_score && foreseen_score > best_other_score(s, o);
    }
    return found;
}

/* Whether the goals of the suspect's run beat those of every run that met the limits. */
static bool would_lead(const suspect *s, lh_arena *arena) {
    const lh_problem *problem = s->data->problem;
    const lh_span *own = s->means + s->reading->row * problem->spec.output_count;
    double scores[LH_MAX_GOALS];
    for (size_t g = 0; g < problem->goal_count; g++) {
        const lh_output *goal = &problem->spec.outputs[problem->goals[g]];
        scores[g] = lh_goal_score(goal->goal, goal->target, own[problem->goals[g]].low);
    }
    size_t count;
    const lh_vertex *front = lh_observed_front(s->data, arena, &count);
    for (size_t i = 0; i < count; i++)
        if (lh_covers(front[i].score, scores, problem->goal_count))
            return false;
    return true;
}

/* The suspect's value, clipped to a distance from the other readings and the limits that a GP can fit. */
static double clipped(const suspect *s, double expected) {
    const lh_output *output = &s->data->problem->spec.outputs[s->reading->output];
    double low = fmin(expected, output->has_min ? output->min : INFINITY);
    double high = fmax(expected, output->has_max ? output->max : -INFINITY);
    for (const lh_reading *r = s->data->readings; r < s->data->readings + s->data->reading_count; r++)
        if (r != s->reading && lh_data_counts(s->data, r, s->reading->output)) {
            low = fmin(low, r->value);
            high = fmax(high, r->value);
        }
    double reach = LH_BELIEVED_REACH * (high - low);
    return lh_clamp(s->reading->value, low - reach, high + reach);
}

/* Whether a rerun could check a reading. An exact output needs a continuous axis, to move slightly along. */
static bool can_repeat(const lh_problem *problem, size_t output) {
    return !problem->spec.candidates && (!lh_output_exact(&problem->spec.outputs[output]) ||
                                         problem->space.discrete_count < problem->space.dims);
}

bool lh_outlier_judge(const lh_data *data, size_t reading, double expected, lh_outlier *outlier) {
    const lh_problem *problem = data->problem;
    const lh_reading *r = &data->readings[reading];
    votes seen = votes_on(data, r, expected);
    /* A cliff or a narrow peak is as surprising as a fault, but it repeats. */
    if (seen.agree > 0 && seen.agree >= seen.differ)
        return false;
    lh_scratch arena = {0};
    suspect s = {data, r, lh_data_means(data, &arena)};
    impact effect = impact_of(&s, r->value, expected);
    *outlier = (lh_outlier){fingerprint_of(data, r), reading, expected, NAN, effect.good_news};
    /* To set bad news aside would recommend the very place that gave it, so it stands until it is refuted. */
    if (!seen.differ && (effect.breaks_limit || effect.spoils_best)) {
        double milder = clipped(&s, expected);
        bool says_as_much = impact_of(&s, milder, expected).breaks_limit == effect.breaks_limit;
        outlier->believed = says_as_much ? milder : r->value;
        outlier->recheck = effect.spoils_best || would_lead(&s, &arena);
    }
    /* Good news that no rerun can check may be a real hit. It is believed, and reported only if wild. */
    bool unchecked = effect.good_news && !seen.differ && !can_repeat(problem, r->output);
    bool wild = clipped(&s, expected) != r->value;
    if (unchecked) {
        outlier->believed = r->value;
        outlier->recheck = false;
    }
    return !unchecked || wild;
}

double *lh_outliers_believed(lh_arena *arena, const lh_data *data, size_t output, lh_fit_state *state) {
    double *believed = LH_TAKE(arena, double, data->reading_count);
    bool *taken = LH_TAKE(arena, bool, data->reading_count);
    for (size_t i = 0; i < data->reading_count; i++)
        believed[i] = data->readings[i].value;
    size_t kept = 0;
    for (size_t w = 0; w < state->outlier_count; w++) {
        lh_outlier outlier = state->outliers[w];
        for (size_t i = 0; i < data->reading_count; i++) {
            const lh_reading *r = &data->readings[i];
            if (!lh_data_counts(data, r, output) || taken[i] ||
                fingerprint_of(data, r) != outlier.fingerprint)
                continue;
            taken[i] = true;
            if (lh_outlier_judge(data, i, outlier.expected, &outlier)) {
                state->outliers[kept++] = outlier;
                believed[i] = outlier.believed;
            }
            break;
        }
    }
    state->outlier_count = kept;
    return believed;
}

/* The squared distance from a reading to the nearest other run that has its output. */
static double clearance_of(const lh_data *data, const lh_reading *own) {
    double least = INFINITY;
    for (const lh_reading *r = data->readings; r < data->readings + data->reading_count; r++)
        if (r->row != own->row && lh_data_counts(data, r, own->output))
            least = fmin(least, squared_distance(data, own->row, r->row));
    return least;
}

void lh_outliers_drop_agreeing(const lh_data *data, lh_fit_state *state) {
    bool agrees[LH_MAX_OUTLIERS] = {false};
    for (size_t a = 0; a < state->outlier_count; a++) {
        const lh_reading *own = &data->readings[state->outliers[a].reading];
        double nearest = clearance_of(data, own) * (1 + 1e-9);
        for (size_t b = 0; b < state->outlier_count; b++) {
            const lh_reading *other = &data->readings[state->outliers[b].reading];
            if (other->row != own->row && squared_distance(data, own->row, other->row) <= nearest &&
                gap_to(other, own->value) < gap_to(other, state->outliers[a].expected))
                agrees[a] = agrees[b] = true;
        }
    }
    size_t kept = 0;
    for (size_t w = 0; w < state->outlier_count; w++)
        if (!agrees[w])
            state->outliers[kept++] = state->outliers[w];
    state->outlier_count = kept;
}

double lh_outlier_log_density(const lh_training *others, double value, double expected, double sd) {
    double z = (value - others->low) / others->range - 0.5;
    double anywhere = -log(M_PI * others->range) - 2 * log(hypot(1, z)), slipped = 0;
    const double factors[] = {0.1, 10};
    for (size_t i = 0; i < sizeof factors / sizeof *factors; i++)
        slipped += factors[i] / sd * exp(lh_normal_log_pdf((factors[i] * value - expected) / sd));
    return log(LH_OUTLIER_CHANCE) + fmax(anywhere, log(LH_SLIPPED_POINT_SHARE * slipped));
}

bool lh_outlier_was_rerun(const lh_data *data, size_t reading) {
    size_t own = data->readings[reading].row;
    for (size_t row = 0; row < data->count; row++)
        if (row != own && near(data, own, row))
            return true;
    return false;
}
