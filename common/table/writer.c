/* Rows to CSV or to a workbook. */
#include "common/table/grid.h"

#include "common/base/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xlsxwriter.h>
#include <zip.h>

enum { MAX_MEBIBYTES = 1024, NARROWEST = 8, WIDEST = 50 };

typedef struct {
    uint32_t row, column;
    char *text; /* NULL for a number */
    double number;
} cell;

struct lh_table_writer {
    char *file;
    bool workbook;
    uint32_t row, column;
    lh_text csv;
    cell *cells; /* a workbook's, without the blank ones */
    size_t cell_count;
};

lh_table_writer *lh_table_writer_new(const char *file) {
    lh_table_writer *writer = lh_alloc(1, sizeof *writer);
    writer->file = lh_strdup(file ? file : "");
    writer->workbook = lh_is_workbook_name(file);
    return writer;
}

void lh_table_writer_free(lh_table_writer *writer) {
    if (!writer)
        return;
    for (size_t i = 0; i < writer->cell_count; i++)
        free(writer->cells[i].text);
    free(writer->cells);
    free(writer->csv.bytes);
    free(writer->file);
    free(writer);
}

/* A workbook spells control characters as _x000D_, so text that looks like that needs an escape itself. */
static char *escaped(const char *text) {
    lh_text out = {0};
    for (size_t left = strlen(text); left;) {
        size_t valid = lh_utf8_prefix(text, left);
        for (const char *end = text + valid; text < end; text++)
            if (strncmp(text, "_x", 2) == 0 && strspn(text + 2, "0123456789abcdefABCDEF") == 4 &&
                text[6] == '_')
                lh_text_put(&out, "_x005F_");
            else if (strncmp(text, "\xef\xbf\xbe", 3) == 0 || strncmp(text, "\xef\xbf\xbf", 3) == 0) {
                lh_text_put(&out, LH_ILLEGIBLE); /* XML forbids these two */
                text += 2;
            } else
                lh_text_add(&out, text, 1);
        left -= valid;
        if (left) {
            lh_text_put(&out, LH_ILLEGIBLE);
            text++;
            left--;
        }
    }
    return out.bytes;
}

void lh_table_write_text(lh_table_writer *writer, const char *text) {
    if (!writer->workbook)
        lh_csv_text(&writer->csv, writer->column, text ? text : "");
    else if (text && *text)
        *LH_PUSH(writer->cells, writer->cell_count) = (cell){writer->row, writer->column, escaped(text), 0};
    writer->column++;
}

void lh_table_write_number(lh_table_writer *writer, double number) {
    if (!writer->workbook)
        lh_csv_number(&writer->csv, writer->column, number);
    else if (isfinite(number))
        *LH_PUSH(writer->cells, writer->cell_count) = (cell){writer->row, writer->column, NULL, number};
    writer->column++;
}

void lh_table_end_row(lh_table_writer *writer) {
    if (!writer->workbook)
        lh_text_put(&writer->csv, "\n");
    writer->row++;
    writer->column = 0;
}

static lxw_error fill(const lh_table_writer *writer, lxw_workbook *book) {
    lxw_worksheet *sheet = workbook_add_worksheet(book, NULL);
    lxw_format *bold = workbook_add_format(book);
    if (!sheet || !bold)
        return LXW_ERROR_MEMORY_MALLOC_FAILED;
    format_set_bold(bold);
    worksheet_freeze_panes(sheet, 1, 0);
    size_t *widths = lh_alloc(LXW_COL_MAX, sizeof *widths);
    lxw_error error = LXW_NO_ERROR;
    for (const cell *c = writer->cells; !error && c && c < writer->cells + writer->cell_count; c++) {
        if (c->column >= LXW_COL_MAX) {
            error = LXW_ERROR_WORKSHEET_INDEX_OUT_OF_RANGE;
            break;
        }
        lxw_col_t column = (lxw_col_t)c->column;
        error = c->text ? worksheet_write_string(sheet, c->row, column, c->text, c->row ? NULL : bold)
                        : worksheet_write_number(sheet, c->row, column, c->number, NULL);
        size_t width = c->text ? lxw_utf8_strlen(c->text) : NARROWEST;
        widths[column] = width > widths[column] ? width : widths[column];
    }
    for (size_t column = 0; column < LXW_COL_MAX; column++)
        if (widths[column])
            worksheet_set_column(sheet, (lxw_col_t)column, (lxw_col_t)column,
                                 3 + fmin(fmax((double)widths[column], NARROWEST), WIDEST), NULL);
    free(widths);
    return error;
}

