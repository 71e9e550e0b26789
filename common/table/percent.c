#include "common/table/percent.h"

#include "common/table/grid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A plain number is in percent already if, as a fraction, it would be this far above both 100% and the
 * percentages around it. */
#define BEYOND_DOUBT 1.5

/* Of text such as "2.5 %" or "2,5%". */
static bool parse_percentage(const char *text, double *number) {
    size_t length = strlen(text);
    if (!length || text[length - 1] != '%')
        return false;
    char *copy = lh_format("%.*s", (int)length - 1, text), *comma = strchr(copy, ',');
    if (comma)
        *comma = '.';
    bool parsed = lh_number_parse(lh_text_trim(copy), number);
    free(copy);
    return parsed;
}

static int mark_at(const lh_table *table, size_t row, size_t column) {
    return lh_grid_mark(table, table->rows[row], column);
}

/* False unless the cell is a number that is shown with a percent sign. */
static bool percentage_at(const lh_table *table, size_t row, size_t column, double *number) {
    const char *cell = lh_table_text(table, row, column);
    int mark = mark_at(table, row, column);
    if (mark == LH_MARK_PERCENT || mark == LH_MARK_IN_PERCENT)
        return lh_number_parse(cell, number);
    return parse_percentage(cell, number);
}

static bool has_sign(const lh_table *table, size_t row, size_t column) {
    return percentage_at(table, row, column, &(double){0}) || strchr(lh_table_text(table, row, column), '%');
}

/* NaN unless the cell is a number without a percent sign. */
static double plain_at(const lh_table *table, size_t row, size_t column) {
    return has_sign(table, row, column) ? NAN : lh_table_number_or_nan(table, row, column, NULL);
}

bool lh_could_be_fraction(double number, double highest_percentage) {
    return number != 0 && 100 * fabs(number) <= BEYOND_DOUBT * fmax(100, highest_percentage);
}

static bool fail_scale(const lh_table *table, size_t row, size_t column, double number, const char *among,
                       lh_fault *fault) {
    return lh_table_fail(table, row, fault,
                         "%s is a plain %s %s, so it could mean %.10g%% or %.10g%%: type it with its %% sign",
                         lh_table_heading(table, column), lh_table_text(table, row, column), among,
                         100 * number, number);
}

/* Text keeps a number as it was typed, and suggestions are appended without a sign, so a note is enough. */
static void note_plain_number(lh_table *table, size_t column, double highest) {
    for (size_t row = 0; row < table->row_count; row++) {
        double number = plain_at(table, row, column);
        if (lh_could_be_fraction(number, highest)) {
            lh_grid_note(
                table, table->rows[row].line,
                "%s is a plain %s among percentages, and is read as %.10g%%: if it means %.10g%%, write "
                "that",
                lh_table_heading(table, column), lh_table_text(table, row, column), number, 100 * number);
            return;
        }
    }
}

void lh_grid_survey_percentages(lh_table *table, lh_wanted_names wanted) {
    double *scaled = lh_alloc(table->header.count + 1, sizeof *scaled);
    double *written = lh_alloc(table->header.count + 1, sizeof *written);
    for (size_t row = 0; row < table->row_count; row++)
        for (size_t column = 0; column < table->rows[row].count && column < table->header.count; column++) {
            int mark = mark_at(table, row, column);
            double number, *highest = mark == LH_MARK_PERCENT ? &scaled[column] : &written[column];
            if (mark != LH_MARK_IN_PERCENT && percentage_at(table, row, column, &number))
                *highest = fmax(*highest, fmax(100, fabs(number)));
        }
    for (size_t column = 0; column < table->header.count; column++)
        if (written[column] > 0 && scaled[column] == 0 &&
            (!wanted.count || lh_heading_is_wanted(lh_table_heading(table, column), wanted)))
            note_plain_number(table, column, written[column]);
    free(written);
    table->highest_percentages = scaled;
}

bool lh_table_check_scale(const lh_table *table, size_t row, size_t column, double number, lh_fault *fault) {
    double highest =
        table->highest_percentages && column < table->header.count ? table->highest_percentages[column] : 0;
    if (highest == 0 || has_sign(table, row, column) || !lh_could_be_fraction(number, highest))
        return true;
    return fail_scale(table, row, column, number, "among cells in percent", fault);
}

bool lh_table_check_sd_scale(const lh_table *table, size_t row, size_t value_column, size_t sd_column,
                             const char *unit, lh_fault *fault) {
    if (mark_at(table, row, value_column) == LH_MARK_PERCENT) {
        double sd = plain_at(table, row, sd_column);
        bool doubtful = sd > 0 && sd < 1 && !strchr(lh_table_heading(table, sd_column), '%');
        return !doubtful || fail_scale(table, row, sd_column, sd, "beside a cell in percent", fault);
    }
    double value =
        mark_at(table, row, sd_column) == LH_MARK_PERCENT ? plain_at(table, row, value_column) : NAN;
    if (!isnan(value) && unit && !strchr(unit, '%') && !strstr(unit, "percent"))
        return lh_table_fail(table, row, fault,
                             "%s is a percentage, but %s is in %s: give the sd in that unit",
                             lh_table_heading(table, sd_column), lh_table_heading(table, value_column), unit);
    return !lh_could_be_fraction(value, 100) ||
           fail_scale(table, row, value_column, value, "beside an sd in percent", fault);
}

bool lh_table_shows_percentage(const lh_table *table, size_t row, size_t column, const char *label) {
    double own, wanted;
    return percentage_at(table, row, column, &own) && parse_percentage(label, &wanted) && own == wanted;
}

int lh_table_label(const lh_table *table, size_t row, size_t column, const char *const *labels) {
    /* The text of a workbook's percentage lacks its sign, and so is the worse guide. */
    int spelled = lh_label_index(labels, lh_table_text(table, row, column));
    if (spelled >= 0 && !mark_at(table, row, column))
        return spelled;
    for (int i = 0; labels[i]; i++)
        if (lh_table_shows_percentage(table, row, column, labels[i]))
            return i;
    return spelled;
}
