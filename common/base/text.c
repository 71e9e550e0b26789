#include "common/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistr.h>

lh_text lh_text_new(void) {
    return (lh_text){.bytes = lh_strdup(""), .capacity = 1};
}

void lh_text_add(lh_text *text, const void *bytes, size_t size) {
    if (text->size + size >= text->capacity) {
        text->capacity = (text->size + size) / 2 * 3 + 64;
        text->bytes = realloc(text->bytes, text->capacity);
        if (!text->bytes)
            abort();
    }
    if (size)
        memcpy(text->bytes + text->size, bytes, size);
    text->size += size;
    text->bytes[text->size] = '\0';
}

void lh_text_put(lh_text *text, const char *string) {
    lh_text_add(text, string, strlen(string));
}

void lh_text_printf(lh_text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *piece;
    int length = vasprintf(&piece, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    lh_text_add(text, piece, (size_t)length);
    free(piece);
}

void lh_strings_free(char **strings, size_t count) {
    for (size_t i = 0; i < count; i++)
        free(strings[i]);
    free(strings);
}

bool lh_is_ascii(const char *text) {
    for (; text && *text; text++)
        if (!isascii(*text))
            return false;
    return true;
}

size_t lh_utf8_prefix(const char *bytes, size_t size) {
    const char *invalid = (const char *)u8_check((const uint8_t *)bytes, size);
    return invalid ? (size_t)(invalid - bytes) : size;
}

void lh_text_make_printable(char *text) {
    size_t size = strlen(text);
    for (size_t at = lh_utf8_prefix(text, size); at < size; at += lh_utf8_prefix(text + at, size - at))
        text[at] = '?';
    for (; *text; text++)
        if (iscntrl((unsigned char)*text))
            *text = ' ';
}

void lh_text_put_printable(lh_text *text, const char *string) {
    size_t start = text->size;
    lh_text_put(text, string ? string : "");
    lh_text_make_printable(text->bytes + start);
}

size_t lh_prefix_length(const char *text, const char *const *prefixes) {
    for (; *prefixes; prefixes++)
        if (strncmp(text, *prefixes, strlen(*prefixes)) == 0)
            return strlen(*prefixes);
    return 0;
}

/* The length in bytes of the space that stands here, or 0. */
static size_t space_at(const char *at) {
    static const char *const wide[] = {"\u00a0", "\u202f", "\u200b", "\ufeff", "\u3000", NULL};
    if (!isascii(*at))
        return lh_prefix_length(at, wide);
    return isspace((unsigned char)*at) ? 1 : 0;
}

char *lh_assignment_split(char *word) {
    char *equals = strchr(word, '=');
    while (equals && equals > word && equals[-1] == '\\')
        equals = strchr(equals + 1, '=');
    if (!equals)
        return NULL;
    char *to = word;
    for (const char *from = word; from < equals; from++)
        if (from[0] != '\\' || from[1] != '=')
            *to++ = *from;
    *to = '\0';
    return equals + 1;
}

char *lh_text_trim(char *text) {
    while (space_at(text))
        text += space_at(text);
    char *end = text;
    for (char *at = text; *at;)
        if (space_at(at))
            at += space_at(at);
        else
            end = ++at;
    *end = '\0';
    return text;
}

lh_digits lh_number_text(double value) {
    lh_digits digits;
    for (int precision = 15; precision <= 17; precision++) {
        (void)snprintf(digits.text, sizeof digits.text, "%.*g", precision, value);
        if (strtod(digits.text, NULL) == value)
            break;
    }
    return digits;
}

bool lh_number_parse(const char *text, double *value) {
    char *end;
    if (text[strspn(text, "0123456789+-.eE")] != '\0')
        return false;
    *value = strtod(text, &end);
    return end != text && *end == '\0' && isfinite(*value);
}

int lh_name_index(const char *const *names, const char *name) {
    for (int i = 0; name && names[i]; i++)
        if (strcmp(names[i], name) == 0)
            return i;
    return -1;
}

int lh_word_index(const char *const *words, const char *word) {
    for (int i = 0; word && words[i]; i++)
        if (strcasecmp(words[i], word) == 0)
            return i;
    return -1;
}
