/* Chooses the row of a table, or the rows that `take` combines. */
#include "adapters/folder/extract/block.h"

#include "common/table/percent.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* How far, as a share of itself, a printed total may be from the sum of rounded rows. */
#define TOTAL_ROUNDING 0.005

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

static row_fit fit_of_number(const lh_search *search, const lh_condition *condition, const char *cell,
                             char mark) {
    lh_content content = lh_content_of(cell);
    lh_readout reading = {.kind = LH_READOUT_VALUE};
    if (content == LH_HOLDS_NUMBER) {
        if (!lh_readout_parse(cell, mark, &reading))
            return UNSURE;
    } else if (!lh_time_parse(cell, search->rule->clock, &reading.number)) {
        bool numeric = content == LH_HOLDS_TEXT && !condition->text && strspn(cell, "0123456789");
        return numeric || lh_is_time(cell) ? UNSURE : MISSES;
    }
    /* 3.2 is within 0.1 of 3.1, though not in binary. */
    double reach = condition->within + 1e-12 * (fabs(condition->near) + condition->within);
    return reading.kind == LH_READOUT_VALUE && fabs(reading.number - condition->near) <= reach ? FITS
                                                                                               : MISSES;
}

/* 0:10:00 is 00:10:00. And 5% is 5.0%, or the 5 that a workbook's percentage gives. */
static bool is_same_amount(const lh_search *search, const char *cell, const char *text, char mark) {
    lh_readout own, other;
    if (*text && text[strlen(text) - 1] == '%')
        return lh_readout_parse(text, '.', &own) && lh_readout_parse(cell, mark, &other) &&
               own.kind == other.kind && own.number == other.number;
    return lh_time_parse(text, search->rule->clock, &own.number) &&
           lh_time_parse(cell, search->rule->clock, &other.number) && own.number == other.number;
}

static row_fit fit_of_cell(const lh_search *search, const lh_condition *condition, const char *cell,
                           char mark) {
    if (condition->kind == LH_ROW_NEAR)
        return fit_of_number(search, condition, cell, mark);
    const char *text = condition->kind == LH_ROW_OWN ? search->own_name : condition->text;
    lh_well well, other;
    if (strcmp(cell, text) == 0)
        return FITS;
    size_t length = strlen(text);
    if (strncasecmp(cell, text, length) == 0 && !cell[length + strspn(cell + length, " :")])
        return FITS_LOOSELY;
    if (is_same_amount(search, cell, text, mark))
        return FITS_LOOSELY;
    return lh_well_parse(text, &well) && lh_well_parse(cell, &other) && lh_same_well(well, other)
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
        !(lh_well_at(&row->cells, columns->wells.column, &well) && lh_same_well(well, search->well)))
        return MISSES;
    if (columns->wells.line && row->line != columns->wells.line)
        return MISSES;
    /* Gen5 pads a kinetic run that was stopped early with rows that hold only a time. */
    if (columns->wells.kind == LH_WELLS_IN_HEADINGS &&
        lh_fields_holding(&row->cells, LH_HOLDS_NOTHING) + 1 >= row->cells.count)
        return MISSES;
    return row->summary && !named ? MISSES : fit;
}

typedef struct {
    const lh_block *whole;
    lh_block part; /* the rows of the read that is wanted; it owns nothing */
    const lh_search *search;
    lh_columns columns;
    char marks[LH_MOST_CONDITIONS]; /* the decimal mark of each condition's column */
    size_t short_rows; /* at the top of a table with no headings, those that stop before the value */
    double value_percentage, rank_percentage; /* the highest in each of those columns; NaN if it has none */
} picker;

static lh_finding misaligned_row(const picker *p, size_t line) {
    return lh_finding_new(LH_EXTRACT_ERROR, line,
                          "this row's cells do not line up with the %s: export with tabs between the cells",
                          p->whole->heading_count ? "headings" : "other rows");
}

