#include "adapters/folder/wells.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_ROWS = 16, MAX_COLUMNS = 24 };

/* Returns what follows the well, or NULL. */
static const char *read_well(const char *text, size_t *row, size_t *column) {
    if (!isalpha((unsigned char)text[0]) || !isdigit((unsigned char)text[1]))
        return NULL;
    char *end;
    *row = (size_t)(toupper((unsigned char)text[0]) - 'A');
    *column = strtoul(text + 1, &end, 10) - 1;
    return *row < MAX_ROWS && *column < MAX_COLUMNS ? end : NULL;
}

bool lh_wells_parse(const char *text, lh_wells *wells, lh_fault *fault) {
    static const char *const sizes[] = {"6", "12", "24", "48", "96", "384", NULL};
    static const char *const corners[] = {"A1:B3", "A1:C4", "A1:D6", "A1:F8", "A1:H12", "A1:P24"};
    int size = lh_name_index(sizes, text);
    size_t row = 0, column = 0;
    const char *rest = read_well(size < 0 ? text : corners[size], &wells->row, &wells->column);
    rest = rest && *rest == ':' ? read_well(rest + 1, &row, &column) : NULL;
    if (!rest || *rest || row < wells->row || column < wells->column)
        return lh_fail(
            fault, "--wells takes 6, 12, 24, 48, 96 or 384, or two corners within A1:P24, not '%s'", text);
    wells->rows = row - wells->row + 1;
    wells->columns = column - wells->column + 1;
    return true;
}

size_t lh_wells_count(const lh_wells *wells) {
    return wells->rows * wells->columns;
}

lh_digits lh_well_name(const lh_wells *wells, size_t index) {
    lh_digits name;
    (void)snprintf(name.text, sizeof name.text, "%c%zu", (char)('A' + wells->row + index / wells->columns),
                   wells->column + index % wells->columns + 1);
    return name;
}
