#include "tests/scenario/devices.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_TIME (10.0 / 9600)
#define LATENCY 0.015

const char *const device_names[] = {"pump", "heater", "cell"};
const char *const quantity_names[] = {"head", "stroke", "temperature", "power", "mass", "pressure"};
const char *const mishap_names[] = {"late", "very late", "slow",    "busy",      "dropped",
                                    "lost", "doubled",   "garbled", "unplugged", "silent",
                                    "gone", "restarted", "blocked", "killed",    "cut off"};

typedef struct {
    unsigned char bytes[80];
    size_t size;
} frame;

void bench_clear(bench *b) {
    for (size_t i = 0; i < DEVICES; i++) {
        free(b->devices[i].inbox);
        free(b->devices[i].outbox);
    }
    free(b->readings);
    free(b->doses);
}

void bench_trace(const bench *b, const char *format, ...) {
    if (!b->traced)
        return;
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    lh_format_printable(text, sizeof text, format, arguments);
    va_end(arguments);
    printf("%9.3f  %s\n", b->now, text);
}

static const char *spell(device_id id, const unsigned char *bytes, size_t size, char text[static 256]) {
    size_t at = 0;
    text[0] = '\0';
    for (size_t i = 0; i < size && at < 250; i++) {
        bool plain = id != HEATER && bytes[i] >= ' ' && bytes[i] <= '~';
        at += (size_t)snprintf(text + at, 5, plain ? "%c" : id == HEATER ? "%02x " : "<%02x>", bytes[i]);
    }
    return text;
}

static unsigned modbus_crc(const unsigned char *bytes, size_t size) {
    unsigned crc = 0xffff;
    for (size_t i = 0; i < 8 * size; i++)
        crc = (crc >> 1) ^ (((crc ^ (bytes[i / 8] >> i % 8)) & 1) ? 0xa001 : 0);
    return crc;
}

static unsigned xmodem_crc(const char *text, size_t size) {
    unsigned crc = 0;
    for (size_t i = 0; i < 8 * size; i++)
        crc = ((crc << 1) & 0xffff) ^
              ((((crc >> 15) ^ ((unsigned char)text[i / 8] >> (7 - i % 8))) & 1) ? 0x1021 : 0);
    return crc;
}

static bool overpressure(const bench *b) {
    return b->blocked && b->state.flow > 0;
}

/* The last digits count the readings, so that a stale one cannot pass for a fresh one. */
static double measure(bench *b, quantity what) {
    const double about[] = {3, 5, b->state.heating ? b->state.setpoint : 20, 11, 7, overpressure(b) ? 60 : 9};
    double value = about[what] + 1e-4 * (double)(b->reading_count % 9973);
    *LH_PUSH(b->readings, b->reading_count) = (reading){what, value, b->state};
    return value;
}

static bool number_after(const char *line, const char *verb, double *number) {
    char *end = NULL;
    if (strncmp(line, verb, strlen(verb)) == 0)
        *number = strtod(line + strlen(verb), &end);
    return end && !*end;
}

static frame text_frame(const char *format, ...) LH_PRINTF(1);
static frame text_frame(const char *format, ...) {
    frame f;
    va_list arguments;
    va_start(arguments, format);
    f.size = (size_t)vsnprintf((char *)f.bytes, sizeof f.bytes, format, arguments);
    va_end(arguments);
    return f;
}

/* Every command gets the same OK, and every reading is a bare number: nothing says what a reply answers. */
static frame pump_answer(bench *b, const char *line) {
    double x;
    if (number_after(line, "FLOW ", &x)) {
        b->beyond_limits += !(x >= 0 && x <= 10);
        b->state.flow = x;
    } else if (number_after(line, "DOSE ", &x)) {
        b->beyond_limits += !(x >= 0.1 && x <= 5);
        b->state.dose = x;
        *LH_PUSH(b->doses, b->dose_count) = x;
    } else if (number_after(line, "VALVE ", &x)) {
        b->state.valve_open = x != 0;
    } else if (strcmp(line, "FLOW?") == 0) {
        return text_frame("%.4f\r\n", b->state.flow);
    } else if (strcmp(line, "HEAD?") == 0 || strcmp(line, "STROKE?") == 0) {
        return text_frame("%.4f\r\n", measure(b, line[0] == 'H' ? HEAD : STROKE));
    } else {
        return text_frame("ERROR\r\n");
    }
    return text_frame("OK\r\n");
}

static frame cell_answer(bench *b, const char *line) {
    char text[32] = "ERROR", wanted[16];
    (void)snprintf(wanted, sizeof wanted, "%c?#%04X", line[0], xmodem_crc(line, line[0] ? 2 : 0));
    if (strcmp(line, wanted) == 0 && strchr("MP", line[0]))
        (void)snprintf(text, sizeof text, "%.4f", measure(b, line[0] == 'M' ? MASS : PRESSURE));
    return text_frame("%s#%04X\r\n", text, xmodem_crc(text, strlen(text)));
}

