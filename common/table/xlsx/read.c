/* From a workbook to a table: which sheet, and what its merged headings mean. */
#include "common/table/xlsx/workbook.h"

#include <stdlib.h>
#include <string.h>

static bool fail_choice(const lh_workbook *book, const char *cause, const size_t *ranks, size_t rank) {
    lh_text names = lh_text_new();
    for (size_t i = 0; i < book->sheet_count; i++)
        if (!ranks || ranks[i] == rank)
            lh_text_printf(&names, "%s'%s'%s", names.size ? ", " : "", book->sheets[i].name,
                           book->sheets[i].hidden ? " (hidden)" : "");
    lh_fail(book->fault, "%s %s: choose with --sheet among %s", book->file, cause, names.bytes);
    free(names.bytes);
    return false;
}

static bool find_sheet(const lh_workbook *book, const char *name, size_t *chosen) {
    for (*chosen = 0; *chosen < book->sheet_count; ++*chosen)
        if (lh_labels_equal(book->sheets[*chosen].name, name))
            return true;
    char *cause = lh_format("has no worksheet '%.80s'", name);
    fail_choice(book, cause, NULL, 0);
    free(cause);
    return false;
}

/* How well a worksheet fits: 0 if it is empty. Each wanted name counts for more than having rows below the
 * header. */
enum { RANK_OF_ONE_NAME = 3 };
static size_t rank_of(const lh_table *table, lh_wanted_names wanted) {
    size_t score, header = lh_grid_find_header(table, wanted, &score);
    if (!table->row_count)
        return 0;
    size_t names = score / LH_MAX_HEADINGS;
    bool has_data = header + 1 < table->row_count;
    return 2 * names + (has_data ? 2 : 1);
}

static bool choose_sheet(lh_workbook *book, lh_wanted_names wanted, size_t *chosen) {
    *chosen = 0;
    if (book->sheet_count == 1)
        return true;
    size_t *ranks = lh_alloc(book->sheet_count, sizeof *ranks), equals = 0, filled = 0;
    bool good = true, hidden = false;
    for (size_t i = 0; good && i < book->sheet_count; i++) {
        hidden |= book->sheets[i].hidden;
        if (book->sheets[i].hidden)
            continue;
        good = lh_worksheet_read(book, &book->sheets[i], true);
        ranks[i] = good ? rank_of(book->table, wanted) : 0;
        *chosen = ranks[i] > ranks[*chosen] ? i : *chosen;
        filled += ranks[i] > 0;
    }
    size_t best = ranks[*chosen], rivals = 0;
    for (size_t i = 0; i < book->sheet_count; i++) {
        equals += ranks[i] == best;
        rivals += i != *chosen && ranks[i] >= RANK_OF_ONE_NAME;
    }
    if (good && (!best || (wanted.count && best < RANK_OF_ONE_NAME)) && (hidden || filled > 1))
        good = fail_choice(book, "has no visible worksheet with the columns that are needed", NULL, 0);
    else if (good && best && equals > 1)
        good = fail_choice(book, "has several worksheets that could be meant", ranks, best);
    else if (good && rivals)
        lh_grid_note(book->table, 1,
                     "only the worksheet '%s' is read, which fits best; --sheet chooses another",
                     book->sheets[*chosen].name);
    free(ranks);
    return good;
}

/* Under "yield" merged over "mean" and "sd", the second is "yield sd". Any other column with data gets the
 * same heading, so that none of them is taken for it silently. */
static bool spread_heading(lh_workbook *book, size_t header, lh_merge merge) {
    static const char *const errors[] = {"sd", "s.d.", "std", "stdev", "std dev", "±", "+/-", NULL};
    lh_table *table = book->table;
    if (!*lh_table_text(table, header, merge.left))
        return true;
    uint32_t offset = table->cells[table->rows[header].first + merge.left];
    for (size_t column = merge.left + 1; column <= merge.right && column < LH_MAX_HEADINGS; column++) {
        size_t row = header + 1;
        while (row < table->row_count && row <= header + LH_HEADER_WITHIN &&
               !*lh_table_text(table, row, column))
            row++;
        if (row == table->row_count || row > header + LH_HEADER_WITHIN ||
            *lh_table_text(table, header, column))
            continue;
        char *below = lh_label_key(lh_table_text(table, header + 1, column));
        uint32_t own = offset;
        if (lh_name_index(errors, below) >= 0) {
            char *bare = lh_heading_name(table->pool.bytes + offset), *name = lh_format("%.200s sd", bare);
            free(bare);
            lh_text_make_printable(name);
            own = lh_workbook_keep(book, name, 0);
            free(name);
        }
        free(below);
        if (!lh_worksheet_set(book, &table->rows[header], column, own))
            return false;
    }
    return true;
}

static bool complete_header(lh_workbook *book, size_t header, lh_wanted_names wanted) {
    lh_table *table = book->table;
    uint32_t line = table->rows[header].line, spread = 0;
    bool noted = false;
    for (size_t i = 0; i < book->merge_count; i++) {
        lh_merge merge = book->merges[i];
        if (merge.top <= line && line <= merge.bottom && spread < LH_MAX_HEADINGS) {
            spread += merge.right - merge.left;
            if (!spread_heading(book, header, merge))
                return false;
        }
        if (!noted && merge.top > line && merge.bottom > merge.top &&
            lh_heading_is_wanted(lh_table_text(table, header, merge.left), wanted)) {
            lh_grid_note(table, merge.top, "a cell that is merged over several rows counts for each of them");
            noted = true;
        }
    }
    /* In a header of two rows, a name may stand in the upper one alone. */
    for (size_t column = 0; header && book->merge_count && column < table->rows[header - 1].count; column++)
        if (!*lh_table_text(table, header, column) &&
            lh_heading_is_wanted(lh_table_text(table, header - 1, column), wanted) &&
            !lh_worksheet_set(book, &table->rows[header], column,
                              table->cells[table->rows[header - 1].first + column]))
            return false;
    return true;
}

