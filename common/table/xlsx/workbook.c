/* What a workbook's sheets share: their list, the strings and the styles. */
#include "common/table/xlsx/workbook.h"

#include <stdlib.h>
#include <string.h>
#include <unistr.h>

enum { MAX_LINKS = 4096, MAX_FORMATS = 1 << 16, LONGEST_STRING = 1 << 18, LONGEST_NAME = 1024 };
enum { BUILT_IN_FORMATS = 164 };

size_t lh_workbook_index(const char *text) {
    size_t index = 0, length = 0;
    for (; text[length] >= '0' && text[length] <= '9' && length < 9; length++)
        index = 10 * index + (size_t)(text[length] - '0');
    return length && !text[length] ? index : SIZE_MAX;
}

uint32_t lh_workbook_keep(lh_workbook *book, char *text, int mark) {
    lh_text *pool = &book->table->pool;
    text = mark ? text : lh_text_trim(text);
    if (!*text)
        return 0;
    if (mark)
        lh_text_add(pool, &(char){(char)mark}, 1);
    size_t offset = pool->size;
    lh_text_add(pool, text, strlen(text) + 1);
    return (uint32_t)offset;
}

bool lh_workbook_add_text(const lh_workbook *book, lh_text *string, const char *piece) {
    for (const char *at; (at = strchr(piece, '_'));) {
        lh_text_add(string, piece, (size_t)(at - piece));
        bool escape = at[1] == 'x' && strspn(at + 2, "0123456789abcdefABCDEF") == 4 && at[6] == '_';
        ucs4_t code = escape ? (ucs4_t)strtoul(at + 2, NULL, 16) : '_';
        uint8_t bytes[4];
        int length = code && code != '\r' ? u8_uctomb(bytes, code, sizeof bytes) : 0;
        lh_text_add(string, bytes, length > 0 ? (size_t)length : 0);
        piece = at + (escape ? 7 : 1);
    }
    lh_text_put(string, piece);
    return string->size <= LONGEST_STRING ||
           lh_package_fail(book->package, "a cell is past the limit of length");
}

/* A part's relationships: how it finds the others. */
typedef struct {
    char *id, *type, *part;
} part_link;

typedef struct {
    lh_workbook *book;
    const char *source;
    int folder; /* the length of the source's folder */
    part_link *links;
    size_t count;
} link_list;

static bool on_link(void *context, const char *name, const char **attributes) {
    link_list *list = context;
    if (strcmp(name, "Relationship") != 0)
        return true;
    const char *id = lh_xml_attribute(attributes, "Id"), *target = lh_xml_attribute(attributes, "Target");
    const char *type = strrchr(lh_xml_attribute(attributes, "Type"), '/');
    if (!type || strlen(type) + strlen(id) + strlen(target) > LONGEST_NAME)
        return true;
    if (list->count == MAX_LINKS)
        return lh_package_fail(list->book->package, "it is past the limit of %d parts", MAX_LINKS);
    target += lh_prefix_length(target, (const char *const[]){"./", NULL});
    size_t root = lh_prefix_length(target, (const char *const[]){"../", "/", NULL});
    char *part = lh_format("%.*s%s", root ? 0 : list->folder, list->source, target + root);
    *LH_PUSH(list->links, list->count) = (part_link){lh_strdup(id), lh_strdup(type + 1), part};
    return true;
}

static bool read_links(link_list *list, const char *source) {
    const char *slash = strrchr(source, '/');
    list->source = source;
    list->folder = slash ? (int)(slash + 1 - source) : 0;
    char *part = lh_format("%.*s_rels/%s.rels", list->folder, source, source + list->folder);
    bool good = lh_package_parse(list->book->package, part, (lh_xml_handlers){.start = on_link}, list);
    free(part);
    return good;
}

/* With `id` NULL, the first of that type. */
static const char *linked_part(const link_list *list, const char *type, const char *id) {
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->links[i].type, type) == 0 && (!id || strcmp(list->links[i].id, id) == 0))
            return list->links[i].part;
    return NULL;
}

static void free_links(link_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        free(list->links[i].id);
        free(list->links[i].type);
        free(list->links[i].part);
    }
    free(list->links);
}

static bool is_set(const char **attributes, const char *name) {
    const char *value = lh_xml_attribute(attributes, name);
    return strcmp(value, "1") == 0 || strcmp(value, "true") == 0;
}

static bool on_workbook(void *context, const char *name, const char **attributes) {
    const link_list *list = context;
    lh_workbook *book = list->book;
    book->from_1904 |= strcmp(name, "workbookPr") == 0 && is_set(attributes, "date1904");
    book->stale |= strcmp(name, "calcPr") == 0 && is_set(attributes, "fullCalcOnLoad");
    if (strcmp(name, "sheet") != 0)
        return true;
    if (book->sheet_count == MAX_LINKS)
        return lh_package_fail(book->package, "it is past the limit of %d sheets", MAX_LINKS);
    const char *part = linked_part(list, "worksheet", lh_xml_attribute(attributes, "id"));
    if (!part) /* a chart */
        return true;
    const char *state = lh_xml_attribute(attributes, "state");
    char *title = lh_format("%.200s", lh_xml_attribute(attributes, "name"));
    lh_text_make_printable(title);
    *LH_PUSH(book->sheets, book->sheet_count) =
        (lh_worksheet){title, lh_strdup(part), *state && strcmp(state, "visible") != 0};
    return true;
}

