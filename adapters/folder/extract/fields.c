/* The cells of one line, and what they hold. */
#include "adapters/folder/extract/export.h"

#include "adapters/folder/extract/rules.h"
#include "common/table/grid.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NUMBER = 64, TAB_STOP = 8 };

static void split_words(lh_fields *fields) {
    size_t place = 0;
    lh_fields_item *word = NULL;
    for (char *at = fields->storage; *at; at++) {
        if (strchr(" \t\f", *at)) {
            if (*at != '\f')
                place += *at == '\t' ? TAB_STOP - place % TAB_STOP : 1;
            *at = '\0';
            word = NULL;
            continue;
        }
        if (!word) {
            word = LH_PUSH(fields->items, fields->width);
            *word = (lh_fields_item){at, place, place};
        }
        place += ((unsigned char)*at & 0xc0) != 0x80;
        word->end = place;
    }
    fields->count = fields->width;
}

static void split_cells(lh_fields *fields, char separator) {
    bool more = true;
    for (char *at = fields->storage; more; at++) {
        char *cell = at, *out = at;
        at += strspn(at, " ");
        at += at[0] == '=' && at[1] == '"'; /* how a CSV keeps a spreadsheet from reading text as a number */
        bool quoted = *at == '"' && strchr(at + 1, '"');
        for (at += quoted; *at && (quoted || *at != separator); at++) {
            if (quoted && *at == '"' && at[1] != '"') {
                quoted = false;
                continue;
            }
            at += quoted && *at == '"';
            *out++ = *at;
        }
        more = *at;
        *out = '\0';
        cell = lh_text_trim(cell);
        LH_PUSH(fields->items, fields->width)->text = cell;
        if (*cell)
            fields->count = fields->width;
    }
}

lh_fields lh_fields_split(const char *line, char separator) {
    lh_fields fields = {.storage = lh_strdup(line)};
    if (separator == ' ')
        split_words(&fields);
    else
        split_cells(&fields, separator);
    return fields;
}

void lh_fields_clear(lh_fields *fields) {
    free(fields->items);
    free(fields->storage);
    *fields = (lh_fields){0};
}

/* Copies the number out of "< 0.05 %" or "+  12.5". NONE if there is none. */
static lh_readout_kind bare_number(const char *cell, char bare[static LONGEST_NUMBER], bool *point,
                                   bool *comma) {
    static const char *const signs[] = {"<=", ">=", "<", ">", "\xe2\x89\xa4", "\xe2\x89\xa5"};
    lh_readout_kind kind = LH_READOUT_VALUE;
    for (size_t i = 0; i < LH_COUNT(signs) && kind == LH_READOUT_VALUE; i++)
        if (strncmp(cell, signs[i], strlen(signs[i])) == 0) {
            kind = i % 2 ? LH_READOUT_ABOVE : LH_READOUT_BELOW;
            cell += strlen(signs[i]);
        }
    cell += strspn(cell, " ");
    size_t sign = *cell == '+' || *cell == '-';
    bare[0] = *cell;
    cell += sign + strspn(cell + sign, " ");
    size_t length = strlen(cell);
    length -= length && cell[length - 1] == '%';
    while (length && cell[length - 1] == ' ')
        length--;
    /* "12 345" is more likely two cells that ran together than one number. */
    if (sign + length >= LONGEST_NUMBER || memchr(cell, ' ', length))
        return LH_READOUT_NONE;
    memcpy(bare + sign, cell, length);
    bare[sign + length] = '\0';
    return lh_cell_survey_number(bare, point, comma) ? kind : LH_READOUT_NONE;
}

/* Most cells are like -1.25E-003, and a long trace has millions. */
static bool is_plain_number(const char *cell) {
    const char *at = cell + (*cell == '-');
    size_t marks = 0;
    if (!isdigit((unsigned char)*at))
        return false;
    for (; isdigit((unsigned char)*at) || (*at == '.' && !marks++); at++)
        if (at - cell > LONGEST_NUMBER / 2)
            return false;
    if ((*at == 'E' || *at == 'e') && (at[1] == '-' || at[1] == '+') && at[2] == '0') {
        size_t digits = strspn(at + 2, "0123456789");
        at += digits <= 3 ? 2 + digits : 0;
    }
    return !*at;
}

