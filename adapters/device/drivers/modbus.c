/* The driver `modbus`: registers and coils, over RTU or TCP.
 *
 * The frames are made here, as the Modbus Application Protocol 1.1b3 and the serial line guide 1.02 give
 * them. libmodbus 3.1.6 does not compare a write's echo, keeps no silence between RTU frames, takes an
 * unknown baud rate for 9600, refuses units above 247, and must own the port, which could then be neither
 * shared nor simulated. */
#include "adapters/device/clock.h"
#include "adapters/device/driver.h"
#include "adapters/device/drivers/codec/checksum.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { HOLDING, INPUT, COIL, DISCRETE } table;
typedef enum { UINT16, INT16, UINT32, INT32, FLOAT32 } type;
static const char *const tables[] = {"holding", "input", "coil", "discrete", NULL};
static const char *const types[] = {"uint16", "int16", "uint32", "int32", "float32", NULL};
/* Where each byte goes on the wire; a is the most significant. */
static const char *const orders[] = {"abcd", "cdab", "badc", "dcba", NULL};

enum { READ_COILS = 1, READ_DISCRETE, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_REGISTER };
enum { WRITE_COILS = 15, WRITE_REGISTERS = 16, EXCEPTION = 0x80 };
enum { TCP_HEADER = 6, MAX_MESSAGE = 254, MAX_FRAME = TCP_HEADER + MAX_MESSAGE };
enum { WRITE_ECHO = 6 }; /* unit, function, address, and the value or the count */

typedef struct {
    int table, type, order, words;
    size_t address, unit;
    bool write_multiple;
} place;

typedef struct {
    place defaults;
    bool rtu, echo;
} server;

/* A unit, a function and its data; or those in a frame. */
typedef struct {
    uint8_t bytes[MAX_FRAME];
    size_t size;
} message;

static void put_byte(message *m, size_t byte) {
    m->bytes[m->size++] = (uint8_t)byte;
}

static void put_word(message *m, size_t word) {
    put_byte(m, word >> 8);
    put_byte(m, word);
}

static unsigned word_at(const uint8_t *bytes) {
    return (unsigned)bytes[0] << 8 | bytes[1];
}

/* The keys that a device and a value share. */
static bool read_options(const server *s, const lh_yaml *node, place *p, lh_fault *fault) {
    return lh_yaml_whole(lh_yaml_get(node, "unit"), 0, LH_UNITS - 1, &p->unit, fault) &&
           lh_yaml_word(lh_yaml_get(node, "word_order"), orders, &p->order, fault) &&
           lh_yaml_flag(lh_yaml_get(node, "write_multiple"), &p->write_multiple, fault) &&
           (p->unit || !s->rtu ||
            lh_yaml_fail(lh_yaml_get(node, "unit"), fault,
                         "on RTU, unit 0 is a broadcast that no device answers; give the device's own unit"));
}

static bool locate(const server *s, const lh_quantity *q, place *p, lh_fault *fault) {
    size_t found = 0;
    *p = s->defaults;
    for (int t = 0; tables[t]; t++)
        if (lh_yaml_get(q->node, tables[t])) {
            p->table = t;
            found++;
        }
    if (found != 1)
        return lh_yaml_fail(q->node, fault, "'%s' needs one address: holding, input, coil or discrete",
                            q->node->key);
    if (!lh_yaml_word(lh_yaml_get(q->node, "type"), types, &p->type, fault) ||
        !read_options(s, q->node, p, fault))
        return false;
    p->words = p->type >= UINT32 && p->table < COIL ? 2 : 1;
    return lh_yaml_whole(lh_yaml_get(q->node, tables[p->table]), 0, 65536 - (size_t)p->words, &p->address,
                         fault);
}

static bool configure(lh_device_link *link, const lh_yaml *device, lh_fault *fault) {
    server *s = link->state;
    const lh_connection *c = &link->connection;
    s->defaults.unit = 1;
    s->rtu = c->port != NULL;
    if (!lh_yaml_flag(lh_yaml_get(device, "rtu"), &s->rtu, fault) ||
        !lh_yaml_flag(lh_yaml_get(device, "echo"), &s->echo, fault))
        return false;
    if (!s->rtu && (c->port || s->echo))
        return lh_yaml_fail(device, fault, "Modbus with a port, or with echo, is always RTU");
    if (c->flow_control == LH_FLOW_XONXOFF)
        return lh_yaml_fail(lh_yaml_get(device, "flow_control"), fault,
                            "a Modbus frame may hold XON or XOFF, so it rules out xonxoff");
    link->named_replies = !s->rtu;
    return read_options(s, device, &s->defaults, fault);
}

