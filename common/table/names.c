/* Headings, and the names that they stand for. */
#include "common/table/grid.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unicase.h>
#include <uninorm.h>

/* The next character that counts, in lower case. Latin-1's accented capitals are folded too. */
static int next_letter(const char **at) {
    for (;;) {
        *at += strspn(*at, " \t\n_-");
        if (strncmp(*at, "\xc2\xa0", 2) != 0)
            break;
        *at += 2;
    }
    int letter = (unsigned char)**at;
    if (!letter)
        return 0;
    (*at)++;
    if (letter != 0xc3 || !**at)
        return tolower(letter);
    /* In UTF-8, an accented letter is 0xc3 and a second byte, whose bit 0x20 makes it lower case. */
    int accented = (unsigned char)**at | 0x20;
    (*at)++;
    return 0x100 | accented;
}

/* What is left of `heading` after `name`, or NULL if it does not start with that. */
static const char *after(const char *heading, const char *name) {
    for (int letter; (letter = next_letter(&name));)
        if (next_letter(&heading) != letter)
            return NULL;
    return heading;
}

/* A Mac writes é as e and an accent, and keyboards differ on µ. NULL if it is ASCII. The caller frees it. */
static char *composed(const char *text) {
    if (lh_is_ascii(text))
        return NULL;
    return (char *)u8_normalize(UNINORM_NFKC, (const uint8_t *)text, strlen(text) + 1, NULL, &(size_t){0});
}

bool lh_names_alike(const char *a, const char *b) {
    char *own = composed(a), *other = composed(b);
    const char *rest = after(own ? own : a, other ? other : b);
    bool alike = rest && !next_letter(&rest);
    free(own);
    free(other);
    return alike;
}

char *lh_label_key(const char *label) {
    uint8_t *folded = NULL;
    if (!lh_is_ascii(label))
        folded =
            u8_casefold((const uint8_t *)label, strlen(label) + 1, NULL, UNINORM_NFKC, NULL, &(size_t){0});
    if (folded)
        return (char *)folded;
    char *key = lh_strdup(label);
    for (char *c = key; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return key;
}

bool lh_labels_equal(const char *a, const char *b) {
    char *own = lh_label_key(a), *other = lh_label_key(b);
    bool equal = strcmp(own, other) == 0;
    free(own);
    free(other);
    return equal;
}

/* Where the unit of a heading without brackets is set off from its name, or NULL. */
static const char *unit_separator(const char *heading) {
    const char *found = strstr(heading, " /");
    found = found ? found : strpbrk(heading, "/,");
    found = found ? found : strstr(heading, " %");
    return found ? found : strstr(heading, " °");
}

char *lh_heading_unit(const char *heading, size_t *name_length) {
    size_t length = strlen(heading);
    bool bracketed = length && strchr(")]", heading[length - 1]);
    const char *opening =
        bracketed ? strrchr(heading, heading[length - 1] == ')' ? '(' : '[') : unit_separator(heading);
    if (!opening || opening == heading)
        return NULL;
    const char *name_end = opening, *end = bracketed ? heading + length - 1 : heading + length;
    while (name_end > heading + 1 && name_end[-1] == ' ')
        name_end--;
    if (name_length)
        *name_length = (size_t)(name_end - heading);
    const char *start = opening + (strncmp(opening, " /", 2) == 0 ? 2 : 1);
    char *padded = lh_format("%.*s", (int)(end - start), start);
    char *unit = lh_strdup(lh_text_trim(padded));
    free(padded);
    return unit;
}

char *lh_heading_name(const char *heading) {
    size_t length = strlen(heading);
    free(lh_heading_unit(heading, &length));
    return lh_format("%.*s", (int)length, heading);
}

int lh_heading_fit(const char *heading, const char *name) {
    if (strcmp(heading, name) == 0)
        return 3;
    if (!*heading || !after(heading, name))
        return 0;
    if (lh_names_alike(heading, name))
        return 2;
    char *bare = lh_heading_name(heading);
    bool fits = lh_names_alike(bare, name);
    free(bare);
    return fits;
}

static bool fits_another_better(const char *heading, int fit, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (lh_heading_fit(heading, names[i]) > fit)
            return true;
    return false;
}

bool lh_table_match(const lh_table *table, const char *const *names, size_t count, size_t *columns,
                    lh_fault *fault) {
    for (size_t i = 0; i < count; i++) {
        size_t rival = LH_NO_COLUMN;
        int best = 0;
        columns[i] = LH_NO_COLUMN;
        for (size_t column = 0; column < table->header.count; column++) {
            const char *heading = lh_table_heading(table, column);
            int fit = lh_heading_fit(heading, names[i]);
            if (fit == 0 || fit < best || fits_another_better(heading, fit, names, count))
                continue;
            rival = fit == best ? columns[i] : LH_NO_COLUMN;
            best = fit;
            columns[i] = column;
        }
        if (rival != LH_NO_COLUMN)
            return lh_fail(fault, "%s:%u: columns %zu ('%s') and %zu ('%s') could both be '%s': rename one",
                           table->file, table->header.line, rival + 1, lh_table_heading(table, rival),
                           columns[i] + 1, lh_table_heading(table, columns[i]), names[i]);
    }
    return true;
}

static int only_match(const char *const *labels, const char *cell,
                      bool (*match)(const char *, const char *)) {
    int index = -1, matches = 0;
    for (int i = 0; labels[i]; i++)
        if (match(labels[i], cell)) {
            index = i;
            matches++;
        }
    return matches == 1 ? index : -1;
}

int lh_label_index(const char *const *labels, const char *cell) {
    int index = lh_name_index(labels, cell);
    if (index < 0)
        index = only_match(labels, cell, lh_labels_equal);
    return index < 0 && *cell ? only_match(labels, cell, lh_names_alike) : index;
}
