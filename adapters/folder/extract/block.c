/* Where a table's headings and rows begin and end. */
#include "adapters/folder/extract/block.h"

#include <stdlib.h>
#include <string.h>

enum { BY_RULER = 4, BY_GAPS, BY_ORDER };
enum { LONGEST_GAP = 16 }; /* lines between two parts of one table, as at a page break */

static const char *text_at(const lh_search *search, size_t line) {
    return line < search->end ? search->export->lines[line].text : "";
}

bool lh_is_summary(const char *cell) {
    static const char *const words[] = {"total",   "totals",   "sum",     "mean", "average", "avg",
                                        "median",  "sd",       "rsd",     "%rsd", "% rsd",   "rsd%",
                                        "stdev",   "std. dev", "std dev", "%cv",  "min",     "max",
                                        "minimum", "maximum",  "summe",   NULL};
    size_t length = strlen(cell);
    while (length && strchr(" :.", cell[length - 1]))
        length--;
    for (const char *const *word = words; *word; word++)
        if (strncasecmp(cell, *word, length) == 0 && !(*word)[length])
            return true;
    return strncmp(cell, "Totals ", 7) == 0;
}

static bool is_unit(const char *cell) {
    static const char *const units[] = {"#",  "s",  "sec", "min", "h",  "v",   "mv",  "ma",  "g",
                                        "mg", "ml", "nm",  "mm",  "hz", "ohm", "mau", "ppm", NULL};
    return lh_content_of(cell) == LH_HOLDS_TEXT &&
           (strchr("[(", *cell) || strpbrk(cell, "/*%") || strstr(cell, "\xc2\xb0") ||
            lh_word_index(units, cell) >= 0);
}

/* A line of units, or the second line of the headings; and not a row whose measurements failed. */
static bool continues_headings(const lh_fields *top, const lh_fields *cells) {
    if (2 * lh_fields_holding(top, LH_HOLDS_TEXT) <= lh_fields_holding(cells, LH_HOLDS_TEXT))
        return false; /* `top` is a title */
    bool units = false;
    for (size_t i = 0; i < cells->count; i++)
        units |= is_unit(cells->items[i].text);
    return !lh_fields_holding(cells, LH_HOLDS_NUMBER) && lh_fields_holding(cells, LH_HOLDS_TEXT) &&
           (units || (!*cells->items[0].text && !lh_fields_holding(cells, LH_HOLDS_FAILURE)));
}

lh_fields lh_block_cut(const lh_block *block, const char *line, bool *misaligned) {
    if (block->spans)
        return lh_spans_cut(block, line, misaligned);
    lh_fields cells = lh_fields_split(line, block->separator);
    *misaligned = block->heading_count && block->separator == ' ' && cells.count != block->columns;
    /* A comma within a name or a number, or a tab that only pads, moves every later cell. */
    for (size_t i = block->columns; block->heading_count && i < cells.count; i++)
        *misaligned |= block->separator == ',' || lh_content_of(cells.items[i].text) == LH_HOLDS_NUMBER;
    return cells;
}

static void add_headings(lh_block *block, lh_fields cells) {
    block->headings[block->heading_count++] = cells;
    block->columns = cells.count > block->columns ? cells.count : block->columns;
    block->end++;
}

static bool open_ruled(lh_block *block, const lh_search *search) {
    size_t ruler = block->first;
    while (ruler < block->first + LH_MOST_HEADING_LINES && !lh_line_is_rule(text_at(search, ruler)))
        if (lh_line_is_blank(text_at(search, ruler++)))
            return false;
    if (ruler == block->first || !lh_spans_from_ruler(block, text_at(search, ruler)))
        return false;
    bool misaligned = false, title = false;
    while (block->end < ruler) {
        add_headings(block, lh_spans_cut(block, text_at(search, block->end), &misaligned));
        /* A title just above the headings runs across the columns, or fills few of them. */
        const lh_fields *top = &block->headings[0];
        if (block->heading_count == 1)
            title = block->end < ruler && (misaligned || lh_fields_holding(top, LH_HOLDS_NUMBER)) &&
                    2 * lh_fields_holding(top, LH_HOLDS_TEXT) <= block->span_count;
    }
    block->by_ruler = true;
    block->columns = block->span_count;
    block->end++;
    return !title;
}

