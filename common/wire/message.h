/* Messages are Jansson trees, whichever encoding carried them. Thread-safe for separate trees.
 *
 * JSON has neither NaN nor infinity: NaN decodes as null, and infinity as the string "Infinity", which no
 * field that wants a number accepts. */
#ifndef LH_MESSAGE_H
#define LH_MESSAGE_H

#include "common/base/text.h"

#include <jansson.h>

#define LH_PROTOCOL_VERSION 1
#define LH_MAX_FRAME (1 << 20)
#define LH_MAX_NESTING 16
/* What an adapter may show: so many readings, and texts of fewer bytes than these. */
enum { LH_MAX_READINGS = 64, LH_STEP_SIZE = 200, LH_READING_NAME_SIZE = 80, LH_UNIT_SIZE = 24 };
#define LH_DEFAULT_CONTROL "tcp://127.0.0.1:5750"
#define LH_DEFAULT_STATUS "tcp://127.0.0.1:5751"

/* How to answer a frame: in its encoding, and with its id exactly as it came. free() `id.bytes`. */
typedef struct {
    bool json;
    lh_text id; /* encoded; empty if it had none */
} lh_envelope;

/* A new reference to the frame's map, or NULL with a coded fault. `envelope` may be NULL; if not, it is set
 * as far as can be told even on failure. */
json_t *lh_message_decode(const void *frame, size_t size, lh_envelope *envelope, lh_fault *fault);

/* Decodes a controller's reply, which may be larger than a request. */
json_t *lh_reply_decode(const void *frame, size_t size, lh_fault *fault);

/* Appends a map. With no envelope it is MessagePack. */
void lh_message_encode(const json_t *message, const lh_envelope *envelope, lh_text *frame);

/* A msgpack_packer_write that appends to an lh_text. */
int lh_pack_into_text(void *text, const char *bytes, size_t size);

/* Compact JSON in which each number is as short as will read back. */
void lh_json_write(const json_t *value, lh_text *out);

/* lh_json_write into a string, which the caller frees. */
char *lh_json_text(const json_t *value);

/* Equal for equal values, whatever the order of keys, and for 1 and 1.0. */
uint64_t lh_json_digest(const json_t *value);

/* Null unless it is finite. */
json_t *lh_json_number(double value);

/* map[section][name], borrowed; NULL if either is absent. */
static inline json_t *lh_field_in(const json_t *map, const char *section, const char *name) {
    return json_object_get(json_object_get(map, section), name);
}

/* The member of that name, which `make` supplies if there is none. Borrowed. */
json_t *lh_member(json_t *map, const char *name, json_t *(*make)(void));

/* NULL, false or `fallback` where the field is absent or of another type. */
const char *lh_field_text(const json_t *map, const char *name);
bool lh_field_is(const json_t *map, const char *name, const char *text);
bool lh_field_flag(const json_t *map, const char *name);
double lh_field_number(const json_t *map, const char *name, double fallback);

/* A new reference to {ok: false, error: {code, message}}. */
json_t *lh_refusal(const lh_fault *fault);

/* False, with the cause, unless `given` is one reading of the output `name`, or nil. */
bool lh_reading_check(const char *name, bool binary, const json_t *given, lh_fault *fault);

/* As lh_reading_check, for one reading or a list of them. `outputs` is as in the reply to `hello`. */
bool lh_readings_check(const json_t *outputs, const char *name, const json_t *given, lh_fault *fault);

#endif
