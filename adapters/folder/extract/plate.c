/* Wells in grids, and the search for a plate in any layout. */
#include "adapters/folder/extract/block.h"

#include "common/table/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_COLUMNS = 48, MOST_LEADING = 8, MOST_COMPARED = 8 };

typedef struct {
    const lh_search *search;
    char separator, decimal_mark;
    size_t top;          /* the line of the columns' numbers, or else of the first row */
    size_t body;         /* the line of the first row */
    size_t label;        /* the cell of the rows' letters, or LH_NOWHERE */
    size_t first, width; /* the cells of the wells */
    size_t column;       /* the cell of the wanted well, or LH_NOWHERE */
    size_t sides;        /* grids side by side */
    size_t side;         /* the wanted one, from 1 */
    size_t end;          /* the line after it */
    bool numeric;
} plate_grid;

/* The number of a plate's column, else 0. */
static int column_number(const char *cell) {
    size_t digits = strspn(cell, "0123456789");
    long number = digits && digits <= 2 && !cell[digits] ? strtol(cell, NULL, 10) : 0;
    return number <= MOST_COLUMNS ? (int)number : 0;
}

static int row_number(const char *cell) {
    return lh_well_row(cell, strcspn(cell, ":") + 1 == strlen(cell) ? strlen(cell) - 1 : strlen(cell));
}

size_t lh_well_at(const lh_fields *cells, size_t column, lh_well *well) {
    if (lh_well_parse(lh_fields_text(cells, column), well))
        return 1;
    *well = (lh_well){row_number(lh_fields_text(cells, column)),
                      column_number(lh_fields_text(cells, column + 1))};
    return well->row && well->column ? 2 : 0;
}

static size_t first_filled(const lh_fields *cells) {
    size_t at = 0;
    while (at < cells->count && !*cells->items[at].text)
        at++;
    return at;
}

/* 8 for 12 columns, and so on; 0 for a width that no plate has. */
static size_t rows_of_plate(size_t width) {
    return width == 12 || width == 24 || width == 48 || width == 6 || width == 3 ? width * 2 / 3 : 0;
}

/* Takes the rising numbers of a line as a grid's columns. Those of a second grid beside it start again. */
static bool read_columns(plate_grid *grid, const lh_fields *cells) {
    size_t at = 0;
    while (at < cells->count && lh_content_of(cells->items[at].text) != LH_HOLDS_NUMBER)
        at++;
    grid->first = at;
    for (int before = MOST_COLUMNS; at < cells->count; at++) {
        int number = column_number(cells->items[at].text);
        if (!number && lh_content_of(cells->items[at].text) == LH_HOLDS_NUMBER)
            return false;
        if (!number)
            continue;
        grid->sides += number <= before;
        if (number <= before && grid->sides > 1 && number != column_number(cells->items[grid->first].text))
            return false;
        if (number <= before && grid->sides == grid->side)
            grid->column = LH_NOWHERE;
        before = number;
        if (grid->sides == 1)
            grid->width = at + 1 - grid->first;
        if (number == grid->search->well.column && (grid->sides == grid->side || grid->sides == 1))
            grid->column = at;
    }
    return grid->width && grid->first <= MOST_LEADING &&
           (grid->width > 1 || grid->first == 0 || strlen(cells->items[0].text) < 3);
}

static bool open_headed(plate_grid *grid, const lh_fields *top) {
    if (!read_columns(grid, top) ||
        (grid->first && grid->width < 12 && row_number(top->items[grid->first - 1].text)))
        return false;
    const lh_search *search = grid->search;
    grid->body = grid->top + 1;
    grid->body += grid->body < search->end && (lh_line_is_rule(search->export->lines[grid->body].text) ||
                                               (!*search->export->lines[grid->body].text && grid->first < 2));
    lh_fields row = lh_cells_at(search, grid->body, grid->separator);
    for (size_t at = 0; at <= grid->first; at++)
        if (row_number(lh_fields_text(&row, at)))
            grid->label = at;
    lh_fields_clear(&row);
    if (grid->label == grid->first) { /* the corner has no cell of its own */
        grid->first++;
        grid->column += grid->column != LH_NOWHERE;
    }
    bool from_one = column_number(lh_fields_text(top, grid->first)) == 1 &&
                    column_number(lh_fields_text(top, grid->first + grid->width - 1)) == (int)grid->width;
    return grid->label != LH_NOWHERE || (from_one && grid->width >= 3 && (grid->first || grid->width >= 12));
}

