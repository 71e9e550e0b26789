#include "adapters/device/drivers/text/framing.h"

#include "adapters/device/clock.h"
#include "adapters/device/drivers/codec/checksum.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ADDRESS "{address}"
/* A line may begin like a prompt, so a prompt counts only if silence follows. A USB converter holds bytes
 * back for up to 16 ms. */
#define PROMPT_SILENCE 0.03

enum { HEX, LOWER_HEX, RAW };

bool lh_framing_check_text(const lh_framing *f, const lh_yaml *node, lh_fault *fault) {
    const char *text = "";
    return lh_yaml_text(node, &text, fault) &&
           (f->address || !strstr(text, ADDRESS) ||
            lh_yaml_fail(node, fault, "this has " ADDRESS ", so the device needs an address"));
}

char *lh_framing_fill(const lh_framing *f, const char *text) {
    lh_text filled = {0};
    for (const char *gap; f->address && (gap = strstr(text, ADDRESS)); text = gap + strlen(ADDRESS))
        lh_text_printf(&filled, "%.*s%s", (int)(gap - text), text, f->address);
    lh_text_put(&filled, text);
    return filled.bytes;
}

static bool read_checksum(lh_framing_checksum *c, const lh_yaml *node, lh_fault *fault) {
    static const char *const types[] = {"sum", "lrc", "xor", "crc16", "xmodem", NULL};
    static const char *const spellings[] = {"hex", "lower", "byte", NULL};
    static const char *const keys[] = {"type", "as", "before", "skip", "after_terminator", "replies", NULL};
    *c = (lh_framing_checksum){.used = node, .in_replies = node, .before = ""};
    if (!node || node->kind == LH_YAML_SCALAR)
        return lh_yaml_word(node, types, &c->type, fault);
    return lh_yaml_map(node, keys, fault) &&
           (lh_yaml_get(node, "type") || lh_yaml_fail(node, fault, "the checksum needs a type")) &&
           lh_yaml_word(lh_yaml_get(node, "type"), types, &c->type, fault) &&
           lh_yaml_word(lh_yaml_get(node, "as"), spellings, &c->spelling, fault) &&
           lh_yaml_text(lh_yaml_get(node, "before"), &c->before, fault) &&
           lh_yaml_whole(lh_yaml_get(node, "skip"), 0, 64, &c->skip, fault) &&
           lh_yaml_flag(lh_yaml_get(node, "after_terminator"), &c->after_terminator, fault) &&
           lh_yaml_flag(lh_yaml_get(node, "replies"), &c->in_replies, fault);
}

static bool read_start(const lh_framing *f, const lh_yaml *node, char **start, lh_fault *fault) {
    if (!lh_framing_check_text(f, node, fault))
        return false;
    *start = lh_framing_fill(f, node ? node->text : "");
    return !strstr(*start, "\\x") || lh_yaml_fail(node, fault, "write it in double quotes, as in \"\\x02\"");
}

static bool read_prompts(lh_framing *f, const lh_yaml *node, lh_fault *fault) {
    bool list = node && node->kind == LH_YAML_LIST;
    for (size_t i = 0; node && i < (list ? node->count : 1); i++) {
        const lh_yaml *item = list ? &node->items[i] : node;
        if (!lh_framing_check_text(f, item, fault))
            return false;
        char *filled = lh_framing_fill(f, item->text);
        char *prompt = lh_strdup(lh_text_trim(filled));
        free(filled);
        *LH_PUSH(f->prompts, f->prompt_count) = prompt;
        if (!*prompt || strpbrk(prompt, "\r\n"))
            return lh_yaml_fail(item, fault, "a prompt is some text on one line");
    }
    return true;
}

