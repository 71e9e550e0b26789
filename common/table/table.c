/* Loading a table, and looking into it. */
#include "common/table/grid.h"

#include "common/base/file.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_MEBIBYTES = 256, MAX_NOTES = 50 };

static void clear(lh_table *table) {
    free(table->pool.bytes);
    free(table->cells);
    free(table->rows);
    free(table->highest_percentages);
}

static char find_separator(char *file, const lh_text *content, lh_wanted_names wanted) {
    if (strncmp(content->bytes, "sep=", 4) == 0 && content->bytes[4] && strchr(",;\t|", content->bytes[4]))
        return content->bytes[4];
    char best = ',';
    size_t best_score = 0, score;
    for (const char *separator = ",;\t|"; *separator; separator++) {
        lh_table trial = {.file = file, .separator = *separator};
        lh_fault ignored;
        lh_grid_split(&trial, content->bytes, content->size, LH_HEADER_WITHIN, &ignored);
        lh_grid_find_header(&trial, wanted, &score);
        if (score > best_score) {
            best_score = score;
            best = *separator;
        }
        clear(&trial);
    }
    return best;
}

/* Text in an unknown code page does no harm in a column that nobody reads. */
static bool check_legible(lh_table *table, lh_wanted_names wanted, lh_fault *fault) {
    bool needed = wanted.count == 0;
    for (size_t i = 0; i < wanted.count; i++) {
        needed |= !lh_is_ascii(wanted.names[i]);
        for (size_t column = 0; column < table->header.count; column++) {
            if (!lh_heading_fit(lh_table_heading(table, column), wanted.names[i]))
                continue;
            needed |= strstr(lh_table_heading(table, column), LH_ILLEGIBLE) != NULL;
            for (size_t row = 0; row < table->row_count; row++)
                needed |= strstr(lh_table_text(table, row, column), LH_ILLEGIBLE) != NULL;
        }
    }
    size_t score = 0;
    lh_grid_find_header(
        &(lh_table){.pool = table->pool, .cells = table->cells, .rows = &table->header, .row_count = 1},
        wanted, &score);
    if (needed || score < LH_MAX_HEADINGS)
        return lh_fail_code_page(fault, table->file);
    lh_grid_note(
        table, table->header.line,
        "some text is in a code page that cannot be read, such as a Cyrillic or East Asian one: save "
        "the file as UTF-8 to keep it");
    return true;
}

static bool read_text(lh_table *table, lh_text *content, lh_wanted_names wanted, lh_fault *fault) {
    bool illegible = false;
    if (!lh_text_decode_partly(content, table->file, &illegible, fault))
        return false;
    table->separator = find_separator(table->file, content, wanted);
    if (!lh_grid_split(table, content->bytes, content->size, SIZE_MAX, fault))
        return false;
    if (!table->row_count)
        return lh_fail(fault, "%s is empty: it needs a row of column names", table->file);
    size_t score;
    return lh_grid_keep_data(table, lh_grid_find_header(table, wanted, &score), wanted, fault) &&
           (!illegible || check_legible(table, wanted, fault));
}

/* Frees the content. */
static lh_table *table_of(const char *file, const char *sheet, lh_text *content, lh_wanted_names wanted,
                          lh_fault *fault) {
    lh_table *table = lh_alloc(1, sizeof *table);
    table->file = lh_strdup(file);
    bool good = lh_is_workbook(content->bytes, content->size)
                    ? lh_grid_read_workbook(table, sheet, content, wanted, fault)
                    : read_text(table, content, wanted, fault);
    free(content->bytes);
    if (!good) {
        lh_table_free(table);
        return NULL;
    }
    lh_grid_survey_percentages(table, wanted);
    return table;
}

lh_table *lh_table_parse_sheet(const char *file, const char *sheet, const void *bytes, size_t size,
                               const char *const *names, size_t name_count, lh_fault *fault) {
    lh_text content = {0};
    lh_text_add(&content, bytes, size);
    return table_of(file, sheet, &content, (lh_wanted_names){names, name_count}, fault);
}

lh_table *lh_table_load_sheet(const char *file, const char *sheet, const char *const *names,
                              size_t name_count, lh_fault *fault) {
    lh_text content = {0};
    if (lh_file_read(file, MAX_MEBIBYTES, &content, fault))
        return table_of(file, sheet, &content, (lh_wanted_names){names, name_count}, fault);
    free(content.bytes);
    return NULL;
}

lh_table *lh_table_parse(const char *file, const void *bytes, size_t size, const char *const *names,
                         size_t name_count, lh_fault *fault) {
    return lh_table_parse_sheet(file, NULL, bytes, size, names, name_count, fault);
}

bool lh_is_workbook_name(const char *file) {
    return file && lh_word_index((const char *const[]){".xlsx", ".xlsm", NULL}, strrchr(file, '.')) >= 0;
}

bool lh_is_workbook(const void *bytes, size_t size) {
    return size >= 4 && (memcmp(bytes, "PK\3\4", 4) == 0 || memcmp(bytes, "\xd0\xcf\x11\xe0", 4) == 0);
}

void lh_grid_note(lh_table *table, size_t line, const char *format, ...) {
    char cause[512];
    LH_FORMAT_ARGUMENTS(cause, format);
    if (table->note_count <= MAX_NOTES) {
        const char *text = table->note_count < MAX_NOTES ? cause : "more rows like those are passed over";
        *LH_PUSH(table->notes, table->note_count) = lh_format("%s:%zu: %s", table->file, line, text);
    }
}

const char *lh_table_note(const lh_table *table, size_t index) {
    return index < table->note_count ? table->notes[index] : NULL;
}

void lh_table_free(lh_table *table) {
    if (!table)
        return;
    clear(table);
    lh_strings_free(table->notes, table->note_count);
    free(table->file);
    free(table);
}

size_t lh_table_rows(const lh_table *table) {
    return table->row_count;
}

size_t lh_table_columns(const lh_table *table) {
    return table->header.count;
}

size_t lh_table_line(const lh_table *table, size_t row) {
    return table->rows[row].line;
}

const char *lh_table_heading(const lh_table *table, size_t column) {
    return lh_grid_cell(table, table->header, column);
}

const char *lh_table_text(const lh_table *table, size_t row, size_t column) {
    return lh_grid_cell(table, table->rows[row], column);
}

bool lh_table_check_row(const lh_table *table, size_t row, lh_fault *fault) {
    size_t extra = table->header.count;
    /* A remark beside the table does no harm; a number there is a sign that cells have shifted. */
    for (; extra < table->rows[row].count; extra++)
        if (lh_cell_is_number(lh_table_text(table, row, extra)))
            return lh_table_fail(
                table, row, fault,
                "the row has %u cells under %u column names: name every column, and quote any cell "
                "that holds the separator",
                table->rows[row].count, table->header.count);
    return true;
}

bool lh_table_fail(const lh_table *table, size_t row, lh_fault *fault, const char *format, ...) {
    char cause[sizeof fault->message];
    LH_FORMAT_ARGUMENTS(cause, format);
    return lh_fail(fault, "%s:%zu: %s", table->file, lh_table_line(table, row), cause);
}