/* With no numbers above it, only a plate's full width tells the columns. */
static bool open_bare(plate_grid *grid, const lh_fields *row) {
    grid->first = first_filled(row);
    grid->label = row_number(lh_fields_text(row, grid->first)) == 1 ? grid->first++ : LH_NOWHERE;
    grid->width = row->count - grid->first;
    grid->body = grid->top;
    grid->sides = 1;
    size_t column = (size_t)grid->search->well.column;
    grid->column = column <= grid->width ? grid->first + column - 1 : LH_NOWHERE;
    return grid->width >= 12 && rows_of_plate(grid->width) &&
           2 * lh_fields_holding(row, LH_HOLDS_NUMBER) > grid->width &&
           lh_fields_holding(row, LH_HOLDS_TEXT) == (grid->label != LH_NOWHERE);
}

lh_finding lh_no_such_well(const lh_search *search, size_t line) {
    if (search->rule->own_well)
        return lh_finding_new(LH_EXTRACT_NOT_HERE, line, "this plate lacks the experiment's well");
    return lh_finding_absent(search, line, "this plate has no well %s", search->rule->well);
}

static bool is_cut_short(const plate_grid *grid, size_t line, const lh_fields *row) {
    const char *others[MOST_COMPARED];
    size_t count = 0;
    for (size_t at = grid->first; at + 1 < row->count && count < MOST_COMPARED; at++)
        others[count++] = row->items[at].text;
    return lh_export_is_open(grid->search->export, line) && grid->column + 1 >= row->count &&
           (row->width < grid->first + grid->width ||
            lh_looks_cut(lh_fields_text(row, grid->column), others, count));
}

/* Commas and spaces can part a cell in two. One more number may be the read's name, as in 450. */
static bool is_misaligned(const plate_grid *grid, const lh_fields *row) {
    size_t last = grid->first + grid->width;
    const char *after = lh_fields_text(row, last);
    bool wavelength = row->count == last + 1 && strlen(after) == 3 && strspn(after, "0123456789") == 3;
    if (grid->separator == ' ' && row->count < last)
        return true;
    return strchr(", ", grid->separator) && grid->sides == 1 && lh_content_of(after) == LH_HOLDS_NUMBER &&
           !wavelength;
}

static void decide_decimal_mark(plate_grid *grid) {
    lh_marks marks = {0};
    const lh_search *search = grid->search;
    for (size_t at = grid->body; at < grid->end; at++) {
        lh_fields row = lh_cells_at(search, at, grid->separator);
        for (size_t i = grid->first; i < row.count && i < grid->first + grid->width; i++)
            lh_marks_note(&marks, row.items[i].text);
        lh_fields_clear(&row);
    }
    grid->decimal_mark = lh_marks_decide(&marks, search->export, grid->separator);
}

/* `reads` counts the lines of the well's row. */
static lh_finding read_well(const plate_grid *grid, size_t line, size_t reads) {
    const lh_search *search = grid->search;
    lh_fields row = lh_cells_at(search, line, grid->separator);
    size_t last = grid->first + grid->width;
    const char *after = grid->sides == 1 ? lh_fields_text(&row, last) : "";
    lh_fault place;
    lh_fail(&place, "the well in column %d%s%.60s%s", search->well.column, *after ? " of " : "", after,
            reads * grid->sides > 1 && !search->rule->read
                ? " (the first of several reads; 'read' chooses another)"
                : "");
    lh_finding finding;
    if (is_cut_short(grid, line, &row))
        finding = lh_finding_cut_short(line);
    else if (is_misaligned(grid, &row))
        finding = lh_finding_new(LH_EXTRACT_ERROR, line,
                                 "this row's cells do not line up with the plate's %zu columns: "
                                 "export with tabs between the cells",
                                 grid->width);
    else
        finding = lh_finding_of_cell(search, line, lh_fields_text(&row, grid->column), grid->decimal_mark,
                                     place.message);
    lh_fields_clear(&row);
    return finding;
}

