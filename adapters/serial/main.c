/* labhelm-serial: devices that speak lines of text. */
#include "adapters/serial/line.h"
#include "common/base/thread.h"
#include "common/wire/message.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_REPLY = 1024 };

typedef struct {
    lh_line line;
    const char *terminator, *reply_terminator;
    bool echo;
    double timeout;
} terminal;

static const char *text_of(const lh_quantity *q, const char *key) {
    const lh_yaml *node = lh_yaml_get(q->node, key);
    return node ? node->text : NULL;
}

static bool configure(void *state, const lh_yaml *node, lh_fault *fault) {
    terminal *t = state;
    return lh_yaml_text(lh_yaml_get(node, "terminator"), &t->terminator, fault) &&
           lh_yaml_text(lh_yaml_get(node, "reply_terminator"), &t->reply_terminator, fault) &&
           lh_yaml_flag(lh_yaml_get(node, "echo"), &t->echo, fault) &&
           ((!strchr(t->terminator, '\\') &&
             (!t->reply_terminator || (*t->reply_terminator && !strchr(t->reply_terminator, '\\')))) ||
            lh_yaml_fail(node, fault, "write a terminator in double quotes, as in \"\\r\\n\""));
}

static bool describe(void *state, lh_quantity *q, lh_fault *fault) {
    (void)state;
    const char *read = NULL, *write = NULL, *reply = "{}", *ack = NULL;
    size_t decimals = SIZE_MAX;
    if (!lh_yaml_text(lh_yaml_get(q->node, "read"), &read, fault) ||
        !lh_yaml_text(lh_yaml_get(q->node, "write"), &write, fault) ||
        !lh_yaml_text(lh_yaml_get(q->node, "reply"), &reply, fault) ||
        !lh_yaml_text(lh_yaml_get(q->node, "ack"), &ack, fault) ||
        !lh_yaml_whole(lh_yaml_get(q->node, "decimals"), 0, 12, &decimals, fault))
        return false;
    q->readable = read;
    q->writable = write;
    q->decimals = decimals == SIZE_MAX ? 4 : (int)decimals;
    return (strstr(reply, "{}") && (!write || strstr(write, "{}"))) ||
           lh_yaml_fail(q->node, fault, "write and reply need {} where the value goes");
}

static int open_line(void *state, const lh_connection *connection, lh_fault *fault) {
    terminal *t = state;
    t->timeout = connection->timeout;
    return lh_line_open(&t->line, connection, fault) ? t->line.descriptor : -1;
}

static void close_line(void *state) {
    lh_line_close(&((terminal *)state)->line);
}

/* A byte at a time, so that whatever follows the reply stays for the engine to notice. */
static lh_exchange receive(const terminal *t, char *reply, lh_fault *fault) {
    const char *end = t->reply_terminator ? t->reply_terminator : *t->terminator ? t->terminator : "\n";
    double deadline = lh_monotonic() + t->timeout;
    for (size_t size = 0, tail = strlen(end); size < MAX_REPLY - 1;) {
        reply[size] = '\0';
        if (size >= tail && strcmp(reply + size - tail, end) == 0) {
            reply[size - tail] = '\0';
            return LH_EXCHANGED;
        }
        if (!lh_readable(t->line.descriptor, deadline - lh_monotonic())) {
            lh_fail(fault, size ? "the reply was cut short after %g s: '%.80s'" : "no reply within %g s%s",
                    t->timeout, reply);
            return LH_MUDDLED;
        }
        ssize_t got = read(t->line.descriptor, reply + size, 1);
        if (got == 0 || (got < 0 && errno != EAGAIN)) {
            lh_fail(fault, "the device has gone");
            return LH_BROKEN;
        }
        if (got > 0 && !reply[size])
            reply[size] = '?'; /* a NUL would hide the rest of a garbled line */
        size += got > 0;
    }
    lh_fail(fault, "the reply has no end");
    return LH_MUDDLED;
}

