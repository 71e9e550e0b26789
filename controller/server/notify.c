/* The listening end of sd_notify, on which a child asks for time just as it would ask systemd. */
#include "controller/server/children.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { MESSAGES_A_TURN = 1024 };

int lh_notify_open(char **address) {
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    socklen_t size = sizeof name - 1;
    int listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* Binding no name makes the kernel choose an abstract one, which leaves no file behind. */
    if (listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)) == 0 &&
        bind(listener, (struct sockaddr *)&name, sizeof name.sun_family) == 0 &&
        getsockname(listener, (struct sockaddr *)&name, &size) == 0) {
        *address = lh_format("@%s", name.sun_path + 1);
        return listener;
    }
    if (listener >= 0)
        close(listener);
    return -1;
}

static bool is_ours(const struct msghdr *message) {
    const struct cmsghdr *header = CMSG_FIRSTHDR(message);
    struct ucred sender;
    if (!header || header->cmsg_type != SCM_CREDENTIALS)
        return false;
    memcpy(&sender, CMSG_DATA(header), sizeof sender);
    return sender.uid == getuid() || sender.uid == 0;
}

double lh_notify_read(int socket) {
    static const char word[] = "EXTEND_TIMEOUT_USEC=";
    double most = 0;
    for (int i = 0; i < MESSAGES_A_TURN; i++) {
        char text[4096] = "", *rest;
        /* With room for the credentials alone, the kernel closes any descriptor that is passed. */
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred))];
        struct msghdr message = {.msg_iov = &(struct iovec){text, sizeof text - 1},
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof control};
        if (recvmsg(socket, &message, 0) < 0)
            break;
        if (!is_ours(&message))
            continue;
        for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
            if (strncmp(line, word, sizeof word - 1) == 0)
                most = fmax(most, 1e-6 * (double)strtoll(line + sizeof word - 1, NULL, 10));
    }
    return most;
}
