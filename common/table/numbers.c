/* Numbers and results, as spreadsheets in different countries write them. */
#include "common/table/grid.h"
#include "common/table/percent.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST = 64 };

bool lh_cell_is_error(const char *cell) {
    return cell[0] == '#' && isalpha((unsigned char)cell[1]);
}

bool lh_cell_is_missing(const char *cell) {
    static const char *const words[] = {"",     "n/a", "na", "n.a.", "nan", "nd",     "n.d.",   "nil", "null",
                                        "none", "-",   "--", "?",    ".",   "\u2013", "\u2014", NULL};
    return lh_word_index(words, cell) >= 0 || lh_cell_is_error(cell);
}

static size_t group_mark_at(const char *at, char decimal) {
    static const char *const marks[] = {" ", "'", "\u00a0", "\u202f", "\u2019", "\u2009", NULL};
    char other_mark = decimal == '.' ? ',' : '.';
    return *at == other_mark ? 1 : lh_prefix_length(at, marks);
}

/* The whole part may be grouped in threes. */
static bool read_as(const char *cell, char decimal, double *number) {
    char plain[LONGEST + 1];
    size_t length = 0;
    if (strlen(cell) > LONGEST)
        return false;
    bool minus = strncmp(cell, "\xe2\x88\x92", 3) == 0;
    if (minus || *cell == '-' || *cell == '+') {
        plain[length++] = (char)(minus ? '-' : *cell);
        cell += minus ? 3 : 1;
    }
    size_t digits = strspn(cell, "0123456789");
    bool groups = digits >= 1 && digits <= 3 && *cell != '0';
    for (;;) {
        memcpy(plain + length, cell, digits);
        length += digits;
        cell += digits;
        size_t mark = *cell && groups ? group_mark_at(cell, decimal) : 0;
        if (!mark || strspn(cell + mark, "0123456789") != 3)
            break;
        cell += mark;
        digits = 3;
    }
    for (; *cell; cell++) {
        if (strchr(".,", *cell) && *cell != decimal)
            return false;
        plain[length++] = (char)(*cell == decimal ? '.' : *cell);
    }
    plain[length] = '\0';
    return lh_number_parse(plain, number);
}

bool lh_cell_survey_number(const char *cell, bool *point_seen, bool *comma_seen) {
    double number;
    bool by_point = read_as(cell, '.', &number),
         by_comma = strpbrk(cell, ".,") ? read_as(cell, ',', &number) : by_point;
    *point_seen |= by_point && !by_comma;
    *comma_seen |= by_comma && !by_point;
    return by_point || by_comma;
}

bool lh_cell_is_number(const char *cell) {
    bool ignored = false;
    return lh_cell_survey_number(cell, &ignored, &ignored);
}

/* `cell` is part or all of a cell of `table`. The fault has no file or line. */
static bool read_number(const lh_table *table, const char *name, const char *cell, const char *unit,
                        double *number, lh_fault *fault) {
    char bare[LONGEST + 1];
    size_t length = strlen(cell), tail = unit ? strlen(unit) : 0;
    const char *digits = cell;
    bool has_unit = tail && length > tail && length <= LONGEST && strcmp(cell + length - tail, unit) == 0;
    /* Under the unit "1", 81 is not 8. */
    if (has_unit && (!isdigit((unsigned char)*unit) || cell[length - tail - 1] == ' ')) {
        memcpy(bare, cell, length - tail);
        bare[length - tail] = '\0';
        digits = lh_text_trim(bare);
    }
    /* Only 1,234 and 1.234 can be read in two ways. The file's other numbers decide. */
    bool point = table->point_seen && !table->comma_seen, comma = table->comma_seen && !table->point_seen;
    point |= table->separator != ';' && !table->comma_seen && !strchr(digits, ',');
    /* Semicolons separate the cells because the comma is the decimal mark. */
    comma |= table->separator == ';' && !table->point_seen && !strchr(digits, '.');
    double other;
    bool first = read_as(digits, comma ? ',' : '.', number);
    if (first && (point || comma))
        return true;
    bool second = read_as(digits, comma ? '.' : ',', &other);
    if (first && second && *number != other)
        return lh_fail(
            fault,
            "%s is '%s', which could be %.10g or %.10g: write it without a thousands separator, or "
            "with one more decimal",
            name, cell, *number, other);
    if (second && !first)
        *number = other;
    return first || second || lh_fail(fault, "%s is '%.80s', which is not a number", name, cell);
}

static bool check_usable(const lh_table *table, size_t row, size_t column, lh_fault *fault) {
    return lh_grid_mark(table, table->rows[row], column) != LH_MARK_UNUSABLE ||
           lh_table_fail(table, row, fault, "%s is %s", lh_table_heading(table, column),
                         lh_table_text(table, row, column));
}

bool lh_table_number(const lh_table *table, size_t row, size_t column, const char *unit, double *number,
                     lh_fault *fault) {
    const char *cell = lh_table_text(table, row, column);
    if (lh_grid_mark(table, table->rows[row], column) && lh_number_parse(cell, number))
        return lh_table_check_scale(table, row, column, *number, fault);
    if (!isdigit((unsigned char)*cell) && lh_cell_is_missing(cell)) {
        *number = NAN;
        return true;
    }
    return check_usable(table, row, column, fault) &&
           (read_number(table, lh_table_heading(table, column), cell, unit, number, fault) ||
            lh_table_fail(table, row, fault, "%s", fault->message)) &&
           lh_table_check_scale(table, row, column, *number, fault);
}

