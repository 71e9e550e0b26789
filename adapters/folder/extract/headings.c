/* Finds the table whose headings a rule names. */
#include "adapters/folder/extract/block.h"

#include "common/table/grid.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_TRIED = 200 }; /* false starts, each of which may read a long way */

static int fit_of_text(const char *heading, const char *name) {
    if ((*heading == '-') != (*name == '-')) /* -Im(Z) is not Im(Z) */
        return 0;
    int fit = lh_heading_fit(heading, name);
    size_t length = strlen(name);
    if (!fit && strncmp(heading, "# ", 2) == 0)
        fit = lh_heading_fit(heading + 2, name);
    return fit ? fit : strncmp(heading, name, length) == 0 && strcmp(heading + length, ".") == 0;
}

/* A column's heading lines from `from` to just before `to`, with spaces between. The caller frees it. */
static char *heading_of(const lh_block *block, size_t column, size_t from, size_t to) {
    lh_text text = lh_text_new();
    for (size_t line = from; line < to; line++) {
        const char *part = lh_fields_text(&block->headings[line], column);
        lh_text_printf(&text, "%s%s", text.size && *part ? " " : "", part);
    }
    return text.bytes;
}

/* As lh_heading_fit. By itself, a lower line counts for little, and only above a ruler. */
static int fit_of_column(const lh_block *block, size_t column, const char *name) {
    int best = 0;
    bool top = true;
    for (size_t from = 0; from < block->heading_count; from++) {
        for (size_t to = from + 1; to <= block->heading_count; to++) {
            char *heading = heading_of(block, column, from, to);
            int fit = fit_of_text(heading, name);
            free(heading);
            fit = top ? fit : fit && block->by_ruler;
            best = fit > best ? fit : best;
        }
        top &= !*lh_fields_text(&block->headings[from], column);
    }
    return best;
}

/* LH_NOWHERE if no heading fits. Sets `rival` if several only begin with the name, like Abs (450). */
static size_t find_column(const lh_block *block, const char *name, size_t *rival) {
    size_t position = lh_position_of(name), found = LH_NOWHERE, other = LH_NOWHERE;
    if (position)
        return position <= block->columns ? position - 1 : LH_NOWHERE;
    int best = 0;
    for (size_t column = 0; column < block->columns; column++) {
        const char *top = lh_fields_text(&block->headings[0], column);
        int fit = 2 * fit_of_column(block, column, name);
        fit -= fit == 2 && strchr(top, '%');
        if (fit > best) {
            best = fit;
            found = column;
            other = LH_NOWHERE;
        } else if (fit && fit == best && fit <= 2 &&
                   strcmp(top, lh_fields_text(&block->headings[0], found)) != 0) {
            other = column;
        }
    }
    if (other != LH_NOWHERE)
        *rival = other;
    return found;
}

typedef struct {
    const lh_search *search;
    lh_well_list wells;
    const char
        *names[2 + LH_MOST_CONDITIONS]; /* the value's column, those of the conditions, that of the rank */
    size_t count;
    bool by_position; /* all of them */
} wanted_columns;

/* A quick test that the line holds the start of some name. */
static bool mentions_a_name(const wanted_columns *wanted, const char *line) {
    for (size_t i = 0; i < wanted->count; i++) {
        char start[4] = {0};
        const char *name = wanted->names[i];
        for (size_t k = 0;
             k < 3 && isalnum((unsigned char)name[k]) && !(k && isupper((unsigned char)name[k])); k++)
            start[k] = name[k];
        if (!lh_position_of(name) && strcasestr(line, start))
            return true;
    }
    return wanted->wells.kind == LH_WELLS_IN_HEADINGS;
}

typedef struct {
    lh_columns columns;
    size_t found, rival;
    const char *missing, *unclear; /* names */
} column_match;

static column_match match_columns(const wanted_columns *wanted, const lh_block *block) {
    column_match match = {.columns.wells = wanted->wells, .rival = LH_NOWHERE};
    for (size_t i = 0; i < wanted->count; i++) {
        const lh_value_rule *rule = wanted->search->rule;
        size_t *column = &match.columns.value, rival = match.rival;
        if (i)
            column = i <= rule->condition_count ? &match.columns.conditions[i - 1] : &match.columns.rank;
        bool of_well = wanted->wells.kind == LH_WELLS_IN_HEADINGS &&
                       column == (rule->rank ? &match.columns.rank : &match.columns.value);
        *column = of_well ? lh_well_column(block, wanted->search->well, 0)
                          : find_column(block, wanted->names[i], &match.rival);
        if (rival != match.rival)
            match.unclear = wanted->names[i];
        if (*column == LH_NOWHERE)
            match.missing = wanted->names[i];
        else
            match.found += !lh_position_of(wanted->names[i]);
    }
    return match;
}

