/* What a search comes to. */
#include "adapters/folder/extract/search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

lh_finding lh_finding_new(lh_extract_status status, size_t line, const char *format, ...) {
    lh_finding finding = {.status = status, .line = line};
    LH_FORMAT_ARGUMENTS(finding.said.message, format);
    return finding;
}

lh_finding lh_finding_absent(const lh_search *search, size_t line, const char *format, ...) {
    lh_fault why;
    LH_FORMAT_ARGUMENTS(why.message, format);
    if (isnan(search->rule->absent))
        return lh_finding_new(LH_EXTRACT_FAILED, line, "%s, and the rule has no 'absent'", why.message);
    lh_finding finding = lh_finding_new(LH_EXTRACT_DONE, line, "%s, so 'absent' applies", why.message);
    finding.reading = (lh_readout){LH_READOUT_ABSENT, search->rule->absent};
    return finding;
}

static lh_finding of_time(const lh_search *search, size_t line, const char *cell, const char *place) {
    static const char *const units[] = {"s", "sec", "min", "h", "hr", NULL};
    static const double lengths[] = {1, 1, 60, 3600, 3600};
    const char *unit = search->rule->unit ? search->rule->unit : "s";
    int known = lh_name_index(units, unit);
    double seconds;
    if (!lh_time_parse(cell, search->rule->clock, &seconds))
        return lh_finding_new(LH_EXTRACT_ERROR, line,
                              "%s is '%s', which can be read in two ways: add 'clock: m:ss' or 'clock: h:mm'",
                              place, cell);
    if (known < 0)
        return lh_finding_new(LH_EXTRACT_ERROR, line, "%s is the time '%s', so its 'unit' is s, min or h",
                              place, cell);
    lh_readout reading = {LH_READOUT_VALUE, seconds / lengths[known]};
    lh_finding finding = lh_finding_new(LH_EXTRACT_DONE, line, "%s is '%s', which is %s %s", place, cell,
                                        lh_number_text(reading.number).text, unit);
    finding.reading = reading;
    return finding;
}

static lh_finding of_bare_cell(const lh_search *search, size_t line, const char *cell, char mark,
                               const char *place) {
    lh_content content = lh_content_of(cell);
    bool unread = content == LH_HOLDS_NOTHING || (search->rule->well && strcmp(cell, "-") == 0);
    if (unread)
        return lh_finding_new(search->rule->own_well ? LH_EXTRACT_NOT_HERE : LH_EXTRACT_FAILED, line,
                              "%s is blank", place);
    if (content == LH_HOLDS_UNDETECTED) {
        lh_finding finding = lh_finding_absent(search, line, "%s is '%s'", place, cell);
        finding.undetected = !strstr(cell, "--"); /* a row of dashes can also mean an overload */
        return finding;
    }
    if (lh_is_time(cell))
        return of_time(search, line, cell, place);
    if (content == LH_HOLDS_FAILURE)
        return lh_finding_new(LH_EXTRACT_FAILED, line, "%s is '%.80s'", place, cell);
    if (content == LH_HOLDS_TEXT)
        return lh_finding_new(LH_EXTRACT_ERROR, line, "%s is '%.80s', which is not a number%s", place, cell,
                              strspn(cell, "-0123456789") ? ": if a unit follows it, give that as 'unit'"
                                                          : "");
    lh_finding finding = lh_finding_new(LH_EXTRACT_DONE, line, "%s is '%s'", place, cell);
    if (!lh_readout_parse(cell, (char)(search->rule->decimal ? search->rule->decimal : mark),
                          &finding.reading))
        return lh_finding_new(LH_EXTRACT_ERROR, line,
                              "%s is '%s', which can be read in two ways: write 'decimal: comma' or "
                              "'decimal: point' in the rules",
                              place, cell);
    return finding;
}

lh_finding lh_finding_of_cell(const lh_search *search, size_t line, const char *cell, char mark,
                              const char *place) {
    const char *unit = search->rule->unit ? search->rule->unit : "";
    size_t length = strlen(cell), tail = strlen(unit);
    char *bare = lh_strdup(cell);
    if (length > tail && strcmp(cell + length - tail, unit) == 0)
        bare[length - tail] = '\0';
    const char *number = lh_text_trim(bare);
    lh_finding finding =
        of_bare_cell(search, line, lh_content_of(number) == LH_HOLDS_NUMBER ? number : cell, mark, place);
    free(bare);
    return finding;
}

lh_finding lh_finding_agreed(const lh_search *search, const lh_finding *first, const lh_finding *next) {
    if (first->status == LH_EXTRACT_ERROR ||
        (first->status == next->status && first->reading.kind == next->reading.kind &&
         first->reading.number == next->reading.number))
        return *first;
    if (next->status == LH_EXTRACT_INCOMPLETE || next->line == LH_NOWHERE)
        return *next;
    return lh_finding_new(LH_EXTRACT_ERROR, first->line,
                          "this %s fits, and so does the one at line %zu: give 'after' with some text from a "
                          "line above the one that you mean",
                          search->rule->well ? "plate" : "table", search->export->lines[next->line].number);
}
