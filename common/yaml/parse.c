#include "common/yaml/yaml.h"

#include "common/base/file.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

enum { MAX_DEPTH = 16, MAX_MEBIBYTES = 1 };

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *file;
    const lh_text *content;
    lh_fault *fault;
    bool illegible;   /* harmless in comments */
    size_t first_tab; /* the first line that is indented with a tab, or 0 */
    bool swallowed;   /* a line that looks like a list's item went on the text above it */
} reader;

static bool fail_here(reader *r, const char *cause) {
    return lh_fail(r->fault, "%s:%zu: %s", r->file, r->event.start_mark.line + 1, cause);
}

static bool advance(reader *r) {
    yaml_event_delete(&r->event);
    if (yaml_parser_parse(&r->parser, &r->event))
        return true;
    const yaml_parser_t *p = &r->parser;
    size_t line = p->problem_mark.line + 1;
    for (size_t at = 0; p->error == YAML_READER_ERROR && at < p->problem_offset && at < r->content->size;
         at++)
        line += r->content->bytes[at] == '\n';
    if (p->context)
        return lh_fail(r->fault, "%s:%zu: not valid YAML: %s %s that starts on line %zu", r->file, line,
                       p->problem, p->context, p->context_mark.line + 1);
    return lh_fail(r->fault, "%s:%zu: not valid YAML: %s", r->file, line, p->problem);
}

static bool read_scalar(reader *r, char **text) {
    const char *value = (const char *)r->event.data.scalar.value;
    if (strlen(value) != r->event.data.scalar.length || lh_utf8_prefix(value, strlen(value)) != strlen(value))
        return fail_here(r, "text must not hold a NUL or an invalid character");
    if (r->illegible && strstr(value, LH_ILLEGIBLE))
        return lh_fail_code_page(r->fault, r->file);
    *text = lh_strdup(value);
    return true;
}

static bool read_node(reader *r, lh_yaml *node, int depth);

static bool read_key(reader *r, lh_yaml *item, json_t *seen) {
    item->line = r->event.start_mark.line + 1;
    if (r->event.type != YAML_SCALAR_EVENT)
        return fail_here(r, "a key must be plain text, not an alias, a list or a map");
    if (!read_scalar(r, &item->key))
        return false;
    const json_t *first = json_object_get(seen, item->key);
    if (first)
        return lh_fail(r->fault, "%s:%zu: duplicate key '%s', first given on line %d", r->file, item->line,
                       item->key, (int)json_integer_value(first));
    json_object_set_new(seen, item->key, json_integer((json_int_t)item->line));
    return advance(r);
}

static bool read_items(reader *r, lh_yaml *node, int depth) {
    if (depth == MAX_DEPTH)
        return fail_here(r, "nesting is deeper than the limit of 16");
    json_auto_t *seen = json_object();
    size_t last_end = 0;
    while (advance(r)) {
        if (r->event.type == YAML_SEQUENCE_END_EVENT || r->event.type == YAML_MAPPING_END_EVENT)
            return true;
        lh_yaml *item = LH_PUSH(node->items, node->count);
        item->after_bare_comma = node->count > 1 && r->event.start_mark.index == last_end + 1;
        last_end = r->event.end_mark.index;
        if ((node->kind != LH_YAML_LIST && !read_key(r, item, seen)) || !read_node(r, item, depth + 1))
            return false;
    }
    return false;
}

static bool read_node(reader *r, lh_yaml *node, int depth) {
    node->file = r->file;
    node->line = node->key ? node->line : r->event.start_mark.line + 1;
    if (r->event.type == YAML_ALIAS_EVENT)
        return fail_here(r, "aliases are not allowed: write the value out");
    if (r->event.type == YAML_SCALAR_EVENT) {
        node->quoted = r->event.data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
        bool folded = !node->quoted && r->event.end_mark.line > r->event.start_mark.line;
        r->swallowed |= folded && strstr((const char *)r->event.data.scalar.value, " - ");
        return read_scalar(r, &node->text);
    }
    node->kind = r->event.type == YAML_MAPPING_START_EVENT ? LH_YAML_MAP : LH_YAML_LIST;
    return read_items(r, node, depth);
}

static bool read_stream(reader *r, lh_yaml *root) {
    for (int opening = 0; opening < 2; opening++)
        if (!advance(r))
            return false;
    if (r->event.type == YAML_STREAM_END_EVENT)
        return lh_fail(r->fault, "%s:1: the file is empty", r->file);
    if (!advance(r) || !read_node(r, root, 0))
        return false;
    /* A closing "---" starts a document with nothing in it. */
    while (advance(r)) {
        yaml_event_type_t type = r->event.type;
        if (type == YAML_STREAM_END_EVENT)
            return true;
        if (type != YAML_DOCUMENT_START_EVENT && type != YAML_DOCUMENT_END_EVENT &&
            (type != YAML_SCALAR_EVENT || r->event.data.scalar.length))
            return fail_here(r, "a second document starts here; the file may hold only one");
    }
    return false;
}

/* The length of the no-break, thin or ideographic space here, or 0. */
static size_t wide_space_at(const char *at) {
    static const char *const spaces[] = {"\u00a0", "\u202f", "\u2007", "\u2009", "\u3000", NULL};
    return lh_prefix_length(at, spaces);
}

