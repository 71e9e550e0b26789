#include "common/wire/message.h"

#include <math.h>
#include <msgpack.h>
#include <stdlib.h>
#include <string.h>

static bool too_deep(lh_fault *fault) {
    return lh_fail_as(fault, "too_large", "the frame nests deeper than the limit of %d", LH_MAX_NESTING);
}

/* How a MessagePack item goes on after its first byte: a count of `count_bytes`, then `fixed` bytes, then for
 * each of the count either one byte or `items` items. */
typedef struct {
    uint64_t count;
    unsigned count_bytes, fixed, items;
} layout;

static layout layout_of(unsigned first) {
    if (first >= 0x80 && first <= 0x9f)
        return (layout){first & 15, 0, 0, first < 0x90 ? 2 : 1};
    if (first >= 0xa0 && first <= 0xbf)
        return (layout){first & 31, 0, 0, 0};
    if (first >= 0xc4 && first <= 0xc9) /* bin, ext */
        return (layout){0, 1U << (first - 0xc4) % 3, first >= 0xc7, 0};
    if (first >= 0xca && first <= 0xd3) /* numbers */
        return (layout){0, 0, 1U << (first & 3), 0};
    if (first >= 0xd4 && first <= 0xd8) /* fixext */
        return (layout){0, 0, 1 + (1U << (first - 0xd4)), 0};
    if (first >= 0xd9 && first <= 0xdb) /* str */
        return (layout){0, 1U << (first - 0xd9), 0, 0};
    if (first >= 0xdc && first <= 0xdf) /* array, map */
        return (layout){0, 2U << (first & 1), 0, first < 0xde ? 1 : 2};
    return (layout){0, 0, 0, 0};
}

/* msgpack-c reserves memory for as many items as a header claims, so five bytes could cost gigabytes. */
static bool check_declared_sizes(const unsigned char *at, const unsigned char *end, lh_fault *fault) {
    uint64_t pending[LH_MAX_NESTING + 1] = {1};
    for (int depth = 0; depth >= 0;) {
        if (pending[depth]-- == 0) {
            depth--;
            continue;
        }
        layout item = layout_of(at < end ? *at : 0);
        if ((size_t)(end - at) < 1 + item.count_bytes + item.fixed)
            return lh_fail(fault, "the frame ends in the middle of a MessagePack value");
        for (unsigned i = 1; i <= item.count_bytes; i++)
            item.count = item.count << 8 | at[i];
        at += 1 + item.count_bytes + item.fixed;
        if (item.count > (size_t)(end - at))
            return lh_fail(fault, "the frame claims more content than it has");
        if (item.items && depth == LH_MAX_NESTING)
            return too_deep(fault);
        if (item.items)
            pending[++depth] = item.count * item.items;
        else
            at += item.count;
    }
    return at == end || lh_fail(fault, "the frame must hold one MessagePack map, or JSON that starts with {");
}

static json_t *text_from(const char *bytes, size_t size, lh_fault *fault) {
    json_t *text = size && memchr(bytes, 0, size) ? NULL : json_stringn(size ? bytes : "", size);
    if (!text)
        lh_fail(fault, "a string is not UTF-8 text");
    return text;
}

static json_t *tree_from(const msgpack_object *object, lh_fault *fault);

static bool add_pair(json_t *map, const msgpack_object_kv *pair, lh_fault *fault) {
    json_auto_t *key = tree_from(&pair->key, fault), *value = key ? tree_from(&pair->val, fault) : NULL;
    bool added = value != NULL;
    if (added) {
        char *name = json_is_string(key) ? lh_strdup(json_string_value(key)) : lh_json_text(key);
        added = json_object_get(map, name) ? lh_fail(fault, "the key '%.80s' comes twice", name)
                                           : json_object_set(map, name, value) == 0;
        free(name);
    }
    return added;
}

static json_t *container_from(const msgpack_object *object, lh_fault *fault) {
    bool map = object->type == MSGPACK_OBJECT_MAP, whole = true;
    json_t *container = map ? json_object() : json_array();
    for (uint32_t i = 0; whole && i < (map ? object->via.map.size : object->via.array.size); i++)
        whole = map ? add_pair(container, &object->via.map.ptr[i], fault)
                    : json_array_append_new(container, tree_from(&object->via.array.ptr[i], fault)) == 0;
    if (whole)
        return container;
    json_decref(container);
    return NULL;
}

