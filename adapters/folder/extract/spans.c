/* The columns of fixed-width tables. */
#include "adapters/folder/extract/block.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { WIDEST = 1024, MOST_SAMPLED = 2000 };
enum { HEADING = 1, DATA = 2, NUMBER = 4 };

bool lh_spans_from_ruler(lh_block *block, const char *ruler) {
    if (!lh_line_is_rule(ruler) || strchr(ruler, '\t') || strlen(ruler) > WIDEST)
        return false;
    for (size_t at = strcspn(ruler, "-=_"); ruler[at]; at += strcspn(ruler + at, "-=_")) {
        size_t start = at;
        at += strspn(ruler + at, "-=_");
        *LH_PUSH(block->spans, block->span_count) = (lh_span){start, at};
    }
    block->ruled = strstr(ruler, "-|");
    return block->span_count >= 2;
}

static bool mark_words(unsigned char *used, const lh_fields *words, unsigned char as) {
    for (size_t i = 0; i < words->count; i++) {
        const lh_fields_item *word = &words->items[i];
        if (word->end >= WIDEST)
            return false;
        unsigned char mark = as | (as == DATA && lh_content_of(word->text) == LH_HOLDS_NUMBER ? NUMBER : 0);
        for (size_t at = word->start; at < word->end; at++)
            used[at] |= mark;
    }
    return true;
}

/* Marks the places that the headings and the first run of rows take up. */
static bool mark_table(unsigned char *used, const lh_search *search, size_t first) {
    bool narrow = true, ended = false;
    size_t rows = 0;
    for (size_t line = first; narrow && !ended && line < search->end && rows < MOST_SAMPLED; line++) {
        const char *text = search->export->lines[line].text;
        lh_fields words = lh_fields_split(text, ' ');
        bool row =
            line > first && lh_fields_holding(&words, LH_HOLDS_NUMBER) && !lh_is_summary(words.items[0].text);
        if (row || line == first)
            narrow = mark_words(used, &words, row ? DATA : HEADING);
        rows += row;
        ended = !row && (rows ? !words.count || lh_line_is_rule(text) || lh_is_summary(words.items[0].text)
                              : line > first + LH_MOST_HEADING_LINES + 1);
        lh_fields_clear(&words);
    }
    return narrow;
}

/* Whether two neighbouring stretches are one column: a heading beside its cells, or words one space apart. */
static bool belong_together(unsigned left, unsigned right, size_t gap) {
    if (gap == 1 && (left == HEADING || right == HEADING) && left & right & HEADING)
        return true;
    if (gap == 1 && right == DATA && !(left & NUMBER))
        return true;
    return (left == HEADING && !(right & HEADING)) || (right == HEADING && !(left & HEADING));
}

static size_t count_runs(const unsigned char *used, size_t start, size_t end, unsigned char mark) {
    size_t runs = 0;
    for (size_t at = start; at < end; at++)
        runs += used[at] & mark && (at == start || !(used[at - 1] & mark));
    return runs;
}

/* A wide number can reach under the next heading. If each heading there has cells of its own, those part the
 * columns. */
static void part_bridged(unsigned char *used) {
    for (size_t start = 0, end; start < WIDEST; start = end + 1) {
        end = start + strlen((const char *)used + start);
        size_t columns = count_runs(used, start, end, DATA);
        if (columns < 2 || count_runs(used, start, end, HEADING) != columns ||
            !count_runs(used, start, end, NUMBER))
            continue;
        for (size_t at = start; at < end; at++)
            used[at] = used[at] & DATA ? used[at] | HEADING : 0;
    }
}

bool lh_spans_from_gaps(lh_block *block, const lh_search *search, size_t line) {
    unsigned char used[WIDEST + 1] = {0};
    if (!mark_table(used, search, line))
        return false;
    part_bridged(used);
    unsigned left = 0;
    for (size_t at = 0; at < WIDEST; at++) {
        lh_span span = {at, at}, *last = block->span_count ? &block->spans[block->span_count - 1] : NULL;
        unsigned kind = 0;
        while (used[span.end])
            kind |= used[span.end++];
        at = span.end;
        if (!kind)
            continue;
        if (last && belong_together(left, kind, span.start - last->end)) {
            last->end = span.end;
            left |= kind;
        } else {
            *LH_PUSH(block->spans, block->span_count) = span;
            left = kind;
        }
    }
    return block->span_count;
}

/* The words of a row that start within a span. */
typedef struct {
    size_t words, numbers;
} span_content;

static span_content content_of_span(const lh_fields *words, lh_span span) {
    span_content content = {0};
    for (size_t i = 0; i < words->count; i++)
        if (words->items[i].start >= span.start && words->items[i].start < span.end) {
            content.words++;
            content.numbers += lh_content_of(words->items[i].text) == LH_HOLDS_NUMBER;
        }
    return content;
}