bool lh_framing_read(lh_framing *f, const lh_yaml *device, const lh_connection *connection, lh_fault *fault) {
    f->terminator = "\r\n";
    if (!lh_yaml_text(lh_yaml_get(device, "terminator"), &f->terminator, fault) ||
        !lh_yaml_text(lh_yaml_get(device, "reply_terminator"), &f->reply_terminator, fault) ||
        !lh_yaml_flag(lh_yaml_get(device, "echo"), &f->echo, fault) ||
        !lh_yaml_text(lh_yaml_get(device, "address"), &f->address, fault) ||
        !read_start(f, lh_yaml_get(device, "start"), &f->start, fault) ||
        !read_start(f, lh_yaml_get(device, "reply_start"), &f->reply_start, fault) ||
        !read_prompts(f, lh_yaml_get(device, "prompt"), fault) ||
        !read_checksum(&f->checksum, lh_yaml_get(device, "checksum"), fault))
        return false;
    if (!f->reply_terminator)
        f->reply_terminator = *f->terminator ? f->terminator : "\n";
    if (strchr(f->terminator, '\\') || !*f->reply_terminator || strchr(f->reply_terminator, '\\'))
        return lh_yaml_fail(device, fault, "write a terminator in double quotes, as in \"\\r\\n\"");
    if (f->address && strpbrk(f->address, "*{|}\r\n"))
        return lh_yaml_fail(lh_yaml_get(device, "address"), fault,
                            "an address has no *, |, brace or line end");
    if (f->checksum.in_replies && f->prompt_count)
        return lh_yaml_fail(device, fault, "a reply that ends with a prompt cannot end with a checksum");
    if (f->checksum.spelling == RAW && connection->flow_control == LH_FLOW_XONXOFF)
        return lh_yaml_fail(device, fault,
                            "a checksum as a byte may be XON or XOFF, so it rules out xonxoff");
    return true;
}

void lh_framing_clear(lh_framing *f) {
    lh_strings_free(f->prompts, f->prompt_count);
    free(f->start);
    free(f->reply_start);
}

static size_t checksum_size(const lh_framing_checksum *c) {
    size_t bytes = c->type >= LH_CHECKSUM_CRC16 ? 2 : 1;
    return strlen(c->before) + (c->spelling == RAW ? bytes : 2 * bytes);
}

/* Appends the checksum of what `frame` holds. */
static void add_checksum(const lh_framing_checksum *c, lh_text *frame) {
    size_t skip = c->skip < frame->size ? c->skip : frame->size;
    unsigned sum = lh_checksum((lh_checksum_type)c->type, frame->bytes + skip, frame->size - skip);
    bool wide = c->type >= LH_CHECKSUM_CRC16;
    lh_text_put(frame, c->before);
    if (c->spelling != RAW)
        lh_text_printf(frame, c->spelling == HEX ? "%0*X" : "%0*x", wide ? 4 : 2, sum);
    else if (c->type == LH_CHECKSUM_XMODEM)
        lh_text_add(frame, (uint8_t[]){(uint8_t)(sum >> 8), (uint8_t)sum}, 2);
    else
        lh_text_add(frame, (uint8_t[]){(uint8_t)sum, (uint8_t)(sum >> 8)}, wide ? 2 : 1);
}

static bool ends_with_checksum(const lh_framing_checksum *c, const char *bytes, size_t size) {
    size_t length = checksum_size(c);
    if (size < length)
        return false;
    lh_text right = {0};
    lh_text_add(&right, bytes, size - length);
    add_checksum(c, &right);
    bool same = c->spelling == RAW
                    ? memcmp(right.bytes + size - length, bytes + size - length, length) == 0
                    : strncasecmp(right.bytes + size - length, bytes + size - length, length) == 0;
    free(right.bytes);
    return same;
}

static void print_frame(const lh_text *frame) {
    static const char special[] = "\r\n\t\"\\";
    bool unicode = lh_utf8_prefix(frame->bytes, frame->size) == frame->size;
    printf("send \"");
    for (size_t i = 0; i < frame->size; i++) {
        unsigned char c = (unsigned char)frame->bytes[i];
        const char *found = c ? strchr(special, c) : NULL;
        if (found)
            printf("\\%c", "rnt\"\\"[found - special]);
        else
            printf(c < ' ' || c == 0x7f || (c > 0x7f && !unicode) ? "\\u%04X" : "%c", c);
    }
    printf("\"\n");
}

/* Bytes as they come, one at a time, so that whatever follows a reply stays for the engine to notice. */
typedef struct {
    char bytes[LH_MAX_REPLY];
    size_t size;
} input;

static void copy_text(char *text, const char *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        text[i] = (char)(bytes[i] ? bytes[i] : '?'); /* a NUL would hide the rest of a garbled line */
    text[size] = '\0';
}

static long take_byte(const lh_device_link *link, input *in, double deadline) {
    long got = in->size + 1 < LH_MAX_REPLY ? lh_device_link_read(link, in->bytes + in->size, 1, deadline) : 0;
    in->size += got > 0;
    return got;
}