static lh_finding doubtful_line(const picker *p, size_t line) {
    return lh_finding_new(
        LH_EXTRACT_ERROR, line,
        "this line may or may not belong to the table at line %zu: choose a row by what it holds",
        p->search->export->lines[p->whole->first].number);
}

static lh_finding untestable_row(const picker *p, size_t line) {
    return lh_finding_new(LH_EXTRACT_ERROR, line,
                          "'row' cannot be tested on '%.120s': if its numbers can be read in two ways, write "
                          "'decimal: comma' or 'decimal: point' in the rules, or for a time give 'clock'",
                          p->search->export->lines[line].text);
}

static lh_finding unfinished(const picker *p) {
    return lh_finding_new(LH_EXTRACT_INCOMPLETE, p->whole->end - 1, "the file ends before the table does");
}

/* A short line at the top may be a note about the file, or a row with blank cells. */
static bool is_preamble(const picker *p, size_t index) {
    const lh_block_row *rows = p->part.rows;
    return !rows[index].aligned && lh_bare_is_preamble(&rows[index].cells, &rows[p->short_rows].cells);
}

static row_fit fit_at(const picker *p, size_t index) {
    const lh_value_rule *rule = p->search->rule;
    row_fit fit = fit_of_row(&p->part.rows[index], p->search, &p->columns, p->marks);
    if (index < p->short_rows && (!rule->condition_count || fit == UNSURE))
        return MISSES;
    /* An exact fit is preferred only where a single row is wanted, and a note gives way to any row. */
    bool loose = rule->pick != LH_PICK_ONLY || (index < p->short_rows && is_preamble(p, index));
    return fit == FITS && loose ? FITS_LOOSELY : fit;
}

/* The first short line that is as likely a row as not, or LH_NOWHERE. */
static size_t doubtful_short_row(const picker *p) {
    for (size_t i = 0; !p->search->rule->condition_count && i < p->short_rows; i++)
        if (!is_preamble(p, i))
            return p->part.rows[i].line;
    return LH_NOWHERE;
}

/* Where each word is a column, no cell can fit a name of two words. A line that holds one, or LH_NOWHERE. */
static size_t split_name(const picker *p) {
    const lh_value_rule *rule = p->search->rule;
    for (size_t k = 0; p->part.separator == ' ' && !p->part.spans && k < rule->condition_count; k++) {
        const char *text =
            rule->conditions[k].kind == LH_ROW_OWN ? p->search->own_name : rule->conditions[k].text;
        for (size_t i = 0; text && strchr(text, ' ') && i < p->part.row_count; i++)
            if (strcasestr(p->search->export->lines[p->part.rows[i].line].text, text))
                return p->part.rows[i].line;
    }
    return LH_NOWHERE;
}

static bool shares_a_number(const lh_fields *cells, const lh_fields *row) {
    for (size_t i = 0; i < cells->count; i++)
        if (lh_content_of(cells->items[i].text) == LH_HOLDS_NUMBER &&
            lh_content_of(lh_fields_text(row, i)) == LH_HOLDS_NUMBER)
            return true;
    return false;
}

/* A line in or just below the table that was not taken for a row, and yet fits the rule; or LH_NOWHERE. Words
 * in place of its numbers can hide a row. */
static size_t hidden_row(const picker *p) {
    const lh_block *block = p->whole;
    size_t next = 0, found = LH_NOWHERE;
    for (size_t line = block->first + 1; line <= block->end && line < p->search->end && found == LH_NOWHERE;
         line++) {
        const char *text = p->search->export->lines[line].text;
        while (next < block->row_count && block->rows[next].line < line)
            next++;
        if ((next < block->row_count && block->rows[next].line == line) || *text == '#' ||
            strchr(text, '\f') || strstr(text, "Page "))
            continue;
        lh_block_row row = {.line = line};
        row.cells = lh_block_cut(block, text, &row.misaligned);
        bool plausible = p->search->rule->condition_count ||
                         (next && shares_a_number(&row.cells, &block->rows[next - 1].cells));
        if (plausible && fit_of_row(&row, p->search, &p->columns, p->marks) >= FITS_LOOSELY)
            found = line;
        lh_fields_clear(&row.cells);
    }
    return found;
}