static bool has_numbers(const plate_grid *grid, const lh_fields *row) {
    for (size_t at = grid->first; at < row->count; at++)
        if (lh_content_of(row->items[at].text) == LH_HOLDS_NUMBER)
            return true;
    return false;
}

static bool is_wanted_read(const plate_grid *grid, const lh_fields *row, size_t ordinal) {
    const char *read = grid->search->rule->read, *name = lh_fields_text(row, grid->first + grid->width);
    if (!read || grid->sides > 1)
        return ordinal == 1;
    if (*read == '#')
        return ordinal == lh_position_of(read);
    return *name ? lh_names_alike(name, read) : lh_read_place(grid->search, grid->top, 1);
}

/* Gen5 gives a row one line for each read, with the letter on the first and the read's name at the end. */
static lh_finding read_lettered(plate_grid *grid) {
    const lh_search *search = grid->search;
    size_t chosen = LH_NOWHERE, reads = 0;
    int letter = 0;
    for (grid->end = grid->body; grid->end < search->end; grid->end++) {
        lh_fields row = lh_cells_at(search, grid->end, grid->separator);
        int next = row_number(lh_fields_text(&row, grid->label));
        bool further = first_filled(&row) > grid->label && row.count == grid->first + grid->width + 1;
        bool belongs = next > letter || (!next && further);
        letter = next > letter ? next : letter;
        grid->numeric |= next && belongs && has_numbers(grid, &row);
        if (belongs && letter == search->well.row && is_wanted_read(grid, &row, ++reads) &&
            chosen == LH_NOWHERE)
            chosen = grid->end;
        bool spacing = !row.count && grid->end > grid->body && (size_t)letter < rows_of_plate(grid->width);
        lh_fields_clear(&row);
        if (!belongs && !spacing)
            break;
    }
    decide_decimal_mark(grid);
    if (chosen != LH_NOWHERE && grid->column != LH_NOWHERE)
        return read_well(grid, chosen, reads);
    if (reads && chosen == LH_NOWHERE)
        return lh_no_such_read(search, grid->top, reads);
    if (letter < search->well.row && lh_export_ends_at(search->export, grid->end) &&
        (size_t)letter != rows_of_plate(grid->width))
        return lh_finding_new(LH_EXTRACT_INCOMPLETE, grid->top,
                              "the file ends before this plate reaches the well's row");
    return lh_no_such_well(search, grid->top);
}

/* Whether a row starts with a name, as those of a list do. Beside a read's first row, the column of its
 * temperature may hold a word too. */
static bool is_named(const plate_grid *grid, size_t line, const lh_fields *row, bool first) {
    bool named = false;
    for (size_t at = 0; at < grid->first && !named; at++) {
        const char *cell = lh_fields_text(row, at);
        if (!isalpha((unsigned char)*cell) || lh_content_of(cell) != LH_HOLDS_TEXT)
            continue;
        lh_fields top = lh_cells_at(grid->search, grid->top, grid->separator);
        lh_fields below = lh_cells_at(grid->search, line + 1, grid->separator);
        named = !first || grid->body == grid->top || !*lh_fields_text(&top, at) ||
                strcmp(lh_fields_text(&top, at), cell) == 0 || *lh_fields_text(&below, at) ||
                below.width <= grid->first + 1;
        lh_fields_clear(&top);
        lh_fields_clear(&below);
    }
    return named;
}