/* The later word of a name that only some rows have. */
static bool continues_name(const lh_block *block, size_t from, lh_span before, lh_span span) {
    bool lacking = false;
    for (size_t i = from; i < block->row_count; i++) {
        const lh_block_row *row = &block->rows[i];
        if (row->summary)
            continue;
        span_content own = content_of_span(&row->cells, span), left = content_of_span(&row->cells, before);
        if (own.words && (!left.words || left.numbers == left.words))
            return false;
        lacking |= !own.words;
    }
    return lacking && span.start == before.end + 1;
}

/* Words one space apart that every row has may be one name or two columns. */
static bool may_be_one_name(const lh_block *block, const lh_fields *words) {
    for (size_t i = 1; i < words->count; i++) {
        const lh_fields_item *left = &words->items[i - 1], *right = &words->items[i];
        if (right->start != left->end + 1 || !isalpha((unsigned char)*left->text))
            continue;
        for (size_t column = 1; column < block->span_count; column++)
            if (block->spans[column].start == right->start && block->spans[column - 1].end == left->end)
                return true;
    }
    return false;
}

/* Stray words make columns of their own. So some row must fill them all, or one below the first must fill
 * those that are needed. And no number may share its cell, except in a name that is set apart. */
static bool rows_line_up(const lh_block *block, size_t from, size_t needed) {
    bool full = false;
    for (size_t i = from; i < block->row_count; i++) {
        if (!block->rows[i].summary && may_be_one_name(block, &block->rows[i].cells))
            return false;
        size_t filled = 0;
        for (size_t column = 0; !block->rows[i].summary && column < block->span_count; column++) {
            span_content content = content_of_span(&block->rows[i].cells, block->spans[column]);
            bool apart = column + 1 == block->span_count ||
                         block->spans[column + 1].start > block->spans[column].end + 1;
            if (content.words > 1 && content.numbers && (!apart || content.numbers > 1))
                return false;
            filled += content.words > 0 && filled == column;
        }
        full |= filled == block->span_count || (i > from && filled >= needed);
    }
    return full;
}

bool lh_spans_from_rows(lh_block *block, size_t from, size_t needed) {
    unsigned char used[WIDEST + 1] = {0};
    for (size_t i = from; i < block->row_count; i++)
        if (!block->rows[i].summary && !mark_words(used, &block->rows[i].cells, DATA))
            return false;
    for (size_t at = 0; at < WIDEST; at++) {
        lh_span span = {at, at + strlen((const char *)used + at)};
        at = span.end;
        if (span.start == span.end)
            continue;
        if (block->span_count && continues_name(block, from, block->spans[block->span_count - 1], span))
            block->spans[block->span_count - 1].end = span.end;
        else
            *LH_PUSH(block->spans, block->span_count) = span;
    }
    if (block->span_count && rows_line_up(block, from, needed))
        return true;
    free(block->spans);
    block->spans = NULL;
    block->span_count = 0;
    return false;
}

/* Negative for the distance between them. The last column has no right edge. */
static long overlap(const lh_block *block, size_t column, const lh_fields_item *word) {
    lh_span span = block->spans[column];
    size_t end = word->end < span.end || column + 1 == block->span_count ? word->end : span.end;
    return (long)end - (long)(word->start > span.start ? word->start : span.start);
}

/* A word that reaches into two columns belongs to the one whose edge it shares. */
static size_t column_of(const lh_block *block, const lh_fields_item *word, bool number, bool *misaligned) {
    size_t best = 0, touched = 0;
    for (size_t column = 0; column < block->span_count; column++) {
        if (number && word->end == block->spans[column].end)
            return column;
        touched += overlap(block, column, word) > 0;
        if (overlap(block, column, word) > overlap(block, best, word))
            best = column;
    }
    *misaligned |= touched > 1;
    return best;
}

lh_fields lh_spans_cut(const lh_block *block, const char *line, bool *misaligned) {
    lh_fields words = lh_fields_split(line, ' ');
    lh_text joined = lh_text_new();
    size_t at = 0;
    bool after_number = false;
    *misaligned = false;
    for (size_t i = 0; i < words.count; i++) {
        bool number = lh_content_of(words.items[i].text) == LH_HOLDS_NUMBER;
        size_t column = column_of(block, &words.items[i], number, misaligned);
        *misaligned |= number && after_number && column <= at && column + 1 < block->span_count;
        after_number = number;
        for (; at < column; at++)
            lh_text_put(&joined, "\t");
        lh_text_printf(&joined, " %s", words.items[i].text);
    }
    lh_fields cells = lh_fields_split(joined.bytes, '\t');
    free(joined.bytes);
    lh_fields_clear(&words);
    return cells;
}
