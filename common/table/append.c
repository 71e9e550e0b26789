/* More rows for a text table, written as the rest of it is. */

#include "common/table/grid.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t width, low; /* the bytes of an ASCII character, and which of them holds it */
} encoding;

static encoding encoding_of(const lh_text *bytes) {
    static const encoding wide[] = {
        {"UTF-32LE", 4, 0}, {"UTF-32BE", 4, 3}, {"UTF-16LE", 2, 0}, {"UTF-16BE", 2, 1}};
    /* A table is largely digits and separators, and the zeros around those tell. */
    for (size_t i = 0; i < LH_COUNT(wide); i++) {
        size_t plain = 0, units = bytes->size / wide[i].width;
        for (size_t unit = 0; unit < units; unit++) {
            bool ascii = true;
            for (size_t k = 0; k < wide[i].width; k++)
                ascii &= (bytes->bytes[unit * wide[i].width + k] != 0) == (k == wide[i].low);
            plain += ascii;
        }
        if (3 * plain > units)
            return wide[i];
    }
    return (encoding){lh_utf8_prefix(bytes->bytes, bytes->size) == bytes->size ? "UTF-8" : "WINDOWS-1252", 1,
                      0};
}

/* The character that ends `back` characters before the end, if it is ASCII. */
static int character_before(const lh_text *bytes, encoding e, size_t back) {
    size_t distance = (back + 1) * e.width;
    return distance <= bytes->size ? bytes->bytes[bytes->size - distance + e.low] : 0;
}

/* The kind of line end that the file used last. */
static const char *line_end_of(const lh_text *bytes, encoding e) {
    for (size_t back = 0; back < bytes->size / e.width; back++) {
        if (character_before(bytes, e, back) == '\n')
            return character_before(bytes, e, back + 1) == '\r' ? "\r\n" : "\n";
        if (character_before(bytes, e, back) == '\r')
            return "\r";
    }
    return "\n";
}

static void put_number(const lh_table *table, double number, lh_text *out) {
    bool comma = table->point_seen == table->comma_seen ? table->separator == ';' : table->comma_seen;
    lh_digits digits = lh_number_text(number);
    char *mark = strchr(digits.text, '.');
    /* 1,234 could be a thousand and more, and 1,2340 cannot. */
    bool pads =
        mark && strlen(mark) == 4 && !strchr(mark, 'e') && (table->separator == ';' || table->comma_seen);
    const char *quote = mark && comma && table->separator == ',' ? "\"" : "";
    if (mark && comma)
        *mark = ',';
    lh_text_printf(out, "%s%s%s%s", quote, digits.text, pads ? "0" : "", quote);
}

static void put_cell(const lh_table *table, const json_t *cell, lh_text *out) {
    const char *text = json_string_value(cell);
    if (json_is_number(cell))
        put_number(table, json_number_value(cell), out);
    if (!text)
        return;
    lh_text field = {0};
    lh_csv_text(&field, 0, text);
    const char *quote = *field.bytes != '"' && strchr(text, table->separator) ? "\"" : "";
    lh_text_printf(out, "%s%s%s", quote, field.bytes, quote);
    free(field.bytes);
}

static bool add_encoded(lh_text *bytes, encoding e, lh_text *text, lh_fault *fault) {
    iconv_t converter = iconv_open(e.name, "UTF-8");
    if ((intptr_t)converter == -1)
        return lh_fail(fault, "this system cannot write %s", e.name);
    size_t left = text->size, size = 4 * left, room = size;
    char *encoded = lh_alloc(size + 1, 1), *from = text->bytes, *to = encoded;
    bool good = iconv(converter, &from, &left, &to, &room) == 0;
    if (good)
        lh_text_add(bytes, encoded, size - room);
    iconv_close(converter);
    free(encoded);
    return good || lh_fail(fault, "a label cannot be written in its encoding, %s: save it as UTF-8", e.name);
}

bool lh_table_append(const lh_table *table, const json_t *rows, lh_text *bytes, lh_fault *fault) {
    encoding e = encoding_of(bytes);
    const char *line_end = line_end_of(bytes, e);
    int last = character_before(bytes, e, 0);
    lh_text text = {0};
    lh_text_put(&text, last == '\n' || last == '\r' ? "" : line_end);
    for (size_t row = 0; row < json_array_size(rows); row++) {
        const json_t *cells = json_array_get(rows, row);
        for (size_t column = 0; column < json_array_size(cells); column++) {
            if (column > 0)
                lh_text_add(&text, &table->separator, 1);
            put_cell(table, json_array_get(cells, column), &text);
        }
        lh_text_put(&text, line_end);
    }
    bool good = add_encoded(bytes, e, &text, fault);
    free(text.bytes);
    return good;
}
