/* Text to cells, and cells to text. */
#include "common/table/grid.h"

#include <csv.h>
#include <math.h>
#include <string.h>

/* Whether a spreadsheet would run this text as a formula, or would once its leading apostrophes are gone. */
static bool looks_like_formula(const char *text) {
    text += strspn(text, "'");
    return *text && strchr("=+-@\t\r", *text);
}

typedef struct {
    lh_table *table;
    lh_grid_row row;
    size_t blanks; /* since the row's last cell with text */
    bool within_row;
} splitter;

static void on_cell(void *bytes, size_t size, void *context) {
    splitter *s = context;
    lh_table *table = s->table;
    char *text = size ? lh_text_trim(bytes) : "";
    s->within_row = true;
    if (!*text || table->cell_count + s->blanks > LH_MAX_CELLS) {
        s->blanks++;
        return;
    }
    for (; s->blanks; s->blanks--)
        *LH_PUSH(table->cells, table->cell_count) = 0;
    *LH_PUSH(table->cells, table->cell_count) = (uint32_t)table->pool.size;
    if (*text == '\'' && looks_like_formula(text))
        text++;
    lh_text_add(&table->pool, text, strlen(text) + 1);
}

static void on_row(int terminator, void *context) {
    (void)terminator;
    splitter *s = context;
    s->row.count = (uint32_t)s->table->cell_count - s->row.first;
    if (s->row.count)
        *LH_PUSH(s->table->rows, s->table->row_count) = s->row;
    s->row.first = (uint32_t)s->table->cell_count;
    s->blanks = 0;
    s->within_row = false;
}

static int is_padding(unsigned char c) {
    return c == ' ';
}

static bool has_odd_quotes(const char *line, size_t length) {
    bool odd = false;
    for (size_t i = 0; i < length; i++)
        odd ^= line[i] == '"';
    return odd;
}

bool lh_grid_split(lh_table *table, const char *text, size_t size, size_t most, lh_fault *fault) {
    struct csv_parser parser;
    csv_init(&parser, CSV_APPEND_NULL | CSV_STRICT_FINI);
    csv_set_delim(&parser, (unsigned char)table->separator);
    csv_set_space_func(&parser, is_padding);
    csv_set_blk_size(&parser, 1 << 20);
    lh_text_add(&table->pool, "", 1);
    splitter s = {.table = table};
    bool continued = false, good = true, large = false;
    size_t line = 1;
    /* Line by line, to know where each row starts. */
    for (const char *at = text, *end = text + size; good && !large && at < end && table->row_count < most;
         line++) {
        size_t length = strcspn(at, "\n"), rows = table->row_count;
        if (!continued)
            s.row.line = (uint32_t)line;
        /* A stray quote is harmless within one line, but inside a cell of several it would swallow rows. */
        csv_set_opts(&parser, CSV_APPEND_NULL | CSV_STRICT_FINI | (continued ? CSV_STRICT : 0));
        good = csv_parse(&parser, at, length, on_cell, on_row, &s) == length &&
               csv_parse(&parser, "\n", 1, on_cell, on_row, &s) == 1;
        continued = table->row_count == rows && (s.within_row || continued != has_odd_quotes(at, length));
        large = table->row_count > LH_MAX_ROWS || table->cell_count + s.blanks > LH_MAX_CELLS;
        at += length + 1;
    }
    csv_set_opts(&parser, CSV_APPEND_NULL | CSV_STRICT_FINI | CSV_STRICT);
    good = good && (large || csv_fini(&parser, on_cell, on_row, &s) == 0);
    csv_free(&parser);
    if (large)
        return lh_fail_as(fault, "too_large", "%s is past the limit of 1,000,000 rows or %d cells",
                          table->file, LH_MAX_CELLS);
    return good || lh_fail(fault, "%s:%u: a quote opens here and is not closed", table->file, s.row.line);
}

void lh_csv_text(lh_text *out, size_t column, const char *text) {
    bool quoted = text[strcspn(text, ",;\t\"\n\r")] != '\0';
    lh_text_printf(out, "%s%s%s", column ? "," : "", quoted ? "\"" : "", looks_like_formula(text) ? "'" : "");
    for (; *text; text++)
        if (*text == '"')
            lh_text_put(out, "\"\"");
        else
            lh_text_add(out, text, 1);
    lh_text_put(out, quoted ? "\"" : "");
}

void lh_csv_number(lh_text *out, size_t column, double number) {
    lh_text_put(out, column ? "," : "");
    lh_text_put(out, isfinite(number) ? lh_number_text(number).text : "");
}
