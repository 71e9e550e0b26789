/* A worksheet's XML to rows of cells. */
#include "common/table/xlsx/workbook.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { LAST_LINE = 1 << 20, COLUMNS = 1 << 14 };

typedef enum { NUMBER, SHARED, FORMULA_TEXT, INLINE, BOOLEAN, ERROR, ISO_DATE } cell_type;

typedef struct {
    lh_workbook *book;
    lh_grid_row row;
    uint32_t next_column, column;
    cell_type type;
    const lh_number_format *format; /* or NULL */
    lh_text value;
    bool in_data, in_row, in_cell, phonetic, has_formula, has_value, enough;
} sheet_reader;

static bool fail_large(const lh_workbook *book) {
    return lh_fail_as(book->fault, "too_large",
                      "%s is past the limit of %d cells, counting the blank ones to the left of others",
                      book->file, LH_WORKBOOK_CELLS);
}

bool lh_worksheet_set(lh_workbook *book, lh_grid_row *row, size_t column, uint32_t offset) {
    lh_table *table = book->table;
    if (column >= row->count && table->cell_count + column >= LH_WORKBOOK_CELLS)
        return fail_large(book);
    if (column >= row->count && row->first + row->count != table->cell_count) {
        size_t first = table->cell_count;
        for (size_t i = 0; i < row->count; i++) {
            uint32_t cell = table->cells[row->first + i];
            *LH_PUSH(table->cells, table->cell_count) = cell;
        }
        row->first = (uint32_t)first;
    }
    for (; row->count <= column; row->count++)
        *LH_PUSH(table->cells, table->cell_count) = 0;
    table->cells[row->first + column] = offset;
    return true;
}

/* What follows a reference such as B3; NULL if it is none, or lies outside any sheet. */
static const char *read_reference(const char *text, uint32_t *line, uint32_t *column) {
    *line = 0;
    *column = 0;
    for (; isalpha((unsigned char)*text) && *column <= COLUMNS; text++)
        *column = 26 * *column + (uint32_t)(toupper((unsigned char)*text) - 'A' + 1);
    for (; isdigit((unsigned char)*text) && *line <= LAST_LINE; text++)
        *line = 10 * *line + (uint32_t)(*text - '0');
    --*column;
    return *column < COLUMNS && *line && *line <= LAST_LINE ? text : NULL;
}

static bool fail_reference(const sheet_reader *r, const char *reference) {
    return lh_package_fail(r->book->package,
                           "the cell reference '%.40s' after row %u is impossible or out of order", reference,
                           r->row.line);
}

static bool start_row(sheet_reader *r, const char *reference) {
    size_t line = *reference ? lh_workbook_index(reference) : r->row.line + 1;
    if (r->in_row || line <= r->row.line || line > LAST_LINE)
        return fail_reference(r, reference);
    r->row = (lh_grid_row){(uint32_t)line, (uint32_t)r->book->table->cell_count, 0};
    r->next_column = 0;
    r->in_row = true;
    return true;
}

static bool start_cell(sheet_reader *r, const char **attributes) {
    static const char *const types[] = {"n", "s", "str", "inlineStr", "b", "e", "d", NULL};
    const char *reference = lh_xml_attribute(attributes, "r"), *type = lh_xml_attribute(attributes, "t");
    uint32_t line = r->row.line;
    r->column = r->next_column;
    const char *rest = *reference ? read_reference(reference, &line, &r->column) : "";
    /* A row need not say where it is, if its cells do. */
    if (rest && !r->next_column && line > r->row.line)
        r->row.line = line;
    if (!rest || *rest || r->in_cell || line != r->row.line || r->column < r->next_column ||
        r->column >= COLUMNS)
        return fail_reference(r, reference);
    int known = *type ? lh_name_index(types, type) : NUMBER;
    if (known < 0)
        return lh_package_fail(r->book->package, "a cell of row %u has the unknown type '%.20s'", line, type);
    const char *given = lh_xml_attribute(attributes, "s");
    size_t style = *given ? lh_workbook_index(given) : 0;
    r->type = (cell_type)known;
    r->format = style < r->book->style_count ? &r->book->formats[r->book->styles[style]] : NULL;
    r->next_column = r->column + 1;
    r->value.size = 0;
    r->value.bytes[0] = '\0';
    r->in_cell = true;
    r->has_formula = false;
    r->has_value = false;
    return true;
}

static bool add_merge(sheet_reader *r, const char *reference) {
    lh_merge merge;
    const char *rest = read_reference(reference, &merge.top, &merge.left);
    if (rest && !*rest)
        return true;
    rest = rest && *rest == ':' ? read_reference(rest + 1, &merge.bottom, &merge.right) : NULL;
    if (!rest || *rest || merge.bottom < merge.top || merge.right < merge.left)
        return fail_reference(r, reference);
    *LH_PUSH(r->book->merges, r->book->merge_count) = merge;
    return r->book->merge_count <= LAST_LINE || fail_large(r->book);
}

static bool on_start(void *context, const char *name, const char **attributes) {
    sheet_reader *r = context;
    if (r->in_row && strcmp(name, "c") == 0)
        return start_cell(r, attributes);
    if (r->in_data && strcmp(name, "row") == 0)
        return start_row(r, lh_xml_attribute(attributes, "r"));
    r->in_data |= strcmp(name, "sheetData") == 0;
    r->phonetic |= strcmp(name, "rPh") == 0;
    return strcmp(name, "mergeCell") != 0 || add_merge(r, lh_xml_attribute(attributes, "ref"));
}

