#include "controller/campaign/imports/awaiting.h"

#include "controller/input/cells.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* How often settings that have nothing to do with a run may pass for its rounding, at most. */
#define COINCIDENCE 0.05

static double rounded(double number, int digits) {
    lh_digits text;
    (void)snprintf(text.text, sizeof text.text, "%.*g", digits, number);
    return strtod(text.text, NULL);
}

bool lh_numbers_agree(double given, double stored) {
    double gap = fabs(given - stored);
    if (gap <= 1e-12 * fabs(stored))
        return true;
    if (!(gap <= 1e-5 * fabs(stored)) || rounded(stored, 9) == stored)
        return false;
    for (int digits = 6; digits <= 12; digits++)
        if (rounded(stored, digits) == given)
            return true;
    return false;
}

const double *lh_point_in_effect(const lh_config *config, const double *point, double *room) {
    memcpy(room, point, config->spec->parameter_count * sizeof *room);
    lh_problem_apply_defaults(config->problem, room);
    return room;
}

bool lh_points_agree(const lh_config *config, const double *given, const double *stored) {
    double rooms[2][LH_MAX_PARAMETERS];
    given = lh_point_in_effect(config, given, rooms[0]);
    stored = lh_point_in_effect(config, stored, rooms[1]);
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (!lh_numbers_agree(given[j], stored[j]))
            return false;
    return true;
}

static bool is_multiple(double given, double unit) {
    return fabs(given - round(given / unit) * unit) <= fmax(FLT_EPSILON * fabs(given), 1e-9 * unit);
}

/* The finest power of ten to which `asked` rounds as `given`, or infinity. A tie may go either way. */
static double rounding_unit(double given, double asked) {
    double unit = pow(10, ceil(log10(2 * fabs(given - asked) * (1 - 1e-3))));
    return is_multiple(given, unit) ? unit : INFINITY;
}

/* Nothing further than this can have been rounded to `given`: its last digit, and a float's error. */
static double rounding_reach(const lh_parameter *p, double given) {
    enum { FLOAT_DIGITS = 7 };
    if (given == 0)
        return INFINITY;
    double unit = pow(10, ceil(log10(fabs(given)))), low, high;
    for (int digits = 0; digits < FLOAT_DIGITS && !is_multiple(given, unit); digits++)
        unit /= 10;
    lh_parameter_span(p, &low, &high);
    return unit + 1e-5 * fabs(given) + 1e-9 * (high - low);
}

/* From `asked` to the nearest other setting that can be planned. 0 on a continuous range. */
static double spacing_at(const lh_parameter *p, double asked) {
    if (p->kind == LH_RANGE)
        return p->step;
    double spacing = INFINITY;
    for (size_t i = 0; i < p->count; i++)
        if (p->values[i] != asked)
            spacing = fmin(spacing, fabs(p->values[i] - asked));
    return isfinite(spacing) ? spacing : 0;
}

/* How much of the parameter's range would also pass for `given`. 0 if it is `asked` but for the precision of
 * a float, and infinite if it is no rounding of that. */
static double share_of_range(const lh_parameter *p, double given, double asked) {
    if (given == asked)
        return 0;
    if (p->kind == LH_CHOICES)
        return INFINITY;
    double low, high, gap = fabs(given - asked), spacing = spacing_at(p, asked);
    lh_parameter_span(p, &low, &high);
    double span = p->log_scale ? fabs(asked) * log(high / low) : high - low;
    if (spacing > 0 && spacing <= 2 * gap)
        return INFINITY;
    if (gap <= fmax(1e-9 * span, fmin(FLT_EPSILON * fabs(asked), 1e-3 * span)))
        return 0;
    if (!(gap < span))
        return INFINITY;
    double share = rounding_unit(given, asked) / span;
    if (share > 1.0 / 3)
        return INFINITY;
    /* With steps or listed values, no other setting rounds to `given`, so the match is always good enough. */
    return spacing > 0 ? fmin(share, COINCIDENCE) : share;
}

