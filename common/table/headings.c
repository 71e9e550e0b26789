#include "common/table/headings.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char separators[] = " _-.,:";

/* Where `word` stands on its own at the start or end of `text`, in brackets, or before them. Else NULL. */
static const char *find_word(const char *text, const char *word) {
    for (const char *at = text; (at = strcasestr(at, word)); at++) {
        const char *end = at + strlen(word), *next = end + strspn(end, separators);
        bool starts = at == text || strchr(separators, at[-1]) || strchr("([", at[-1]);
        bool ends = next > end || strchr("()[]/", *end);
        if (starts && ends && (at == text || strchr("()[]/%", *next)))
            return at;
    }
    return NULL;
}

char *lh_heading_subject(const char *heading, lh_heading_kind *statistic) {
    static const struct {
        const char *word;
        lh_heading_kind statistic;
    } words[] = {{"standard deviation", LH_SD_HEADING},
                 {"std dev", LH_SD_HEADING},
                 {"std. dev", LH_SD_HEADING},
                 {"std_dev", LH_SD_HEADING},
                 {"stddev", LH_SD_HEADING},
                 {"stdev", LH_SD_HEADING},
                 {"std", LH_SD_HEADING},
                 {"sd", LH_SD_HEADING},
                 {"s.d", LH_SD_HEADING},
                 {"±", LH_SD_HEADING},
                 {"mean", LH_MEAN_HEADING},
                 {"average", LH_MEAN_HEADING},
                 {"avg", LH_MEAN_HEADING}};
    for (size_t i = 0; i < LH_COUNT(words); i++) {
        const char *start = find_word(heading, words[i].word);
        if (!start)
            continue;
        const char *end = start + strlen(words[i].word);
        end += strspn(end, separators);
        if (start > heading && strchr("([", start[-1]) && *end && strchr(")]", *end)) {
            start--;
            end += 1 + strspn(end + 1, separators);
        }
        while (start > heading && strchr(separators, start[-1]))
            start--;
        *statistic = words[i].statistic;
        bool spaced = start > heading && isgraph((unsigned char)*end) && !strchr(")]", *end);
        return lh_format("%.*s%s%s", (int)(start - heading), heading, spaced ? " " : "", end);
    }
    *statistic = LH_PLAIN_HEADING;
    return lh_strdup(heading);
}

bool lh_heading_has_subject(const char *heading, const char *name) {
    lh_heading_kind ignored;
    char *subject = lh_heading_subject(heading, &ignored), *bare = lh_heading_name(subject);
    bool alike = lh_names_alike(subject, name) || lh_names_alike(bare, name);
    free(subject);
    free(bare);
    return alike;
}

/* Whether a heading is `name`, give or take a statistic in either and a unit in the heading. */
static bool is_about(const char *heading, const char *name) {
    lh_heading_kind ignored;
    char *wanted = lh_heading_subject(name, &ignored);
    bool about = lh_heading_has_subject(heading, wanted);
    free(wanted);
    return about;
}

size_t lh_statistic_column(const lh_table *table, const char *name, const char *unit, lh_heading_kind wanted,
                           const char *const *taken) {
    size_t found = LH_NO_COLUMN, count = 0;
    for (size_t column = 0; column < lh_table_columns(table); column++) {
        const char *heading = lh_table_heading(table, column);
        lh_heading_kind statistic;
        char *subject = lh_heading_subject(heading, &statistic);
        bool unnamed = strchr("([/%", *subject), fits = statistic == wanted;
        char *padded = lh_format("x %s", subject), *own = lh_heading_unit(unnamed ? padded : subject, NULL);
        if (wanted == LH_SD_HEADING && own && lh_unit_is_known(own) &&
            (unnamed || !lh_names_alike(subject, name)))
            fits = fits && unit && lh_units_equal(own, unit);
        free(own);
        free(padded);
        free(subject);
        if (unnamed)
            fits = fits && wanted == LH_SD_HEADING && column > 0 &&
                   is_about(lh_table_heading(table, column - 1), name);
        else
            fits = fits && is_about(heading, name);
        for (size_t i = 0; fits && taken[i]; i++)
            fits = !lh_names_alike(heading, taken[i]);
        found = fits ? column : found;
        count += fits;
    }
    return count == 1 ? found : LH_NO_COLUMN;
}

static bool has_plain_column(const lh_table *table, const char *name) {
    bool found = false;
    for (size_t i = 0; !found && i < lh_table_columns(table); i++) {
        lh_heading_kind statistic;
        char *subject = lh_heading_subject(lh_table_heading(table, i), &statistic),
             *bare = lh_heading_name(subject);
        found = lh_names_alike(lh_table_heading(table, i), name) ||
                (statistic == LH_PLAIN_HEADING && lh_names_alike(bare, name));
        free(subject);
        free(bare);
    }
    return found;
}

