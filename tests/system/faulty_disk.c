/* Preloaded into the controller, this fails the writes and syncs that SQLite makes: number FAULT_AT of them,
 * after which it makes the file FAULT_SEEN, and all of them while the file FAULT_WHILE exists. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

static bool fails(int cause) {
    static atomic_long calls;
    const char *at = getenv("FAULT_AT"), *seen = getenv("FAULT_SEEN"), *flag = getenv("FAULT_WHILE");
    bool chosen = at && seen && ++calls == strtol(at, NULL, 10);
    if (chosen)
        close(creat(seen, 0666));
    bool failing = chosen || (flag && access(flag, F_OK) == 0);
    errno = failing ? cause : 0;
    return failing;
}

ssize_t pwrite64(int file, const void *bytes, size_t size, off64_t offset) {
    ssize_t (*real)(int, const void *, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
    return fails(ENOSPC) ? -1 : real(file, bytes, size, offset);
}

int fsync(int file) {
    int (*real)(int) = dlsym(RTLD_NEXT, "fsync");
    return fails(EIO) ? -1 : real(file);
}

int fdatasync(int file) {
    int (*real)(int) = dlsym(RTLD_NEXT, "fdatasync");
    return fails(EIO) ? -1 : real(file);
}