static json_t *tree_from(const msgpack_object *object, lh_fault *fault) {
    const msgpack_object_union *via = &object->via;
    switch (object->type) {
    case MSGPACK_OBJECT_NIL:
        return json_null();
    case MSGPACK_OBJECT_BOOLEAN:
        return json_boolean(via->boolean);
    case MSGPACK_OBJECT_POSITIVE_INTEGER:
        return via->u64 > INT64_MAX ? json_real((double)via->u64) : json_integer((json_int_t)via->u64);
    case MSGPACK_OBJECT_NEGATIVE_INTEGER:
        return json_integer(via->i64);
    case MSGPACK_OBJECT_FLOAT32:
    case MSGPACK_OBJECT_FLOAT64:
        return isinf(via->f64) ? json_string("Infinity") : lh_json_number(via->f64);
    case MSGPACK_OBJECT_STR:
        return text_from(via->str.ptr, via->str.size, fault);
    case MSGPACK_OBJECT_ARRAY:
    case MSGPACK_OBJECT_MAP:
        return container_from(object, fault);
    case MSGPACK_OBJECT_BIN: {
        /* Older packers send text this way. */
        json_t *text = text_from(via->bin.ptr, via->bin.size, fault);
        return text ? text : json_false();
    }
    default: /* harmless in an unknown field, and refused in any known one */
        return json_false();
    }
}

static void keep_packed_id(const msgpack_object_map *map, lh_envelope *envelope) {
    for (uint32_t i = 0; envelope && i < map->size && !envelope->id.size; i++) {
        const msgpack_object *key = &map->ptr[i].key;
        if (key->type == MSGPACK_OBJECT_STR && key->via.str.size == 2 &&
            memcmp(key->via.str.ptr, "id", 2) == 0)
            msgpack_pack_object(&(msgpack_packer){&envelope->id, lh_pack_into_text}, map->ptr[i].val);
    }
}

static json_t *decode_packed(const char *frame, size_t size, lh_envelope *envelope, lh_fault *fault) {
    if (!check_declared_sizes((const unsigned char *)frame, (const unsigned char *)frame + size, fault))
        return NULL;
    msgpack_unpacked unpacked;
    msgpack_unpacked_init(&unpacked);
    json_t *message = NULL;
    if (msgpack_unpack_next(&unpacked, frame, size, NULL) == MSGPACK_UNPACK_SUCCESS &&
        unpacked.data.type == MSGPACK_OBJECT_MAP) {
        keep_packed_id(&unpacked.data.via.map, envelope);
        message = tree_from(&unpacked.data, fault);
    } else {
        lh_fail(fault, "the frame must hold one MessagePack map, or JSON that starts with {");
    }
    msgpack_unpacked_destroy(&unpacked);
    return message;
}

/* Python, LabVIEW and MATLAB all write NaN and Infinity, which strict JSON lacks. An infinity of either
 * sign becomes text, so that the field which holds it is refused by name. Deep nesting is refused here. */
static bool make_strict(const char *at, const char *end, lh_text *strict, lh_fault *fault) {
    static const char *const words[][2] = {
        {"NaN", "null"}, {"Infinity", "\"Infinity\""}, {"-Infinity", "\"Infinity\""}};
    int depth = 0;
    while (at < end) {
        const char *next = at + 1, *replacement = NULL;
        if (*at == '"') {
            while (next < end && *next != '"')
                next += *next == '\\' && next + 1 < end ? 2 : 1;
            next += next < end;
        }
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
        if (depth > LH_MAX_NESTING)
            return too_deep(fault);
        for (size_t i = 0; i < LH_COUNT(words); i++)
            if (*at == words[i][0][0] && strncmp(at, words[i][0], strlen(words[i][0])) == 0) {
                replacement = words[i][1];
                next = at + strlen(words[i][0]);
            }
        lh_text_add(strict, replacement ? replacement : at,
                    replacement ? strlen(replacement) : (size_t)(next - at));
        at = next;
    }
    return true;
}

static json_t *decode_json(const char *frame, size_t size, lh_envelope *envelope, lh_fault *fault) {
    lh_text copy = {0}, strict = {0};
    json_t *message = NULL;
    json_error_t error;
    bool terminated = frame[size - 1] == '\0'; /* as C clients often send it */
    lh_text_add(&copy, frame, terminated ? size - 1 : size);
    if (make_strict(copy.bytes, copy.bytes + copy.size, &strict, fault)) {
        message = json_loadb(strict.bytes, strict.size, JSON_REJECT_DUPLICATES, &error);
        if (!message)
            lh_fail(fault, "the frame is not valid JSON: %s", error.text);
    }
    if (envelope && json_object_get(message, "id"))
        lh_json_write(json_object_get(message, "id"), &envelope->id);
    free(copy.bytes);
    free(strict.bytes);
    return message;
}

json_t *lh_message_decode(const void *frame, size_t size, lh_envelope *envelope, lh_fault *fault) {
    bool json = size && *(const char *)frame == '{';
    if (envelope)
        *envelope = (lh_envelope){.json = json};
    if (size > LH_MAX_FRAME) {
        lh_fail_as(fault, "too_large", "the frame is larger than the limit of 1 MiB");
        return NULL;
    }
    if (json)
        return decode_json(frame, size, envelope, fault);
    return decode_packed(size ? frame : "", size, envelope, fault);
}

json_t *lh_reply_decode(const void *frame, size_t size, lh_fault *fault) {
    return decode_packed(size ? frame : "", size, NULL, fault);
}