bool lh_block_open(lh_block *block, const lh_search *search, size_t line, int layout) {
    const char *text = text_at(search, line);
    *block = (lh_block){
        .separator = LH_SEPARATORS[layout < BY_RULER ? layout : BY_RULER], .first = line, .end = line};
    if (layout == BY_RULER)
        return open_ruled(block, search);
    if (layout < BY_RULER ? !strchr(text, block->separator)
                          : search->export->sheet_count && strchr(text, '\t'))
        return false;
    if (layout == BY_GAPS && (strchr(text, '\t') || !lh_spans_from_gaps(block, search, line)))
        return false;
    if (layout == BY_ORDER && strncmp(text, "# ", 2) == 0)
        text += 2;
    bool misaligned;
    add_headings(block, lh_block_cut(block, text, &misaligned));
    while (block->heading_count < LH_MOST_HEADING_LINES && block->end < search->end) {
        text = text_at(search, block->end);
        lh_fields cells = lh_block_cut(block, text, &misaligned);
        if (lh_line_is_rule(text) || !continues_headings(&block->headings[0], &cells)) {
            lh_fields_clear(&cells);
            break;
        }
        add_headings(block, cells);
    }
    return true;
}

/* How a line compares with the last row, in the columns where that has a number. */
typedef struct {
    size_t numbers, texts, others;
} likeness;

static likeness compare(const lh_block *block, const lh_fields *cells) {
    likeness like = {0};
    const lh_fields *model = &block->rows[block->row_count - 1].cells;
    for (size_t i = 0; i < model->count; i++) {
        lh_content above = lh_content_of(model->items[i].text),
                   content = lh_content_of(lh_fields_text(cells, i));
        if (above == LH_HOLDS_NOTHING || above == LH_HOLDS_TEXT)
            continue;
        like.numbers += content == LH_HOLDS_NUMBER;
        like.texts += content == LH_HOLDS_TEXT;
        like.others += content == LH_HOLDS_UNDETECTED || content == LH_HOLDS_FAILURE;
    }
    return like;
}

static bool repeats_headings(const lh_block *block, const lh_fields *cells) {
    for (size_t line = 0; line < block->heading_count; line++) {
        bool same = cells->count == block->headings[line].count;
        for (size_t i = 0; same && i < cells->count; i++)
            same = strcmp(cells->items[i].text, block->headings[line].items[i].text) == 0;
        if (same)
            return true;
    }
    return false;
}

/* A time is a row's value only in a full row, and below another time: a footer may have one too. */
static bool has_time(const lh_block *block, const lh_fields *cells) {
    const lh_fields *above = block->row_count ? &block->rows[block->row_count - 1].cells : cells;
    for (size_t i = 0; cells->count == block->columns && i < cells->count; i++)
        if (lh_is_time(cells->items[i].text) && lh_is_time(lh_fields_text(above, i)))
            return true;
    return false;
}

/* Whether a line straight below the headings or a row is a row too. */
static bool is_row(const lh_block *block, const lh_fields *cells) {
    size_t filled = cells->count - lh_fields_holding(cells, LH_HOLDS_NOTHING);
    bool worded = lh_fields_holding(cells, LH_HOLDS_TEXT) == filled && !has_time(block, cells);
    bool full = block->separator != ' ' && cells->width >= block->columns && block->columns > 1;
    if (repeats_headings(block, cells) || (worded && !full))
        return false;
    if (!block->row_count)
        return true;
    const lh_fields *model = &block->rows[block->row_count - 1].cells;
    likeness like = compare(block, cells);
    /* Gamry indents a table, and not the lines that follow it. */
    if (block->separator == '\t' && !*lh_fields_text(&block->headings[0], 0) && !*model->items[0].text &&
        *cells->items[0].text && block->heading_count > 1)
        return false;
    if (!like.texts)
        return true;
    if (block->separator == ' ')
        return like.numbers + like.others > like.texts;
    return like.numbers > like.texts + 1 || (full && (!worded || (like.texts == 1 && filled > 1)));
}

static bool is_summary_row(const lh_fields *cells) {
    for (size_t i = 0; i < cells->count; i++)
        if (*cells->items[i].text)
            return lh_is_summary(cells->items[i].text);
    return false;
}

/* What has come between the last row and the line in hand. */
typedef struct {
    size_t lines;
    bool text, page_break, spaced; /* spaced: a blank line parted the headings from the first row too */
} interruption;

typedef enum { ROW, PASS, STOP, STRAY } line_verdict;