void lh_name_statistics(const lh_table *table, const char *name, const char *unit, const char *const *taken,
                        char **value, char **sd) {
    char **names[] = {[LH_MEAN_HEADING] = value, [LH_SD_HEADING] = sd};
    for (lh_heading_kind statistic = LH_MEAN_HEADING; statistic <= LH_SD_HEADING; statistic++) {
        size_t column = lh_statistic_column(table, name, unit, statistic, taken);
        if (column == LH_NO_COLUMN || has_plain_column(table, *names[statistic]))
            continue;
        free(*names[statistic]);
        *names[statistic] = lh_strdup(lh_table_heading(table, column));
    }
}

/* The spellings of one unit, as in °C, deg C and C, or min and mins, have the same core. */
static char *unit_core(const char *unit) {
    static const char *const spellings[][2] = {
        {"\xc2\xb0", ""},  {"\xc2\xba", ""},  {"degrees", ""},    {"deg", ""},     {"Celsius", "C"},
        {"\xc2\xb5", "u"}, {"\xce\xbc", "u"}, {"minutes", "min"}, {"mins", "min"}, {"seconds", "s"},
        {"secs", "s"},     {"sec", "s"},      {"hours", "h"},     {"hrs", "h"},    {"hr", "h"},
        {"percent", "%"},  {"L", "l"},        {" ", ""}};
    lh_text core = lh_text_new();
    while (*unit) {
        size_t i = 0;
        while (i < LH_COUNT(spellings) && strncmp(unit, spellings[i][0], strlen(spellings[i][0])) != 0)
            i++;
        bool known = i < LH_COUNT(spellings);
        lh_text_add(&core, known ? spellings[i][1] : unit, known ? strlen(spellings[i][1]) : 1);
        unit += known ? strlen(spellings[i][0]) : 1;
    }
    return core.bytes;
}

bool lh_units_equal(const char *a, const char *b) {
    char *first = unit_core(a), *second = unit_core(b);
    bool same = strcasecmp(first, second) == 0;
    free(first);
    free(second);
    return same;
}

bool lh_cell_check_unit(const char *path, const lh_table *table, size_t column, const char *name,
                        const char *unit, lh_fault *fault) {
    const char *heading = lh_table_heading(table, column);
    if (!unit || lh_names_alike(heading, name))
        return true;
    lh_heading_kind ignored;
    char *subject = lh_heading_subject(heading, &ignored), *given = lh_heading_unit(subject, NULL);
    bool same = !given || lh_units_equal(given, unit);
    if (!same)
        lh_fail(fault,
                "%s: the column '%s' is in the unit '%s', but the campaign has '%s' in '%s': convert it, or "
                "correct the heading",
                path, heading, given, name, unit);
    free(given);
    free(subject);
    return same;
}

static bool is_base_unit(const char *text, size_t length) {
    static const char *const units[] = {
        "m",   "g",     "s",  "l",   "M",  "mol", "K",   "C",    "F",   "A",   "V",    "W",   "J",
        "N",   "Pa",    "Hz", "S",   "T",  "eV",  "Ah",  "Wh",   "Da",  "bar", "Torr", "P",   "cal",
        "ohm", "Ω",     "Å",  "min", "h",  "d",   "day", "days", "atm", "psi", "rpm",  "ppm", "ppb",
        "eq",  "equiv", "wt", "vol", "at", "w",   "v",   "in",   "ft",  "yd",  "oz",   "lb",  "cwt",
        "gal", "sccm",  "HV", "AU",  "OD", "U",   "USD", "EUR",  "$",   "€",   "£"};
    for (size_t i = 0; i < LH_COUNT(units); i++)
        if (strlen(units[i]) == length && strncmp(units[i], text, length) == 0)
            return true;
    return false;
}

bool lh_unit_is_known(const char *unit) {
    static const char marks[] = " /*.^-%0123456789·²³⁻¹";
    char *copy = lh_strdup(unit), *rest = NULL;
    bool known = strchr(unit, '%');
    /* Spaces first, since a unit's core has none. */
    for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        char *core = unit_core(word);
        known |= !*core;
        for (const char *at = core; *at;) {
            size_t length = isascii(*at) || strchr(marks, *at) ? strcspn(at, marks) : strcspn(at, " /");
            if (length && !is_base_unit(at, length) &&
                !(strchr("pnumcdkMG", *at) && is_base_unit(at + 1, length - 1))) {
                free(core);
                free(copy);
                return false;
            }
            known |= length > 0;
            at += length ? length : 1;
        }
        free(core);
    }
    free(copy);
    return known;
}
