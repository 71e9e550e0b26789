/* The port is set through Linux's termios2, the only way to ask for any baud rate and to learn which the
 * hardware took. libserialport does neither reliably, and cannot open a pseudo-terminal. */
#include "adapters/device/line.h"

#include "adapters/device/clock.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <math.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>

/* A UART divides a clock, so it meets most rates only nearly. The two ends may differ by about 5% in all. */
#define BAUD_TOLERANCE 0.025

struct lh_line {
    const lh_connection *connection;
    int descriptor;
    bool hardware;  /* a serial port with wires */
    bool exclusive; /* TIOCEXCL is ours to undo */
    int locks[LH_UNITS];
    size_t lock_count;
    double last_byte; /* when it passed, or will have */
    unsigned ticket;
};

static bool await(const lh_line *line, short event, double deadline) {
    for (;;) {
        double left = fmin(fmax(deadline - lh_clock_now(), 0), 60);
        int ready = poll(&(struct pollfd){line->descriptor, event, 0}, 1, (int)ceil(1000 * left));
        if (ready > 0)
            return true;
        if (ready == 0 && lh_clock_now() >= deadline) {
            errno = ETIMEDOUT;
            return false;
        }
        if (ready < 0 && errno != EINTR)
            return false;
    }
}

static void release(lh_line *line) {
    if (line->exclusive)
        ioctl(line->descriptor, TIOCNXCL);
    if (line->descriptor >= 0)
        close(line->descriptor);
    line->descriptor = -1;
    while (line->lock_count)
        close(line->locks[--line->lock_count]);
}

/* The lock is a name in the abstract socket namespace. It needs no folder that every user and sandbox can
 * write to, and it goes when the process does. */
static bool lock_name(lh_line *line, const char *host, int unit) {
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    int length = snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "labhelm-line %.70s %s %d", host,
                          line->connection->service, unit);
    int lock = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (lock < 0)
        return false;
    line->locks[line->lock_count++] = lock;
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
    return bind(lock, (const struct sockaddr *)&name, size) == 0;
}

