/* Reading and writing Jansson trees. */
#include "common/wire/message.h"

#include <math.h>
#include <string.h>

static void write_string(const char *text, lh_text *out) {
    lh_text_put(out, "\"");
    while (*text) {
        size_t plain = 0;
        while ((unsigned char)text[plain] >= ' ' && text[plain] != '"' && text[plain] != '\\')
            plain++;
        lh_text_add(out, text, plain);
        text += plain;
        if (*text == '"' || *text == '\\')
            lh_text_printf(out, "\\%c", *text++);
        else if (*text == '\n' || *text == '\r')
            lh_text_put(out, *text++ == '\n' ? "\\n" : "\\r");
        else if (*text)
            lh_text_printf(out, "\\u%04x", (unsigned)*text++);
    }
    lh_text_put(out, "\"");
}

/* Jansson's own writer prints 0.35 as 0.34999999999999998. */
static void write_scalar(const json_t *value, lh_text *out) {
    if (json_is_string(value)) {
        write_string(json_string_value(value), out);
    } else if (json_is_integer(value)) {
        lh_text_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        lh_digits digits = lh_number_text(json_real_value(value));
        lh_text_put(out, digits.text);
        lh_text_put(out, strpbrk(digits.text, ".e") ? "" : ".0");
    } else if (json_is_boolean(value)) {
        lh_text_put(out, json_is_true(value) ? "true" : "false");
    } else {
        lh_text_put(out, "null");
    }
}

void lh_json_write(const json_t *value, lh_text *out) {
    const char *key, *comma = "";
    json_t *item;
    if (json_is_object(value)) {
        lh_text_put(out, "{");
        json_object_foreach((json_t *)value, key, item) {
            lh_text_put(out, comma);
            write_string(key, out);
            lh_text_put(out, ":");
            lh_json_write(item, out);
            comma = ",";
        }
        lh_text_put(out, "}");
    } else if (json_is_array(value)) {
        lh_text_put(out, "[");
        for (size_t i = 0; i < json_array_size(value); i++) {
            lh_text_put(out, i ? "," : "");
            lh_json_write(json_array_get(value, i), out);
        }
        lh_text_put(out, "]");
    } else {
        write_scalar(value, out);
    }
}

char *lh_json_text(const json_t *value) {
    lh_text text = {0};
    lh_json_write(value, &text);
    return text.bytes;
}

/* Digests are stored in journals, so this must never change. Bytes go in a fixed order on any machine. */
static uint64_t hash_word(uint64_t state, uint64_t word) {
    for (int shift = 0; shift < 64; shift += 8)
        state = lh_hash(state, &(unsigned char){(unsigned char)(word >> shift)}, 1);
    return state ^ state >> 32;
}

uint64_t lh_json_digest(const json_t *value) {
    uint64_t state = hash_word(LH_HASH_START, json_is_number(value) ? JSON_REAL : json_typeof(value)),
             word = 0;
    const char *key;
    json_t *item;
    json_object_foreach((json_t *)value, key, item) {
        word += hash_word(lh_hash(state, key, strlen(key)), lh_json_digest(item));
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        word = hash_word(word + state, lh_json_digest(json_array_get(value, i)));
    if (json_is_string(value))
        word = lh_hash(state, json_string_value(value), json_string_length(value));
    if (json_is_number(value))
        memcpy(&word, &(double){json_number_value(value) + 0.0}, sizeof word);
    return hash_word(state, word);
}

json_t *lh_json_number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

const char *lh_field_text(const json_t *map, const char *name) {
    return json_string_value(json_object_get(map, name));
}

bool lh_field_is(const json_t *map, const char *name, const char *text) {
    const char *own = lh_field_text(map, name);
    return own && text && strcmp(own, text) == 0;
}

bool lh_field_flag(const json_t *map, const char *name) {
    return json_is_true(json_object_get(map, name));
}

double lh_field_number(const json_t *map, const char *name, double fallback) {
    const json_t *value = json_object_get(map, name);
    return json_is_number(value) ? json_number_value(value) : fallback;
}

json_t *lh_refusal(const lh_fault *fault) {
    return json_pack("{sb s{ss ss}}", "ok", false, "error", "code", fault->code ? fault->code : "bad_request",
                     "message", fault->message);
}

json_t *lh_member(json_t *map, const char *name, json_t *(*make)(void)) {
    if (!json_object_get(map, name))
        json_object_set_new(map, name, make());
    return json_object_get(map, name);
}