/* Whether an exact match here is evidence. Bounds, defaults and listed values often match by chance. */
static bool is_informative(const lh_config *config, size_t j, double asked) {
    const lh_parameter *p = &config->spec->parameters[j];
    const lh_parameter_text *text = &config->parameters[j];
    bool free = p->kind == LH_RANGE && p->step == 0 && !p->shared && !text->has_fixed && !text->context;
    return free && asked != p->low && asked != p->high &&
           !(text->has_default && asked == text->default_value);
}

double lh_rounding_chance(const lh_config *config, const double *given, const double *asked) {
    double chance = 1;
    bool same = true;
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        double share = share_of_range(&config->spec->parameters[j], given[j], asked[j]);
        if (isinf(share))
            return INFINITY;
        same = same && share == 0;
        if (share > 0)
            chance *= share;
        else if (is_informative(config, j, asked[j]))
            chance *= COINCIDENCE;
    }
    return same ? 0 : fmax(chance, DBL_MIN);
}

bool lh_settings_confirm(const lh_config *config, const double *given, const lh_experiment *e) {
    double room[LH_MAX_PARAMETERS];
    return isfinite(lh_rounding_chance(config, given, lh_point_in_effect(config, e->point, room))) ||
           (e->actual &&
            isfinite(lh_rounding_chance(config, given, lh_point_in_effect(config, e->actual, room))));
}

/* A run, with its settings as they take effect. */
typedef struct {
    const lh_experiment *e;
    double *asked, *reached;
    unsigned needs; /* the LH_AMONG_ flag without which it is passed over, or 0 */
} candidate;

typedef struct {
    const lh_config *config;
    candidate *all; /* the open runs, oldest first; then those that are done, newest first */
    size_t open_count, count;
    bool *taken;
} search;

static void add_candidate(search *s, const lh_experiment *e, unsigned needs) {
    if (s->taken[e->id])
        return;
    size_t dims = s->config->spec->parameter_count;
    double *room = lh_alloc(2 * dims, sizeof *room);
    lh_point_in_effect(s->config, e->point, room);
    lh_point_in_effect(s->config, lh_experiment_reached(e), room + dims);
    *LH_PUSH(s->all, s->count) = (candidate){e, room, room + dims, needs};
}

static void list_candidates(search *s, const lh_ledger *ledger, uint64_t sought) {
    for (size_t i = 0; i < ledger->open_count; i++) {
        const lh_experiment *e = lh_ledger_nth_open(ledger, i);
        if (e->state == LH_QUEUED)
            add_candidate(s, e, LH_AMONG_QUEUED);
        else if (e->handed_out)
            add_candidate(s, e, e->by_hand ? LH_AMONG_BY_HAND : LH_AMONG_LEASED);
        else
            add_candidate(s, e, 0);
    }
    s->open_count = s->count;
    for (size_t i = ledger->count; sought && i-- > 0;) {
        const lh_experiment *e = &ledger->experiments[i];
        if (e->state == LH_DONE && !e->excluded && sought & ~e->valued)
            add_candidate(s, e, LH_AMONG_DONE);
    }
}

static bool is_available(const search *s, const candidate *c, const lh_lookup *lookup, uint64_t measured) {
    return !s->taken[c->e->id] && !(c->needs & ~lookup->among) && !(c->e->valued & measured);
}

/* Cheap where they differ, since each lookup meets every candidate. */
static bool is_same_point(const lh_config *config, const double *given, const double *stored) {
    for (size_t j = 0; j < config->spec->parameter_count; j++) {
        if (fabs(given[j] - stored[j]) > 1e-5 * (fabs(stored[j]) + 1))
            return false;
        if (!lh_numbers_agree(given[j], stored[j]) &&
            share_of_range(&config->spec->parameters[j], given[j], stored[j]) != 0)
            return false;
    }
    return true;
}

