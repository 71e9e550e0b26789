/* Tables with no headings, whose columns a rule names by their places. */
#include "adapters/folder/extract/block.h"

#include <string.h>

enum { LEAST_PADDING = 3 }; /* spaces by which the gaps of an aligned table differ */

/* Numbers, and what stands in for one. A dash is as likely to be in a line of units. */
static size_t count_values(const lh_fields *cells) {
    size_t count = 0;
    for (size_t i = 0; i < cells->count; i++) {
        lh_content content = lh_content_of(cells->items[i].text);
        if (content == LH_HOLDS_TEXT)
            count += lh_is_time(cells->items[i].text);
        else
            count += content != LH_HOLDS_NOTHING && strcmp(cells->items[i].text, "-") != 0;
    }
    return count;
}

static bool is_numeric(const char *line, char separator) {
    lh_fields cells = lh_fields_split(line, separator);
    size_t numbers = lh_fields_holding(&cells, LH_HOLDS_NUMBER);
    for (size_t i = 0; numbers == 1 && i < cells.count; i++)
        numbers += separator != ' ' || cells.count == 2 ? lh_is_time(cells.items[i].text) : 0;
    bool numeric = numbers >= (cells.count > 1 ? 2 : 1);
    lh_fields_clear(&cells);
    return numeric;
}

static bool is_spaced_numbers(const char *line) {
    lh_fields words = lh_fields_split(line, ' ');
    bool numbers = words.count > 1 && lh_fields_holding(&words, LH_HOLDS_NUMBER) == words.count;
    lh_fields_clear(&words);
    return numbers && !strstr(line, ", ");
}

char lh_bare_separator(const char *line) {
    line += strspn(line, " \t");
    bool spaced = is_spaced_numbers(line), parted = false;
    for (const char *separator = "\t;,|"; *separator; separator++) {
        const char *at = strchr(line, *separator);
        if (!at || (*separator == ',' && (spaced || parted)))
            continue;
        if (is_numeric(line, *separator))
            return *separator;
        parted |= strchr("\t;", *separator) && !lh_line_is_blank(at);
    }
    /* The spaces within the cells of such a line part nothing. */
    return (char)((spaced || !parted) && is_numeric(line, ' ') ? ' ' : 0);
}

/* How the first `count` cells of a line differ from a row's: a cell that only one of them fills counts 1, and
 * text against a number counts 3. */
static size_t difference(const lh_fields *cells, const lh_fields *row, size_t count) {
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        lh_content own = lh_content_of(lh_fields_text(cells, i)),
                   other = lh_content_of(lh_fields_text(row, i));
        if ((own == LH_HOLDS_NOTHING) != (other == LH_HOLDS_NOTHING))
            total += 1;
        else if ((own == LH_HOLDS_TEXT) != (other == LH_HOLDS_TEXT))
            total += 3;
    }
    return total;
}

bool lh_bare_is_preamble(const lh_fields *cells, const lh_fields *row) {
    return difference(cells, row, cells->count) >= 3;
}

/* A first row may have too few numbers to show by itself that it is one, as when its peak was not found. */
static char separator_from_below(const lh_search *search, size_t line) {
    const lh_export_line *lines = search->export->lines;
    char separator = (char)(line + 1 < search->end ? lh_bare_separator(lines[line + 1].text) : 0);
    if (!separator)
        return 0;
    lh_fields cells = lh_fields_split(lines[line].text, separator);
    lh_fields below = lh_fields_split(lines[line + 1].text, separator);
    bool alike = cells.width == below.width && count_values(&cells) && cells.count > 1;
    for (size_t i = 0; alike && i < cells.count; i++)
        alike = lh_content_of(cells.items[i].text) != LH_HOLDS_TEXT ||
                lh_content_of(lh_fields_text(&below, i)) != LH_HOLDS_NUMBER;
    lh_fields_clear(&cells);
    lh_fields_clear(&below);
    return (char)(alike ? separator : 0);
}

static const lh_fields *shortest_row(const lh_block *block, size_t from) {
    const lh_fields *shortest = &block->rows[from].cells;
    for (size_t i = from; i < block->row_count; i++)
        if (!block->rows[i].summary && block->rows[i].cells.count < shortest->count)
            shortest = &block->rows[i].cells;
    return shortest;
}

