/* Whether a table is whole, or the file was cut off within it. */
#include "adapters/folder/extract/block.h"

#include <stdlib.h>
#include <string.h>

enum { GAMRY_UNCOUNTED = 99999, MOST_COMPARED = 8 };

bool lh_looks_cut(const char *cell, const char *const *others, size_t count) {
    size_t tail = 0;
    bool padded = false; /* so that the count of decimals is fixed */
    for (size_t i = 0; i < count; i++) {
        const char *mark = strpbrk(others[i], ".,");
        if (!mark || (i && strlen(mark) != tail))
            return false;
        tail = strlen(mark);
        padded |= mark[tail - 1] == '0' || strpbrk(mark, "eE") || i >= 3;
    }
    lh_content content = lh_content_of(cell);
    return padded && strlen(cell + strcspn(cell, ".,")) < tail && content != LH_HOLDS_FAILURE &&
           (content != LH_HOLDS_UNDETECTED || strcmp(cell, "-") == 0);
}

/* What "# of Peaks 12" or "CURVE TABLE 12" promises just above the headings; else 0. */
static size_t promised_rows(const lh_block *block, const lh_export *export) {
    const char *above = block->first ? export->lines[block->first - 1].text : "";
    const char *count = strncmp(above, "# of ", 5) == 0 ? above : strstr(above, "\tTABLE\t");
    size_t rows = count ? strtoul(count + strcspn(count, "0123456789"), NULL, 10) : 0;
    return rows == GAMRY_UNCOUNTED ? 0 : rows;
}

/* The rows just above the last one. */
typedef struct {
    size_t least_width, least_filled;
    const char *cells[MOST_COMPARED]; /* above its last cell, the nearest first */
    size_t count;
} rows_above;

static rows_above look_above(const lh_block *block) {
    rows_above above = {.least_width = block->columns, .least_filled = block->columns};
    size_t column = block->rows[block->row_count - 1].cells.count - 1;
    for (size_t i = block->row_count - 1; i > 0 && above.count < MOST_COMPARED; i--) {
        const lh_fields *cells = &block->rows[i - 1].cells;
        /* A short line above a table with no headings says nothing of its rows. */
        if (i == 1 && above.count && !block->heading_count && cells->width < above.least_width)
            break;
        above.least_width = cells->width < above.least_width ? cells->width : above.least_width;
        above.least_filled = cells->count < above.least_filled ? cells->count : above.least_filled;
        above.cells[above.count++] = lh_fields_text(cells, column);
    }
    return above;
}

/* A program that trims white space off the end of its file takes the last row's trailing tabs with it. The
 * last cell must then be one that the rule does not need, or have the decimals of the one above. */
static bool was_trimmed(const lh_block *block, const lh_search *search, const lh_columns *columns,
                        const rows_above *above) {
    const lh_fields *last = &block->rows[block->row_count - 1].cells;
    if (block->separator != '\t' || !above->count || last->width > last->count ||
        last->count < above->least_filled)
        return false;
    size_t end = last->count - 1;
    bool needed = columns->value >= end || (search->rule->rank && columns->rank >= end);
    for (size_t i = 0; i < search->rule->condition_count; i++)
        needed |= columns->conditions[i] >= end;
    const char *own = strpbrk(last->items[end].text, ".,"), *other = strpbrk(above->cells[0], ".,");
    return !needed || (own && other && strlen(own) == strlen(other));
}

static bool last_row_is_cut(const lh_block *block, const lh_search *search, const lh_columns *columns) {
    const lh_block_row *last = &block->rows[block->row_count - 1];
    if (!lh_export_is_open(search->export, last->line) || last->summary)
        return false;
    if (block->ruled)
        return true;
    rows_above above = look_above(block);
    if (last->cells.width < above.least_width && !was_trimmed(block, search, columns, &above))
        return true;
    return last->cells.width == last->cells.count &&
           lh_looks_cut(lh_fields_text(&last->cells, last->cells.count - 1), above.cells, above.count);
}

bool lh_block_ends_in_blanks(const lh_block *block, const lh_export *export) {
    const lh_block_row *last = block->row_count ? &block->rows[block->row_count - 1] : NULL;
    if (!last || !lh_export_is_open(export, last->line) || last->summary ||
        last->cells.width == last->cells.count)
        return false;
    return last->cells.width <= look_above(block).least_filled;
}

bool lh_block_lacks_end(const lh_block *block, const lh_search *search) {
    const lh_export *export = search->export;
    if (!lh_export_ends_at(export, block->end) && !lh_export_is_open(export, block->end))
        return false;
    if (!block->row_count)
        return block->ruled || !search->rule->condition_count || block->separator == ' ';
    return block->ruled && !block->rows[block->row_count - 1].summary;
}

bool lh_block_is_whole(const lh_block *block, const lh_search *search, const lh_columns *columns,
                       bool needs_end, lh_finding *finding) {
    const lh_export *export = search->export;
    size_t promised = search->rule->partial ? 0 : promised_rows(block, export);
    const char *next = block->end < export->count ? export->lines[block->end].text : "";
    bool at_end = lh_export_ends_at(export, block->end) || lh_export_is_open(export, block->end);
    if (strncmp(next, "EXPERIMENTABORTED", 17) == 0 &&
        (search->rule->pick == LH_PICK_LAST || search->rule->take))
        *finding = lh_finding_new(LH_EXTRACT_FAILED, block->end, "the run was aborted before its last point");
    else if (needs_end && promised > block->row_count &&
             (at_end || *export->lines[block->first - 1].text == '#'))
        *finding = lh_finding_new(LH_EXTRACT_INCOMPLETE, block->first - 1,
                                  "the table has %zu of the %zu rows that this line promises: if finished "
                                  "runs stop short of that, add 'partial: true'",
                                  block->row_count, promised);
    else if (block->row_count ? last_row_is_cut(block, search, columns)
                              : lh_export_is_open(export, block->end - 1))
        *finding = lh_finding_cut_short(block->end - 1);
    else if (lh_export_is_open(export, block->end) && !*(next + strspn(next, " \t+-.,0123456789")) && *next)
        *finding = lh_finding_cut_short(block->end);
    else
        return true;
    return false;
}