/* `reply`, unless NULL, has room for MAX_REPLY. */
static lh_exchange converse(const terminal *t, const char *line, char *reply, lh_fault *fault) {
    char *whole = lh_format("%s%s", line, t->terminator), echo[MAX_REPLY];
    lh_exchange result = LH_EXCHANGED;
    if (t->line.descriptor < 0) {
        json_t *text = json_string(whole);
        char *quoted = lh_json_text(text);
        printf("send %s\n", quoted);
        json_decref(text);
        free(quoted);
    } else if (!lh_line_write(&t->line, whole, t->timeout)) {
        lh_fail(fault, "the device has gone: %m");
        result = LH_BROKEN;
    } else {
        result = t->echo ? receive(t, echo, fault) : result;
        result = reply && result == LH_EXCHANGED ? receive(t, reply, fault) : result;
    }
    free(whole);
    return result;
}

/* The whole reply must fit the pattern. * stands for any text, and {} for a number, all of whose digits it
 * takes. */
static bool matches(const char *pattern, const char *reply, double *number) {
    for (; *pattern && *pattern != '*' && strncmp(pattern, "{}", 2) != 0; pattern++, reply++)
        if (*pattern != *reply)
            return false;
    if (!*pattern)
        return !*reply;
    if (*pattern == '*') {
        /* It never ends inside a number, or the rest of that would pass for the whole. */
        for (const char *from = reply;; reply++) {
            bool splits = reply > from && strchr("0123456789.-", reply[-1]) && pattern[1] == '{';
            if (!splits && matches(pattern + 1, reply, number))
                return true;
            if (!*reply)
                return false;
        }
    }
    char *end;
    *number = strtod(reply, &end);
    size_t length = (size_t)(end - reply);
    return length && strspn(reply, " +-.0123456789eE") >= length && !(*end == ',' && pattern[2] != ',') &&
           matches(pattern + 2, end, number);
}

static lh_exchange ask(const terminal *t, const char *line, const char *pattern, double *number,
                       lh_fault *fault) {
    char buffer[MAX_REPLY] = "";
    lh_exchange result = converse(t, line, pattern ? buffer : NULL, fault);
    const char *reply = lh_text_trim(buffer);
    if (result == LH_EXCHANGED && pattern && t->line.descriptor >= 0 && !matches(pattern, reply, number)) {
        lh_fail(fault, "the reply '%.80s' is not of the form '%s'", reply, pattern);
        result = LH_MUDDLED;
    }
    return result;
}

static lh_exchange read_value(void *state, const lh_quantity *q, double *raw, lh_fault *fault) {
    return ask(state, text_of(q, "read"), text_of(q, "reply") ? text_of(q, "reply") : "{}", raw, fault);
}

static lh_exchange send_line(void *state, const char *line, const char *ack, lh_fault *fault) {
    return ask(state, line, ack, &(double){0}, fault);
}

static lh_exchange write_value(void *state, const lh_quantity *q, const char *raw, lh_fault *fault) {
    const char *form = text_of(q, "write"), *gap = strstr(form, "{}");
    char *line = lh_format("%.*s%s%s", (int)(gap - form), form, raw, gap + 2);
    lh_exchange result = send_line(state, line, text_of(q, "ack"), fault);
    free(line);
    return result;
}

int main(int argc, char **argv) {
    terminal t = {.line.descriptor = -1, .terminator = "\r\n"};
    const lh_driver driver = {
        {"labhelm-serial RECIPE [OPTION...] [--dry-run NAME=VALUE...]",
         "Runs each experiment on a device that speaks lines of text, over a serial port or TCP, as the "
         "YAML\n"
         "file RECIPE says. Its limits and safe sequence are no substitute for a hardware interlock.\n\n"
         "  labhelm-serial heater.yaml --dry-run temperature=80\n  labhelm-serial heater.yaml",
         1, SIZE_MAX},
        &t,
        (const char *const[]){"terminator", "reply_terminator", "echo", NULL},
        (const char *const[]){"read", "reply", "write", "ack", "decimals", NULL},
        configure,
        describe,
        open_line,
        close_line,
        read_value,
        write_value,
        send_line};
    return lh_device_main(&driver, argv + (argc > 0));
}
