/* `take`: one number from many readings. */
#include "adapters/folder/extract/search.h"

#include <math.h>
#include <stdlib.h>

/* Equal maxima are one summit unless the readings between them dip by this share of the whole range. */
#define DEEPEST_DIP 0.05

/* What was not detected adds nothing and is not the largest, but it would move a mean or a minimum. */
static bool ignores_undetected(const lh_value_rule *rule) {
    if (rule->take == LH_TAKE_COUNT || rule->take == LH_TAKE_AT_MAX)
        return true;
    return isnan(rule->absent) && (rule->take == LH_TAKE_SUM || rule->take == LH_TAKE_MAX);
}

void lh_series_add(lh_series *gathered, const lh_search *search, const lh_finding *finding) {
    if (!gathered->offered++)
        gathered->first_line = finding->line;
    if (finding->undetected && ignores_undetected(search->rule))
        return;
    if (finding->status > gathered->flaw.status)
        gathered->flaw = *finding;
    if (finding->status == LH_EXTRACT_DONE)
        *LH_PUSH(gathered->entries, gathered->count) = (lh_series_entry){finding->reading, finding->line};
}

void lh_series_clear(lh_series *gathered) {
    free(gathered->entries);
    *gathered = (lh_series){0};
}

/* The least that a reading can be, for `side` -1, or the most, for +1. */
static double limit_of(lh_readout reading, int side) {
    lh_readout_kind open = side < 0 ? LH_READOUT_BELOW : LH_READOUT_ABOVE;
    return reading.kind == open ? side * (double)INFINITY : reading.number;
}

/* Each way of combining rises with every reading, so the readings' limits give its own. */
static double combine(const lh_series *gathered, lh_take take, int side) {
    size_t count = gathered->count;
    double *numbers = lh_alloc(count, sizeof *numbers), result;
    long double sum = 0;
    for (size_t i = 0; i < count; i++) {
        numbers[i] = limit_of(gathered->entries[i].reading, side);
        sum += numbers[i];
    }
    lh_numbers_sort(numbers, count);
    if (take == LH_TAKE_MAX)
        result = numbers[count - 1];
    else if (take == LH_TAKE_MIN)
        result = numbers[0];
    else if (take == LH_TAKE_MEDIAN)
        result = lh_as_decimal(numbers[(count - 1) / 2] / 2 + numbers[count / 2] / 2);
    else
        result = lh_as_decimal((double)(take == LH_TAKE_MEAN ? sum / (long double)count : sum));
    free(numbers);
    return result;
}

/* False, with the finding, if some cell spoils the tally or there is nothing in it. */
static bool is_usable(const lh_series *gathered, const lh_search *search, lh_finding *finding) {
    if (gathered->flaw.status)
        *finding = gathered->flaw;
    else if (!gathered->count)
        *finding =
            lh_finding_absent(search, gathered->first_line, "nothing was detected in any row that fits");
    return gathered->count && !gathered->flaw.status;
}

lh_finding lh_series_combined(const lh_series *gathered, const lh_search *search) {
    lh_take take = search->rule->take;
    lh_finding finding;
    if (!is_usable(gathered, search, &finding))
        return finding;
    double low = take == LH_TAKE_COUNT ? (double)gathered->count : combine(gathered, take, -1);
    double high = take == LH_TAKE_COUNT ? low : combine(gathered, take, +1);
    lh_readout reading = {LH_READOUT_VALUE, low};
    if (isinf(low))
        reading = (lh_readout){LH_READOUT_BELOW, high};
    else if (isinf(high))
        reading.kind = LH_READOUT_ABOVE;
    if (!isfinite(reading.number) || (reading.kind == LH_READOUT_VALUE && low != high))
        return lh_finding_new(LH_EXTRACT_FAILED, gathered->first_line,
                              "the %s cannot be worked out from readings that are only bounds",
                              lh_take_word(take));
    const char *bound = isinf(low) ? "below " : "above ";
    finding = lh_finding_new(LH_EXTRACT_DONE, gathered->first_line,
                             "the %s of %zu readings, from here to line %zu, is %s%s%s", lh_take_word(take),
                             gathered->count,
                             search->export->lines[gathered->entries[gathered->count - 1].line].number,
                             low == high ? "" : bound, lh_number_text(reading.number).text,
                             gathered->count < gathered->offered ? ", without what was not detected" : "");
    finding.reading = reading;
    return finding;
}

/* The least and the most that an entry can be, on a scale where the wanted one is the highest. */
static double height_of(const lh_series *gathered, size_t entry, int direction, int side) {
    return direction * limit_of(gathered->entries[entry].reading, direction * side);
}

/* Rounding gives a broad peak several equal rows. The middle one stands for them. */
static size_t middle_of_peak(const lh_series *gathered, const lh_search *search, int direction, size_t first,
                             lh_finding *finding) {
    double top = height_of(gathered, first, direction, -1), bottom = top, dip = top, lowest = top;
    size_t equals = 0, last = first;
    for (size_t i = 0; i < gathered->count; i++) {
        double height = direction * gathered->entries[i].reading.number;
        bottom = fmin(bottom, height);
        lowest = i > first ? fmin(lowest, height) : top;
        if (height_of(gathered, i, direction, -1) == top) {
            equals++;
            last = i;
            dip = lowest;
        }
    }
    if (top - dip > DEEPEST_DIP * (top - bottom)) {
        *finding =
            lh_finding_new(LH_EXTRACT_ERROR, gathered->entries[first].line,
                           "'%s' is the same here and at line %zu: narrow the rows with 'row'",
                           search->rule->rank, search->export->lines[gathered->entries[last].line].number);
        return LH_NOWHERE;
    }
    size_t middle = first;
    for (size_t steps = (equals - 1) / 2; steps;)
        if (height_of(gathered, ++middle, direction, -1) == top)
            steps--;
    return gathered->entries[middle].line;
}

size_t lh_series_extreme(const lh_series *gathered, const lh_search *search, lh_finding *finding) {
    int direction = search->rule->take == LH_TAKE_AT_MAX ? 1 : -1;
    if (!is_usable(gathered, search, finding))
        return LH_NOWHERE;
    size_t best = 0;
    for (size_t i = 1; i < gathered->count; i++)
        if (height_of(gathered, i, direction, -1) > height_of(gathered, best, direction, -1))
            best = i;
    for (size_t i = 0; i < gathered->count; i++)
        if (i != best && height_of(gathered, i, direction, +1) > height_of(gathered, best, direction, -1)) {
            *finding = lh_finding_new(LH_EXTRACT_FAILED, gathered->entries[i].line,
                                      "'%s' is only a bound here, so the row of its %s is not known",
                                      search->rule->rank, direction > 0 ? "maximum" : "minimum");
            return LH_NOWHERE;
        }
    return middle_of_peak(gathered, search, direction, best, finding);
}
