#include "adapters/device/connection.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *const lh_connection_keys[] = {"port", "tcp", "baud",  "framing", "flow_control",
                                          "dtr",  "rts", "rs485", "pause",   NULL};

static bool read_address(lh_connection *c, const lh_yaml *node, lh_fault *fault) {
    const char *address = NULL;
    if (!node || !lh_yaml_text(node, &address, fault))
        return !node;
    const char *colon = strrchr(address, ':');
    size_t bracket = address[0] == '[';
    size_t length = colon ? (size_t)(colon - address) : 0;
    if (length <= 2 * bracket || length >= sizeof c->host || !colon[1] || strlen(colon + 1) > 5 ||
        colon[1 + strspn(colon + 1, "0123456789")])
        return lh_yaml_fail(node, fault, "write tcp: HOST:PORT");
    long number = strtol(colon + 1, NULL, 10);
    if (number < 1 || number > UINT16_MAX)
        return lh_yaml_fail(node, fault, "a TCP port is from 1 to 65535");
    memcpy(c->host, address + bracket, length - 2 * bracket);
    const char *digits = colon + 1 + strspn(colon + 1, "0");
    memcpy(c->service, digits, strlen(digits) + 1);
    return true;
}

static bool read_framing(lh_connection *c, const lh_yaml *node, lh_fault *fault) {
    const char *framing = "8N1";
    if (!lh_yaml_text(node, &framing, fault))
        return false;
    if (strlen(framing) != 3 || !strchr("5678", framing[0]) || !strchr("NEO", framing[1]) ||
        !strchr("12", framing[2]))
        return lh_yaml_fail(node, fault, "framing is data bits, parity and stop bits, as in 8N1 or 7E2");
    c->bits = framing[0] - '0';
    c->parity = framing[1];
    c->stop_bits = framing[2] - '0';
    return true;
}

static bool read_pin(lh_pin *pin, const lh_yaml *node, lh_fault *fault) {
    bool high = false;
    if (!lh_yaml_flag(node, &high, fault))
        return false;
    if (node)
        *pin = high ? LH_PIN_HIGH : LH_PIN_LOW;
    return true;
}

bool lh_connection_read(lh_connection *c, const lh_yaml *device, lh_fault *fault) {
    static const char *const flows[] = {"none", "rtscts", "xonxoff", NULL};
    *c = (lh_connection){.baud = 9600, .timeout = c->timeout};
    if (!lh_yaml_text(lh_yaml_get(device, "port"), &c->port, fault) ||
        !read_address(c, lh_yaml_get(device, "tcp"), fault) ||
        !lh_yaml_whole(lh_yaml_get(device, "baud"), 50, 4000000, &c->baud, fault) ||
        !read_framing(c, lh_yaml_get(device, "framing"), fault) ||
        !lh_yaml_word(lh_yaml_get(device, "flow_control"), flows, &c->flow_control, fault) ||
        !read_pin(&c->dtr, lh_yaml_get(device, "dtr"), fault) ||
        !read_pin(&c->rts, lh_yaml_get(device, "rts"), fault) ||
        !lh_yaml_flag(lh_yaml_get(device, "rs485"), &c->rs485, fault) ||
        !lh_yaml_number(lh_yaml_get(device, "pause"), &c->pause, fault))
        return false;
    if (!c->port == !c->host[0])
        return lh_yaml_fail(device, fault, "the connection needs either port: DEVICE or tcp: HOST:PORT");
    if (c->pause < 0 || c->pause > 60)
        return lh_yaml_fail(lh_yaml_get(device, "pause"), fault, "pause is from 0 to 60 seconds");
    if ((c->rts != LH_PIN_UNSET) + (c->flow_control == LH_FLOW_RTSCTS) + c->rs485 > 1)
        return lh_yaml_fail(device, fault, "rts, rs485 and flow_control: rtscts each drive RTS; choose one");
    return true;
}

static bool same_port(const char *a, const char *b) {
    char *real_a = realpath(a, NULL);
    char *real_b = realpath(b, NULL);
    bool same = strcmp(real_a ? real_a : a, real_b ? real_b : b) == 0;
    free(real_a);
    free(real_b);
    return same;
}

static bool same_host(const char *a, const char *b) {
    if (strcasecmp(a, b) == 0)
        return true;
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *of_a = NULL;
    struct addrinfo *of_b = NULL;
    bool same = false;
    if (getaddrinfo(a, NULL, &hints, &of_a) != 0)
        return false;
    if (getaddrinfo(b, NULL, &hints, &of_b) == 0) {
        for (const struct addrinfo *x = of_a; x; x = x->ai_next)
            for (const struct addrinfo *y = of_b; y; y = y->ai_next)
                same |= x->ai_addrlen == y->ai_addrlen && memcmp(x->ai_addr, y->ai_addr, x->ai_addrlen) == 0;
        freeaddrinfo(of_b);
    }
    freeaddrinfo(of_a);
    return same;
}

bool lh_connection_same_line(const lh_connection *a, const lh_connection *b) {
    if (a->port || b->port)
        return a->port && b->port && same_port(a->port, b->port);
    return strcmp(a->service, b->service) == 0 && same_host(a->host, b->host);
}

const char *lh_connection_conflict(const lh_connection *a, const lh_connection *b) {
    if (!a->port)
        return NULL;
    if (a->baud != b->baud)
        return "baud";
    if (a->bits != b->bits || a->parity != b->parity || a->stop_bits != b->stop_bits)
        return "framing";
    if (a->flow_control != b->flow_control)
        return "flow_control";
    if (a->dtr != b->dtr)
        return "dtr";
    if (a->rts != b->rts)
        return "rts";
    return a->rs485 != b->rs485 ? "rs485" : NULL;
}

void lh_connection_join(lh_connection *bus, const lh_connection *device) {
    for (size_t unit = 0; unit < LH_UNITS; unit++)
        bus->units[unit] |= device->units[unit];
}

double lh_connection_character_time(const lh_connection *c) {
    return (1 + c->bits + (c->parity != 'N') + c->stop_bits) / (double)c->baud;
}
