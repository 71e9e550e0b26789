/* Text in the encodings that people's programs save. */
#include "common/base/file.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

static bool starts_with(const lh_text *content, const char *mark, size_t size) {
    return content->size >= size && memcmp(content->bytes, mark, size) == 0;
}

/* NULL for UTF-8. */
static const char *encoding_of(const lh_text *content) {
    const char *b = content->bytes;
    if (starts_with(content, "\xff\xfe\0\0", 4) || starts_with(content, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(content, "\xff\xfe", 2) || starts_with(content, "\xfe\xff", 2))
        return "UTF-16";
    /* Without a mark, UTF-16 shows as a zero in every other byte. */
    if (content->size >= 4 && (!b[0]) != (!b[1]) && (!b[0]) == (!b[2]) && (!b[1]) == (!b[3]))
        return b[0] ? "UTF-16LE" : "UTF-16BE";
    bool marked = starts_with(content, "\xef\xbb\xbf", 3);
    /* UTF-8 with a stray byte would pass as Windows-1252, with each of its accents garbled. */
    size_t sequences = 0, strays = 0;
    for (size_t at = 0; at < content->size; at++) {
        for (size_t end = at + lh_utf8_prefix(b + at, content->size - at); at < end; at++)
            sequences += (unsigned char)b[at] >= 0xc0;
        strays += at < content->size;
    }
    return marked || sequences >= strays ? NULL : "WINDOWS-1252";
}

/* Signs that Western text has beside letters: quotes, dashes, °, ±, µ, ² and so on. */
static bool is_western_sign(char c) {
    return strchr(
               "\x80\x84\x85\x89\x91\x92\x93\x94\x95\x96\x97\x99\xa1\xa3\xa7\xa9\xaa\xab\xae\xb0\xb1\xb2\xb3"
               "\xb5\xb7\xb9\xba\xbb\xbc\xbd\xbe\xbf\xd7",
               c) != NULL;
}

/* Windows-1252 gives nearly any bytes a meaning. But Western text has its accents one or two at a time, among
 * plain letters, whereas Cyrillic, Greek and East Asian code pages make whole words of high bytes. */
static bool looks_western(const lh_text *content) {
    const char *b = content->bytes;
    for (size_t at = 0; at < content->size; at++) {
        size_t start = at, letters = 0;
        for (; (unsigned char)b[at] >= 0x80 && b[at] != '\xa0'; at++) {
            if (strchr("\x81\x83\x88\x8d\x8f\x90\x98\x9d", b[at]))
                return false;
            letters += !is_western_sign(b[at]) && !(b[at] == '\xc5' && at == start); /* as in Å² */
        }
        bool alone = !isalpha((unsigned char)b[at]) && !(start && isalpha((unsigned char)b[start - 1]));
        if ((at - start >= 3 && letters >= 2) || (at - start >= 2 && letters && alone))
            return false;
    }
    return true;
}

static void keep_ascii(lh_text *content) {
    lh_text kept = {0};
    for (size_t at = 0; at < content->size; at++)
        if ((unsigned char)content->bytes[at] < 0x80)
            lh_text_add(&kept, content->bytes + at, 1);
        else
            lh_text_put(&kept, LH_ILLEGIBLE);
    free(content->bytes);
    *content = kept;
}

static bool convert(lh_text *content, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    lh_text converted = {0};
    char *in = content->bytes, chunk[65536];
    size_t left = content->size;
    bool valid = true;
    do {
        char *out = chunk;
        size_t room = sizeof chunk;
        valid = iconv(converter, &in, &left, &out, &room) != (size_t)-1 || errno == E2BIG;
        lh_text_add(&converted, chunk, sizeof chunk - room);
    } while (valid && left);
    iconv_close(converter);
    free(content->bytes);
    *content = converted;
    return valid;
}

bool lh_text_decode_partly(lh_text *content, const char *name, bool *illegible, lh_fault *fault) {
    if (starts_with(content, "PK\3\4", 4) || starts_with(content, "\xd0\xcf\x11\xe0", 4))
        return lh_fail(fault, "%s is a workbook or an archive, not text: save the sheet as CSV UTF-8", name);
    const char *encoding = encoding_of(content);
    *illegible = encoding && strcmp(encoding, "WINDOWS-1252") == 0 && !looks_western(content);
    if (*illegible)
        keep_ascii(content);
    else if (encoding && !convert(content, encoding))
        return lh_fail(fault, "%s is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8", name);
    size_t kept = 0, line = 1, valid = lh_utf8_prefix(content->bytes, content->size);
    /* Some programs end a file with NULs, or with the end mark of DOS. */
    while (content->size &&
           (content->bytes[content->size - 1] == '\0' || content->bytes[content->size - 1] == 0x1a))
        content->size--;
    for (size_t at = starts_with(content, "\xef\xbb\xbf", 3) ? 3 : 0; at < content->size; at++) {
        char c = content->bytes[at];
        if (c == '\0' || at >= valid)
            return lh_fail(fault, "%s:%zu: this is not text, or its encodings are mixed: save it as UTF-8",
                           name, line);
        if (c == '\r' && content->bytes[at + 1] == '\n')
            continue;
        line += c == '\r' || c == '\n';
        content->bytes[kept++] = (char)(c == '\r' ? '\n' : c);
    }
    content->size = kept;
    content->bytes[kept] = '\0';
    return true;
}

bool lh_fail_code_page(lh_fault *fault, const char *name) {
    return lh_fail(fault,
                   "%s is in an encoding that cannot be told for sure, such as a Cyrillic, Greek, Chinese, "
                   "Japanese or Korean code page: save it as UTF-8",
                   name);
}

bool lh_text_decode(lh_text *content, const char *name, lh_fault *fault) {
    bool illegible = false;
    return lh_text_decode_partly(content, name, &illegible, fault) &&
           (!illegible || lh_fail_code_page(fault, name));
}
