/* Values in lines such as "Net weight: {} g". */
#include "adapters/folder/extract/search.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_VALUE = 200 };

static bool is_word(char c) {
    return isalnum((unsigned char)c) || (unsigned char)c >= 0x80;
}

/* Spaces and quotes are free, except within a word. `limit` ends the piece of the pattern. */
static const char *skip_piece(const char *at, const char *piece, const char *limit) {
    for (char before = ' '; piece < limit; before = *piece++) {
        if (strchr(" \t\"", *piece))
            continue;
        if (!is_word(before) || !is_word(*piece))
            at += strspn(at, " \t\"");
        if (*at++ != *piece)
            return NULL;
    }
    return at;
}

/* Just past the first place, from `at` on, where the pattern's text before {} starts a word; or NULL. */
static const char *find_lead(const char *line, const char *at, const char *pattern) {
    const char *gap = strstr(pattern, "{}"), *lead = pattern + strspn(pattern, " \t");
    for (; *at; at++) {
        bool inside =
            at > line && (lead == gap ? !strchr(" \t;:=\"", at[-1]) : is_word(*lead) && is_word(at[-1]));
        const char *end = inside || strchr(" \t", *at) ? NULL : skip_piece(at, lead, gap);
        if (end && !(lead < gap && isalpha((unsigned char)end[-1]) && isalpha((unsigned char)*end)))
            return end + strspn(end, " \t\"");
    }
    return NULL;
}

static bool tail_follows(const char *at, const char *tail) {
    const char *end = skip_piece(at, tail, tail + strlen(tail));
    return end && (end == at || !is_word(end[-1]) || !is_word(*end));
}

/* The length of what could be a number, or else of one word. */
static size_t value_length(const char *at) {
    const char *end = at + strspn(at, "<>= ");
    if (*end == '+' || *end == '-')
        end += 1 + strspn(end + 1, " ");
    else if (strncmp(end, "\xe2\x88\x92", 3) == 0)
        end += 3;
    if (!isdigit((unsigned char)end[*end == '.']))
        return strcspn(at, " \t,;\"");
    /* Dates, times and numbers with spaces in them are taken whole, to be refused. */
    for (;; end++) {
        end += strspn(end, "0123456789");
        size_t digits = strspn(end, ".,':/-") == 1 ? strspn(end + 1, "0123456789") : 0;
        if (!digits && !(*end == ' ' && strspn(end + 1, "0123456789") == 3))
            break;
    }
    if (*end == 'e' || *end == 'E') {
        const char *power = end + 1 + (end[1] == '+' || end[1] == '-');
        if (power > end + 1 || isdigit((unsigned char)*power))
            end = power + strspn(power, "0123456789");
    }
    return (size_t)(end - at);
}

static lh_finding read_value(const lh_search *search, size_t line, const char *value, size_t length) {
    const char *text = search->export->lines[line].text;
    size_t before = (size_t)(value - text), first = strcspn(value, ",");
    bool in_csv = before && value[-1] == ',' && first < length;
    if (in_csv && !memchr(value, '.', first))
        return lh_finding_new(LH_EXTRACT_ERROR, line,
                              "'%.*s' could be one number or two cells: use 'row' and 'column'", (int)length,
                              value);
    char *cell = lh_format("%.*s", (int)(in_csv ? first : length), value);
    const char *next = value + length + strspn(value + length, " ");
    if (lh_is_time(cell) && (strncasecmp(next, "am", 2) == 0 || strncasecmp(next, "pm", 2) == 0) &&
        !is_word(next[2])) {
        free(cell);
        return lh_finding_new(LH_EXTRACT_ERROR, line, "'%.*s' is a time of day, which is not a number",
                              (int)(next + 2 - value), value);
    }
    lh_marks marks = {0};
    lh_marks_note(&marks, cell);
    char mark = lh_marks_decide(&marks, search->export, strchr(text, ';') ? ';' : ' ');
    lh_finding finding = lh_finding_of_cell(search, line, cell, mark, "the line's value");
    free(cell);
    return finding;
}