/* An answer that rests on every row needs them all to be in order. False with the finding. */
static bool has_every_row(const picker *p, lh_finding *finding) {
    if (p->part.stray != LH_NOWHERE) {
        *finding = doubtful_line(p, p->part.stray);
        return false;
    }
    if (!lh_block_is_whole(p->whole, p->search, &p->columns, true, finding))
        return false;
    for (size_t i = 0; i < p->part.row_count; i++)
        if (p->part.rows[i].misaligned) {
            *finding = misaligned_row(p, p->part.rows[i].line);
            return false;
        }
    size_t hidden = hidden_row(p);
    if (hidden != LH_NOWHERE)
        *finding =
            lh_finding_new(LH_EXTRACT_ERROR, hidden,
                           "'%.120s' may be a row of this table, but has words where the others have numbers",
                           p->search->export->lines[hidden].text);
    return hidden == LH_NOWHERE;
}

static lh_finding none_fits(const picker *p) {
    const lh_block *block = &p->part;
    const lh_search *search = p->search;
    lh_finding finding;
    if (!has_every_row(p, &finding))
        return finding;
    size_t split = split_name(p);
    if (split != LH_NOWHERE)
        return misaligned_row(p, split);
    if (lh_block_ends_in_blanks(p->whole, search->export))
        return lh_finding_cut_short(block->end - 1);
    if (search->rule->own_well || lh_wants_own_row(search->rule))
        return lh_finding_new(LH_EXTRACT_NOT_HERE, block->first, "this table has no row for the experiment");
    if (lh_block_lacks_end(p->whole, search))
        return unfinished(p);
    bool closed = block->row_count && block->rows[block->row_count - 1].summary;
    return lh_finding_absent(search, block->first, "of this table's %zu rows, none fits",
                             block->row_count - closed);
}

static bool is_percentage(const picker *p, const lh_block_row *row, size_t column) {
    const char *signs = p->search->export->lines[row->line].signs;
    return signs && p->whole->separator == '\t' && column < strlen(signs) && signs[column] == '%';
}

/* A column such as "Value" may list a purity above a mass, and then its rows need not share a scale. */
static bool is_one_quantity(const picker *p, size_t column) {
    static const char *const general[] = {"", "value", "values", "result", "results", "data", "wert", NULL};
    if (p->search->rule->take || lh_wants_own_row(p->search->rule) || p->columns.wells.kind)
        return true;
    return !p->search->rule->unit &&
           lh_word_index(general, lh_fields_text(&p->whole->headings[0], column)) < 0;
}

static double highest_percentage(const picker *p, size_t column) {
    double highest = NAN;
    for (size_t i = 0; i < p->part.row_count; i++) {
        const lh_block_row *row = &p->part.rows[i];
        lh_readout reading;
        if (!row->summary && is_percentage(p, row, column) &&
            lh_readout_parse(lh_fields_text(&row->cells, column), '.', &reading))
            highest = fmax(highest, fabs(reading.number));
    }
    return is_one_quantity(p, column) ? highest : NAN;
}

