/* Chooses the row of a table, and decides whether the table is whole enough to say so. */
#include "adapters/folder/extract/block.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

static bool last_row_is_cut(const lh_block *block, const lh_export *export) {
    const lh_block_row *last = &block->rows[block->row_count - 1];
    if (!lh_export_is_open(export, last->line) || last->summary)
        return false;
    size_t column = last->cells.count - 1, fewest = block->columns, count = 0;
    const char *others[MOST_COMPARED];
    for (size_t i = block->row_count - 1; i > 0 && count < MOST_COMPARED; i--) {
        const lh_fields *cells = &block->rows[i - 1].cells;
        fewest = cells->width < fewest ? cells->width : fewest;
        others[count++] = lh_fields_text(cells, column);
    }
    return block->ruled || last->cells.width < fewest ||
           (last->cells.width > last->cells.count && last->cells.count < fewest) ||
           lh_looks_cut(last->cells.items[column].text, others, count);
}

/* False, with the finding, if the file shows that rows are still to come. A promise of more
 * counts only if the answer `needs_end`: the last row, or that none fits. */
static bool is_whole(const lh_block *block, const lh_search *search, bool needs_end, lh_finding *finding) {
    const lh_export *export = search->export;
    size_t promised = search->rule->partial ? 0 : promised_rows(block, export);
    const char *next = block->end < export->count ? export->lines[block->end].text : "";
    bool at_end = lh_export_ends_at(export, block->end) || lh_export_is_open(export, block->end);
    if (strncmp(next, "EXPERIMENTABORTED", 17) == 0 && search->rule->pick == LH_PICK_LAST)
        *finding = lh_finding_new(LH_EXTRACT_FAILED, block->end, "the run was aborted before its last point");
    else if (needs_end && promised > block->row_count &&
             (at_end || *export->lines[block->first - 1].text == '#'))
        *finding = lh_finding_new(LH_EXTRACT_INCOMPLETE, block->first - 1,
                                  "the table has %zu of the %zu rows that this line promises: if finished "
                                  "runs stop short of that, add 'partial: true'",
                                  block->row_count, promised);
    else if (block->row_count ? last_row_is_cut(block, export) : lh_export_is_open(export, block->end - 1))
        *finding =
            lh_finding_new(LH_EXTRACT_INCOMPLETE, block->end - 1, "the file is cut short in this line");
    else if (lh_export_is_open(export, block->end) && !*(next + strspn(next, " \t+-.,0123456789")) && *next)
        *finding = lh_finding_new(LH_EXTRACT_INCOMPLETE, block->end, "the file is cut short in this line");
    else
        return true;
    return false;
}

/* A column's own numbers come first, as a date elsewhere can look like one with a point. */
static char mark_of(const lh_block *block, const lh_search *search, size_t column) {
    lh_marks own = {0}, all = {0};
    if (search->rule->decimal)
        return search->rule->decimal;
    for (size_t i = 0; i < block->row_count && !own.point && !own.comma; i++)
        lh_marks_note(&own, lh_fields_text(&block->rows[i].cells, column));
    if (own.point || own.comma || (!own.any_point && !own.any_comma && !search->rule->unit))
        return own.comma ? ',' : '.';
    for (size_t i = 0; i < block->row_count; i++)
        for (size_t k = 0; k < block->rows[i].cells.count; k++)
            lh_marks_note(&all, block->rows[i].cells.items[k].text);
    return lh_marks_decide(&all, search->export, block->separator);
}

typedef enum { MISSES, UNSURE, FITS_LOOSELY, FITS } row_fit;

static row_fit fit_of_cell(const lh_search *search, const lh_condition *condition, const char *cell,
                           char mark) {
    if (condition->kind == LH_ROW_NEAR) {
        lh_content content = lh_content_of(cell);
        lh_reading reading;
        if (content != LH_HOLDS_NUMBER)
            return content == LH_HOLDS_TEXT && !condition->text && strspn(cell, "0123456789") ? UNSURE
                                                                                              : MISSES;
        if (!lh_reading_parse(cell, mark, &reading))
            return UNSURE;
        /* 3.2 is within 0.1 of 3.1, though not in binary. */
        double reach = condition->within + 1e-12 * (fabs(condition->near) + condition->within);
        return reading.kind == LH_READING_VALUE && fabs(reading.number - condition->near) <= reach ? FITS
                                                                                                   : MISSES;
    }
    const char *text = condition->kind == LH_ROW_OWN ? search->own_name : condition->text;
    lh_well well, other;
    if (strcmp(cell, text) == 0)
        return FITS;
    size_t length = strlen(text);
    if (strncasecmp(cell, text, length) == 0 && !cell[length + strspn(cell + length, " :")])
        return FITS_LOOSELY;
    return lh_well_parse(text, &well) && lh_well_parse(cell, &other) && well.row == other.row &&
                   well.column == other.column
               ? FITS_LOOSELY
               : MISSES;
}