/* Counts the lines of one read from `line` on. SoftMax Pro fills the rows that it did not read with tabs. */
static size_t count_rows(plate_grid *grid, size_t line, size_t most) {
    size_t count = 0;
    for (bool belongs = true; belongs && count < most; count += belongs) {
        lh_fields row = lh_cells_at(grid->search, line + count, grid->separator);
        size_t texts = 0;
        for (size_t at = grid->first; at < row.count; at++)
            texts += lh_content_of(row.items[at].text) == LH_HOLDS_TEXT;
        belongs = row.width > grid->first + 1 && 2 * texts < grid->width &&
                  (row.count > grid->first || !row.count || lh_fields_holding(&row, LH_HOLDS_NUMBER));
        belongs = belongs && !is_named(grid, line + count, &row, !count);
        if (belongs && row.count >= grid->first + grid->width) { /* the next grid's own numbers */
            bool heading = true;
            for (size_t i = 0; i < grid->width; i++)
                heading &= column_number(row.items[grid->first + i].text) == (int)i + 1;
            belongs = !heading;
        }
        grid->numeric |= belongs && has_numbers(grid, &row);
        lh_fields_clear(&row);
    }
    return count;
}

static lh_finding take_from_plates(const plate_grid *grid, const size_t *starts, size_t count) {
    lh_series gathered = {0};
    for (size_t i = 0; i < count; i++) {
        lh_finding next = read_well(grid, starts[i] + (size_t)grid->search->well.row - 1, 1);
        lh_series_add(&gathered, grid->search, &next);
    }
    lh_finding finding = lh_series_combined(&gathered, grid->search);
    lh_series_clear(&gathered);
    return finding;
}

/* With no letters, only a full plate tells the rows. A kinetic run gives one after another, whose first lines
 * are put in `starts` for the caller to free. */
static lh_finding read_unlettered(plate_grid *grid, size_t **starts) {
    const lh_search *search = grid->search;
    size_t rows = rows_of_plate(grid->width), plates = 0;
    rows = grid->width >= 12 && rows ? rows : count_rows(grid, grid->body, MOST_COLUMNS);
    grid->end = grid->body;
    for (size_t line = grid->body; rows;) {
        size_t count = count_rows(grid, line, rows);
        if (!count && plates)
            break;
        grid->end = line + count;
        if (count < rows)
            return lh_finding_new(
                lh_export_ends_at(search->export, grid->end + 1) ? LH_EXTRACT_INCOMPLETE : LH_EXTRACT_ERROR,
                grid->top, "this plate has no row letters, and only %zu of its %zu rows", count, rows);
        if (plates && search->rule->pick == LH_PICK_ONLY && !search->rule->take)
            return lh_finding_new(LH_EXTRACT_ERROR, line,
                                  "the plate is read again here: add 'row: first', 'row: last' or 'take'");
        *LH_PUSH(*starts, plates) = line;
        line = grid->end;
        if (line < search->end && lh_line_is_blank(search->export->lines[line].text))
            line++;
        if (search->rule->pick == LH_PICK_FIRST || line >= search->end ||
            lh_line_is_blank(search->export->lines[line].text))
            break;
    }
    if (!plates || (size_t)search->well.row > rows || grid->column == LH_NOWHERE)
        return lh_no_such_well(search, grid->top);
    decide_decimal_mark(grid);
    if (search->rule->take)
        return take_from_plates(grid, *starts, plates);
    return read_well(grid, (*starts)[plates - 1] + (size_t)search->well.row - 1, 1);
}