/* `search` is the picker's own, or one whose rule suits another column. */
static lh_finding read_cell(const picker *p, const lh_search *search, const lh_block_row *row, size_t column,
                            char mark) {
    const lh_block *block = p->whole;
    if (row->misaligned)
        return misaligned_row(p, row->line);
    if (column >= row->cells.count && row->line + 1 == block->end &&
        lh_block_ends_in_blanks(block, search->export))
        return lh_finding_cut_short(row->line);
    const char *cell = lh_fields_text(&row->cells, column);
    lh_fault place;
    lh_fail(&place, "column %zu%s%.60s%s", column + 1, block->heading_count ? " (" : "",
            lh_fields_text(&block->headings[0], column), block->heading_count ? ")" : "");
    const char *remark = lh_fields_text(&row->cells, row->cells.count - 1);
    if (*remark != '-' && lh_content_of(remark) == LH_HOLDS_UNDETECTED && row->cells.count <= column)
        cell = remark; /* it stands for the rest of the row */
    if (!*cell && lh_wants_own_row(search->rule))
        return lh_finding_new(LH_EXTRACT_NOT_HERE, row->line, "%s is blank", place.message);
    lh_finding finding = lh_finding_of_cell(search, row->line, cell, mark, place.message);
    double highest = column == p->columns.value ? p->value_percentage : p->rank_percentage;
    bool plain = finding.status == LH_EXTRACT_DONE && finding.reading.kind == LH_READOUT_VALUE &&
                 !strchr(cell, '%') && !is_percentage(p, row, column);
    if (plain && !isnan(highest) && lh_could_be_fraction(finding.reading.number, highest))
        return lh_finding_new(LH_EXTRACT_ERROR, row->line,
                              "%s is a plain %s among cells in percent, so it could mean %.10g%% or %.10g%%: "
                              "type it with its %% sign",
                              place.message, cell, 100 * finding.reading.number, finding.reading.number);
    return finding;
}

static lh_finding read_value(const picker *p, const lh_block_row *row) {
    return read_cell(p, p->search, row, p->columns.value, mark_of(p->whole, p->search, p->columns.value));
}

static lh_finding pick_one(const picker *p) {
    const lh_value_rule *rule = p->search->rule;
    const lh_block_row *chosen = NULL, *rival = NULL;
    row_fit best = FITS_LOOSELY;
    for (size_t i = 0; i < p->part.row_count; i++) {
        const lh_block_row *row = &p->part.rows[i];
        row_fit fit = fit_at(p, i);
        if (fit == UNSURE)
            return untestable_row(p, row->line);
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
                              p->search->export->lines[rival->line].number,
                              rule->condition_count
                                  ? "narrow 'within', or add another column to 'row', or add 'take'"
                                  : "add 'row', with first, last or what a column holds, or add 'take'");
    if (!chosen)
        return none_fits(p);
    if (p->part.stray != LH_NOWHERE && rule->pick == LH_PICK_LAST)
        return doubtful_line(p, p->part.stray);
    return read_value(p, chosen);
}

static bool is_named_as_total(const lh_fields *cells) {
    static const char *const words[] = {"total", "sum of", "summe", "gesamt", "somme"};
    for (size_t i = 0; i < cells->count; i++)
        for (size_t k = 0; k < LH_COUNT(words); k++)
            if (strcasestr(cells->items[i].text, words[k]))
                return true;
    return false;
}

/* A last row of totals may have a name of its own, such as "Total area", or none. It is dropped if it adds
 * up. False if it is so named and does not. */
static bool drop_total(const picker *p, const lh_block_row *last, lh_series *gathered) {
    if (gathered->count < 2 || gathered->entries[gathered->count - 1].line != last->line ||
        p->search->rule->condition_count || p->columns.wells.kind)
        return true;
    const lh_fields *first = &p->part.rows[p->short_rows].cells;
    bool named = is_named_as_total(&last->cells) && !is_named_as_total(first);
    bool nameless =
        !*lh_fields_text(&last->cells, 0) && *lh_fields_text(first, 0) &&
        lh_fields_holding(&last->cells, LH_HOLDS_NUMBER) + lh_fields_holding(&last->cells, LH_HOLDS_TEXT) <
            lh_fields_holding(first, LH_HOLDS_NUMBER) + lh_fields_holding(first, LH_HOLDS_TEXT);
    double sum = 0, total = gathered->entries[gathered->count - 1].reading.number;
    for (size_t i = 0; i + 1 < gathered->count; i++)
        sum += gathered->entries[i].reading.number;
    bool adds_up = fabs(sum - total) <= TOTAL_ROUNDING * fabs(total);
    if (adds_up && (named || nameless)) {
        gathered->count--;
        gathered->offered--;
    }
    return adds_up || !named;
}

