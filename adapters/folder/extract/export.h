/* An instrument's export as lines of text, and the cells and numbers in them. Thread-safe. */
#ifndef LH_EXPORT_H
#define LH_EXPORT_H

#include "adapters/folder/extract/extract.h"

#define LH_NOWHERE SIZE_MAX

typedef struct {
    char *text;
    size_t number;     /* in the file, or in its worksheet */
    const char *sheet; /* NULL in a text file */
    const char *signs; /* in a workbook, a character for each cell: '%' for a percentage. Else NULL */
} lh_export_line;

struct lh_export {
    char *file;
    lh_extract_status status; /* DONE if it could be read */
    lh_fault fault;
    lh_export_line *lines; /* a worksheet starts with a line "[NAME]", whose number is 0 */
    size_t count;
    char **sheets;
    size_t sheet_count;
    lh_text signs;   /* holds those of the lines */
    bool illegible;  /* it is in an unknown code page, of which only the ASCII is kept */
    bool open_ended; /* the last line has no line end */
};

/* Whether the file may have been cut off within this line. */
static inline bool lh_export_is_open(const lh_export *export, size_t line) {
    return export->open_ended && line + 1 == export->count;
}

/* The first line from this one on that is not blank; past the last if there is none. */
size_t lh_export_skip_blank(const lh_export *export, size_t line);

/* Whether nothing but blank lines comes from this one on. Never true of a workbook, which is whole. */
bool lh_export_ends_at(const lh_export *export, size_t line);

/* Nothing but spaces and separators; and nothing but a rule, such as ----|---- or =====. */
bool lh_line_is_blank(const char *line);
bool lh_line_is_rule(const char *line);

/* Just past `text` if `at` starts with it, else NULL. A run of spaces stands for any spaces or tabs. */
const char *lh_skip_text(const char *at, const char *text);

typedef struct {
    char *text;
    size_t start, end; /* of a word: its place in the line, in characters */
} lh_fields_item;

typedef struct {
    lh_fields_item *items;
    size_t count; /* without blank ones at the end */
    size_t width; /* with them */
    char *storage;
} lh_fields;

/* Trimmed and unquoted. The separator ' ' gives the words. The caller clears the result. */
lh_fields lh_fields_split(const char *line, char separator);
void lh_fields_clear(lh_fields *fields);

static inline const char *lh_fields_text(const lh_fields *fields, size_t index) {
    return index < fields->count ? fields->items[index].text : "";
}

/* The separators to try on a line, in order. */
#define LH_SEPARATORS "\t;,| "

typedef enum {
    LH_HOLDS_NOTHING,
    LH_HOLDS_NUMBER,     /* or a bound, such as <0.05 */
    LH_HOLDS_UNDETECTED, /* n.d., n.a., a dash */
    LH_HOLDS_FAILURE,    /* OVRFLW, NaN, #DIV/0! */
    LH_HOLDS_TEXT
} lh_content;

lh_content lh_content_of(const char *cell);

/* How many of the fields hold this. */
size_t lh_fields_holding(const lh_fields *fields, lh_content content);

/* Evidence for the decimal mark, from the numbers around a cell. Zero-initialise. */
typedef struct {
    bool point, comma;         /* as the mark of a number that can be read in only one way */
    bool any_point, any_comma; /* in any number */
    bool ungrouped;            /* some number shows that thousands are not set apart */
} lh_marks;

void lh_marks_note(lh_marks *marks, const char *cell);

/* '.' or ',', or 0 if the evidence leaves 1,234 in doubt. */
char lh_marks_decide(const lh_marks *marks, const lh_export *export, char separator);

/* Of a cell that holds a number. False if it can be read in two ways and `mark` is 0. */
bool lh_readout_parse(const char *cell, char mark, lh_readout *reading);

/* To fifteen digits, so that 0.1 + 0.2 is 0.3. */
double lh_as_decimal(double number);

#endif
