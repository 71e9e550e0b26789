/* The driver `serial`: devices that speak text, over a serial port or TCP. */
#include "adapters/device/drivers/codec/pattern.h"
#include "adapters/device/drivers/text/framing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    lh_framing framing;
    const lh_yaml *errors; /* a list of patterns, or NULL */
    const char *check_line, *check_ack;
} terminal;

/* `node` may be NULL. It may use only what `allowed` has. */
static bool check_pattern(const terminal *t, const lh_yaml *node, unsigned allowed, unsigned *uses,
                          lh_fault *fault) {
    lh_fault why;
    if (!node || !lh_framing_check_text(&t->framing, node, fault))
        return !node;
    if (!lh_pattern_check(node->text, uses, &why))
        return lh_yaml_fail(node, fault, "%s", why.message);
    unsigned lacking = *uses & ~allowed;
    if (lacking & LH_PATTERN_LABEL)
        return lh_yaml_fail(node, fault, "{label} needs a value with labels or states");
    if (lacking & LH_PATTERN_UNIT)
        return lh_yaml_fail(node, fault, "{unit} needs a value with units");
    return !(lacking & LH_PATTERN_SENT) || lh_yaml_fail(node, fault, "{=} stands only in the ack of a value");
}

static bool configure(lh_device_link *link, const lh_yaml *device, lh_fault *fault) {
    terminal *t = link->state;
    const lh_yaml *check = lh_yaml_get(device, "check");
    unsigned uses;
    t->errors = lh_yaml_get(device, "errors");
    if (!lh_framing_read(&t->framing, device, &link->connection, fault) || !lh_yaml_list(t->errors, fault))
        return false;
    for (size_t i = 0; t->errors && i < t->errors->count; i++)
        if (!check_pattern(t, &t->errors->items[i], 0, &uses, fault))
            return false;
    return lh_yaml_map(check, (const char *const[]){"line", "ack", NULL}, fault) &&
           lh_framing_check_text(&t->framing, lh_yaml_get(check, "line"), fault) &&
           check_pattern(t, lh_yaml_get(check, "ack"), 0, &uses, fault) &&
           lh_yaml_text(lh_yaml_get(check, "line"), &t->check_line, fault) &&
           lh_yaml_text(lh_yaml_get(check, "ack"), &t->check_ack, fault) &&
           (!t->check_line == !t->check_ack || lh_yaml_fail(check, fault, "check needs a line and an ack"));
}

static void destroy(lh_device_link *link) {
    lh_framing_clear(&((terminal *)link->state)->framing);
}

/* Finds the first field of a command. Returns its length, or 0. */
static size_t find_field(const char *command, size_t *offset, lh_field *field) {
    for (const char *at = command; (at = strchr(at, '{')); at++) {
        size_t length = lh_field_parse(at + 1, field);
        *offset = (size_t)(at - command);
        if (length)
            return length + 1;
    }
    return 0;
}

/* The text of a label or a number in its field, which the caller frees; NULL if it does not fit. */
static char *spell(const lh_field *field, const char *raw) {
    double number;
    if (!field->type)
        return lh_strdup(raw);
    return lh_number_parse(raw, &number) ? lh_field_format(field, number) : NULL;
}

static bool check_labels(const lh_quantity *q, const lh_field *field, lh_fault *fault) {
    for (size_t i = 0; field->type && q->labels && i < q->labels->count; i++) {
        const lh_yaml *label = &q->labels->items[i];
        char *text = spell(field, label->text);
        double sent;
        bool exact = text && lh_field_scan(field, text, &sent) && sent == strtod(label->text, NULL);
        free(text);
        if (!exact)
            return lh_yaml_fail(label, fault, "'%s' does not fit the field in write", label->text);
    }
    return true;
}