/* Tells a table from lines of settings, such as "Area, 1.5", that happen to hold the column's name. */
static bool holds_values(const wanted_columns *wanted, const lh_block *block, const column_match *match) {
    const lh_fields *top = &block->headings[0];
    size_t column = match->columns.value;
    if (!block->heading_count || block->ruled)
        return true;
    if (strcmp(lh_fields_text(top, 1), "TOGGLE") == 0) /* Gamry's T for true is not its T for time */
        return false;
    if (match->found < 2 && lh_fields_holding(top, LH_HOLDS_NUMBER) &&
        lh_content_of(lh_fields_text(top, column)) != LH_HOLDS_NUMBER && wanted->wells.kind == LH_NO_WELLS)
        return false;
    for (size_t i = 0; i < block->row_count; i++) {
        const char *cell = lh_fields_text(&block->rows[i].cells, column);
        lh_content content = lh_content_of(cell);
        if ((content != LH_HOLDS_TEXT && content != LH_HOLDS_NOTHING) || wanted->search->rule->unit ||
            lh_is_time(cell))
            return true;
    }
    if (block->row_count)
        return (match->found >= 2 || wanted->wells.kind) && block->separator != ' ';
    /* Rows in another layout are not an empty table, and nor are a few words in a line of prose. */
    if (block->separator == ' ')
        return false;
    const lh_export *export = wanted->search->export;
    size_t next = lh_export_skip_blank(export, block->end);
    const char *text = next < export->count ? export->lines[next].text : "";
    return (match->found >= 2 || !*text) && !isdigit((unsigned char)text[strspn(text, " \t-")]);
}

static bool is_plainly_a_table(const lh_block *block, const column_match *match) {
    const lh_fields *top = &block->headings[0];
    if (!block->row_count || block->rows[0].misaligned || lh_fields_holding(top, LH_HOLDS_NUMBER))
        return block->ruled;
    size_t numbers = lh_fields_holding(&block->rows[0].cells, LH_HOLDS_NUMBER),
           names = lh_fields_holding(top, LH_HOLDS_TEXT);
    if (block->ruled || (match->found && numbers && names >= 2))
        return true;
    return names >= 3 && numbers >= 2 && block->rows[0].line <= block->first + block->heading_count + 1 &&
           (block->separator != ' ' || 2 * numbers >= names);
}

static lh_finding lacks_column(const lh_block *block, const char *name) {
    lh_text list = lh_text_new();
    for (size_t column = 0; column < block->columns && list.size < 400; column++) {
        char *heading = heading_of(block, column, 0, block->heading_count);
        if (*heading)
            lh_text_printf(&list, "%s'%s'", list.size ? ", " : "", heading);
        free(heading);
    }
    lh_finding finding = lh_finding_new(LH_EXTRACT_ERROR, block->first,
                                        "this table has no column '%s'; it has %s", name, list.bytes);
    free(list.bytes);
    return finding;
}

static bool has_misaligned_row(const lh_block *block) {
    for (size_t i = 0; i < block->row_count; i++)
        if (block->rows[i].misaligned)
            return true;
    return false;
}

typedef struct {
    enum { NO_TABLE, NARROW_TABLE, OTHER_TABLE, MISALIGNED_TABLE, WANTED_TABLE } kind;
    lh_finding finding;
    size_t end;
} attempt;

static attempt try_bare(const wanted_columns *wanted, size_t line) {
    attempt result = {.kind = NO_TABLE};
    size_t needed = 0;
    for (size_t i = 0; i < wanted->count; i++)
        if (lh_position_of(wanted->names[i]) > needed)
            needed = lh_position_of(wanted->names[i]);
    lh_block block;
    if (lh_block_read_bare(&block, wanted->search, line, needed) && block.row_count) {
        column_match match = match_columns(wanted, &block);
        result.end = block.end;
        result.kind = match.missing ? NARROW_TABLE : WANTED_TABLE;
        if (!match.missing)
            result.finding = lh_block_pick(&block, wanted->search, &match.columns);
    }
    lh_block_clear(&block);
    return result;
}

