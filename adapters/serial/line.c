#include "adapters/serial/line.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

static bool writable(int descriptor, double deadline) {
    errno = ETIMEDOUT;
    return poll(&(struct pollfd){descriptor, POLLOUT, 0}, 1, lh_timeout_until(deadline)) > 0;
}

static bool open_socket(lh_line *line, const lh_connection *c, lh_fault *fault) {
    struct addrinfo *found = NULL;
    int error = getaddrinfo(c->host, c->service, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (error)
        return lh_fail(fault, "cannot find %s: %s", c->host, gai_strerror(error));
    for (const struct addrinfo *a = found; a && line->descriptor < 0; a = a->ai_next) {
        line->descriptor = socket(a->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        bool answered = (connect(line->descriptor, a->ai_addr, a->ai_addrlen) == 0 || errno == EINPROGRESS) &&
                        writable(line->descriptor, lh_monotonic() + c->timeout);
        error = errno;
        if (answered)
            getsockopt(line->descriptor, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
        if (error)
            lh_line_close(line);
    }
    freeaddrinfo(found);
    if (line->descriptor < 0)
        return lh_fail(fault, "cannot connect to %s:%s: %s", c->host, c->service, strerror(error));
    setsockopt(line->descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return true;
}

/* libserialport knows only hardware ports. A pseudo-terminal, as socat makes, has no speed or framing. */
static bool open_pseudo_terminal(lh_line *line, const char *path) {
    struct termios mode;
    line->descriptor = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (line->descriptor < 0 || tcgetattr(line->descriptor, &mode) != 0)
        return false;
    cfmakeraw(&mode);
    return tcsetattr(line->descriptor, TCSAFLUSH, &mode) == 0;
}

static bool open_port(lh_line *line, const char *path, const lh_connection *c) {
    enum sp_parity parity = c->parity == 'N'   ? SP_PARITY_NONE
                            : c->parity == 'E' ? SP_PARITY_EVEN
                                               : SP_PARITY_ODD;
    errno = ENOTTY;
    return sp_get_port_by_name(path, &line->port) == SP_OK &&
           sp_open(line->port, SP_MODE_READ_WRITE) == SP_OK &&
           sp_get_port_handle(line->port, &line->descriptor) == SP_OK &&
           sp_set_baudrate(line->port, (int)c->baud) == SP_OK && sp_set_bits(line->port, c->bits) == SP_OK &&
           sp_set_parity(line->port, parity) == SP_OK && sp_set_stopbits(line->port, c->stop_bits) == SP_OK &&
           sp_set_flowcontrol(line->port, SP_FLOWCONTROL_NONE) == SP_OK;
}

bool lh_line_open(lh_line *line, const lh_connection *c, lh_fault *fault) {
    if (!c->port)
        return open_socket(line, c, fault);
    char *path = realpath(c->port, NULL); /* libserialport does not follow /dev/serial/by-id */
    bool opened = (path && (strncmp(path, "/dev/pts/", 9) == 0 ? open_pseudo_terminal(line, path)
                                                               : open_port(line, path, c))) ||
                  lh_fail(fault, "cannot open %s: %m", c->port);
    free(path);
    if (!opened)
        lh_line_close(line);
    return opened;
}

void lh_line_close(lh_line *line) {
    if (line->port && line->descriptor >= 0)
        sp_close(line->port);
    else if (line->descriptor >= 0)
        close(line->descriptor);
    if (line->port)
        sp_free_port(line->port);
    *line = (lh_line){.descriptor = -1};
}

bool lh_line_write(const lh_line *line, const char *text, double seconds) {
    double deadline = lh_monotonic() + seconds;
    while (*text && writable(line->descriptor, deadline)) {
        ssize_t wrote = write(line->descriptor, text, strlen(text));
        if (wrote < 0 && errno != EAGAIN)
            break;
        text += wrote > 0 ? wrote : 0;
    }
    return !*text;
}