/* Whether spaces line the cells up, and do not just part them. */
static bool is_padded(const lh_block *block, size_t from) {
    size_t least = SIZE_MAX, most = 0;
    for (size_t i = from; i < block->row_count; i++) {
        const lh_fields *words = &block->rows[i].cells;
        for (size_t k = 1; k < words->count; k++) {
            size_t gap = words->items[k].start - words->items[k - 1].end;
            least = gap < least ? gap : least;
            most = gap > most ? gap : most;
        }
    }
    return most >= LEAST_PADDING && most - least >= LEAST_PADDING;
}

static bool overlap(const lh_fields_item *a, const lh_fields_item *b) {
    return a->start < b->end && b->start < a->end;
}

static bool numbers_overlap(const lh_fields *words, const lh_fields *row) {
    for (size_t i = 0; i < row->count; i++)
        if (lh_content_of(words->items[i].text) == LH_HOLDS_NUMBER &&
            !overlap(&words->items[i], &row->items[i]))
            return false;
    return true;
}

/* Whether each number of the first line starts or ends where a word of some later row does. */
static bool first_line_is_aligned(const lh_block *block) {
    const lh_fields *first = &block->rows[0].cells;
    for (size_t at = 0; at < first->count; at++) {
        const lh_fields_item *word = &first->items[at];
        bool aligned = lh_content_of(word->text) != LH_HOLDS_NUMBER;
        for (size_t i = 1; !aligned && i < block->row_count; i++)
            for (size_t k = 0; k < block->rows[i].cells.count; k++) {
                const lh_fields_item *other = &block->rows[i].cells.items[k];
                aligned |= other->start == word->start || other->end == word->end;
            }
        if (!aligned)
            return false;
    }
    return true;
}

/* Whether the nth word is the nth column in each row from `from` on. Rows may differ only by a name or a
 * remark at the end. Unless `strict`, a word may stand in place of a number. */
static bool words_are_columns(const lh_block *block, size_t from, bool strict) {
    const lh_fields *shortest = shortest_row(block, from);
    bool padded = is_padded(block, from);
    for (size_t i = from; i < block->row_count; i++) {
        const lh_fields *words = &block->rows[i].cells;
        if (block->rows[i].summary)
            continue;
        if (padded && !numbers_overlap(words, shortest))
            return false;
        bool longer = words->count > shortest->count;
        if (longer && lh_content_of(words->items[shortest->count].text) != LH_HOLDS_TEXT)
            return false;
        if ((longer || strict) && difference(words, shortest, shortest->count))
            return false;
    }
    return true;
}

/* A blank cell or a name of two words moves the later words, so then only their alignment can tell. */
static bool settle_columns(lh_block *block, const lh_search *search, size_t from, size_t needed) {
    if (words_are_columns(block, from, true))
        return true;
    if (!lh_spans_from_rows(block, from, needed))
        return words_are_columns(block, from, false);
    for (size_t i = from; i < block->row_count; i++) {
        lh_block_row *row = &block->rows[i];
        lh_fields_clear(&row->cells);
        row->aligned = true;
        row->cells = lh_spans_cut(block, search->export->lines[row->line].text, &row->misaligned);
    }
    return true;
}

bool lh_block_read_bare(lh_block *block, const lh_search *search, size_t line, size_t needed) {
    *block = (lh_block){
        .separator = lh_bare_separator(search->export->lines[line].text), .first = line, .end = line};
    if (!block->separator)
        block->separator = separator_from_below(search, line);
    if (!block->separator)
        return false;
    lh_fields first = lh_fields_split(search->export->lines[line].text, block->separator);
    block->columns = first.count;
    lh_fields_clear(&first);
    lh_block_read_rows(block, search);
    size_t wide = 0;
    while (wide < block->row_count && block->rows[wide].cells.width < needed)
        wide++;
    bool settled =
        block->separator != ' ' || wide == block->row_count || settle_columns(block, search, 0, needed);
    /* Short lines at the top may be notes about the file, unless they line up with the rows. */
    if (!settled && wide && !(is_padded(block, 0) && first_line_is_aligned(block)))
        settled = settle_columns(block, search, wide, needed);
    if (!settled)
        for (size_t i = 0; i < block->row_count; i++)
            block->rows[i].misaligned = true;
    block->columns = 0;
    for (size_t i = 0; i < block->row_count; i++)
        if (block->rows[i].cells.count > block->columns)
            block->columns = block->rows[i].cells.count;
    return true;
}