static lh_plate_attempt try_grid(const lh_search *search, size_t line, char separator,
                                 const lh_fields *cells) {
    plate_grid empty = {search, separator, .side = 1, .top = line, .label = LH_NOWHERE, .column = LH_NOWHERE},
               grid = empty;
    if (!open_headed(&grid, cells)) {
        grid = empty;
        if (!open_bare(&grid, cells))
            return (lh_plate_attempt){0};
    }
    /* Unless the rows name their reads, the grids side by side are all that there are. */
    bool by_side = search->rule->read && (grid.sides > 1 || grid.label == LH_NOWHERE);
    size_t side = by_side ? lh_read_place(search, line, grid.sides) : 1, *starts = NULL;
    if (side > 1) {
        grid = empty;
        grid.side = side;
        open_headed(&grid, cells);
    }
    lh_finding finding = grid.label == LH_NOWHERE ? read_unlettered(&grid, &starts) : read_lettered(&grid);
    free(starts);
    if (!side)
        finding = lh_no_such_read(search, line, grid.sides);
    if (search->rule->take && grid.label != LH_NOWHERE)
        finding = lh_finding_new(LH_EXTRACT_ERROR, line,
                                 "this grid has no series of readings for 'take' to combine: give each well "
                                 "or read a value, and combine those in 'outputs'");
    if (search->rule->condition_count)
        finding = lh_finding_new(LH_EXTRACT_ERROR, line, "a grid has no columns for 'row' to name");
    /* One stray line of twelve numbers is no plate. */
    bool found = grid.end > grid.top + 1;
    return (lh_plate_attempt){found, grid.numeric, grid.end, finding};
}

/* A kinetic run often has one column for each well. */
static lh_plate_attempt try_headings(const lh_search *search, size_t line, const lh_fields *cells) {
    size_t wells = 0;
    bool wanted = false;
    for (size_t at = 0; at < cells->count; at++) {
        lh_well well;
        bool is_well = lh_well_parse(cells->items[at].text, &well);
        wells += is_well;
        wanted |= is_well && lh_same_well(well, search->well);
    }
    bool ends_in_well = wells && lh_well_parse(cells->items[cells->count - 1].text, &(lh_well){0});
    if (wells < (ends_in_well ? 2 : MOST_LEADING) ||
        2 * wells < cells->count - lh_fields_holding(cells, LH_HOLDS_NOTHING) ||
        lh_fields_holding(cells, LH_HOLDS_NUMBER))
        return (lh_plate_attempt){0};
    return (lh_plate_attempt){true, true, search->end,
                              wanted ? lh_find_in_table(search, (lh_well_list){.kind = LH_WELLS_IN_HEADINGS})
                                     : lh_no_such_well(search, line)};
}

static lh_plate_attempt try_line(const lh_search *search, size_t line) {
    const char *text = search->export->lines[line].text;
    lh_plate_attempt result = {0};
    for (const char *separator = LH_SEPARATORS; *separator && !result.found; separator++) {
        if (!strchr(text, *separator))
            continue;
        lh_fields cells = lh_fields_split(text, *separator);
        if (!search->rule->column)
            result = try_grid(search, line, *separator, &cells);
        if (!result.found && (!search->rule->column || lh_ranks_by_well(search->rule)))
            result = try_headings(search, line, &cells);
        for (size_t column = 0; !result.found && column < cells.count && column < MOST_LEADING; column++)
            if (lh_well_at(&cells, column, &(lh_well){0}))
                result = lh_try_well_list(search, line, *separator, column);
        lh_fields_clear(&cells);
        if (strchr("\t;", *separator)) /* then its commas are decimal marks */
            break;
    }
    return result;
}

lh_finding lh_find_in_plate(const lh_search *search) {
    bool anchored = search->anchor != LH_NOWHERE, found = false;
    lh_finding finding = lh_finding_new(LH_EXTRACT_INCOMPLETE, search->anchor, "there is no %s%s",
                                        search->rule->column ? "list of wells (a grid takes no 'column')"
                                                             : "grid or list of wells",
                                        anchored ? " in this section" : "");
    for (size_t line = lh_search_start(search); line < search->end; line++) {
        lh_plate_attempt next = try_line(search, line);
        if (next.found && anchored)
            return next.finding;
        if (next.found && next.numeric) { /* and not a plate's layout */
            finding = found ? lh_finding_agreed(search, &finding, &next.finding) : next.finding;
            found = true;
        }
        if (next.end > line + 1)
            line = next.end - 1;
    }
    return finding;
}