static lh_exchange unfinished(const lh_device_link *link, const input *in, long got, lh_fault *fault) {
    char text[LH_MAX_REPLY];
    copy_text(text, in->bytes, in->size);
    if (got == LH_LINE_GONE)
        lh_fail(fault, "the device has gone");
    else if (in->size + 1 == LH_MAX_REPLY)
        lh_fail(fault, "the reply has no end");
    else if (in->size)
        lh_fail(fault, "the reply was cut short after %g s: '%.80s'", link->connection.timeout, text);
    else
        lh_fail(fault, "no reply within %g s", link->connection.timeout);
    return got == LH_LINE_GONE ? LH_BROKEN : LH_DOUBTFUL;
}

/* Whether `end` stands just before the last `trailing` bytes. */
static bool has_end(const input *in, const char *end, size_t trailing) {
    size_t length = strlen(end);
    return in->size >= length + trailing &&
           memcmp(in->bytes + in->size - trailing - length, end, length) == 0;
}

static lh_exchange receive_echo(const lh_framing *f, const lh_device_link *link, const char *command,
                                lh_fault *fault) {
    double deadline = lh_clock_now() + link->connection.timeout;
    size_t trailing = f->checksum.after_terminator ? checksum_size(&f->checksum) : 0;
    input in = {.size = 0};
    /* A command may itself be several lines, and then the first is enough. */
    char *first = lh_format("%.*s", (int)strcspn(command, "\r\n"), command);
    long got = 1;
    while (got > 0 && !has_end(&in, f->reply_terminator, trailing))
        got = take_byte(link, &in, deadline);
    char text[LH_MAX_REPLY];
    copy_text(text, in.bytes, in.size);
    bool same = strcasestr(text, lh_text_trim(first));
    free(first);
    if (got <= 0)
        return unfinished(link, &in, got, fault);
    if (!same)
        lh_fail(fault, "the echo '%.80s' is not the command", lh_text_trim(text));
    return same ? LH_EXCHANGED : LH_DOUBTFUL;
}

lh_exchange lh_framing_send(const lh_framing *f, const lh_device_link *link, const char *command,
                            lh_fault *fault) {
    const lh_connection *c = &link->connection;
    lh_text frame = {0};
    lh_text_printf(&frame, "%s%s%s", f->start, command, f->checksum.after_terminator ? f->terminator : "");
    if (f->checksum.used)
        add_checksum(&f->checksum, &frame);
    lh_text_put(&frame, f->checksum.after_terminator ? "" : f->terminator);
    lh_exchange result = LH_EXCHANGED;
    if (link->dry)
        print_frame(&frame);
    else if (!lh_line_write(link->line, frame.bytes, frame.size, c->pause,
                            lh_clock_now() + c->pause + c->timeout))
        result = lh_exchange_fail(LH_BROKEN, fault, "the device has gone, or takes no input");
    else if (f->echo)
        result = receive_echo(f, link, command, fault);
    free(frame.bytes);
    return result;
}

/* The prompt that the last line is, if any. The lines before it are then joined in `text`. */
static const char *split_prompt(const lh_framing *f, const input *in, char *text) {
    copy_text(text, in->bytes, in->size);
    char *last = text;
    for (char *at = text; *at; at++) {
        bool line_end = *at == '\r' || *at == '\n';
        last = line_end ? at + 1 : last;
        if (*at == '\x11') /* some follow the prompt with XON */
            *at = ' ';
    }
    const char *line = lh_text_trim(last);
    for (size_t i = 0; i < f->prompt_count; i++) {
        if (strcmp(line, f->prompts[i]) != 0)
            continue;
        size_t size = 0;
        for (const char *at = text; at < last; at += strspn(at, "\r\n")) {
            size_t length = strcspn(at, "\r\n");
            memmove(text + size, at, length);
            at += length + 1;
            size += length;
            if (size)
                text[size++] = ' ';
        }
        text[size ? size - 1 : 0] = '\0';
        return f->prompts[i];
    }
    return NULL;
}

/* Whether a prompt stands before the last line, where it ended an earlier reply. Some devices begin every
 * line of a reply like a prompt. */
