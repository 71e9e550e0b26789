/* labhelm-modbus: registers and coils, over TCP or RTU. */
#include "adapters/device/driver.h"

#include <errno.h>
#include <float.h>
#include <math.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { HOLDING, INPUT, COIL, DISCRETE } table;
typedef enum { UINT16, INT16, UINT32, INT32, FLOAT32 } type;
static const char *const tables[] = {"holding", "input", "coil", "discrete", NULL};
static const char *const types[] = {"uint16", "int16", "uint32", "int32", "float32", NULL};
/* Where each byte goes on the wire; a is the most significant. */
static const char *const orders[] = {"abcd", "cdab", "badc", "dcba", NULL};

typedef struct {
    modbus_t *context; /* NULL while it is closed */
    size_t unit;
    int order;
} bus;

typedef struct {
    int table, type, order, words;
    size_t address, unit;
} place;

static bool locate(const bus *b, const lh_quantity *q, place *p, lh_fault *fault) {
    size_t found = 0;
    *p = (place){.order = b->order, .unit = b->unit};
    for (int t = 0; tables[t]; t++)
        if (lh_yaml_get(q->node, tables[t])) {
            p->table = t;
            found++;
        }
    if (found != 1)
        return lh_yaml_fail(q->node, fault, "'%s' needs one address: holding, input, coil or discrete",
                            q->node->key);
    bool good = lh_yaml_word(lh_yaml_get(q->node, "type"), types, &p->type, fault) &&
                lh_yaml_word(lh_yaml_get(q->node, "word_order"), orders, &p->order, fault) &&
                lh_yaml_whole(lh_yaml_get(q->node, "unit"), 0, 255, &p->unit, fault);
    p->words = p->type >= UINT32 && p->table < COIL ? 2 : 1;
    return good && lh_yaml_whole(lh_yaml_get(q->node, tables[p->table]), 0, 65536 - (size_t)p->words,
                                 &p->address, fault);
}

static bool configure(void *state, const lh_yaml *node, lh_fault *fault) {
    bus *b = state;
    return lh_yaml_whole(lh_yaml_get(node, "unit"), 0, 255, &b->unit, fault) &&
           lh_yaml_word(lh_yaml_get(node, "word_order"), orders, &b->order, fault);
}