/* Even where text is expected, a formula without its value must not pass for a label. And a percentage
 * gets a note, in case the campaign expects a fraction. */
static bool check_cells(lh_table *table, lh_wanted_names wanted, lh_fault *fault) {
    bool needed[LH_MAX_HEADINGS] = {0}, noted[LH_MAX_HEADINGS] = {0};
    for (size_t column = 0; column < table->header.count && column < LH_MAX_HEADINGS; column++) {
        const char *heading = lh_table_heading(table, column);
        if (lh_grid_mark(table, table->header, column) == LH_MARK_UNUSABLE)
            return lh_fail(fault, "%s:%u: heading %zu is %s", table->file, table->header.line, column + 1,
                           heading);
        needed[column] = wanted.count ? lh_heading_is_wanted(heading, wanted) : *heading != '\0';
    }
    for (size_t row = 0; row < table->row_count; row++)
        for (size_t column = 0; column < table->rows[row].count && column < LH_MAX_HEADINGS; column++) {
            const char *heading = lh_table_heading(table, column), *text = lh_table_text(table, row, column);
            int mark = needed[column] ? lh_grid_mark(table, table->rows[row], column) : 0;
            if (mark == LH_MARK_UNUSABLE)
                return lh_table_fail(table, row, fault, "%s is %s", heading, text);
            if (mark == LH_MARK_PERCENT && !noted[column] && !strchr(heading, '%'))
                lh_grid_note(table, table->rows[row].line, "%s is in percent: %s%% is read as %s", heading,
                             text, text);
            noted[column] |= mark == LH_MARK_PERCENT;
        }
    return true;
}

/* Cells can share one long string, so a small file can stand for a vast table. */
static bool check_size(const lh_workbook *book, size_t *total) {
    const lh_table *table = book->table;
    for (size_t i = 0; i < table->cell_count; i++) {
        *total += 1 + strlen(table->pool.bytes + table->cells[i]);
        if (*total > (size_t)LH_UNPACKED_MEBIBYTES << 20)
            return lh_fail_as(book->fault, "too_large", "%s holds more text than the limit of %d MiB",
                              book->file, LH_UNPACKED_MEBIBYTES);
    }
    return true;
}

bool lh_grid_read_workbook(lh_table *table, const char *sheet, const lh_text *content, lh_wanted_names wanted,
                           lh_fault *fault) {
    lh_workbook book;
    size_t chosen = 0, score, total = 0;
    bool good = lh_workbook_open(&book, table, content->bytes, content->size, fault) &&
                (sheet ? find_sheet(&book, sheet, &chosen) : choose_sheet(&book, wanted, &chosen)) &&
                lh_worksheet_read(&book, &book.sheets[chosen], false) && check_size(&book, &total) &&
                (table->row_count ||
                 lh_fail(fault, "%s is empty in the worksheet '%s': it needs a row of column names",
                         table->file, book.sheets[chosen].name));
    size_t header = good ? lh_grid_find_header(table, wanted, &score) : 0;
    good = good && complete_header(&book, header, wanted) && lh_grid_keep_data(table, header, wanted, fault);
    lh_workbook_close(&book);
    return good && check_cells(table, wanted, fault);
}

static void put_text(const lh_table *table, size_t row, size_t column, lh_text *out) {
    lh_text_put(out, column ? "\t" : "");
    lh_text_put_printable(out, lh_table_text(table, row, column));
}

static void put_sign(const lh_table *table, size_t row, size_t column, lh_text *out) {
    int mark = lh_grid_mark(table, table->rows[row], column);
    lh_text_put(out, mark == LH_MARK_PERCENT || mark == LH_MARK_IN_PERCENT ? "%" : " ");
}

/* Writes a line for each row of the worksheet, blank rows included. */
static void add_rows(const lh_table *table, void put_cell(const lh_table *, size_t, size_t, lh_text *),
                     lh_text *out) {
    uint32_t line = 1;
    for (size_t row = 0; row < table->row_count; row++, line++) {
        for (; line < table->rows[row].line; line++)
            lh_text_put(out, "\n");
        for (size_t column = 0; column < table->rows[row].count; column++)
            put_cell(table, row, column, out);
        lh_text_put(out, "\n");
    }
}

bool lh_workbook_text(const char *file, const char *sheet, const void *bytes, size_t size, lh_text *out,
                      lh_text *signs, lh_fault *fault) {
    lh_table *table = lh_alloc(1, sizeof *table);
    table->file = lh_strdup(file);
    lh_workbook book;
    size_t chosen = 0, total = 0;
    bool good =
        lh_workbook_open(&book, table, bytes, size, fault) && (!sheet || find_sheet(&book, sheet, &chosen));
    lh_text_put(out, "");
    for (size_t i = 0; good && i < book.sheet_count; i++) {
        if (sheet ? i != chosen : book.sheets[i].hidden)
            continue;
        good = lh_worksheet_read(&book, &book.sheets[i], false);
        total += good && table->row_count ? table->rows[table->row_count - 1].line : 0;
        good = good && check_size(&book, &total);
        if (good && !sheet)
            lh_text_printf(out, "\n[%s]\n", book.sheets[i].name);
        if (good)
            add_rows(table, put_text, out);
        if (good && signs) {
            lh_text_put(signs, "\n\n");
            add_rows(table, put_sign, signs);
        }
    }
    lh_workbook_close(&book);
    lh_table_free(table);
    return good;
}