static bool describe_write(const terminal *t, lh_quantity *q, lh_fault *fault) {
    const lh_yaml *write = lh_yaml_get(q->node, "write");
    const lh_yaml *decimals = lh_yaml_get(q->node, "decimals");
    size_t places = 4;
    if (!lh_framing_check_text(&t->framing, write, fault) || !lh_yaml_whole(decimals, 0, 12, &places, fault))
        return false;
    q->decimals = (int)places;
    q->writable = write;
    if (!write)
        return true;
    lh_field field;
    size_t offset;
    if (!find_field(write->text, &offset, &field))
        return lh_yaml_fail(
            write, fault, "write needs {} where the value goes, or a field like {:+07.2f}, {:.3e} or {:04X}");
    if (field.type && decimals)
        return lh_yaml_fail(decimals, fault, "decimals is for a plain {}; this field has its own");
    if (field.type) {
        q->decimals = strchr("fdxX", field.type) ? field.precision : -1;
        char *zero = lh_field_format(&field, 0);
        bool roomy = zero;
        free(zero);
        if (!roomy)
            return lh_yaml_fail(write, fault, "the field in write is too narrow for any number");
    }
    lh_field_range(&field, &q->raw_low, &q->raw_high);
    q->unacknowledged = !lh_yaml_get(q->node, "ack") && !t->framing.prompt_count && !t->check_line;
    return check_labels(q, &field, fault);
}

static bool check_numbers(const lh_yaml *map, lh_fault *fault) {
    bool good = lh_yaml_map(map, NULL, fault);
    for (size_t i = 0; good && map && i < map->count; i++)
        good = lh_yaml_number(&map->items[i], &(double){0}, fault);
    return good;
}

static lh_pattern_scope scope_of(const lh_quantity *q) {
    return (lh_pattern_scope){.labels = q->labels,
                              .states = lh_yaml_get(q->node, "states"),
                              .units = lh_yaml_get(q->node, "units")};
}

static bool describe(lh_device_link *link, lh_quantity *q, lh_fault *fault) {
    const terminal *t = link->state;
    const lh_yaml *read = lh_yaml_get(q->node, "read");
    lh_pattern_scope scope = scope_of(q);
    unsigned allowed =
        (scope.labels || scope.states ? LH_PATTERN_LABEL : 0) | (scope.units ? LH_PATTERN_UNIT : 0);
    unsigned in_reply = LH_PATTERN_NUMBER;
    unsigned in_ack = 0;
    q->readable = read;
    if (!lh_framing_check_text(&t->framing, read, fault) || !check_numbers(scope.states, fault) ||
        !check_numbers(scope.units, fault) ||
        !check_pattern(t, lh_yaml_get(q->node, "reply"), allowed, &in_reply, fault) ||
        !check_pattern(t, lh_yaml_get(q->node, "ack"), allowed | LH_PATTERN_SENT, &in_ack, fault))
        return false;
    if (!(in_reply & (LH_PATTERN_NUMBER | LH_PATTERN_LABEL)))
        return lh_yaml_fail(lh_yaml_get(q->node, "reply"), fault, "reply needs {} where the value goes");
    if (scope.units && !((in_reply | in_ack) & LH_PATTERN_UNIT))
        return lh_yaml_fail(scope.units, fault, "units needs {unit} in the reply");
    return describe_write(t, q, fault);
}

static int decimals_of(lh_device_link *link, const lh_quantity *q, double raw) {
    (void)link;
    const char *write = lh_yaml_get_text(q->node, "write");
    lh_field field;
    size_t offset;
    if (!write || lh_yaml_get(q->node, "decimals") || !find_field(write, &offset, &field))
        return q->decimals;
    return lh_field_decimals(&field, raw);
}

/* Spaces around a reply do not count, unless a field of fixed width needs them. */
static bool fits(const terminal *t, const char *form, const char *reply, const lh_pattern_scope *scope,
                 lh_matched *reading) {
    char *pattern = lh_framing_fill(&t->framing, form);
    char *copy = lh_strdup(reply);
    size_t line_end = strspn(reply, "\r\n");
    const char *trimmed = lh_text_trim(copy);
    bool fit = lh_pattern_match(pattern, trimmed, scope, reading) ||
               (*trimmed && lh_pattern_match(pattern, copy + line_end, scope, reading)) ||
               lh_pattern_match(pattern, reply + line_end, scope, reading);
    free(pattern);
    free(copy);
    return fit;
}