static void put(frame *f, uint32_t value, size_t size) {
    while (size-- > 0)
        f->bytes[f->size++] = (unsigned char)(value >> 8 * size);
}

/* Coil 0 switches it on, holding register 0 is the set-point in tenths, and inputs 0 and 2 are floats. */
static frame heater_answer(bench *b, const unsigned char *request, size_t size) {
    frame f = {{1, request[1]}, 2};
    if (size < 4 || request[0] != 1 || modbus_crc(request, size) != 0)
        return (frame){0};
    unsigned function = request[1], address = 256U * request[2] + request[3],
             word = 256U * request[4] + request[5];
    if ((function == 5 || function == 6) && address == 0) {
        b->beyond_limits += function == 6 && (word < 150 || word > 1300);
        b->state.setpoint = function == 6 ? word / 10.0 : b->state.setpoint;
        b->state.heating = function == 5 ? word != 0 : b->state.heating;
        put(&f, word, 4);
    } else if (function == 1 && address == 0 && word == 1) {
        put(&f, 0x100 + b->state.heating, 2);
    } else if (function == 3 && address == 0 && word == 1) {
        put(&f, 0x20000 + (uint32_t)lround(10 * b->state.setpoint), 3);
    } else if (function == 4 && (address == 0 || address == 2) && word == 2) {
        float value = (float)measure(b, address ? POWER : TEMPERATURE);
        uint32_t bits;
        memcpy(&bits, &value, sizeof bits);
        put(&f, 4, 1);
        put(&f, bits, 4);
    } else {
        f.bytes[1] |= 0x80;
        put(&f, function <= 6 ? 2 : 1, 1);
    }
    unsigned crc = modbus_crc(f.bytes, f.size);
    put(&f, crc & 0xff, 1);
    put(&f, crc >> 8, 1);
    return f;
}

/* No protocol can tell that one digit has become another, or has gone, unless there is a checksum. So the
 * pump's replies get only noise that is no digit, or lose their end; the others get any damage. */
static void garble(frame *f, device_id id, double size) {
    size_t draw = (size_t)(size * 1e6), at = draw / 32 % f->size, way = draw % (id == PUMP ? 2 : 4);
    if (way == 0)
        f->bytes[at] ^= 0x80;
    else if (way == 1)
        f->size = at;
    else if (way == 2)
        f->bytes[at] ^= 1U << draw / 4 % 4;
    else
        lh_remove(f->bytes, &f->size, at, 1);
}

static void emit(bench *b, device_id id, const frame *f, double due) {
    device *d = &b->devices[id];
    char text[256];
    if (d->outbox_count)
        due = fmax(due, d->outbox[d->outbox_count - 1].due + (id == HEATER ? 4 * BYTE_TIME : 0));
    if (b->traced)
        bench_trace(b, "        %s will say %s at %.3f", device_names[id], spell(id, f->bytes, f->size, text),
                    due);
    for (size_t i = 0; i < f->size; i++)
        *LH_PUSH(d->outbox, d->outbox_count) = (timed_byte){due + BYTE_TIME * (double)(i + 1), f->bytes[i]};
}

static void obey(bench *b, device_id id, const command *c) {
    char line[sizeof c->bytes + 1] = "";
    memcpy(line, c->bytes, c->size);
    line[strcspn(line, "\r\n")] = '\0';
    frame f = id == HEATER ? heater_answer(b, c->bytes, c->size)
              : id == PUMP ? pump_answer(b, line)
                           : cell_answer(b, line);
    mishap_kind kind = c->mishap ? c->mishap->kind : MISHAP_KINDS;
    if (kind == GARBLED && id == PUMP && b->digits_change)
        f.bytes[0] ^= 1;
    else if (kind == GARBLED && f.size)
        garble(&f, id, c->mishap->size);
    if (kind != LOST)
        emit(b, id, &f, c->reply_due);
    if (kind == DOUBLED)
        emit(b, id, &f, c->reply_due + BYTE_TIME * (double)f.size + LATENCY * c->mishap->size);
}

static void pass_time(bench *b, double until) {
    b->overpressure = overpressure(b) ? b->overpressure + fmax(0, until - b->now) : 0;
    b->longest_overpressure = fmax(b->longest_overpressure, b->overpressure);
    b->now = fmax(b->now, until);
}

void bench_advance(bench *b, double until) {
    for (;;) {
        device *first = NULL;
        for (device *d = b->devices; d != b->devices + DEVICES; d++)
            if (d->inbox_count && d->inbox->due <= until && (!first || d->inbox->due < first->inbox->due))
                first = d;
        if (!first)
            break;
        pass_time(b, first->inbox->due);
        obey(b, (device_id)(first - b->devices), first->inbox);
        lh_remove(first->inbox, &first->inbox_count, 0, sizeof(command));
    }
    pass_time(b, until);
}

static void lose_until(device *d, double time) {
    while (d->outbox_count && d->outbox->due < time)
        lh_remove(d->outbox, &d->outbox_count, 0, sizeof(timed_byte));
}

