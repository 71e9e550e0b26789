/* Numbers as spreadsheets in different countries write them. */
#include "common/table/grid.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { LONGEST = 64 };

bool lh_cell_is_missing(const char *cell) {
    static const char *const words[] = {"",     "n/a", "na",           "n.a.",        "nan", "nd",
                                        "n.d.", "nil", "null",         "none",        "-",   "--",
                                        "?",    ".",   "\xe2\x80\x93", "\xe2\x80\x94"};
    for (size_t i = 0; i < LH_COUNT(words); i++)
        if (strcasecmp(cell, words[i]) == 0)
            return true;
    return cell[0] == '#' && isalpha((unsigned char)cell[1]); /* a formula's error, in any language */
}

static size_t group_mark_at(const char *at, char decimal) {
    static const char *const marks[] = {" ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x99", "\xe2\x80\x89"};
    for (size_t i = 0; i < LH_COUNT(marks); i++)
        if (strncmp(at, marks[i], strlen(marks[i])) == 0)
            return strlen(marks[i]);
    return *at == (decimal == '.' ? ',' : '.');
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

bool lh_cell_is_number(const char *cell, bool *point_seen, bool *comma_seen) {
    double number;
    bool by_point = read_as(cell, '.', &number),
         by_comma = strpbrk(cell, ".,") ? read_as(cell, ',', &number) : by_point;
    *point_seen |= by_point && !by_comma;
    *comma_seen |= by_comma && !by_point;
    return by_point || by_comma;
}

bool lh_table_number(const lh_table *table, size_t row, size_t column, const char *unit, double *number,
                     lh_fault *fault) {
    const char *cell = lh_table_text(table, row, column), *heading = lh_table_heading(table, column);
    char bare[LONGEST + 1];
    size_t length = strlen(cell), tail = unit ? strlen(unit) : 0;
    if (!isdigit((unsigned char)*cell) && lh_cell_is_missing(cell)) {
        *number = NAN;
        return true;
    }
    const char *digits = cell;
    if (tail && length > tail && length <= LONGEST && strcmp(cell + length - tail, unit) == 0) {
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
        return lh_table_fail(
            table, row, fault,
            "%s is '%s', which could be %.10g or %.10g: write it without a thousands separator, or "
            "with one more decimal",
            heading, cell, *number, other);
    if (second && !first)
        *number = other;
    return first || second ||
           lh_table_fail(table, row, fault, "%s is '%.80s', which is not a number", heading, cell);
}