static void find_same(search *s, lh_lookup *lookup, size_t first, size_t end) {
    uint64_t measured = lh_outputs_measured(s->config, lookup->values);
    for (size_t i = first; i < end; i++) {
        const candidate *c = &s->all[i];
        if (is_available(s, c, lookup, measured) && (is_same_point(s->config, lookup->point, c->asked) ||
                                                     is_same_point(s->config, lookup->point, c->reached))) {
            lookup->run = c->e->id;
            s->taken[lookup->run] = true;
            return;
        }
    }
}

static bool is_whole(const lh_config *config, const lh_lookup *lookup) {
    for (size_t o = 0; !lookup->final && o < config->spec->output_count; o++)
        if (lh_config_awaits(config, o) && !json_object_get(lookup->values, config->spec->outputs[o].name))
            return false;
    return true;
}

static bool is_within(const lh_config *config, const double *given, const double *asked,
                      const double *reach) {
    for (size_t j = 0; j < config->spec->parameter_count; j++)
        if (fabs(given[j] - asked[j]) > reach[j])
            return false;
    return true;
}

/* Runs that round to the same settings are replicates there, so a whole result may go to any that has none.
 * But part of a result could be joined with part of another's. */
static void find_rounded(search *s, lh_lookup *lookup) {
    uint64_t measured = lh_outputs_measured(s->config, lookup->values);
    const candidate *oldest = NULL, *rival = NULL;
    bool begun = false;
    /* A cheap test of distance rules out most candidates before their chance is worked out. */
    double reach[LH_MAX_PARAMETERS] = {0};
    for (size_t j = 0; j < s->config->spec->parameter_count; j++)
        reach[j] = rounding_reach(&s->config->spec->parameters[j], lookup->point[j]);
    for (size_t i = 0; i < s->open_count; i++) {
        const candidate *c = &s->all[i];
        if (!is_within(s->config, lookup->point, c->asked, reach) || !is_available(s, c, lookup, measured) ||
            lh_rounding_chance(s->config, lookup->point, c->asked) > COINCIDENCE)
            continue;
        begun = begun || c->e->valued;
        if (!oldest)
            oldest = c;
        else if (!rival && !is_same_point(s->config, c->asked, oldest->asked))
            rival = c;
    }
    if (rival && (begun || !is_whole(s->config, lookup))) {
        lookup->rivals[0] = oldest->e->id;
        lookup->rivals[1] = rival->e->id;
    } else if (oldest) {
        lookup->run = oldest->e->id;
        lookup->rounded = true;
        s->taken[lookup->run] = true;
    }
}

static bool is_unresolved(const lh_lookup *lookup) {
    return lookup->point && !lookup->run && !lookup->rivals[0];
}

void lh_find_awaiting(const lh_ledger *ledger, lh_lookup *lookups, size_t count, bool *taken) {
    search s = {.config = ledger->config};
    s.taken = taken;
    uint64_t sought = 0;
    for (size_t i = 0; i < count; i++)
        if (lookups[i].point && lookups[i].among & LH_AMONG_DONE)
            sought |= lh_outputs_measured(s.config, lookups[i].values);
    list_candidates(&s, ledger, sought);
    for (size_t i = 0; i < count; i++)
        if (is_unresolved(&lookups[i]))
            find_same(&s, &lookups[i], 0, s.open_count);
    for (size_t i = 0; i < count; i++)
        if (is_unresolved(&lookups[i]))
            find_rounded(&s, &lookups[i]);
    for (size_t i = 0; i < count; i++)
        if (is_unresolved(&lookups[i]) && lh_outputs_measured(s.config, lookups[i].values))
            find_same(&s, &lookups[i], s.open_count, s.count);
    for (size_t i = 0; i < s.count; i++)
        free(s.all[i].asked);
    free(s.all);
}
