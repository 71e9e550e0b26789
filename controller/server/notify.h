/* The listening end of sd_notify, on which a child asks for time just as it would ask systemd. */
#ifndef LH_NOTIFY_H
#define LH_NOTIFY_H

/* A socket that never blocks, or -1. `*address`, which the caller frees, is for NOTIFY_SOCKET. */
int lh_notify_open(char **address);

/* Reads what has come from processes of our own user. Returns the most seconds asked for, or 0. */
double lh_notify_read(int socket);

#endif