static bool has_earlier_prompt(const lh_framing *f, const input *in) {
    char text[LH_MAX_REPLY];
    copy_text(text, in->bytes, in->size);
    char *rest = NULL;
    bool plain_before = false;
    char *line = strtok_r(text, "\r\n\x11", &rest);
    for (char *next; line && (next = strtok_r(NULL, "\r\n\x11", &rest)); line = next) {
        bool plain = true;
        line = lh_text_trim(line);
        for (size_t i = 0; i < f->prompt_count; i++) {
            size_t length = strlen(f->prompts[i]);
            if (strncmp(line, f->prompts[i], length) != 0)
                continue;
            if (plain_before || !line[length])
                return true;
            plain = false;
        }
        plain_before |= plain && *line;
    }
    return false;
}

static lh_exchange receive_to_prompt(const lh_framing *f, const lh_device_link *link, bool needs_text,
                                     lh_reply *reply, lh_fault *fault) {
    double deadline = lh_clock_now() + link->connection.timeout;
    double silence = PROMPT_SILENCE + 3 * lh_connection_character_time(&link->connection);
    for (input in = {.size = 0};;) {
        reply->prompt = split_prompt(f, &in, reply->text);
        bool whole = reply->prompt && (!needs_text || *reply->text) && in.size + 1 < LH_MAX_REPLY;
        long got = take_byte(link, &in, whole ? lh_clock_now() + silence : deadline);
        if (got > 0)
            continue;
        if (!whole)
            return unfinished(link, &in, got, fault);
        if (!needs_text || !has_earlier_prompt(f, &in))
            return LH_EXCHANGED;
        return lh_exchange_fail(LH_DOUBTFUL, fault, "more than one reply came: '%.80s'", reply->text);
    }
}

/* Where the frame begins: the end of the line before it may still have been on its way. */
static size_t frame_start(const input *in) {
    size_t at = 0;
    while (at < in->size && (in->bytes[at] == '\r' || in->bytes[at] == '\n'))
        at++;
    return at;
}

/* Takes the start off the text. A reply may also repeat a command's STX. */
static bool strip_start(const lh_framing *f, char *text) {
    bool repeated = !*f->reply_start && (unsigned char)*f->start < ' ';
    const char *start = repeated ? f->start : f->reply_start;
    const char *found = strstr(text, start);
    if (!found || (size_t)(found - text) > strspn(text, "\r\n"))
        return repeated;
    found += strlen(start);
    memmove(text, found, strlen(found) + 1);
    return true;
}

static lh_exchange receive_to_terminator(const lh_framing *f, const lh_device_link *link, lh_reply *reply,
                                         lh_fault *fault) {
    const lh_framing_checksum *c = &f->checksum;
    double deadline = lh_clock_now() + link->connection.timeout;
    size_t sum = c->in_replies ? checksum_size(c) : 0;
    size_t end = strlen(f->reply_terminator);
    input in = {.size = 0};
    bool wrong = false;
    long got;
    while ((got = take_byte(link, &in, deadline)) > 0) {
        if (!has_end(&in, f->reply_terminator, c->after_terminator ? sum : 0))
            continue;
        size_t first = frame_start(&in);
        size_t last = in.size - (c->after_terminator ? 0 : end);
        wrong = sum && (in.size < end + sum || first > last ||
                        !ends_with_checksum(c, in.bytes + first, last - first));
        if (!wrong) {
            copy_text(reply->text, in.bytes, in.size - end - sum);
            return LH_EXCHANGED;
        }
        /* A raw checksum may itself look like the terminator, and then more will come. */
        if (c->spelling != RAW || c->after_terminator)
            break;
    }
    if (!wrong || got == LH_LINE_GONE)
        return unfinished(link, &in, got, fault);
    copy_text(reply->text, in.bytes, in.size);
    return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply '%.80s' has the wrong checksum",
                            lh_text_trim(reply->text));
}

lh_exchange lh_framing_receive(const lh_framing *f, const lh_device_link *link, bool needs_text,
                               lh_reply *reply, lh_fault *fault) {
    reply->prompt = NULL;
    lh_exchange result = f->prompt_count ? receive_to_prompt(f, link, needs_text, reply, fault)
                                         : receive_to_terminator(f, link, reply, fault);
    if (result != LH_EXCHANGED || (reply->prompt && !*reply->text) || strip_start(f, reply->text))
        return result;
    return lh_exchange_fail(LH_DOUBTFUL, fault, "the reply '%.80s' does not begin with reply_start",
                            reply->text);
}