typedef struct {
    lh_workbook *book;
    lh_text string;
    bool phonetic; /* within a reading aid, which is no part of the text */
} string_reader;

static bool on_string_start(void *context, const char *name, const char **attributes) {
    (void)attributes;
    ((string_reader *)context)->phonetic |= strcmp(name, "rPh") == 0;
    return true;
}

static bool on_string_end(void *context, const char *name, char *text) {
    string_reader *r = context;
    lh_workbook *book = r->book;
    r->phonetic &= strcmp(name, "rPh") != 0;
    if (strcmp(name, "t") == 0 && !r->phonetic)
        return lh_workbook_add_text(book, &r->string, text);
    if (strcmp(name, "si") != 0)
        return true;
    *LH_PUSH(book->strings, book->string_count) =
        r->string.size ? lh_workbook_keep(book, r->string.bytes, 0) : 0;
    r->string.size = 0;
    return book->string_count <= LH_WORKBOOK_CELLS ||
           lh_package_fail(book->package, "it is past the limit of %d strings", LH_WORKBOOK_CELLS);
}

static bool read_strings(lh_workbook *book, const char *part) {
    string_reader r = {.book = book};
    bool good =
        lh_package_parse(book->package, part, (lh_xml_handlers){on_string_start, on_string_end, NULL}, &r);
    free(r.string.bytes);
    return good;
}

typedef struct {
    lh_workbook *book;
    bool in_formats, in_styles;
} style_reader;

static bool on_style_start(void *context, const char *name, const char **attributes) {
    style_reader *r = context;
    size_t id = lh_workbook_index(lh_xml_attribute(attributes, "numFmtId"));
    r->in_formats |= strcmp(name, "numFmts") == 0;
    r->in_styles |= strcmp(name, "cellXfs") == 0;
    if (r->in_formats && strcmp(name, "numFmt") == 0 && id < MAX_FORMATS)
        r->book->formats[id] = lh_format_by_code(lh_xml_attribute(attributes, "formatCode"));
    if (r->in_styles && strcmp(name, "xf") == 0)
        *LH_PUSH(r->book->styles, r->book->style_count) = id < MAX_FORMATS ? (uint16_t)id : 0;
    return true;
}

static bool on_style_end(void *context, const char *name,
                         char *text) { /* NOLINT(readability-non-const-parameter) */
    (void)text;
    style_reader *r = context;
    r->in_formats &= strcmp(name, "numFmts") != 0;
    r->in_styles &= strcmp(name, "cellXfs") != 0;
    return true;
}

static bool read_styles(lh_workbook *book, const char *part) {
    style_reader r = {.book = book};
    book->formats = lh_alloc(MAX_FORMATS, sizeof *book->formats);
    for (size_t id = 0; id < BUILT_IN_FORMATS; id++)
        book->formats[id] = lh_format_by_id(id);
    return lh_package_parse(book->package, part, (lh_xml_handlers){on_style_start, on_style_end, NULL}, &r);
}

static bool fail_kind(const lh_workbook *book, const char *kind) {
    return lh_fail(book->fault, "%s is %s: save it as .xlsx, or save the sheet as CSV UTF-8", book->file,
                   kind);
}

static bool read_contents(lh_workbook *book, const char *part) {
    const char *ending = part ? strrchr(part, '.') : NULL;
    if (ending && strcmp(ending, ".bin") == 0)
        return fail_kind(book, "a binary workbook (.xlsb)");
    if (!part)
        return fail_kind(book, "an archive with no workbook in it");
    link_list list = {.book = book};
    bool good = read_links(&list, part) &&
                lh_package_parse(book->package, part, (lh_xml_handlers){.start = on_workbook}, &list) &&
                (book->sheet_count || fail_kind(book, "a document with no worksheet"));
    const char *strings = linked_part(&list, "sharedStrings", NULL),
               *styles = linked_part(&list, "styles", NULL);
    /* Some writers link to shared strings that they never write. */
    good = good && (!strings || !lh_package_has(book->package, strings) || read_strings(book, strings)) &&
           (!styles || read_styles(book, styles));
    free_links(&list);
    return good;
}

bool lh_workbook_open(lh_workbook *book, lh_table *table, const void *bytes, size_t size, lh_fault *fault) {
    *book = (lh_workbook){.file = table->file, .fault = fault, .table = table};
    book->package = lh_package_open(book->file, bytes, size, fault);
    if (!book->package)
        return false;
    if (!lh_package_has(book->package, "_rels/.rels"))
        return fail_kind(book, lh_package_has(book->package, "content.xml")
                                   ? "an OpenDocument file (.ods)"
                                   : "an archive with no workbook in it");
    char uncalculated[] = "a formula with no saved value: open the workbook in Excel or LibreOffice, "
                          "recalculate it, and save it";
    table->separator = ',';
    lh_text_add(&table->pool, "", 1);
    book->uncalculated = lh_workbook_keep(book, uncalculated, LH_MARK_UNUSABLE);
    link_list list = {.book = book};
    bool good = read_links(&list, "") && read_contents(book, linked_part(&list, "officeDocument", NULL));
    free_links(&list);
    return good;
}

void lh_workbook_close(lh_workbook *book) {
    for (size_t i = 0; i < book->sheet_count; i++) {
        free(book->sheets[i].name);
        free(book->sheets[i].part);
    }
    free(book->sheets);
    free(book->strings);
    free(book->formats);
    free(book->styles);
    free(book->merges);
    lh_package_close(book->package);
}