static bool describe(lh_device_link *link, lh_quantity *q, lh_fault *fault) {
    static const double ranges[][2] = {{0, UINT16_MAX},
                                       {INT16_MIN, INT16_MAX},
                                       {0, UINT32_MAX},
                                       {INT32_MIN, INT32_MAX},
                                       {-FLT_MAX, FLT_MAX}};
    const server *s = link->state;
    place p;
    if (!locate(s, q, &p, fault))
        return false;
    link->connection.units[p.unit] = !s->rtu;
    bool bit = p.table >= COIL;
    q->readable = true;
    q->writable = p.table == HOLDING || p.table == COIL;
    q->decimals = p.type == FLOAT32 && !bit ? -1 : 0;
    q->raw_low = bit ? 0 : ranges[p.type][0];
    q->raw_high = bit ? 1 : ranges[p.type][1];
    if (bit && isnan(q->low)) {
        q->low = 0;
        q->high = 1;
    }
    for (size_t i = 0; q->labels && i < q->labels->count; i++) {
        double raw;
        if (!lh_yaml_number(&q->labels->items[i], &raw, fault))
            return false;
        if (raw < q->raw_low || raw > q->raw_high || (q->decimals == 0 && raw != floor(raw)))
            return lh_yaml_fail(&q->labels->items[i], fault, "%g does not fit the type of '%s'", raw,
                                q->node->key);
    }
    return true;
}

static int shift_of(const place *p, int position) {
    return p->words == 1 ? 8 * (1 - position) : 8 * ('d' - orders[p->order][position]);
}

static void put_value(message *m, const place *p, double raw) {
    float single = (float)raw;
    uint32_t bits = p->type == FLOAT32 ? 0 : (uint32_t)(int64_t)raw;
    if (p->type == FLOAT32)
        memcpy(&bits, &single, sizeof bits);
    for (int i = 0; i < 2 * p->words; i++)
        put_byte(m, bits >> shift_of(p, i));
}

static double value_at(const place *p, const uint8_t *bytes) {
    uint32_t bits = 0;
    for (int i = 0; i < 2 * p->words; i++)
        bits |= (uint32_t)bytes[i] << shift_of(p, i);
    float single;
    memcpy(&single, &bits, sizeof single);
    switch (p->type) {
    case INT16:
        return (int16_t)bits;
    case INT32:
        return (int32_t)bits;
    case FLOAT32:
        return single;
    default:
        return bits;
    }
}

/* Reads until `m` has `size` bytes, and no further. */
static lh_exchange fill(const lh_device_link *link, message *m, size_t size, double deadline,
                        lh_fault *fault) {
    while (m->size < size) {
        long got = lh_device_link_read(link, m->bytes + m->size, size - m->size, deadline);
        if (got == LH_LINE_GONE)
            return lh_exchange_fail(LH_BROKEN, fault, "the device has gone");
        if (got == 0)
            return lh_exchange_fail(LH_DOUBTFUL, fault, "%s",
                                    m->size ? "the reply was cut short" : "no reply in time");
        m->size += (size_t)got;
    }
    return LH_EXCHANGED;
}

static lh_exchange put_frame(const lh_device_link *link, const message *frame, double silence,
                             lh_fault *fault) {
    silence = fmax(silence, link->connection.pause);
    double deadline = lh_clock_now() + silence + link->connection.timeout;
    if (lh_line_write(link->line, frame->bytes, frame->size, silence, deadline))
        return LH_EXCHANGED;
    return lh_exchange_fail(LH_BROKEN, fault, "the device has gone, or the line is never silent");
}

/* 3.5 characters of at least 11 bits, and never under the 1.75 ms that is fixed for fast lines. */
static double rtu_silence(const lh_connection *c) {
    return fmax(3.5 * fmax(lh_connection_character_time(c), 11 / (double)c->baud), 0.00175);
}

