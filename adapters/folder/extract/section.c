/* Where the section that `after` names begins and ends. */
#include "adapters/folder/extract/search.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *text_at(const lh_export *export, size_t line) {
    const char *text = export->lines[line].text;
    return text + strspn(text, " \t\f\"");
}

static bool holds(const char *line, const lh_anchor *anchor) {
    if (anchor->at_start)
        return lh_skip_text(line + strspn(line, " \t\f\""), anchor->text);
    for (; *line; line++)
        if (lh_skip_text(line, anchor->text))
            return true;
    return false;
}

/* A worksheet's name counts only where no cell holds the text. */
static size_t find_anchor(const lh_export *export, size_t from, const lh_anchor *anchor) {
    size_t sheet = LH_NOWHERE;
    for (size_t line = from; line < export->count; line++) {
        if (!holds(export->lines[line].text, anchor))
            continue;
        if (export->lines[line].number)
            return line;
        sheet = sheet < line ? sheet : line;
    }
    return sheet;
}

long lh_signal_number(const char *line) {
    const char *number = lh_skip_text(line + strspn(line, " \t\f"), "Signal ");
    char *end = NULL;
    long signal = number ? strtol(number, &end, 10) : 0;
    return signal > 0 && *end == ':' ? signal : 0;
}

static bool is_bracketed(const char *text) {
    const char *close = strrchr(text, ']');
    return *text == '[' && close && !strpbrk(text + 1, "[") && lh_line_is_blank(close + 1);
}

/* "[Peak Table]" ends at the next such title, and "Plate 1" at "Plate 2". */
static bool starts_next_section(const lh_export *export, size_t anchor, size_t line) {
    const char *own = text_at(export, anchor), *other = text_at(export, line);
    if (!export->lines[line].number)
        return true;
    if (is_bracketed(own) && export->lines[anchor].number)
        return is_bracketed(other);
    size_t stem = strcspn(own, "0123456789\t,;:(");
    return stem >= 3 && isdigit((unsigned char)own[stem]) && strncmp(own, other, stem) == 0 &&
           isdigit((unsigned char)other[stem]) &&
           strtol(own + stem, NULL, 10) != strtol(other + stem, NULL, 10);
}

static bool says_no_peaks(const char *text) {
    return strncasecmp(text, "No peaks found", 14) == 0 || strncasecmp(text, "No peaks detected", 17) == 0;
}

/* With no peak in any signal, ChemStation leaves out the signals' titles too. */
static size_t peakless_report(const lh_export *export) {
    size_t said = LH_NOWHERE;
    for (size_t line = 0; line < export->count; line++) {
        if (lh_signal_number(text_at(export, line)) || strstr(text_at(export, line), "---|"))
            return LH_NOWHERE;
        if (says_no_peaks(text_at(export, line)))
            said = line;
    }
    return said;
}

/* A report that is sorted by retention time lists its signals, then gives one table for them all. */
static size_t shared_table(const lh_export *export, size_t line) {
    while (line < export->count && lh_signal_number(text_at(export, line)))
        line = lh_export_skip_blank(export, line + 1);
    return line < export->count && strstr(text_at(export, line), " Sig ") ? line : LH_NOWHERE;
}

static bool is_empty(const lh_search *search) {
    const lh_export *export = search->export;
    size_t next = lh_export_skip_blank(export, search->anchor + 1);
    if (next >= export->count)
        return false;
    const char *text = text_at(export, next);
    if (lh_signal_number(text_at(export, search->anchor)) && (lh_signal_number(text) || *text == '='))
        return next > search->anchor + 1 &&
               (*text != '=' ||
                find_anchor(export, next, &(lh_anchor){"End of Report", false}) != LH_NOWHERE);
    if (strncmp(text, "# of ", 5) == 0 && !lh_export_is_open(export, next)) {
        const char *count = text + strcspn(text, "0123456789");
        return *count == '0' && lh_line_is_blank(count + 1);
    }
    for (; next < search->end && !strstr(text_at(export, next), "---|"); next++)
        if (says_no_peaks(text_at(export, next)))
            return lh_signal_number(text_at(export, search->anchor)) || peakless_report(export) != LH_NOWHERE;
    return false;
}

static bool names_signal(const lh_value_rule *rule) {
    for (size_t i = 0; i < rule->condition_count; i++)
        if (strcasecmp(rule->conditions[i].column, "Sig") == 0)
            return true;
    return false;
}

bool lh_find_section(lh_search *search, lh_finding *finding) {
    const lh_export *export = search->export;
    const lh_value_rule *rule = search->rule;
    bool peaks = rule->column && !rule->well;
    const char *missing = NULL;
    search->anchor = LH_NOWHERE;
    search->end = export->count;
    for (size_t i = 0; i < rule->after_count && !missing; i++) {
        search->anchor = find_anchor(export, i ? search->anchor + 1 : 0, &rule->after[i]);
        if (search->anchor == LH_NOWHERE)
            missing = rule->after[i].text;
    }
    if (search->anchor == LH_NOWHERE) {
        size_t said = peaks && (!missing || strstr(missing, "Signal")) ? peakless_report(export) : LH_NOWHERE;
        if (said != LH_NOWHERE)
            *finding = lh_finding_absent(search, said, "the report found no peaks");
        else if (missing)
            *finding = lh_finding_new(LH_EXTRACT_INCOMPLETE, LH_NOWHERE, "no line holds '%s'", missing);
        return said == LH_NOWHERE && !missing;
    }
    long signal = lh_signal_number(text_at(export, search->anchor));
    size_t shared = peaks && signal ? shared_table(export, search->anchor) : LH_NOWHERE;
    search->end = shared == LH_NOWHERE ? search->anchor + 1 : shared;
    while (search->end < export->count && !starts_next_section(export, search->anchor, search->end))
        search->end++;
    bool alone = signal == 1 && lh_export_skip_blank(export, search->anchor + 1) == shared;
    if (shared != LH_NOWHERE && !alone && !names_signal(rule))
        *finding = lh_finding_new(LH_EXTRACT_ERROR, shared,
                                  "this table holds several signals: add 'Sig: %ld' to 'row'", signal);
    else if (peaks && shared == LH_NOWHERE && is_empty(search))
        *finding = lh_finding_absent(search, search->anchor, "this section has no peaks");
    else
        return true;
    return false;
}
