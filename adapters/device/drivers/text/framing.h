/* What surrounds the text of a command or a reply: start, checksum, terminator, echo and prompt. One thread
 * at a time. */
#ifndef LH_FRAMING_H
#define LH_FRAMING_H

#include "adapters/device/driver.h"

enum { LH_MAX_REPLY = 1024 };

typedef struct {
    bool used, in_replies, after_terminator;
    int type, spelling;
    const char *before;
    size_t skip;
} lh_framing_checksum;

typedef struct {
    const char *terminator, *reply_terminator;
    const char *address; /* or NULL */
    char *start, *reply_start;
    char **prompts;
    size_t prompt_count;
    bool echo;
    lh_framing_checksum checksum;
} lh_framing;

typedef struct {
    char text[LH_MAX_REPLY];
    const char *prompt; /* that ended it, or NULL */
} lh_reply;

/* `framing` comes zeroed, and borrows from `device`. Clear it either way. */
bool lh_framing_read(lh_framing *framing, const lh_yaml *device, const lh_connection *connection,
                     lh_fault *fault);
void lh_framing_clear(lh_framing *framing);

/* False if `node`, which may be NULL, is no text, or has an {address} that the device lacks. */
bool lh_framing_check_text(const lh_framing *framing, const lh_yaml *node, lh_fault *fault);

/* A copy of `text` with {address} filled in, which the caller frees. */
char *lh_framing_fill(const lh_framing *framing, const char *text);

/* Sends one command, and takes its echo. In a dry run it prints it. */
lh_exchange lh_framing_send(const lh_framing *framing, const lh_device_link *link, const char *command,
                            lh_fault *fault);

/* Takes one reply. With `needs_text`, a bare prompt is not yet one. */
lh_exchange lh_framing_receive(const lh_framing *framing, const lh_device_link *link, bool needs_text,
                               lh_reply *reply, lh_fault *fault);

#endif
