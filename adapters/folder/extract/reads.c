/* `read`: which of a plate's several reads a rule means. */
#include "adapters/folder/extract/block.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

size_t lh_position_of(const char *name) {
    return *name == '#' && !name[1 + strspn(name + 1, "0123456789")] ? strtoul(name + 1, NULL, 10) : 0;
}

static const char *title_above(const lh_export *export, size_t line) {
    for (size_t up = 1; up <= LH_MOST_HEADING_LINES && up <= line; up++)
        if (!lh_line_is_blank(export->lines[line - up].text))
            return export->lines[line - up].text;
    return "";
}

static bool has_word(const char *text, const char *word) {
    for (const char *at = text; (at = strcasestr(at, word)); at++)
        if ((at == text || !isalnum((unsigned char)at[-1])) && !isalnum((unsigned char)at[strlen(word)]))
            return true;
    return false;
}

/* SoftMax Pro lists its wavelengths in one cell, as in "230 260 340". Returns the length of the list that
 * holds `name`, or 0. */
static size_t find_in_list(const char *title, const char *name, size_t *place) {
    const char *separator = LH_SEPARATORS;
    while (*separator != ',' && !strchr(title, *separator))
        separator++;
    lh_fields cells = lh_fields_split(title, *separator);
    size_t length = 0;
    for (size_t i = 0; i < cells.count && !length; i++) {
        lh_fields words = lh_fields_split(cells.items[i].text, ' ');
        bool list = words.count > 1 && lh_fields_holding(&words, LH_HOLDS_NUMBER) == words.count;
        for (size_t k = 0; list && !length && k < words.count; k++)
            if (strcmp(words.items[k].text, name) == 0) {
                *place = k + 1;
                length = words.count;
            }
        lh_fields_clear(&words);
    }
    lh_fields_clear(&cells);
    return length;
}

size_t lh_read_place(const lh_search *search, size_t top, size_t reads) {
    const char *read = search->rule->read, *title = title_above(search->export, top);
    size_t place = lh_position_of(read);
    if (*read == '#')
        return place <= reads ? place : 0;
    size_t listed = find_in_list(title, read, &place);
    if (listed)
        return listed == reads ? place : 0;
    return reads == 1 && has_word(title, read);
}

lh_finding lh_no_such_read(const lh_search *search, size_t line, size_t reads) {
    const char *read = search->rule->read;
    if (reads > 1)
        return lh_finding_new(
            LH_EXTRACT_ERROR, line,
            "this plate has no read '%s': give its name, or its place from \"#1\" to \"#%zu\"", read, reads);
    return lh_finding_new(LH_EXTRACT_ERROR, line,
                          "this plate has no read '%s', and only one in all: 'after' chooses another plate "
                          "or table, and 'column' a column of a list",
                          read);
}

/* Reads are parted by blank lines. So are the rows of some kinetic runs, but there the time goes on. */
static bool starts_read(const lh_block *block, size_t row) {
    if (!row || block->rows[row].summary || block->rows[row].line == block->rows[row - 1].line + 1)
        return !row;
    const char *heading = lh_fields_text(&block->headings[0], 0);
    const char *lead = lh_fields_text(&block->rows[row].cells, 0);
    bool timeless = lh_well_parse(heading, &(lh_well){0}) || strncasecmp(heading, "temp", 4) == 0;
    return timeless || !*lead || strcmp(lead, lh_fields_text(&block->rows[0].cells, 0)) == 0;
}

static size_t count_stacked(const lh_block *block) {
    size_t reads = 0;
    for (size_t row = 0; row < block->row_count; row++)
        reads += starts_read(block, row);
    return reads;
}

static void keep_stacked(const lh_block *block, size_t place, lh_block *part) {
    size_t read = 0;
    part->row_count = 0;
    for (size_t row = 0; row < block->row_count; row++) {
        read += starts_read(block, row);
        if (read == place && !part->row_count)
            part->rows = &block->rows[row];
        part->row_count += read == place;
    }
    if (read > place)
        part->stray = LH_NOWHERE;
}

size_t lh_well_column(const lh_block *block, lh_well wanted, size_t from) {
    lh_well well;
    for (size_t column = from; column < block->columns; column++)
        if (lh_well_parse(lh_fields_text(&block->headings[0], column), &well) && lh_same_well(well, wanted))
            return column;
    return LH_NOWHERE;
}

bool lh_block_choose_read(const lh_block *block, const lh_search *search, lh_block *part, size_t *column,
                          lh_finding *finding) {
    const lh_value_rule *rule = search->rule;
    size_t stacked = count_stacked(block), sides = 0;
    for (size_t at = *column; at != LH_NOWHERE; at = lh_well_column(block, search->well, at + 1))
        sides++;
    if (!rule->read) {
        bool plain = rule->pick == LH_PICK_FIRST || (rule->condition_count && !rule->take) ||
                     (rule->pick == LH_PICK_LAST && stacked == block->row_count);
        *finding = lh_finding_new(LH_EXTRACT_ERROR, block->first,
                                  "this table holds %zu reads, one below another: add 'read', as in "
                                  "read: \"#1\", or 'row: first'",
                                  stacked);
        return stacked <= 1 || plain;
    }
    size_t reads = sides > 1 || !stacked ? sides : stacked,
           place = lh_read_place(search, block->first, reads);
    if (!place) {
        *finding = lh_no_such_read(search, block->first, reads);
        return false;
    }
    if (sides == 1)
        keep_stacked(block, place, part);
    for (; sides > 1 && place > 1; place--)
        *column = lh_well_column(block, search->well, *column + 1);
    return true;
}