static bool describe(void *state, lh_quantity *q, lh_fault *fault) {
    static const double ranges[][2] = {{0, UINT16_MAX},
                                       {INT16_MIN, INT16_MAX},
                                       {0, UINT32_MAX},
                                       {INT32_MIN, INT32_MAX},
                                       {-FLT_MAX, FLT_MAX}};
    place p;
    if (!locate(state, q, &p, fault))
        return false;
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

static void close_bus(void *state) {
    bus *b = state;
    modbus_close(b->context);
    modbus_free(b->context);
    b->context = NULL;
}

/* Error recovery stays off: with it, libmodbus repeats a failing write for ever. */
static int open_bus(void *state, const lh_connection *c, lh_fault *fault) {
    bus *b = state;
    b->context = c->port ? modbus_new_rtu(c->port, (int)c->baud, c->parity, c->bits, c->stop_bits)
                         : modbus_new_tcp_pi(c->host, c->service);
    if (b->context &&
        modbus_set_response_timeout(b->context, (uint32_t)c->timeout,
                                    (uint32_t)(1e6 * fmod(c->timeout, 1))) == 0 &&
        modbus_connect(b->context) == 0)
        return modbus_get_socket(b->context);
    lh_fail(fault, "cannot connect to %s%s%s: %s", c->port ? c->port : c->host, c->port ? "" : ":",
            c->service, modbus_strerror(errno));
    close_bus(b);
    return -1;
}

/* By hand, because the float setters of libmodbus 3.1.6 swap bytes. */
static int shift_of(const place *p, int position) {
    return 8 * ('d' - orders[p->order][position]);
}

static void encode(const place *p, double raw, uint16_t *registers) {
    float single = (float)raw;
    uint32_t bits = p->type == FLOAT32 ? 0 : (uint32_t)(int64_t)raw;
    if (p->type == FLOAT32)
        memcpy(&bits, &single, sizeof bits);
    registers[0] = (uint16_t)bits;
    for (int w = 0; p->words == 2 && w < 2; w++)
        registers[w] =
            (uint16_t)((bits >> shift_of(p, 2 * w) & 0xff) << 8 | (bits >> shift_of(p, 2 * w + 1) & 0xff));
}

static double decode(const place *p, const uint16_t *registers) {
    if (p->words == 1)
        return p->type == INT16 ? (int16_t)registers[0] : registers[0];
    uint32_t bits = 0;
    for (int w = 0; w < 2; w++)
        bits |= (uint32_t)(registers[w] >> 8) << shift_of(p, 2 * w) | (uint32_t)(registers[w] & 0xff)
                                                                          << shift_of(p, 2 * w + 1);
    float single;
    memcpy(&single, &bits, sizeof single);
    return p->type == FLOAT32 ? (double)single : p->type == INT32 ? (double)(int32_t)bits : (double)bits;
}

static lh_exchange outcome(bool done, lh_fault *fault) {
    if (done)
        return LH_EXCHANGED;
    int cause = errno;
    lh_fail(fault, "%s", cause == ETIMEDOUT ? "no reply in time" : modbus_strerror(cause));
    return cause == ETIMEDOUT || cause > MODBUS_ENOBASE ? LH_MUDDLED : LH_BROKEN;
}

static lh_exchange read_value(void *state, const lh_quantity *q, double *raw, lh_fault *fault) {
    const bus *b = state;
    place p;
    uint16_t registers[2] = {0};
    uint8_t bit = 0;
    locate(b, q, &p, fault);
    if (!b->context)
        return outcome(printf("read %s %zu of unit %zu\n", tables[p.table], p.address, p.unit) > 0, fault);
    int at = (int)p.address, got = modbus_set_slave(b->context, (int)p.unit);
    if (got == 0 && p.table >= COIL)
        got = (p.table == COIL ? modbus_read_bits : modbus_read_input_bits)(b->context, at, 1, &bit);
    else if (got == 0)
        got = (p.table == HOLDING ? modbus_read_registers : modbus_read_input_registers)(b->context, at,
                                                                                         p.words, registers);
    *raw = p.table >= COIL ? bit : decode(&p, registers);
    return outcome(got == p.words, fault);
}

static lh_exchange write_value(void *state, const lh_quantity *q, const char *text, lh_fault *fault) {
    const bus *b = state;
    place p;
    uint16_t registers[2] = {0};
    double raw = strtod(text, NULL);
    locate(b, q, &p, fault);
    encode(&p, raw, registers);
    if (!b->context)
        return outcome(printf(p.words == 2 ? "write %s %zu of unit %zu: %s, as %04X %04X\n"
                                           : "write %s %zu of unit %zu: %s\n",
                              tables[p.table], p.address, p.unit, text, registers[0], registers[1]) > 0,
                       fault);
    int at = (int)p.address, got = modbus_set_slave(b->context, (int)p.unit);
    if (got == 0 && p.table == COIL)
        got = modbus_write_bit(b->context, at, raw != 0);
    else if (got == 0)
        got = p.words == 1 ? modbus_write_register(b->context, at, registers[0])
                           : modbus_write_registers(b->context, at, 2, registers);
    return outcome(got == p.words, fault);
}

int main(int argc, char **argv) {
    bus b = {.unit = 1};
    const lh_driver driver = {
        {"labhelm-modbus RECIPE [OPTION...] [--dry-run NAME=VALUE...]",
         "Runs each experiment on a Modbus device, over TCP or RTU, as the YAML file RECIPE says. Its limits "
         "and\n"
         "safe sequence are no substitute for a hardware interlock.\n\n"
         "  labhelm-modbus furnace.yaml --dry-run temperature=800\n  labhelm-modbus furnace.yaml",
         1, SIZE_MAX},
        &b,
        (const char *const[]){"unit", "word_order", NULL},
        (const char *const[]){"holding", "input", "coil", "discrete", "type", "word_order", "unit", NULL},
        configure,
        describe,
        open_bus,
        close_bus,
        read_value,
        write_value,
        NULL};
    return lh_device_main(&driver, argv + (argc > 0));
}
