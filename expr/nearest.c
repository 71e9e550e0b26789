#include "expr/nearest.h"

#include <ctype.h>
#include <string.h>

/* Levenshtein's, ignoring case, on the first characters. */
static size_t edit_distance(const char *a, const char *b) {
    enum { LONGEST = 64 };
    size_t length = strnlen(b, LONGEST), row[LONGEST + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; i < LONGEST && a[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replace = diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j - 1]));
            size_t gap = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = replace < gap ? replace : gap;
        }
    }
    return row[length];
}

void lh_nearest_offer(lh_nearest *nearest, const char *typed, const char *name) {
    size_t distance = edit_distance(typed, name);
    if (!nearest->name || distance < nearest->distance)
        *nearest = (lh_nearest){name, distance};
}

const char *lh_nearest_among(const char *typed, const char *const *names, size_t count) {
    lh_nearest nearest = {0};
    for (size_t i = 0; i < count && names[i]; i++)
        lh_nearest_offer(&nearest, typed, names[i]);
    return nearest.name;
}
