/* What a sheet's settings show of the space: mixtures, levels and scales. */
#include "controller/cli/init.h"

#include <math.h>

enum { MAX_LEVELS = 6, RUNS_AT_A_LEVEL = 3, SUBSETS_UP_TO = 14 };

typedef struct {
    lh_column *parts[LH_MAX_PARAMETERS];
    size_t count;
    double total, misfit; /* the largest miss of the total, as a share of it */
} mixture;

static double sum_at(const mixture *m, size_t run) {
    double sum = 0;
    for (size_t i = 0; i < m->count; i++)
        sum += m->parts[i]->numbers[run];
    return sum;
}

/* Makes `m` the `best` mixture if its parts add up to one total more closely. A total of 1 or 100 may be
 * missed by rounding, as with thirds. Any other must be exact, and in more runs than chance would give. */
static void consider(mixture *m, size_t runs, mixture *best) {
    static const double rounding = 0.015, exact = 1e-9;
    double first = sum_at(m, 0), low = 0, high = 0;
    m->total = first;
    if (fabs(first - 1) <= rounding)
        m->total = 1;
    else if (fabs(first / 100 - 1) <= rounding)
        m->total = 100;
    bool shares = m->total == 1 || m->total == 100;
    if (m->count < 2 || runs < (shares ? 3 : 6) || m->total <= 0)
        return;
    m->misfit = exact;
    for (size_t run = 0; run < runs; run++) {
        m->misfit = fmax(m->misfit, fabs(sum_at(m, run) / m->total - 1));
        if (m->misfit > (shares ? rounding : exact))
            return;
    }
    for (size_t i = 0; i < m->count; i++) {
        low += m->parts[i]->levels[0];
        high += m->parts[i]->levels[m->parts[i]->level_count - 1];
    }
    /* Parts that hardly vary have a steady sum by themselves. */
    if (high - low < 10 * m->misfit * m->total)
        return;
    if (!best->count || m->misfit < best->misfit || (m->misfit == best->misfit && m->count < best->count))
        *best = *m;
}

/* Tries every run of neighbouring columns, and with few columns every subset. */
static mixture find_mixture(const lh_draft *draft) {
    mixture spare = {0}, trial = {0}, best = {0};
    for (lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_AS_PARAMETER && !c->labelled && !c->mixture && c->levels[0] >= 0)
            spare.parts[spare.count++] = c;
    for (size_t first = 0; first < spare.count; first++)
        for (trial.count = 0; first + trial.count < spare.count;) {
            trial.parts[trial.count] = spare.parts[first + trial.count];
            trial.count++;
            consider(&trial, draft->runs, &best);
        }
    for (size_t set = 1; spare.count <= SUBSETS_UP_TO && draft->runs >= 6 && set >> spare.count == 0; set++) {
        trial.count = 0;
        for (size_t i = 0; i < spare.count; i++)
            if (set >> i & 1)
                trial.parts[trial.count++] = spare.parts[i];
        consider(&trial, draft->runs, &best);
    }
    return best;
}

static void shape(const lh_draft *draft, lh_column *c) {
    double low = c->levels[0], high = c->levels[c->level_count - 1];
    c->listed = c->level_count <= MAX_LEVELS && draft->runs >= RUNS_AT_A_LEVEL * c->level_count;
    c->logarithmic = low > 0 && high >= 100 * low && c->levels[(c->level_count - 1) / 2] < high / 5;
    if (c->listed)
        lh_column_remark(
            c, "%zu levels, each used often: if those between are possible too, write range: [%s, %s]",
            c->level_count, lh_number_text(low).text, lh_number_text(high).text);
    if (c->logarithmic)
        lh_column_remark(c, "on a log scale, since it spans decades");
}

void lh_draft_shape_parameters(lh_draft *draft) {
    for (mixture m = find_mixture(draft); m.count; m = find_mixture(draft)) {
        *LH_PUSH(draft->totals, draft->mixture_count) = m.total;
        for (size_t i = 0; i < m.count; i++)
            m.parts[i]->mixture = draft->mixture_count;
    }
    for (lh_column *c = draft->columns; c < draft->columns + draft->count; c++)
        if (c->use == LH_AS_PARAMETER && !c->labelled && !c->mixture)
            shape(draft, c);
}