static lh_exchange exchange_rtu(const lh_device_link *link, const message *request, message *reply,
                                lh_fault *fault) {
    message frame = *request;
    unsigned crc = lh_checksum(LH_CHECKSUM_CRC16, frame.bytes, frame.size);
    put_byte(&frame, crc);
    put_byte(&frame, crc >> 8);
    lh_exchange result = put_frame(link, &frame, rtu_silence(&link->connection), fault);
    double deadline = lh_clock_now() + link->connection.timeout;
    if (result == LH_EXCHANGED && ((const server *)link->state)->echo) {
        message echo = {.size = 0};
        result = fill(link, &echo, frame.size, deadline, fault);
        if (result == LH_EXCHANGED && memcmp(echo.bytes, frame.bytes, frame.size) != 0)
            return lh_exchange_fail(LH_DOUBTFUL, fault, "the echo is not the request");
    }
    if (result == LH_EXCHANGED)
        result = fill(link, reply, 3, deadline, fault);
    if (result != LH_EXCHANGED)
        return result;
    size_t size = reply->bytes[1] <= READ_INPUT ? 3U + reply->bytes[2] : WRITE_ECHO;
    if (reply->bytes[1] & EXCEPTION)
        size = 3;
    result = fill(link, reply, size + 2, deadline, fault);
    if (result != LH_EXCHANGED)
        return result;
    /* The CRC of a frame that ends with its own is 0. */
    if (lh_checksum(LH_CHECKSUM_CRC16, reply->bytes, reply->size) != 0)
        return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply has the wrong CRC");
    reply->size = size;
    return LH_EXCHANGED;
}

/* Skips replies to earlier requests. If a frame's end is in doubt, only a new connection helps. */
static lh_exchange exchange_tcp(const lh_device_link *link, const message *request, message *reply,
                                lh_fault *fault) {
    unsigned transaction = lh_line_ticket(link->line) & 0xffff;
    message frame = {.size = 0};
    put_word(&frame, transaction);
    put_word(&frame, 0);
    put_word(&frame, request->size);
    for (size_t i = 0; i < request->size; i++)
        put_byte(&frame, request->bytes[i]);
    lh_exchange result = put_frame(link, &frame, 0, fault);
    if (result != LH_EXCHANGED)
        return result;
    double deadline = lh_clock_now() + link->connection.timeout;
    do {
        frame.size = 0;
        result = fill(link, &frame, TCP_HEADER, deadline, fault);
        if (result != LH_EXCHANGED)
            return frame.size ? LH_BROKEN : result;
        size_t size = word_at(frame.bytes + 4);
        if (word_at(frame.bytes + 2) != 0 || size < 3 || size > MAX_MESSAGE)
            return lh_exchange_fail(LH_BROKEN, fault, "the reply is not Modbus TCP");
        if (fill(link, &frame, TCP_HEADER + size, deadline, fault) != LH_EXCHANGED)
            return LH_BROKEN;
        if (word_at(frame.bytes) == transaction) {
            memcpy(reply->bytes, frame.bytes + TCP_HEADER, size);
            reply->size = size;
            return LH_EXCHANGED;
        }
    } while (lh_clock_now() < deadline);
    return lh_exchange_fail(LH_DOUBTFUL, fault, "no reply in time");
}

static lh_exchange exception(unsigned function, unsigned code, lh_fault *fault) {
    enum { ILLEGAL_FUNCTION = 1, ACKNOWLEDGE = 5, TARGET_SILENT = 11 };
    static const char *const names[] = {[ILLEGAL_FUNCTION] = "illegal function",
                                        [2] = "illegal data address",
                                        [3] = "illegal data value",
                                        [4] = "device failure",
                                        [ACKNOWLEDGE] = "accepted, but not yet done",
                                        [6] = "device busy",
                                        [8] = "memory parity error",
                                        [10] = "the gateway has no path",
                                        [TARGET_SILENT] = "no reply behind the gateway"};
    bool single = code == ILLEGAL_FUNCTION && (function == WRITE_COIL || function == WRITE_REGISTER);
    lh_fail(fault, "exception %u to function %u: %s%s", code, function,
            code < LH_COUNT(names) && names[code] ? names[code] : "unknown",
            single ? "; try write_multiple: true" : "");
    /* After these two the request may yet have been obeyed. */
    return code == ACKNOWLEDGE || code == TARGET_SILENT ? LH_DOUBTFUL : LH_REFUSED;
}