static lh_finding read_extreme(const picker *p, const lh_series *gathered) {
    lh_finding finding;
    size_t line = lh_series_extreme(gathered, p->search, &finding);
    for (size_t i = 0; i < p->part.row_count; i++)
        if (p->part.rows[i].line == line)
            return read_value(p, &p->part.rows[i]);
    return finding;
}

/* Fills the tally, and gives the last row that fits. False, with the finding, if a row cannot be tested. */
static bool gather(const picker *p, lh_series *gathered, const lh_block_row **last, lh_finding *finding) {
    /* `absent` is in the value's unit, so it cannot stand in for a cell of the column that ranks the rows. */
    lh_value_rule rule = *p->search->rule;
    lh_search search = *p->search;
    search.rule = &rule;
    if (rule.rank)
        rule.absent = NAN;
    size_t column = rule.rank ? p->columns.rank : p->columns.value;
    char mark = mark_of(p->whole, &search, column);
    for (size_t i = 0; i < p->part.row_count; i++) {
        const lh_block_row *row = &p->part.rows[i];
        row_fit fit = fit_at(p, i);
        if (fit == UNSURE) {
            *finding = untestable_row(p, row->line);
            return false;
        }
        if (fit == MISSES)
            continue;
        if (rule.rank && lh_is_time(lh_fields_text(&row->cells, column)))
            rule.unit = NULL;
        lh_finding cell = read_cell(p, &search, row, column, mark);
        lh_series_add(gathered, p->search, &cell);
        *last = row;
    }
    return true;
}

static lh_finding take_from_rows(const picker *p) {
    lh_finding finding;
    lh_series gathered = {0};
    const lh_block_row *last = NULL;
    if (has_every_row(p, &finding) && gather(p, &gathered, &last, &finding)) {
        if (!last)
            finding = none_fits(p);
        else if (lh_block_lacks_end(p->whole, p->search))
            finding = unfinished(p);
        else if (!drop_total(p, last, &gathered))
            finding = lh_finding_new(LH_EXTRACT_ERROR, last->line,
                                     "this row may be a total, though it is not the sum of the others: say "
                                     "with 'row' which rows count");
        else
            finding =
                p->search->rule->rank ? read_extreme(p, &gathered) : lh_series_combined(&gathered, p->search);
    }
    lh_series_clear(&gathered);
    return finding;
}

lh_finding lh_block_pick(const lh_block *block, const lh_search *search, const lh_columns *columns) {
    const lh_value_rule *rule = search->rule;
    picker p = {.whole = block, .part = *block, .search = search, .columns = *columns};
    lh_finding finding;
    if (columns->wells.kind == LH_WELLS_IN_HEADINGS &&
        !lh_block_choose_read(block, search, &p.part, rule->rank ? &p.columns.rank : &p.columns.value,
                              &finding))
        return finding;
    if (!(rule->pick == LH_PICK_FIRST && p.part.row_count > 1) &&
        !lh_block_is_whole(block, search, &p.columns, rule->pick == LH_PICK_LAST || !rule->condition_count,
                           &finding))
        return finding;
    for (size_t i = 0; i < rule->condition_count; i++)
        p.marks[i] = mark_of(block, search, columns->conditions[i]);
    while (!block->heading_count && p.short_rows + 1 < block->row_count &&
           block->rows[p.short_rows].cells.width <= columns->value)
        p.short_rows++;
    p.value_percentage = highest_percentage(&p, p.columns.value);
    p.rank_percentage = rule->rank ? highest_percentage(&p, p.columns.rank) : NAN;
    size_t doubtful = rule->take || rule->pick == LH_PICK_FIRST ? doubtful_short_row(&p) : LH_NOWHERE;
    if (doubtful != LH_NOWHERE)
        return doubtful_line(&p, doubtful);
    return rule->take ? take_from_rows(&p) : pick_one(&p);
}
