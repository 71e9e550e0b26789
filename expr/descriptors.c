/* Which descriptor the text after a name's dot means. */
#include "expr/scan.h"

#include <string.h>

/* In lower case, as are Latin-1's accented capitals, whose second byte in UTF-8 follows 0xc3. */
static int folded(const char *at, const char *start) {
    int byte = (unsigned char)*at;
    bool accented = at > start && at[-1] == '\xc3';
    return accented || (byte >= 'A' && byte <= 'Z') ? byte | 0x20 : byte;
}

/* The length of the text that spells a heading in any case, with underscores or nothing between its words. */
static size_t heading_here(const char *text, const char *heading) {
    const char *at = text;
    for (const char *own = heading; *own; own++) {
        if (strchr(" _-", *own)) {
            if (*at == *own || *at == '_')
                at++;
            continue;
        }
        if (at > text && *at == '_')
            at++;
        if (folded(at, text) != folded(own, heading))
            return 0;
        at++;
    }
    return lh_in_word(at) ? 0 : (size_t)(at - text);
}

const lh_expr_descriptor *lh_descriptor_here(const char *at, const lh_expr_descriptor *descriptors,
                                             size_t count, size_t *length) {
    const lh_expr_descriptor *found = NULL;
    *length = 0;
    for (int exact = 1; exact >= 0 && !*length; exact--)
        for (size_t d = 0; d < count; d++) {
            const char *name = descriptors[d].name;
            size_t own = exact ? lh_word_here(at, name) : heading_here(at, name);
            if (own > *length) {
                *length = own;
                found = &descriptors[d];
            } else if (found && own == *length && strcmp(name, found->name) != 0) {
                found = NULL;
            }
        }
    return found;
}
