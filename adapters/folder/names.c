#include "adapters/folder/names.h"

#include "common/table/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MARK = 6, ID_AT = MARK + 3, MAX_ID = 999999999 };

char *lh_sample_name(const char *uid, size_t id) {
    return lh_format("lh%.*s-%zu", MARK, uid, id);
}

/* Of the sample name that starts here, or 0. */
static size_t name_length(const char *at) {
    if (strncasecmp(at, "lh", 2) != 0 || strspn(at + 2, "0123456789abcdefABCDEF") != MARK ||
        at[ID_AT - 1] != '-' || !isdigit((unsigned char)at[ID_AT]))
        return 0;
    return ID_AT + strspn(at + ID_AT, "0123456789");
}

void lh_mention_add(lh_mention *mention, const char *text, const char *uid) {
    for (const char *at = text; *at; at++) {
        if (!name_length(at))
            continue;
        size_t id = strtoul(at + ID_AT, NULL, 10);
        if (strncasecmp(at + 2, uid, MARK) != 0 || id > MAX_ID)
            mention->foreign = true;
        else if (!mention->id)
            mention->id = id;
        else
            mention->several |= id != mention->id;
    }
}

lh_mention lh_path_mention(const char *path, const char *uid) {
    lh_mention mention = {0};
    char *rest = lh_strdup(path);
    for (char *slash = rest; slash && !mention.id && !mention.foreign;) {
        slash = strrchr(rest, '/');
        lh_mention_add(&mention, slash ? slash : rest, uid);
        if (slash)
            *slash = '\0';
    }
    free(rest);
    return mention;
}

size_t lh_plain_id(const char *text) {
    static const char *const words[] = {"experiment", "exp", "sample", "run", "result", "id"};
    for (size_t i = 0; i < LH_COUNT(words); i++)
        if (strncasecmp(text, words[i], strlen(words[i])) == 0) {
            text += strlen(words[i]);
            text += strspn(text, " _-");
            break;
        }
    text += *text == '#';
    if (!isdigit((unsigned char)*text))
        return 0;
    char *end;
    size_t id = strtoul(text, &end, 10);
    /* A program that holds ids as reals writes 7.0. */
    if (*end == '.' || *end == ',')
        end += 1 + strspn(end + 1, "0");
    return *end || id > MAX_ID ? 0 : id;
}

static char *stem_of(const char *name) {
    const char *dot = strrchr(name, '.');
    return lh_format("%.*s", (int)(dot ? (size_t)(dot - name) : strlen(name)), name);
}

size_t lh_path_plain_id(const char *path) {
    char *stem = stem_of(path);
    size_t id = lh_plain_id(stem);
    free(stem);
    return id;
}

/* The letters of a text, or of its first word, in lower case and without sample names. */
static bool letters_among(const char *text, bool first_word, const char *const *words) {
    char letters[32] = "";
    size_t count = 0;
    for (const char *at = text; *at; at += name_length(at) ? name_length(at) : 1) {
        bool letter = !name_length(at) && isalpha((unsigned char)*at);
        if (!letter && count && first_word)
            break;
        if (letter && count + 1 < sizeof letters)
            letters[count++] = (char)tolower((unsigned char)*at);
    }
    return lh_name_index(words, letters) >= 0;
}

bool lh_label_is_no_sample(const char *label, bool leading) {
    static const char *const openings[] = {"blank", "standard", "std",     "calibration",
                                           "qc",    "mean",     "average", NULL};
    static const char *const words[] = {"blk",       "solventblank",
                                        "cal",       "calib",
                                        "calibrant", "control",
                                        "reference", "wash",
                                        "rinse",     "avg",
                                        "median",    "sd",
                                        "stdev",     "stddev",
                                        "rsd",       "cv",
                                        "sem",       "se",
                                        "variance",  "total",
                                        "sum",       "min",
                                        "max",       "minimum",
                                        "maximum",   "standarddeviation",
                                        NULL};
    return letters_among(label, leading, openings) || letters_among(label, false, words);
}

bool lh_path_is_no_sample(const char *path) {
    static const char *const words[] = {"blank", "standard", "std", "calibration", "wash", NULL};
    char *parts = lh_strdup(path), *place = NULL;
    bool found = false;
    for (char *part = strtok_r(parts, "/", &place); part; part = strtok_r(NULL, "/", &place)) {
        char *stem = stem_of(part);
        found |= letters_among(stem, false, words);
        free(stem);
    }
    free(parts);
    return found;
}

bool lh_heading_among(const char *heading, const char *const *words) {
    char *bare = lh_heading_name(heading);
    bool found = letters_among(bare, false, words);
    free(bare);
    return found;
}