/* The sheet's XML has one <v> for each of the cells, in order. */
static lh_text with_all_digits(const lh_table_writer *writer, const char *xml, size_t size) {
    lh_text exact = {0};
    const char *copied = xml, *at = xml;
    for (size_t i = 0; i < writer->cell_count; i++) {
        const char *value = memmem(at, (size_t)(xml + size - at), "<v>", 3);
        at = value ? strchr(value + 3, '<') : NULL;
        if (!at)
            break;
        if (writer->cells[i].text)
            continue;
        lh_text_add(&exact, copied, (size_t)(value + 3 - copied));
        lh_text_put(&exact, lh_number_text(writer->cells[i].number).text);
        copied = at;
    }
    lh_text_put(&exact, copied);
    return exact;
}

/* libxlsxwriter prints 16 digits, and a double may need 17: an export must read back as the same numbers. */
static bool restore_digits(const lh_table_writer *writer, const char *path) {
    static const char part[] = "xl/worksheets/sheet1.xml";
    zip_t *zip = zip_open(path, 0, NULL);
    if (!zip)
        return false;
    zip_stat_t status;
    zip_file_t *file = zip_stat(zip, part, 0, &status) == 0 ? zip_fopen(zip, part, 0) : NULL;
    lh_text exact = {0};
    if (file) {
        char *xml = lh_alloc(status.size + 1, 1);
        if (zip_fread(file, xml, status.size) == (zip_int64_t)status.size)
            exact = with_all_digits(writer, xml, status.size);
        free(xml);
        zip_fclose(file);
    }
    zip_source_t *source = exact.bytes ? zip_source_buffer(zip, exact.bytes, exact.size, 0) : NULL;
    bool replaced = source && zip_file_replace(zip, status.index, source, 0) == 0;
    if (!replaced)
        zip_source_free(source);
    bool good = replaced && zip_set_file_compression(zip, status.index, ZIP_CM_DEFLATE, 3) == 0 &&
                zip_close(zip) == 0;
    if (!good)
        zip_discard(zip);
    free(exact.bytes);
    return good;
}

/* libxlsxwriter can write only to a file. */
static bool workbook_bytes(const lh_table_writer *writer, lh_text *out, lh_fault *fault) {
    const char *scratch = secure_getenv("TMPDIR");
    scratch = scratch && *scratch ? scratch : "/tmp";
    char *folder = lh_format("%s/labhelm-XXXXXX", scratch);
    if (!mkdtemp(folder)) {
        lh_fail(fault, "cannot write %s, for want of a temporary folder in %s: %m", writer->file, scratch);
        free(folder);
        return false;
    }
    char *path = lh_format("%s/draft.xlsx", folder);
    lxw_workbook *book = workbook_new_opt(path, &(lxw_workbook_options){.tmpdir = folder});
    lxw_error error = book ? fill(writer, book) : LXW_ERROR_MEMORY_MALLOC_FAILED;
    lxw_error closing = book ? workbook_close(book) : error;
    error = error ? error : closing;
    bool good =
        (!error || lh_fail(fault, "cannot write %s as a workbook: %s", writer->file, lxw_strerror(error))) &&
        (restore_digits(writer, path) ||
         lh_fail(fault, "cannot write %s: is there room in %s?", writer->file, scratch)) &&
        lh_file_read(path, MAX_MEBIBYTES, out, fault);
    unlink(path);
    rmdir(folder);
    free(path);
    free(folder);
    return good;
}

bool lh_table_writer_bytes(const lh_table_writer *writer, lh_text *out, lh_fault *fault) {
    if (writer->workbook)
        return workbook_bytes(writer, out, fault);
    lh_text_add(out, writer->csv.bytes, writer->csv.size);
    return true;
}
