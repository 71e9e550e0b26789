#include "common/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

/* 0 if it is not a valid character. */
static size_t character_length(const unsigned char *at, size_t left) {
    if (at[0] < 0x80)
        return 1;
    size_t length = 2 + (size_t)(at[0] >= 0xe0) + (size_t)(at[0] >= 0xf0);
    if (at[0] < 0xc2 || at[0] > 0xf4 || length > left)
        return 0;
    uint32_t code = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    return code >= least[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

size_t lh_utf8_prefix(const char *bytes, size_t size) {
    size_t at = 0, length;
    while (at < size && (length = character_length((const unsigned char *)bytes + at, size - at)))
        at += length;
    return at;
}

void lh_text_make_printable(char *text) {
    size_t size = strlen(text);
    for (size_t at = 0; (at += lh_utf8_prefix(text + at, size - at)) < size;)
        text[at] = '?';
    for (; *text; text++)
        if (iscntrl((unsigned char)*text))
            *text = ' ';
}

static size_t space_at(const char *at) {
    static const char *const wide[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x8b", "\xef\xbb\xbf",
                                       "\xe3\x80\x80"};
    for (size_t i = 0; (unsigned char)*at >= 0x80 && i < LH_COUNT(wide); i++)
        if (strncmp(at, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return isspace((unsigned char)*at) != 0;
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