static row_fit fit_of_row(const lh_block_row *row, const lh_search *search, const lh_columns *columns,
                          const char *marks) {
    const lh_value_rule *rule = search->rule;
    row_fit fit = FITS;
    bool named = false;
    for (size_t i = 0; i < rule->condition_count; i++) {
        row_fit own = fit_of_cell(search, &rule->conditions[i],
                                  lh_fields_text(&row->cells, columns->conditions[i]), marks[i]);
        fit = own < fit ? own : fit;
        named |= rule->conditions[i].kind == LH_ROW_TEXT && lh_is_summary(rule->conditions[i].text);
    }
    lh_well well;
    if (columns->wells.kind == LH_WELLS_IN_ROWS &&
        !(lh_well_at(&row->cells, columns->wells.column, &well) && well.row == search->well.row &&
          well.column == search->well.column))
        return MISSES;
    /* Gen5 pads a kinetic run that was stopped early with rows that hold only a time. */
    if (columns->wells.kind == LH_WELLS_IN_HEADINGS &&
        lh_fields_holding(&row->cells, LH_HOLDS_NOTHING) + 1 >= row->cells.count)
        return MISSES;
    return row->summary && !named ? MISSES : fit;
}

static bool wants_own_row(const lh_value_rule *rule) {
    for (size_t i = 0; i < rule->condition_count; i++)
        if (rule->conditions[i].kind == LH_ROW_OWN)
            return true;
    return false;
}

static lh_finding crooked_row(size_t line) {
    return lh_finding_new(
        LH_EXTRACT_ERROR, line,
        "this row's cells do not line up with the headings: export with tabs between the cells");
}

static lh_finding none_fits(const lh_block *block, const lh_search *search) {
    const lh_export *export = search->export;
    bool at_end = lh_export_ends_at(export, block->end) || lh_export_is_open(export, block->end);
    bool closed = block->row_count && block->rows[block->row_count - 1].summary;
    for (size_t i = 0; i < block->row_count; i++)
        if (block->rows[i].crooked)
            return crooked_row(block->rows[i].line);
    if (search->rule->own_well || wants_own_row(search->rule))
        return lh_finding_new(LH_EXTRACT_NOT_HERE, block->first, "this table has no row for the experiment");
    if (at_end && !closed &&
        (block->ruled || (!block->row_count && (!search->rule->condition_count || block->separator == ' '))))
        return lh_finding_new(LH_EXTRACT_INCOMPLETE, block->end - 1, "the file ends before the table does");
    return lh_finding_absent(search, block->first, "of this table's %zu rows, none fits",
                             block->row_count - closed);
}

lh_finding lh_block_pick(const lh_block *block, const lh_search *search, const lh_columns *columns) {
    const lh_value_rule *rule = search->rule;
    const lh_export_line *lines = search->export->lines;
    lh_finding finding;
    if (!(rule->pick == LH_PICK_FIRST && block->row_count > 1) &&
        !is_whole(block, search, rule->pick == LH_PICK_LAST || !rule->condition_count, &finding))
        return finding;
    char marks[LH_MOST_CONDITIONS] = {0};
    for (size_t i = 0; i < rule->condition_count; i++)
        marks[i] = mark_of(block, search, columns->conditions[i]);
    const lh_block_row *chosen = NULL, *rival = NULL;
    row_fit best = FITS_LOOSELY;
    for (size_t i = 0; i < block->row_count; i++) {
        const lh_block_row *row = &block->rows[i];
        row_fit fit = fit_of_row(row, search, columns, marks);
        if (fit == UNSURE)
            return lh_finding_new(
                LH_EXTRACT_ERROR, row->line,
                "'row' cannot be tested on '%.120s': if its numbers can be read in two ways, write "
                "'decimal: comma' or 'decimal: point' in the rules",
                lines[row->line].text);
        if (fit < best)
            continue;
        if (fit > best || !chosen || rule->pick == LH_PICK_LAST) {
            chosen = row;
            rival = NULL;
        } else if (rule->pick == LH_PICK_ONLY && !rival) {
            rival = row;
        }
        best = fit;
    }
    if (rival)
        return lh_finding_new(LH_EXTRACT_ERROR, chosen->line, "two rows fit, this one and line %zu: %s",
                              lines[rival->line].number,
                              rule->condition_count ? "narrow 'within', or add another column to 'row'"
                                                    : "add 'row', with first, last or what a column holds");
    if (block->stray != LH_NOWHERE && (!chosen || rule->pick == LH_PICK_LAST))
        return lh_finding_new(
            LH_EXTRACT_ERROR, block->stray,
            "this line may or may not belong to the table at line %zu: choose a row by what it holds",
            lines[block->first].number);
    if (!chosen)
        return is_whole(block, search, true, &finding) ? none_fits(block, search) : finding;
    if (chosen->crooked)
        return crooked_row(chosen->line);
    const char *cell = lh_fields_text(&chosen->cells, columns->value);
    lh_fault place;
    lh_fail(&place, "column %zu%s%.60s%s", columns->value + 1, block->heading_count ? " (" : "",
            lh_fields_text(&block->headings[0], columns->value), block->heading_count ? ")" : "");
    const char *remark = lh_fields_text(&chosen->cells, chosen->cells.count - 1);
    if (!*cell && *remark != '-' && lh_content_of(remark) == LH_HOLDS_UNDETECTED &&
        chosen->cells.count <= columns->value)
        cell = remark; /* it stands for the rest of the row */
    if (!*cell && wants_own_row(rule))
        return lh_finding_new(LH_EXTRACT_NOT_HERE, chosen->line, "%s is blank", place.message);
    return lh_finding_of_cell(search, chosen->line, cell, mark_of(block, search, columns->value),
                              place.message);
}
