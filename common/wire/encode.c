#include "common/wire/message.h"

#include <msgpack.h>
#include <string.h>

int lh_pack_into_text(void *text, const char *bytes, size_t size) {
    lh_text_add(text, bytes, size);
    return 0;
}

static void pack(msgpack_packer *packer, const json_t *value);

static void pack_pairs(msgpack_packer *packer, const json_t *map) {
    const char *key;
    json_t *item;
    json_object_foreach((json_t *)map, key, item) {
        msgpack_pack_str_with_body(packer, key, strlen(key));
        pack(packer, item);
    }
}

static void pack(msgpack_packer *packer, const json_t *value) {
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        msgpack_pack_map(packer, json_object_size(value));
        pack_pairs(packer, value);
        break;
    case JSON_ARRAY:
        msgpack_pack_array(packer, json_array_size(value));
        for (size_t i = 0; i < json_array_size(value); i++)
            pack(packer, json_array_get(value, i));
        break;
    case JSON_STRING:
        msgpack_pack_str_with_body(packer, json_string_value(value), json_string_length(value));
        break;
    case JSON_INTEGER:
        msgpack_pack_int64(packer, json_integer_value(value));
        break;
    case JSON_REAL:
        msgpack_pack_double(packer, json_real_value(value));
        break;
    case JSON_TRUE:
        msgpack_pack_true(packer);
        break;
    case JSON_FALSE:
        msgpack_pack_false(packer);
        break;
    case JSON_NULL:
        msgpack_pack_nil(packer);
        break;
    }
}

void lh_message_encode(const json_t *message, const lh_envelope *envelope, lh_text *frame) {
    bool has_id = envelope && envelope->id.size;
    if (envelope && envelope->json) {
        lh_json_write(message, frame);
        if (has_id) {
            frame->size--; /* reopens the map */
            lh_text_printf(frame, "%s\"id\":%s}", json_object_size(message) ? "," : "", envelope->id.bytes);
        }
        return;
    }
    msgpack_packer packer = {frame, lh_pack_into_text};
    msgpack_pack_map(&packer, json_object_size(message) + has_id);
    if (has_id) {
        msgpack_pack_str_with_body(&packer, "id", 2);
        lh_text_add(frame, envelope->id.bytes, envelope->id.size);
    }
    pack_pairs(&packer, message);
}