/* False if the line does not fit. If only its start does, that is put in `near_miss`. */
static bool match_line(const lh_search *search, size_t line, lh_finding *finding, lh_finding *near_miss) {
    const char *pattern = search->rule->line, *text = search->export->lines[line].text;
    const char *tail = strstr(pattern, "{}") + 2;
    bool has_lead = pattern + strspn(pattern, " \t") + 2 < tail;
    for (const char *at = text; (at = find_lead(text, at, pattern)); at += !has_lead && *at) {
        size_t length = value_length(at);
        char *cell = lh_format("%.*s", (int)(length < LONGEST_VALUE ? length : LONGEST_VALUE), at);
        lh_content content = lh_content_of(cell);
        free(cell);
        bool numeric = content == LH_HOLDS_NUMBER || isdigit((unsigned char)*at);
        bool no_value = has_lead && (content == LH_HOLDS_UNDETECTED || content == LH_HOLDS_FAILURE);
        if (numeric ? tail_follows(at + length, tail)
                    : no_value && (at[length] || !lh_export_is_open(search->export, line) || length > 1)) {
            *finding = read_value(search, line, at, length);
            return true;
        }
        if (has_lead)
            *near_miss = lh_finding_new(
                lh_export_is_open(search->export, line) ? LH_EXTRACT_INCOMPLETE : LH_EXTRACT_ERROR, line,
                "'%.120s' starts like '%s', but does not fit it", text, pattern);
        at += has_lead ? 0 : length - (length > 0);
    }
    return false;
}

static lh_finding no_line_fits(const lh_search *search) {
    const lh_value_rule *rule = search->rule;
    if (isnan(rule->absent) || lh_export_is_open(search->export, search->end - 1))
        return lh_finding_new(LH_EXTRACT_INCOMPLETE, LH_NOWHERE, "no line fits '%s'", rule->line);
    return lh_finding_absent(search, search->anchor, "no line fits '%s'", rule->line);
}

/* A line that only starts like the pattern may be a reading in another unit, and must not be left out. */
static lh_finding take_from_lines(const lh_search *search) {
    lh_series gathered = {0};
    for (size_t line = lh_search_start(search); line < search->end; line++) {
        lh_finding next, near_miss = {.line = LH_NOWHERE};
        if (match_line(search, line, &next, &near_miss))
            lh_series_add(&gathered, search, &next);
        else if (near_miss.line == line && line != search->anchor)
            lh_series_add(&gathered, search, &near_miss);
    }
    lh_finding finding = gathered.offered ? lh_series_combined(&gathered, search) : no_line_fits(search);
    lh_series_clear(&gathered);
    return finding;
}

lh_finding lh_find_in_line(const lh_search *search) {
    const lh_value_rule *rule = search->rule;
    if (rule->take)
        return take_from_lines(search);
    bool anchored = search->anchor != LH_NOWHERE;
    bool takes_first = rule->pick == LH_PICK_FIRST || (anchored && rule->pick == LH_PICK_ONLY);
    lh_finding found = {.line = LH_NOWHERE}, near_miss = {.line = LH_NOWHERE}, next;
    for (size_t line = lh_search_start(search); line < search->end; line++) {
        if (!match_line(search, line, &next, &near_miss))
            continue;
        if (takes_first)
            return near_miss.line < line && near_miss.line != search->anchor ? near_miss : next;
        if (found.line != LH_NOWHERE && rule->pick == LH_PICK_ONLY &&
            (found.reading.kind != next.reading.kind || found.reading.number != next.reading.number))
            return lh_finding_new(
                LH_EXTRACT_ERROR, found.line,
                "this line fits '%s', and so does line %zu: add 'row: first', 'row: last' or 'after'",
                rule->line, search->export->lines[line].number);
        found = next;
    }
    /* A last line in another unit is still the last. */
    if (near_miss.line != LH_NOWHERE &&
        (found.line == LH_NOWHERE || (rule->pick == LH_PICK_LAST && near_miss.line > found.line)))
        return near_miss;
    return found.line != LH_NOWHERE ? found : no_line_fits(search);
}

char *lh_find_text(const lh_export *export, const char *pattern) {
    const char *tail = strstr(pattern, "{}") + 2;
    bool has_tail = tail[strspn(tail, " \t")];
    for (size_t line = 0; line < export->count; line++) {
        const char *text = export->lines[line].text, *start = find_lead(text, text, pattern);
        if (!start)
            continue;
        start += strspn(start, " \t\",;");
        const char *end = start;
        while (*end && end - start < LONGEST_VALUE &&
               !(has_tail ? tail_follows(end, tail) : strchr("\t\",;", *end) || strncmp(end, "  ", 2) == 0))
            end++;
        if (!*end && (has_tail || lh_export_is_open(export, line)))
            continue;
        while (end > start && end[-1] == ' ')
            end--;
        if (end == start)
            return NULL;
        char *name = lh_format("%.*s", (int)(end - start), start);
        lh_text_make_printable(name);
        return name;
    }
    return NULL;
}