/* One command and its reply, which must fit `form` unless that is NULL. Only a query gives a `reading`. */
static lh_exchange exchange(const lh_device_link *link, const char *command, const char *form,
                            const lh_pattern_scope *scope, lh_matched *reading, lh_fault *fault) {
    const terminal *t = link->state;
    lh_exchange result = lh_framing_send(&t->framing, link, command, fault);
    if (result != LH_EXCHANGED || link->dry || (!form && !t->framing.prompt_count))
        return result;
    lh_reply reply;
    lh_matched ignored;
    result = lh_framing_receive(&t->framing, link, reading != NULL, &reply, fault);
    if (result != LH_EXCHANGED)
        return result;
    for (size_t i = 0; t->errors && i < t->errors->count; i++)
        if (fits(t, t->errors->items[i].text, reply.text, &(lh_pattern_scope){0}, &ignored))
            return lh_exchange_fail(LH_REFUSED, fault, "the device refused '%.80s': '%.200s'", command,
                                    lh_text_trim(reply.text));
    if (!form || fits(t, form, reply.text, scope, reading ? reading : &ignored) ||
        (!reading && reply.prompt && !*reply.text && fits(t, form, reply.prompt, scope, &ignored)))
        return LH_EXCHANGED;
    return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply '%.80s' is not of the form '%s'",
                            lh_text_trim(reply.text), form);
}

static lh_exchange read_value(lh_device_link *link, const lh_quantity *q, lh_raw *raw, lh_fault *fault) {
    const terminal *t = link->state;
    const char *form = lh_yaml_get_text(q->node, "reply");
    lh_pattern_scope scope = scope_of(q);
    lh_matched reading = {0};
    char *query = lh_framing_fill(&t->framing, lh_yaml_get_text(q->node, "read"));
    lh_exchange result = exchange(link, query, form ? form : "{}", &scope, &reading, fault);
    free(query);
    if (result != LH_EXCHANGED)
        return result;
    if (reading.overflow)
        return lh_exchange_fail(LH_DOUBTFUL, fault,
                                "%g is not a valid reading: it means overflow, or no number", reading.number);
    raw->number = reading.number;
    for (size_t i = 0; reading.label && q->labels && i < q->labels->count; i++)
        if (strcmp(reading.label, q->labels->items[i].text) == 0)
            (void)snprintf(raw->text, sizeof raw->text, "%s", reading.label);
    return LH_EXCHANGED;
}

/* A command, and then the question whether it went well, if the device needs one. */
static lh_exchange command(const lh_device_link *link, const char *line, const char *ack,
                           const lh_pattern_scope *scope, lh_fault *fault) {
    const terminal *t = link->state;
    lh_exchange result = exchange(link, line, ack, scope, NULL, fault);
    if (result != LH_EXCHANGED || !t->check_line)
        return result;
    char *query = lh_framing_fill(&t->framing, t->check_line);
    result = exchange(link, query, t->check_ack, &(lh_pattern_scope){0}, NULL, fault);
    free(query);
    return result;
}

static lh_exchange send_line(lh_device_link *link, const char *line, const char *ack, lh_fault *fault) {
    char *filled = lh_framing_fill(&((const terminal *)link->state)->framing, line);
    lh_exchange result = command(link, filled, ack, &(lh_pattern_scope){0}, fault);
    free(filled);
    return result;
}

static lh_exchange write_value(lh_device_link *link, const lh_quantity *q, const char *raw, lh_fault *fault) {
    const terminal *t = link->state;
    char *form = lh_framing_fill(&t->framing, lh_yaml_get_text(q->node, "write"));
    lh_pattern_scope scope = scope_of(q);
    size_t offset = 0;
    size_t length = find_field(form, &offset, &scope.sent_field);
    char *text = spell(&scope.sent_field, raw);
    lh_exchange result = LH_REFUSED;
    if (text) {
        char *line = lh_format("%.*s%s%s", (int)offset, form, text, form + offset + length);
        scope.sent = text;
        result = command(link, line, lh_yaml_get_text(q->node, "ack"), &scope, fault);
        free(line);
    } else {
        lh_fail(fault, "%s does not fit the field in '%s'", raw, form);
    }
    free(text);
    free(form);
    return result;
}

const lh_driver lh_text_driver = {
    .name = "serial",
    .uses_line = true,
    .state_size = sizeof(terminal),
    .connection_keys = (const char *const[]){"terminator", "reply_terminator", "start", "reply_start", "echo",
                                             "address", "prompt", "errors", "check", "checksum", NULL},
    .value_keys = (const char *const[]){"read", "reply", "write", "ack", "decimals", "states", "units", NULL},
    .configure = configure,
    .describe = describe,
    .destroy = destroy,
    .read = read_value,
    .write = write_value,
    .send = send_line,
    .decimals = decimals_of,
};