double lh_table_number_or_nan(const lh_table *table, size_t row, size_t column, const char *unit) {
    double number;
    lh_fault ignored;
    return lh_table_number(table, row, column, unit, &number, &ignored) ? number : NAN;
}

static bool read_word(const char *text, lh_result_cell *result) {
    static const struct {
        const char *words[16];
        lh_cell_kind kind;
        double value;
    } meanings[] = {
        {{"", "pending", "tbd"}, LH_CELL_BLANK, NAN},
        {{"nd", "n.d.", "n.d", "n/d", "notdetected", "trace", "traces", "<lod", "<loq", "<dl", "<mdl",
          "<lloq", "bdl", "blq", "bql"},
         LH_CELL_NOT_DETECTED,
         NAN},
        {{"failed", "failure"}, LH_CELL_FAILED, NAN},
        {{"pass", "passed", "yes", "true"}, LH_CELL_BOOLEAN, 1},
        {{"fail", "no", "false"}, LH_CELL_BOOLEAN, 0},
    };
    char word[LONGEST + 1];
    size_t length = 0;
    for (; *text && length < LONGEST; text++)
        if (*text != ' ')
            word[length++] = (char)tolower((unsigned char)*text);
    word[length] = '\0';
    for (size_t i = 0; i < LH_COUNT(meanings); i++)
        if (lh_name_index(meanings[i].words, word) >= 0) {
            *result = (lh_result_cell){meanings[i].kind, meanings[i].value, NAN};
            return true;
        }
    return false;
}

/* What follows a sign such as < or ≥, which sets the kind. */
static char *after_bound(char *text, lh_cell_kind *kind) {
    static const char *const signs[][2] = {{"<=", ">="}, {"<", ">"}, {"≤", "≥"},
                                           {"⩽", "⩾"},   {"≦", "≧"}, {"＜", "＞"}};
    for (size_t i = 0; i < LH_COUNT(signs); i++)
        for (size_t side = 0; side < 2; side++)
            if (strncmp(text, signs[i][side], strlen(signs[i][side])) == 0) {
                *kind = side ? LH_CELL_ABOVE : LH_CELL_BELOW;
                return text + strlen(signs[i][side]);
            }
    return text;
}

/* Ends `text` at its ±, and returns what follows; NULL if it has none. */
static char *cut_error(char *text) {
    static const char *const signs[] = {"±", "+/-", "+/−", "+-"};
    for (size_t i = 0; i < LH_COUNT(signs); i++) {
        char *sign = strstr(text, signs[i]);
        if (sign) {
            *sign = '\0';
            return sign + strlen(signs[i]);
        }
    }
    return NULL;
}

static bool read_result(const lh_table *table, const char *name, const char *text, const char *unit,
                        lh_result_cell *result, lh_fault *fault) {
    *result = (lh_result_cell){LH_CELL_MISSING, NAN, NAN};
    if (!isdigit((unsigned char)*text) && (read_word(text, result) || lh_cell_is_missing(text)))
        return true;
    result->kind = LH_CELL_NUMBER;
    char *copy = lh_strdup(text), *value = after_bound(copy, &result->kind);
    char *error = result->kind == LH_CELL_NUMBER ? cut_error(value) : NULL;
    bool good = read_number(table, name, lh_text_trim(value), unit, &result->value, fault) &&
                (!error || (read_number(table, name, lh_text_trim(error), unit, &result->sd, fault) &&
                            (result->sd >= 0 || lh_fail(fault, "its error is negative"))));
    if (!good && (error || value != copy) && !strstr(fault->message, "could be"))
        lh_fail(fault, "%s is '%.80s', which is not a number, a bound such as <0.05, or like 77.3 ± 2", name,
                text);
    free(copy);
    return good;
}

bool lh_table_result(const lh_table *table, size_t row, size_t column, const char *unit,
                     lh_result_cell *result, lh_fault *fault) {
    if (lh_grid_mark(table, table->rows[row], column)) {
        *result = (lh_result_cell){LH_CELL_NUMBER, NAN, NAN};
        return lh_table_number(table, row, column, unit, &result->value, fault);
    }
    if (!read_result(table, lh_table_heading(table, column), lh_table_text(table, row, column), unit, result,
                     fault))
        return lh_table_fail(table, row, fault, "%s", fault->message);
    return result->kind != LH_CELL_NUMBER || lh_table_check_scale(table, row, column, result->value, fault);
}

bool lh_result_cell_parse(const char *name, const char *text, const char *unit, lh_result_cell *result,
                          lh_fault *fault) {
    char *copy = lh_strdup(text);
    bool good = read_result(&(lh_table){.separator = ','}, name, lh_text_trim(copy), unit, result, fault);
    free(copy);
    return good;
}

bool lh_result_cell_to_binary(const char *name, lh_result_cell *cell, lh_fault *fault) {
    if (cell->kind == LH_CELL_BLANK || cell->kind == LH_CELL_MISSING)
        return true;
    bool digit = cell->kind == LH_CELL_NUMBER && (cell->value == 0 || cell->value == 1);
    if (!digit && cell->kind != LH_CELL_BOOLEAN && cell->kind != LH_CELL_FAILED)
        return lh_fail(
            fault, "'%s' is binary, so it must be pass or fail, yes or no, true or false, or 1 or 0", name);
    *cell = (lh_result_cell){LH_CELL_NUMBER, cell->value == 1, NAN};
    return true;
}