static line_verdict judge(const lh_block *block, const char *text, const lh_fields *cells,
                          interruption *gap) {
    bool fixed = block->separator == ' ', rows = block->row_count;
    gap->page_break |= strchr(text, '\f') || (fixed && strstr(text, "Page ") && strstr(text, " of "));
    if (lh_line_is_blank(text) || !cells->count ||
        (*text == '#' && !lh_fields_holding(cells, LH_HOLDS_FAILURE) && rows))
        return PASS;
    if (lh_line_is_rule(text) && (!cells->count || fixed || block->separator == '|' || cells->count == 1))
        return strstr(text, "===") && rows && block->ruled ? STOP : PASS;
    if (is_summary_row(cells))
        return ROW;
    char own = (char)(fixed && rows && !block->heading_count ? lh_bare_separator(text) : 0);
    if (own && own != ' ') /* a row of another table, which has separators */
        return STOP;
    /* Names of several words move a row's numbers, so that only its first word can be compared. */
    if (own && !gap->lines &&
        lh_content_of(cells->items[0].text) ==
            lh_content_of(block->rows[block->row_count - 1].cells.items[0].text))
        return ROW;
    if (lh_signal_number(text) || (rows && block->rows[block->row_count - 1].summary && gap->lines))
        return STOP;
    if ((!gap->lines || (!rows && (fixed || !gap->text))) && is_row(block, cells))
        return ROW;
    likeness like = rows ? compare(block, cells) : (likeness){0};
    if ((like.texts ? like.numbers > like.texts + 1 : like.numbers > 0) && is_row(block, cells)) {
        bool plain = like.numbers >= 2 || gap->spaced;
        return plain && (fixed || !gap->text) ? ROW : STRAY;
    }
    if (gap->page_break)
        return PASS;
    size_t words = lh_fields_holding(cells, LH_HOLDS_TEXT);
    if (repeats_headings(block, cells))
        return rows && !gap->text && !gap->lines ? PASS : STOP;
    /* Other headings start another table. A remark or a subtitle may be followed by more rows. */
    gap->text = true;
    return (fixed ? words >= 3 && 2 * words > block->columns : words >= 2 && gap->lines) ? STOP : PASS;
}

/* A spreadsheet pads a title with separators, so that it passes for a row until headings follow it. */
static bool last_row_was_title(const lh_block *block, const lh_fields *next) {
    const lh_fields *last = block->row_count ? &block->rows[block->row_count - 1].cells : NULL;
    return last && last->count == 1 && lh_fields_holding(last, LH_HOLDS_TEXT) &&
           lh_fields_holding(next, LH_HOLDS_TEXT) >= 2 && !lh_fields_holding(next, LH_HOLDS_NUMBER);
}

void lh_block_read_rows(lh_block *block, const lh_search *search) {
    interruption gap = {0};
    block->stray = LH_NOWHERE;
    for (size_t line = block->end; line < search->end && gap.lines < LONGEST_GAP; line++) {
        const char *text = text_at(search, line);
        lh_block_row row = {.line = line};
        row.cells = lh_block_cut(block, text, &row.misaligned);
        if (!gap.lines && last_row_was_title(block, &row.cells)) {
            lh_fields_clear(&row.cells);
            lh_fields_clear(&block->rows[--block->row_count].cells);
            block->end = line - 1;
            break;
        }
        line_verdict verdict =
            search->export->lines[line].number ? judge(block, text, &row.cells, &gap) : STOP;
        if (verdict == ROW) {
            row.summary = is_summary_row(&row.cells);
            row.misaligned &= !(row.summary && block->spans);
            bool after_blank = gap.lines && lh_line_is_blank(text_at(search, line - 1));
            gap = (interruption){.spaced = block->row_count ? gap.spaced : after_blank};
            *LH_PUSH(block->rows, block->row_count) = row;
            block->end = line + 1;
            continue;
        }
        if (verdict != PASS || gap.lines || !repeats_headings(block, &row.cells))
            gap.lines++;
        lh_fields_clear(&row.cells);
        if (verdict == STRAY)
            block->stray = line;
        if (verdict != PASS)
            break;
    }
}

void lh_block_clear(lh_block *block) {
    for (size_t i = 0; i < block->heading_count; i++)
        lh_fields_clear(&block->headings[i]);
    for (size_t i = 0; i < block->row_count; i++)
        lh_fields_clear(&block->rows[i].cells);
    free(block->rows);
    free(block->spans);
    *block = (lh_block){0};
}