static uint32_t keep_number(const sheet_reader *r, char *text) {
    /* Excel stores 77.3 as 77.299999999999997. Other numbers are best left as they are, which is quicker. */
    size_t length = strlen(text);
    bool padded = strstr(text, "0000") || strstr(text, "9999") || strpbrk(text, "eE") ||
                  (text[length - 1] == '0' && strchr(text, '.'));
    double value;
    if (!lh_number_parse(text, &value))
        return lh_workbook_keep(r->book, text, 0);
    static const int marks[] = {[LH_SHOWN_PLAIN] = LH_MARK_NUMBER,
                                [LH_SHOWN_PERCENT] = LH_MARK_PERCENT,
                                [LH_SHOWN_IN_PERCENT] = LH_MARK_IN_PERCENT,
                                [LH_SHOWN_DATE] = 0,
                                [LH_SHOWN_TIME] = 0};
    lh_shown shown = lh_format_shows(r->format, value);
    lh_digits digits;
    if (padded || shown != LH_SHOWN_PLAIN) {
        digits = lh_shown_text(value, shown, r->book->from_1904);
        text = digits.text;
    }
    return lh_workbook_keep(r->book, text, marks[shown]);
}

static bool end_cell(sheet_reader *r) {
    lh_workbook *book = r->book;
    char *text = r->value.bytes;
    uint32_t offset = 0;
    bool textual = r->type == FORMULA_TEXT || r->type == INLINE;
    text = textual ? text : lh_text_trim(text);
    /* Libraries that cannot calculate leave a formula's value out, or put a 0 there. */
    if (r->has_formula && (!r->has_value || (!textual && !*text) ||
                           (book->stale && strcmp(text, "0") == 0 && r->type == NUMBER))) {
        offset = book->uncalculated;
    } else if (*text && r->type == SHARED) {
        size_t index = lh_workbook_index(text);
        if (index >= book->string_count)
            return lh_package_fail(book->package, "row %u refers to a string that it lacks", r->row.line);
        offset = book->strings[index];
    } else if (*text && r->type == NUMBER) {
        offset = keep_number(r, text);
    } else if (*text && r->type == BOOLEAN) {
        char no[] = "FALSE", yes[] = "TRUE";
        offset = lh_workbook_keep(book, strchr("0fF", *text) ? no : yes, 0);
    } else {
        offset = lh_workbook_keep(book, text, 0);
    }
    r->in_cell = false;
    return !offset || lh_worksheet_set(book, &r->row, r->column, offset);
}

static bool on_end(void *context, const char *name, char *text) {
    sheet_reader *r = context;
    lh_table *table = r->book->table;
    r->phonetic &= strcmp(name, "rPh") != 0;
    if (r->in_cell && (strcmp(name, "v") == 0 || (strcmp(name, "t") == 0 && !r->phonetic))) {
        r->has_value = true;
        return lh_workbook_add_text(r->book, &r->value, text);
    }
    if (r->in_cell && strcmp(name, "c") == 0)
        return end_cell(r);
    r->in_data &= strcmp(name, "sheetData") != 0;
    r->has_formula |= strcmp(name, "f") == 0;
    if (r->in_row && strcmp(name, "row") == 0) {
        if (r->row.count)
            *LH_PUSH(table->rows, table->row_count) = r->row;
        r->in_row = false;
        r->enough = table->row_count > LH_HEADER_WITHIN;
    }
    return true;
}

/* The first row at or below that line. */
static size_t row_at(const lh_table *table, uint32_t line) {
    size_t low = 0, high = table->row_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (table->rows[middle].line < line)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A cell merged downwards is seen in each of its rows, but stored only in the first. */
static bool fill_merges(lh_workbook *book) {
    lh_table *table = book->table;
    size_t steps = 0;
    for (size_t i = 0; i < book->merge_count; i++) {
        lh_merge merge = book->merges[i];
        size_t top = row_at(table, merge.top);
        if (top == table->row_count || table->rows[top].line != merge.top ||
            !*lh_table_text(table, top, merge.left))
            continue;
        uint32_t offset = table->cells[table->rows[top].first + merge.left];
        for (size_t row = top + 1; row < table->row_count && table->rows[row].line <= merge.bottom; row++) {
            if (++steps > LH_WORKBOOK_CELLS)
                return fail_large(book);
            if (!lh_worksheet_set(book, &table->rows[row], merge.left, offset))
                return false;
        }
    }
    return true;
}

bool lh_worksheet_read(lh_workbook *book, const lh_worksheet *sheet, bool peek) {
    lh_table *table = book->table;
    free(table->rows);
    free(table->cells);
    free(book->merges);
    table->rows = NULL;
    table->cells = NULL;
    book->merges = NULL;
    table->row_count = 0;
    table->cell_count = 0;
    book->merge_count = 0;
    sheet_reader r = {.book = book};
    lh_text_put(&r.value, "");
    lh_xml_handlers handlers = {on_start, on_end, peek ? &r.enough : NULL};
    bool good = lh_package_parse(book->package, sheet->part, handlers, &r) && fill_merges(book);
    free(r.value.bytes);
    return good;
}