/* On success the reply is from the unit that was asked, to the same function, and of `size` bytes. */
static lh_exchange exchange(const lh_device_link *link, const message *request, message *reply, size_t size,
                            lh_fault *fault) {
    const server *s = link->state;
    lh_exchange result =
        s->rtu ? exchange_rtu(link, request, reply, fault) : exchange_tcp(link, request, reply, fault);
    if (result != LH_EXCHANGED)
        return result;
    if (reply->bytes[0] != request->bytes[0])
        return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply is from unit %d, not %d", reply->bytes[0],
                                request->bytes[0]);
    if (reply->bytes[1] == (request->bytes[1] | EXCEPTION) && reply->size == 3)
        return exception(request->bytes[1], reply->bytes[2], fault);
    if (reply->bytes[1] != request->bytes[1] || reply->size != size)
        return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply is to another request");
    return LH_EXCHANGED;
}

static message begin_request(const place *p, unsigned function) {
    message request = {.size = 0};
    put_byte(&request, p->unit);
    put_byte(&request, function);
    put_word(&request, p->address);
    return request;
}

static lh_exchange read_value(lh_device_link *link, const lh_quantity *q, lh_raw *raw, lh_fault *fault) {
    static const unsigned functions[] = {READ_HOLDING, READ_INPUT, READ_COILS, READ_DISCRETE};
    place p;
    if (!locate(link->state, q, &p, fault))
        return LH_REFUSED;
    if (link->dry) {
        printf("read %s %zu of unit %zu\n", tables[p.table], p.address, p.unit);
        raw->number = 0;
        return LH_EXCHANGED;
    }
    message request = begin_request(&p, functions[p.table]);
    message reply = {.size = 0};
    put_word(&request, (size_t)p.words);
    size_t count = p.table >= COIL ? 1 : 2 * (size_t)p.words;
    lh_exchange result = exchange(link, &request, &reply, 3 + count, fault);
    if (result != LH_EXCHANGED)
        return result;
    if (reply.bytes[2] != count)
        return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply has the wrong length");
    raw->number = p.table >= COIL ? reply.bytes[3] & 1 : value_at(&p, reply.bytes + 3);
    return LH_EXCHANGED;
}

static message write_request(const place *p, double raw) {
    bool coil = p->table == COIL;
    bool multiple = p->write_multiple || p->words > 1;
    unsigned write_one = coil ? WRITE_COIL : WRITE_REGISTER,
             write_many = coil ? WRITE_COILS : WRITE_REGISTERS;
    message request = begin_request(p, multiple ? write_many : write_one);
    if (multiple) {
        put_word(&request, (size_t)p->words);
        put_byte(&request, coil ? 1 : 2 * (size_t)p->words);
    }
    if (!coil)
        put_value(&request, p, raw);
    else if (multiple)
        put_byte(&request, raw != 0);
    else
        put_word(&request, raw != 0 ? 0xff00 : 0);
    return request;
}

static lh_exchange write_value(lh_device_link *link, const lh_quantity *q, const char *text,
                               lh_fault *fault) {
    place p;
    if (!locate(link->state, q, &p, fault))
        return LH_REFUSED;
    message request = write_request(&p, strtod(text, NULL));
    if (link->dry) {
        const uint8_t *end = request.bytes + request.size;
        printf("write %s %zu of unit %zu: %s", tables[p.table], p.address, p.unit, text);
        if (p.words == 2)
            printf(", as %04X %04X", word_at(end - 4), word_at(end - 2));
        printf("\n");
        return LH_EXCHANGED;
    }
    message reply = {.size = 0};
    lh_exchange result = exchange(link, &request, &reply, WRITE_ECHO, fault);
    if (result != LH_EXCHANGED || memcmp(reply.bytes, request.bytes, WRITE_ECHO) == 0)
        return result;
    return lh_exchange_fail(
        LH_DOUBTFUL, fault, "the reply confirms another write: %u at address %u, not %u at %zu",
        word_at(reply.bytes + 4), word_at(reply.bytes + 2), word_at(request.bytes + 4), p.address);
}

const lh_driver lh_modbus_driver = {
    .name = "modbus",
    .uses_line = true,
    .state_size = sizeof(server),
    .connection_keys = (const char *const[]){"unit", "word_order", "write_multiple", "rtu", "echo", NULL},
    .value_keys = (const char *const[]){"holding", "input", "coil", "discrete", "type", "word_order", "unit",
                                        "write_multiple", NULL},
    .configure = configure,
    .describe = describe,
    .read = read_value,
    .write = write_value,
};