lh_content lh_content_of(const char *cell) {
    static const char *const undetected[] = {"nd",           "n.d.",
                                             "n.d",          "n.a.",
                                             "n.f.",         "n/f",
                                             "not detected", "not found",
                                             "no peak",      "no peak is detected.",
                                             "<lod",         NULL};
    static const char *const failures[] = {
        "ovrflw", "over", "overflow", "overload", "under",     "missed",       "invalid", "error",
        "failed", "sat",  "masked",   "range?",   "path?",     "inf",          "-inf",    "<min",
        ">max",   "<loq", "nocalc",   "no cal",   "saturated", "undetermined", NULL};
    char bare[LONGEST_NUMBER];
    if (!*cell)
        return LH_HOLDS_NOTHING;
    if (is_plain_number(cell) || bare_number(cell, bare, &(bool){false}, &(bool){false}))
        return LH_HOLDS_NUMBER;
    if (lh_word_index(undetected, cell) >= 0 || !cell[strspn(cell, "-")])
        return LH_HOLDS_UNDETECTED;
    bool masked = *cell == '*' && cell[strlen(cell) - 1] == '*';
    if (masked || lh_word_index(failures, cell) >= 0 || !cell[strspn(cell, "?")] || lh_cell_is_missing(cell))
        return LH_HOLDS_FAILURE;
    return LH_HOLDS_TEXT;
}

size_t lh_fields_holding(const lh_fields *fields, lh_content content) {
    size_t count = 0;
    for (size_t i = 0; i < fields->count; i++)
        count += lh_content_of(fields->items[i].text) == content;
    return count;
}

void lh_marks_note(lh_marks *marks, const char *cell) {
    char bare[LONGEST_NUMBER];
    if (!bare_number(cell, bare, &marks->point, &marks->comma))
        return;
    marks->any_point |= strchr(bare, '.') != NULL;
    marks->any_comma |= strchr(bare, ',') != NULL;
    marks->ungrouped |= strspn(bare + (*bare == '-'), "0123456789") > 4;
}

/* Version numbers and dates look like decimal points, so the rest of a file counts only for the comma. */
static bool shows_decimal_comma(const lh_export *export, char separator) {
    lh_marks marks = {0};
    for (size_t line = 0; line < export->count && !marks.comma; line++) {
        lh_fields fields = lh_fields_split(export->lines[line].text, separator);
        for (size_t i = 0; i < fields.count; i++)
            lh_marks_note(&marks, fields.items[i].text);
        lh_fields_clear(&fields);
    }
    return marks.comma;
}

char lh_marks_decide(const lh_marks *marks, const lh_export *export, char separator) {
    if (export->sheet_count && marks->any_point)
        return marks->comma && marks->any_comma && !marks->point ? 0 : '.';
    if (marks->point && marks->comma)
        return 0;
    if (marks->point || marks->comma)
        return marks->point ? '.' : ',';
    if (!marks->any_comma)
        return '.';
    if (marks->any_point)
        return 0;
    return separator == ';' || marks->ungrouped || shows_decimal_comma(export, separator) ? ',' : 0;
}

bool lh_readout_parse(const char *cell, char mark, lh_readout *reading) {
    char bare[LONGEST_NUMBER], plain[LONGEST_NUMBER];
    bool point = false, comma = false;
    reading->kind = bare_number(cell, bare, &point, &comma);
    if (point || comma)
        mark = point ? '.' : ',';
    if (!reading->kind || (!mark && strpbrk(bare, ".,")))
        return false;
    size_t length = 0;
    for (const char *at = bare; *at; at++) {
        if (*at == mark)
            plain[length++] = '.';
        else if (strncmp(at, "\xe2\x88\x92", 3) == 0)
            plain[length++] = '-';
        else if (isalnum((unsigned char)*at) || strchr("+-", *at))
            plain[length++] = *at;
    }
    plain[length] = '\0';
    return lh_number_parse(plain, &reading->number);
}

bool lh_time_parse(const char *text, lh_clock clock, double *seconds) {
    static const char digits[] = "0123456789";
    size_t length = strspn(text, digits), colons = 0;
    if (!length || length > 6)
        return false;
    double days = 0;
    if (text[length] == '.' && strspn(text + length + 1, digits) == 2) {
        days = (double)strtol(text, NULL, 10);
        text += length + 1;
        length = 2;
    }
    double total = (double)strtol(text, NULL, 10);
    for (text += length; *text == ':' && colons < 2; text += 3, colons++) {
        if (strspn(text + 1, digits) != 2 || text[1] > '5')
            return false;
        total = 60 * total + (double)strtol(text + 1, NULL, 10);
    }
    length = *text == '.' || *text == ',' ? strspn(text + 1, digits) : 0;
    if (!colons || text[length ? length + 1 : 0] || (colons == 1 && (days > 0 || !clock)))
        return false;
    double fraction = 0;
    for (; length; length--)
        fraction = (fraction + (text[length] - '0')) / 10;
    total += 86400 * days + fraction;
    *seconds = lh_as_decimal(colons == 1 && clock == LH_CLOCK_HOURS ? 60 * total : total);
    return true;
}

double lh_as_decimal(double number) {
    lh_digits digits;
    (void)snprintf(digits.text, sizeof digits.text, "%.15g", number);
    return strtod(digits.text, NULL);
}
