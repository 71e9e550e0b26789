/* Plates that are given as a list, with one well to a line. */
#include "adapters/folder/extract/block.h"

#include <stdlib.h>
#include <string.h>

static bool is_below(const lh_search *search, size_t line, const char *word) {
    for (size_t up = 1; up <= LH_MOST_HEADING_LINES && up <= line; up++)
        if (strcasestr(search->export->lines[line - up].text, word))
            return true;
    return false;
}

typedef struct {
    const lh_search *search;
    char separator;
    size_t column;   /* of the wells */
    size_t top, end; /* its lines */
    size_t value;    /* a column of numbers, or LH_NOWHERE */
    size_t *rows;    /* the lines of the wanted well */
    size_t row_count;
    bool several, in_two_cells; /* columns of numbers; a well's letter and number */
    bool cycles;                /* Tecan's kinetic runs go from left to right */
    lh_marks marks;
} well_list;

static void scan_list(well_list *list) {
    const lh_search *search = list->search;
    for (size_t used = 1; used; list->end += used > 0) {
        lh_fields cells = lh_cells_at(search, list->end, list->separator);
        lh_well well;
        used = lh_well_at(&cells, list->column, &well);
        list->in_two_cells |= used == 2;
        for (size_t at = 0; used && at < cells.count; at++) {
            lh_content content = lh_content_of(cells.items[at].text);
            if ((at >= list->column && at < list->column + used) || content != LH_HOLDS_NUMBER)
                continue;
            list->several |= list->value != LH_NOWHERE && list->value != at;
            list->value = at;
            lh_marks_note(&list->marks, cells.items[at].text);
        }
        if (used && lh_same_well(well, search->well))
            *LH_PUSH(list->rows, list->row_count) = list->end;
        lh_fields_clear(&cells);
    }
}

/* The readings of the well from row `from` to just before `to`, of which the rule takes one or all. */
static lh_finding read_listed(const well_list *list, size_t from, size_t to) {
    const lh_search *search = list->search;
    char mark = lh_marks_decide(&list->marks, search->export, list->separator);
    lh_series gathered = {0};
    lh_finding finding = {0};
    for (size_t row = from; row < to; row++) {
        lh_fields cells = lh_cells_at(search, list->rows[row], list->separator);
        bool series = list->cycles && cells.count > list->column + 1;
        size_t last = series ? cells.count - 1 : list->value;
        for (size_t at = series ? list->column + 1 : last; at <= last; at++) {
            lh_finding next = lh_finding_of_cell(search, list->rows[row], lh_fields_text(&cells, at), mark,
                                                 "the well's reading");
            if (!gathered.offered || search->rule->pick == LH_PICK_LAST)
                finding = next;
            lh_series_add(&gathered, search, &next);
        }
        lh_fields_clear(&cells);
    }
    if (search->rule->take)
        finding = lh_series_combined(&gathered, search);
    lh_series_clear(&gathered);
    return finding;
}

/* A list without `column` must have just one column of numbers. Its reads are a well's several rows, unless
 * the rule chooses among those in another way. */
static lh_finding read_list(const well_list *list) {
    const lh_search *search = list->search;
    const lh_value_rule *rule = search->rule;
    bool chooses = rule->pick || rule->take, whole = chooses || rule->condition_count;
    size_t reads = whole || !list->row_count ? 1 : list->row_count, place = 0;
    if (rule->read) {
        place = lh_read_place(search, list->top, reads);
        if (!place && list->top) /* the title is above the headings */
            place = lh_read_place(search, list->top - 1, reads);
        if (!place || (*rule->read != '#' && whole && list->row_count > 1))
            return lh_no_such_read(search, list->top, reads);
    }
    size_t chosen = place && reads > 1 ? list->rows[place - 1] : 0;
    if (rule->column)
        return lh_find_in_table(search, (lh_well_list){LH_WELLS_IN_ROWS, list->column, chosen});
    if ((list->several && !(list->cycles && chooses)) || rule->condition_count)
        return lh_finding_new(LH_EXTRACT_ERROR, list->top, "this list of wells has several columns: add %s",
                              list->cycles ? "'row: first', 'row: last' or 'take'" : "'column'");
    if (reads > 1 && !place)
        return lh_finding_new(LH_EXTRACT_ERROR, list->rows[0],
                              "two rows fit the well: add 'row: first', 'row: last' or 'take'");
    if (reads > 1)
        return read_listed(list, place - 1, place);
    if (list->row_count)
        return read_listed(list, 0, list->row_count);
    if (lh_export_is_open(search->export, list->end) || lh_export_is_open(search->export, list->end - 1))
        return lh_finding_cut_short(search->export->count - 1);
    return lh_no_such_well(search, list->top);
}

lh_plate_attempt lh_try_well_list(const lh_search *search, size_t line, char separator, size_t column) {
    well_list list = {search, separator, column, .top = line, .end = line, .value = LH_NOWHERE};
    scan_list(&list);
    list.cycles = is_below(search, line, "Cycle Nr");
    bool headed = list.cycles || is_below(search, line, "well") || is_below(search, line, "row");
    lh_plate_attempt result = {.numeric = true, .end = list.end};
    result.found = list.value != LH_NOWHERE && (headed || (list.end > line + 1 && !list.in_two_cells));
    if (result.found)
        result.finding = read_list(&list);
    if (result.found && search->rule->column)
        result.end = search->end;
    free(list.rows);
    return result;
}