static bool lock_endpoint(lh_line *line, const struct addrinfo *address, bool *taken, lh_fault *fault) {
    const lh_connection *c = line->connection;
    char host[NI_MAXHOST] = "";
    getnameinfo(address->ai_addr, address->ai_addrlen, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    int unit = 0;
    while (unit < LH_UNITS && (!c->units[unit] || lock_name(line, host, unit)))
        unit++;
    if (unit == LH_UNITS && (line->lock_count || lock_name(line, host, -1)))
        return true;
    *taken = errno == EADDRINUSE;
    if (!*taken)
        return lh_fail(fault, "cannot lock %s:%s: %m", c->host, c->service);
    if (unit < LH_UNITS)
        return lh_fail(fault, "unit %d at %s:%s is taken: it is in use by another process", unit, c->host,
                       c->service);
    return lh_fail(fault, "%s:%s is taken: it is in use by another process", c->host, c->service);
}

static bool connect_to(lh_line *line, const struct addrinfo *address, lh_fault *fault) {
    const lh_connection *c = line->connection;
    line->descriptor = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool answered =
        line->descriptor >= 0 &&
        (connect(line->descriptor, address->ai_addr, address->ai_addrlen) == 0 || errno == EINPROGRESS) &&
        await(line, POLLOUT, lh_clock_now() + c->timeout);
    int error = errno;
    if (answered)
        getsockopt(line->descriptor, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    if (!answered || error)
        return lh_fail(fault, "cannot connect to %s:%s: %s", c->host, c->service, strerror(error));
    setsockopt(line->descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* Otherwise the kernel would deliver a command a quarter of an hour late, when a cable is put back. */
    unsigned patience = (unsigned)(1000 * fmax(2 * c->timeout, 2));
    setsockopt(line->descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, &patience, sizeof patience);
    return true;
}

/* The lock comes first, since many boxes drop their client when a second one connects. */
static bool open_socket(lh_line *line, bool *taken, lh_fault *fault) {
    const lh_connection *c = line->connection;
    struct addrinfo *found = NULL;
    int error = getaddrinfo(c->host, c->service, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (error)
        return lh_fail(fault, "cannot find %s: %s", c->host, gai_strerror(error));
    for (const struct addrinfo *a = found; a && line->descriptor < 0 && !*taken; a = a->ai_next)
        if (!lock_endpoint(line, a, taken, fault) || !connect_to(line, a, fault))
            release(line);
    freeaddrinfo(found);
    return line->descriptor >= 0;
}

/* A rate that has a name is given by it, for drivers and tools that know no other way. */
static tcflag_t speed_flag(size_t baud) {
    static const tcflag_t named[][2] = {{300, B300},       {600, B600},       {1200, B1200},
                                        {2400, B2400},     {4800, B4800},     {9600, B9600},
                                        {19200, B19200},   {38400, B38400},   {57600, B57600},
                                        {115200, B115200}, {230400, B230400}, {460800, B460800}};
    for (size_t i = 0; i < LH_COUNT(named); i++)
        if (named[i][0] == baud)
            return named[i][1];
    return BOTHER;
}

static bool set_mode(const lh_line *line, lh_fault *fault) {
    static const tcflag_t sizes[] = {CS5, CS6, CS7, CS8};
    const lh_connection *c = line->connection;
    struct termios2 mode;
    if (ioctl(line->descriptor, TCGETS2, &mode) != 0)
        return lh_fail(fault, "%s is not a serial port: %m", c->port);
    tcflag_t framing = sizes[c->bits - 5] | (c->stop_bits == 2 ? CSTOPB : 0) |
                       (c->parity != 'N' ? PARENB : 0) | (c->parity == 'O' ? PARODD : 0);
    tcflag_t handshake = c->flow_control == LH_FLOW_RTSCTS ? CRTSCTS : 0;
    /* With INPCK a damaged character arrives as a NUL, and not as another digit. */
    mode.c_iflag = INPCK | (c->flow_control == LH_FLOW_XONXOFF ? IXON | IXOFF : 0);
    mode.c_oflag = 0;
    mode.c_lflag = 0;
    mode.c_cflag = CREAD | CLOCAL | framing | handshake | speed_flag(c->baud);
    mode.c_ispeed = (speed_t)c->baud;
    mode.c_ospeed = (speed_t)c->baud;
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    mode.c_cc[VSTART] = 0x11;
    mode.c_cc[VSTOP] = 0x13;
    if (ioctl(line->descriptor, TCSETS2, &mode) != 0 || ioctl(line->descriptor, TCGETS2, &mode) != 0)
        return lh_fail(fault, "cannot set %s to %zu baud: %m", c->port, c->baud);
    if (!line->hardware)
        return true;
    if (fabs(mode.c_ospeed / (double)c->baud - 1) > BAUD_TOLERANCE)
        return lh_fail(fault, "%s cannot run at %zu baud: it offers %u", c->port, c->baud, mode.c_ospeed);
    if ((mode.c_cflag & (CSIZE | CSTOPB | PARENB | PARODD)) != framing)
        return lh_fail(fault, "%s cannot do the framing %d%c%d", c->port, c->bits, c->parity, c->stop_bits);
    return (mode.c_cflag & CRTSCTS) == handshake || lh_fail(fault, "%s has no RTS/CTS flow control", c->port);
}

static bool set_pin(const lh_line *line, int pin, lh_pin level) {
    return level == LH_PIN_UNSET ||
           ioctl(line->descriptor, level == LH_PIN_HIGH ? TIOCMBIS : TIOCMBIC, &pin) == 0;
}

static bool set_pins(const lh_line *line, lh_fault *fault) {
    const lh_connection *c = line->connection;
    if (!set_pin(line, TIOCM_DTR, c->dtr) || !set_pin(line, TIOCM_RTS, c->rts))
        return lh_fail(fault, "cannot set DTR or RTS on %s: %m", c->port);
    struct serial_rs485 mode = {.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND};
    return !c->rs485 || ioctl(line->descriptor, TIOCSRS485, &mode) == 0 ||
           lh_fail(fault, "%s has no RS-485 mode (%m); if it switches by itself, leave out rs485", c->port);
}

static bool is_pseudo_terminal(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/* flock holds the device itself, whichever link led to it. Nothing is changed until it is held. */
static bool open_port(lh_line *line, bool *taken, lh_fault *fault) {
    const char *port = line->connection->port;
    line->descriptor = open(port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (line->descriptor < 0 || flock(line->descriptor, LOCK_EX | LOCK_NB) != 0) {
        *taken = errno == EBUSY || errno == EWOULDBLOCK;
        return *taken ? lh_fail(fault, "the port %s is taken: it is in use by another process", port)
                      : lh_fail(fault, "cannot open %s: %m", port);
    }
    line->hardware = !is_pseudo_terminal(line->descriptor);
    /* TIOCEXCL also stops programs that ignore flock. On a pseudo-terminal it would outlive a killed process,
     * and shut out its successor. */
    line->exclusive = line->hardware && ioctl(line->descriptor, TIOCEXCL) == 0;
    if (!set_mode(line, fault) || (line->hardware && !set_pins(line, fault)))
        return false;
    ioctl(line->descriptor, TCFLSH, TCIFLUSH);
    return true;
}

lh_line *lh_line_open(const lh_connection *connection, bool *taken, lh_fault *fault) {
    lh_line *line = lh_alloc(1, sizeof *line);
    line->connection = connection;
    line->descriptor = -1;
    line->ticket = (unsigned)lh_entropy(); /* a gateway may pass on a reply to an earlier connection */
    *taken = false;
    if (!(connection->port ? open_port(line, taken, fault) : open_socket(line, taken, fault))) {
        lh_line_close(line);
        return NULL;
    }
    line->last_byte = lh_clock_now();
    return line;
}

void lh_line_close(lh_line *line) {
    if (line)
        release(line);
    free(line);
}

long lh_line_read(lh_line *line, void *bytes, size_t room, double deadline) {
    while (await(line, POLLIN, deadline)) {
        ssize_t got = read(line->descriptor, bytes, room);
        if (got > 0) {
            line->last_byte = lh_clock_now();
            return got;
        }
        if (got == 0 || (errno != EAGAIN && errno != EINTR))
            return LH_LINE_GONE;
        if (lh_clock_now() >= deadline)
            break;
    }
    return 0;
}

static bool await_silence(lh_line *line, double silence, double deadline) {
    char junk[256];
    long got;
    while ((got = lh_line_read(line, junk, sizeof junk, line->last_byte + silence)) > 0)
        if (lh_clock_now() >= deadline)
            return false;
    return got == 0;
}

static bool put(const lh_line *line, const char *bytes, size_t size, double deadline) {
    while (size && await(line, POLLOUT, deadline)) {
        ssize_t wrote = line->connection->port ? write(line->descriptor, bytes, size)
                                               : send(line->descriptor, bytes, size, MSG_NOSIGNAL);
        if (wrote < 0 && ((errno != EAGAIN && errno != EINTR) || lh_clock_now() >= deadline))
            break;
        if (wrote > 0) {
            bytes += wrote;
            size -= (size_t)wrote;
        }
    }
    return size == 0;
}

/* Not tcdrain, which waits for ever on a device that holds the flow. */
static bool drain(const lh_line *line, double deadline) {
    int queued = 0;
    while (ioctl(line->descriptor, TIOCOUTQ, &queued) == 0 && queued > 0 && lh_clock_now() < deadline)
        lh_clock_sleep(fmax(lh_connection_character_time(line->connection), 0.001), -1);
    return queued == 0;
}

bool lh_line_write(lh_line *line, const void *bytes, size_t size, double silence, double deadline) {
    if (silence > 0 && !await_silence(line, silence, deadline))
        return false;
    double duration = line->hardware ? (double)size * lh_connection_character_time(line->connection) : 0;
    double end = lh_clock_now() + duration;
    bool sent = put(line, bytes, size, deadline) && (!line->hardware || drain(line, deadline + duration));
    if (!sent && line->hardware)
        ioctl(line->descriptor, TCFLSH, TCOFLUSH); /* or it would be obeyed at some later time */
    line->last_byte = fmax(end, lh_clock_now());
    return sent;
}

unsigned lh_line_ticket(lh_line *line) {
    return line->ticket++;
}