bool bench_connect(bench *b, device_id id) {
    device *d = &b->devices[id];
    if (b->now < d->unplugged_until)
        return false;
    if (id != PUMP)
        lose_until(d, b->now);
    return true;
}

static void restart_pump(bench *b, double seconds) {
    device *d = &b->devices[PUMP];
    d->unplugged_until = fmax(d->unplugged_until, b->now + seconds);
    d->troubled_until = fmax(d->troubled_until, d->unplugged_until);
    d->connection++;
    b->state.flow = 0;
}

/* Returns the mishap that befalls this exchange itself, if any. */
static const mishap *strike(bench *b, device_id id) {
    const mishap *own = NULL;
    bool follows = b->struck && id == b->first_struck;
    b->since_first += follows;
    b->first_struck = b->struck ? b->first_struck : id;
    for (const mishap *m = b->mishaps; m != b->mishaps + b->mishap_count; m++) {
        if (m->after ? !follows || m->after != b->since_first : m->exchange != b->exchanges)
            continue;
        device *d = &b->devices[m->device];
        double until = m->kind == GONE ? INFINITY : b->now + 0.1 + 20 * m->size * m->size;
        bool cable = m->kind == UNPLUGGED || m->kind == SILENT || m->kind == GONE;
        bench_trace(b, "** %s %s", mishap_names[m->kind], cable ? device_names[m->device] : "");
        b->struck++;
        if (cable)
            d->troubled_until = fmax(d->troubled_until, until);
        if (m->kind == SILENT) {
            d->silent_until = fmax(d->silent_until, until);
        } else if (cable) {
            d->unplugged_until = fmax(d->unplugged_until, until);
            d->connection++;
        } else if (m->kind == RESTARTED) {
            restart_pump(b, m->size);
        } else if (m->kind == BLOCKED) {
            b->blocked = true;
        } else if (m->kind == KILLED) {
            b->killed = m;
        } else if (m->kind == CUT_OFF) {
            b->cut_off = m;
        } else {
            own = m;
        }
    }
    return own;
}

static double delay_of(const mishap *m) {
    if (m && m->kind == LATE)
        return REPLY_TIMEOUT * (0.9 + 1.1 * m->size);
    if (m && m->kind == VERY_LATE)
        return REPLY_TIMEOUT * 2 * pow(15, m->size);
    return m && (m->kind == SLOW || m->kind == BUSY) ? REPLY_TIMEOUT * pow(12, m->size) : 0;
}

void bench_send(bench *b, device_id id, const void *bytes, size_t size) {
    device *d = &b->devices[id];
    command c = {.size = size < sizeof c.bytes ? size : sizeof c.bytes};
    char text[256];
    memcpy(c.bytes, bytes, c.size);
    if (b->traced)
        bench_trace(b, "#%-4zu %s <- %s", b->exchanges, device_names[id], spell(id, c.bytes, c.size, text));
    /* A command that is on the wire when the port vanishes may or may not arrive. */
    bool plugged = b->now >= d->unplugged_until && b->exchanges % 2;
    c.mishap = strike(b, id);
    b->exchanges++;
    mishap_kind kind = c.mishap ? c.mishap->kind : MISHAP_KINDS;
    if (c.mishap)
        d->troubled_until = fmax(d->troubled_until, fmax(b->now, d->free_at) + delay_of(c.mishap) + 0.1);
    if (kind == DROPPED || b->now < fmax(d->deaf_until, d->silent_until) ||
        (!plugged && b->now < d->unplugged_until)) {
        bench_trace(b, "        %s does not hear it", device_names[id]);
        return;
    }
    double start = fmax(b->now + BYTE_TIME * (double)size, d->free_at), delay = delay_of(c.mishap);
    c.due = start + (kind == SLOW ? delay : 0);
    c.reply_due = start + delay + LATENCY;
    d->free_at = c.reply_due;
    d->deaf_until = kind == BUSY ? c.reply_due : d->deaf_until;
    *LH_PUSH(d->inbox, d->inbox_count) = c;
}

size_t bench_receive(bench *b, device_id id, unsigned char *bytes, size_t room, double deadline) {
    device *d = &b->devices[id];
    for (lose_until(d, d->silent_until); !d->outbox_count && d->inbox_count && d->inbox->due <= deadline;
         lose_until(d, d->silent_until))
        bench_advance(b, d->inbox->due);
    bench_advance(b, d->outbox_count ? fmin(d->outbox->due, deadline) : deadline);
    size_t count = 0;
    for (; count < room && d->outbox_count && d->outbox->due <= b->now; count++) {
        bytes[count] = d->outbox->byte;
        lh_remove(d->outbox, &d->outbox_count, 0, sizeof(timed_byte));
    }
    return count;
}

bool bench_is_safe(const bench *b, device_id id) {
    const rig_state *s = &b->state;
    return id == PUMP ? s->flow == 0 && !s->valve_open : id != HEATER || (!s->heating && s->setpoint == 20);
}
