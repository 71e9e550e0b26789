/* Rows of totals and means. "mean" and "max" can be real labels, so the word alone is never enough. */
#include "common/table/grid.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef enum { DATA, COMPANION, TOTAL_OR_MEAN } row_kind;

typedef struct {
    size_t from, to;
} span;

static size_t first_column(const lh_table *table, size_t row) {
    size_t column = 0;
    while (column < table->rows[row].count && !*lh_table_text(table, row, column))
        column++;
    return column;
}

/* By the row's first cell. A companion, such as SD, counts only next to a total or mean. */
static row_kind kind_of(const lh_table *table, size_t row) {
    static const char *const chief[] = {"total",    "totals", "grandtotal", "subtotal", "sum",
                                        "summe",    "gesamt", "mean",       "means",    "average",
                                        "averages", "avg",    "mittelwert", "moyenne",  NULL};
    static const char *const companions[] = {
        "sd",     "std", "stdev", "stddev",  "standarddeviation", "rsd",   "cv", "sem",
        "median", "min", "max",   "minimum", "maximum",           "count", "n",  NULL};
    char word[24];
    size_t length = 0;
    for (const char *c = lh_table_text(table, row, first_column(table, row)); *c; c++) {
        if (isdigit((unsigned char)*c) || length + 1 == sizeof word)
            return DATA;
        if (!strchr(" .:%()_", *c))
            word[length++] = (char)tolower((unsigned char)*c);
    }
    word[length] = '\0';
    if (lh_name_index(chief, word) >= 0)
        return TOTAL_OR_MEAN;
    return lh_name_index(companions, word) >= 0 ? COMPANION : DATA;
}

static bool holds_only_numbers(const lh_table *table, span rows, size_t column) {
    size_t numbers = 0;
    for (size_t row = rows.from; row < rows.to; row++) {
        const char *cell = lh_table_text(table, row, column);
        if (lh_cell_is_number(cell))
            numbers++;
        else if (!lh_cell_is_missing(cell))
            return false;
    }
    return numbers > 0;
}

/* Each of the row's numbers is the sum or the mean of those above, as far as its digits go. */
static bool adds_up(const lh_table *table, span above, size_t row) {
    enum { COLUMNS_CHECKED = 256 };
    bool varies = false;
    for (size_t column = 0; column < table->rows[row].count && column < COLUMNS_CHECKED; column++) {
        double own = lh_table_number_or_nan(table, row, column, "%"), sum = 0, count = 0;
        varies |= lh_grid_mark(table, table->rows[row], column) == LH_MARK_UNUSABLE; /* a formula, at least */
        if (isnan(own))
            continue;
        for (size_t r = above.from; r < above.to; r++) {
            double number = lh_table_number_or_nan(table, r, column, "%");
            if (isnan(number))
                continue;
            sum += number;
            count++;
            varies |= number != own;
        }
        const char *mark = strpbrk(lh_table_text(table, row, column), ".,");
        double decimals = mark ? (double)strspn(mark + 1, "0123456789") : 0;
        double slack = 0.5 * pow(10, -decimals) + 1e-9 * fabs(own);
        if (count < 2 || (fabs(own - sum) > slack && fabs(own - sum / count) > slack))
            return false;
    }
    return varies;
}

static bool sums_up(const lh_table *table, span above, span block) {
    for (size_t row = block.from; row < block.to; row++) {
        size_t first = first_column(table, row), labels = 0;
        for (size_t column = first + 1; column < table->rows[row].count; column++) {
            lh_result_cell result;
            lh_fault ignored;
            labels += !lh_table_result(table, row, column, "%", &result, &ignored) &&
                      !lh_grid_mark(table, table->rows[row], column);
        }
        if (kind_of(table, row) == TOTAL_OR_MEAN && !labels &&
            (holds_only_numbers(table, above, first) || adds_up(table, above, row)))
            return true;
    }
    return false;
}

void lh_grid_drop_summaries(lh_table *table) {
    enum { LONGEST_BLOCK = 12 };
    span group = {0, 0}; /* the rows kept since the last block of such words */
    for (size_t row = 0; row < table->row_count;) {
        span block = {row, row};
        while (block.to < table->row_count && kind_of(table, block.to) != DATA)
            block.to++;
        if (block.to == row) {
            table->rows[group.to++] = table->rows[row++];
            continue;
        }
        bool summary = block.to - row <= LONGEST_BLOCK &&
                       (sums_up(table, group, block) ||
                        (block.to == table->row_count && sums_up(table, (span){0, group.to}, block)));
        for (; row < block.to; row++)
            if (summary)
                lh_grid_note(table, table->rows[row].line,
                             "the row '%s' sums up other rows, and is passed over",
                             lh_table_text(table, row, first_column(table, row)));
            else
                table->rows[group.to++] = table->rows[row];
        group.from = group.to;
    }
    table->row_count = group.to;
}