static bool is_space(const char *at) {
    return *at == ' ' || *at == '\t' || wide_space_at(at);
}

/* YAML takes only plain spaces as indentation, which goes on after a list's dash, and around its punctuation.
 * But editors and web pages put tabs and no-break spaces there. One between two words belongs to the text,
 * and stays. `first_tab` receives the first line that is indented with a tab, if there is one. */
static lh_text with_plain_spaces(const lh_text *content, size_t tab_stop, size_t *first_tab) {
    lh_text plain = lh_text_new();
    size_t line = 1;
    for (const char *at = content->bytes; *at; line++) {
        for (size_t column = 0; is_space(at) || (*at == '-' && is_space(at + 1));) {
            size_t width = *at == '\t' ? tab_stop - column % tab_stop : 1;
            if (*at == '\t' && !*first_tab)
                *first_tab = line;
            lh_text_add(&plain, *at == '-' ? "-" : "        ", width);
            column += width;
            at += wide_space_at(at) ? wide_space_at(at) : 1;
        }
        for (char last = '\0'; *at && last != '\n'; last = plain.bytes[plain.size - 1]) {
            size_t wide = wide_space_at(at);
            bool syntax = wide && (strchr(" :,-[]{}", last) || strchr(" :,#[]{}\n", at[wide]) ||
                                   wide_space_at(at + wide));
            lh_text_add(&plain, syntax ? " " : at, 1);
            at += syntax ? wide : 1;
        }
    }
    return plain;
}

static lh_yaml *parse_text(reader *r, const lh_text *content, size_t tab_stop) {
    lh_text plain = with_plain_spaces(content, tab_stop, &r->first_tab);
    r->content = &plain;
    r->swallowed = false;
    yaml_parser_initialize(&r->parser);
    yaml_parser_set_input_string(&r->parser, (const unsigned char *)plain.bytes, plain.size);
    lh_yaml *root = lh_alloc(1, sizeof *root);
    if (!read_stream(r, root)) {
        lh_yaml_free(root);
        root = NULL;
    }
    yaml_event_delete(&r->event);
    yaml_parser_delete(&r->parser);
    r->content = NULL;
    free(plain.bytes);
    return root;
}

/* NULL unless every line finds its place at this tab stop. */
static lh_yaml *try_tab_stop(reader r, const lh_text *content, size_t tab_stop) {
    lh_fault ignored;
    r.fault = &ignored;
    lh_yaml *root = parse_text(&r, content, tab_stop);
    if (!r.swallowed)
        return root;
    lh_yaml_free(root);
    return NULL;
}

static bool same_nesting(const lh_yaml *a, const lh_yaml *b) {
    bool same = a->kind == b->kind && a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = same_nesting(&a->items[i], &b->items[i]);
    return same;
}

/* Where tabs and spaces are mixed, the lines were aligned at the editor's own tab stops. Takes over `wide`,
 * the tree at stops of eight if there is one, and gives it back if no other does better. */
static lh_yaml *parse_with_narrow_tabs(const reader *r, const lh_text *content, lh_yaml *wide) {
    lh_yaml *four = try_tab_stop(*r, content, 4), *two = try_tab_stop(*r, content, 2);
    if (!four && !two) {
        if (!wide && strstr(r->fault->message, "not valid YAML"))
            lh_fail(r->fault,
                    "%s. Line %zu is indented with a tab: if others have spaces, use spaces throughout",
                    r->fault->message, r->first_tab);
        return wide;
    }
    lh_yaml_free(wide);
    if (!four || !two)
        return four ? four : two;
    bool same = same_nesting(four, two);
    lh_yaml_free(two);
    if (same)
        return four;
    lh_yaml_free(four);
    lh_fail(r->fault, "%s:%zu: this file's meaning depends on how wide a tab is: indent it with spaces",
            r->file, r->first_tab);
    return NULL;
}

lh_yaml *lh_yaml_parse(const char *file, const void *bytes, size_t size, lh_fault *fault) {
    lh_text content = {0};
    lh_text_add(&content, bytes, size);
    lh_yaml *root = NULL;
    reader r = {.file = file, .fault = fault};
    if (lh_text_decode_partly(&content, file, &r.illegible, fault))
        root = parse_text(&r, &content, 8);
    if (r.first_tab && (!root || r.swallowed))
        root = parse_with_narrow_tabs(&r, &content, root);
    free(content.bytes);
    return root;
}

lh_yaml *lh_yaml_load(const char *file, lh_fault *fault) {
    lh_text content = {0};
    bool read = lh_file_read(file, MAX_MEBIBYTES, &content, fault);
    lh_yaml *root = read ? lh_yaml_parse(file, content.bytes, content.size, fault) : NULL;
    free(content.bytes);
    return root;
}

static void clear(lh_yaml *node) {
    for (size_t i = 0; i < node->count; i++)
        clear(&node->items[i]);
    free(node->items);
    free(node->key);
    free(node->text);
}

void lh_yaml_free(lh_yaml *root) {
    if (root)
        clear(root);
    free(root);
}
