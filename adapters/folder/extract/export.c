#include "adapters/folder/extract/export.h"

#include "common/base/file.h"
#include "common/table/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { LIMIT_MIB = 64, MOST_LINES = 2000000, LONGEST_BOX_LINE = 4096 };

bool lh_line_is_blank(const char *line) {
    return !line[strspn(line, " \t\f,;\"")];
}

bool lh_line_is_rule(const char *line) {
    return !line[strspn(line, "-=_|+: \t")] &&
           (strstr(line, "---") || strstr(line, "===") || strstr(line, "___"));
}

size_t lh_export_skip_blank(const lh_export *export, size_t line) {
    while (line < export->count && lh_line_is_blank(export->lines[line].text))
        line++;
    return line;
}

bool lh_export_ends_at(const lh_export *export, size_t line) {
    return lh_export_skip_blank(export, line) >= export->count && !export->sheet_count;
}

const char *lh_skip_text(const char *at, const char *text) {
    while (*text) {
        size_t wanted = strspn(text, " \t"), found = wanted ? strspn(at, " \t") : 0;
        if (wanted ? !found : *at != *text)
            return NULL;
        at += wanted ? found : 1;
        text += wanted ? wanted : 1;
    }
    return at;
}

/* The row of a table that is drawn with box characters, with tabs between its cells; otherwise NULL. */
static char *unboxed(const char *line) {
    static const char bar[] = "\xe2\x94\x82";
    line += strspn(line, " ");
    if (strncmp(line, bar, 3) != 0)
        return NULL;
    lh_text row = lh_text_new();
    for (const char *cell = line + 3, *end; (end = strstr(cell, bar)); cell = end + 3)
        lh_text_printf(&row, "%s%.*s", cell == line + 3 ? "" : "\t", (int)(end - cell), cell);
    return row.bytes;
}

/* OpenLab wraps a cell that is too narrow, even within a number. Joins such a line to its row. */
static bool join_wrapped(char **row, const char *line) {
    lh_fields above = lh_fields_split(*row, '\t'), below = lh_fields_split(line, '\t');
    const char *first = lh_fields_text(&below, 0), *head = lh_fields_text(&above, 0);
    bool wrapped = above.width == below.width && strlen(*row) < LONGEST_BOX_LINE &&
                   (!*first || *first == '[' || (*head && head[strlen(head) - 1] == '.'));
    lh_text joined = {0};
    for (size_t i = 0; wrapped && i < above.width; i++) {
        const char *start = lh_fields_text(&above, i), *rest = lh_fields_text(&below, i);
        if (lh_content_of(rest) == LH_HOLDS_NUMBER)
            wrapped = strpbrk(start, ".,") && !strpbrk(rest, ".,");
        lh_text_printf(&joined, "%s%s%s", i ? "\t" : "", start, rest);
    }
    free(wrapped ? *row : joined.bytes);
    if (wrapped)
        *row = joined.bytes;
    lh_fields_clear(&above);
    lh_fields_clear(&below);
    return wrapped;
}

/* Except between digits, where it sets thousands apart, a no-break space is a space. */
static void break_spaces(char *text) {
    char *out = text;
    for (const char *at = text; *at; at++) {
        bool space = at[0] == '\xc2' && at[1] == '\xa0' &&
                     !(out > text && isdigit((unsigned char)out[-1]) && isdigit((unsigned char)at[2]));
        at += space;
        *out++ = (char)(space ? ' ' : *at);
    }
    *out = '\0';
}

static void split_lines(lh_export *export, char *text, bool workbook) {
    size_t number = 0;
    bool in_box = false, after_gap = true;
    const char *sheet = NULL;
    char *more_signs = export->signs.bytes;
    while (text && export->count < MOST_LINES) {
        char *line = strsep(&text, "\n");
        const char *signs = strsep(&more_signs, "\n");
        break_spaces(line);
        size_t length = strlen(line);
        if (!text && !length)
            break;
        export->open_ended = !text && !workbook;
        number++;
        if (workbook && after_gap && *line == '[' && line[length - 1] == ']' && !strchr(line, '\t')) {
            *LH_PUSH(export->sheets, export->sheet_count) = lh_format("%.*s", (int)length - 2, line + 1);
            sheet = export->sheets[export->sheet_count - 1];
            number = 0;
        }
        after_gap = !length;
        char *row = unboxed(line);
        bool joined = row && in_box && join_wrapped(&export->lines[export->count - 1].text, row);
        in_box = row;
        if (joined)
            free(row);
        else if (strncmp(line + strspn(line, " "), "\xe2\x94\x9c", 3) != 0) /* the rule between two rows */
            *LH_PUSH(export->lines, export->count) =
                (lh_export_line){row ? row : lh_strdup(line), number, sheet, signs};
    }
}

/* A file that is still being written may stop within a character of UTF-16, or before a workbook's index. */
static bool stops_short(const char *bytes, size_t size) {
    if (size >= 4 && memcmp(bytes, "PK\3\4", 4) == 0)
        return !memmem(bytes, size, "PK\5\6", 4);
    return size % 2 && (size < 4 || !bytes[2] != !bytes[3]);
}

lh_export *lh_export_parse(const char *file, const void *bytes, size_t size) {
    lh_export *export = lh_alloc(1, sizeof *export);
    export->file = lh_strdup(file);
    lh_text text = {0};
    bool workbook = lh_is_workbook(bytes, size);
    lh_text_add(&text, bytes, workbook ? 0 : size);
    bool read = workbook ? lh_workbook_text(file, NULL, bytes, size, &text, &export->signs, &export->fault)
                         : lh_text_decode_partly(&text, file, &export->illegible, &export->fault);
    if (read)
        split_lines(export, text.bytes, workbook);
    if (read ? lh_export_ends_at(export, 0) : stops_short(bytes, size)) {
        export->status = LH_EXTRACT_INCOMPLETE;
        lh_fail(&export->fault, "%s is %s", file, read ? "empty" : "cut short");
    } else if (!read) {
        export->status = LH_EXTRACT_ERROR;
    } else if (export->count >= MOST_LINES) {
        export->status = LH_EXTRACT_ERROR;
        lh_fail(&export->fault, "%s reaches the limit of %d lines", file, MOST_LINES);
    }
    free(text.bytes);
    return export;
}

lh_export *lh_export_load(const char *file) {
    lh_text content = {0};
    lh_fault fault;
    bool read = lh_file_read(file, LIMIT_MIB, &content, &fault);
    lh_export *export = lh_export_parse(file, read ? content.bytes : "", read ? content.size : 0);
    if (!read) {
        export->status = LH_EXTRACT_ERROR;
        export->fault = fault;
    }
    free(content.bytes);
    return export;
}

void lh_export_free(lh_export *export) {
    if (!export)
        return;
    for (size_t i = 0; i < export->count; i++)
        free(export->lines[i].text);
    lh_strings_free(export->sheets, export->sheet_count);
    free(export->signs.bytes);
    free(export->lines);
    free(export->file);
    free(export);
}