/* Reads the table that starts at `line`, in the first layout that suits it. */
static attempt try_line(const wanted_columns *wanted, size_t line, bool note_others, size_t *tried) {
    const lh_search *search = wanted->search;
    attempt best = {.kind = NO_TABLE};
    bool mentioned = mentions_a_name(wanted, search->export->lines[line].text), ruled = false;
    for (int layout = 0;
         layout < LH_BLOCK_LAYOUTS && best.kind != WANTED_TABLE && !ruled && (mentioned || note_others);
         layout++) {
        lh_block block;
        if (lh_block_open(&block, search, line, layout)) {
            column_match match = match_columns(wanted, &block);
            ruled = block.ruled;
            if (!match.missing || (note_others && !lh_fields_holding(&block.headings[0], LH_HOLDS_NUMBER))) {
                lh_block_read_rows(&block, search);
                *tried += block.row_count > 100;
            }
            if (match.missing && best.kind == NO_TABLE && note_others && is_plainly_a_table(&block, &match))
                best = (attempt){OTHER_TABLE, lacks_column(&block, match.missing), block.end};
            bool misaligned = has_misaligned_row(&block);
            if (!match.missing && holds_values(wanted, &block, &match) &&
                !(misaligned && best.kind == MISALIGNED_TABLE)) {
                best = (attempt){misaligned ? MISALIGNED_TABLE : WANTED_TABLE,
                                 lh_block_pick(&block, search, &match.columns), block.end};
                if (match.unclear)
                    best.finding =
                        lh_finding_new(LH_EXTRACT_ERROR, line,
                                       "several headings start with '%s': write one in full, as in '%s'",
                                       match.unclear, lh_fields_text(&block.headings[0], match.rival));
                ruled |= block.separator != ' '; /* no other layout would do better */
            }
        }
        lh_block_clear(&block);
    }
    return best;
}

lh_finding lh_find_in_table(const lh_search *search, lh_well_list wells) {
    const lh_value_rule *rule = search->rule;
    wanted_columns wanted = {search, wells, {rule->column ? rule->column : rule->well}, 1, true};
    for (size_t i = 0; i < rule->condition_count; i++)
        wanted.names[wanted.count++] = rule->conditions[i].column;
    if (rule->rank)
        wanted.names[wanted.count++] = rule->rank;
    for (size_t i = 0; i < wanted.count; i++)
        wanted.by_position &= lh_position_of(wanted.names[i]) > 0;
    bool anchored = search->anchor != LH_NOWHERE, found = false;
    lh_finding finding = lh_finding_new(
        LH_EXTRACT_INCOMPLETE, search->anchor, "no table%s has numbers under '%s'%s%s%s",
        anchored ? " in this section" : "", wanted.names[0], wanted.count > 1 ? " and a column '" : "",
        wanted.count > 1 ? wanted.names[1] : "", wanted.count > 1 ? "'" : "");
    size_t tried = 0;
    for (size_t line = lh_search_start(search) + (anchored && wanted.by_position); line < search->end;
         line++) {
        if (lh_line_is_blank(search->export->lines[line].text))
            continue;
        bool note_others = finding.status == LH_EXTRACT_INCOMPLETE && !found && line != search->anchor;
        attempt next =
            wanted.by_position ? try_bare(&wanted, line) : try_line(&wanted, line, note_others, &tried);
        if (tried > MOST_TRIED)
            return lh_finding_new(LH_EXTRACT_ERROR, line, "too many tables to search: give 'after'");
        if (next.kind == NARROW_TABLE)
            line = next.end - 1;
        if (next.kind <= NARROW_TABLE)
            continue;
        if (anchored && (next.kind != OTHER_TABLE || !wells.kind))
            return next.finding;
        finding = found ? lh_finding_agreed(search, &finding, &next.finding) : next.finding;
        found |= next.kind != OTHER_TABLE;
        if (found)
            line = next.end > line ? next.end - 1 : line;
        if (found && finding.status == LH_EXTRACT_ERROR)
            break;
    }
    return finding;
}
